//! Whole programs against their twins in C, with what the compiler took for each.

use crate::measure::{Bench, ESOJIT, ROOT, milliseconds};
use crate::workloads::Input::{self, Random, Text};
use crate::workloads::twin;

const RUNS: usize = 5;
const SLOW_RUNS: usize = 2;
/// The interpreter would take minutes over a whole program.
const STEPS: &str = "--max-steps=500M";

/// Each program, its twin and its input.
const PROGRAMS: [(&str, &str, Input); 14] = [
    ("blarb-calculator.blarb", "blarb-calculator", Text("")),
    ("blarb-lzw.blarb", "blarb-lzw", Random(15_000_000, "eeetta o ")),
    ("blarb-matrix.blarb", "blarb-matrix", Text("")),
    ("blarb-queens.blarb", "blarb-queens", Text("")),
    ("blarb-quicksort.blarb", "blarb-quicksort", Text("")),
    (
        "blarb-sha256.blarb",
        "blarb-sha256",
        Random(30_000_000, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLM .,0123456789"),
    ),
    ("blarb-tape-powers.blarb", "blarb-tape-powers", Text("")),
    ("karma-tape-powers.karma", "blarb-tape-powers", Text("")),
    ("slip-tape-powers.slip", "slip-tape-powers", Text("")),
    ("soulmate-tape-powers.sm", "soulmate-tape-powers", Text("")),
    ("blarb-tape-compiled.blarb", "blarb-tape-compiled", Text("")),
    ("karma-tape-compiled.karma", "blarb-tape-compiled", Text("")),
    ("slip-tape-compiled.slip", "slip-tape-compiled", Text("")),
    ("soulmate-tape-compiled.sm", "soulmate-tape-compiled", Text("")),
];

pub fn run(bench: &Bench) {
    println!(
        "\n| Program | JIT | C | JIT / C | Outside native code | Compiling | Code | On one core | Interpreter / base tier |\n|---|--:|--:|--:|--:|--:|--:|--:|--:|"
    );
    for (file, twin_name, input) in
        PROGRAMS.iter().filter(|(file, ..)| bench.wants(&format!("program {file}")))
    {
        input.write(bench, 1);
        let (program, twin) =
            (format!("{ROOT}/benches/programs/{file}"), twin(bench, &format!("programs/{twin_name}")));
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
