//! What editors show of an assembly.

use super::{Assembly, BodyId, Kind, Piece, Section, imports};
use crate::lang::soulmate::analyse::mark_code;
use crate::lang::{Glossary, Mark, Role, Symbol, SymbolKind};
use crate::source::Source;
use std::sync::Arc;

impl Assembly {
    fn pieces_of(&self, section: &Section) -> impl Iterator<Item = (BodyId, &Piece)> {
        section
            .bodies
            .clone()
            .flat_map(|body| self.bodies[body].pieces.iter().map(move |piece| (body, piece)))
    }

    /// If so, the brackets of the whole pair up too, which is then known without building it.
    pub fn has_brackets_paired_in_each_body(&self) -> bool {
        self.bodies.iter().enumerate().all(|(id, body)| {
            let mut bytes = body.pieces.iter().flat_map(|piece| self.text(id, piece).bytes());
            let depth = bytes.try_fold(0usize, |depth, byte| match byte {
                b'[' => Some(depth + 1),
                b']' => depth.checked_sub(1),
                _ => Some(depth),
            });
            depth == Some(0)
        })
    }

    pub fn marks(&self, source: &Arc<Source>) -> Vec<Mark> {
        let paths = imports::names(imports::split(source).0);
        let mut marks: Vec<_> = paths.map(|path| Mark::new(source.range_of(path), Role::Path)).collect();
        for section in self.sections.iter().filter(|section| Arc::ptr_eq(&section.source, source)) {
            marks.extend((!section.name.is_empty()).then(|| Mark::new(section.place().range(), Role::Name)));
            marks.extend(section.parameters.iter().map(|own| Mark::new(own.range(), Role::Parameter)));
            for (body, piece) in self.pieces_of(section) {
                match piece.kind {
                    Kind::Code(_) => mark_code(source, self.text(body, piece), &mut marks),
                    Kind::Parameter(_) => marks.push(Mark::new(piece.text.clone(), Role::Parameter)),
                    Kind::Section(_) | Kind::Name => marks.push(Mark::new(piece.text.clone(), Role::Name)),
                }
            }
        }
        // Arguments come after the body that they stand in.
        marks.sort_by_key(|mark| mark.range.start);
        marks
    }

    /// The sections come first, so that a section's symbol has its index.
    pub fn glossary(&self) -> Glossary {
        let symbol = |section: &Section| Symbol {
            kind: SymbolKind::Section,
            place: section.place(),
            extent: section.offset..section.end,
            effect: self.stated_effect(section),
        };
        let (mut symbols, mut mentions) = (self.sections.iter().map(symbol).collect::<Vec<_>>(), Vec::new());
        for (id, section) in self.sections.iter().enumerate() {
            let first_parameter = symbols.len();
            symbols.extend(section.parameters.iter().map(|place| Symbol {
                kind: SymbolKind::Parameter(id),
                place: place.clone(),
                extent: place.range(),
                effect: None,
            }));
            mentions.extend(self.pieces_of(section).filter_map(|(body, piece)| {
                let symbol = match piece.kind {
                    Kind::Section(section) => section,
                    Kind::Parameter(index) => first_parameter + index,
                    Kind::Code(_) | Kind::Name => return None,
                };
                Some((self.locate(body, piece.text.start + 1..piece.text.end), symbol))
            }));
        }
        Glossary { symbols, mentions, links: self.links.clone() }
    }

    /// A body may start with a line such as `a b -> sum`, which has no commands.
    fn stated_effect(&self, section: &Section) -> Option<String> {
        let (body, first) = self.pieces_of(section).next()?;
        let line = self.text(body, first).trim_start().lines().next()?;
        let line = line.split([':', '/', ',', '#', '&', '[', ']']).next()?;
        line.contains("->").then(|| line.trim().to_owned())
    }
}
