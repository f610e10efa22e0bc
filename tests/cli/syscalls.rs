//! Blarb's system calls.

use crate::harness::{ENGINES, Folder, Ran, finish};
use esojit_runtime::syscall::table::TABLE;
use std::fs::File;
#[cfg(unix)]
use std::os::unix::fs::MetadataExt;

/// Makes a program from lines like `open "name" 0 0`, whose results it prints. A line that starts
/// with `=` is Blarb. Heap addresses 8 to 1,023 are free for buffers.
pub fn script(lines: &[&str]) -> String {
    let mut program = "\"@sys/lib\" @ 1024 0$brki\n".to_owned();
    for line in lines {
        let (name, arguments) = line.split_once(' ').unwrap_or((line, ""));
        let Some(entry) = TABLE.iter().find(|entry| entry.name() == name.trim_start_matches('_')) else {
            program += &format!("{}\n", arguments.replace(" | ", "\n"));
            continue;
        };
        let mut words = Vec::new();
        for (register, argument) in (4..).zip(arguments.split_whitespace()) {
            words.push(if argument.starts_with('"') { format!("{register} $") } else { argument.to_owned() });
            if argument.starts_with('"') {
                program += &format!("{argument} 1 0$pushstringtoheap\n2 {register} ~ 0 0$pushbytetoheapi\n");
            }
        }
        words.resize(6, "0".to_owned());
        words.reverse();
        // The results of calls written `_name` stay on the stack instead.
        let show = if name.starts_with('_') { "" } else { "0$printnumber\n32 2 1 0$print\n" };
        program += &format!("{} {} %\n{show}", words.join(" "), entry.number.id());
    }
    program + "0 0$exit\n"
}

/// Runs a script on every engine, each in a new folder that holds the file `f`.
#[track_caller]
fn expect(lines: &[&str], input: &str, output: &str) {
    for mode in ENGINES.into_iter().chain([&["--pure-lib"][..]]) {
        let folder = Folder::with("p.blarb", script(lines)).and("f", "0123456789");
        folder.run(&[mode, &["p.blarb"]].concat(), input).exits(0).prints(output);
    }
}

fn run(lines: &[&str], flags: &[&str]) -> (Folder, Ran) {
    let folder = Folder::with("p.blarb", script(lines)).and("f", "0123456789");
    let ran = folder.run(&[flags, &["p.blarb"]].concat(), "");
    (folder, ran)
}

#[test]
fn files() {
    let lines = [
        "open \"f\" 2 0",
        "lseek 3 4 0",
        "read 3 8 3",
        "write 1 8 3",
        "pwrite64 3 8 2 0",
        "pread64 3 8 3 0",
        "write 1 8 3",
    ];
    expect(&lines, "", "3 4 3 4563 2 3 4523 ");
    let size = "= 56 0$load8 | 0$printnumber";
    expect(
        &["openat -100 \"f\" 1 0", "ftruncate 3 6", "fsync 3", "fstat 3 8", size, "close 3", "close 3"],
        "",
        "3 0 0 0 60 -1 ",
    );
    expect(
        &[
            "creat \"g\" 420",
            "rename \"g\" \"h\"",
            "access \"g\" 0",
            "lstat \"h\" 8",
            "unlink \"h\"",
            "stat \"f\" 8",
            size,
        ],
        "",
        "3 0 -1 0 0 0 10",
    );
    let library = [
        "= \"f\" 0 0 0$openwithname | 0$readchar | 0$printnumber",
        "= 3 0$closedescriptor | \"no\" 0 0 0$openwithname | 0$printnumber",
    ];
    expect(&[library[0], library[1], "close 3", "= 0 0$brki | 0$printnumber"], "", "48-1-1 1024");
}

