//! Other people's programs against their twins in C, and Blarb's against Tritium on the originals.

use crate::measure::{Bench, ESOJIT, milliseconds};
use crate::translate::translator;
use std::process::{Command, Stdio};

const RUNS: usize = 5;

/// Builds the Brainfuck compiler that comes with the programs.
fn tritium(folder: &str) -> Option<String> {
    let home = format!("{folder}/source/brainfuck/tritium");
    let made = Command::new("make").args(["-C", &home]).stdout(Stdio::null()).stderr(Stdio::null()).status();
    made.ok()?.success().then(|| format!("{home}/bfi.out"))
}

/// `clones` is the folder that holds the three repositories.
pub fn run(bench: &Bench, clones: &str) {
    let folder = bench.path("public");
    translator("public", [clones, &folder]);
    let index: Vec<serde_json::Value> =
        serde_json::from_slice(&std::fs::read(format!("{folder}/index.json")).unwrap()).unwrap();
    let (tritium, cores) = (tritium(&folder), std::thread::available_parallelism().unwrap());
    println!(
        "| Public program | Best | Worst | C | Worst / C | Compiling | On one core | Tritium |\n|---|--:|--:|--:|--:|--:|--:|--:|"
    );
    for entry in &index {
        let [name, file, source] = ["name", "program", "source"].map(|key| entry[key].as_str().unwrap());
        if !bench.wants(&format!("public {name}")) {
            continue;
        }
        bench.write("input", std::fs::read(format!("{folder}/{name}.in")).unwrap());
        let (program, twin) = (format!("{folder}/{file}"), bench.twin(&format!("{folder}/{name}.c")));
        let [ours, theirs] =
            bench.range_of(RUNS, [&[ESOJIT, "--stats", &program], &[twin.as_deref().unwrap_or("true")]]);
        let [alone] = bench.best_of(1, [&["taskset", "-c", "0", ESOJIT, &program]]);
        let original = tritium.as_ref().filter(|_| file.ends_with(".blarb") && source.ends_with(".b"));
        let original = original.map_or(String::new(), |tritium| {
            let [run] = bench.best_of(RUNS, [&[tritium, "-b8", "-z", source]]);
            assert!(run.output_digest == alone.output_digest, "Tritium differs on {name}");
            milliseconds(run.time)
        });
        let (c, ratio) = ours.worst.against(twin.map(|_| &theirs.best), name);
        let [best, worst, alone] = [ours.best.time, ours.worst.time, alone.time].map(milliseconds);
        let compiling = ours.best.stat("compile time");
        println!("| {name} | {best} | {worst} | {c} | {ratio} | {compiling} | {alone} | {original} |");
    }
    println!("\nThat was on {cores} cores.\n");
}
