//! Hovers and completions.

use super::{Analysis, reference};
use crate::lang::{InlayKind, Language, Role, Symbol, SymbolKind};
use crate::source::{Location, Origin, Source};
use esojit_runtime::library;
use rustc_hash::FxHashSet;
use std::ops::Range;
use std::sync::Arc;

/// A long run of comments is the head of a file, and no description.
const MOST_COMMENT_LINES: usize = 12;

pub struct Hover {
    pub range: Range<usize>,
    pub title: String,
    pub effect: Option<String>,
    /// Markdown, whose only markup is code and bold text.
    pub paragraphs: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ProposalKind {
    Command,
    Name,
    Parameter,
    Path,
}

pub struct Proposal {
    pub text: String,
    pub kind: ProposalKind,
    pub effect: Option<String>,
    pub about: Option<String>,
}

impl Proposal {
    fn plain(text: &str, kind: ProposalKind) -> Self {
        Self { text: text.to_owned(), kind, effect: None, about: None }
    }

    fn of(entry: &reference::Entry, kind: ProposalKind) -> Self {
        Self {
            effect: Some(entry.effect.clone()),
            about: Some(entry.about.clone()),
            ..Self::plain(entry.name(), kind)
        }
    }
}

/// The comments on a Blarb label's line, and on the lines just above it.
fn comments_at(place: &Location) -> Option<String> {
    let above =
        (1..place.line()).rev().map_while(|number| place.source.line(number)?.trim().strip_prefix(';'));
    let mut lines: Vec<_> = above.take(MOST_COMMENT_LINES).collect();
    lines.reverse();
    lines.extend(place.split_line().1.split_once(';').map(|(_, comment)| comment));
    let lines: Vec<_> = lines.iter().map(|line| line.trim_start_matches(';').trim()).collect();
    Some(lines.join("\n")).filter(|text| !text.trim().is_empty())
}

fn is_in_a_name(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

impl Analysis {
    pub fn hover(&self, source: &Arc<Source>, offset: usize) -> Option<Hover> {
        let mark = self.mark_at(source, offset)?;
        let name =
            matches!(mark.role, Role::Name | Role::Parameter).then(|| self.name_at(source, offset)).flatten();
        let mut hover = match name {
            Some((_, symbol)) => self.hover_of(symbol, mark.range),
            None => {
                let entry = reference::find(self.language, mark.topic)?;
                Hover {
                    range: mark.range,
                    title: entry.form,
                    effect: Some(entry.effect),
                    paragraphs: vec![entry.about],
                }
            }
        };
        if self.language == Language::Usm {
            let position = source
                .span(source.offset_of(source.code())..hover.range.start)
                .text()
                .split_whitespace()
                .count();
            hover.paragraphs.push(format!("This word is at position {position}."));
        }
        let inlays = self.inlays(source);
        let targets =
            inlays.iter().filter(|inlay| inlay.kind == InlayKind::Target && inlay.offset == hover.range.end);
        hover.paragraphs.extend(targets.map(|inlay| inlay.text.clone()));
        Some(hover)
    }

    fn hover_of(&self, index: usize, range: Range<usize>) -> Hover {
        let symbols = &self.glossary().symbols;
        let symbol @ Symbol { kind, place, effect, .. } = &symbols[index];
        if let Some(entry) = self.entry_of(symbol, &reference::entries(self.language)) {
            return Hover {
                range,
                title: entry.form.clone(),
                effect: Some(entry.effect.clone()),
                paragraphs: vec![entry.about.clone()],
            };
        }
        let parameters = symbols.iter().filter(|own| own.kind == SymbolKind::Parameter(index));
        let title =
            parameters.fold(symbol.name().to_owned(), |title, own| format!("{title} {{{}}}", own.name()));
        let what = match *kind {
            SymbolKind::Label => "A label".to_owned(),
            SymbolKind::Routine => "A routine".to_owned(),
            SymbolKind::Section => "A section".to_owned(),
            SymbolKind::Parameter(section) => format!("A parameter of `{}`", symbols[section].name()),
        };
        let file = place.source.name.rsplit(['/', '\\']).next().unwrap_or_default();
        let comments = (self.language == Language::Blarb).then(|| comments_at(place)).flatten();
        let paragraphs =
            comments.into_iter().chain([format!("{what}, on line {} of `{file}`.", place.line())]).collect();
        Hover { range, title, effect: effect.clone(), paragraphs }
    }

    fn entry_of<'a>(&self, symbol: &Symbol, entries: &'a [reference::Entry]) -> Option<&'a reference::Entry> {
        let is_bundled =
            symbol.place.source.origin == Origin::Bundle && !matches!(symbol.kind, SymbolKind::Parameter(_));
        entries.iter().take_while(|_| is_bundled).find(|entry| entry.name() == symbol.name())
    }