#[test]
fn folders() {
    let lines = [
        "mkdir \"d\" 493",
        "chdir \"d\"",
        "open \".\" 65536 0",
        "getdents64 3 8 512",
        "chdir \"..\"",
        "rmdir \"d\"",
        "rmdir \"d\"",
    ];
    expect(&lines, "", "0 0 3 48 0 0 -1 ");
    let (folder, ran) = run(&["_getcwd 8 1000", "= 1 0$subi | 2 4 ~", "_write 1 8 4$"], &[]);
    assert_eq!(std::fs::canonicalize(ran.text()).unwrap(), folder.path("").canonicalize().unwrap());
    let kinds = "= 24 0$load2 | 2 4 ~ | 4 $ 26 0$addi | 0$load1 | 0$printnumber";
    let lines = [
        "_mkdir \"d\" 493",
        "_open \"d\" 0 0",
        "getdents64 3 8 23",
        "getdents64 3 8 48",
        kinds,
        "getdents64 3 8 99",
    ];
    let again = [
        "lseek 3 0 0",
        "getdents64 3 8 99",
        "openat 3 \"n\" 193 420",
        "openat 3 \"n\" 193 420",
        "open \"d/n\" 65536 0",
    ];
    expect(&[&lines[..], &again].concat(), "", "-1 48 40 0 48 4 -1 -1 ");
}

#[test]
fn the_flags_of_open_and_the_mode_of_stat() {
    let (append, show) = (
        ["open \"f\" 1026 0", "_read 3 8 2", "write 3 8 2", "lseek 3 0 1"],
        "= 32 0$load4 | 12 0$rshiftil | 0$printnumber",
    );
    expect(&append, "", "3 2 12 ");
    expect(
        &["open \"f\" 513 0", "lseek 3 0 2", "read 3 8 1", "open \"g\" 64 420", "write 4 8 1"],
        "",
        "3 0 -1 4 -1 ",
    );
    expect(&["_stat \"f\" 8", show, "_stat \".\" 8", show, "_pipe 200", "_fstat 3 8", show], "", "841");
    expect(&["open \"/dev/null\" 2 0", "write 3 8 5", "read 3 8 5"], "", "3 5 0 ");
}

#[test]
fn a_pipe_holds_what_linux_s_does() {
    let lines =
        ["= 70000 0$brki", "pipe 8", "dup 4", "write 5 100 16000", "lseek 3 0 0", "close 4", "close 5"];
    expect(&[&lines[..], &["read 3 100 60000", "read 3 100 1"]].concat(), "", "0 5 16000 -1 0 0 16000 0 ");
}

#[test]
#[cfg(windows)]
fn a_call_that_the_system_cannot_make_is_a_fault_that_says_so() {
    for entry in TABLE.iter().filter(|entry| entry.needs_unix()) {
        run(&[entry.name()], &[]).1.exits(1).says(&format!("`{}` cannot be made on Windows", entry.name()));
    }
}

#[test]
#[cfg(unix)]
fn descriptors_and_sockets() {
    expect(
        &[
            "pipe 8",
            "dup 4",
            "= 3 16 0$store4 | 1 20 0$store2",
            "poll 16 1 0",
            "write 5 8 1",
            "poll 16 1 0",
            "dup2 3 9",
        ],
        "",
        "0 5 0 1 1 9 ",
    );
    let pair = [
        "socketpair 1 1 0 8",
        "= 26984 16 0$store2",
        "sendto 3 16 2 0 0 0",
        "shutdown 3 1",
        "recvfrom 4 32 9 0 0 0",
        "write 1 32 2",
        "read 4 32 1",
    ];
    expect(&pair, "", "0 2 0 2 hi2 0 ");
    let address = "= 1 8 0$store2 | 115 10 0$store2 | 1 40 0$store4 | 64 44 0$store4";
    let listen = [address, "socket 1 1 0", "setsockopt 3 1 2 40 4", "bind 3 8 4", "listen 3 1"];
    let connect = ["socket 1 1 0", "connect 4 8 4", "accept 3 100 44", "= 100 0$load2 | 0$printnumber"];
    expect(&[&listen[..], &connect].concat(), "", "3 0 0 0 4 0 5 1");
    // The peer's address is cut to the two bytes that there is room for, and its length is told.
    let cut = [
        address,
        "= 2 44 0$store4",
        "_socket 1 2 0",
        "_bind 3 8 4",
        "sendto 3 8 1 16384 8 4",
        "recvfrom 3 200 9 64 100 44",
    ];
    let show = "= 100 0$load8 | 0$printnumber | 44 0$load4 | 3 0$isgei | 0$printnumber";
    expect(&[&cut[..], &[show, "recvfrom 3 200 9 64 0 0"]].concat(), "", "1 1 11-1 ");
}

