//! The code for reaching cells of a lane: checks of length, and computed depths.

use super::symbolic::{Mode, Symbolic};
use crate::jit::explore::state::window::{LengthGuard, Window};
use crate::jit::explore::state::writer::Writer;
use crate::jit::expr::Value;
use crate::jit::options::Pass;
use crate::machine::{End, Machine, Op, Step};
use esojit_runtime::Service;
use esojit_runtime::memory::{Side, Width};
use esojit_runtime::native::Field;

impl Symbolic<'_> {
    /// Guards that a lane has `count` cells, if it can by making an earlier guard stricter.
    pub(super) fn guard_length(&mut self, end: End, count: usize) -> Step {
        let Writer { graph, state, block, .. } = &mut self.writer;
        let (window, block) = (&state.lanes[end.lane.index()], *block);
        let (condition, base) = (window.has_cells(graph, count), window.base_length(graph));
        let earlier = window.length_guard.filter(|guard| (guard.block, guard.base) == (block, base));
        match (state.verdict(graph, condition), earlier) {
            (Some(true), _) => {}
            (None, Some(guard)) if self.surroundings.passes.has(Pass::HoistChecks) => {
                self.commit()?;
                self.writer.draft.tree[block].statements[guard.statement].rewrite(|_| condition);
            }
            _ => {
                self.guard(condition)?;
                let statement = self.writer.draft.tree[block].statements.len() - 1;
                self.window(end).length_guard = Some(LengthGuard { block, statement, base });
            }
        }
        self.window(end).prove(count);
        Ok(())
    }

    pub(super) fn window(&mut self, end: End) -> &mut Window {
        &mut self.writer.state.lanes[end.lane.index()]
    }

    /// A depth that lies inside the window.
    pub(super) fn near(&mut self, end: End, depth: Value) -> Option<usize> {
        let known = self.window(end).depth(end.side);
        self.writer
            .graph
            .as_constant(depth)
            .and_then(|depth| usize::try_from(depth).ok())
            .filter(|&depth| depth < known)
    }

    /// Brings a stack's cells up to date in memory, for something that will index it.
    fn expose(&mut self, stack: End) {
        debug_assert!(stack.side == Side::Back && stack.width == Width::Word && self.mode != Mode::Tentative);
        self.writer.save(stack.lane.index(), |_| true);
        self.window(stack).is_indexed = true;
    }

    /// The index in memory of the cell at a computed depth from the back, with memory up to date.
    pub(super) fn far(&mut self, end: End, depth: Value) -> Value {
        self.expose(end);
        let back = self.window(end).end(end.side);
        let graph = &mut *self.writer.graph;
        // The constants meet in one offset, which the address takes for free.
        let (varying, offset) = graph.as_offset(depth);
        let index = graph.apply(Op::Sub, back.base, varying);
        graph.apply_with(Op::Add, index, back.growth - 1 - offset)
    }

    /// Calls a service that works on a stack in memory.
    pub(super) fn call_on(&mut self, stack: End, service: Service, arguments: &[Value]) -> Step<Value> {
        self.commit()?;
        self.expose(stack);
        let back = self.writer.state.lanes[stack.lane.index()].end_index(self.writer.graph, stack.side);
        self.writer.set_field(Field::End(stack.lane, stack.side), back);
        let lane = self.constant(stack.lane.index() as i64);
        self.call(service, &[&[lane], arguments].concat())
    }

    /// The length of a string that lies in the window, and is known not to end sooner.
    pub(super) fn known_string_length(&mut self, stack: End, first: Value) -> Option<usize> {
        let first = self.near(stack, first)?;
        let Writer { graph, state, .. } = &mut self.writer;
        for depth in first.. {
            let word = state.lanes[stack.lane.index()].cell(stack.side, depth).value()?;
            state.lanes[stack.lane.index()].touch(stack.side, depth);
            if !state.verdict(graph, word)? {
                return Some(depth - first);
            }
        }
        None
    }
}
