//! The seeded, quick form of the fuzzers.

use super::Dice;
use super::agreement::{check, check_generated, survives};
use super::generate::{self, Case, blarb};
use crate::engine::{Recipe, Stats};
use crate::lang::Language;
use std::ops::Range;

/// `ESOJIT_SEEDS=0..5000` runs more.
fn seeds(usual: u64) -> Range<u64> {
    let parse = |text: String| {
        text.split_once("..").and_then(|(from, to)| Some(from.parse().ok()?..to.parse().ok()?))
    };
    std::env::var("ESOJIT_SEEDS").ok().and_then(parse).unwrap_or(0..usual)
}

/// Checks many programs, and that most of them really ran compiled code.
fn agree(language: Language, usual: u64) -> Vec<Stats> {
    let check = |seed| {
        println!("seed {seed}");
        check_generated(language, &Dice::bytes_for(seed))
    };
    let all: Vec<Stats> = seeds(usual).flat_map(check).collect();
    let native = all.iter().filter(|stats| stats.returns > 0).count();
    assert!(native > seeds(usual).count(), "only {native} of {} runs reached native code", all.len());
    all
}

#[test]
fn usm_engines_agree() {
    agree(Language::Usm, 200);
}

#[test]
fn karma_engines_agree() {
    agree(Language::Karma, 200);
}

#[test]
fn slip_engines_agree() {
    let all = agree(Language::Slip, 200);
    assert!(all.iter().any(|stats| stats.invalidated > 0), "no program rewrote compiled code");
}

#[test]
fn soulmate_engines_agree() {
    let all = agree(Language::SoulMate, 200);
    assert!(
        all.iter().any(|stats| stats.recovered.adders > 0)
            && all.iter().any(|stats| stats.recovered.tables > 0)
    );
}

#[test]
fn blarb_engines_agree() {
    let all = agree(Language::Blarb, 200);
    assert!(all.iter().any(|stats| !stats.recovered.carry_loops.is_empty()));
}

fn sums(arithmetic: &str, is_2020: bool) -> Case {
    let text = format!(
        "12 2 4 ~ 1 ^ 0 >readchar\n81985529216486895 >xori\n0 >readchar\n-7046029254386353131 >xori\n->again\n#again ~>\n2 1 ~ 3 2 ~ 1 $ 2 $ >add\n4 $ >addi\n4 $ 1 >subi\n2 4 ~\n\
         1 ? 1 ^ ->again\n0 >exit\n{arithmetic}"
    );
    Case {
        recipe: Recipe::new(Language::Blarb),
        source: blarb::in_dialect(&text, is_2020),
        input: Vec::new(),
    }
}

/// Dice that choose the whole run, with the eager engine and no tight memory limit.
fn eagerly() -> Dice {
    Dice::new(&[0, 200, 2, 0, 0, 0, 2])
}

#[test]
fn home_made_adders_are_recovered_unless_they_leave_a_trace() {
    for adder in 0..blarb::ADDER_KINDS {
        for shift in 0..blarb::SHIFT_KINDS {
            let mut case = sums(&blarb::arithmetic(adder, shift), shift != 1);
            case.source = case.source.replacen("12 2 4", if shift == 0 { "12 2 4" } else { "3 2 4" }, 1);
            let found = check(&case, &mut eagerly()).pop().expect("the program loads").recovered;
            // One leaves a register that no last round determines, and one a trace of every frame.
            let leaves_a_trace = (adder, shift) == (4, 2) || adder == 5;
            assert_eq!(found.carry_loops.is_empty(), leaves_a_trace, "adder {adder}, shift {shift}");
            assert_eq!(found.bit_tests >= 62, shift != 0, "adder {adder}, shift {shift}");
        }
    }
}

#[test]
fn nearly_right_adders_stay_wrong() {
    for seed in seeds(150) {
        let mut dice = Dice::seeded(seed);
        let arithmetic =
            blarb::arithmetic(dice.below(blarb::ADDER_KINDS), dice.pick(&[0, 0, 0, 0, 0, 1, 2, 3, 4]));
        assert!(
            !check(&sums(&blarb::miswire(&arithmetic, &mut dice), dice.one_in(2)), &mut eagerly()).is_empty()
        );
    }
}

#[test]
fn damaged_sources_load_or_are_refused() {
    let assembly = "# lib/util, lib/gates\nf x { $x $if { $x } }\nmain { $f { $not $f { $xor } } }";
    for seed in seeds(150) {
        let mut dice = Dice::seeded(seed);
        for language in Language::ALL {
            let mut bytes = generate::case(language, &mut dice).source.into_bytes();
            if language == Language::SoulMate && dice.one_in(2) {
                bytes = assembly.into();
            }
            let mut damage = Dice::seeded(!seed);
            for _ in 0..damage.below(4) {
                let at = damage.below(bytes.len());
                bytes[at] = damage.pick(b"{}[]$#\"'\\;\n\r-9\xe2\xff@");
            }
            survives(language, &bytes);
        }
    }
}
