//! Turns Ctrl-C, a request to end and the limits of a whole process into its alarm, by signals, so that they
//! also end a blocked system call. Every other signal does to a program what it would do to a plain process.

use super::family;
use crate::alarm::Cause;
use crate::platform::{deadline, ticker};
use libc::{c_int, c_void, sighandler_t};
use std::io;
use std::ptr;
use std::sync::atomic::{AtomicBool, AtomicI32, Ordering::Relaxed};

/// The timer's signal. It is ignored by default, so no program misses it and no other process minds it.
pub const WAKE: c_int = libc::SIGURG;
/// A failed write raises these. Ours is to give an error instead.
const WRITE_SIGNALS: [c_int; 2] = [libc::SIGPIPE, libc::SIGXFSZ];
/// Judges and service managers end a program with these.
const ENDING_SIGNALS: [c_int; 3] = [libc::SIGTERM, libc::SIGHUP, libc::SIGXCPU];

/// What an interrupted process dies of.
static FATAL_SIGNAL: AtomicI32 = AtomicI32::new(libc::SIGINT);
/// What the parent process chose, where we have had to change it.
static IGNORED_PIPE: AtomicBool = AtomicBool::new(false);
static IGNORED_WAKE: AtomicBool = AtomicBool::new(false);
static BLOCKED_WAKE: AtomicBool = AtomicBool::new(false);
/// Whether the program is in a `kill`, which may be aimed at itself.
static IS_SENDING: AtomicBool = AtomicBool::new(false);

/// Rust ignores `SIGPIPE` before `main`, so the parent's choice has to be read earlier still.
#[used]
// SAFETY: the loader calls what is in this section as a C function, and this one needs no arguments.
#[cfg_attr(target_vendor = "apple", unsafe(link_section = "__DATA,__mod_init_func"))]
#[cfg_attr(not(target_vendor = "apple"), unsafe(link_section = ".init_array"))]
static BEFORE_MAIN: extern "C" fn() = {
    extern "C" fn remember() {
        IGNORED_PIPE.store(is_ignored(libc::SIGPIPE), Relaxed);
    }
    remember
};

type Handler = extern "C" fn(c_int, &libc::siginfo_t, *mut c_void);

extern "C" fn on_interrupt(_: c_int, _: &libc::siginfo_t, _: *mut c_void) {
    // Raising starts the ticker anew, and the end of the grace must not be put off.
    if !deadline::is_terminated() {
        deadline::raise(Cause::Interrupt);
    }
}

extern "C" fn on_ending(signal: c_int, _: &libc::siginfo_t, _: *mut c_void) {
    // Nothing is held back during a call, and a program that ends itself must not run on.
    if IS_SENDING.load(Relaxed) {
        return die_of(signal);
    }
    let _ = FATAL_SIGNAL.compare_exchange(libc::SIGINT, signal, Relaxed, Relaxed);
    deadline::terminate();
}

/// Anyone may send this signal, so it only makes us look for a reason to stop.
extern "C" fn on_wake(_: c_int, _: &libc::siginfo_t, _: *mut c_void) {
    if family::is_over() {
        deadline::raise(Cause::Processes);
    }
    deadline::on_tick();
    if deadline::is_terminated() {
        // A line editor stops waiting for nothing but Ctrl-C.
        if deadline::is_overdue() { die_of(FATAL_SIGNAL.load(Relaxed)) } else { raise(libc::SIGINT) }
    }
}

/// The kernel names a process itself as the sender of what its writes raise.
extern "C" fn on_write_signal(signal: c_int, info: &libc::siginfo_t, _: *mut c_void) {
    // SAFETY: these signals always carry a sender.
    if unsafe { info.si_pid() } as u32 != std::process::id() || IS_SENDING.load(Relaxed) {
        die_of(signal);
    }
}

/// Takes over the signals that a run needs, but none that the parent process chose to ignore. Unlike
/// ignoring a signal, handling it does not last over `execve`.
///
/// # Errors
/// There is no timer to be had, so a time limit cannot be kept.
pub fn install() -> io::Result<()> {
    deadline::uptime();
    if !IGNORED_PIPE.load(Relaxed) {
        set_action(libc::SIGPIPE, libc::SIG_DFL);
    }
    take_over(WRITE_SIGNALS.map(|signal| (signal, address(on_write_signal))));
    take_over([
        (libc::SIGINT, address(on_interrupt)),
        // Rust's handlers for these only name a stack overflow, and swallow one that is sent.
        (libc::SIGSEGV, libc::SIG_DFL),
        (libc::SIGBUS, libc::SIG_DFL),
    ]);
    let (was_ignored, was_blocked) = listen_for_wake();
    IGNORED_WAKE.store(was_ignored, Relaxed);
    BLOCKED_WAKE.store(was_blocked, Relaxed);
    start_ticker()
}

/// A forked child must do this again. Without ticks nothing would end the grace, so there is none then.
pub(super) fn start_ticker() -> io::Result<()> {
    let outcome = ticker::create();
    let action = if outcome.is_ok() { address(on_ending) } else { libc::SIG_DFL };
    take_over(ENDING_SIGNALS.map(|signal| (signal, action)));
    outcome
}

