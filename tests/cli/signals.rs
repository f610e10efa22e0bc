//! Signals do to a program what they do to a plain process.

use crate::harness::{ENGINES, Folder, IS_LINUX, finish};
use crate::process::{allow_signals, block_all_signals, ignore, send, set_alarm};
use crate::syscalls::script;
use std::io::Read;
use std::os::unix::process::ExitStatusExt;

const SPIN: [&str; 4] = ["--lang", "usm", "-e", "0 >"];

/// Lines that replace the program by a command of two words.
fn execute(command: &str, argument: &str) -> String {
    let store = |text, at| format!("\"{text}\" 1 0$pushstringtoheap | {at} 0$store8 | 0 0$pushbytetoheapi");
    script(&[&format!("= {} | {}", store(command, 8), store(argument, 16)), "execve 1024 8 0"])
}

#[test]
fn the_time_limit_needs_no_signal_to_be_free() {
    for engine in ENGINES {
        let folder = Folder::new();
        let mut command = folder.command(&[engine, &["--timeout", "50ms"], &SPIN].concat());
        block_all_signals(&mut command);
        ignore(&mut command, &[libc::SIGALRM, libc::SIGURG]);
        finish(command, b"").exits(3).says("time limit");
    }
}

#[test]
fn an_alarm_is_not_taken_for_the_time_limit() {
    let folder = Folder::with("p.blarb", script(&["getppid", "_getuid", "read 0 8 1"]));
    let mut child = folder.command(&["--timeout", "1h", "p.blarb"]).spawn().unwrap();
    let _open = child.stdin.take();
    child.stdout.take().unwrap().read_exact(&mut [0]).unwrap();
    send(&child, libc::SIGURG);
    send(&child, libc::SIGALRM);
    assert_eq!(child.wait().unwrap().signal(), Some(libc::SIGALRM));
}

#[test]
fn an_inherited_alarm_still_rings() {
    let folder = Folder::new();
    let mut command = folder.command(&[&["--timeout", "1m"][..], &SPIN].concat());
    set_alarm(&mut command, 1);
    assert_eq!(command.status().unwrap().signal(), Some(libc::SIGALRM));
}

#[test]
fn the_time_limit_holds_in_a_child_and_passes_to_a_new_program() {
    let folder = Folder::with("sleep.blarb", execute("/bin/sleep", "600"))
        .and("fork.blarb", script(&["_fork", "= #spin | spin"]));
    let status = folder.command(&["--timeout", "500ms", "sleep.blarb"]).status().unwrap();
    assert_eq!(status.signal(), Some(libc::SIGALRM));
    assert_eq!(
        folder.run(&["--timeout", "500ms", "fork.blarb"], "").exits(3).stderr.matches("time limit").count(),
        1
    );
}

#[test]
fn a_new_program_gets_the_signals_as_esojit_did() {
    if !IS_LINUX {
        return;
    }
    const TAKEN: [i32; 10] = [
        libc::SIGTERM,
        libc::SIGHUP,
        libc::SIGXCPU,
        libc::SIGINT,
        libc::SIGPIPE,
        libc::SIGXFSZ,
        libc::SIGALRM,
        libc::SIGURG,
        libc::SIGSEGV,
        libc::SIGBUS,
    ];
    /// Signals 32 and 33, which the C library takes for its threads and lets no program set.
    const C_LIBRARY_S_OWN: u64 = 0b11 << 31;
    let folder = Folder::with("p.blarb", execute("/bin/cat", "/proc/self/status"));
    for is_changed in [false, true] {
        let mut plain = std::process::Command::new("/bin/cat");
        plain.arg("/proc/self/status").stdout(std::process::Stdio::piped());
        let [ours, plain] = [folder.command(&["--timeout", "1h", "p.blarb"]), plain].map(|mut command| {
            ignore(&mut command, if is_changed { &TAKEN } else { &[] });
            is_changed.then(|| block_all_signals(&mut command));
            let ran = finish(command, b"");
            let masks = ran
                .text()
                .lines()
                .filter_map(|line| line.strip_prefix("SigIgn:").or(line.strip_prefix("SigBlk:")));
            masks
                .map(|mask| u64::from_str_radix(mask.trim(), 16).unwrap() & !C_LIBRARY_S_OWN)
                .collect::<Vec<_>>()
        });
        assert_eq!((ours.len(), ours), (2, plain));
    }
}

#[test]
fn a_signal_that_is_sent_kills() {
    let signals = [
        (13, libc::SIGPIPE),
        (25, libc::SIGXFSZ),
        (11, libc::SIGSEGV),
        (7, libc::SIGBUS),
        (14, libc::SIGALRM),
        (15, libc::SIGTERM),
        (1, libc::SIGHUP),
    ];
    for (number, signal) in signals {
        let kill = format!("_kill 4$ {number}");
        let child = ["_fork", "= 2 4 ~ 1 ? parent | 30 8 0$store8", "_nanosleep 8 0", "= 0 0$exit | #parent"];
        let parent = [&kill, "_wait4 -1 32 0 0", "= 32 0$load4 | 127 0$andi | 0$printnumber"];
        let folder = Folder::with("child.blarb", script(&[&child[..], &parent].concat()))
            .and("self.blarb", script(&["_getpid", "= 2 4 ~", &kill, "= 7 0$printnumber"]));
        let [to_child, mut to_self] = ["child.blarb", "self.blarb"].map(|file| {
            let mut command = folder.command(&[file]);
            allow_signals(&mut command);
            command
        });
        finish(to_child, b"").exits(0).prints(number.to_string());
        let own = to_self.output().unwrap();
        assert_eq!((own.status.signal(), own.stdout.len()), (Some(signal), 0));
    }
}

#[test]
fn a_write_to_a_broken_pipe_only_fails() {
    Folder::with("p.blarb", script(&["_pipe 8", "_close 3", "write 4 8 1"]))
        .run(&["p.blarb"], "")
        .exits(0)
        .prints("-1 ");
}
