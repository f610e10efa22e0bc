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
    if dice.one_in(4) {
        return fill_with_a_short_deque(case, dice);
    }
    if dice.one_in(6) {
        return fill_with_numbered_lines(case, dice);
    }
    if dice.one_in(5) {
        return fill_with_constant_calls(case, dice);
    }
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

/// The input decides whether constants are put at the deque's ends or taken from them, and it
/// stays within a few cells of being empty.
fn fill_with_a_short_deque(case: &mut Case, dice: &mut Dice) {
    let period = 1 + dice.below(40);
    let (usual, tail) = case.input.split_at(period);
    // The same paths for long enough to be compiled, and then others.
    case.input = [&usual.repeat(30), &tail[..tail.len().min(60)]]
        .concat()
        .iter()
        .map(|byte| u8::from(byte % 3 != 0))
        .collect();
    let piece = |dice: &mut Dice| {
        let (digit, [put, other], [take, last]) =
            (dice.below(10), [0; 2].map(|_| dice.pick(&['}', '['])), [0; 2].map(|_| dice.pick(&['{', ']'])));
        match dice.below(8) {
            0..3 => format!("{digit}{put}?@,{take};"),
            3 => format!("{digit}?@{put}"),
            4 => format!("?@{take}"),
            5 => format!("{take}\\;{put}"),
            6 => format!("{digit}{put}7{other}?@,{take}#{last};"),
            _ => "?@<".to_owned(),
        }
    };
    let start = dice.several(3, |dice| format!("{}}}", dice.below(10)));
    let [first, second] = [0; 2].map(|_| dice.several(5, piece));
    case.source = format!("0000{start},\n{first}{}\n{}'\n'", dice.pick(&["?@<?@<?@<", "<"]), second);
}

/// The input chooses the line to call. Some numbers are missing, and some come twice.
fn fill_with_numbered_lines(case: &mut Case, dice: &mut Dice) {
    let (lines, common) = (5 + dice.below(6), dice.pick(&[3, 8, 10]));
    let last = case.input.len() - 10;
    case.input[..last].iter_mut().for_each(|byte| *byte = 10 + *byte % common);
    let line = |line: usize| {
        let (number, body) = (
            if dice.one_in(8) { dice.below(10) } else { line % 10 },
            dice.several(3, |dice| dice.pick(&PIECES[..12]).to_owned()),
        );
        format!("{number}=!\\@,@'{{#]{body}[1'\n")
    };
    case.source = format!("1[,];\n?\\!@'}}55+{{%}},#<\n{}{{#1'", (0..lines).map(line).collect::<String>());
}

/// Lines call later ones by numbers of two digits, which the lines between compare with their own. Some numbers are missing,
/// some come twice, and some lines are not quite like the others.
fn fill_with_constant_calls(case: &mut Case, dice: &mut Dice) {
    let lines = 4 + dice.below(27);
    let call = |number: usize| format!("{}}}{}}}0,#", number / 10, number % 10);
    let line = |line: usize, dice: &mut Dice| {
        let number = if dice.one_in(12) { dice.below(lines) } else { line };
        let (high, low) = (number / 10, number % 10);
        let test = match dice.below(24) {
            0 => format!("{low}="),
            1 => format!("{low}={{{high}=[}}]|"),
            2 => format!("{low}>{{{high}=[}}]&"),
            3 => format!("{{1^}}{low}={{{high}=[}}]&"),
            _ => format!("{low}={{{high}=[}}]{}", dice.pick(&['&', '*'])),
        };
        let body = dice.several(3, |dice| match dice.one_in(3) {
            true => call(line + 1 + dice.below(lines - line)),
            false => dice.pick(&PIECES[..12]).to_owned(),
        });
        format!("#0{test}!@,\\@'#{{#{{#{body}1'\n")
    };
    let calls = dice.several(6, |dice| call(dice.below(lines + 1)));
    let called: String = (0..lines).map(|number| line(number, dice)).collect();
    case.source = format!("1}}2,;\n{calls}\\;?!!@<'\n{called}#{{#{{#1'");
}
