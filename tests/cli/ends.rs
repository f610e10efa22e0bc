//! Runs that are ended from outside.

use crate::harness::{ENGINES, Folder, IS_LINUX, Ran, finish};
use crate::process::{allow_signals, ignore, send};
use std::fs::File;
use std::io::{Read, Write};
use std::os::unix::net::UnixStream;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, Stdio};

/// The pipe holds less than this, so once it is written the program is running.
const MORE_THAN_A_PIPE: usize = 300_000;

#[test]
fn a_signal_delivers_pending_output_and_then_kills() {
    // Each reads to the end of its input, and then holds back its output and spins.
    let slip = "NOP\nREAD\nPUSH 1\nADD\nPUSH 7\nSWAP\nINT\nPOP\nPOP\nPUSH -11\nPUSH 0\nINT\nNOP\nNOP\nPUSH 55\nWRITE\nNOP\nPUSH -3\nPUSH 0\nINT";
    for (language, code) in [("karma", "?!!@<7;,\n<"), ("slip", slip)] {
        let others = [libc::SIGTERM, libc::SIGHUP, libc::SIGXCPU].into_iter().zip(ENGINES);
        for (signal, engine) in ENGINES.map(|engine| (libc::SIGINT, engine)).into_iter().chain(others) {
            let folder = Folder::new();
            let mut command = folder.command(&[engine, &["--lang", language, "-e", code]].concat());
            allow_signals(&mut command);
            // Nothing outside shows when the output has been made, so wait longer until it has.
            let delivered = (0..10).any(|round| {
                let mut child = command.spawn().unwrap();
                child.stdin.take().unwrap().write_all(&[b'x'; MORE_THAN_A_PIPE]).unwrap();
                std::thread::sleep(std::time::Duration::from_millis(40 << round));
                send(&child, signal);
                let output = child.wait_with_output().unwrap();
                assert_eq!((output.status.signal(), output.stderr.len()), (Some(signal), 0));
                output.stdout == b"7"
            });
            assert!(delivered, "{language} {engine:?}");
        }
    }
}

/// Starts a program, and waits for the first byte of its output.
fn started(mut command: Command) -> Child {
    let mut child = command.spawn().unwrap();
    child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    child
}

#[test]
fn nothing_that_stalls_prevents_the_death() {
    let folder = Folder::with("p.karma", "1;<").and("commands", "continue\ncontinue\ncontinue");
    assert!(Command::new("mkfifo").arg(folder.path("unread")).status().unwrap().success());
    for flags in [&[][..], &["--compare"], &["--commands", "commands"], &["--dump-state", "unread"]] {
        let mut child = started(folder.command(&[flags, &["p.karma"]].concat()));
        send(&child, libc::SIGTERM);
        assert_eq!(child.wait().unwrap().signal(), Some(libc::SIGTERM), "{flags:?}");
    }
}

#[test]
fn further_signals_do_not_put_off_the_death() {
    let folder = Folder::with("p.karma", "1;<");
    let mut command = folder.command(&["p.karma"]);
    allow_signals(&mut command);
    let mut child = started(command);
    let status = [libc::SIGTERM, libc::SIGINT].into_iter().cycle().take(20_000).find_map(|signal| {
        send(&child, signal);
        std::thread::sleep(std::time::Duration::from_millis(3));
        child.try_wait().unwrap()
    });
    assert_eq!(status.and_then(|status| status.signal()), Some(libc::SIGTERM));
}

#[test]
fn a_signal_that_was_ignored_stays_so() {
    const SIGNALS: [i32; 3] = [libc::SIGTERM, libc::SIGHUP, libc::SIGXCPU];
    let folder = Folder::with("p.karma", "1;?;");
    let mut command = folder.command(&["p.karma"]);
    ignore(&mut command, &SIGNALS);
    let mut child = started(command);
    SIGNALS.into_iter().for_each(|signal| send(&child, signal));
    child.stdin.take().unwrap().write_all(b"A").unwrap();
    Ran::from(child.wait_with_output().unwrap()).exits(0).prints("65");
}

#[test]
fn a_closed_pipe_is_quiet() {
    for engine in ENGINES {
        let folder = Folder::with("p.karma", "1;<");
        let mut child = folder.command(&[engine, &["p.karma"]].concat()).spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0; 1000]).unwrap();
        assert_eq!(Ran::from(child.wait_with_output().unwrap()).exits(0).stderr, "");
    }
}

#[test]
fn a_full_disk_is_reported() {
    if !IS_LINUX {
        return;
    }
    for (engine, code) in ENGINES.into_iter().flat_map(|engine| [(engine, "1;"), (engine, "1;<")]) {
        let folder = Folder::with("p.karma", code);
        let mut command = folder.command(&[engine, &["p.karma"]].concat());
        command.stdout(File::create("/dev/full").unwrap());
        finish(command, b"").exits(1).says("No space left");
    }
}

#[test]
fn partial_and_refused_transfers_are_retried() {
    let (mut ours, theirs) = UnixStream::pair().unwrap();
    theirs.set_nonblocking(true).unwrap();
    let stream = || Stdio::from(std::os::fd::OwnedFd::from(theirs.try_clone().unwrap()));
    let folder = Folder::with("p.usd", "? 2 @ * ! -1 + 1 @ 1 / 15 * 1 + >");
    let mut child = folder.command(&["p.usd"]).stdin(stream()).stdout(stream()).spawn().unwrap();
    drop(theirs);
    b"200000\n".iter().for_each(|&byte| ours.write_all(&[byte]).unwrap());
    let mut output = String::new();
    ours.read_to_string(&mut output).unwrap();
    assert!(output.lines().eq((2..=200_000u64).rev().map(|n| (n * n).to_string())));
    assert!(child.wait().unwrap().success());
}
