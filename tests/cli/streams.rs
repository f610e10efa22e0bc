//! The standard streams behave as a plain process's do.

use crate::harness::{ENGINES, Folder, IS_LINUX, Ran, finish};
use crate::process::{allow_signals, peak_memory, send};
use crate::syscalls::script;
use std::fs::File;
use std::io::{Read, Write, pipe};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Stdio};

/// Runs with both outputs on one non-blocking socket, which is read slowly.
fn read_slowly(mut command: Command) -> Vec<u8> {
    let (mut ours, theirs) = UnixStream::pair().unwrap();
    theirs.set_nonblocking(true).unwrap();
    command.stdout(OwnedFd::from(theirs.try_clone().unwrap())).stderr(OwnedFd::from(theirs));
    let mut child = command.spawn().unwrap();
    drop(command);
    std::thread::sleep(std::time::Duration::from_millis(200));
    let mut output = Vec::new();
    ours.read_to_end(&mut output).unwrap();
    assert!(child.wait().unwrap().success());
    output
}

#[test]
fn what_is_read_leaves_a_pipe_at_once_and_the_rest_stays() {
    let folder =
        Folder::with("p.blarb", script(&["= 0 0$readchar | 2 1 0$print", "_getpid", "= #spin | spin"]));
    for engine in ENGINES {
        let (mut reader, mut writer) = pipe().unwrap();
        writer.write_all(b"ABC").unwrap();
        drop(writer);
        let mut command = folder.command(&[engine, &["--timeout", "1m", "p.blarb"]].concat());
        let mut child = command.stdin(reader.try_clone().unwrap()).spawn().unwrap();
        let (mut first, mut rest) = ([0], String::new());
        child.stdout.take().unwrap().read_exact(&mut first).unwrap();
        reader.read_to_string(&mut rest).unwrap();
        child.kill().and_then(|()| child.wait()).unwrap();
        assert_eq!((&first, rest.as_str()), (b"A", "BC"));
    }
}

#[test]
fn readchar_reads_on_after_an_end() {
    let read = "= 0 0$readchar | 0$printnumber";
    let program = script(&[read, "_open \"f\" 1025 0", "= 65 8 0$store1", "_write 3 8 1", read, read]);
    for mode in ENGINES.into_iter().chain([&["--pure-lib"][..], &["--compare"]]) {
        let folder = Folder::with("p.blarb", &program).and("f", "");
        let mut command = folder.command(&[mode, &["p.blarb"]].concat());
        command.stdin(File::open(folder.path("f")).unwrap());
        finish(command, b"").exits(0).prints("0650");
    }
}

#[test]
fn a_short_read_touches_little_of_a_large_buffer() {
    if !IS_LINUX {
        return;
    }
    let program = script(&["_open \"f\" 0 0", "= 500000000 0$brki", "read 3 0 500000000", "write 1 0 4"]);
    let folder = Folder::with("p.blarb", program).and("f", "abc");
    folder.run(&["p.blarb"], "").prints("3 abc\x004 ");
    assert!(peak_memory(folder.command(&["p.blarb"]).spawn().unwrap()) < 400 << 20);
}

#[test]
fn output_is_whole_or_reported_after_dup2() {
    if !IS_LINUX {
        return;
    }
    let print = "= 1000000 | #again | 7 0$printnumber | 1 0$subi | 1 ? again";
    let folder = Folder::with("same.blarb", script(&["_dup2 1 1", print]))
        .and("full.blarb", script(&["_open \"/dev/full\" 1 0", "_dup2 3 1", "= 7 0$printnumber"]))
        .and("broken.blarb", script(&["_pipe 8", "_close 3", "_dup2 4 1", "= 7 0$printnumber"]))
        .and("file.blarb", script(&["_creat \"f\" 420", "_dup2 3 1", "= 7 0$printnumber"]));
    assert_eq!(read_slowly(folder.command(&["same.blarb"])).len(), 1_000_000);
    for mode in ENGINES.into_iter().chain([&["--pure-lib"][..]]) {
        folder.run(&[mode, &["full.blarb"]].concat(), "").exits(1).says("No space left");
        folder.run(&[mode, &["broken.blarb"]].concat(), "").exits(1).says("Broken pipe");
    }
    folder.run(&["--bench", "--runs", "2", "file.blarb"], "").exits(0);
    assert!(folder.read("f").starts_with('7') && !folder.read("f").starts_with("77"));
}

#[test]
fn reports_wait_for_a_slow_reader() {
    let folder = Folder::with("p.usd", "1 ".repeat(400_000)).and("short.usd", "1 ".repeat(20_000));
    assert_eq!(read_slowly(folder.command(&["--emit", "code", "p.usd"])).len(), 800_000);
    assert_eq!(read_slowly(folder.command(&["--dump-state", "-", "p.usd"])).len(), 800_012);
    assert_eq!(
        read_slowly(folder.command(&["--trace", "short.usd"])).split(|&byte| byte == b'\n').count(),
        20_001
    );
}

#[test]
fn a_report_that_cannot_be_written_is_no_success() {
    if !IS_LINUX {
        return;
    }
    let folder = Folder::with("p.usd", "42 !");
    for flag in ["--trace", "--stats", "--profile"] {
        let mut command = folder.command(&[flag, "p.usd"]);
        command.stderr(File::create("/dev/full").unwrap());
        finish(command, b"").exits(1);
    }
}

#[test]
fn a_stalled_trace_can_be_ended() {
    let folder = Folder::with("p.slip", "PUSH 65\nWRITE\nNOP\nPUSH -3\nPUSH 0\nINT");
    let mut command = folder.command(&["--trace", "--stats", "p.slip"]);
    allow_signals(&mut command);
    let mut child = command.spawn().unwrap();
    let mut stalled = child.stderr.take().unwrap();
    stalled.read_exact(&mut [0; 1000]).unwrap();
    std::thread::sleep(std::time::Duration::from_millis(200));
    send(&child, libc::SIGINT);
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.signal(), &output.stdout[..]), (Some(libc::SIGINT), &b"A"[..]));

    let mut child =
        folder.command(&["--trace", "--timeout", "300ms", "p.slip"]).stdout(Stdio::null()).spawn().unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(3));
}

#[test]
fn a_message_starts_on_a_line_of_its_own() {
    let folder = Folder::with("open.karma", "1;+").and("closed.karma", "1;55+:+");
    for name in ["open.karma", "closed.karma"] {
        let both = File::create(folder.path("log")).unwrap();
        folder.command(&[name]).stdout(both.try_clone().unwrap()).stderr(both).status().unwrap();
        assert!(folder.read("log").starts_with("1\nerror"), "{}", folder.read("log"));
        assert!(folder.run(&[name], "").stderr.starts_with("error"));
    }
}

#[test]
fn cranelift_is_kept_from_writing_a_map_for_perf() {
    let folder = Folder::with("p.usd", "6 7 * !");
    let child = folder.command(&["--eager", "p.usd"]).env("PERF_BUILDID_DIR", "x").spawn().unwrap();
    let map = format!("/tmp/perf-{}.map", child.id());
    Ran::from(child.wait_with_output().unwrap()).exits(0).prints("42\n");
    assert!(!std::fs::exists(map).unwrap());
}
