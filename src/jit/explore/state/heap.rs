//! What is known about the heap at one point of the compiled code.
//!
//! Accesses at one base plus constants are distinct cells. Those at different bases may be the same,
//! unless their known bits or a guard show them apart. A store is put off until something may read it.

use super::window::Cell;
use crate::jit::expr::{Epoch, Value};
use crate::jit::expr::{Graph, linear::low_mask};
use crate::jit::ir::BlockId;
use crate::jit::limits::state::HEAP_SPANS;
use crate::machine::Op;
use std::ops::Range;

/// Some bytes of the heap.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Address {
    pub base: Value,
    pub offset: i64,
    pub size: u8,
}

impl Address {
    pub fn bytes(self) -> Range<i64> {
        self.offset..self.offset + i64::from(self.size)
    }

    pub fn lies_in(self, base: Value, bytes: &Range<i64>) -> bool {
        self.base == base && hull(bytes, &self.bytes()) == *bytes
    }

    pub fn may_overlap(self, other: Self) -> bool {
        self.base != other.base || self.offset < other.bytes().end && other.offset < self.bytes().end
    }
}

impl Address {
    /// The bytes that it may lie in, if the known bits of its base bound it.
    pub fn bounds(self, graph: &Graph) -> Option<Range<i64>> {
        let facts = graph.facts(self.base);
        let end = i64::try_from(facts.largest()).ok()?.checked_add(self.bytes().end)?;
        Some(facts.ones as i64 + self.offset..end)
    }

    /// Whether known bits show two accesses to have no byte in common.
    fn is_apart(self, graph: &Graph, other: Self) -> bool {
        let by_bounds = self.bounds(graph).zip(other.bounds(graph));
        let by_residue = || {
            let [one, two] = [self, other].map(|address| Residue::of(graph, address));
            let mask = low_mask(one.bits.min(two.bits));
            let distance = (one.constant.wrapping_sub(two.constant) & mask) as u64;
            (one.word, one.shift) == (two.word, two.shift)
                && distance >= other.size.into()
                && mask as u64 - distance >= u64::from(self.size) - 1
        };
        by_bounds.is_some_and(|(one, two)| one.end <= two.start || two.end <= one.start) || by_residue()
    }
}

/// An address as `(word << shift) + constant`, on its low `bits`. That sees through the mask of a narrow machine word.
struct Residue {
    word: Value,
    shift: u32,
    constant: i64,
    bits: u32,
}

impl Residue {
    fn of(graph: &Graph, Address { base, offset, .. }: Address) -> Self {
        let scaled = graph.as_binary_with(Op::ShiftLeft, base).filter(|(_, count)| (0..64).contains(count));
        let (index, shift) = scaled.map_or((base, 0), |(index, count)| (index, count as u32));
        let (sum, mask) = graph.as_binary_with(Op::And, index).unwrap_or((index, -1));
        let (word, addend) = graph.as_binary_with(Op::Add, sum).unwrap_or((sum, 0));
        let (constant, bits) =
            ((addend << shift).wrapping_add(offset), (mask.trailing_ones() + shift).min(64));
        Self { word, shift, constant, bits }
    }
}

/// The least range that holds both.
pub fn hull(one: &Range<i64>, other: &Range<i64>) -> Range<i64> {
    one.start.min(other.start)..one.end.max(other.end)
}

/// A guard on one end of a span, which a further access in the same block makes stricter.
#[derive(Clone, Copy, Debug)]
pub struct BoundGuard {
    pub block: BlockId,
    pub statement: usize,
    /// The size of the access that it was made for.
    pub size: u8,
}

/// The offsets from a base that have been checked.
#[derive(Clone, Debug)]
pub struct Span {
    pub base: Value,
    pub bytes: Range<i64>,
    /// At its start and its end. The first guard of all is neither, as the others build on it.
    pub guards: [Option<BoundGuard>; 2],
}

