//! Karma's text: one command a character.

use crate::machine::{Op, Pc};
use crate::source::Source;
use esojit_runtime::io::{is_blank, is_minus};
use esojit_runtime::memory::Side;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Command {
    /// `-> digit`
    Digit(u8),
    /// `b a -> a op b`
    Arithmetic(Op),
    /// `~`: `a -> bitwise not`
    Invert,
    /// `!`: `a -> logical not`
    Not,
    /// `=`: `a -> a == front`
    Equal,
    /// `>`: `a -> a > front`
    Greater,
    /// `@`: `a ->`, skipping the next character unless `a` is 1
    Skip,
    /// `}` and `[`: from the stack to the deque
    Give(Side),
    /// `{` and `]`: from the deque to the stack
    Take(Side),
    /// `#`: `a ->`
    Drop,
    /// `\`: `a -> a a`
    Duplicate,
    /// `?`: `-> byte`
    Read,
    /// `:`: `byte ->`
    WriteByte,
    /// `;`: `number ->`
    WriteNumber,
    /// `,`
    Down,
    /// `.`
    ResumeDown,
    /// `'`
    ResumeUp,
    /// `<`
    Restart,
    Unknown,
    /// Follows every line.
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Instruction {
    pub command: Command,
    pub line: u32,
    pub offset: u32,
}

pub struct Listing {
    pub instructions: Vec<Instruction>,
    pub line_starts: Vec<Pc>,
}

fn command(character: char, wide: bool) -> Command {
    match character {
        '0'..='9' => Command::Digit(character as u8 - b'0'),
        '+' => Command::Arithmetic(Op::Add),
        '-' | '\u{2212}' => Command::Arithmetic(Op::Sub),
        // In the wide dialect a dash may as well start a comment.
        _ if is_minus(character) && !wide => Command::Arithmetic(Op::Sub),
        '*' => Command::Arithmetic(Op::Mul),
        '/' => Command::Arithmetic(Op::Div),
        '%' => Command::Arithmetic(Op::Rem),
        '&' => Command::Arithmetic(Op::And),
        '|' => Command::Arithmetic(Op::Or),
        '^' => Command::Arithmetic(Op::Xor),
        '~' => Command::Invert,
        '!' => Command::Not,
        '=' => Command::Equal,
        '>' => Command::Greater,
        '@' => Command::Skip,
        '}' => Command::Give(Side::Front),
        '[' => Command::Give(Side::Back),
        '{' => Command::Take(Side::Front),
        ']' => Command::Take(Side::Back),
        '#' => Command::Drop,
        '\\' => Command::Duplicate,
        '?' => Command::Read,
        ':' => Command::WriteByte,
        ';' => Command::WriteNumber,
        ',' => Command::Down,
        '.' => Command::ResumeDown,
        '\'' | '\u{2018}' | '\u{2019}' => Command::ResumeUp,
        '<' => Command::Restart,
        _ => Command::Unknown,
    }
}

pub fn parse(source: &Source, wide: bool) -> Listing {
    let mut listing = Listing { instructions: Vec::new(), line_starts: Vec::new() };
    for (line, text) in (0..).zip(source.code().lines()) {
        listing.line_starts.push(Pc::new(listing.instructions.len()));
        let start = source.offset_of(text);
        let commands = text
            .trim_end_matches(is_blank)
            .char_indices()
            .filter(|&(_, character)| !(wide && is_blank(character)))
            .map(|(at, character)| (command(character, wide), start + at))
            .take_while(|&(command, _)| !(wide && command == Command::Unknown))
            // Two, so that a `@` at the end has something to skip.
            .chain([(Command::End, start + text.len()); 2]);
        listing.instructions.extend(commands.map(|(command, at)| Instruction {
            command,
            line,
            offset: at as u32,
        }));
    }
    listing
}
