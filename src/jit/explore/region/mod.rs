//! Grows a region: follows paths from its entries, and decides where they split, meet and end.
//!
//! A path runs straight on through jumps and calls for as long as its decisions can be made at
//! compile time. At one that cannot, it is merged into selects or it splits (`fork`). Where two paths
//! reach the same position in the same context, that place becomes a header (`join`), and what was
//! explored through it is explored again, until nothing changes. Paths start at entries (`entry`), and
//! end where another region begins (`boundary`).

mod boundary;
mod calls;
mod drift;
mod entry;
mod explorer;
mod fork;
mod join;
mod nest;
mod unroll;

use super::machine::{Abandoned, Corridors, Shortcuts, Tracer};
use super::request::Request;
use super::state::draft::{Draft, PerEnd};
use super::state::path::{Path, Place};
use super::state::shape::Shape;
use super::trials::{Calls, Record};
use super::{Explored, Findings};
use crate::jit::expr::HeaderId;
use crate::jit::log::Log;
use crate::jit::profile::Landing;
use crate::machine::Pc;
use rustc_hash::FxHashMap;
use std::collections::{BTreeSet, VecDeque};

/// Headers are explored in the order of the source, and inside one call in the order of reaching
/// them. That finishes a loop before what follows it.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    /// Its own, or that of the outermost call on the call stack.
    place: Place,
    /// When a path first came by.
    time: u64,
}

struct Header {
    shape: Shape,
    draft: Draft,
    /// How far each end had grown since an entry when the header was first reached.
    heights: PerEnd,
    drift: drift::Drift,
    rank: Rank,
    /// How often its tree has been started.
    generation: u32,
    /// How often a path may pass the header itself before it ends there.
    rounds: u8,
    /// Whether the code after it has yet to be counted toward the region's size.
    is_fresh: bool,
    /// Whether its tree only jumps to another region.
    is_released: bool,
}

/// What earlier starts on a region have found out, and spent.
#[derive(Default)]
struct Lessons {
    /// The routines that are too large to inline.
    outlined: Vec<Pc>,
    /// Better places to start from than the task's, with what the state was like on the way.
    seeds: Vec<Pc>,
    forecasts: FxHashMap<Pc, Landing>,
    moves: u32,
    is_large: bool,
    shortcuts: Shortcuts,
    effort: u64,
}

struct Explorer<'a> {
    request: &'a Request<'a>,
    log: &'a mut Log,
    tracer: Tracer<'a>,
    calls: Calls,
    record: Record,
    headers: Vec<Header>,
    /// The headers whose trees are out of date.
    pending: BTreeSet<(Rank, HeaderId)>,
    /// The header whose tree the tracer has, and its unfinished paths.
    current: HeaderId,
    paths: VecDeque<Path>,
    /// Whether there are new lessons.
    starts_again: bool,
    lessons: Lessons,
    territory: boundary::Territory,
    nests: nest::Nests,
    joins: join::Joins,
    routines: calls::Routines,
}

/// `corridors` are those that earlier jobs have surveyed.
pub fn explore(
    request: &Request,
    corridors: &mut Corridors,
    log: &mut Log,
) -> Result<(Explored, Findings), Abandoned> {
    let mut lessons = Lessons::default();
    loop {
        std::mem::swap(&mut lessons.shortcuts.corridors, corridors);
        let mut explorer = Explorer::new(request, log, lessons);
        let outcome = explorer.run();
        std::mem::swap(&mut explorer.tracer.shortcuts.corridors, corridors);
        outcome?;
        if !explorer.starts_again {
            return Ok(explorer.finish());
        }
        let (effort, outlined) = (explorer.tracer.effort(), explorer.calls.outlined);
        lessons = Lessons { effort, outlined, shortcuts: explorer.tracer.shortcuts, ..explorer.lessons };
    }
}
