//! No system at all.

use std::ffi::OsString;
use std::sync::OnceLock;
use std::time::Duration;

/// Gives the time since some fixed moment.
static CLOCK: OnceLock<fn() -> Duration> = OnceLock::new();

/// There is none of these until the embedder has lent a clock.
#[derive(Clone, Copy)]
pub struct Stopwatch(fn() -> Duration, Duration);

impl Stopwatch {
    pub fn start() -> Option<Self> {
        CLOCK.get().map(|&clock| Self(clock, clock()))
    }

    pub fn elapsed(self) -> Duration {
        self.0().saturating_sub(self.1)
    }
}

pub fn lend_clock(clock: fn() -> Duration) {
    CLOCK.get_or_init(|| clock);
}

pub fn os_string(bytes: Vec<u8>) -> OsString {
    String::from_utf8_lossy(&bytes).into_owned().into()
}

pub fn without_signals<T>(spawn: impl FnOnce() -> T) -> T {
    spawn()
}
