//! Parses sections: `name parameter... { body }`.

use super::lookalike::COMMENTS_GO_INSIDE;
use super::{Assembly, Body, BodyId, Kind, Piece, Section, imports};
use crate::lang::Dialect;
use crate::lang::soulmate::code::Command;
use crate::source::{Diagnostic, Findings, Source, describe_character};
use esojit_runtime::io::is_blank;
use std::sync::Arc;

/// Splits off the name that `text` starts with, which may be empty.
pub(super) fn split_name(text: &str) -> (&str, &str) {
    text.split_at(
        text.find(|character: char| !character.is_alphanumeric() && character != '_').unwrap_or(text.len()),
    )
}

/// Where the line starts, if the `{` at an offset follows nothing but names from there on.
fn heading_before(source: &Arc<Source>, offset: usize) -> Option<usize> {
    let before = source.span(0..offset);
    let rest =
        before.text().trim_end_matches(|next: char| next.is_alphanumeric() || matches!(next, '_' | ' '));
    let is_heading = rest.ends_with('\n') && !split_name(source.text_from(rest.len())).0.is_empty();
    is_heading.then_some(rest.len())
}

impl Assembly {
    pub(super) fn parse(&mut self, source: &Arc<Source>, findings: &mut Findings) {
        let error = |at: &str, message: String| Diagnostic::error(message).at(source.locate(at));
        let mut rest = imports::split(source).1;
        let mut heading: Vec<&str> = Vec::new();
        loop {
            rest = rest.trim_start_matches(is_blank);
            let (name, after) = split_name(rest);
            match (rest.chars().next(), heading.first()) {
                _ if !name.is_empty() => {
                    heading.push(name);
                    rest = after;
                }
                (None, None) => return,
                (None, Some(name)) => {
                    let error = error(name, format!("section `{name}` has no body in braces"));
                    return findings.add(error.note(COMMENTS_GO_INSIDE.to_owned()));
                }
                (Some('{'), name) => {
                    let (first, name) = (self.bodies.len(), name.map_or(&rest[..0], |name| name));
                    if name.is_empty() {
                        findings.error(|| error(&rest[..1], "stray `{`".to_owned()));
                    }
                    rest = self.parse_bodies(source, rest, findings);
                    self.sections.push(Section {
                        name: name.to_owned(),
                        parameters: heading.drain(..).skip(1).map(|own| source.locate(own)).collect(),
                        bodies: first..self.bodies.len(),
                        source: Arc::clone(source),
                        offset: source.offset_of(name),
                        end: source.offset_of(rest),
                    });
                }
                (Some('}'), _) => {
                    findings.error(|| error(&rest[..1], "stray `}`".to_owned()));
                    (rest, heading) = (&rest[1..], Vec::new());
                }
                (Some(other), _) => {
                    findings.error(|| {
                        let raw = Dialect::choice(&[Dialect::SoulMateRaw]);
                        let help = match other {
                            '#' => "imports come before the first section".to_owned(),
                            _ => format!("a source with `{{` in it is assembly; {raw} ignores braces"),
                        };
                        let message = format!("unexpected {} outside any section", describe_character(other));
                        error(&rest[..other.len_utf8()], message)
                            .note(COMMENTS_GO_INSIDE.to_owned())
                            .help(help)
                    });
                    // The rest of its line goes with it, up to any body.
                    rest = &rest[rest.find(['\n', '{']).unwrap_or(rest.len())..];
                    if !rest.starts_with('{') {
                        heading.clear();
                    }
                }
            }
        }
    }

    /// Parses the body that `rest` opens, and the arguments in it. Gives the text after it.
    fn parse_bodies<'a>(
        &mut self,
        source: &Arc<Source>,
        mut rest: &'a str,
        findings: &mut Findings,
    ) -> &'a str {
        let error = |offset: usize, message: &str| Diagnostic::error(message).at(source.character_at(offset));
        let mut open: Vec<BodyId> = Vec::new();
        loop {
            let (mut code, mut tail) = rest.split_at(rest.find(['{', '}', '$']).unwrap_or(rest.len()));
            let start = source.offset_of(code);
            // No `{` may follow code, so this is the next section, and a `}` is missing.
            let heading =
                tail.starts_with('{').then(|| heading_before(source, source.offset_of(tail))).flatten();
            let heading = heading.filter(|&heading| heading > start);
            if let Some(heading) = heading {
                (code, tail) = rest.split_at(heading - start);
            }
            let (offset, new_body) = (source.offset_of(tail), self.bodies.len());
            let pieces = open.last().map(|&body| &mut self.bodies[body].pieces);
            if let (Some(pieces), false) = (pieces, code.chars().all(is_blank)) {
                let commands = code.bytes().filter_map(Command::from_byte).count() as u64;
                pieces.push(Piece { text: start..offset, kind: Kind::Code(commands), arguments: Vec::new() });
            }
            match (tail.chars().next().filter(|_| heading.is_none()), open.last()) {
                (Some('{'), parent) => {
                    match parent.map(|&parent| self.bodies[parent].pieces.last_mut()) {
                        Some(Some(paste)) if paste.kind == Kind::Name => paste.arguments.push(new_body),
                        Some(_) => findings.error(|| error(offset, "stray `{`")),
                        None => {}
                    }
                    self.bodies.push(Body { section: self.sections.len(), offset, pieces: Vec::new() });
                    open.push(new_body);
                    rest = &tail[1..];
                }
                (Some('$'), Some(&body)) => {
                    let (name, after) = split_name(&tail[1..]);
                    let kind = if name.is_empty() { Kind::Code(0) } else { Kind::Name };
                    let text = offset..offset + 1 + name.len();
                    self.bodies[body].pieces.push(Piece { text, kind, arguments: Vec::new() });
                    rest = after;
                }
                (Some(_), _) => {
                    open.pop();
                    rest = &tail[1..];
                    if open.is_empty() {
                        return rest;
                    }
                }
                (None, body) => {
                    let offset = body.map_or(offset, |&body| self.bodies[body].offset);
                    findings.error(|| error(offset, "this `{` is never closed"));
                    return tail;
                }
            }
        }
    }
}
