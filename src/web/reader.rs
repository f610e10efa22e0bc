//! What the editor shows of a draft, from the analysis that the language server has too.

use super::span::Span;
use super::{Draft, Finding, json};
use crate::analysis::{Analysis, ProposalKind, reference};
use crate::lang::{InlayKind, Language};
use crate::source::{Cursor, Loader, Reach};
use esojit_runtime::library;
use serde_json::json;
use wasm_bindgen::prelude::*;

const MOST_FINDINGS: usize = 200;

/// Its places are a line, from 1, and UTF-16 units from the start of that.
#[wasm_bindgen]
pub struct Reader(Analysis);

#[wasm_bindgen]
impl Reader {
    /// What is thrown is a finding, for a draft that is no text.
    #[wasm_bindgen(constructor)]
    pub fn new(draft: &str) -> Result<Self, String> {
        let (source, recipe) = Draft::read(draft).map_err(|error| json(&Finding::from(&error)))?;
        Ok(Self(Analysis::of(source, &recipe, Loader::new(Reach::Nowhere).into())))
    }

    /// What `--check` finds.
    pub fn findings(&self) -> String {
        let findings = &self.0.findings;
        json(&Vec::from_iter(
            findings[findings.len().saturating_sub(MOST_FINDINGS)..].iter().map(Finding::from),
        ))
    }

    fn offset(&self, line: usize, unit: usize) -> usize {
        self.0.main.offset_under(Cursor { line: line.saturating_sub(1), unit })
    }

    pub fn hover(&self, line: usize, unit: usize) -> String {
        json(&self.0.hover(&self.0.main, self.offset(line, unit)).map(|hover| {
            let span = Span::new(&self.0.main, hover.range);
            json!({ "span": span, "title": hover.title, "effect": hover.effect, "paragraphs": hover.paragraphs })
        }))
    }

    pub fn complete(&self, line: usize, unit: usize) -> String {
        let (replaced, proposals) = self.0.complete(&self.0.main, self.offset(line, unit));
        let proposals = proposals.into_iter().map(|proposal| {
            let kind = match proposal.kind {
                ProposalKind::Command => "command",
                ProposalKind::Name => "name",
                ProposalKind::Parameter => "parameter",
                ProposalKind::Path => "path",
            };
            json!({ "text": proposal.text, "kind": kind, "effect": proposal.effect, "about": proposal.about })
        });
        json(&json!({ "span": Span::new(&self.0.main, replaced), "proposals": Vec::from_iter(proposals) }))
    }

    /// Those on some lines.
    pub fn inlays(&self, first: usize, last: usize) -> String {
        let (inlays, asked) =
            (self.0.inlays(&self.0.main), self.offset(first, 0)..=self.offset(last, usize::MAX));
        json(&Vec::from_iter(inlays.iter().filter(|inlay| asked.contains(&inlay.offset)).map(|inlay| {
            let span = Span::new(&self.0.main, inlay.offset..inlay.offset);
            json!({ "span": span, "text": inlay.text, "isPosition": inlay.kind == InlayKind::Position })
        })))
    }
}

/// Each of a language's commands and library routines.
#[wasm_bindgen]
pub fn reference(language: &str) -> String {
    let entries = Language::named(language).into_iter().flat_map(reference::entries);
    json(&Vec::from_iter(entries.map(|entry| {
        json!({ "form": entry.form, "isLiteral": entry.is_literal, "effect": entry.effect, "about": entry.about })
    })))
}

/// The name and the text of each file in a language's bundled library.
#[wasm_bindgen]
pub fn library(language: &str) -> String {
    json(&match Language::named(language) {
        Some(Language::SoulMate) => library::SOULMATE.to_vec(),
        Some(Language::Blarb) => {
            [library::BLARB, &[library::BLARB_EXIT_PLAIN, library::BLARB_EXIT_STATUS]].concat()
        }
        _ => Vec::new(),
    })
}
