//! The playground's WebAssembly modules. The small one reads programs, and the one that runs them is
//! loaded when it is needed. Structured values cross as JSON, whose shapes
//! `playground/src/engine/types.ts` repeats.

#[cfg(feature = "web-engine")]
mod engine;
#[cfg(not(feature = "web-engine"))]
mod reader;
mod span;

use crate::engine::Recipe;
use crate::lang::{Dialect, Language};
use crate::source::{Diagnostic, Origin, Source};
use serde::{Deserialize, Serialize};
use span::Span;
use std::sync::Arc;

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
    fix: Option<Edit>,
}

#[derive(Serialize)]
struct Edit {
    span: Span,
    text: String,
}

impl From<&Diagnostic> for Finding {
    fn from(diagnostic: &Diagnostic) -> Self {
        let (message, remarks) = (diagnostic.message.clone(), diagnostic.remarks().collect());
        let fix = diagnostic
            .fix()
            .and_then(|fix| Some(Edit { span: Span::of(&fix.location)?, text: fix.replacement.clone() }));
        Self {
            fix,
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
