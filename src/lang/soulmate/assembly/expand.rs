//! Builds the code of a measured assembly.

use super::{Assembly, BodyId, Kind, Piece, SectionId};
use crate::lang::soulmate::code::Command;
use std::ops::{Range, RangeInclusive};

/// A body being expanded.
pub(super) struct Frame<'a> {
    pub body: BodyId,
    pub pieces: std::slice::Iter<'a, Piece>,
    /// The frame of the paste whose arguments this body's parameters stand for.
    pub scope: usize,
    /// For a section's frame: its arguments, and the scope that they were written in.
    arguments: (&'a [BodyId], usize),
    /// For a section without parameters: its name, and where its code starts.
    reusable: Option<(SectionId, usize)>,
}

/// A copy of a section that has no brackets. Those that are kept track of are worth a lookup, and likely to recur.
#[derive(Clone, Copy)]
pub struct Pasted {
    pub start: u32,
    pub length: u32,
    pub section: u32,
}

const PASTED_LENGTHS: RangeInclusive<usize> = 8..=1024;

/// Where a section's code was first built, and whether its copies are [`Pasted`].
#[derive(Clone)]
struct Built {
    code: Range<usize>,
    is_straight: bool,
}

impl Built {
    /// Notes a copy of it from `start` on, in place of any that lie inside that.
    fn note(&self, section: SectionId, start: usize, pastes: &mut Vec<Pasted>) {
        let first_from =
            |pastes: &[Pasted], place: usize| pastes.partition_point(|own| (own.start as usize) < place);
        if self.is_straight {
            pastes.truncate(first_from(pastes, start));
            pastes.push(Pasted {
                start: start as u32,
                length: self.code.len() as u32,
                section: section as u32,
            });
        } else if start != self.code.start && self.code.len() >= *PASTED_LENGTHS.start() {
            let (copies, shift) = (pastes.len(), (start - self.code.start) as u32);
            pastes.extend_from_within(first_from(pastes, self.code.start)..first_from(pastes, self.code.end));
            pastes[copies..].iter_mut().for_each(|own| own.start += shift);
        }
    }
}

impl Assembly {
    fn frame<'a>(&'a self, body: BodyId, scope: usize, arguments: (&'a [BodyId], usize)) -> Frame<'a> {
        Frame { body, pieces: self.bodies[body].pieces.iter(), scope, arguments, reusable: None }
    }

    pub(super) fn first_frame(&self) -> Frame<'_> {
        self.frame(self.sections[self.entry].bodies.start, 0, (&[], 0))
    }

    /// The frame for a piece of the innermost frame that is not raw code.
    pub(super) fn enter<'a>(&'a self, frames: &[Frame<'a>], piece: &'a Piece) -> Frame<'a> {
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

    /// The pastes are in order, and none lies inside another.
    pub fn expand(&self) -> (Vec<Command>, Vec<Pasted>) {
        let mut frames = vec![self.first_frame()];
        let mut code = Vec::with_capacity(self.sizes[frames[0].body].commands(|_| 0) as usize);
        let (mut built, mut pastes) = (vec![None::<Built>; self.sections.len()], Vec::new());
        while let Some(frame) = frames.last_mut() {
            let Some(piece) = frame.pieces.next() else {
                if let Some((section, start)) = frames.pop().and_then(|frame| frame.reusable) {
                    let own = &code[start..];
                    let is_straight =
                        PASTED_LENGTHS.contains(&own.len()) && !own.iter().any(Command::is_a_bracket);
                    built[section].insert(Built { code: start..code.len(), is_straight }).note(
                        section,
                        start,
                        &mut pastes,
                    );
                }
                continue;
            };
            match piece.kind {
                Kind::Code(0) => {}
                Kind::Code(_) => {
                    code.extend(self.text(frame.body, piece).bytes().filter_map(Command::from_byte))
                }
                Kind::Section(section) if piece.arguments.is_empty() => match &built[section] {
                    Some(built) => {
                        built.note(section, code.len(), &mut pastes);
                        code.extend_from_within(built.code.clone());
                    }
                    None => frames
                        .push(Frame { reusable: Some((section, code.len())), ..self.enter(&frames, piece) }),
                },
                _ => frames.push(self.enter(&frames, piece)),
            }
        }
        (code, pastes)
    }
}
