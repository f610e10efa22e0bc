//! Random programs that do something: they loop, branch, call, recurse, grow and rewrite themselves,
//! and most of them come to an end.

pub(super) mod blarb;
mod compiled;
mod karma;
mod slip;
pub(super) mod soulmate;
mod tape;
mod usm;

use super::Dice;
use crate::engine::Recipe;
use crate::lang::Language;

pub struct Case {
    pub recipe: Recipe,
    pub source: String,
    pub input: Vec<u8>,
}

pub fn case(language: Language, dice: &mut Dice) -> Case {
    let length = dice.pick(&[300, 40, 2000]);
    let mut case = Case { recipe: Recipe::new(language), source: String::new(), input: dice.noise(length) };
    match language {
        _ if language != Language::Usm && dice.one_in(3) => tape::fill(&mut case, dice),
        Language::Usm => usm::fill(&mut case, dice),
        Language::Karma => karma::fill(&mut case, dice),
        Language::Slip => slip::fill(&mut case, dice),
        Language::SoulMate => soulmate::fill(&mut case, dice),
        Language::Blarb if dice.one_in(4) => compiled::fill(&mut case, dice),
        Language::Blarb => blarb::fill(&mut case, dice),
    }
    case
}

/// A program that is likely to go on for as long as its input lasts, which is long.
#[cfg(test)]
pub fn lasting_case(language: Language, dice: &mut Dice) -> Case {
    let mut case = self::case(language, dice);
    match language {
        Language::Usm => case.source += "0 >",
        _ if dice.one_in(4) => {}
        _ => {
            case.recipe = Recipe::new(language);
            tape::fill_endless(&mut case, dice);
        }
    }
    Case { input: case.input.iter().copied().cycle().take(1 << 19).collect(), ..case }
}
