//! What editors show of a Blarb program.

use super::Blarb;
use super::listing::{Action, END, Label, Target};
use super::shadow::{Origin, Shadow, Word};
use super::token::{self, Kind, Operator, Token};
use crate::lang::{Analyse, Glossary, Inlay, Mark, Role, Symbol, SymbolKind};
use crate::machine::Pc;
use crate::source::{Findings, Location, Source};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::sync::Arc;

fn mark(source: &Source, Token { kind, text }: Token) -> Mark {
    let (mark, first) =
        (|role| Mark::new(source.range_of(text), role), text.chars().next().unwrap_or_default());
    match kind {
        Kind::Number(_) if text.ends_with(|last: char| last.is_ascii_digit()) => {
            mark(Role::Number).about("a number")
        }
        Kind::Number(_) => mark(Role::Text).about("a character"),
        Kind::Text(_) => mark(Role::Text).about("a string"),
        Kind::Operator(Operator::Condition | Operator::Include) => mark(Role::Keyword).about_sign(first),
        Kind::Operator(_) => mark(Role::Operator).about_sign(first),
        Kind::Definition(_) => mark(Role::Name).about("a label"),
        Kind::Call(_) => mark(Role::Name).about("a name"),
    }
}

/// What a routine takes and leaves, as in `a b -> a x`. Its operands are letters from `a` on.
fn effect(after: &Shadow) -> Option<String> {
    let count = after.under?.checked_sub(1).filter(|&count| count <= 20 && after.words.len() <= 20)?;
    let letter = |number: u32| char::from(b'a' + (count - number) as u8).to_string();
    let result = |word: &Word| match word.origin {
        Origin::Operand(number) => letter(number) + if word.is_changed { "'" } else { "" },
        Origin::Return if !word.is_changed => "return".to_owned(),
        _ => "result".to_owned(),
    };
    let words = (1..=count).rev().map(letter).chain(["->".to_owned()]).chain(after.words.iter().map(result));
    Some(words.collect::<Vec<_>>().join(" "))
}

impl Blarb {
    /// A label's definition runs to the next one, or to the end of its file.
    fn symbol(&self, label: &Label, place: Location) -> Symbol {
        let Target::Line(line) = label.target else {
            return Symbol { kind: SymbolKind::Routine, extent: place.range(), place, effect: None };
        };
        let listing = &self.listing;
        let next = listing.labelled.get(listing.labelled.partition_point(|&own| own <= line as usize));
        let last = next.and_then(|&next| {
            listing.location(listing.instructions[listing.lines[next - 1].index()].line_end)
        });
        let end = match last.filter(|last| Arc::ptr_eq(&last.source, &place.source)) {
            Some(last) => last.offset,
            None => place.source.range_of(place.source.code().trim_end()).end,
        };
        let summary = self.shadows.as_ref().and_then(|shadows| shadows.routines.get(&line));
        Symbol {
            kind: if summary.is_some() { SymbolKind::Routine } else { SymbolKind::Label },
            extent: place.offset - 1..end.max(place.end),
            effect: summary.and_then(|summary| effect(summary.after.as_ref()?)),
            place,
        }
    }

    /// Where the bundle defines each of its names, unless it is in the listing.
    fn bundled_definitions(&self) -> FxHashMap<String, Location> {
        let mut definitions = FxHashMap::default();
        for source in self.bundle().filter(|_| self.has_bundle && !self.pure_library) {
            let labels = source.code().lines().filter_map(|line| line.strip_prefix('#')?.split(' ').next());
            definitions.extend(labels.map(|name| (name.to_owned(), source.locate(name))));
        }
        definitions
    }

    fn link(&self, pc: Pc) -> Option<(Location, Arc<Source>)> {
        let Action::PushText(name) = self.listing.instructions[pc.index() - 1].action else { return None };
        let place = self.listing.location(Pc(pc.0 - 1))?;
        let (_, id) = self.seek(self.listing.texts[name as usize].as_ref(), place.source.folder()).ok()??;
        Some((place, Arc::clone(self.included.get(&id)?)))
    }
}

impl Analyse for Blarb {
    fn check(&mut self, findings: &mut Findings) {
        self.find_mistakes(findings);
    }

    fn marks(&self, source: &Arc<Source>) -> Vec<Mark> {
        let mut marks = Vec::new();
        for line in source.code().lines() {
            let comment =
                token::scan(line, |token| marks.extend(token.ok().map(|token| mark(source, token))));
            marks.extend(Mark::comment(source, comment));
        }
        marks
    }

    fn inlays(&self, source: &Arc<Source>) -> Vec<Inlay> {
        let own = |pc: Pc| self.listing.location(pc).filter(|place| Arc::ptr_eq(&place.source, source));
        let number = |(number, &start): (usize, &Pc)| {
            let end = own(self.listing.instructions[start.index()].line_end).filter(|_| start != END)?;
            Some(Inlay::position(source.offset_of(end.split_line().0), number))
        };
        let mut pointees = BTreeMap::new();
        let visits = self.shadows.iter().flat_map(|shadows| &shadows.visits);
        for &(pc, word) in visits.flat_map(|visit| &visit.pointees) {
            pointees.entry(pc).and_modify(|known: &mut Word| *known = known.join(word)).or_insert(word);
        }
        let pointee = |(pc, word)| Some(Inlay::target(own(pc)?.end, self.describe(word)?));
        let numbers = self.listing.lines.iter().enumerate().filter_map(number);
        numbers.chain(pointees.into_iter().filter_map(pointee)).collect()
    }

    fn glossary(&self) -> Glossary {
        let (mut glossary, bundled, mut indices) =
            (Glossary::default(), self.bundled_definitions(), FxHashMap::default());
        for (id, label) in self.listing.labels().filter(|(_, label)| label.target != Target::Unknown) {
            if let Some(place) = label.definition.as_ref().or_else(|| bundled.get(&label.name)) {
                indices.insert(id, glossary.symbols.len());
                glossary.symbols.push(self.symbol(label, place.clone()));
            }
        }
        for (pc, instruction) in (0..).map(Pc).zip(&self.listing.instructions) {
            match instruction.action {
                Action::Call(label) => {
                    glossary.mentions.extend(self.listing.location(pc).zip(indices.get(&label).copied()))
                }
                Action::Operate(Operator::Include) => glossary.links.extend(self.link(pc)),
                _ => {}
            }
        }
        glossary
    }
}
