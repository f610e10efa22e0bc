//! A debugger with native code and many snapshots must stop wherever a plain one does, in the same state.

use super::agreement::{AMPLE_MEMORY, any_compiler};
use super::{Dice, generate};
use crate::debugger::syntax::Request;
use crate::debugger::{Allowance, Command, Debugger, Reply, Timeline};
use crate::engine::{Engine, Settings, load};
use crate::jit::Top;
use crate::lang::Language;
use crate::source::{Origin, Source};
use esojit_runtime::alarm::Alarm;
use esojit_runtime::world::Streams;
use std::cell::Cell;

const BACK_ENDS: &[Top] = &[Top::Native, Top::Portable, Top::Wasm];

const MOST_STEPS: u64 = 20_000;

/// All that a command shows, and the state that it leaves.
fn perform(debugger: &mut Debugger, line: &str) -> String {
    let Ok(Request::Perform(command, _)) = Request::parse(line) else { panic!("`{line}` is no command") };
    let answer = match debugger.perform(&command) {
        Ok(Reply::Journey(mut journey)) => {
            format!("{:?}", std::iter::repeat_with(|| debugger.proceed(&mut journey)).flatten().next())
        }
        Ok(_) => String::new(),
        Err(error) => error.to_string(),
    };
    let (scene, session) = (debugger.scene(4), &debugger.timeline.session);
    let state: Vec<Vec<_>> =
        session.parts().iter().map(|part| part.values(session.vm.state()).collect()).collect();
    let outcome = scene.outcome.map(|outcome| outcome.map_err(|error| error.to_string()));
    format!(
        "{answer} {} {:?} {:?} {:?} {outcome:?} {state:?}",
        scene.step,
        session.pc,
        scene.instruction,
        Vec::from_iter(scene.calls.iter().map(ToString::to_string))
    )
}

/// Some are only in one language, and are refused in the others.
const VALUES: [&str; 20] = [
    "top",
    "top",
    "stack[0]",
    "stack[2]",
    "stack[-3]",
    "stack[-40]",
    "stack[top & 3]",
    "len(stack) / 8",
    "100 / top",
    "1 << top",
    "r0",
    "r1",
    "heap[3]",
    "heap[65540]",
    "heap[top & 63]",
    "deque[1]",
    "other[-2]",
    "len(buffer)",
    "code[9]",
    "resume[2]",
];

/// Most of them seldom hold, so that compiled code has to try them.
fn any_condition(dice: &mut Dice) -> String {
    let (value, number) = (dice.pick(&VALUES), dice.below(9));
    match dice.below(4) {
        0 => format!("step % 199 == {number}"),
        1 => format!("{value} == {number} && step % 64 < 2"),
        2 => format!("step > 3000 && step % 97 == 0 || {value} == -77"),
        _ => format!("len(stack) == {} && {value} >= {number}", dice.below(40)),
    }
}

fn any_command(dice: &mut Dice, steps: u64) -> String {
    let step = steps * u64::from(dice.byte()) / 240;
    match dice.below(16) {
        0..=2 => format!("goto {step}"),
        3 => format!("back {}", dice.pick(&[1, 2, step])),
        4 => format!("step {}", dice.pick(&[1, 7, step])),
        5 | 6 => format!("continue {}", dice.pick(&[1, 1, 30])),
        7 | 8 => format!("reverse {}", dice.pick(&[1, 1, 30])),
        9 => dice
            .pick(&["over", "over 20", "finish", "reverse-over", "reverse-over 9", "reverse-finish"])
            .to_owned(),
        10 => dice.pick(&["tbreak", "break if 1", "break if step % 16 == 0"]).to_owned(),
        11 if dice.one_in(2) => format!("break {}", 1 + dice.below(30)),
        11 => format!("break {} if {}", 1 + dice.below(12), any_condition(dice)),
        12 if dice.one_in(2) => format!("watch {}", dice.pick(&VALUES)),
        12 | 14 => format!("watch {} if {}", dice.pick(&VALUES), any_condition(dice)),
        13 => format!("set {} = {}", dice.pick(&["top", "stack[-2]", "r0", "r2", "code[9]"]), dice.below(3)),
        _ => "delete".to_owned(),
    }
}

/// Gives whether native code ran.
fn debuggers_agree(language: Language, entropy: &[u8]) -> bool {
    let mut dice = Dice::new(entropy);
    let mut knobs = Dice::new(&[0; 160].map(|_| dice.byte()));
    let case = generate::case(language, &mut dice);
    let source = Source::new("generated".to_owned(), Origin::Inline, case.source.clone());
    let Ok(program) = load(source.clone(), &case.recipe) else { return false };
    let compiling = any_compiler(&mut knobs, 1, BACK_ENDS);
    let crowded = Allowance { bytes: 4096 << knobs.below(8), interval: 64 << knobs.below(7), leg: None };
    let plain = (Settings { engine: Engine::Interpreter, ..Settings::default() }, Allowance::default());
    let (alarm, mut outputs) = (Alarm::new(), [Vec::new(), Vec::new()]);
    let mut setups = [plain, (compiling, crowded)].into_iter();
    let mut debuggers = outputs.each_mut().map(|output| {
        let (settings, allowance) = setups.next().unwrap();
        let settings = Settings {
            max_steps: Some(MOST_STEPS),
            max_memory: AMPLE_MEMORY,
            is_sandboxed: true,
            ..settings
        };
        let world = Box::new(Streams { input: case.input.as_slice(), output });
        Debugger::new(Timeline::new(program.duplicate(), settings, allowance, world, &alarm), source.clone())
    });
    let (mut script, mut steps) = (Vec::new(), 0);
    for round in 0..24 {
        script.push(if round % 23 == 0 { "goto end".to_owned() } else { any_command(&mut knobs, steps) });
        let [expected, actual] = debuggers.each_mut().map(|debugger| perform(debugger, &script[round]));
        assert_eq!(actual, expected, "{}\n{script:?}", case.source);
        steps = steps.max(debuggers[0].timeline.steps());
    }
    let stats = debuggers[1].timeline.session.stats();
    drop(debuggers);
    assert_eq!((&outputs[1], &stats.failure), (&outputs[0], &None), "{}\n{script:?}", case.source);
    stats.all_returns() > 0
}

