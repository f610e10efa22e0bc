//! Measures an expansion without building it.
//!
//! A body's size is linear in the sizes of its section's arguments, so one pass over the source
//! finds it, however often the sections double.

use super::{Assembly, BodyId, Kind, SectionId};
use crate::source::{Diagnostic, Findings};
use std::collections::BTreeMap;

const MOST_COMMANDS: u64 = 64 << 20;
/// Pasting takes time even where it gives no commands.
const MOST_PASTES: u64 = 256 << 20;
const DEEPEST_PASTE: u64 = 1000;

/// How often a parameter is pasted, and how deep in pastes at the most.
#[derive(Clone, Copy, Default)]
struct Use {
    times: u64,
    depth: u64,
}

/// What a body expands to, apart from its parameters.
#[derive(Clone, Default)]
pub struct Size {
    commands: u64,
    pastes: u64,
    depth: u64,
    parameters: BTreeMap<usize, Use>,
}

impl Size {
    /// The commands in it, given those in each of its section's arguments.
    pub fn commands(&self, arguments: impl Fn(usize) -> u64) -> u64 {
        let pasted = self.parameters.iter().map(|(&index, used)| used.times.saturating_mul(arguments(index)));
        pasted.fold(self.commands, u64::saturating_add)
    }

    fn add_own(&mut self, other: &Self, used: Use) {
        self.commands = self.commands.saturating_add(other.commands.saturating_mul(used.times));
        self.pastes = self.pastes.saturating_add(other.pastes.saturating_add(1).saturating_mul(used.times));
        self.depth = self.depth.max(other.depth.saturating_add(used.depth));
    }

    fn add_use(&mut self, parameter: usize, times: u64, depth: u64) {
        let used = self.parameters.entry(parameter).or_default();
        *used = Use { times: used.times.saturating_add(times), depth: used.depth.max(depth) };
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Progress {
    Waiting,
    Open,
    Measured,
}

impl Assembly {
    pub(super) fn measure(&mut self, findings: &mut Findings) {
        self.sizes = vec![Size::default(); self.bodies.len()];
        let order = self.pasting_order(findings);
        if findings.count_errors() > 0 {
            return;
        }
        for section in order {
            for body in self.sections[section].bodies.clone().rev() {
                self.sizes[body] = self.size_of(body);
            }
        }
        let body = self.sections[self.entry].bodies.start;
        let size = &self.sizes[body];
        let excess = if size.depth > DEEPEST_PASTE {
            format!("pastes sections more than {DEEPEST_PASTE} deep, which is the pasting depth limit")
        } else if size.commands > MOST_COMMANDS {
            format!("is over the assembled size limit of {MOST_COMMANDS} instructions")
        } else if size.pastes > MOST_PASTES {
            format!("is over the assembled size limit of {MOST_PASTES} pastes")
        } else {
            return;
        };
        let entry = &self.sections[self.entry];
        findings.add(Diagnostic::error(format!("section `{}` {excess}", entry.name)).at(entry.place()));
    }

    fn size_of(&self, body: BodyId) -> Size {
        let mut size = Size::default();
        for piece in &self.bodies[body].pieces {
            match piece.kind {
                Kind::Code(commands) => size.commands = size.commands.saturating_add(commands),
                Kind::Parameter(index) => size.add_use(index, 1, 0),
                Kind::Section(section) => {
                    let pasted = &self.sizes[self.sections[section].bodies.start];
                    size.add_own(pasted, Use { times: 1, depth: 1 });
                    for (&index, used) in &pasted.parameters {
                        let (argument, depth) =
                            (&self.sizes[piece.arguments[index]], used.depth.saturating_add(1));
                        size.add_own(argument, Use { depth, ..*used });
                        for (&ours, inner) in &argument.parameters {
                            size.add_use(
                                ours,
                                inner.times.saturating_mul(used.times),
                                inner.depth.saturating_add(depth),
                            );
                        }
                    }
                }
                Kind::Name => {}
            }
        }
        size
    }

    /// Every section, after those that it pastes.
    fn pasting_order(&self, findings: &mut Findings) -> Vec<SectionId> {
        let pastes = |section: SectionId| {
            let pieces = |body: BodyId| self.bodies[body].pieces.iter().map(move |piece| (body, piece));
            self.sections[section].bodies.clone().flat_map(pieces).filter_map(|(body, piece)| {
                match piece.kind {
                    Kind::Section(pasted) => Some((pasted, body, piece.text.clone())),
                    _ => None,
                }
            })
        };
        let mut progress = vec![Progress::Waiting; self.sections.len()];
        let mut order = Vec::new();
        for root in 0..self.sections.len() {
            let mut open =
                Vec::from_iter((progress[root] == Progress::Waiting).then(|| (root, pastes(root))));
            while let Some((section, remaining)) = open.last_mut() {
                progress[*section] = Progress::Open;
                match remaining.find(|&(pasted, ..)| progress[pasted] != Progress::Measured) {
                    Some((pasted, body, paste)) if progress[pasted] == Progress::Open => {
                        findings.error(|| {
                            let message = format!("section `{}` pastes itself", self.sections[pasted].name);
                            Diagnostic::error(message).at(self.locate(body, paste))
                        })
                    }
                    Some((pasted, ..)) => open.push((pasted, pastes(pasted))),
                    None => {
                        progress[*section] = Progress::Measured;
                        order.push(*section);
                        open.pop();
                    }
                }
            }
        }
        order
    }
}
