//! What an exit owes the interpreter, as data. Most exits never run, so none has code to write it.

use crate::jit::expr::Value;
use crate::jit::stats::Reason;
use crate::machine::Pc;
use esojit_runtime::memory::{LaneId, Side};

/// The changes at one end of a lane.
#[derive(Clone, Debug, PartialEq)]
pub struct EndWrite<V> {
    pub lane: LaneId,
    pub side: Side,
    /// Where the end is now, if the region moves it.
    pub index: Option<V>,
    /// From the end inward. Memory is up to date where there is none.
    pub cells: Vec<Option<V>>,
}

/// A store to the heap, at offsets that have been checked.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct HeapWrite<V> {
    pub base: V,
    pub offset: i32,
    pub size: u8,
    pub value: V,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Snapshot<V = Value> {
    pub reason: Reason,
    pub pc: Pc,
    pub ends: Vec<EndWrite<V>>,
    pub registers: Vec<(usize, V)>,
    pub heap: Vec<HeapWrite<V>>,
    /// For each word that carried one-bit parameters into the exit's header, what it holds here.
    pub carriers: Vec<(Value, V)>,
    /// The steps that are left, where they are counted.
    pub fuel: Option<V>,
}

impl<V: Copy> Snapshot<V> {
    /// One that owes nothing.
    pub fn blank(reason: Reason, pc: Pc) -> Self {
        let (ends, registers, heap, carriers) = Default::default();
        Self { reason, pc, ends, registers, heap, carriers, fuel: None }
    }

    pub fn values(&self) -> impl Iterator<Item = V> {
        let ends = self.ends.iter().flat_map(|end| end.cells.iter().chain([&end.index]).flatten().copied());
        let heap = self.heap.iter().flat_map(|write| [write.base, write.value]);
        let carriers = self.carriers.iter().map(|&(_, word)| word);
        carriers
            .chain(ends)
            .chain(heap)
            .chain(self.registers.iter().map(|&(_, value)| value))
            .chain(self.fuel)
    }

    pub fn map<W>(&self, mut new: impl FnMut(V) -> W) -> Snapshot<W> {
        let end = |end: &EndWrite<V>| EndWrite {
            lane: end.lane,
            side: end.side,
            index: end.index.map(&mut new),
            cells: end.cells.iter().map(|cell| cell.map(&mut new)).collect(),
        };
        Snapshot {
            reason: self.reason,
            pc: self.pc,
            ends: self.ends.iter().map(end).collect(),
            registers: self.registers.iter().map(|&(index, value)| (index, new(value))).collect(),
            heap: self
                .heap
                .iter()
                .map(|&HeapWrite { base, offset, size, value }| HeapWrite {
                    base: new(base),
                    offset,
                    size,
                    value: new(value),
                })
                .collect(),
            carriers: self.carriers.iter().map(|&(carrier, word)| (carrier, new(word))).collect(),
            fuel: self.fuel.map(new),
        }
    }
}