#[derive(Clone, Debug, Default)]
pub struct HeapView {
    /// Oldest first. None is `Unread`.
    pub cells: Vec<(Address, Cell)>,
    pub spans: Vec<Span>,
    /// The base at which the program keeps its variables, if there is one that looks like it.
    pub frame: Option<Value>,
    /// Accesses that have been shown to miss some bytes of the frame.
    apart: Vec<(Address, Value, Range<i64>)>,
    /// The epoch since which the heap has had its present length.
    pub sized: Epoch,
    /// How long it is known to be, at least.
    pub length: i64,
    /// Whether a cell has had to be saved since the header.
    pub has_spilled: bool,
    /// The base of the header's own cells, and that base in terms of an earlier one.
    pub lineage: Option<(Value, (Value, i64))>,
}

impl HeapView {
    pub fn new(sized: Epoch) -> Self {
        Self { sized, ..Self::default() }
    }

    pub fn cell(&self, address: Address) -> Cell {
        self.cells.iter().find(|(own, _)| *own == address).map_or(Cell::Unread, |&(_, cell)| cell)
    }

    pub fn unsaved(&self) -> impl Iterator<Item = (Address, Value)> {
        self.cells.iter().filter_map(|&(address, cell)| Some((address, cell.unsaved()?)))
    }

    /// Whether the frame has been kept apart from some access.
    pub fn has_guarded(&self) -> bool {
        !self.apart.is_empty()
    }

    /// The base whose cells are most worth keeping across a header.
    pub fn busiest_base(&self) -> Option<Value> {
        let mut bases = self.unsaved().map(|(address, _)| address.base).peekable();
        let first = bases.peek().copied();
        bases.find(|&base| self.frame == Some(base)).or(first)
    }

    pub fn may_overlap(&self, graph: &Graph, one: Address, other: Address) -> bool {
        let misses = |access: Address, cell: Address| {
            self.apart.iter().any(|(own, base, bytes)| {
                access.lies_in(own.base, &own.bytes()) && cell.lies_in(*base, bytes)
            })
        };
        one.may_overlap(other) && !one.is_apart(graph, other) && !misses(one, other) && !misses(other, one)
    }

    pub fn note_apart(&mut self, access: Address, base: Value, bytes: Range<i64>) {
        if self.apart.len() == HEAP_SPANS {
            self.apart.remove(0);
        }
        self.apart.push((access, base, bytes));
    }

    /// Whether an access here needs some other cell saved first.
    pub fn is_obstructed(&self, graph: &Graph, address: Address) -> bool {
        self.unsaved().any(|(other, _)| other != address && self.may_overlap(graph, other, address))
    }

    pub fn span(&self, base: Value) -> Option<&Range<i64>> {
        self.spans.iter().find(|span| span.base == base).map(|span| &span.bytes)
    }

    pub fn is_checked(&self, graph: &Graph, address: Address) -> bool {
        // A fixed address is to join the span of its frame.
        let is_within = |bounds: Range<i64>| {
            address.base != Value::ZERO && 0 <= bounds.start && bounds.end <= self.length
        };
        self.spans.iter().any(|span| address.lies_in(span.base, &span.bytes))
            || address.bounds(graph).is_some_and(is_within)
    }

    /// The heap has no holes, so all between two checked accesses is there too.
    pub fn note_checked(&mut self, base: Value, bytes: Range<i64>) -> &mut Span {
        if base == Value::ZERO {
            self.length = self.length.max(bytes.end);
        }
        let known = self.spans.extract_if(.., |span| span.base == base).next();
        let span = known.unwrap_or(Span { base, bytes: bytes.clone(), guards: [None; 2] });
        if self.spans.len() == HEAP_SPANS {
            self.spans.remove(usize::from(self.frame == Some(self.spans[0].base)));
        }
        self.spans.push_mut(Span { bytes: hull(&span.bytes, &bytes), ..span })
    }
}
