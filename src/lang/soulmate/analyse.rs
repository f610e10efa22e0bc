//! What editors show of a SoulMate program.

use super::code::Command;
use super::{SoulMate, Text};
use crate::lang::{Analyse, Glossary, Mark, Role};
use crate::source::Source;
use std::sync::Arc;

/// Marks the commands in a stretch of a source, and all else as comments.
pub fn mark_code(source: &Source, code: &str, marks: &mut Vec<Mark>) {
    let mut start = 0;
    for (at, byte) in code.bytes().enumerate() {
        let command = Command::from_byte(byte);
        if command.is_some() || byte == b'\n' {
            marks.extend(Mark::comment(source, &code[std::mem::replace(&mut start, at + 1)..at]));
            marks.extend(command.map(|command| {
                let role = if command.is_a_bracket() { Role::Keyword } else { Role::Operator };
                Mark::new(source.range_of(&code[at..=at]), role).about_sign(byte.into())
            }));
        }
    }
    marks.extend(Mark::comment(source, &code[start..]));
}

impl Analyse for SoulMate {
    fn marks(&self, source: &Arc<Source>) -> Vec<Mark> {
        let Text::Assembled(assembly) = &*self.text else {
            let mut marks = Vec::new();
            mark_code(source, source.code(), &mut marks);
            return marks;
        };
        assembly.marks(source)
    }

    fn glossary(&self) -> Glossary {
        let Text::Assembled(assembly) = &*self.text else { return Glossary::default() };
        assembly.glossary()
    }
}
