//! What each pass gains: every kernel and whole program, run once with each pass switched off.

use crate::measure::{Bench, ESOJIT};
use crate::{programs, workloads};
use std::process::Command;

/// The least change that counts.
const NOTICEABLE: f64 = 1.05;
/// A run is stopped after this much processor time.
const MOST_SECONDS: u32 = 3;

/// The time without a pass, as a multiple of that with it.
struct Gain {
    workload: String,
    ratio: f64,
    was_stopped: bool,
}

/// The command lists them when it is given a wrong one.
fn names() -> Vec<String> {
    let refusal = Command::new(ESOJIT).arg("--disable-pass=?").output().unwrap().stderr;
    let refusal = String::from_utf8_lossy(&refusal);
    let (names, _) =
        refusal.split_once("[possible values: ").and_then(|(_, rest)| rest.split_once(']')).unwrap();
    names.split(',').map(|name| name.trim().to_owned()).collect()
}

fn print(pass: &str, mut gains: Vec<Gain>) {
    gains.sort_by(|one, other| one.ratio.total_cmp(&other.ratio));
    let faster = gains.iter().filter(|gain| gain.ratio >= NOTICEABLE).count();
    let slower = gains.iter().filter(|gain| gain.ratio * NOTICEABLE <= 1.0).count();
    let [most, least] = [gains.last(), gains.first()].map(|gain| {
        gain.map_or(String::new(), |Gain { workload, ratio, was_stopped }| match was_stopped {
            true => format!("over {ratio:.0}, {workload}"),
            false => format!("{ratio:.2}, {workload}"),
        })
    });
    println!("| `{pass}` | {} | {faster} | {slower} | {most} | {least} |", gains.len());
}

/// What a run says of its jobs and their code, which a schedule makes the same each time.
fn made(said: &str) -> Vec<&str> {
    said.lines()
        .filter(|line| ["  done", "code size", "steps in"].iter().any(|start| line.starts_with(start)))
        .collect()
}

pub fn run(bench: &Bench) {
    let (passes, limit) = (names(), format!("--cpu={MOST_SECONDS}"));
    let plain = [
        "taskset",
        "-c",
        "0",
        "prlimit",
        "--core=0",
        &limit,
        ESOJIT,
        "--schedule=0",
        "--stats",
        "--log-passes",
    ];
    let mut gains: Vec<Vec<Gain>> = passes.iter().map(|_| Vec::new()).collect();
    let mut measure = |workload: &str, arguments: &[&str]| {
        let without = passes.iter().map(|pass| [&plain[..], &["--disable-pass", pass], arguments].concat());
        let runs = bench.side_by_side(without.chain([[&plain, arguments].concat()]));
        let (_, usual) =
            runs[passes.len()].as_ref().unwrap_or_else(|| panic!("{workload} fails, or takes too long"));
        let is_usual =
            |run: &Option<(f64, String)>| run.as_ref().is_some_and(|(_, said)| made(said) == made(usual));
        let mut times: Vec<f64> =
            runs.iter().filter(|run| is_usual(run)).flatten().map(|&(time, _)| time).collect();
        times.sort_by(f64::total_cmp);
        for (gains, run) in gains.iter_mut().zip(&runs).filter(|(_, run)| !is_usual(run)) {
            let ratio = run.as_ref().map_or(MOST_SECONDS.into(), |&(time, _)| time) / times[times.len() / 2];
            gains.push(Gain { workload: workload.to_owned(), ratio, was_stopped: run.is_none() });
        }
    };
    workloads::each(bench, &mut measure);
    programs::each(bench, &mut measure);
    println!("| Pass | Changes | Faster | Slower | Greatest gain | Least gain |\n|---|--:|--:|--:|---|---|");
    passes.iter().zip(gains).for_each(|(pass, gains)| print(pass, gains));
}
