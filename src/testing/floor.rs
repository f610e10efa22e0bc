//! The planner's guarantee, by counts: a longer run takes no more steps outside optimised code.

use super::agreement::{AMPLE_MEMORY, BACK_ENDS, any_compiler, run};
use super::{Dice, generate};
use crate::engine::{Engine, Settings, load};
use crate::jit::{Reason, Stats, Top, Turn};
use crate::lang::Language;
use crate::source::{Origin, Source};
use std::cell::Cell;

/// Long enough to be past its warming up. A few operations do the work of many SoulMate steps.
fn short_run(language: Language) -> u64 {
    if language == Language::SoulMate { 16_000_000 } else { 1_000_000 }
}

/// The steps outside optimised code, but for those that only the interpreter can take.
fn steps_outside(stats: &Stats) -> u64 {
    stats.base.steps + stats.base.interpreted_steps
        - stats.returns[Reason::Interpret as usize].min(stats.base.interpreted_steps)
}

/// Says whether the program ran long enough to tell.
fn is_bounded(language: Language, entropy: &[u8]) -> bool {
    let mut dice = Dice::new(entropy);
    let mut knobs = Dice::new(&[0; 64].map(|_| dice.byte()));
    let case = generate::lasting_case(language, &mut dice);
    let Ok(program) =
        load(Source::new("generated".to_owned(), Origin::Inline, case.source.clone()), &case.recipe)
    else {
        return false;
    };
    let mut settings = Settings {
        engine: Engine::Tiered,
        max_memory: AMPLE_MEMORY,
        ..any_compiler(&mut knobs, 1, BACK_ENDS)
    };
    let compiler = &mut settings.compiler;
    (compiler.top, compiler.tuning.compilations, compiler.tuning.samples) = (Top::Portable, usize::MAX, 0);
    (compiler.tuning.credit, compiler.tuning.tick) = (u64::MAX / 2, 24 << knobs.below(4));
    compiler.schedule =
        Some((0..5).map(|_| Turn { latency: knobs.pick(&[0, 1, 3, 10, 40]), effort: None }).collect());
    let steps = short_run(language);
    let run_for =
        |steps| run(&*program, &case.input, Settings { max_steps: Some(steps), ..settings.clone() });
    let long = run_for(10 * steps);
    if long.steps < 10 * steps {
        return false;
    }
    let [short, outside] = [&run_for(steps).stats, &long.stats].map(steps_outside);
    // The longer run may find paths of its own. One that is stuck would add nine times its steps.
    assert!(
        outside <= short + steps / 10,
        "{short} steps have become {outside}\n{}\n{:?}\n{settings:?}\n{:?}",
        case.source,
        case.recipe,
        long.stats
    );
    true
}

#[test]
fn ten_times_the_run_takes_no_more_steps_outside_optimised_code() {
    for language in Language::ALL {
        let told = Cell::new(0);
        Dice::for_many(60, |entropy| told.set(told.get() + u32::from(is_bounded(language, entropy))));
        assert!(told.get() >= 15, "{language:?}: only {told:?} programs ran long enough");
    }
}
