//! Runaway programs, and very large ones.

use crate::harness::{ENGINES, Folder, IS_LINUX, finish, inline, limit_address_space};
use crate::syscalls::script;

const SPINNING: [(&str, &str); 5] = [
    ("usm", "0 >"),
    ("karma", "<"),
    ("slip", "NOP\nPUSH -3\nPUSH 0\nINT"),
    ("soulmate", "::&&:[:]"),
    ("blarb", "#a 0 2 0 ~ 1 ^\n0 2 0 ~ 1 ^"),
];
const GROWING: [(&str, &str); 5] = [
    ("usm", "7 0 >"),
    ("karma", "1}2[3<"),
    ("slip", "NOP\nPUSH 7\nPUSH -4\nPUSH 0\nINT"),
    ("soulmate", "::&&:[::]"),
    ("blarb", "#a a"),
];

#[test]
fn the_step_limit_stops_every_engine_in_one_state() {
    for (language, code) in SPINNING.into_iter().chain(GROWING) {
        inline(language, code, &["--max-steps", "100003", "--dump-state", "-"], "")
            .exits(3)
            .says("100003 steps (--max-steps)");
    }
    inline("usm", "1 ! 2 !", &["--max-steps", "4"], "").exits(0).prints("1\n2\n");
    inline("usm", "1 ! 2 !", &["--max-steps", "3"], "").exits(3).prints("1\n");
    inline("blarb", "\n1 2\n\n3\n", &["--max-steps", "3"], "").exits(0);
}

#[test]
fn the_memory_limit_is_exact() {
    for (language, code) in GROWING {
        inline(language, code, &["--max-memory", "300K", "--dump-state", "-"], "")
            .exits(3)
            .says("307200 bytes (--max-memory)");
    }
    inline("usm", "1 127 @", &["--max-memory", "1KiB"], "").exits(0);
    inline("usm", "1 128 @", &["--max-memory", "1KiB"], "").exits(3);
    inline("usm", "5 ! 1 9223372036854775807 @", &[], "").exits(3).prints("5\n").says("--max-memory");
    inline("blarb", "0 0 0 0 9223372036854775807 12 %", &[], "").exits(3).says("--max-memory");
    inline("slip", "PUSH 1\nPRINT\nPRINT\nPRINT", &["--io-limit", "2"], "")
        .exits(3)
        .prints("11")
        .says("--io-limit");
}

#[test]
fn the_output_limit_is_exact() {
    let floods = [
        ("usm", "123 ! 0 >", "123\n"),
        ("karma", "77*:88*;<", "164"),
        ("blarb", "\"@sys/lib\" @\n#a \"abc\" 0$printline\na", "abc\n"),
    ];
    for (language, code, round) in floods {
        for size in [0, 7, 65_536, 200_001] {
            let expected: Vec<u8> = round.bytes().cycle().take(size).collect();
            inline(language, code, &["--max-output", &size.to_string(), "--dump-state", "-"], "")
                .exits(3)
                .prints(expected)
                .says(&format!("{size} bytes (--max-output)"));
        }
    }
    // The last two hold their output back until the end.
    for (language, code) in [("karma", "1;2;3;"), ("slip", "PUSH 123\nPRINT"), ("soulmate", ":&")] {
        let whole = inline(language, code, &[], "123").exits(0).stdout.clone();
        inline(language, code, &["--max-output", &whole.len().to_string()], "123").exits(0).prints(&whole);
        inline(language, code, &["--max-output", "0"], "123").exits(3).prints("");
    }
}

#[test]
fn the_output_limit_holds_for_standard_error_and_unbuffered_output() {
    let store = "= 65 8 0$store1 | 66 9 0$store1 | 67 10 0$store1";
    let errors = script(&[store, "_write 1 8 3", "= #again", "_write 2 8 3", "= again"]);
    let ran = inline("blarb", &errors, &["--sandbox", "--max-output", "7"], "");
    assert!(ran.exits(3).prints("ABC").stderr.starts_with("ABCABCA\n"), "{}", ran.stderr);
    let unbuffered = script(&[store, "_write 1 8 3", "_dup2 1 1", "= #again", "_write 1 8 3", "= again"]);
    inline("blarb", &unbuffered, &["--max-output", "7"], "").exits(3).prints("ABCABCA");
}

