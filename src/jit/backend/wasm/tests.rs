//! What the generated programs do not show. They run on this back end as on the others.

use crate::engine::{Engine, Goal, Recipe, Session, Settings, load};
use crate::jit::{Listing, Options, Schedule, Top};
use crate::lang::{Dialect, Language};
use crate::source::{Origin, Source};
use esojit_runtime::alarm::Alarm;
use esojit_runtime::memory::LaneId;
use esojit_runtime::world::Streams;

/// Mixes a word for ever, in a loop of 81 rounds inside another.
const NEST: &str = "7},\n99*,#{3*}<\n{\\*5+}10-+\\!@'<";

fn session(engine: Engine, alarm: &Alarm) -> Session<'_> {
    let recipe = Recipe { dialect: Some(Dialect::KarmaWide), ..Recipe::new(Language::Karma) };
    let program = load(Source::new("nest".to_owned(), Origin::Inline, NEST.to_owned()), &recipe).unwrap();
    let schedule = Some(Schedule::default());
    let compiler =
        Options { top: Top::Wasm, listing: Some(Listing::Exhibit), schedule, ..Options::default() };
    let settings = Settings { engine, is_steered: true, compiler, ..Settings::default() };
    Session::new(
        program,
        settings,
        Box::new(Streams { input: std::io::empty(), output: std::io::sink() }),
        alarm,
    )
}

#[test]
fn paused_code_goes_on_from_an_inner_loop() {
    let alarm = Alarm::new();
    let [mut compiled, mut interpreted] =
        [Engine::Tiered, Engine::Interpreter].map(|engine| session(engine, &alarm));
    assert!(compiled.run_to(Goal { steps: 5_000_000, is_rough: true }, None).is_none());
    let before = compiled.stats();
    for _ in 0..50 {
        assert!(compiled.is_parked());
        assert!(compiled.run_to(Goal { steps: compiled.steps() + 10_007, is_rough: true }, None).is_none());
        assert!(interpreted.run_until(compiled.steps()).is_none());
        let state = |session: &Session| {
            (
                session.pc,
                [0, 1].map(|lane| session.vm.memory.lane(LaneId::new(lane)).cells().collect::<Vec<_>>()),
            )
        };
        assert_eq!(state(&compiled), state(&interpreted));
    }
    let after = compiled.stats();
    assert_eq!((after.regions, after.base.all_steps()), (before.regions, before.base.all_steps()));
}

#[test]
fn a_loop_is_shown_without_the_code_around_it() {
    let alarm = Alarm::new();
    let mut compiled = session(Engine::Tiered, &alarm);
    assert!(compiled.run_to(Goal { steps: 5_000_000, is_rough: true }, None).is_none());
    let excerpts: Vec<_> = compiled.exhibits().last().unwrap().excerpts().collect();
    let [.., inner, whole] = &excerpts[..] else { panic!("there is no loop") };
    assert!(inner.is_a_loop && inner.positions().count() < whole.positions().count());
    let ir = inner.ir(|_| "its place".to_owned());
    assert!(ir.starts_with("header ") && ir.lines().next().unwrap().ends_with(" at its place"), "{ir}");
    let wasm = inner.wasm();
    assert!(
        wasm.starts_with("loop")
            && wasm.contains("i64.mul")
            && wasm.ends_with("\nend\n")
            && wasm.matches("\nend").count() == 1,
        "{wasm}"
    );
    assert!(whole.wasm().starts_with("(module") && whole.wasm().len() > wasm.len());
}
