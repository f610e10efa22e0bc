//! The calls that have been found, and what becomes of each: it is summarised, inlined or left open.

use super::{Stride, Trials};
use crate::jit::explore::machine::{Mode, Obstacle};
use crate::jit::explore::request::Request;
use crate::jit::explore::state::path::Path;
use crate::jit::expr::Value;
use crate::jit::options::Pass;
use crate::machine::Pc;
use esojit_runtime::memory::Side;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::collections::BTreeSet;

#[derive(Clone, Copy)]
pub struct Call {
    pub routine: Pc,
    /// Where it comes back to.
    pub back: Pc,
}

#[derive(Default)]
pub struct Calls {
    /// By return address.
    sites: FxHashMap<Value, Call>,
    routines: BTreeSet<Pc>,
    /// The routines that this compilation has found too large to inline.
    pub outlined: Vec<Pc>,
}

impl Calls {
    pub fn new(outlined: Vec<Pc>) -> Self {
        Self { outlined, ..Self::default() }
    }

    pub fn all(&self) -> impl Iterator<Item = Call> {
        self.sites.values().copied()
    }

    /// The call that has left a return address.
    pub fn of(&self, address: Value) -> Option<Call> {
        self.sites.get(&address).copied()
    }

    pub fn routines(&self, frames: &[Value]) -> SmallVec<[Pc; 4]> {
        frames.iter().filter_map(|&address| Some(self.of(address)?.routine)).collect()
    }

    /// The routine that a position seems to lie in.
    pub fn routine_around(&self, pc: Pc) -> Option<Pc> {
        self.routines.range(..=pc).next_back().copied()
    }

    pub fn is_outlined(&self, request: &Request, routine: Pc) -> bool {
        !request.passes.has(Pass::Inline)
            || self.outlined.contains(&routine)
            || request.atlas.outlined.contains(&routine)
    }

    /// Whether a position starts a routine that has been called without inlining it.
    pub fn is_shared(&self, request: &Request, pc: Pc) -> bool {
        self.routines.contains(&pc) && self.is_outlined(request, pc)
    }
}

impl Trials<'_, '_> {
    /// Looks at a jump from `from`, which is a call if it has left its own address on the stack.
    pub(super) fn note_call(&mut self, path: &mut Path, from: Pc, mode: Mode) -> Result<Stride, Obstacle> {
        let Some(lane) = self.request.hints.call_stack.map(|lane| lane.index()) else {
            return Ok(Stride::Ordinary);
        };
        let Some(address) = path.state.lanes[lane].cell(Side::Back, 0).address() else {
            return Ok(Stride::Ordinary);
        };
        let back =
            self.tracer.graph.as_constant(address).map(|target| self.request.program.destination(target));
        let Some(back) = self.request.program.return_point(from).filter(|&expected| Some(expected) == back)
        else {
            if self.calls.of(address).is_none() {
                self.tracer.make_plain(path.state.lanes[lane].cells.back_mut());
            }
            return Ok(Stride::Ordinary);
        };
        let routine = path.state.pc;
        self.calls.sites.insert(address, Call { routine, back });
        self.calls.routines.insert(routine);
        if self.skip_routine(path) {
            return Ok(Stride::Ordinary);
        }
        match mode {
            _ if !self.calls.is_outlined(self.request, routine) => Ok(Stride::Ordinary),
            Mode::Tentative => Err(Obstacle::Commitment),
            _ => Ok(Stride::OpenCall { lane }),
        }
    }
}
