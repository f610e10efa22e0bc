//! What the compiler promises beside results: what stays native, and how much it may take.

use crate::harness::{Folder, Ran, finish, limit_address_space};

const LIBRARY: &str = "\"@sys/lib\" @\n";
const RETURN_ONE: &str = "2 1 ~ 3 0 ~ 3 ^ 1 $\n";

/// Runs with each region installed at once, so that the figures are the same every time.
fn scheduled(file: &str, source: &str, flags: &[&str], input: impl AsRef<[u8]>) -> Ran {
    Folder::with(file, source).run(&[&[file, "--stats", "--schedule", "0"], flags].concat(), input)
}

/// A Blarb loop that counts in register 4.
fn rounds(count: u32, body: &str) -> String {
    format!(
        "{LIBRARY}{count} 2 4 ~ 1 ^ 7\n#again\n{body}4 $ 1 0$subi\n2 4 ~\n1 ? 1 ^ again\n1 ^ 0$printnumber\n0 0$exit\n"
    )
}

/// The same, with a call that never happens.
fn with_a_rare_arm(arm: &str) -> String {
    rounds(100_000, "4 $ -1 0$iseqi\n1 ? 1 ^ rare\n1 ^\n#back\n") + &format!("#rare\n{arm}back\n")
}

/// Each of `levels` routines calls the one before it ten times.
fn nested_routines(levels: usize) -> String {
    let routine = |level: usize| {
        format!("#f{level}\n2 0$copy\n{}{RETURN_ONE}", format!("0$f{}\n", level - 1).repeat(10))
    };
    format!(
        "#f0\n2 0$copy\n3 0$multiplyi\n1 0$xori\n{RETURN_ONE}{}",
        (1..=levels).map(routine).collect::<String>()
    )
}

#[test]
fn compiling_takes_bounded_memory() {
    let programs = [
        ("p.blarb", with_a_rare_arm("0$f9\n") + &nested_routines(9), "7"),
        ("p.blarb", with_a_rare_arm(&format!("\"{}\" 0$printline\n", "x".repeat(20_000))), "7"),
    ];
    for (file, source, output) in programs {
        for engine in [&["--eager"][..], &["--schedule", "0"]] {
            let folder = Folder::with(file, &source);
            let mut command = folder.command(&[engine, &[file]].concat());
            limit_address_space(&mut command, 600 << 20);
            finish(command, b"").exits(0).prints(output);
        }
    }
    let folder = Folder::with("p.usd", "0 ? 1 / 1 @ * 4 * 12 + > 64 @ 12 > 63 @ 16 >");
    let mut command = folder.command(&["p.usd", "--eager", "--max-memory", "1M"]);
    limit_address_space(&mut command, 600 << 20);
    finish(command, b"1\n").exits(3).says("--max-memory");
}

#[test]
fn the_time_limit_ends_a_compilation() {
    let folder = Folder::with(
        "p.blarb",
        format!("{LIBRARY}0 0$readchar\n#again\n0$f12\nagain\n{}", nested_routines(12)),
    );
    let ran = folder.run(&["p.blarb", "--eager", "--timeout", "50ms", "--log-passes"], "");
    ran.exits(3).says("--timeout");
}

#[test]
fn computed_counts_and_printing_stay_native() {
    let copies = scheduled("p.usd", "9 ? @ + + ? >", &[], "3 0 ".repeat(40_000) + "3 99");
    let printing = scheduled(
        "p.blarb",
        &rounds(40_000, "\"hello\" 0$printline\n1 2 3 2 4 $ 1 0$andi\n0$print\n3 ^\n"),
        &[],
        "",
    );
    for ran in [copies, printing] {
        assert!(ran.exits(0).count("returns to the interpreter") < 20, "{}", ran.stderr);
        assert!(ran.count("regions compiled") > 0);
    }
}

#[test]
fn a_large_routine_is_compiled_once() {
    let step = "3 0$multiplyi\n1 0$copy\n64 0$andi\n1 ? 2 1 0$print\n1 ^ 1 0$xori\n";
    let code_size = |calls: usize| {
        let source = rounds(3000, &"0$large\n".repeat(calls))
            + &format!("#large\n2 0$copy\n{}{RETURN_ONE}", step.repeat(25));
        let ran = scheduled("p.blarb", &source, &[], "");
        // Until its entry has been paid for, and not for each of the calls.
        assert!(ran.exits(0).count("returns to the interpreter") < 1000 * calls as u64, "{}", ran.stderr);
        ran.count("code size")
    };
    assert!(code_size(24) < 2 * code_size(3));
}

