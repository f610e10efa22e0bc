//! Ctrl-C, and ending a transfer that the program's thread is blocked in.

use crate::alarm::{Cause, PATIENCE};
use crate::platform::deadline::{self, ALARM, Moment};
use crate::platform::ticker;
use std::io::{self, ErrorKind};
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::time::Duration;
use windows_sys::Win32::Foundation::{CloseHandle, ERROR_OPERATION_ABORTED, STATUS_CONTROL_C_EXIT};
use windows_sys::Win32::System::Console::{CTRL_C_EVENT, SetConsoleCtrlHandler};
use windows_sys::Win32::System::IO::CancelSynchronousIo;
use windows_sys::Win32::System::Threading::{GetCurrentThreadId, OpenThread, THREAD_TERMINATE};
use windows_sys::core::BOOL;

static PROGRAM_THREAD: AtomicU32 = AtomicU32::new(0);
/// From when the transfer that is under way may be cancelled.
static CANCELLABLE: Moment = Moment::never();

extern "system" fn on_control(event: u32) -> BOOL {
    if event == CTRL_C_EVENT {
        deadline::raise(Cause::Interrupt);
    } else {
        // Ctrl-Break, or the console is closing. The process ends when this thread returns.
        deadline::terminate();
        std::thread::sleep(deadline::GRACE);
    }
    (event == CTRL_C_EVENT).into()
}

/// Makes Ctrl-C raise the alarm of the calling thread's program.
///
/// # Errors
/// There is no timer to be had, so a time limit cannot be kept.
pub fn install() -> io::Result<()> {
    deadline::uptime();
    // SAFETY: the handler has the right type, and lives as long as the process.
    unsafe {
        PROGRAM_THREAD.store(GetCurrentThreadId(), SeqCst);
        SetConsoleCtrlHandler(Some(on_control), true.into());
    }
    ticker::create()
}

/// Ends the process the way an unhandled Ctrl-C does, which is what shells look for.
pub fn die_of_interrupt() -> ! {
    std::process::exit(STATUS_CONTROL_C_EXIT)
}

pub fn wake() {
    deadline::on_tick();
    if ALARM.check().is_ok() {
        return;
    }
    super::console::end_read();
    if CANCELLABLE.has_come() {
        // SAFETY: the handle is ours, or null, which both calls refuse.
        unsafe {
            let thread = OpenThread(THREAD_TERMINATE, false.into(), PROGRAM_THREAD.load(SeqCst));
            CancelSynchronousIo(thread);
            CloseHandle(thread);
        }
    }
}

/// Runs a read that the alarm interrupts.
pub(super) fn reading(read: impl FnOnce() -> io::Result<usize>) -> io::Result<usize> {
    cancellable(Duration::ZERO, read).unwrap_or_else(|| Err(ErrorKind::Interrupted.into()))
}

/// Runs a write that is given up if it stalls once the alarm is raised. It cannot be tried again, as
/// nothing says how much of it was done. The error then wraps the alarm's [`crate::Stop`].
pub(super) fn writing(write: impl FnOnce() -> io::Result<usize>) -> io::Result<usize> {
    cancellable(PATIENCE, write)
        .unwrap_or_else(|| Err(ALARM.check().err().map_or(ErrorKind::TimedOut.into(), io::Error::other)))
}

fn cancellable(after: Duration, transfer: impl FnOnce() -> io::Result<usize>) -> Option<io::Result<usize>> {
    CANCELLABLE.set(Some(after));
    let outcome = transfer();
    let is_late = CANCELLABLE.has_come();
    CANCELLABLE.set(None);
    // Not every kind of handle reports a cancellation as one.
    let is_cancelled = |error: &io::Error| {
        error.raw_os_error() == Some(ERROR_OPERATION_ABORTED as i32) || ALARM.check().is_err() && is_late
    };
    (!outcome.as_ref().is_err_and(is_cancelled)).then_some(outcome)
}
