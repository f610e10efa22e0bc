//! The quick form of the fuzzers. A failure is shrunk before it is shown.

use super::Dice;
use super::agreement::{AMPLE_MEMORY, BACK_ENDS, check, check_generated, survives};
use super::generate::{self, Case, blarb};
use crate::engine::{Engine, Recipe, Settings};
use crate::jit::{self, Schedule, Stats, Top, Tuning};
use crate::lang::{Dialect, Language};
use std::cell::RefCell;
use std::path::Path;

/// Checks many programs, and that most of them really ran compiled code.
fn agree(language: Language, usual: u32) -> Vec<Stats> {
    agree_on(BACK_ENDS, language, usual)
}

fn agree_on(back_ends: &[Top], language: Language, usual: u32) -> Vec<Stats> {
    let all = RefCell::new(Vec::new());
    Dice::for_many(usual, |entropy| all.borrow_mut().extend(check_generated(language, entropy, back_ends)));
    let all = all.into_inner();
    let native = all.iter().filter(|stats| stats.all_returns() > 0).count();
    assert!(native > all.len() / 2, "only {native} of {} runs reached native code", all.len());
    assert!(all.iter().any(|stats| stats.replaced > 0), "no region was compiled again");
    let closes_loops =
        all.iter().any(|stats| stats.recovered.closed_loops + stats.recovered.shortened_loops > 0);
    assert!(closes_loops, "no loop had a closed form");
    all
}

#[test]
fn usm_engines_agree() {
    agree(Language::Usm, 300);
}

#[test]
fn karma_engines_agree() {
    assert!(agree(Language::Karma, 300).iter().any(|stats| stats.recovered.switches > 0));
}

#[test]
fn slip_engines_agree() {
    let all = agree(Language::Slip, 300);
    assert!(all.iter().any(|stats| stats.invalidated > 0), "no program rewrote compiled code");
}

#[test]
fn soulmate_engines_agree() {
    let all = agree(Language::SoulMate, 300);
    assert!(
        all.iter().any(|stats| stats.recovered.adders > 0)
            && all.iter().any(|stats| stats.recovered.tables > 0)
    );
}

#[test]
fn blarb_engines_agree() {
    let all = agree(Language::Blarb, 600);
    let mut found = Stats::default().recovered;
    all.iter().for_each(|stats| found.add(&stats.recovered));
    assert!(!found.carry_loops.is_empty() && !found.bit_loops.is_empty());
    let counts = [&found.loops()[..], &found.heap(), &found.branches()].concat();
    // Switches are Karma's, and merging takes nearly every loop of one round first.
    let is_rare = |kind| matches!(kind, "switches" | "conditionals");
    assert!(counts.iter().all(|&(kind, count)| count > 0 || is_rare(kind)), "{counts:?}");
    let mut returns = all.iter().flat_map(Stats::returns_by_reason);
    assert!(returns.any(|(reason, count)| reason == "overlap" && count > 0));
}

#[test]
fn webassembly_agrees_in_every_language() {
    Language::ALL.into_iter().for_each(|language| _ = agree_on(&[Top::Wasm], language, 250));
}

fn sums(arithmetic: &str, is_2020: bool) -> Case {
    let text = format!(
        "12 2 4 ~ 1 ^ 0 >readchar\n81985529216486895 >xori\n0 >readchar\n-7046029254386353131 >xori\n->again\n#again ~>\n2 1 ~ 3 2 ~ 1 $ 2 $ >add\n4 $ >addi\n4 $ 1 >subi\n2 4 ~\n\
         1 ? 1 ^ ->again\n0 >exit\n{arithmetic}"
    );
    Case {
        recipe: Recipe::new(Language::Blarb),
        source: blarb::in_dialect(&text, if is_2020 { Dialect::Blarb2020 } else { Dialect::Blarb1_1 }),
        input: Vec::new(),
    }
}

/// Checks a case on the eager engine, and gives what it did under a step limit, and in its whole run.
fn check_eagerly(case: &Case, samples: usize) -> [Stats; 2] {
    let compiler = jit::Options {
        tuning: Tuning { samples, ..Tuning::default() },
        schedule: Some(Schedule::default()),
        ..jit::Options::default()
    };
    let eager = Settings { engine: Engine::Eager, max_memory: AMPLE_MEMORY, compiler, ..Settings::default() };
    check(case, 200, [eager.clone(), eager]).try_into().expect("the program loads")
}

/// None of them gets the input that it was written for.
#[test]
fn each_pass_keeps_the_meaning_of_the_test_programs() {
    let folders =
        ["passes", "faults"].map(|name| Path::new(env!("CARGO_MANIFEST_DIR")).join("tests").join(name));
    let files =
        folders.iter().flat_map(|folder| folder.read_dir().unwrap()).map(|entry| entry.unwrap().path());
    for path in files.filter(|path| path.is_file() && !path.ends_with("reading-loop.blarb")) {
        let language = Language::from_path(&path).unwrap();
        let case = Case {
            recipe: Recipe::new(language),
            source: std::fs::read_to_string(&path).unwrap(),
            input: Vec::new(),
        };
        assert!(check_eagerly(&case, 100)[1].regions > 0, "{path:?}");
    }
}

#[test]
fn home_made_adders_are_recovered_unless_they_leave_a_trace() {
    for adder in 0..blarb::ADDER_KINDS {
        for shift in 0..blarb::SHIFT_KINDS {
            let mut case = sums(&blarb::arithmetic(adder, shift), shift != 1);
            case.source = case.source.replacen("12 2 4", if shift == 0 { "12 2 4" } else { "3 2 4" }, 1);
            let [counted, found] = check_eagerly(&case, 8).map(|stats| stats.recovered);
            // One leaves a register that no last round determines, and one a trace of every frame.
            let leaves_a_trace = matches!((adder, shift), (4, 2 | 6) | (5, _));
            assert_eq!(found.carry_loops.is_empty(), leaves_a_trace, "adder {adder}, shift {shift}");
            // Its steps can be counted where each round takes as many.
            assert!(shift != 0 || counted.carry_loops == found.carry_loops, "adder {adder}");
            assert_eq!(found.bit_tests >= 62, shift != 0, "adder {adder}, shift {shift}");
            assert_eq!(found.bit_loops.is_empty(), shift != 6, "adder {adder}, shift {shift}");
        }
    }
}

#[test]
fn nearly_right_adders_stay_wrong() {
    Dice::for_many(150, |entropy| {
        let mut dice = Dice::new(entropy);
        let arithmetic = blarb::arithmetic(dice.below(blarb::ADDER_KINDS), dice.pick(&blarb::SHIFTS));
        check_eagerly(&sums(&blarb::miswire(&arithmetic, &mut dice), dice.one_in(2)), 0);
    });
}

#[test]
fn damaged_sources_load_or_are_refused() {
    let assembly = "# lib/util, lib/gates\nf x { $x $if { $x } }\nmain { $f { $not $f { $xor } } }";
    Dice::for_many(750, |entropy| {
        let mut dice = Dice::new(entropy);
        let (language, mut damage) = (dice.pick(&Language::ALL), Dice::new(&[0; 16].map(|_| dice.byte())));
        let mut bytes = generate::case(language, &mut dice).source.into_bytes();
        if language == Language::SoulMate && damage.one_in(2) {
            bytes = assembly.into();
        }
        for _ in 0..damage.below(4) {
            let at = damage.below(bytes.len());
            bytes[at] = damage.pick(b"{}[]$#\"'\\;\n\r-9\xe2\xff@");
        }
        survives(language, &bytes);
    });
}
