//! Which tier runs what. These need no Cranelift, so every build runs them.

use crate::harness::{Folder, Ran};

const BYTES: u32 = 2_000_000;

/// Folds its input into one byte, from 1 and up to a zero.
const FOLD: &str = "1,;\n3*?\\}+{!!@<'";

fn input() -> Vec<u8> {
    (0..BYTES).map(|index| (index * 7 % 251 + 1) as u8).collect()
}

fn run(source: &str, flags: &[&str]) -> Ran {
    Folder::with("p.karma", source).run(&[&["p.karma", "--stats"], flags].concat(), input())
}

fn fold_on(flags: &[&str]) -> Ran {
    let sum = input().into_iter().chain([0]).fold(1u8, |sum, byte| sum.wrapping_mul(3).wrapping_add(byte));
    let ran = run(FOLD, flags);
    ran.exits(0).prints(sum.to_string());
    ran
}

#[test]
fn the_base_tier_takes_over_warm_code() {
    let ran = fold_on(&["--tier", "base"]);
    assert_eq!(ran.count("regions compiled"), 0);
    assert!(ran.count("steps in the interpreter") < 10_000, "{}", ran.stderr);
    assert!(ran.count("steps in the base tier") > u64::from(BYTES) * 8, "{}", ran.stderr);
}

#[test]
fn the_base_tier_can_be_held_against_the_interpreter() {
    fold_on(&["--tier", "base", "--compare"]).says("The engines agree");
}

#[test]
fn hot_code_is_optimised_with_either_back_end() {
    for tier in ["portable", "native"] {
        let ran = fold_on(&["--tier", tier, "--schedule", "0"]);
        assert!(ran.count("regions compiled") > 0, "{}", ran.stderr);
        assert!(ran.count("steps in the base tier") < u64::from(BYTES), "{}", ran.stderr);
    }
}

#[test]
fn the_shares_of_the_tiers_come_to_the_whole_run() {
    let ran = fold_on(&["--schedule", "0"]);
    let share = |name| ran.stat(name).split(['(', '%']).nth(1).unwrap().parse::<f64>().unwrap();
    let shares = [
        "time in native code",
        "time in the base tier",
        "time in the interpreter",
        "time waiting to compile",
    ];
    assert!((shares.map(share).iter().sum::<f64>() - 100.0).abs() < 0.5, "{}", ran.stderr);
}

#[test]
fn blocks_that_are_slower_than_the_interpreter_are_passed_by() {
    let branches = r"5*3+\\4&!@:\\4&!!@#".repeat(5000);
    let ran = run(&format!("1,;\n{branches}?!!@<'"), &["--tier", "base", "--max-steps", "20M"]);
    assert!(ran.count("steps in the base tier") < 1_000_000, "{}", ran.stderr);
    assert!(ran.count("steps in the interpreter") > 19_000_000, "{}", ran.stderr);
}

#[test]
fn a_region_that_is_compiled_again_still_knows_what_is_being_called() {
    // Lines 4 and 5 are loops, which are called by a number in the deque. The second is first needed late.
    let source = r"0,
0,#1+\!!@<.
0[1+\!!@<'1+0}0}0,#
#00={0=[}]&!@,\@'#{#{#\!\@'#{{{{#?39*1+9*3++0}1}0,#}}}}0}0}0<
#01={0=[}]&!@,\@'#{#{#\!\@'#{1+}39*1+9*3++0}1}0<";
    let flags = ["p.karma", "--schedule", "0", "--max-steps", "50M", "--emit", "ir", "--log-passes"];
    let ran = Folder::with("p.karma", source).run(&flags, [[1; 300_000], [2; 300_000]].concat());
    ran.says("region 3, in place of region 2");
    let entries = ran.text().split("\nentry ").skip(1).filter_map(|rest| rest.split("\nheader ").next());
    let guesses: Vec<_> = entries.map(|entry| entry.matches(" == ").count()).collect();
    assert!(matches!(guesses[..], [_, first, second] if first >= 3 && second == first), "{guesses:?}");
}
