//! A flag that another thread, or a signal handler, raises to stop a run.

use crate::{Limit, Stop, Stopwatch};
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

/// How long a stopped run waits for a reader that takes none of its last output.
pub(crate) const PATIENCE: Duration = Duration::from_millis(500);

/// Why the alarm was raised.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    Interrupt = 1,
    Timeout = 2,
    /// The program has made too many.
    Processes = 3,
}

/// Whether an instruction has had an effect yet. Until it has, it can be started again.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Phase {
    Start,
    Midway,
}

impl Phase {
    /// Of an instruction that has moved so many items.
    pub(crate) fn after(count: usize) -> Self {
        if count == 0 { Self::Start } else { Self::Midway }
    }
}

/// Native loops read this word once a round; anything but zero sends them back to the engine.
#[derive(Debug, Default)]
#[repr(transparent)]
pub struct Alarm(AtomicU32);

impl Alarm {
    pub const fn new() -> Self {
        Self(AtomicU32::new(0))
    }

    /// Raises the alarm. The first cause stands.
    pub fn raise(&self, cause: Cause) {
        let _ = self.0.compare_exchange(0, cause as u32, Ordering::Relaxed, Ordering::Relaxed);
    }

    pub fn clear(&self) {
        self.0.store(0, Ordering::Relaxed);
    }

    /// # Errors
    /// The reason to stop, once the alarm has been raised.
    #[inline]
    pub fn check(&self) -> Result<(), Stop> {
        match self.0.load(Ordering::Relaxed) {
            0 => Ok(()),
            cause if cause == Cause::Interrupt as u32 => Err(Stop::Interrupted),
            cause if cause == Cause::Timeout as u32 => Err(Limit::Time.into()),
            _ => Err(Limit::Processes.into()),
        }
    }
}

/// Times a write that makes no progress.
#[derive(Default)]
pub(crate) struct Patience(Option<Stopwatch>);

impl Patience {
    /// Decides whether an interrupted write is tried again, given what the alarm says.
    pub(crate) fn wait_on(&mut self, alarm: Result<(), Stop>) -> Result<(), Stop> {
        let Err(stop) = alarm else { return Ok(()) };
        self.0 = self.0.or_else(Stopwatch::start);
        if self.0.is_some_and(|stalled| stalled.elapsed() < PATIENCE) { Ok(()) } else { Err(stop) }
    }
}
