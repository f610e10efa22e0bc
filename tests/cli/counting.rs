//! Closed loops and shortcuts count their steps. No engine could take these one by one.

use crate::harness::{Folder, Ran};

/// 9^8, which is what `99*\*\*` pushes.
const ROUNDS: u64 = 43_046_721;
/// Counts that down, and in each round again. Then it prints 0.
const NEST: &str = "99*\\*\\*,;\n99*\\*\\*,#10-+\\!@'<\n10-+\\!@'<";
const INNER_ROUND: u64 = 8;
const OUTER_ROUND: u64 = 17 + INNER_ROUND * ROUNDS;
const ALL_STEPS: u64 = 8 + OUTER_ROUND * ROUNDS + 1;

fn limited(program: &str, steps: u64) -> Ran {
    let flags = ["--dialect", "wide", "--max-steps", &steps.to_string(), "--dump-state", "-", "p.karma"];
    Folder::with("p.karma", program).run(&flags, "")
}

fn debug(program: &str, commands: &str) -> Ran {
    let flags = ["--dialect", "wide", "--debug", "--commands", "script", "p.karma"];
    Folder::with("p.karma", program).and("script", commands).run(&flags, "")
}

/// The step at which the nest has this many outer and inner rounds behind it, and is about to start another.
fn step_after(outer: u64, inner: u64) -> u64 {
    8 + OUTER_ROUND * outer + 8 + INNER_ROUND * inner
}

#[test]
fn a_step_limit_falls_exactly_in_a_closed_nest() {
    limited(NEST, ALL_STEPS).exits(0);
    limited(NEST, ALL_STEPS - 1).exits(3);
    let stack = format!("[{},{}]", ROUNDS - 30_000_000, ROUNDS - 1234);
    limited(NEST, step_after(30_000_000, 1234)).exits(3).says(&stack);
}

#[test]
fn steps_that_would_wrap_reach_the_limit() {
    // The inner loop starts from 0, and so has 2^64 rounds. It is first warmed up on 81.
    let program = "99*\\*\\*,;\n\\10-+!!99**,#10-+\\!@'<\n10-+\\!@'<";
    limited(program, u64::MAX).exits(3).says("step limit reached");
}

#[test]
fn the_debugger_goes_back_and_forth_in_a_closed_nest() {
    let step = step_after(20_000_000, 7);
    debug(NEST, &format!("continue\ngoto {step}\nback {INNER_ROUND}"))
        .says(&format!("after {ALL_STEPS} steps"))
        .says(&format!("[{} {}]", ROUNDS - 20_000_000, ROUNDS - 7))
        .says(&format!("[{} {}]", ROUNDS - 20_000_000, ROUNDS - 6));
}

#[test]
fn lines_that_are_leapt_over_resume_where_they_should() {
    // The second line calls the last from its second `,`, through 200 others, again and again.
    let program = format!("0,\n0@,,1+<\n{}'", ",'\n".repeat(200));
    let round: u64 = 3 + 200 + 1 + 200 + 3;
    let step = 2 + 100_000_000 * round + 3 + 2;
    let ran = debug(&program, &format!("goto {step}\nprint resume\nbacktrace"));
    ran.says("[100000000]")
        .says("resume: 1=2 2=4 3=1 4=1 5=? 6=?")
        .says("on line 3, entered from p.karma:2:4");
}
