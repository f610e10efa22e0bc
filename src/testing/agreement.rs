//! The checks: that the engines agree, and that no source text breaks anything.

use super::Dice;
use super::generate::{self, Case};
use crate::engine::compare::Snapshot;
use crate::engine::{Ending, Engine, Executable, Recipe, Session, Settings, load};
use crate::jit::{self, Pass, Passes, Stats, Top, Tuning, Turn};
use crate::lang::{Dialect, Failure, Hints, Language};
use crate::machine::End;
use crate::source::{Origin, Source};
use esojit_runtime::alarm::Alarm;
use esojit_runtime::memory::{LaneId, Side, Width};
use esojit_runtime::world::{Journal, Streams};
use esojit_runtime::{Limit, Stop};

/// A fuzzer gains more from many runs than from long ones.
const MOST_STEPS: u64 = if cfg!(fuzzing) { 60_000 } else { 300_000 };

pub(super) const AMPLE_MEMORY: u64 = 8 << 20;

pub(super) const BACK_ENDS: &[Top] = &[Top::Native, Top::Native, Top::Portable];

/// As a hint it is only read, and so its width does not matter.
const STACK_TOP: End = End { lane: LaneId::new(0), side: Side::Back, width: Width::Word };

pub(super) struct Finished {
    pub snapshot: Snapshot,
    pub ending: Ending,
    pub steps: u64,
    pub stats: Stats,
}

pub(super) fn run(program: &dyn Executable, input: &[u8], settings: Settings) -> Finished {
    let (alarm, journal) = (Alarm::new(), Journal::new(Box::new(Streams { input, output: std::io::sink() })));
    let mut session = Session::new(
        program.duplicate(),
        Settings { is_sandboxed: true, ..settings },
        journal.rewound(),
        &alarm,
    );
    let ending = session.run();
    if let Err(failure) = &ending {
        assert!(session.diagnose(failure).to_string().starts_with("error: "));
    }
    Finished {
        snapshot: Snapshot::of(&session, &ending, &journal),
        ending,
        steps: session.steps(),
        stats: session.stats(),
    }
}

/// Generates a program from `entropy`, and checks that the JIT does just what the interpreter does:
/// under a step limit and, if the program ends, without one. Gives how often native code ran.
///
/// # Panics
/// If the engines differ.
pub fn engines_agree(language: Language, entropy: &[u8]) -> u64 {
    check_generated(language, entropy, BACK_ENDS).iter().map(Stats::all_returns).sum()
}

pub(super) fn check_generated(language: Language, entropy: &[u8], back_ends: &[Top]) -> Vec<Stats> {
    let mut dice = Dice::new(entropy);
    let mut knobs = Dice::new(&[0; 64].map(|_| dice.byte()));
    let case = generate::case(language, &mut dice);
    let max_memory = if knobs.one_in(8) { 16 << knobs.below(12) } else { AMPLE_MEMORY };
    let (share, lanes) = (knobs.byte(), if language == Language::Karma { 2 } else { 1 });
    let max_output = knobs.one_in(8).then(|| knobs.byte().into());
    let mut engine = || Settings { max_memory, max_output, ..any_compiler(&mut knobs, lanes, back_ends) };
    check(&case, share, [engine(), engine()])
}

