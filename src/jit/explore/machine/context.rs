//! The *context* of a path: the return addresses that it carries.

use super::Tracer;
use crate::jit::explore::state::State;
use crate::jit::explore::state::path::Key;
use crate::jit::explore::state::window::Cell;
use crate::jit::expr::Value;
use crate::lang::return_chain;
use esojit_runtime::memory::Width;
use rustc_hash::FxHasher;
use smallvec::SmallVec;
use std::hash::{Hash, Hasher};

pub type Frames = SmallVec<[Value; 8]>;

impl Tracer<'_> {
    /// The return addresses on the call stack, outermost first.
    pub fn frames(&self, state: &State) -> Frames {
        let cells =
            self.surroundings.hints.call_stack.iter().flat_map(|lane| &state.lanes[lane.index()].cells);
        cells.filter_map(|cell| cell.address()).collect()
    }

    /// The return registers that hold known addresses, newest first.
    pub fn returns(&self, state: &State) -> impl Iterator<Item = (usize, i64)> {
        return_chain(self.surroundings.program, |index| {
            self.graph.as_constant(state.register(index).address()?)
        })
    }

    pub fn context(&self, state: &State, frames: &[Value]) -> Key {
        let mut hasher = FxHasher::default();
        // Their depths do not count, so that a loop which pushes stays one loop.
        frames.hash(&mut hasher);
        state.lap.iter().for_each(|lap| lap.hash(&mut hasher));
        self.returns(state).for_each(|link| link.hash(&mut hasher));
        if let Some(window) = self.surroundings.hints.phase_lane.map(|lane| &state.lanes[lane.index()]) {
            window.gap.is_none().then_some(window.cells.len()).hash(&mut hasher);
        }
        Key { pc: state.pc, context: hasher.finish() }
    }

    /// Makes an ordinary constant of a return address, which takes it out of the context.
    pub fn make_plain(&mut self, cell: Option<&mut Cell>) {
        if let Some(Cell::Clean(value) | Cell::Dirty(value)) = cell
            && let Some(number) = self.graph.as_constant(*value)
        {
            *value = self.graph.constant(number);
        }
    }

    /// The call stack, if it is the machine's only lane. Summaries and the proof of a carry loop look
    /// at no other.
    pub fn sole_stack(&self) -> Option<usize> {
        let is_alone =
            matches!(self.surroundings.specs, [spec] if spec.width == Width::Word && !spec.double_ended);
        self.surroundings.hints.call_stack.filter(|_| is_alone).map(|lane| lane.index())
    }
}
