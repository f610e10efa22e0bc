//! The playground's WebAssembly module. Structured values cross as JSON, whose shapes
//! `playground/src/engine/types.ts` repeats.

#[cfg(feature = "web-engine")]
mod engine;
mod span;

use crate::analysis::Analysis;
use crate::engine::Recipe;
use crate::lang::{Dialect, Language};
use crate::source::{Diagnostic, Loader, Origin, Reach, Source};
use esojit_runtime::library;
use serde::{Deserialize, Serialize};
use span::Span;
use std::sync::Arc;
use wasm_bindgen::prelude::*;

const MOST_FINDINGS: usize = 200;

#[derive(Deserialize)]
struct Draft {
    language: String,
    /// Empty for the usual guess.
    dialect: String,
    program: String,
    arguments: Vec<String>,
}

impl Draft {
    fn read(json: &str) -> Result<(Arc<Source>, Recipe), Diagnostic> {
        let draft: Self = serde_json::from_str(json).map_err(|error| Diagnostic::error(error.to_string()))?;
        let language =
            Language::named(&draft.language).ok_or_else(|| Diagnostic::error("unknown language"))?;
        let recipe = Recipe {
            dialect: Dialect::named(&draft.dialect).filter(|dialect| dialect.language() == language),
            arguments: draft.arguments.into_iter().map(String::into_bytes).collect(),
            ..Recipe::new(language)
        };
        let source = Source::decode("program".to_owned(), Origin::Inline, draft.program.into_bytes())?;
        Ok((source, recipe))
    }
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Finding {
    is_error: bool,
    message: String,
    remarks: Vec<String>,
    /// Where it is in the program, if it is there.
    span: Option<Span>,
}

impl From<&Diagnostic> for Finding {
    fn from(diagnostic: &Diagnostic) -> Self {
        let (message, remarks) = (diagnostic.message.clone(), diagnostic.remarks().collect());
        Self {
            is_error: diagnostic.is_error(),
            message,
            remarks,
            span: diagnostic.location.as_ref().and_then(Span::of),
        }
    }
}

fn json(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("all keys are strings")
}

/// What `--check` finds in a draft.
#[wasm_bindgen]
pub fn check(draft: &str) -> String {
    let analyse =
        |(source, recipe)| Analysis::of(source, &recipe, Loader::new(Reach::Nowhere).into()).findings;
    let found = Draft::read(draft).map_or_else(|error| vec![error], analyse);
    json(&found.iter().rev().take(MOST_FINDINGS).map(Finding::from).collect::<Vec<_>>())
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
