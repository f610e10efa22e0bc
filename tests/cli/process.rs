//! What the tests need of the system beyond the standard library: terminals, signals and limits.

use std::ffi::CStr;
use std::fs::File;
use std::io::{Read, Write};
use std::os::fd::AsRawFd;
use std::os::unix::fs::OpenOptionsExt;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command};
use std::ptr;
use std::sync::Mutex;

/// Only a test that is failing waits this long.
const PATIENCE_MS: i32 = 60_000;

pub fn send(child: &Child, signal: i32) {
    // SAFETY: `kill` takes no pointer, and the child has not been waited for.
    unsafe { libc::kill(child.id() as i32, signal) };
}

/// Sets something up in the child, before it starts.
fn prepare(command: &mut Command, calls: impl Fn() + Send + Sync + 'static) {
    // SAFETY: every caller only makes system calls that are safe after `fork`.
    unsafe {
        command.pre_exec(move || {
            calls();
            Ok(())
        })
    };
}

/// Undoes a test runner's choice to ignore Ctrl-C or a hang-up, which esojit would honour.
pub fn allow_signals(command: &mut Command) {
    for signal in [libc::SIGINT, libc::SIGHUP] {
        // SAFETY: this installs no handler of ours.
        prepare(command, move || _ = unsafe { libc::signal(signal, libc::SIG_DFL) });
    }
}

pub fn ignore(command: &mut Command, signals: &'static [i32]) {
    for &signal in signals {
        // SAFETY: this installs no handler of ours.
        prepare(command, move || _ = unsafe { libc::signal(signal, libc::SIG_IGN) });
    }
}

pub fn block_all_signals(command: &mut Command) {
    // SAFETY: all-zero is a valid `sigset_t`, and it outlives the calls.
    prepare(command, || unsafe {
        let mut all = std::mem::zeroed();
        libc::sigfillset(&mut all);
        libc::sigprocmask(libc::SIG_BLOCK, &all, ptr::null_mut());
    });
}

pub fn set_alarm(command: &mut Command, seconds: u32) {
    // SAFETY: `alarm` takes no pointer.
    prepare(command, move || _ = unsafe { libc::alarm(seconds) });
}

/// Waits for a child, and gives the most memory that it held, in bytes.
pub fn peak_memory(child: Child) -> u64 {
    // SAFETY: all-zero is a valid `rusage`, and `wait4` writes one.
    unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::wait4(child.id() as i32, ptr::null_mut(), 0, &mut usage);
        (usage.ru_maxrss as u64) << 10
    }
}

pub fn limit_address_space(command: &mut Command, bytes: u64) {
    let bytes = bytes as libc::rlim_t;
    prepare(command, move || {
        // SAFETY: the pointer is to a live `rlimit`.
        _ = unsafe { libc::setrlimit(libc::RLIMIT_AS, &libc::rlimit { rlim_cur: bytes, rlim_max: bytes }) }
    });
}

pub fn limit_file_size(command: &mut Command, bytes: libc::rlim_t) {
    prepare(command, move || {
        // SAFETY: the pointer is to a live `rlimit`.
        _ = unsafe { libc::setrlimit(libc::RLIMIT_FSIZE, &libc::rlimit { rlim_cur: bytes, rlim_max: bytes }) }
    });
}

pub fn leave_terminal(command: &mut Command) {
    // SAFETY: `setsid` takes no pointer.
    prepare(command, || _ = unsafe { libc::setsid() });
}

/// Gives the master and the slave. `openpty` would leak them to a child that another test starts meanwhile.
fn open_pseudo_terminal() -> [File; 2] {
    static NAME_BUFFER: Mutex<()> = Mutex::new(());
    let open =
        |path: &str| File::options().read(true).write(true).custom_flags(libc::O_NOCTTY).open(path).unwrap();
    let master = open("/dev/ptmx");
    let descriptor = master.as_raw_fd();
    let size = libc::winsize { ws_row: 24, ws_col: 80, ws_xpixel: 0, ws_ypixel: 0 };
    let _guard = NAME_BUFFER.lock().unwrap();
    // SAFETY: the name is not null, and the lock keeps it from being overwritten. `size` outlives the call.
    unsafe {
        assert_eq!([libc::grantpt(descriptor), libc::unlockpt(descriptor)], [0, 0]);
        let name = libc::ptsname(descriptor);
        assert!(!name.is_null());
        let slave = open(CStr::from_ptr(name).to_str().unwrap());
        assert_eq!(libc::ioctl(slave.as_raw_fd(), libc::TIOCSWINSZ as _, &raw const size), 0);
        [master, slave]
    }
}

/// A child with a pseudo-terminal as its controlling terminal, and for its output.
pub struct Terminal {
    pub child: Child,
    master: File,
    unseen: String,
}

impl Terminal {
    pub fn start(mut command: Command, is_input: bool) -> Self {
        let [master, slave] = open_pseudo_terminal();
        if is_input {
            command.stdin(slave.try_clone().unwrap());
        }
        command.stdout(slave.try_clone().unwrap()).stderr(slave).env_remove("CLICOLOR");
        if command.get_envs().all(|(name, _)| name != "TERM") {
            command.env("TERM", "xterm");
        }
        leave_terminal(&mut command);
        allow_signals(&mut command);
        // SAFETY: `TIOCSCTTY` takes no pointer.
        prepare(&mut command, || _ = unsafe { libc::ioctl(libc::STDERR_FILENO, libc::TIOCSCTTY as _, 0) });
        Self { child: command.spawn().unwrap(), master, unseen: String::new() }
    }

    pub fn type_in(&mut self, keys: impl AsRef<[u8]>) {
        self.master.write_all(keys.as_ref()).unwrap();
    }

    /// Waits for some text, and gives all that came up to its end.
    #[track_caller]
    pub fn expect(&mut self, text: &str) -> String {
        while !self.unseen.contains(text) {
            let mut request = libc::pollfd { fd: self.master.as_raw_fd(), events: libc::POLLIN, revents: 0 };
            let mut bytes = [0; 4096];
            // SAFETY: the pointer is to exactly one `pollfd`.
            let is_ready = unsafe { libc::poll(&mut request, 1, PATIENCE_MS) } > 0;
            let count = if is_ready { self.master.read(&mut bytes).unwrap_or(0) } else { 0 };
            assert!(count > 0, "{text:?} never came after {:?}", self.unseen);
            self.unseen += &String::from_utf8_lossy(&bytes[..count]);
        }
        let end = self.unseen.find(text).unwrap() + text.len();
        self.unseen.drain(..end).collect()
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}
