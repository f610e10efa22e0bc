//! A flag that another thread, or a signal handler, raises to stop a run.

use crate::{Limit, Stop};
use std::sync::atomic::{AtomicU32, Ordering};

/// Why the alarm was raised.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    Interrupt = 1,
    Timeout = 2,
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
            _ => Err(Limit::Time.into()),
        }
    }
}