#[test]
#[cfg(unix)]
fn identity() {
    let (folder, ran) =
        run(&["getuid", "geteuid", "getgid", "getegid", "getppid", "uname 8", "write 1 8 5"], &[]);
    let system =
        &std::process::Command::new("uname").output().unwrap().stdout[..5].escape_ascii().to_string();
    let owner = folder.path("f").metadata().unwrap();
    ran.prints(format!("{0} {0} {1} {1} {2} 0 {system}5 ", owner.uid(), owner.gid(), std::process::id()));
    expect(&["_getpid", "= 2 4 ~", "kill 4$ 0"], "", "0 ");
    let child =
        ["_fork", "= 1 ? parent | 7 0$exit | #parent", "_wait4 -1 8 0 16", "= 8 0$load4 | 0$printnumber"];
    expect(&child, "", "1792");
}

#[test]
fn time_and_chance() {
    let after_2020 = |address| format!("= {address} 0$load8 | 1600000000 0$isgei | 0$printnumber");
    let lines = [
        "_time 8",
        &after_2020(8),
        "gettimeofday 16 0",
        &after_2020(16),
        "clock_gettime 0 32",
        &after_2020(32),
        "nanosleep 64 0",
        "getrandom 8 16 0",
    ];
    expect(&lines, "", "10 10 10 16 ");
    expect(
        &["clock_gettime 1 8", "clock_gettime 2 8", "clock_gettime 99 8", "= -1 8 0$store8", "nanosleep 8 0"],
        "",
        "0 0 -1 -1 ",
    );
    run(&["exit_group 300"], &[]).1.exits(44);
}

#[test]
#[cfg(unix)]
fn a_fork_while_the_compiler_works_leaves_both_processes_whole() {
    let sum = "= 3 0$multiplyi | 4 $ 0$xori | 4 $ 1 0$subi | 2 4 ~ 1 ? 1 ^";
    let [before, after] =
        ["first", "second"].map(|label| format!("= 9000 2 4 ~ 1 ^ | #{label} | {} {label} | 1 ^", &sum[2..]));
    let wait = "= 1 ? 1 ^ parent | 1 ^ rest | #parent | 0 0 0 0 0 -1 61 % 1 ^ | #rest";
    let lines = ["= 1", &before, "_fork", wait, &after, "= 255 0$andi | 0$printnumber"];
    let expected =
        (0..2).flat_map(|_| (1..=9000).rev()).fold(1u8, |sum, round: u32| sum.wrapping_mul(3) ^ round as u8);
    expect(&lines, "", &expected.to_string().repeat(2));
}

#[test]
#[cfg(unix)]
fn fork_neither_doubles_output_nor_loses_input() {
    let (read, wait) = ("= 0 0$readchar | 2 1 0$print", "_wait4 -1 0 0 0");
    expect(&[read, "_fork", "= 1 ? parent", read, "= 0 0$exit | #parent", wait, read], "abc", "abc");
    let cat =
        ["= 0 \"/bin/cat\" 1 0$pushstringtoheap | 2 4 ~ 8 0$store8 | 0 0$pushbytetoheapi", "execve 4$ 8 0"];
    expect(&[read, cat[0], cat[1]], "the rest", "the rest");
}

