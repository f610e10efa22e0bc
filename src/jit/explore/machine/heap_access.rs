//! The code for the heap: checks of bounds, guards that keep a frame apart, loads and stores.

use super::symbolic::Symbolic;
use crate::jit::explore::state::heap::{Address, BoundGuard};
use crate::jit::explore::state::window::Cell;
use crate::jit::explore::state::writer::Writer;
use crate::jit::expr::linear::Linear;
use crate::jit::expr::{Node, Space, Value};
use crate::jit::ir::Reason;
use crate::jit::limits::state::HEAP_NEIGHBOURHOOD;
use crate::jit::options::Pass;
use crate::machine::{Access, Op, Step};

impl Symbolic<'_> {
    /// `(i + 1) * 8` is to be at the same base as `i * 8`.
    pub(super) fn heap_address(&mut self, index: Value, size: u8) -> Address {
        let graph = &mut *self.writer.graph;
        let (base, offset) = graph.as_offset(index);
        let sum = Linear::of(graph, base, 64);
        let index = if sum.constant == 0 { index } else { sum.plus_constant(offset).build(graph) };
        let (base, offset) = graph.as_offset(index);
        Address { base, offset, size }
    }

    /// Makes all the checks that a load or a store needs.
    pub(super) fn prepare_access(&mut self, address: Address, access: Access) -> Step {
        if !self.surroundings.passes.has(Pass::Heap) {
            self.commit()?;
            let exists = self.writer.heap_has(address);
            return self.guard(exists);
        }
        if !self.writer.state.heap.is_checked(self.writer.graph, address) {
            self.commit()?;
            self.check_bounds(address)?;
        }
        if self.writer.state.heap.cell(address) != Cell::Unread {
            self.lifter.recovered.known_cells.insert(self.writer.state.pc);
        }
        self.choose_frame(address.base);
        self.keep_from_frame(address, access)?;
        if self.writer.state.heap.is_obstructed(self.writer.graph, address) { self.commit() } else { Ok(()) }
    }

    fn check_bounds(&mut self, address: Address) -> Step {
        // Where a mask keeps an access inside the heap as it is now, one guard on the length serves for all its like.
        if let Some(bounds) = address.bounds(self.writer.graph).filter(|_| address.base != Value::ZERO)
            && 0 <= bounds.start
            && bounds.end <= self.surroundings.heap_length
        {
            let exists = self.writer.heap_has(Address { base: Value::ZERO, offset: bounds.end - 1, size: 1 });
            self.guard(exists)?;
            self.writer.state.heap.length = bounds.end;
            return Ok(());
        }
        let (block, bytes) = (self.writer.block, address.bytes());
        let span = self.writer.state.heap.spans.iter().find(|span| span.base == address.base);
        // The one end of the span that it lies beyond.
        let end = span.and_then(|span| match (bytes.start < span.bytes.start, bytes.end > span.bytes.end) {
            (true, true) => None,
            (_, is_above) => Some((usize::from(is_above), span.guards[usize::from(is_above)])),
        });
        let guard =
            match end.and_then(|(side, guard)| Some((side, guard.filter(|guard| guard.block == block)?))) {
                Some((side, guard)) => {
                    let offset = [bytes.start, bytes.end - i64::from(guard.size)][side];
                    let exists = self.writer.heap_has(Address { offset, size: guard.size, ..address });
                    self.writer.draft.tree[block].statements[guard.statement].rewrite(|_| exists);
                    Some(guard)
                }
                None => {
                    let exists = self.writer.heap_has(address);
                    let statement = self.writer.draft.tree[block].statements.len();
                    self.guard(exists)?;
                    let is_new = self.writer.draft.tree[block].statements.len() > statement;
                    is_new.then_some(BoundGuard { block, statement, size: address.size })
                }
            };
        let span = self.writer.state.heap.note_checked(address.base, bytes);
        match end {
            Some((side, _)) => span.guards[side] = guard,
            None => span.guards = [None; 2],
        }
        Ok(())
    }

    /// Variables lie at fixed offsets from a register, or else at fixed addresses.
    fn choose_frame(&mut self, base: Value) {
        let Writer { graph, state, .. } = &mut self.writer;
        let mut registers = state.registers.iter().filter_map(|(_, cell)| cell.value());
        // A sum in a register is more likely an address on its way somewhere.
        let is_in_a_register =
            matches!(graph.node(base), Node::Variable(..) | Node::Load(Space::Registers, ..))
                && registers.any(|value| graph.as_offset(value).0 == base);
        let heap = &mut state.heap;
        let frame = heap.frame.filter(|&frame| heap.cells.iter().any(|(cell, _)| cell.base == frame));
        // An array at a fixed address looks like such a frame, so that guess is the first to go.
        let may_be_frame = match self.surroundings.overlaps {
            0 => is_in_a_register || base == Value::ZERO,
            1 => is_in_a_register,
            _ => false,
        };
        if may_be_frame && frame.is_none_or(|frame| frame == Value::ZERO) {
            heap.frame = Some(base);
        }
    }

    /// Guards that an access misses the frame, so that the frame's cells can stay in registers.
    fn keep_from_frame(&mut self, address: Address, access: Access) -> Step {
        let heap = &self.writer.state.heap;
        let Some((frame, bytes)) = heap.frame.and_then(|frame| Some((frame, heap.span(frame)?.clone())))
        else {
            return Ok(());
        };
        let is_at_risk = |&(own, cell): &(Address, Cell)| {
            own.base == frame
                && (access == Access::Write || cell.is_dirty())
                && heap.may_overlap(self.writer.graph, own, address)
        };
        let is_worthwhile = frame != address.base
            && bytes.end - bytes.start <= HEAP_NEIGHBOURHOOD
            && heap.cells.iter().any(is_at_risk);
        if !is_worthwhile || self.surroundings.overlaps > 1 {
            return Ok(());
        }
        self.commit()?;
        let (graph, reach) = (&mut *self.writer.graph, i64::from(address.size) - 1);
        let lowest = graph.apply_with(Op::Add, frame, bytes.start - reach - address.offset);
        let (distance, last) =
            (graph.apply(Op::Sub, address.base, lowest), graph.constant(bytes.end - bytes.start + reach - 1));
        let misses = graph.apply(Op::UnsignedLess, last, distance);
        let exit = self.writer.exit(Reason::Overlap);
        self.writer.guard(misses, exit);
        self.writer.state.heap.note_apart(address, frame, bytes);
        self.lifter.recovered.frame_guards.insert(self.writer.state.pc);
        Ok(())
    }

    /// Saves and forgets the heap's cells.
    pub(super) fn release_heap(&mut self) {
        self.writer.save_heap(|_| true);
        self.writer.state.heap.cells.clear();
    }
}