/// Either compiling engine, with all that a clock would decide left to the dice.
pub(super) fn any_compiler(dice: &mut Dice, lanes: usize, back_ends: &[Top]) -> Settings {
    let engine = if dice.one_in(3) { Engine::Eager } else { Engine::Tiered };
    let lane = |dice: &mut Dice| dice.one_in(2).then(|| LaneId::new(dice.below(lanes)));
    let tuning = Tuning {
        tick: 12 << dice.below(6),
        warm: dice.pick(&[0, 8, 64, 512]),
        rounds_before_closing: dice.pick(&[1, 2, 20]),
        region_size: dice.pick(&[3000, 3000, 150, 30]),
        many_landings: dice.pick(&[200, 200, 0]),
        price: dice.pick(&[0, 0, 0, 1]),
        credit: dice.pick(&[100_000, 100_000, 100_000, 1000]),
        advance: 0,
        compilations: 12,
        samples: dice.pick(&[0, 0, 0, 8]),
        hints: dice.one_in(12).then(|| Hints {
            call_stack: lane(dice),
            phase_lane: lane(dice),
            steering_ends: dice.pick(&[&[], &[STACK_TOP]]),
        }),
    };
    let turn =
        |_| Turn { latency: dice.pick(&[0, 0, 1, 9]), effort: dice.one_in(8).then(|| 2000 << dice.below(8)) };
    let schedule = Some((0..3).map(turn).collect());
    let passes = (0..dice.pick(&[0, 0, 0, 1, 3]))
        .fold(Passes::default(), |passes, _| passes.without(dice.pick(&Pass::ALL)));
    let top = if dice.one_in(10) { Top::Base } else { dice.pick(back_ends) };
    Settings {
        engine,
        compiler: jit::Options { top, passes, schedule, tuning, ..jit::Options::default() },
        ..Settings::default()
    }
}

/// Runs a case on two engines: the first for `share` 255ths of its steps, and the second to its end.
pub(super) fn check(case: &Case, share: u8, engines: [Settings; 2]) -> Vec<Stats> {
    let Ok(program) =
        load(Source::new("generated".to_owned(), Origin::Inline, case.source.clone()), &case.recipe)
    else {
        return Vec::new();
    };
    let Settings { max_memory, max_output, .. } = engines[0];
    let limited = |steps| Settings {
        engine: Engine::Interpreter,
        max_steps: Some(steps),
        max_memory,
        max_output,
        ..Settings::default()
    };
    let whole = run(&*program, &case.input, limited(MOST_STEPS));
    let has_ended = !matches!(whole.ending, Err(Failure::Stop(Stop::Limit(Limit::Steps(_)))));
    let cut = whole.steps * u64::from(share.max(1)) / 255;
    let partial = run(&*program, &case.input, limited(cut));
    let trials = [(&partial, Some(cut)), (&whole, (!has_ended).then_some(MOST_STEPS))];
    let trial = |((expected, max_steps), engine): ((&Finished, Option<u64>), Settings)| {
        let settings = Settings { max_steps, ..engine };
        let actual = run(&*program, &case.input, settings.clone());
        assert_eq!(actual.stats.failure, None, "{}\n{settings:?}", case.source);
        assert!(
            actual.snapshot == expected.snapshot,
            "{}\n{:?}\n{settings:?}\ninput: {}\ninterpreter:\n{}\nJIT:\n{}",
            case.source,
            case.recipe,
            case.input.escape_ascii(),
            expected.snapshot,
            actual.snapshot,
        );
        actual.stats
    };
    trials.into_iter().zip(engines).map(trial).collect()
}

/// Loads any bytes as a program, in every dialect, and runs briefly whatever loads.
///
/// # Panics
/// If anything does.
pub fn survives(language: Language, bytes: &[u8]) {
    let dialects = Dialect::ALL.into_iter().filter(|dialect| dialect.language() == language);
    for dialect in dialects.map(Some).chain([None]) {
        let source = Source::decode("any".to_owned(), Origin::Inline, bytes.to_vec());
        let recipe = Recipe { dialect, ..Recipe::new(language) };
        let findings = source
            .iter()
            .flat_map(|source| super::editing::look_all_over(source, &recipe))
            .collect::<Vec<_>>();
        let is_text = source.is_ok();
        match source.and_then(|source| load(source, &recipe)) {
            Err(error) => {
                assert!(error.to_string().starts_with("error: "));
                assert!(
                    !is_text || findings.iter().any(|finding| finding.is_error()),
                    "checking misses {error}"
                );
            }
            Ok(program) => {
                assert!(program.code().all(|line| !line.contains('\n')));
                let settings = Settings {
                    engine: Engine::Interpreter,
                    max_steps: Some(500),
                    max_memory: 1 << 16,
                    ..Settings::default()
                };
                assert!(run(&*program, bytes, settings).steps <= 500);
            }
        }
    }
}
