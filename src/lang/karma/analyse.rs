//! What editors show of a Karma program.

use super::Karma;
use super::syntax::{Command, Instruction};
use crate::lang::{Analyse, Mark, Role};
use crate::source::{Findings, Source};
use std::sync::Arc;

impl<const WIDE: bool> Karma<WIDE> {
    /// The commands of a line that can run, and then the rest of it as a comment.
    fn mark_line(&self, line: &[Instruction], marks: &mut Vec<Mark>) {
        let (mut rest, mut may_be_skipped) = (None, false);
        for instruction in line {
            let offset = instruction.offset as usize;
            let Some(character) = self.character(instruction) else { break };
            let mark = |role| Mark::new(offset..offset + character.len_utf8(), role);
            marks.push(match instruction.command {
                Command::Unknown if may_be_skipped => mark(Role::Comment),
                Command::Unknown => break,
                Command::Digit(_) => mark(Role::Number).about("a digit"),
                Command::Skip
                | Command::Down
                | Command::ResumeDown
                | Command::ResumeUp
                | Command::Restart => mark(Role::Keyword).about_sign(character),
                _ => mark(Role::Operator).about_sign(character),
            });
            (rest, may_be_skipped) =
                (Some(offset + character.len_utf8()), instruction.command == Command::Skip);
        }
        let Some(end) = line.last().map(|last| self.source.at(last.offset as usize)) else { return };
        let text = end.split_line().0;
        let start = rest.map_or(0, |rest| rest - self.source.offset_of(text));
        marks.extend(Mark::comment(&self.source, &text[start..]));
    }
}

impl<const WIDE: bool> Analyse for Karma<WIDE> {
    fn check(&mut self, findings: &mut Findings) {
        findings.warnings.extend(self.certain_fault());
    }

    fn marks(&self, _: &Arc<Source>) -> Vec<Mark> {
        let mut marks = Vec::new();
        self.instructions
            .chunk_by(|one, next| one.line == next.line)
            .for_each(|line| self.mark_line(line, &mut marks));
        marks
    }
}
