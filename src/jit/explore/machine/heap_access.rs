//! The code for the heap: checks of bounds, guards that keep a frame apart, loads and stores.

use super::symbolic::Symbolic;
use crate::jit::explore::state::heap::{Address, BoundGuard};
use crate::jit::explore::state::window::Cell;
use crate::jit::explore::state::writer::Writer;
use crate::jit::expr::linear::Linear;
use crate::jit::expr::{Node, Space, Value};
use crate::jit::ir::{Reason, Statement};
use crate::jit::limits::state::{HEAP_CELLS, HEAP_NEIGHBOURHOOD};
use crate::jit::options::Pass;
use crate::machine::{Access, Op, Step};
use esojit_runtime::native::Field;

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
        if !self.writer.state.heap.is_checked(address) {
            self.commit()?;
            self.check_bounds(address)?;
        }
        if self.writer.state.heap.cell(address) != Cell::Unread {
            self.lifter.recovered.known_cells.insert(self.writer.state.pc);
        }
        self.choose_frame(address.base);
        self.keep_from_frame(address, access)?;
        if self.writer.state.heap.is_obstructed(address) { self.commit() } else { Ok(()) }
    }

    fn check_bounds(&mut self, address: Address) -> Step {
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
                && heap.may_overlap(own, address)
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

impl Writer<'_> {
    fn heap_index(&mut self, address: Address) -> Value {
        self.graph.apply_with(Op::Add, address.base, address.offset)
    }

    /// The condition that the heap has these bytes.
    pub fn heap_has(&mut self, address: Address) -> Value {
        let space = Space::Field(Field::HeapStarts(address.size));
        let starts = self.graph.build(Node::Load(space, Value::ZERO, self.state.heap.sized));
        self.emit(Statement::Load(starts));
        let index = self.heap_index(address);
        self.graph.apply(Op::UnsignedLess, index, starts)
    }

    /// Brings memory up to date for the chosen cells.
    pub fn save_heap(&mut self, chosen: impl Fn(Address) -> bool) {
        for place in 0..self.state.heap.cells.len() {
            if let (address, Cell::Dirty(value)) = self.state.heap.cells[place]
                && chosen(address)
            {
                let index = self.heap_index(address);
                self.store(Space::Heap(address.size), index, value);
                self.state.heap.cells[place].1 = Cell::Clean(value);
                self.state.heap.has_spilled |=
                    self.state.heap.frame.is_none_or(|frame| frame == address.base);
            }
        }
    }

    fn save_overlapping(&mut self, address: Address) {
        let heap = &self.state.heap;
        let others: Vec<Address> = heap
            .unsaved()
            .map(|(other, _)| other)
            .filter(|&other| other != address && heap.may_overlap(other, address))
            .collect();
        self.save_heap(|other| others.contains(&other));
    }

    /// The value of a checked cell, loaded if need be.
    pub fn read_heap(&mut self, address: Address) -> Value {
        self.state.heap.cell(address).value().unwrap_or_else(|| {
            self.save_overlapping(address);
            let index = self.heap_index(address);
            let value = self.load(Space::Heap(address.size), index);
            self.state.heap.cells.push((address, Cell::Clean(value)));
            value
        })
    }

    /// Gives a checked cell a value that fits it.
    pub fn write_heap(&mut self, address: Address, value: Value) {
        self.save_overlapping(address);
        let mut cells = std::mem::take(&mut self.state.heap.cells);
        cells.retain(|&(other, _)| !self.state.heap.may_overlap(other, address));
        self.state.heap.cells = cells;
        self.state.heap.cells.push((address, Cell::Dirty(value)));
    }

    /// Forgets the oldest cells, if there are too many.
    pub fn trim_heap(&mut self) {
        while self.state.heap.cells.len() > HEAP_CELLS {
            let (oldest, has_spilled) = (self.state.heap.cells[0].0, self.state.heap.has_spilled);
            self.save_heap(|address| address == oldest);
            self.state.heap.cells.remove(0);
            self.state.heap.has_spilled = has_spilled;
        }
    }
}
