//! Code that is tried out before it is compiled: merges, summaries, and proofs about loops.
//!
//! A trial runs paths tentatively, so that they can load but have no effect, and always inside a
//! `transaction`. It sees where the region has labels and headers, but makes no header and ends no path.

mod bit_loop;
mod blend;
mod calls;
mod carry_loop;
mod merge;
mod summary;
mod transaction;

pub use calls::{Call, Calls};

use super::machine::{Mode, Obstacle, Tracer};
use super::request::Request;
use super::state::path::{Key, Path};
use crate::jit::atlas::RegionId;
use crate::jit::expr::HeaderId;
use crate::jit::log::Log;
use crate::machine::Positions;
use crate::machine::{Flow, Pc};
use rustc_hash::FxHashMap;

/// What kind of step a path has taken.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stride {
    Ordinary,
    Bookkeeping,
    /// One that reaches no label, whatever its position.
    Through,
    /// A call of a routine that is not inlined, with the call stack's lane. No trial makes one.
    OpenCall {
        lane: usize,
        call: Call,
    },
}

/// What trials remember of one another.
pub struct Record {
    merges: merge::Merges,
    summaries: summary::Summaries,
    /// The positions that the profile or the atlas knows of.
    landmarks: Positions,
}

impl Record {
    pub fn new(Request { profile, atlas, .. }: &Request) -> Self {
        let mut landmarks = Positions::default();
        profile.landings().chain(atlas.positions()).for_each(|pc| landmarks.insert(pc));
        Self { merges: Default::default(), summaries: Default::default(), landmarks }
    }
}

/// What a trial may see of the region around it.
pub struct Outlook<'t> {
    /// Where paths may meet, beside the landings in the profile. Any jump adds its target.
    pub labels: &'t mut Positions,
    pub headers: &'t FxHashMap<Key, HeaderId>,
    pub replaced: &'t [RegionId],
    /// A decision that has gone one way this often is taken always to.
    pub convincing: u32,
}

pub struct Trials<'t, 'a> {
    request: &'a Request<'a>,
    tracer: &'t mut Tracer<'a>,
    log: &'t mut Log,
    calls: &'t mut Calls,
    record: &'t mut Record,
    outlook: Outlook<'t>,
}

impl<'t, 'a> Trials<'t, 'a> {
    pub fn new(
        request: &'a Request<'a>,
        tracer: &'t mut Tracer<'a>,
        log: &'t mut Log,
        calls: &'t mut Calls,
        record: &'t mut Record,
        outlook: Outlook<'t>,
    ) -> Self {
        Self { request, tracer, log, calls, record, outlook }
    }

    /// Runs one step, and all of a call if a summary or constants decide it.
    pub fn step(&mut self, path: &mut Path, mode: Mode) -> Result<Stride, Obstacle> {
        let from = path.state.pc;
        let flow = self.tracer.step(path, mode)?;
        let is_a_head = matches!(flow, Flow::Through(_)) && self.request.program.heads_a_loop(path.state.pc);
        if is_a_head || matches!(flow, Flow::Jump(_) | Flow::PassJump(_)) {
            self.outlook.labels.insert(path.state.pc);
        }
        match flow {
            Flow::Jump(_) => self.note_call(path, from, mode),
            Flow::Through(_) if !is_a_head => Ok(Stride::Through),
            _ if flow.is_bookkeeping() => Ok(Stride::Bookkeeping),
            _ => Ok(Stride::Ordinary),
        }
    }

    #[inline]
    pub fn is_label(&self, pc: Pc) -> bool {
        let Request { profile, atlas, .. } = self.request;
        self.outlook.labels.contains(pc)
            || self.record.landmarks.contains(pc)
                && (profile.landing(pc).is_some()
                    || atlas.entered_at(pc).is_some()
                    || atlas.is_wanted(pc, self.outlook.replaced))
    }
}
