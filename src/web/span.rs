//! Stretches of the program's text, as an editor wants them.

use crate::source::{Location, Origin, Source};
use serde::Serialize;
use std::ops::Range;

/// `from` and `to` count UTF-16 units from the start of the line.
#[derive(Clone, Copy, Serialize)]
pub struct Span {
    pub line: usize,
    pub from: usize,
    pub to: usize,
}

impl Span {
    /// No token runs over the end of its line.
    pub fn new(source: &Source, range: Range<usize>) -> Self {
        let [from, to] = [range.start, range.end].map(|offset| source.cursor(offset));
        Self { line: from.line + 1, from: from.unit, to: to.unit }
    }

    /// There is none for a place in a library.
    pub fn of(location: &Location) -> Option<Self> {
        (location.source.origin == Origin::Inline).then(|| Self::new(&location.source, location.range()))
    }
}
