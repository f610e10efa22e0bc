//! SLIP's text: one instruction a line.

use crate::lang::{foreign_character, parse_integer, quote};
use crate::source::{Diagnostic, Source, near_miss};
use esojit_runtime::io::is_blank;
use esojit_runtime::memory::code;
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Opcode {
    Nop,
    /// `b a -> a + b`
    Add,
    /// `b a -> a - b`
    Sub,
    /// `-> entry`, taken back out of the buffer, or else from input
    Read,
    /// `byte -> byte`
    Write,
    /// `y x ->`, writing opcode `x` at `y` from here and going there
    Int,
    /// `a ->`
    Pop,
    /// `-> 0`: the only `PUSH` that `INT` can write
    PushZero,
    /// `b a -> a b`
    Swap,
    /// `number -> number`
    Print,
    /// `-> n`, as written in the source
    PushLiteral,
}

/// The opcodes that programs can name, by number.
pub const NAMES: [&str; 10] = ["NOP", "ADD", "SUB", "READ", "WRITE", "INT", "POP", "PUSH", "SWAP", "PRINT"];

impl Opcode {
    #[inline(always)]
    pub fn from_number(number: u8) -> Self {
        match number {
            0 => Self::Nop,
            1 => Self::Add,
            2 => Self::Sub,
            3 => Self::Read,
            4 => Self::Write,
            5 => Self::Int,
            6 => Self::Pop,
            7 => Self::PushZero,
            8 => Self::Swap,
            9 => Self::Print,
            _ => Self::PushLiteral,
        }
    }
}

/// The program as written, an instruction at each index.
#[derive(Default)]
pub struct Listing {
    pub opcodes: Vec<u8>,
    pub literals: Vec<i64>,
    pub offsets: Vec<u32>,
    /// In order, the positions that `PUSH distance, PUSH opcode, INT` goes back to.
    pub loop_heads: Vec<i64>,
}

impl Listing {
    fn find_loop_heads(&mut self) {
        let is_a_jump = |opcodes: [u8; 3]| {
            matches!(
                opcodes.map(Opcode::from_number),
                [Opcode::PushLiteral, Opcode::PushZero | Opcode::PushLiteral, Opcode::Int]
            )
        };
        let jumps = (2i64..).zip(self.opcodes.array_windows().zip(&self.literals));
        let backward = jumps.filter(|&(_, (&opcodes, &distance))| distance < 0 && is_a_jump(opcodes));
        self.loop_heads = backward.map(|(here, (_, distance))| here + distance).collect();
        self.loop_heads.sort_unstable();
    }
}

pub fn parse(source: &Arc<Source>) -> Result<Listing, Diagnostic> {
    let mut listing = Listing::default();
    for line in source.code().lines() {
        let code = line.split(';').next().unwrap_or(line);
        let mut words = code.split(is_blank).filter(|word| !word.is_empty());
        let Some(word) = words.next() else { continue };
        let error = |word: &str, message: String| {
            Diagnostic::error(message).at(source.locate(word)).note(foreign_character(word))
        };
        let name = match word.split_at_checked(3) {
            Some((prefix, name)) if prefix.eq_ignore_ascii_case("OP_") => name,
            _ => word,
        };
        let Some(mut opcode) = NAMES.iter().position(|known| known.eq_ignore_ascii_case(name)) else {
            let help = near_miss(name, NAMES)
                .unwrap_or_else(|| format!("the instructions are {}", NAMES.join(", ")));
            return Err(error(word, format!("unknown instruction {}", quote(word))).help(help));
        };
        let mut literal = 0;
        if opcode == Opcode::PushZero as usize {
            let operand = words.next().ok_or_else(|| error(word, "PUSH needs a number".to_owned()))?;
            let number = parse_integer(operand).and_then(|number| number.try_into().ok());
            literal = number
                .ok_or_else(|| error(operand, format!("{} is not a 64-bit integer", quote(operand))))?;
        }
        if let Some(extra) = words.next() {
            let help = "comments start with `;`".to_owned();
            return Err(
                error(extra, format!("unexpected {} after {}", quote(extra), NAMES[opcode])).help(help)
            );
        }
        if listing.opcodes.len() as i64 == code::CAPACITY {
            return Err(error(
                word,
                format!("the program is over the limit of {} instructions", code::CAPACITY),
            ));
        }
        if literal != 0 {
            opcode = Opcode::PushLiteral as usize;
        }
        listing.opcodes.push(opcode as u8);
        listing.literals.push(literal);
        listing.offsets.push(source.offset_of(word) as u32);
    }
    listing.find_loop_heads();
    Ok(listing)
}