    /// What may be typed at a cursor, and the stretch that it would replace.
    pub fn complete(&self, source: &Arc<Source>, offset: usize) -> (Range<usize>, Vec<Proposal>) {
        let here = source.at(offset);
        let ((before, after), entries) = (here.split_line(), reference::entries(self.language));
        let word = |is_inside: fn(char) -> bool| {
            let (head, tail) = (before.trim_end_matches(is_inside), after.trim_start_matches(is_inside));
            (head, offset - (before.len() - head.len())..offset + after.len() - tail.len())
        };
        let (head, range) = word(is_in_a_name);
        let commands = |is_word: bool| {
            let own = entries
                .iter()
                .filter(|entry| !entry.is_literal && entry.name().starts_with(is_in_a_name) == is_word);
            own.map(|entry| Proposal::of(entry, ProposalKind::Command)).collect::<Vec<_>>()
        };
        let role = offset.checked_sub(1).and_then(|last| self.mark_at(source, last)).map(|mark| mark.role);
        let is_among_imports = || {
            source
                .span(source.offset_of(source.code()).min(offset)..offset)
                .text()
                .lines()
                .all(|line| line.trim().is_empty() || line.trim_start().starts_with('#'))
        };
        match self.language {
            Language::Slip if head.trim().is_empty() => (range, commands(true)),
            Language::Blarb
                if !matches!(role, Some(Role::Comment | Role::Text | Role::Number))
                    && !head.ends_with(['#', ';']) =>
            {
                (range, self.names(source, offset, &entries))
            }
            Language::SoulMate if head.ends_with('$') => (range, self.names(source, offset, &entries)),
            Language::SoulMate if before.trim_start().starts_with('#') && is_among_imports() => {
                let files = library::SOULMATE.iter().map(|(path, _)| *path);
                let mut paths: Vec<_> =
                    files.clone().chain(files.filter_map(|path| Some(path.rsplit_once('/')?.0))).collect();
                paths.sort_unstable();
                paths.dedup();
                let (_, range) = word(|next| is_in_a_name(next) || next == '/');
                (range, paths.into_iter().map(|path| Proposal::plain(path, ProposalKind::Path)).collect())
            }
            Language::Usm | Language::Karma | Language::SoulMate if head.len() == before.len() => {
                (offset..offset, commands(false))
            }
            _ => (range, Vec::new()),
        }
    }

    /// The names that can be used at a cursor. A parameter hides a section, and the program's own names the library's.
    fn names(&self, source: &Arc<Source>, offset: usize, entries: &[reference::Entry]) -> Vec<Proposal> {
        let (symbols, mut seen) = (&self.glossary().symbols, FxHashSet::default());
        let is_in_scope = |symbol: &&Symbol| match symbol.kind {
            SymbolKind::Parameter(section) => {
                Arc::ptr_eq(&symbol.place.source, source)
                    && symbols[section].extent.start <= offset
                    && offset <= symbols[section].extent.end
            }
            _ => !symbol.name().is_empty(),
        };
        let proposal = |symbol: &Symbol| match (self.entry_of(symbol, entries), symbol.kind) {
            (Some(entry), _) => Proposal::of(entry, ProposalKind::Name),
            (None, SymbolKind::Parameter(_)) => Proposal::plain(symbol.name(), ProposalKind::Parameter),
            (None, _) => Proposal {
                effect: symbol.effect.clone(),
                ..Proposal::plain(symbol.name(), ProposalKind::Name)
            },
        };
        symbols
            .iter()
            .rev()
            .filter(is_in_scope)
            .filter(|symbol| seen.insert(symbol.name()))
            .map(proposal)
            .collect()
    }
}
