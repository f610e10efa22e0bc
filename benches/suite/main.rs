//! Times whole `esojit` processes, and prints the tables of docs/performance.md.
//!
//! `cargo bench` runs everything, and `cargo bench -- WORD` the rows whose names have that word. It fails
//! if a cliff or the language server passes its bound. `--public FOLDER` adds other people's programs.

#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../../src/testing/circuit.rs"]
mod circuit;
mod circuits;
mod cliffs;
mod debugger;
mod editor;
#[allow(unsafe_code)]
mod measure;
mod passes;
mod programs;
mod public;
mod translate;
mod workloads;

use clap::Parser;
use measure::{Bench, ESOJIT, ROOT, milliseconds};
use std::process::ExitCode;

const HELLOS: [&str; 5] =
    ["usm/answer.usd", "karma/hello.karma", "slip/hello.slip", "soulmate/hello.sm", "blarb/hello.blarb"];
const START_UP_RUNS: usize = 200;

#[derive(Parser)]
struct Arguments {
    /// Run only the rows whose names have this word
    #[arg(default_value = "")]
    word: String,
    /// A folder with git clones of rdebath/Brainfuck, shinh/elvm and shinh/8cc
    #[arg(long, value_name = "FOLDER")]
    public: Option<String>,
    /// Print only what each pass gains
    #[arg(long)]
    passes: bool,
    /// Cargo passes this
    #[arg(long = "bench", hide = true)]
    _is_bench: bool,
}

fn start_up(bench: &Bench) {
    println!("\n| Start-up | esojit | `cat` | Ratio |\n|---|--:|--:|--:|");
    bench.write("input", b"");
    for name in HELLOS.into_iter().filter(|name| bench.wants(&format!("start-up {name}"))) {
        let path = format!("{ROOT}/examples/{name}");
        let [ours, cat] = bench.best_of(START_UP_RUNS, [&[ESOJIT, &path], &["cat", &path]]);
        println!(
            "| `{name}` | {} | {} | {:.2} |",
            milliseconds(ours.time),
            milliseconds(cat.time),
            ours.time / cat.time
        );
    }
}

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let bench = Bench::new(arguments.word);
    if arguments.passes {
        passes::run(&bench);
        return ExitCode::SUCCESS;
    }
    arguments.public.iter().for_each(|clones| public::run(&bench, clones));
    workloads::run(&bench);
    programs::run(&bench);
    start_up(&bench);
    debugger::run_counted(&bench);
    debugger::run(&bench);
    debugger::run_instrumented(&bench);
    let fallen = [editor::run(&bench), cliffs::run(&bench)].concat();
    fallen.iter().for_each(|cliff| eprintln!("error: {cliff} takes longer than it is allowed"));
    if fallen.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
