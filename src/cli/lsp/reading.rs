//! What helps in reading and writing one file: hovers, completions, the outline, hints and colours.

use super::convert;
use super::workspace::{View, Workspace};
use crate::analysis::ProposalKind;
use crate::lang::{InlayKind, Role, Symbol, SymbolKind};
use gen_lsp_types::{self as lsp, CompletionItemKind};
use std::sync::Arc;

pub const TOKEN_TYPES: [(Role, &str); 8] = [
    (Role::Comment, "comment"),
    (Role::Number, "number"),
    (Role::Text, "string"),
    (Role::Operator, "operator"),
    (Role::Keyword, "keyword"),
    (Role::Name, "function"),
    (Role::Parameter, "parameter"),
    (Role::Path, "namespace"),
];

/// Of more than this, only those are sent that start with what has been typed.
const MOST_PROPOSALS: usize = 1000;

fn markdown(value: String) -> lsp::MarkupContent {
    lsp::MarkupContent::new(lsp::MarkupKind::Markdown, value)
}

pub fn hover(workspace: &mut Workspace, params: lsp::HoverParams) -> Option<lsp::Hover> {
    let (View { program, source }, offset) = workspace.view_at(&params.text_document_position_params)?;
    let hover = program.analysis.hover(&source, offset)?;
    let effect = hover.effect.map(|effect| format!("  ( {effect} )")).unwrap_or_default();
    let (title, about) = (hover.title + &effect, hover.paragraphs.join("\n\n"));
    let content = match workspace.lacks_markdown {
        true => lsp::MarkupContent::new(lsp::MarkupKind::PlainText, format!("{title}\n\n{about}")),
        false => markdown(format!("```text\n{title}\n```\n\n{about}")),
    };
    Some(lsp::Hover::new(content.into(), Some(convert::range(&source, hover.range))))
}

pub fn completion(
    workspace: &mut Workspace,
    params: lsp::CompletionParams,
) -> Option<lsp::CompletionResponse> {
    let (View { program, source }, offset) = workspace.view_at(&params.text_document_position_params)?;
    let (replaced, mut proposals) = program.analysis.complete(&source, offset);
    let (typed, is_incomplete) = (source.span(replaced.start..offset), proposals.len() > MOST_PROPOSALS);
    // These characters are commands too, which nobody wants a list after.
    let is_unasked = params.context.is_some_and(|context| context.trigger_character.is_some());
    proposals.retain(|own| {
        (!is_incomplete || own.text.starts_with(typed.text()))
            && !(is_unasked && own.kind == ProposalKind::Command)
    });
    let range = convert::range(&source, replaced);
    let items = proposals.into_iter().take(MOST_PROPOSALS).map(|proposal| lsp::CompletionItem {
        kind: Some(match proposal.kind {
            ProposalKind::Command => CompletionItemKind::Keyword,
            ProposalKind::Name => CompletionItemKind::Function,
            ProposalKind::Parameter => CompletionItemKind::Variable,
            ProposalKind::Path => CompletionItemKind::Module,
        }),
        detail: proposal.effect,
        documentation: proposal.about.map(|about| markdown(about).into()),
        text_edit: Some(lsp::TextEdit::new(range, proposal.text.clone()).into()),
        label: proposal.text,
        ..Default::default()
    });
    Some(lsp::CompletionList { is_incomplete, items: items.collect(), ..Default::default() }.into())
}

pub fn outline(
    workspace: &mut Workspace,
    params: lsp::DocumentSymbolParams,
) -> Option<lsp::DocumentSymbolResponse> {
    let View { program, source } = workspace.view(&params.text_document.uri)?;
    let entry = |symbol: &Symbol| {
        let kind = match symbol.kind {
            _ if symbol.name().is_empty() || !Arc::ptr_eq(&symbol.place.source, &source) => return None,
            SymbolKind::Parameter(_) => return None,
            SymbolKind::Label => lsp::SymbolKind::Key,
            SymbolKind::Routine | SymbolKind::Section => lsp::SymbolKind::Function,
        };
        let [range, name] =
            [symbol.extent.clone(), symbol.place.range()].map(|range| convert::range(&source, range));
        Some(lsp::DocumentSymbol::new(
            symbol.name().to_owned(),
            symbol.effect.clone(),
            kind,
            None,
            None,
            range,
            name,
            None,
        ))
    };
    let mut entries: Vec<_> = program.analysis.glossary().symbols.iter().filter_map(entry).collect();
    entries.sort_by_key(|entry| entry.range);
    Some(entries.into())
}

pub fn inlays(workspace: &mut Workspace, params: lsp::InlayHintParams) -> Option<Vec<lsp::InlayHint>> {
    let View { program, source } = workspace.view(&params.text_document.uri)?;
    let (inlays, asked) = (program.analysis.inlays(&source), convert::offsets(&source, params.range));
    let hints =
        inlays.iter().filter(|inlay| (asked.start..=asked.end).contains(&inlay.offset)).map(|inlay| {
            let follows = inlay.kind == InlayKind::Target;
            let (position, label) = (convert::position(&source, inlay.offset), inlay.text.clone().into());
            lsp::InlayHint::new(position, label, None, None, None, Some(follows), Some(!follows), None)
        });
    Some(hints.collect())
}

pub fn tokens(
    workspace: &mut Workspace,
    uri: &lsp::Uri,
    range: Option<lsp::Range>,
) -> Option<lsp::SemanticTokens> {
    let View { program, source } = workspace.view(uri)?;
    let (marks, text) = (program.analysis.marks(&source), source.text_from(0));
    let asked = range.map_or(0..text.len(), |range| convert::offsets(&source, range));
    let marks = &marks[marks.partition_point(|mark| mark.range.end <= asked.start)..];
    let units = |text: &str| if text.is_ascii() { text.len() } else { text.encode_utf16().count() } as u32;
    // Each is told by its distance from the last.
    let mut last = 0;
    let runs = marks.chunk_by(|one, next| one.role == next.role && one.range.end == next.range.start);
    let data = runs.take_while(|run| run[0].range.start < asked.end).map(|run| {
        let (start, end) = (run[0].range.start, run[run.len() - 1].range.end);
        let passed = &text[std::mem::replace(&mut last, start)..start];
        let line_start = passed.bytes().rposition(|byte| byte == b'\n').map_or(0, |at| at + 1);
        lsp::SemanticToken {
            delta_line: passed.bytes().take(line_start).filter(|&byte| byte == b'\n').count() as u32,
            delta_start: units(&passed[line_start..]),
            length: units(&text[start..end]),
            token_type: TOKEN_TYPES.iter().position(|&(role, _)| role == run[0].role).unwrap_or_default()
                as u32,
            token_modifiers_bitset: 0,
        }
    });
    Some(lsp::SemanticTokens::new(None, data.collect()))
}
