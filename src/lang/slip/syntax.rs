//! SLIP's text: one instruction a line.

use crate::lang::{foreign_character, parse_integer, quote};
use crate::source::{Diagnostic, Findings, Source, nearest};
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

/// The words of a line, and its comment.
pub fn split(line: &str) -> (impl Iterator<Item = &str>, &str) {
    let (code, comment) = line.split_at(line.find(';').unwrap_or(line.len()));
    (code.split(is_blank).filter(|word| !word.is_empty()), comment)
}

fn bare_name(word: &str) -> &str {
    match word.split_at_checked(3) {
        Some((prefix, name)) if prefix.eq_ignore_ascii_case("OP_") => name,
        _ => word,
    }
}

pub fn opcode_named(word: &str) -> Option<usize> {
    NAMES.iter().position(|known| known.eq_ignore_ascii_case(bare_name(word)))
}

/// The opcode and the literal of a line. One that has errors still takes its position.
fn instruction<'a>(
    source: &Arc<Source>,
    word: &str,
    mut rest: impl Iterator<Item = &'a str>,
    findings: &mut Findings,
) -> (u8, i64) {
    let error = |word: &str, message: String| {
        Diagnostic::error(message).at(source.locate(word)).note(foreign_character(word))
    };
    let Some(opcode) = opcode_named(word) else {
        findings.error(|| {
            let (name, error) =
                (bare_name(word), error(word, format!("unknown instruction {}", quote(word))));
            match nearest(name, NAMES) {
                None => error.help(format!("the instructions are {}", NAMES.join(", "))),
                meant => error.suggest(source.locate(name), meant),
            }
        });
        return (Opcode::Read as u8, 0);
    };
    let mut literal = 0;
    if opcode == Opcode::PushZero as usize {
        match rest.next().map(|operand| (operand, parse_integer(operand).map(i64::try_from))) {
            Some((_, Some(Ok(number)))) => literal = number,
            Some((operand, _)) => {
                findings.error(|| error(operand, format!("{} is not a 64-bit integer", quote(operand))))
            }
            None => findings.error(|| error(word, "PUSH needs a number".to_owned())),
        }
    }
    if let Some(extra) = rest.next() {
        let message = || format!("unexpected {} after {}", quote(extra), NAMES[opcode]);
        findings.error(|| error(extra, message()).help("comments start with `;`".to_owned()));
    }
    (if literal == 0 { opcode as u8 } else { Opcode::PushLiteral as u8 }, literal)
}

pub fn parse(source: &Arc<Source>, findings: &mut Findings) -> Listing {
    let mut listing = Listing::default();
    for line in source.code().lines() {
        let (mut words, _) = split(line);
        let Some(word) = words.next() else { continue };
        if listing.opcodes.len() as i64 == code::CAPACITY {
            let message = format!("the program is over the limit of {} instructions", code::CAPACITY);
            findings.error(|| Diagnostic::error(message).at(source.locate(word)));
            break;
        }
        let (opcode, literal) = instruction(source, word, words, findings);
        listing.opcodes.push(opcode);
        listing.literals.push(literal);
        listing.offsets.push(source.offset_of(word) as u32);
    }
    listing.find_loop_heads();
    listing
}
