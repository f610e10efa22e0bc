//! Windows.

mod calls;
mod console;
mod descriptors;
pub mod diversion;
mod interrupts;
pub mod streams;

pub use super::deadline::Stopwatch;
pub use calls::perform;
pub use console::{open_terminal, takes_escapes};
pub(super) use interrupts::wake;
pub use interrupts::{die_of_interrupt, install};

use std::ffi::OsString;
use std::fs::File;
use std::path::Path;
use std::{io, panic, thread};

pub const PAGE_SIZE: usize = 4 << 10;
/// As much as a Unix gives its first thread. Windows gives an eighth of that.
const STACK_SIZE: usize = 8 << 20;

/// There is no `fork`, so a program is always alone.
pub mod family {
    pub fn is_child() -> bool {
        false
    }

    pub fn is_over() -> bool {
        false
    }

    pub fn set_left(_: bool) {}

    pub fn claim_report() -> bool {
        true
    }
}

/// A line editor takes over no signals here.
pub struct EditorSignals;

impl EditorSignals {
    pub fn current() -> Self {
        Self
    }

    pub fn exchange(&mut self) {}
}

/// Programs spell paths in UTF-8.
pub fn os_string(bytes: Vec<u8>) -> OsString {
    String::from_utf8_lossy(&bytes).into_owned().into()
}

pub fn without_signals<T>(spawn: impl FnOnce() -> T) -> T {
    spawn()
}

pub fn with_ample_stack<T: Send>(task: impl Fn() -> T + Sync) -> T {
    thread::scope(|scope| match thread::Builder::new().stack_size(STACK_SIZE).spawn_scoped(scope, &task) {
        Ok(thread) => thread.join().unwrap_or_else(|panic| panic::resume_unwind(panic)),
        Err(_) => task(),
    })
}

/// Makes a file that can be run, where there is none yet.
pub fn create_executable(path: &Path) -> io::Result<File> {
    File::create_new(path)
}
