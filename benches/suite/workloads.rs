//! Each workload on both engines, against a twin in C that runs the same algorithm.

use crate::circuits;
use crate::measure::{Bench, ESOJIT, ROOT, milliseconds};
use std::io::{BufWriter, Write};

const TEXT: &str = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLM .,0123456789";
const RUNS: usize = 5;

pub enum Input {
    Text(&'static str),
    Random(usize, &'static str),
}

/// How the interpreter's run is cut short, where it would take too long. Its time is scaled back up.
enum Shrink {
    Not,
    /// To this fraction of the input.
    Input(usize),
    /// By replacing a number in the source, which takes the work down by this factor.
    Source(&'static str, &'static str, f64),
}

use Input::{Random, Text};

const WORKLOADS: &[(&str, &[&str], Input, Shrink)] = &[
    ("usm-search.usd", &[], Text("1\n"), Shrink::Not),
    ("usm-modpow.usd", &[], Text("2147483647\n29999999\n"), Shrink::Not),
    ("usm-squares.usd", &[], Text("10000001\n"), Shrink::Not),
    ("usm-horner.usd", &[], Text("30000000\n"), Shrink::Not),
    ("karma-loops.karma", &[], Text("\x08"), Shrink::Not),
    ("karma-crc8.karma", &[], Random(24_000_000, TEXT), Shrink::Input(10)),
    ("karma-rule110.karma", &[], Random(400_000, "01"), Shrink::Input(10)),
    ("karma-calls.karma", &[], Random(24_000_000, TEXT), Shrink::Input(10)),
    ("karma-dispatch.karma", &[], Random(20_000_000, TEXT), Shrink::Input(100)),
    ("karma-bubble.karma", &[], Random(14_000, TEXT), Shrink::Not),
    ("karma-mix.karma", &["--dialect", "wide"], Text("100000000\n"), Shrink::Not),
    ("karma-upper.karma", &[], Random(50_000_000, TEXT), Shrink::Input(10)),
    ("karma-reverse.karma", &[], Random(50_000_000, TEXT), Shrink::Input(10)),
    ("slip-fibonacci.slip", &[], Text(""), Shrink::Source("400000000", "10000000", 40.0)),
    ("slip-fletcher.slip", &[], Random(100_000_000, TEXT), Shrink::Input(10)),
    ("slip-rewrite.slip", &[], Random(40_000_000, "12"), Shrink::Input(10)),
    ("soulmate-crc32.sm", &[], Random(12_000_000, TEXT), Shrink::Input(4000)),
    ("soulmate-adler.sm", &[], Random(30_000_000, TEXT), Shrink::Input(10_000)),
    ("soulmate-flipcase.sm", &[], Random(30_000_000, TEXT), Shrink::Input(300)),
    ("soulmate-djb2.sm", &[], Random(50_000_000, TEXT), Shrink::Input(50_000)),
    ("soulmate-xorshift.sm", &[], Random(50_000_000, TEXT), Shrink::Input(20_000)),
    ("soulmate-rotate.sm", &[], Random(50_000_000, TEXT), Shrink::Input(10_000)),
    ("soulmate-counter.sm", &[], Random(50_000_000, TEXT), Shrink::Input(20_000)),
    ("soulmate-maximum.sm", &[], Random(50_000_000, TEXT), Shrink::Input(10_000)),
    ("blarb-sieve.blarb", &[], Text(""), Shrink::Not),
    ("blarb-recursion.blarb", &[], Text(""), Shrink::Source("40 fib", "33 fib", 29.03)),
    ("blarb-gates.blarb", &[], Text(""), Shrink::Source("150000000", "1500000", 100.0)),
    ("blarb-adder.blarb", &[], Text(""), Shrink::Source("1000000 1", "10000 1", 100.0)),
    ("blarb-collatz.blarb", &[], Text(""), Shrink::Not),
    ("blarb-histogram.blarb", &[], Random(50_000_000, TEXT), Shrink::Input(10)),
];

impl Input {
    pub fn write(&self, bench: &Bench, divisor: usize) {
        let mut file = BufWriter::new(std::fs::File::create(bench.path("input")).unwrap());
        let mut random = fastrand::Rng::with_seed(1);
        match self {
            Text(text) => file.write_all(text.as_bytes()),
            Random(length, letters) => (0..length / divisor)
                .try_for_each(|_| file.write_all(&[letters.as_bytes()[random.usize(..letters.len())]])),
        }
        .unwrap();
    }
}

fn source(file: &str) -> String {
    circuits::source(file)
        .unwrap_or_else(|| std::fs::read_to_string(format!("{ROOT}/benches/workloads/{file}")).unwrap())
}

/// Sets each kernel up in turn, and hands over its name and its arguments.
pub fn each(bench: &Bench, mut visit: impl FnMut(&str, &[&str])) {
    for (file, flags, input, _) in WORKLOADS.iter().filter(|workload| bench.wants(workload.0)) {
        input.write(bench, 1);
        visit(file.split('.').next().unwrap(), &[&[&*bench.write(file, source(file))], *flags].concat());
    }
}

pub fn run(bench: &Bench) {
    println!(
        "| Workload | Interpreter | JIT | C | Interpreter / JIT | JIT / C | Compiling | Peak memory |\n|---|--:|--:|--:|--:|--:|--:|--:|"
    );
    for (file, flags, input, shrink) in WORKLOADS.iter().filter(|workload| bench.wants(workload.0)) {
        let name = file.split('.').next().unwrap();
        let source = source(file);
        let (shrunk, divisor, scale) = match *shrink {
            Shrink::Not => (source.clone(), 1, 1.0),
            Shrink::Input(divisor) => (source.clone(), divisor, divisor as f64),
            Shrink::Source(from, to, scale) => (source.replacen(from, to, 1), 1, scale),
        };
        input.write(bench, divisor);
        let [interpreted] =
            bench.best_of(1, [&[&[ESOJIT, "--interp", &bench.write(file, shrunk)], *flags].concat()]);
        input.write(bench, 1);
        let (program, twin) =
            (bench.write(file, source), bench.twin(&format!("{ROOT}/benches/workloads/{name}.c")));
        let [ours, theirs] = bench.best_of(
            RUNS,
            [&[&[ESOJIT, "--stats", &program], *flags].concat(), &[twin.as_deref().unwrap_or("true")]],
        );
        let (c, ratio) = ours.against(twin.map(|_| &theirs), name);
        let (slow, mark) = (interpreted.time * scale, if scale > 1.0 { "*" } else { "" });
        let (jit, speed_up, compiling) =
            (milliseconds(ours.time), slow / ours.time, ours.stat("compile time"));
        println!(
            "| {name} | {slow:.1} s{mark} | {jit} | {c} | {speed_up:.0} | {ratio} | {compiling} | {} MB |",
            ours.peak_megabytes
        );
    }
}
