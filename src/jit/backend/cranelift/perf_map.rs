//! Under `perf`'s variable, Cranelift opens a file for each function, and panics if it cannot.

use std::fs::File;

const VARIABLE: &str = "PERF_BUILDID_DIR";

/// The command removes the variable. An embedder's environment is not ours to change, so the file is
/// tried first.
pub(super) fn check() -> Result<(), String> {
    if !esojit_runtime::HAS_PERF_MAPS || std::env::var_os(VARIABLE).is_none() {
        return Ok(());
    }
    let path = format!("/tmp/perf-{}.map", std::process::id());
    let opened = File::options().create(true).append(true).open(&path);
    opened.map(drop).map_err(|error| format!("{VARIABLE} is set, and {path} cannot be written: {error}"))
}
