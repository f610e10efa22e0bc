//! Programs for a tape of cells, written out in four of the languages. Their loops clear, move,
//! multiply and divide, or very nearly do.

use super::blarb::{DIALECTS, in_dialect};
use super::soulmate::in_sections;
use super::{Case, Dice};
use crate::lang::{Dialect, Language};
use crate::testing::circuit::{ADDER_LAYOUTS, Circuit, Wire};

/// Loops work on the cells up to this far from where they start.
const REACH: i64 = 3;
/// The cells on each side of the first position.
const MARGIN: usize = 14;

enum Piece {
    Add(i64),
    Move(i64),
    Read,
    Write,
    /// Runs while the cell is not zero.
    Loop(Vec<Piece>),
}

use Piece::{Add, Loop, Move, Read, Write};

pub fn fill(case: &mut Case, dice: &mut Dice) {
    let rounds = dice.pick(&[9, 3, 60]);
    fill_counting(case, dice, rounds, -1);
}

/// As `fill`, with an outermost loop that does not count down.
#[cfg(test)]
pub fn fill_endless(case: &mut Case, dice: &mut Dice) {
    fill_counting(case, dice, 1, 0);
}

fn fill_counting(case: &mut Case, dice: &mut Dice, rounds: i64, step: i64) {
    let body = (0..=dice.below(4)).flat_map(|_| statement(dice)).collect();
    let program = [Add(rounds), Loop([Add(step)].into_iter().chain(at(-2 * REACH, body)).collect())];
    case.source = match case.recipe.language {
        Language::Karma => {
            case.recipe.dialect = dice.one_in(6).then_some(Dialect::KarmaWide);
            karma(&program, dice.pick(&[0, 0, 20]))
        }
        Language::Slip => {
            case.recipe.dialect = dice.one_in(3).then_some(Dialect::Slip8Bit);
            slip(&program)
        }
        Language::SoulMate => {
            let width = dice.pick(&[4, 8, 3]);
            let zeros = |count: usize| ":::&&:&".repeat(count * width);
            // With no margin, the stacks run out.
            let margin = dice.pick(&[MARGIN, MARGIN, MARGIN, 0]);
            let start = format!("{}{}", zeros(2 * margin), "#".repeat(margin * width));
            let code = start + &soulmate(&program, width, dice.below(ADDER_LAYOUTS));
            if dice.one_in(2) { in_sections(&code, dice) } else { code }
        }
        Language::Blarb | Language::Usm => blarb(&program, dice),
    };
}

fn at(offset: i64, pieces: Vec<Piece>) -> Vec<Piece> {
    [Move(offset)].into_iter().chain(pieces).chain([Move(-offset)]).collect()
}

fn elsewhere(dice: &mut Dice) -> i64 {
    (1 + dice.below(REACH as usize) as i64) * dice.pick(&[1, -1])
}

fn statement(dice: &mut Dice) -> Vec<Piece> {
    let start = if dice.one_in(2) { Read } else { Add(dice.below(20) as i64) };
    match dice.below(12) {
        0 => vec![Write],
        1 => at(1, vec![start]),
        // It ends wherever it finds a zero.
        2 => vec![Loop(vec![Move(-1)]), Move(1)],
        _ => at(dice.below(3) as i64 - 1, vec![start, counted_loop(dice, 0)]),
    }
}

fn counted_loop(dice: &mut Dice, depth: u32) -> Piece {
    let mut body = vec![Add(dice.pick(&[-1, -1, -1, -1, -1, -1, 1, -3, -2]))];
    for _ in 0..dice.below(4) {
        let (place, amount) = (elsewhere(dice), dice.pick(&[1, 1, 2, -1, 7]));
        body.extend(match dice.below(if depth < 2 { 12 } else { 5 }) {
            0..4 => at(place, vec![Add(amount)]),
            4 => at(place, vec![if dice.one_in(2) { Read } else { Write }]),
            5 | 6 => at(place, vec![Loop(vec![Add(-1)]), Add(amount)]),
            // There and back, which copies.
            7..10 => {
                let moving = |to: i64, extra| {
                    Loop([Add(-1)].into_iter().chain(at(to, vec![Add(1)])).chain(extra).collect())
                };
                let spare = place.signum();
                let there = moving(spare, at(elsewhere(dice), vec![Add(amount)]));
                at(place, [there].into_iter().chain(at(spare, vec![moving(-spare, Vec::new())])).collect())
            }
            10 => at(place, vec![counted_loop(dice, depth + 1)]),
            // That makes a conditional of the loop.
            _ => vec![Loop(vec![Add(-1)])],
        });
    }
    if dice.one_in(2) {
        body.rotate_left(1);
    }
    Loop(body)
}

