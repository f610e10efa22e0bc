//! Mistakes that show in a Karma program's text.

use super::Karma;
use super::syntax::Command;
use crate::lang::Inspect;
use crate::machine::Pc;
use crate::source::{Diagnostic, describe_character};
use esojit_runtime::Fault;

impl<const WIDE: bool> Karma<WIDE> {
    pub(super) fn empty_first_line(&self) -> Option<Diagnostic> {
        let first_command =
            self.instructions.iter().find(|instruction| instruction.command != Command::End)?;
        (first_command.line > 0).then(|| {
            Diagnostic::warning("the first line has no commands, so the program ends at once")
                .at(self.location(Pc(0)))
                .help(
                    "a run starts on the first line and ends at the end of any line; remove this one"
                        .to_owned(),
                )
        })
    }

    /// Follows the run for as long as it has no choice, since comments may stand wherever it does not go.
    pub(super) fn certain_fault(&self) -> Option<Diagnostic> {
        let mut pc = Pc(0);
        loop {
            let instruction = self.instructions.get(pc.index())?;
            let below = instruction.line as usize + 1;
            pc = match instruction.command {
                Command::Unknown => {
                    let fault = Fault::UnknownCommand(describe_character(self.character(instruction)?));
                    let warning = Diagnostic::warning(format!("a run will fault here: {fault}"));
                    return Some(self.advise(pc, &fault, warning.at(self.location(pc))));
                }
                Command::Down | Command::ResumeDown if below < self.lines.count() => self.lines.start(below),
                Command::Down | Command::ResumeDown | Command::ResumeUp => return None,
                Command::Skip | Command::Restart | Command::End => return None,
                _ => pc.next(),
            };
        }
    }
}
