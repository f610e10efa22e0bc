//! The profile, laid over the program's text.

use crate::engine::Session;
use crate::interpreter::Tally;
use crate::machine::Pc;
use crate::source::Source;
use crate::web::span::Span;
use serde::Serialize;
use std::collections::BTreeMap;
use std::sync::Arc;

/// The most positions that are counted, and the most places in the text that are shaded.
const MOST_POSITIONS: usize = 1 << 22;
const MOST_SITES: usize = 20_000;

#[derive(Serialize)]
pub struct Spot {
    span: Span,
    count: u64,
}

/// Each instruction or paste in the text, with the positions that it stands for.
pub struct Sites(Vec<(Span, Vec<Pc>)>);

impl Sites {
    /// There are none for a program that is too large.
    pub fn new(Session { program, vm, .. }: &Session, main: &Arc<Source>) -> Option<Self> {
        (program.extent(vm).len() <= MOST_POSITIONS).then_some(())?;
        let mut by_offset: BTreeMap<(usize, usize), Vec<Pc>> = BTreeMap::new();
        program.each_site(vm, &mut |pc, source, range| {
            if Arc::ptr_eq(source, main) {
                by_offset.entry((range.start, range.end)).or_default().push(pc);
            }
        });
        let site = |((start, end), positions)| (Span::new(main, start..end), positions);
        (by_offset.len() <= MOST_SITES).then(|| Self(by_offset.into_iter().map(site).collect()))
    }

    pub fn spots(&self, tally: &Tally) -> Vec<Spot> {
        let spots = self.0.iter().map(|(span, positions)| Spot {
            span: *span,
            count: positions.iter().filter_map(|pc| tally.positions.get(pc)).sum(),
        });
        spots.filter(|spot| spot.count > 0).collect()
    }
}