/// Gives how many hits a watch has over a whole run, which must be the same in both directions.
fn hits_agree(language: Language, entropy: &[u8]) -> u64 {
    let mut dice = Dice::new(entropy);
    let mut knobs = Dice::new(&[0; 8].map(|_| dice.byte()));
    let case = generate::case(language, &mut dice);
    let source = Source::new("generated".to_owned(), Origin::Inline, case.source.clone());
    let Ok(program) = load(source.clone(), &case.recipe) else { return 0 };
    let (alarm, world) = (Alarm::new(), Streams { input: case.input.as_slice(), output: std::io::sink() });
    let max_memory = if knobs.one_in(4) { 256 } else { AMPLE_MEMORY };
    let settings = Settings { max_steps: Some(2000), max_memory, is_sandboxed: true, ..Settings::default() };
    let allowance = Allowance { interval: 7 << knobs.below(8), leg: None, ..Allowance::default() };
    let mut debugger =
        Debugger::new(Timeline::new(program, settings, allowance, Box::new(world), &alarm), source);
    let values = ["top", "len(stack)", "r0", "resume[2]", "len(buffer)", "len(other)"];
    values.iter().for_each(|value| _ = perform(&mut debugger, &format!("watch {value}")));
    let mut hits_after = |line: &str| -> Vec<u64> {
        perform(&mut debugger, line);
        let Ok(Reply::Breakpoints(all)) = debugger.perform(&Command::Breakpoints) else { panic!("no list") };
        all.iter().map(|(_, watch)| watch.hits).collect()
    };
    let forward = hits_after("continue 1M");
    assert_eq!(
        hits_after("reverse 1M"),
        Vec::from_iter(forward.iter().map(|hits| 2 * hits)),
        "{}",
        case.source
    );
    forward.iter().sum()
}

/// Gives how many steps blocks have run.
fn profiles_agree(language: Language, entropy: &[u8]) -> u64 {
    let mut dice = Dice::new(entropy);
    let mut knobs = Dice::new(&[0; 160].map(|_| dice.byte()));
    let case = generate::case(language, &mut dice);
    let source = Source::new("generated".to_owned(), Origin::Inline, case.source.clone());
    let Ok(program) = load(source.clone(), &case.recipe) else { return 0 };
    let interpreting = Settings { engine: Engine::Interpreter, ..Settings::default() };
    let [(expected, _), (actual, steps)] =
        [interpreting, any_compiler(&mut knobs, 1, BACK_ENDS)].map(|settings| {
            let settings = Settings {
                max_steps: Some(MOST_STEPS),
                max_memory: AMPLE_MEMORY,
                is_sandboxed: true,
                ..settings
            };
            let (alarm, world) =
                (Alarm::new(), Streams { input: case.input.as_slice(), output: std::io::sink() });
            let timeline =
                Timeline::new(program.duplicate(), settings, Allowance::default(), Box::new(world), &alarm);
            let mut debugger = Debugger::new(timeline, source.clone());
            debugger.timeline.set_counting(true);
            ["step", "goto 700", "goto 90", "goto end"]
                .into_iter()
                .for_each(|line| drop(perform(&mut debugger, line)));
            let (tally, session) = (debugger.timeline.tally().unwrap(), &debugger.timeline.session);
            assert_eq!(tally.positions.values().sum::<u64>(), session.steps(), "{}", case.source);
            ((tally.positions.clone(), tally.opcodes.clone()), session.stats().base.steps)
        });
    assert_eq!(actual, expected, "{}", case.source);
    steps
}

#[test]
fn blocks_count_each_instruction_as_the_interpreter_does() {
    for language in Language::ALL {
        let steps = Cell::new(0);
        Dice::for_many(100, |entropy| steps.set(steps.get() + profiles_agree(language, entropy)));
        assert!(steps.get() > 20_000, "{language:?}: blocks ran only {steps:?} steps");
    }
}

#[test]
fn a_watch_has_as_many_hits_backward_as_forward() {
    for language in Language::ALL {
        let hits = Cell::new(0);
        Dice::for_many(60, |entropy| hits.set(hits.get() + hits_agree(language, entropy)));
        assert!(hits.get() > 1000, "{language:?}: only {hits:?} hits");
    }
}

#[test]
fn debuggers_agree_in_every_language() {
    for language in Language::ALL {
        let native = Cell::new(0);
        Dice::for_many(60, |entropy| {
            native.set(native.get() + u32::from(debuggers_agree(language, entropy)))
        });
        assert!(native.get() > 20, "{language:?}: only {native:?} sessions reached native code");
    }
}