#[test]
fn buffered_input_follows_its_descriptor() {
    let read = "= 0 0$readchar | 2 1 0$print";
    expect(
        &[read, "_open \"f\" 0 0", "_dup 0", "_dup2 3 0", read, "_dup2 4 0", read, "_close 0", "read 0 8 1"],
        "abc",
        "a0b-1 ",
    );
    for engine in ENGINES {
        let folder = Folder::with("p.blarb", script(&[read, "lseek 0 0 1", "lseek 0 5 0", read]))
            .and("f", "0123456789");
        let mut command = folder.command(&[engine, &["p.blarb"]].concat());
        command.stdin(File::open(folder.path("f")).unwrap());
        finish(command, b"").prints("01 5 5");
    }
    expect(
        &[
            "= \"a\" 0$printline",
            "_dup 1",
            "_write 3 1024 0",
            "= 98 8 0$store1",
            "_write 3 8 1",
            "= \"c\" 0$printline",
        ],
        "",
        "a\nbc\n",
    );
}

#[test]
fn bad_pointers_and_unknown_calls_are_faults() {
    let bad = [
        "read 0 1020 8",
        "write 1 8 -1",
        "stat \"f\" 1000",
        "pipe -8",
        "poll 8 9223372036854775807 0",
        "open 5000 0 0",
        "execve \"f\" 1023 0",
    ];
    for line in bad {
        run(&[line], &[]).1.exits(1).says("outside").says(line.split(' ').next().unwrap());
    }
    run(&["= -1 1016 0$store8", "unlink 1016"], &[]).1.exits(1).says("does not end in");
    run(&["setsockopt 0 1 26 8 16"], &[]).1.exits(1).says("cannot be checked");
    for (number, name) in
        [(9, "`mmap`"), (56, "`clone`"), (13, "`rt_sigaction`"), (-5, "-5"), (99_999, "99999")]
    {
        run(&[&format!("= 0 0 0 0 0 0 {number} %")], &[]).1.exits(1).says(name).says("is not supported");
    }
}

#[test]
fn compare_and_bench_do_each_effect_once() {
    let append = [
        "_open \"f\" 1025 0",
        "= 33 8 0$store1",
        "_write 3 8 1",
        "_getrandom 8 8 0",
        "= 8 0$load8",
        "mkdir \"d\" 493",
    ];
    for flags in [&["--compare"][..], &["--compare", "--eager"], &["--bench", "--runs", "2"]] {
        let (folder, ran) = run(&append, flags);
        ran.exits(0);
        assert_eq!(folder.read("f"), "0123456789!");
        run(&["fork"], flags).1.exits(2).says("`fork` cannot be recorded");
    }
}

#[test]
fn the_manual_lists_the_table() {
    let rows: String = TABLE.iter().map(|entry| format!("{entry}\n")).collect();
    assert!(
        include_str!("../../docs/system-calls.md").contains(&rows),
        "docs/system-calls.md should have:\n{rows}"
    );
}

#[test]
#[cfg(unix)]
fn a_send_that_must_not_wait_fails_on_a_full_socket() {
    let fill = ["_socketpair 1 1 0 8", "= #more | 1 ^", "_sendto 3 16 1000 64 0 0", "= 1 0$addi | 1 ? more"];
    expect(&[&fill[..], &["sendto 3 16 1000 64 0 0", "read 4 16 5"]].concat(), "", "-1 5 ");
}

#[test]
fn truncating_empties_a_file_and_leaves_a_device_alone() {
    let lines = [
        "open \"/dev/null\" 513 0",
        "creat \"/dev/null\" 420",
        "write 4 8 2",
        "open \"f\" 514 0",
        "lseek 5 0 2",
    ];
    expect(&lines, "", "3 4 2 5 0 ");
}