fn take_over(actions: impl IntoIterator<Item = (c_int, sighandler_t)>) {
    for (signal, action) in actions.into_iter().filter(|&(signal, _)| !is_ignored(signal)) {
        set_action(signal, action);
    }
}

pub(super) fn wake(process: libc::pid_t) {
    // SAFETY: `kill` takes no pointer.
    unsafe { libc::kill(process, WAKE) };
}

/// Ends the process the way the signal would have, had it not been handled, which is what shells look for.
pub fn die_of_interrupt() -> ! {
    let signal = FATAL_SIGNAL.load(Relaxed);
    die_of(signal);
    std::process::exit(128 + signal)
}

/// In the signal's own handler, that happens on its return.
fn die_of(signal: c_int) {
    set_action(signal, libc::SIG_DFL);
    raise(signal);
}

fn raise(signal: c_int) {
    // SAFETY: `raise` takes no pointer.
    unsafe { libc::raise(signal) };
}

/// Runs `kill`, so that a signal which the program sends to itself counts as sent.
pub(super) fn sending<T>(kill: impl FnOnce() -> T) -> T {
    IS_SENDING.store(true, Relaxed);
    let result = kill();
    IS_SENDING.store(false, Relaxed);
    result
}

/// Runs `spawn` with every signal blocked, which is how the thread that it starts then stays.
pub fn without_signals<T>(spawn: impl FnOnce() -> T) -> T {
    let before = change_mask(libc::SIG_BLOCK, &set_of(None));
    let result = spawn();
    change_mask(libc::SIG_SETMASK, &before);
    result
}

/// Runs `exec` with the signals as the parent process left them, and restores ours if it returns.
pub(super) fn as_inherited<T>(exec: impl FnOnce() -> T) -> T {
    if IGNORED_WAKE.load(Relaxed) {
        set_action(WAKE, libc::SIG_IGN);
    }
    if BLOCKED_WAKE.load(Relaxed) {
        change_mask(libc::SIG_BLOCK, &set_of(Some(WAKE)));
    }
    let result = exec();
    listen_for_wake();
    result
}

/// The actions of the signals that a line editor takes over.
pub struct EditorSignals([(c_int, libc::sigaction); 2]);

impl EditorSignals {
    pub fn current() -> Self {
        Self([libc::SIGINT, libc::SIGWINCH].map(|signal| (signal, action_of(signal))))
    }

    /// Installs these, and holds the ones that they replace.
    pub fn exchange(&mut self) {
        for (signal, action) in &mut self.0 {
            // SAFETY: the action is one that this process had, and both pointers are live for the call.
            unsafe { libc::sigaction(*signal, &{ *action }, action) };
        }
    }
}

/// Gives whether the signal was ignored, and whether it was blocked.
fn listen_for_wake() -> (bool, bool) {
    let was_ignored = set_action(WAKE, address(on_wake)) == libc::SIG_IGN;
    let before = change_mask(libc::SIG_UNBLOCK, &set_of(Some(WAKE)));
    // SAFETY: the set outlives the call.
    (was_ignored, unsafe { libc::sigismember(&before, WAKE) } == 1)
}

fn address(handler: Handler) -> sighandler_t {
    handler as sighandler_t
}

fn is_ignored(signal: c_int) -> bool {
    action_of(signal).sa_sigaction == libc::SIG_IGN
}

fn action_of(signal: c_int) -> libc::sigaction {
    // SAFETY: all-zero is a valid `sigaction`, and without a new one the call only writes the old.
    unsafe {
        let mut old = std::mem::zeroed();
        libc::sigaction(signal, ptr::null(), &mut old);
        old
    }
}

/// Sets a signal's action and returns the old one. Without `SA_RESTART`, blocked calls return.
fn set_action(signal: c_int, action: sighandler_t) -> sighandler_t {
    // SAFETY: all-zero is a valid `sigaction`, and both structures outlive the call. Our handlers are
    // each a `Handler`; they only touch atomics, and make calls that are safe in a handler.
    unsafe {
        let (mut new, mut old): (libc::sigaction, libc::sigaction) = std::mem::zeroed();
        (new.sa_sigaction, new.sa_flags) = (action, libc::SA_SIGINFO);
        libc::sigaction(signal, &new, &mut old);
        old.sa_sigaction
    }
}

/// One signal, or all of them.
fn set_of(signal: Option<c_int>) -> libc::sigset_t {
    // SAFETY: all-zero is a valid and empty `sigset_t`, and it outlives the calls.
    unsafe {
        let mut set = std::mem::zeroed();
        match signal {
            Some(signal) => libc::sigaddset(&mut set, signal),
            None => libc::sigfillset(&mut set),
        };
        set
    }
}

/// Gives the mask as it was.
fn change_mask(how: c_int, set: &libc::sigset_t) -> libc::sigset_t {
    let mut before = *set;
    // SAFETY: both sets outlive the call.
    unsafe { libc::pthread_sigmask(how, set, &mut before) };
    before
}
