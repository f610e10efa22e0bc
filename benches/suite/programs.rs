//! Whole programs against their twins in C, with what the compiler took for each.

use crate::measure::{Bench, ESOJIT, milliseconds};
use crate::translate;
use crate::workloads::Input::{self, Random, Text};

const RUNS: usize = 5;
const SLOW_RUNS: usize = 2;
/// The interpreter would take minutes over a whole program.
const STEPS: &str = "--max-steps=500M";

/// Each program and its input.
pub const PROGRAMS: [(&str, Input); 14] = [
    ("blarb-calculator.blarb", Text("")),
    ("blarb-lzw.blarb", Random(15_000_000, "eeetta o ")),
    ("blarb-matrix.blarb", Text("")),
    ("blarb-queens.blarb", Text("")),
    ("blarb-quicksort.blarb", Text("")),
    ("blarb-sha256.blarb", Random(30_000_000, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLM .,0123456789")),
    ("blarb-tape-powers.blarb", Text("")),
    ("karma-tape-powers.karma", Text("")),
    ("slip-tape-powers.slip", Text("")),
    ("soulmate-tape-powers.sm", Text("")),
    ("blarb-tape-compiled.blarb", Text("")),
    ("karma-tape-compiled.karma", Text("")),
    ("slip-tape-compiled.slip", Text("")),
    ("soulmate-tape-compiled.sm", Text("")),
];

/// Sets each program up in turn, and hands over its name and its arguments.
pub fn each(bench: &Bench, mut visit: impl FnMut(&str, &[&str])) {
    for (file, input) in PROGRAMS.iter().filter(|(file, ..)| bench.wants(&format!("program {file}"))) {
        input.write(bench, 1);
        let [program, _] = translate::program(bench, file);
        visit(file.split('.').next().unwrap(), &[&program]);
    }
}

pub fn run(bench: &Bench) {
    println!(
        "\n| Program | JIT | C | JIT / C | Outside native code | Compiling | Code | On one core | Interpreter / base tier |\n|---|--:|--:|--:|--:|--:|--:|--:|--:|"
    );
    for (file, input) in PROGRAMS.iter().filter(|(file, ..)| bench.wants(&format!("program {file}"))) {
        input.write(bench, 1);
        let [program, twin] = translate::program(bench, file);
        let twin = bench.twin(&twin);
        let [ours, theirs] =
            bench.best_of(RUNS, [&[ESOJIT, "--stats", &program], &[twin.as_deref().unwrap_or("true")]]);
        let [alone] = bench.best_of(SLOW_RUNS, [&["taskset", "-c", "0", ESOJIT, &program]]);
        let [interpreted, based] = bench.best_of(
            SLOW_RUNS,
            [&[ESOJIT, "--interp", STEPS, &program], &[ESOJIT, "--tier=base", STEPS, &program]],
        );
        assert!(
            alone.output_digest == ours.output_digest && based.output_digest == interpreted.output_digest,
            "{file}"
        );
        let (alone, gain) = (milliseconds(alone.time), interpreted.time / based.time);
        let (c, ratio) = ours.against(twin.map(|_| &theirs), file);
        let outside = ours.stat("time outside it").split(" (").next().unwrap();
        let kilobytes = ours.stat("code size").trim_end_matches(" bytes").parse::<u64>().unwrap() / 1000;
        let (name, jit, compiling) =
            (file.split('.').next().unwrap(), milliseconds(ours.time), ours.stat("compile time"));
        println!(
            "| {name} | {jit} | {c} | {ratio} | {outside} | {compiling} | {kilobytes} kB | {alone} | {gain:.1} |"
        );
    }
}
