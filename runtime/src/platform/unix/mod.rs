//! Any Unix.

pub mod calls;
pub mod diversion;
mod exec;
pub mod family;
mod files;
mod processes;
mod readiness;
pub mod signals;
mod sockets;
pub mod streams;

pub use super::deadline::Stopwatch;
pub use signals::{EditorSignals, die_of_interrupt, install, without_signals};

use crate::Stop;
use crate::syscall::{Call, Sysno};
use std::ffi::OsString;
use std::fs::File;
use std::io::{self, ErrorKind};
use std::num::NonZeroU32;
use std::os::unix::{ffi::OsStringExt, fs::OpenOptionsExt};
use std::path::Path;

pub const PAGE_SIZE: usize =
    if cfg!(all(target_vendor = "apple", target_arch = "aarch64")) { 16 << 10 } else { 4 << 10 };

pub fn os_string(bytes: Vec<u8>) -> OsString {
    OsString::from_vec(bytes)
}

/// Interrupts the call that the program's thread is in.
#[allow(dead_code, reason = "Linux's timer sends the signal itself")]
pub(super) fn wake() {
    signals::wake(std::process::id() as libc::pid_t);
}

/// The first thread's stack is large enough.
pub fn with_ample_stack<T: Send>(task: impl Fn() -> T + Sync) -> T {
    task()
}

/// Whether a terminal, if there is one, understands escape codes.
pub fn takes_escapes() -> bool {
    true
}

/// The person's keyboard and screen, wherever the standard streams lead.
pub fn open_terminal() -> io::Result<[File; 2]> {
    let terminal = File::options().read(true).write(true).open("/dev/tty")?;
    Ok([terminal.try_clone()?, terminal])
}

/// Makes a file that can be run, where there is none yet.
pub fn create_executable(path: &Path) -> io::Result<File> {
    File::options().write(true).create_new(true).mode(0o777).open(path)
}

/// Makes a checked call. Gives its result, or `None` if it was interrupted.
pub fn perform(call: &mut Call, max_processes: NonZeroU32) -> Result<Option<i64>, Stop> {
    let outcome = match call.entry.number {
        Sysno::fork => return family::fork(max_processes).map(Some),
        Sysno::kill => signals::sending(|| super::make_call(call)),
        _ => diversion::guarded(call, super::make_call),
    };
    Ok(match outcome {
        // The descriptor is gone all the same.
        Err(error) if error.kind() == ErrorKind::Interrupted && call.entry.number != Sysno::close => None,
        outcome => Some(outcome.unwrap_or(-1)),
    })
}
