//! What an editor asks about a text, asked everywhere in it.

use crate::analysis::Analysis;
use crate::engine::Recipe;
use crate::source::{Diagnostic, Loader, Reach, Source};
use std::sync::Arc;

/// How many places in a text get a hover and a completion.
const PLACES: usize = 24;

/// Gives the findings.
///
/// # Panics
/// If anything does, or any stretch that it is told of is none of the text.
pub fn look_all_over(source: &Arc<Source>, recipe: &Recipe) -> Vec<Diagnostic> {
    let analysis = Analysis::of(Arc::clone(source), recipe, Loader::new(Reach::Nowhere).into());
    let (text, marks) = (source.text_from(0), analysis.marks(source));
    assert!(marks.iter().all(|mark| !mark.range.is_empty() && !text[mark.range.clone()].contains('\n')));
    assert!(marks.is_sorted_by(|one, next| one.range.end <= next.range.start));
    assert!(analysis.inlays(source).iter().all(|inlay| text.is_char_boundary(inlay.offset)));
    for symbol in &analysis.glossary().symbols {
        assert!(symbol.place.source.span(symbol.extent.clone()).text().contains(symbol.name()));
    }
    for (offset, _) in text.char_indices().step_by(1 + text.len() / PLACES).chain([(text.len(), ' ')]) {
        assert!(analysis.hover(source, offset).is_none_or(|hover| hover.range.contains(&offset)));
        let (replaced, _) = analysis.complete(source, offset);
        assert!(replaced.start <= offset && offset <= replaced.end && text.get(replaced).is_some());
    }
    assert!(analysis.findings.iter().all(|finding| !finding.to_string().is_empty()));
    analysis.findings
}