#[test]
fn the_output_limit_holds_for_a_write_at_an_offset() {
    let store = "= 65 8 0$store1 | 66 9 0$store1 | 67 10 0$store1";
    let folder = Folder::with("p.blarb", script(&[store, "_pwrite64 1 8 3 0"]));
    let mut command = folder.command(&["--max-output", "2", "p.blarb"]);
    let ran = command.stdout(std::fs::File::create(folder.path("out")).unwrap()).output().unwrap();
    assert_eq!((ran.status.code(), folder.read("out").as_str()), (Some(3), "AB"));
}

#[test]
fn a_failed_allocation_is_a_limit() {
    if !IS_LINUX {
        return;
    }
    for engine in ENGINES {
        let folder = Folder::with("p.usd", "5 ! 1 1000000000 @");
        let mut command = folder.command(&[engine, &["p.usd", "--max-memory", "64G"]].concat());
        limit_address_space(&mut command, 1 << 30);
        finish(command, b"").exits(3).prints("5\n").says("memory limit");
    }
}

#[test]
fn the_time_limit_ends_loops_and_waits() {
    let waiting = [
        ("usm", "?"),
        ("karma", "?"),
        ("slip", "READ"),
        ("soulmate", ":"),
        ("blarb", "\"lib.blarb\" @ 0 readchar"),
    ];
    let sleeping = ("blarb", "\"@sys/lib\" @ 32 0$brki\n600 8 0$store8\n0 0 0 0 0 8 35 %");
    for (language, code) in SPINNING.into_iter().chain(waiting).chain([sleeping]) {
        for engine in ENGINES {
            let folder = Folder::new();
            let mut child = folder
                .command(&[engine, &["--lang", language, "-e", code, "--timeout", "60ms"]].concat())
                .spawn()
                .unwrap();
            let _open_input = child.stdin.take();
            crate::harness::Ran::from(child.wait_with_output().unwrap()).exits(3).says("--timeout");
        }
    }
}

#[test]
fn the_time_limit_ends_long_steps() {
    let timeout = ["--timeout", "5ms", "--lang"];
    Folder::new()
        .run(&[&timeout[..], &["usm", "-e", "1 250000000 @"]].concat(), "")
        .exits(3)
        .says("--timeout");
    let pumping = "\"@sys/lib\" @\n#again 1000000000 0$brki\n1 0$brki\n2 ^ again";
    Folder::new().run(&[&timeout[..], &["blarb", "-e", pumping]].concat(), "").exits(3).says("--timeout");
}

fn doubling(first: &str, times: usize) -> String {
    let sections: String =
        (1..=times).map(|level| format!("s{level} {{ $s{0} $s{0} }}\n", level - 1)).collect();
    format!("s0 {{ {first} }}\n{sections}main {{ $s{times} }}")
}

#[test]
fn assembly_is_measured_before_it_is_built() {
    inline("soulmate", &doubling(":", 70), &[], "").exits(2).says("assembled size limit");
    inline("soulmate", &doubling("", 70), &[], "").exits(2).says("assembled size limit");
    let nested = |depth: usize| {
        format!("twice x {{ $x $x }} main {{ {}:{} }}", "$twice {".repeat(depth), "}".repeat(depth))
    };
    inline("soulmate", &nested(70), &[], "").exits(2).says("assembled size limit");
    inline("soulmate", &nested(3), &[], b"\x80").exits(0).prints(b"\xff\x80");
    let chain = |depth: usize| {
        doubling(":&", depth)
            .lines()
            .map(|line| line.replacen(" $s", " s", usize::from(line.starts_with('s'))))
            .collect::<String>()
    };
    inline("soulmate", &chain(999), &[], "").exits(0).prints(b"\x80");
    inline("soulmate", &chain(1000), &[], "").exits(2).says("pasting depth limit");
}

#[test]
fn a_source_has_a_size_limit() {
    Folder::with("p.usd", vec![b' '; (64 << 20) + 1]).run(&["p.usd"], "").exits(2).says("64 MiB");
}

#[test]
fn huge_programs_run() {
    let brackets = format!("::&&{}:&{}", ":[".repeat(500_000), ":]".repeat(500_000));
    Folder::with("p.sm", brackets).run_all(&["p.sm"], "").exits(0).prints([0]);
    Folder::with("p.usd", format!("? {}!", "3 * 1 + ".repeat(250_000))).run_all(&["p.usd"], "-1").exits(0);
}
