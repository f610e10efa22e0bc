//! The process's alarm and its time limit. All of this may be used in a signal handler.

use super::ticker;
use crate::Stop;
use crate::alarm::{Alarm, Cause};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::time::{Duration, Instant};

/// The alarm that Ctrl-C and this process's limits raise.
pub static ALARM: Alarm = Alarm::new();

/// A call may block just after it was to be interrupted, so once the alarm is due the ticks go on.
pub(super) const TICK: Duration = Duration::from_millis(20);

/// How long a process that is told to end may take to deliver its output.
pub(super) const GRACE: Duration = Duration::from_secs(2);

static DEADLINE: Moment = Moment::never();
static END_OF_GRACE: Moment = Moment::never();

#[derive(Clone, Copy)]
pub struct Stopwatch(Instant);

impl Stopwatch {
    pub fn start() -> Option<Self> {
        Some(Self(Instant::now()))
    }

    pub fn elapsed(self) -> Duration {
        self.0.elapsed()
    }
}

/// A time to come, which threads share.
pub(super) struct Moment(AtomicU64);

impl Moment {
    const NEVER: u64 = u64::MAX;

    pub const fn never() -> Self {
        Self(AtomicU64::new(Self::NEVER))
    }

    pub fn set(&self, after: Option<Duration>) {
        let nanoseconds = after.and_then(|after| uptime().checked_add(after)?.as_nanos().try_into().ok());
        self.0.store(nanoseconds.unwrap_or(Self::NEVER), SeqCst);
    }

    pub fn left(&self) -> Option<Duration> {
        let moment = self.0.load(SeqCst);
        (moment != Self::NEVER).then(|| Duration::from_nanos(moment).saturating_sub(uptime()))
    }

    pub fn has_come(&self) -> bool {
        self.left() == Some(Duration::ZERO)
    }
}

/// The time since this was first asked, which has to be before any handler is installed.
pub(super) fn uptime() -> Duration {
    static START: OnceLock<Instant> = OnceLock::new();
    START.get_or_init(Instant::now).elapsed()
}

/// Clears [`ALARM`], and has it raised again after `timeout`. A termination stands.
pub fn restart(timeout: Option<Duration>) {
    DEADLINE.set(None);
    ticker::set(None);
    ALARM.clear();
    if timeout.is_some() {
        DEADLINE.set(timeout);
        ticker::set(left());
    }
    if is_terminated() {
        raise(Cause::Interrupt);
    }
}

/// Does what Ctrl-C does, from any thread.
pub fn interrupt() {
    raise(Cause::Interrupt);
}

pub fn was_interrupted() -> bool {
    is_terminated() || ALARM.check() == Err(Stop::Interrupted)
}

/// Whether the process has been told to end. That is an interruption from which nothing may go on.
pub fn is_terminated() -> bool {
    END_OF_GRACE.left().is_some()
}

pub(super) fn terminate() {
    if !is_terminated() {
        END_OF_GRACE.set(Some(GRACE));
        raise(Cause::Interrupt);
    }
}

#[cfg(unix)]
pub(super) fn is_overdue() -> bool {
    END_OF_GRACE.has_come()
}

pub(super) fn left() -> Option<Duration> {
    DEADLINE.left()
}

/// Raises the alarm from outside a tick.
pub(super) fn raise(cause: Cause) {
    ALARM.raise(cause);
    ticker::set(Some(TICK));
}

pub(super) fn on_tick() {
    if DEADLINE.has_come() {
        ALARM.raise(Cause::Timeout);
    }
}
