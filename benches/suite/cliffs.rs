//! Programs made to hurt a JIT, each at two sizes. The default mode should take no more than 1.3
//! times the interpreter's time plus 20 ms, or 2 times on one core, and its costs
//! should grow no faster than the program.

use crate::measure::{Bench, ESOJIT, Measurement, milliseconds};

/// Gives a program's file name, source and input, for a size of 1 or 10.
type Maker = fn(usize) -> (&'static str, String, Vec<u8>);

const CLIFFS: [(&str, Maker); 10] = [
    ("straight line, run once", straight_line),
    ("huge loop body", huge_loop),
    ("huge branching loop body", huge_branching_loop),
    ("long sum with many exits", long_sum),
    ("many jump targets", many_targets),
    ("many resume states", many_resume_states),
    ("rewrites a new cell each round", roaming_rewrite),
    ("grows upward each round", upward_growth),
    ("deep recursion", deep_recursion),
    ("nested brackets", nested_brackets),
];

fn noise(length: usize) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(2);
    (0..length).map(|_| random.u8(1..)).collect()
}

fn straight_line(size: usize) -> (&'static str, String, Vec<u8>) {
    ("p.usd", format!("? {}!", "3 * 1 + ".repeat(25_000 * size)), b"1".into())
}

fn huge_loop(size: usize) -> (&'static str, String, Vec<u8>) {
    ("p.karma", format!("1,;\n{}?!!@<'", "3*7^\\}2{/+".repeat(5000 * size)), noise(300))
}

fn huge_branching_loop(size: usize) -> (&'static str, String, Vec<u8>) {
    ("p.karma", format!("1,;\n{}?!!@<'", "5*3+\\\\4&!@:\\4&!!@#".repeat(1000 * size)), noise(300))
}

fn long_sum(size: usize) -> (&'static str, String, Vec<u8>) {
    ("p.karma", format!("1,;\n{}?!!@<'", "3*?+".repeat(500 * size)), noise(1_000_000 * size))
}

/// Each target scrambles the counter, and goes to the target that the next input names.
fn many_targets(size: usize) -> (&'static str, String, Vec<u8>) {
    let (targets, mut random) = (1000 * size, fastrand::Rng::with_seed(3));
    let input: String = (0..2_000_000).map(|_| format!("{} ", 3 + 6 * random.usize(..targets))).collect();
    let cases: String = (0..targets).map(|target| format!("{target} + 3 * ? >\n")).collect();
    ("p.usd", format!("1 ? >\n{cases}!"), format!("{input}{}", 3 + 6 * targets).into())
}

/// A chain of coroutines, each with its own number of places to resume at.
fn many_resume_states(size: usize) -> (&'static str, String, Vec<u8>) {
    let line = |level: usize| format!("{}<\n", "3*1+\\2&!@.'".repeat(size * (20 + 3 * level)));
    ("p.karma", format!("1,;\n?\\!@'+.<\n{}1+'<\n", (0..12).map(line).collect::<String>()), noise(3_000_000))
}

/// A counted SLIP loop, whose body finds the counter on top.
fn slip_loop(rounds: usize, body: &str) -> String {
    let back = body.matches(',').count() + 10;
    format!("PUSH -{rounds},NOP,{body}PUSH 1,ADD,PUSH 6,SWAP,INT,SWAP,POP,PUSH -{back},PUSH 0,INT,NOP,")
        .replace(',', "\n")
}

/// The input chooses a cell in a run of them, and whether it becomes NOP or SWAP.
fn roaming_rewrite(size: usize) -> (&'static str, String, Vec<u8>) {
    let (rounds, cells) = (100_000 * size, 100);
    let input = noise(rounds)
        .into_iter()
        .zip(0..)
        .flat_map(|(byte, round)| [1 + (round % cells) as u8, (byte & 1) * 8])
        .collect();
    (
        "p.slip",
        slip_loop(rounds, &format!("PUSH 0,PUSH 0,READ,READ,INT,{}POP,POP,", "NOP,".repeat(cells))),
        input,
    )
}

/// Each round writes one cell further above the start, and runs down from there.
fn upward_growth(size: usize) -> (&'static str, String, Vec<u8>) {
    // The round's number is kept in the buffer, as each round starts from the top.
    let count = format!("READ,PUSH 1,ADD,PRINT,PUSH -{},ADD,PUSH 9,SWAP,INT,", 1500 * size);
    (
        "p.slip",
        format!("{count}POP,POP,READ,PRINT,PUSH -17,SUB,PUSH 0,INT,NOP").replace(',', "\n"),
        Vec::new(),
    )
}

fn deep_recursion(size: usize) -> (&'static str, String, Vec<u8>) {
    let sum = "#sum\n2 ? deeper\n2 0 ~ 1 ^\n#deeper\n2 0$copy\n1 0$subi\n0$sum\n3 0$copy\n0$addi\n2 1 ~ 3 0 ~ 3 ^ 1 $";
    (
        "p.blarb",
        format!("\"@sys/lib\" @\n{} 0$sum\n0$printnumber\n0 0$exit\n{sum}", 500_000 * size),
        Vec::new(),
    )
}

fn nested_brackets(size: usize) -> (&'static str, String, Vec<u8>) {
    ("p.sm", format!("{}:&{}", ":[".repeat(50_000 * size), ":]".repeat(50_000 * size)), vec![0xff])
}

/// Gives the cliffs that pass their bound.
pub fn run(bench: &Bench) -> Vec<String> {
    println!(
        "\n| Cliff | Size | Interpreter | Default | Allowed | On one core | Allowed | Compiling | Peak memory | Eager |\n|---|--:|--:|--:|--:|--:|--:|--:|--:|--:|"
    );
    let mut fallen = Vec::new();
    for (name, make) in CLIFFS.into_iter().filter(|(name, _)| bench.wants(&format!("cliff {name}"))) {
        for size in [1, 10] {
            let program = {
                let (file, source, input) = make(size);
                bench.write("input", input);
                bench.write(file, source)
            };
            let commands: [&[&str]; 3] = [
                &[ESOJIT, "--interp", &program],
                &[ESOJIT, "--stats", &program],
                &["taskset", "-c", "0", ESOJIT, &program],
            ];
            // A machine's bad moment is no cliff.
            let times =
                Some(bench.best_of(3, commands)).filter(holds).unwrap_or_else(|| bench.best_of(12, commands));
            if !holds(&times) {
                fallen.push(format!("{name}, at size {size},"));
            }
            let ([interpreted, default, alone], [eager]) =
                (times, bench.best_of(1, [&[ESOJIT, "--eager", &program]]));
            assert!(
                [&default, &alone, &eager].iter().all(|run| run.output_digest == interpreted.output_digest),
                "{name}"
            );
            let [slow, usual, alone, eager] =
                [interpreted.time, default.time, alone.time, eager.time].map(milliseconds);
            let [allowed, allowed_alone] = allowances(&interpreted).map(milliseconds);
            let (compiling, peak) = (default.stat("compile time"), default.peak_megabytes);
            println!(
                "| {name} | {size} | {slow} | {usual} | {allowed} | {alone} | {allowed_alone} | {compiling} | {peak} MB | {eager} |"
            );
        }
    }
    fallen
}

/// With two cores, and with one, where the program has to wait for the optimiser.
fn allowances(interpreted: &Measurement) -> [f64; 2] {
    [1.3, 2.0].map(|factor| factor * interpreted.time + 0.02)
}

fn holds([interpreted, others @ ..]: &[Measurement; 3]) -> bool {
    others.iter().zip(allowances(interpreted)).all(|(run, allowed)| run.time <= allowed)
}
