//! Karma programs: lines that loop, call the line below, and act as coroutines.

use super::{Case, Dice};
use crate::lang::Dialect;

/// Each keeps the stack's depth and, but for the last few, the deque's length.
const PIECES: &[&str] = &[
    "1+",
    "3*",
    "7^",
    "\\*1+",
    "~",
    "\\}2{/^",
    "9-",
    "\\}5{%+",
    "1|9/1+",
    "?+",
    "?^",
    "\\=+",
    "\\>+",
    "{[",
    "]}",
    "]+\\[",
    "{^\\}",
    "\\1&@~",
    "\\2&!@!",
    "\\;",
    "\\:",
    "\\3&}{[]+",
    "\\}\\[{]^+",
    "88*4*1-&",
    "\\}",
    "\\[",
    "\\",
    "{+",
    "]^",
    "+",
];

pub fn fill(case: &mut Case, dice: &mut Dice) {
    case.recipe.dialect = dice.one_in(3).then_some(Dialect::KarmaWide);
    let (lines, is_balanced) = (1 + dice.below(6), !dice.one_in(3));
    case.source = "1}2}3[4[5\\\\\\,;\n".to_owned();
    for line in 0..lines {
        let piece = |dice: &mut Dice| match dice.below(10) {
            8 if line + 1 < lines => dice.pick(&[",", ".", "\\1&@,", "\\2&!@.", "?1&@."]),
            9 if line > 0 => dice.pick(&["'", "\\1&@'", "?3&!@'"]),
            _ => dice.pick(&PIECES[..PIECES.len() - if is_balanced { 6 } else { 0 }]),
        };
        let body = dice.several(12, |dice| piece(dice).to_owned());
        let call = if line + 1 < lines { dice.pick(&[",", ".", ""]) } else { "" };
        let again = if line == 0 {
            dice.pick(&["?!!@<", "?\\+!!@<"])
        } else {
            dice.pick(&["", "?3&!!@<", "?1&@<", "?7&!!@<"])
        };
        case.source += &format!("{body}{call}{again}'<\n");
    }
}
