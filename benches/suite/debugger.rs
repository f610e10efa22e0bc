//! The debugger's moves on long runs.

use crate::measure::{Bench, ESOJIT, ROOT, Range, milliseconds};
use crate::{programs, translate};

const STEPS: &str = "1G";
const RUNS: usize = 7;
const BACKS: usize = 50;

/// Each program, its input, and a breakpoint that only its start meets.
const PROGRAMS: [(&str, &str, &str); 6] = [
    ("usm-search.usd", "1\n", "break if 1"),
    ("karma-tape-powers.karma", "", "break if 1"),
    ("slip-tape-powers.slip", "", "break if 1"),
    ("soulmate-tape-powers.sm", "", "break main"),
    ("blarb-calculator.blarb", "", "break if 1"),
    ("blarb-quicksort.blarb", "", "break if 1"),
];

/// None of them ever stops a run, so they are tried all the way. The first is on lines all over the program.
const INSTRUMENTS: [&str; 3] =
    ["if top == -77", "watch top if top == -77", "watch stack[0] if len(stack) < 0"];
const INSTRUMENTED_LINES: usize = 200;

fn path_of(bench: &Bench, file: &str) -> String {
    let kernel = format!("{ROOT}/benches/workloads/{file}");
    if std::fs::exists(&kernel).unwrap() { kernel } else { translate::program(bench, file)[0].clone() }
}

fn spread(range: Range) -> String {
    format!("{:.2} to {:.2} s", range.best.time, range.worst.time)
}

/// Conditions, watches and the profile, three times each.
pub fn run_instrumented(bench: &Bench) {
    println!(
        "\n| Instrumented | `--interp` | Conditions | `watch top` | `watch stack[0]` | `--profile` |\n|---|--:|--:|--:|--:|--:|"
    );
    for (file, input, _) in
        PROGRAMS.into_iter().filter(|(file, ..)| bench.wants(&format!("instrumented {file}")))
    {
        bench.write("input", input);
        let program = path_of(bench, file);
        let lines = std::fs::read_to_string(&program).unwrap().lines().count();
        let chosen = (1..=lines).step_by(lines.div_ceil(INSTRUMENTED_LINES));
        let conditions: String = chosen.map(|line| format!("break {line} {}\n", INSTRUMENTS[0])).collect();
        let scripts =
            [("conditions", conditions.as_str()), ("top", INSTRUMENTS[1]), ("bottom", INSTRUMENTS[2])]
                .map(|(name, script)| bench.write(name, format!("{script}\ncontinue")));
        let debugged =
            scripts.each_ref().map(|script| [ESOJIT, "--max-steps", STEPS, "--commands", script, &program]);
        let [plain, profiled] =
            ["--interp", "--profile"].map(|flag| [ESOJIT, "--max-steps", STEPS, flag, &program]);
        let times =
            bench.range_of(3, [&plain, &debugged[0], &debugged[1], &debugged[2], &profiled]).map(spread);
        println!("| {} | {} |", file.split('.').next().unwrap(), times.join(" | "));
    }
}

/// What it costs the whole programs to count their steps.
pub fn run_counted(bench: &Bench) {
    println!("\n| Counting steps | Plain | `--max-steps` | `--debug` |\n|---|--:|--:|--:|");
    for (file, input) in
        programs::PROGRAMS.iter().filter(|(file, ..)| bench.wants(&format!("counted {file}")))
    {
        input.write(bench, 1);
        let (program, script) = (path_of(bench, file), bench.write("script", "continue"));
        let times = bench.range_of(
            5,
            [
                &[ESOJIT, &program],
                &[ESOJIT, "--max-steps=1e18", &program],
                &[ESOJIT, "--commands", &script, &program],
            ],
        );
        println!("| {} | {} |", file.split('.').next().unwrap(), times.map(spread).join(" | "));
    }
}

pub fn run(bench: &Bench) {
    println!(
        "\n| Debugging | `--interp` | `continue` | `back` | `reverse` | Peak memory |\n|---|--:|--:|--:|--:|--:|"
    );
    for (file, input, breakpoint) in
        PROGRAMS.into_iter().filter(|(file, ..)| bench.wants(&format!("debugger {file}")))
    {
        bench.write("input", input);
        let program = path_of(bench, file);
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
