//! Builds the code of a measured assembly, and finds where each command came from.

use super::{Assembly, BodyId, Kind, Piece, SectionId};
use crate::lang::soulmate::code::Command;
use crate::source::Location;
use std::ops::Range;

/// A body being expanded.
struct Frame<'a> {
    body: BodyId,
    pieces: std::slice::Iter<'a, Piece>,
    /// The frame of the paste whose arguments this body's parameters stand for.
    scope: usize,
    /// For a section's frame: its arguments, and the scope that they were written in.
    arguments: (&'a [BodyId], usize),
    /// For a section without parameters: its name, and where its code starts.
    reusable: Option<(SectionId, usize)>,
}

impl Assembly {
    fn frame<'a>(&'a self, body: BodyId, scope: usize, arguments: (&'a [BodyId], usize)) -> Frame<'a> {
        Frame { body, pieces: self.bodies[body].pieces.iter(), scope, arguments, reusable: None }
    }

    fn first_frame(&self) -> Frame<'_> {
        self.frame(self.sections[self.entry].bodies.start, 0, (&[], 0))
    }

    /// The frame for a piece of the innermost frame that is not raw code.
    fn enter<'a>(&'a self, frames: &[Frame<'a>], piece: &'a Piece) -> Frame<'a> {
        let scope = frames.last().map_or(0, |frame| frame.scope);
        match piece.kind {
            Kind::Section(section) => {
                self.frame(self.sections[section].bodies.start, frames.len(), (&piece.arguments, scope))
            }
            Kind::Parameter(index) => {
                let (arguments, outer_scope) = frames[scope].arguments;
                self.frame(arguments[index], outer_scope, (&[], 0))
            }
            Kind::Code(_) | Kind::Name => unreachable!("only resolved names are entered"),
        }
    }

    pub fn expand(&self) -> Vec<Command> {
        let mut frames = vec![self.first_frame()];
        let mut code = Vec::with_capacity(self.sizes[frames[0].body].commands(|_| 0) as usize);
        let mut built: Vec<Option<Range<usize>>> = vec![None; self.sections.len()];
        while let Some(frame) = frames.last_mut() {
            let Some(piece) = frame.pieces.next() else {
                if let Some((section, start)) = frames.pop().and_then(|frame| frame.reusable) {
                    built[section] = Some(start..code.len());
                }
                continue;
            };
            match piece.kind {
                Kind::Code(0) => {}
                Kind::Code(_) => {
                    code.extend(self.text(frame.body, piece).bytes().filter_map(Command::from_byte))
                }
                Kind::Section(section) if piece.arguments.is_empty() => match built[section].clone() {
                    Some(range) => code.extend_from_within(range),
                    None => frames
                        .push(Frame { reusable: Some((section, code.len())), ..self.enter(&frames, piece) }),
                },
                _ => frames.push(self.enter(&frames, piece)),
            }
        }
        code
    }

    /// The pastes that lead to a command, outermost first, and then the command itself. Each comes
    /// with the name of the section that it stands in.
    pub fn trace(&self, index: usize) -> Vec<(Location, &str)> {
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
                trace.extend(found.map(|(at, _)| (self.locate(body, piece.text.start + at), section)));
                return trace;
            }
            trace.push((self.locate(body, piece.text.start), section));
            frames.push(self.enter(&frames, piece));
            lengths.push(arguments);
        }
        Vec::new()
    }
}