/// The tape is the heap, and register 4 is the position.
fn blarb(program: &[Piece], dice: &mut Dice) -> String {
    fn code(pieces: &[Piece], size: i64, loops: &mut u32) -> String {
        let one = |piece: &Piece| match piece {
            Add(amount) => format!("4 $ >load{size}\n{amount} >addi\n4 $ >store{size}\n"),
            Move(cells) => format!("4 $ {} >addi\n2 4 ~ 1 ^\n", cells * size),
            Read => format!("0 >readchar\n31 >andi\n4 $ >store{size}\n"),
            Write => format!("4 $ >load{size}\n>printnumber\n"),
            Loop(body) => {
                *loops += 1;
                let (name, body) = (*loops, code(body, size, loops));
                format!(
                    "->test{name}\n#body{name} ~>\n{body}->test{name}\n#test{name} ~>\n4 $ >load{size}\n1 ? 1 ^ ->body{name}\n1 ^\n"
                )
            }
        };
        pieces.iter().map(one).collect()
    }
    let size = dice.pick(&[1, 1, 2, 4, 8]);
    let half = size * MARGIN as i64;
    let start = format!("0 >brki\n{half} >addi\n2 4 ~ {half} >addi\n>brki\n1 ^\n");
    in_dialect(&format!("{start}{}0 >exit\n", code(program, size, &mut 0)), dice.pick(&DIALECTS))
}

/// The stack is the tape up to the position, and the deque the rest. Each loop is a line that is
/// called by its number, which lies at the deque's front while the call passes the lines before it.
/// The first `idle` of those are never called.
fn karma(program: &[Piece], idle: usize) -> String {
    fn number(value: u64) -> String {
        if value < 10 { value.to_string() } else { format!("{}8*{}+", number(value / 8), value % 8) }
    }
    fn code(pieces: &[Piece], lines: &mut Vec<String>) -> String {
        let one = |piece: &Piece| match *piece {
            Add(amount @ 0..) => format!("{}+", number(amount as u64)),
            Add(amount) => format!("{}0-+", number(amount.unsigned_abs())),
            Move(cells) => (if cells < 0 { "}" } else { "{" }).repeat(cells.unsigned_abs() as usize),
            Read => "#?84*1+0-~&".to_owned(),
            Write => "\\;".to_owned(),
            Loop(ref body) => {
                let (line, name) = (lines.len(), number(lines.len() as u64));
                lines.push(String::new());
                let body = code(body, lines);
                lines[line] = format!("#0{name}=!@,\\@'#{{#\\!\\@'#{body}{name}}}0<\n");
                format!("{name}}}0,#")
            }
        };
        pieces.iter().map(one).collect()
    }
    let mut lines = Vec::new();
    (0..idle).for_each(|_| _ = code(&[Loop(Vec::new())], &mut lines));
    let main = code(program, &mut lines);
    format!("{}{main}\n{}", "00}".repeat(MARGIN), lines.concat())
}

/// The stack is the tape up to the position, and the buffer the rest.
fn slip(program: &[Piece]) -> String {
    fn code(pieces: &[Piece]) -> String {
        let one = |piece: &Piece| match *piece {
            Add(amount) => format!("PUSH {amount},ADD,"),
            Move(cells) => {
                (if cells < 0 { "PRINT,POP," } else { "READ," }).repeat(cells.unsigned_abs() as usize)
            }
            // The input lies under the buffer.
            Read => "PUSH 5,ADD,".to_owned(),
            Write => "PRINT,READ,POP,".to_owned(),
            // Of the multiples of 16, `INT` takes only 0 for an opcode.
            Loop(ref body) => {
                let (test, body) = (format!("NOP,PRINT,READ,{}", "PRINT,READ,ADD,".repeat(4)), code(body));
                let (before, inside) = (test.matches(',').count(), body.matches(',').count());
                format!(
                    "{test}PUSH {},SWAP,INT,POP,POP,{body}PUSH -{},PUSH 0,INT,NOP,",
                    inside + 6,
                    before + inside + 7
                )
            }
        };
        pieces.iter().map(one).collect()
    }
    ("PUSH 0,PRINT,".repeat(MARGIN) + &code(program)).replace(',', "\n")
}

/// One stack is the tape up to the position, and the other the rest.
fn soulmate(pieces: &[Piece], width: usize, layout: usize) -> String {
    let cell: Vec<Wire> = (0..width).collect();
    let one = |piece: &Piece| {
        let mut circuit = Circuit::new(width);
        match *piece {
            Move(cells) => {
                (if cells < 0 { "#" } else { ",#," }).repeat(width * cells.unsigned_abs() as usize)
            }
            Loop(ref body) => {
                let is_set = circuit.any(&cell);
                let test = circuit.code(&[&cell[..], &[is_set]].concat());
                format!("{test}[{}{test}]", soulmate(body, width, layout))
            }
            Write => String::new(),
            // As in SLIP, the input lies beyond the tape.
            Add(_) | Read => {
                let amount = if let Add(amount) = *piece { amount } else { 5 };
                let bits: Vec<Wire> =
                    (0..width).map(|bit| circuit.constant(amount >> bit & 1 == 1)).collect();
                let zero = circuit.constant(false);
                let sum = circuit.add(layout, &cell, &bits, zero);
                circuit.code(&sum[..width])
            }
        }
    };
    pieces.iter().map(one).collect()
}
