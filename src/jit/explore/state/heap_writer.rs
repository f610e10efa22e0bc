//! Moves cells between the heap and a state.

use super::heap::Address;
use super::window::Cell;
use super::writer::Writer;
use crate::jit::expr::{Node, Space, Value};
use crate::jit::ir::Statement;
use crate::jit::limits::state::HEAP_CELLS;
use crate::machine::Op;
use esojit_runtime::native::Field;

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
            .filter(|&other| other != address && heap.may_overlap(self.graph, other, address))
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
        cells.retain(|&(other, _)| !self.state.heap.may_overlap(self.graph, other, address));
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
