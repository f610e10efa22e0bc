//! The debugger's moves on long runs.

use crate::measure::{Bench, ESOJIT, ROOT, milliseconds};
use crate::translate;

const STEPS: &str = "1G";
const RUNS: usize = 7;
const BACKS: usize = 200;

/// Each program, its input, and a breakpoint that only its start meets.
const PROGRAMS: [(&str, &str, &str); 6] = [
    ("usm-search.usd", "1\n", "break if 1"),
    ("karma-tape-powers.karma", "", "break if 1"),
    ("slip-tape-powers.slip", "", "break if 1"),
    ("soulmate-tape-powers.sm", "", "break main"),
    ("blarb-calculator.blarb", "", "break if 1"),
    ("blarb-quicksort.blarb", "", "break if 1"),
];

pub fn run(bench: &Bench) {
    println!(
        "\n| Debugging | `--interp` | `continue` | `back` | `reverse` | Peak memory |\n|---|--:|--:|--:|--:|--:|"
    );
    for (file, input, breakpoint) in
        PROGRAMS.into_iter().filter(|(file, ..)| bench.wants(&format!("debugger {file}")))
    {
        bench.write("input", input);
        let kernel = format!("{ROOT}/benches/workloads/{file}");
        let program = if std::fs::exists(&kernel).unwrap() {
            kernel
        } else {
            translate::program(bench, file)[0].clone()
        };
        let moves = [
            ("continue", String::new()),
            ("back", "back 4999999\n".repeat(BACKS)),
            ("reverse", "reverse".to_owned()),
        ];
        let scripts = moves.map(|(name, then)| bench.write(name, format!("{breakpoint}\ncontinue\n{then}")));
        let [forward, back, reverse] =
            scripts.each_ref().map(|script| [ESOJIT, "--max-steps", STEPS, "--commands", script, &program]);
        let [plain] = bench.best_of(1, [&[ESOJIT, "--max-steps", STEPS, "--interp", &program]]);
        let [forward, back, reverse] = bench.best_of(RUNS, [&forward, &back, &reverse]);
        let times = [
            plain.time,
            forward.time,
            (back.time - forward.time) / BACKS as f64,
            reverse.time - forward.time,
        ];
        let name = file.split('.').next().unwrap();
        println!("| {name} | {} | {} MB |", times.map(milliseconds).join(" | "), back.peak_megabytes);
    }
}
