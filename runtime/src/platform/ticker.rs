//! A timer made of a thread. It holds no lock, so the process may fork beside it.

use super::deadline::{Moment, TICK};
use super::system;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;
use std::{io, thread};

const STACK_SIZE: usize = 64 << 10;

static FIRST_TICK: Moment = Moment::never();

/// Makes the timer, which a forked child must do again.
pub fn create() -> io::Result<()> {
    static HAS_STARTED: AtomicBool = AtomicBool::new(false);
    HAS_STARTED.store(false, SeqCst);
    let tick = || {
        HAS_STARTED.store(true, SeqCst);
        loop {
            // A signal handler could not wake this thread, so it looks for itself.
            thread::sleep(
                FIRST_TICK.left().filter(|left| !left.is_zero()).map_or(TICK, |left| left.min(TICK)),
            );
            if FIRST_TICK.has_come() {
                system::wake();
            }
        }
    };
    system::without_signals(|| thread::Builder::new().stack_size(STACK_SIZE).spawn(tick))?;
    // A thread does take locks as it starts. This wait must not park: on macOS that takes a semaphore of
    // libdispatch, which does not survive `fork`.
    while !HAS_STARTED.load(SeqCst) {
        thread::yield_now();
    }
    Ok(())
}

/// Has the ticks start after some time, or stop.
pub fn set(first: Option<Duration>) {
    FIRST_TICK.set(first);
}
