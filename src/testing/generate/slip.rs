//! SLIP programs: counted loops around arithmetic, the buffer, and code that rewrites and grows.

use super::{Case, Dice};
use crate::lang::Dialect;

pub fn fill(case: &mut Case, dice: &mut Dice) {
    case.recipe.dialect = dice.one_in(4).then_some(Dialect::Slip8Bit);
    case.recipe.io_limit = dice.one_in(6).then(|| dice.below(300) as u64);
    let choices: &[u8] = dice.pick(&[
        &[1, 2][..],
        &[0, 8, 1, 2, 20],
        &[0, 9, 3, 7, 6, 4],
        &[0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10],
    ]);
    case.input.iter_mut().for_each(|byte| *byte = choices[usize::from(*byte) % choices.len()]);
    let program = format!(
        "PUSH 1,PUSH 2,PUSH {},{}{}",
        dice.word(),
        counted_loop(dice, 0),
        dice.several(2, |dice| piece(dice, 0))
    );
    case.source = program.replace(',', "\n");
}

fn length(code: &str) -> i64 {
    code.matches(',').count() as i64
}

/// The counter climbs to 0, which is the first value that `INT` takes for an opcode.
fn counted_loop(dice: &mut Dice, depth: u32) -> String {
    let (count, body) = (dice.pick(&[30, 4, 120, 3000]), dice.several(6, |dice| piece(dice, depth + 1)));
    format!(
        "PUSH -{count},NOP,SWAP,{body}SWAP,PUSH 1,ADD,PUSH 6,SWAP,INT,SWAP,POP,PUSH -{},PUSH 0,INT,NOP,",
        length(&body) + 12
    )
}

fn piece(dice: &mut Dice, depth: u32) -> String {
    match dice.below(16) {
        0..3 => format!("PUSH {},{},", dice.word(), dice.pick(&["ADD", "SUB"])),
        3 => "PRINT,READ,ADD,".to_owned(),
        4 => format!("READ,{},", dice.pick(&["ADD", "SUB"])),
        5 => format!("PUSH {},WRITE,POP,", dice.below(128)),
        6 => dice
            .pick(&["PRINT,", "PRINT,PRINT,READ,SUB,READ,ADD,", "PUSH 66,WRITE,READ,ADD,ADD,", "WRITE,"])
            .to_owned(),
        // The input chooses the next instruction.
        7..9 => "PUSH 5,PUSH 1,READ,INT,NOP,".to_owned(),
        9 => format!("PUSH 3,PUSH 1,PUSH {},INT,NOP,", dice.pick(&[1, 2, 6])),
        // The input chooses which cell is written.
        10 => format!("READ,PUSH 2,ADD,PUSH {},INT,{}", dice.pick(&[0, 9, 0]), "NOP,".repeat(24)),
        11 => format!("PUSH {},PUSH {},INT,", dice.below(60) as i64 - 40, dice.pick(&[0, 0, 7, 9, 12, -1])),
        12 if depth < 2 => counted_loop(dice, depth),
        13 => "PRINT,PUSH 9,READ,SWAP,POP,SWAP,PUSH 7,ADD,SWAP,POP,".to_owned(),
        _ => dice.pick(&["NOP,", "SWAP,SWAP,", "PUSH 0,POP,"]).to_owned(),
    }
}
