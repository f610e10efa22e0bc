//! The checks: that the engines agree, and that no source text breaks anything.

use super::Dice;
use super::generate::{self, Case};
use crate::engine::compare::Snapshot;
use crate::engine::{Ending, Engine, Executable, Recipe, Session, Settings, Stats, Tuning, load};
use crate::lang::{Dialect, Failure, Language};
use crate::source::{Origin, Source};
use esojit_runtime::alarm::Alarm;
use esojit_runtime::world::{Journal, Streams};
use esojit_runtime::{Limit, Stop};

const MOST_STEPS: u64 = 300_000;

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
    check_generated(language, entropy).iter().map(|stats| stats.returns).sum()
}

pub(super) fn check_generated(language: Language, entropy: &[u8]) -> Vec<Stats> {
    let mut dice = Dice::new(entropy);
    let mut knobs = Dice::new(&[0; 16].map(|_| dice.byte()));
    check(&generate::case(language, &mut dice), &mut knobs)
}

pub(super) fn check(case: &Case, dice: &mut Dice) -> Vec<Stats> {
    let Ok(program) =
        load(Source::new("generated".to_owned(), Origin::Inline, case.source.clone()), &case.recipe)
    else {
        return Vec::new();
    };
    let max_memory = if dice.one_in(8) { 16 << dice.below(12) } else { 8 << 20 };
    let limited = |steps| Settings {
        engine: Engine::Interpreter,
        max_steps: Some(steps),
        max_memory,
        ..Settings::default()
    };
    let whole = run(&*program, &case.input, limited(MOST_STEPS));
    let has_ended = !matches!(whole.ending, Err(Failure::Stop(Stop::Limit(Limit::Steps(_)))));
    let cut = whole.steps * (1 + dice.below(255) as u64) / 255;
    let partial = run(&*program, &case.input, limited(cut));
    let trials = [(&partial, Some(cut)), (&whole, (!has_ended).then_some(MOST_STEPS))];
    let trial = |(expected, max_steps): (&Finished, Option<u64>)| {
        let engine = if dice.one_in(3) { Engine::Eager } else { Engine::Tiered };
        let tuning = Tuning {
            warm_up: 1 << dice.below(8),
            window: 4 << dice.below(9),
            region_size: dice.pick(&[3000, 3000, 150]),
            compilations: 12,
            is_timed: false,
            verifies: true,
        };
        let settings = Settings { engine, max_steps, max_memory, tuning, ..Settings::default() };
        let actual = run(&*program, &case.input, settings);
        assert_eq!(actual.stats.backend_failure, None, "{}", case.source);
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
    trials.into_iter().map(trial).collect()
}

/// Loads any bytes as a program, in every dialect, and runs briefly whatever loads.
///
/// # Panics
/// If anything does.
pub fn survives(language: Language, bytes: &[u8]) {
    let dialects = Dialect::ALL.into_iter().filter(|dialect| dialect.language() == language);
    for dialect in dialects.map(Some).chain([None]) {
        let source = Source::decode("any".to_owned(), Origin::Inline, bytes.to_vec());
        match source.and_then(|source| load(source, &Recipe { dialect, ..Recipe::new(language) })) {
            Err(error) => assert!(error.to_string().starts_with("error: ")),
            Ok(program) => {
                program.write_code(&mut std::io::sink()).expect("a sink takes anything");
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
