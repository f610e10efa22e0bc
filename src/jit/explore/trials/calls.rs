//! The calls that have been found, and what becomes of each: it is summarised, inlined or left open.

use super::{Stride, Trials};
use crate::jit::explore::machine::{Mode, Obstacle};
use crate::jit::explore::request::Request;
use crate::jit::explore::state::State;
use crate::jit::explore::state::path::Path;
use crate::jit::expr::Value;
use crate::jit::options::Pass;
use crate::machine::Pc;
use esojit_runtime::memory::Side;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::collections::BTreeSet;

#[derive(Clone, Copy, PartialEq, Eq)]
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
    /// The routines that this compilation has found that it cannot inline.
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
    /// Looks at a jump from `from`, which is a call if it has left the way back on the stack or in the heap.
    pub(super) fn note_call(&mut self, path: &mut Path, from: Pc, mode: Mode) -> Result<Stride, Obstacle> {
        let Some(lane) = self.request.hints.call_stack.map(|lane| lane.index()) else {
            return Ok(Stride::Ordinary);
        };
        let (routine, expected) = (path.state.pc, self.request.program.return_point(from));
        let top = path.state.lanes[lane].cell(Side::Back, 0).address();
        let call = if let Some((address, back)) = top.zip(expected)
            && self.destination(address) == Some(back)
        {
            let call = Call { routine, back };
            self.calls.sites.insert(address, call);
            self.calls.routines.insert(routine);
            if self.skip_routine(path) || !self.calls.is_outlined(self.request, routine) {
                return Ok(Stride::Ordinary);
            }
            call
        } else {
            if top.is_some_and(|address| self.calls.of(address).is_none()) {
                self.tracer.make_plain(path.state.lanes[lane].cells.back_mut());
            }
            let Some(back) = expected.and_then(|expected| self.stored_return(&path.state, expected)) else {
                return Ok(Stride::Ordinary);
            };
            // A return line in the heap is no part of the context, so the routine's callers cannot be kept apart.
            self.calls.routines.insert(routine);
            if !self.calls.is_outlined(self.request, routine) {
                self.calls.outlined.push(routine);
            }
            Call { routine, back }
        };
        if mode == Mode::Tentative { Err(Obstacle::Commitment) } else { Ok(Stride::OpenCall { lane, call }) }
    }

    fn destination(&self, target: Value) -> Option<Pc> {
        self.tracer.graph.as_constant(target).map(|target| self.request.program.destination(target))
    }

    /// Where a cell that has just been stored leads, if that is to `expected`, or past a label that stands there.
    fn stored_return(&self, state: &State, expected: Pc) -> Option<Pc> {
        let program = self.request.program;
        let past_a_label = program.is_bare_jump(expected).then(|| expected.next());
        let mut destinations = state.heap.unsaved().filter_map(|(_, value)| self.destination(value));
        destinations.find(|&back| back == expected || Some(back) == past_a_label)
    }
}
