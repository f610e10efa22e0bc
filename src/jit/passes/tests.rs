//! File tests with IR in and IR out. Each file in `tests/ir` is named for the one pass that is run on it.

use super::{copies, dead_code, jumps, loops, pack, polls, postpone, switches};
use crate::jit::expr::{Home, Name, Node, Space};
use crate::jit::ir::{self, Body, Statement};
use crate::jit::log::Log;
use crate::jit::oracle::Oracle;
use crate::jit::recovered::Recovered;
use esojit_runtime::Layout;
use esojit_runtime::memory::{LaneSpec, Width};
use std::path::Path;

fn run(pass: &str, body: &mut Body, log: &mut Log) {
    match pass {
        "circuits" => {
            _ = pack::pack(body, &pack::Settings { finds_circuits: true, check: &|_| Ok(()) }).unwrap()
        }
        "jumps" => _ = jumps::thread(body, log),
        "loops" => loops::close_all(body, &mut Recovered::default(), log, |_| true),
        "count-checks" => _ = loops::check_once(body, log),
        "switches" => _ = switches::gather(body, log),
        "copies" => _ = copies::widen(body),
        "polls" => polls::place(body, polls::Checks::FuelAndAlarm),
        "dead-code" => dead_code::sweep(body),
        "postpone" => postpone::last_rounds(body, log),
        _ => panic!("there is no pass called {pass}"),
    }
}

fn text_of(body: &Body) -> String {
    ir::print(body, &|pc| format!("@{}", pc.0))
}

/// The text without the arrivals, which placing polls uses up whether it places any or not.
fn code_of(body: &Body) -> Vec<String> {
    text_of(body)
        .lines()
        .filter(|line| !line.trim_start().starts_with("arrival"))
        .map(str::to_owned)
        .collect()
}

/// Runs a pass, and holds it to its input.
fn run_checked(pass: &str, body: &mut Body, log: &mut Log) -> Result<(), String> {
    let mut specs = [LaneSpec::stack("stack", Width::Word); 3];
    for node in body.graph.nodes_since(0) {
        match node {
            Node::Load(Space::Lane(lane, width), ..) => specs[lane.index()].width = width,
            Node::Variable(Name::Parameter(_, Home::Cell { lane, .. }), 1) => {
                specs[lane.index()].width = Width::Bit
            }
            _ => {}
        }
    }
    for statement in body.trees.iter().flat_map(|tree| &tree.blocks).flat_map(|block| &block.statements) {
        if let Statement::Store { space: Space::Lane(lane, width), .. } = *statement {
            specs[lane.index()].width = width;
        }
    }
    let mut oracle = Oracle::new(body, &specs, &Layout { registers: 8, ..Layout::default() }, 64);
    oracle.check(body)?;
    run(pass, body, log);
    oracle.check(body)
}

/// The IR after the pass, and the log.
fn outcome(name: &str, text: &str) -> String {
    // What follows a `_` tells apart the files for one pass.
    let (pass, case) = name.split_once('_').unwrap_or((name, ""));
    let [mut before, mut after] =
        [text; 2].map(|text| ir::parse(text).unwrap_or_else(|problem| panic!("{name}: {problem}")));
    assert_eq!(ir::verify(&before), Ok(()), "{name}, before the pass");
    let mut log = Log::new(true);
    run(pass, &mut after, &mut log);
    assert_eq!(ir::verify(&after), Ok(()), "{name}, after the pass");

    if case.starts_with("keeps") {
        assert_eq!(code_of(&before), code_of(&after), "{name} must be left alone");
    } else {
        assert_ne!(code_of(&before), code_of(&after), "{name} must be changed");
    }
    assert_eq!(run_checked(pass, &mut before, &mut Log::default()), Ok(()), "{name}");
    let notes = log.notes.iter().map(|note| format!("; @{}: {}\n", note.pc.0, note.text));
    text_of(&after) + &notes.collect::<String>()
}

#[test]
fn each_pass_makes_of_its_ir_what_the_snapshot_shows() {
    let files = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/ir");
    let mut settings = insta::Settings::new();
    settings.set_snapshot_path(files.join("snapshots"));
    settings.set_prepend_module_to_snapshot(false);
    settings.set_omit_expression(true);
    for path in files.read_dir().unwrap().map(|entry| entry.unwrap().path()).filter(|path| path.is_file()) {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let outcome = outcome(name, &std::fs::read_to_string(&path).unwrap());
        settings.bind(|| insta::assert_snapshot!(name, outcome));
    }
}

/// This is what a pass makes that copies a load into another tree, and leaves its epoch as it was.
#[test]
fn a_stale_load_is_caught_by_the_verifier_and_by_the_oracle() {
    let sound = include_str!("../../../tests/ir/loops_fused_loads.ir");
    let mut body = ir::parse(&sound.replace("v1 = load heap8[0]", "v1 = load heap8[0] in h0.e0")).unwrap();
    assert!(ir::verify(&body).unwrap_err().contains("another tree's epoch"));
    assert!(
        run_checked("loops", &mut body, &mut Log::default()).unwrap_err().contains("means something else")
    );
    assert!(ir::verify(&body).unwrap_err().contains("a store has ended"));
}