#[test]
fn regions_jump_to_one_another() {
    let source = format!("1,;\n{}?!!@<'", "3*?+".repeat(3000));
    let input = [vec![1; 3001 * 15_000], vec![0; 3001]].concat();
    let ran = scheduled("p.karma", &source, &[], input);
    assert!(
        ran.exits(0).count("regions compiled") > 2 && ran.count("regions replaced") < 3,
        "{}",
        ran.stderr
    );
    // The last thousands of rounds are native. Without links, each would have a return for each region.
    assert!(ran.count("steps in the interpreter") < 150_000_000, "{}", ran.stderr);
    assert!(ran.count("returns to the interpreter") < 500, "{}", ran.stderr);
}

#[test]
fn conditionals_are_merged_under_a_step_limit() {
    let folder = Folder::with("p.karma", "0,\n?1&@~\\;<");
    let flags = ["p.karma", "--max-steps", "1001", "--dump-state", "-"];
    folder.run_all(&flags, [1, 0, 0].repeat(100)).exits(3);
    folder.run(&[&flags[..], &["--eager", "--log-passes"]].concat(), "").says("merge: the arms are selects");
}

#[test]
fn a_loop_that_clears_what_it_tests_is_a_conditional() {
    // With -2, one bit that is tested may stay set.
    for (mask, is_conditional) in [(-4i64, true), (-2, false)] {
        let source = format!(
            "\"@sys/lib\" @\n0 0$readchar\n2 5 ~ 1 ^ 50 2 4 ~ 1 ^ again\n#again\n5 $ 4 $ 0$xori\n2 5 ~ 1 ^\n0$align\n\
             4 $ 1 0$subi\n2 4 ~\n1 ? 1 ^ again\n5 $ 0$printnumber\n0 0$exit\n#align\ntest\n\
             #round\n5 $ 3 0$addi\n{mask} 0$andi\n2 5 ~ 1 ^ test\n#test\n5 $ 3 0$andi\n1 ? 1 ^ round\n1 ^ 2 0 ~ 1 ^\n"
        );
        let align = |word: i64| {
            std::iter::successors(Some(word), |word| Some((word + 3) & mask))
                .find(|word| word & 3 == 0)
                .unwrap()
        };
        let expected = (1..=50).rev().fold(i64::from(b'a'), |word, round| align(word ^ round));
        let ran = Folder::with("p.blarb", source)
            .run(&["p.blarb", "--eager", "--disable-pass=merge", "--log-passes"], "a");
        ran.exits(0).prints(expected.to_string());
        assert_eq!(ran.stderr.contains("the loop runs at most once\n"), is_conditional, "{}", ran.stderr);
    }
}

#[test]
fn a_run_can_be_repeated_by_its_schedule() {
    let folder = Folder::with("p.blarb", rounds(3_000_000, "3 0$multiplyi\n4 $ 0$xori\n"));
    let run = |flags: &[&str]| folder.run(&[&["p.blarb", "--log-passes"], flags].concat(), "");
    let first = run(&[]);
    let schedule = first.stderr.rsplit("--schedule ").next().unwrap().trim();
    // A job that the run did not outlast leaves nothing in either log.
    assert_eq!(run(&["--schedule", schedule]), first);
}

#[test]
fn the_switches_are_checked_and_the_exits_counted() {
    let source = rounds(100_000, "3 0$multiplyi\n4 $ 0$xori\n");
    scheduled("p.blarb", &source, &["--disable-pass", "marge"], "").exits(2).says("merge");
    let ran = scheduled("p.blarb", &source, &["--disable-pass", "merge,loops"], "");
    assert!(ran.exits(0).stat("time in native code").ends_with("%)"));
    assert_eq!(ran.stat("returns by reason"), "new path: 1");
}

/// A Karma program that calls each of its lines by a number of two bytes, and prints how many have answered.
fn numbered_lines(count: usize) -> String {
    let byte = |n: usize| format!("{}9*{}+9*{}+", n / 81, n / 9 % 9, n % 9);
    let call = |n: usize| format!("{}}}{}}}0,#", byte(n >> 8), byte(n & 255));
    let line = |n: usize| format!("#0{}={{{}=[}}]&!@,\\@'#{{#{{#1+1'\n", byte(n & 255), byte(n >> 8));
    let (calls, lines): (String, String) = (0..count).map(|n| (call(n), line(n))).unzip();
    format!("0,;\n{calls}'\n{lines}")
}

#[test]
fn ten_times_as_many_numbered_lines_take_about_ten_times_the_effort() {
    let [few, many] = [250, 2500].map(|count| {
        let ran = scheduled("p.karma", &numbered_lines(count), &["--eager", "--log-passes"], "");
        ran.exits(0).prints((count % 256).to_string());
        let effort = |line: &str| line.split_once(", effort ")?.1.split(',').next()?.parse::<u64>().ok();
        ran.stderr.lines().filter_map(effort).sum::<u64>()
    });
    assert!(few > 0 && many < 13 * few, "{few}, {many}");
}
