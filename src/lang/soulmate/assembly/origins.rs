//! Finds where in an assembly each command came from, and the other way round.

use super::{Assembly, BodyId, Kind};
use crate::lang::soulmate::code::Command;
use crate::source::{Diagnostic, Location, Source, near_miss};
use std::ops::Range;
use std::sync::Arc;

/// A paste or a command, as it is written.
pub struct Origin<'a> {
    pub location: Location,
    /// The section that it stands in.
    pub section: &'a str,
    /// For the paste of a section, the commands that it makes.
    pub pasted: Option<Range<usize>>,
}

impl Assembly {
    /// The pastes that lead to a command, outermost first, and then the command itself.
    pub fn trace(&self, index: usize) -> Vec<Origin<'_>> {
        let mut ahead = index as u64;
        let mut frames = vec![self.first_frame()];
        // For each frame, the number of commands in each of its arguments.
        let mut lengths: Vec<Vec<u64>> = vec![Vec::new()];
        let mut trace = Vec::new();
        while let Some(frame) = frames.last_mut() {
            let Some(piece) = frame.pieces.next() else { break };
            let (body, scope) = (frame.body, frame.scope);
            let length_of = |argument: &BodyId| self.sizes[*argument].commands(|index| lengths[scope][index]);
            let arguments: Vec<u64> = piece.arguments.iter().map(length_of).collect();
            let length = match piece.kind {
                Kind::Code(commands) => commands,
                Kind::Parameter(index) => lengths[scope][index],
                Kind::Section(section) => {
                    self.sizes[self.sections[section].bodies.start].commands(|index| arguments[index])
                }
                Kind::Name => 0,
            };
            if let Some(rest) = ahead.checked_sub(length) {
                ahead = rest;
                continue;
            }
            let section = self.sections[self.bodies[body].section].name.as_str();
            if let Kind::Code(_) = piece.kind {
                let bytes = self.text(body, piece).bytes().enumerate();
                let found = bytes.filter(|&(_, byte)| Command::from_byte(byte).is_some()).nth(ahead as usize);
                let location =
                    found.map(|(at, _)| self.locate(body, piece.text.start + at..piece.text.start + at + 1));
                trace.extend(location.map(|location| Origin { location, section, pasted: None }));
                return trace;
            }
            let start = index - ahead as usize;
            let pasted = matches!(piece.kind, Kind::Section(_)).then(|| start..start + length as usize);
            trace.push(Origin { location: self.locate(body, piece.text.clone()), section, pasted });
            frames.push(self.enter(&frames, piece));
            lengths.push(arguments);
        }
        Vec::new()
    }

    /// Calls `visit` with the index of each command and where it is written, and likewise with the
    /// command at which each paste and each section's heading takes effect.
    pub fn each_site(&self, mut visit: impl FnMut(usize, &Arc<Source>, Range<usize>)) {
        let (mut frames, mut index) = (vec![self.first_frame()], 0);
        visit(0, &self.sections[self.entry].source, self.sections[self.entry].place().range());
        while let Some(frame) = frames.last_mut() {
            let Some(piece) = frame.pieces.next() else {
                frames.pop();
                continue;
            };
            let source = &self.sections[self.bodies[frame.body].section].source;
            if let Kind::Code(_) = piece.kind {
                let bytes = piece.text.clone().zip(self.text(frame.body, piece).bytes());
                for (offset, _) in bytes.filter(|&(_, byte)| Command::from_byte(byte).is_some()) {
                    visit(index, source, offset..offset + 1);
                    index += 1;
                }
                continue;
            }
            visit(index, source, piece.text.clone());
            if let Kind::Section(section) = piece.kind {
                visit(index, &self.sections[section].source, self.sections[section].place().range());
            }
            frames.push(self.enter(&frames, piece));
        }
    }

    pub fn section_names(&self) -> impl Iterator<Item = &str> {
        self.sections.iter().map(|section| section.name.as_str())
    }

    /// The index of the first command of each paste of a section.
    pub fn starts_of(&self, name: &str) -> Result<Vec<usize>, Diagnostic> {
        let sections: Vec<_> = self.sections.iter().filter(|section| section.name == name).collect();
        if sections.is_empty() {
            let help = near_miss(name, self.section_names());
            return Err(Diagnostic::error(format!("unknown section `{name}`")).help(help));
        }
        let mut starts = Vec::new();
        self.each_site(|index, source, Range { start: offset, .. }| {
            if sections.iter().any(|section| section.offset == offset && Arc::ptr_eq(&section.source, source))
            {
                starts.push(index);
            }
        });
        Ok(starts)
    }
}
