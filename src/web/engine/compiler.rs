//! What the compiler has made of a run, for the page's panel.

use crate::engine::Session;
use crate::jit;
use crate::source::Source;
use rustc_hash::FxHashMap;
use serde::Serialize;
use std::cell::RefCell;
use std::sync::Arc;

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Report {
    compile_milliseconds: f64,
    regions: usize,
    /// Why some or all of the code runs on a lower tier.
    obstacle: Option<String>,
    recovered: Vec<Recovery>,
    region: Option<Excerpt>,
}

#[derive(Serialize)]
struct Recovery {
    what: &'static str,
    count: usize,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Excerpt {
    first_line: usize,
    last_line: usize,
    /// Otherwise it is a whole region.
    is_a_loop: bool,
    ir: String,
    wasm: String,
}

impl Report {
    pub fn new(session: &Session, main: &Arc<Source>, line: usize) -> Self {
        let stats = session.stats();
        let found = &stats.recovered;
        let counts = [&found.counts()[..], &found.loops(), &found.heap(), &found.branches()].concat();
        Self {
            compile_milliseconds: stats.compile_time.as_secs_f64() * 1000.0,
            regions: stats.regions,
            obstacle: jit::obstacle().or(stats.failure),
            recovered: counts
                .into_iter()
                .filter(|own| own.1 > 0)
                .map(|(what, count)| Recovery { what, count })
                .collect(),
            region: nearest(session, main, line),
        }
    }
}

/// The smallest loop around a line, or else the nearest code.
fn nearest(session: &Session, main: &Arc<Source>, line: usize) -> Option<Excerpt> {
    let lines = RefCell::new(FxHashMap::default());
    let line_of = |pc| {
        let place = || super::view::own_place(session, pc).filter(|own| Arc::ptr_eq(&own.source, main));
        *lines.borrow_mut().entry(pc).or_insert_with(|| place().map(|own| own.line()))
    };
    let excerpts = session.exhibits().iter().flat_map(jit::Exhibit::excerpts);
    let placed = excerpts.filter_map(|excerpt| {
        let lines: Vec<usize> = excerpt.positions().filter_map(line_of).collect();
        Some((*lines.iter().min()?, *lines.iter().max()?, excerpt))
    });
    let (first_line, last_line, excerpt) = placed.min_by_key(|(first, last, own)| {
        (line.abs_diff(line.clamp(*first, *last)), !own.is_a_loop, last - first)
    })?;
    Some(Excerpt {
        first_line,
        last_line,
        is_a_loop: excerpt.is_a_loop,
        ir: excerpt.ir(|pc| line_of(pc).map_or("a library".to_owned(), |line| format!("line {line}"))),
        wasm: excerpt.wasm(),
    })
}
