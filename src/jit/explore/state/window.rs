//! What is known about a lane at one point of the compiled code.
//!
//! A *window* is the cells at a lane's ends that the code has touched. Pushes and pops inside it
//! are bookkeeping here, and cost nothing at run time. Memory is brought up to date only when a
//! cell leaves the window.

use crate::jit::expr::{Graph, Value};
use crate::jit::ir::BlockId;
use crate::jit::limits::state::{TRACKED_BITS, TRACKED_WORDS};
use crate::machine::Op;
use esojit_runtime::memory::{Side, Width};
use std::collections::VecDeque;

/// The most cells of a lane that cross a header outside memory.
pub fn tracked_cells(width: Width) -> usize {
    if width == Width::Bit { TRACKED_BITS } else { TRACKED_WORDS }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cell {
    /// In memory, and not read yet.
    Unread,
    /// In memory, with this value.
    Clean(Value),
    /// Memory is out of date.
    Dirty(Value),
}

impl Cell {
    pub fn value(self) -> Option<Value> {
        match self {
            Self::Unread => None,
            Self::Clean(value) | Self::Dirty(value) => Some(value),
        }
    }

    /// The value that memory lacks.
    pub fn unsaved(self) -> Option<Value> {
        self.value().filter(|_| self.is_dirty())
    }

    pub fn is_dirty(self) -> bool {
        matches!(self, Self::Dirty(_))
    }

    pub fn address(self) -> Option<Value> {
        self.value().filter(|value| value.is_address())
    }
}

/// The index at an end of a lane: `base`, moved outward by `growth`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct EndIndex {
    pub base: Value,
    /// The cells gained since the header. A computed pop counts as one, and a computed push as none.
    pub growth: i64,
}

/// A guard on a lane's length, which a deeper need in the same block makes stricter.
#[derive(Clone, Copy, Debug)]
pub struct LengthGuard {
    pub block: BlockId,
    pub statement: usize,
    /// What it compares: the length, less the growth.
    pub base: Value,
}

#[derive(Clone, Debug)]
pub struct Window {
    /// Front first.
    pub cells: VecDeque<Cell>,
    /// How many of the cells come before the unknown middle. `None` if they are the whole lane.
    pub gap: Option<usize>,
    pub ends: [EndIndex; 2],
    /// A length that the lane is known to have at least, less the growth.
    pub proven: i64,
    /// Likewise, a length that may be counted on. What is used of it is checked before the header.
    pub credit: Option<i64>,
    pub length_guard: Option<LengthGuard>,
    /// Whether, since the header, there has been a computed index, a computed pop, or a computed push.
    pub is_indexed: bool,
    pub has_sunk: bool,
    pub has_risen: bool,
    /// The lowest place that has been read, written or popped, counted like the back's growth.
    pub touched: i64,
}

impl Window {
    pub fn new(cells: VecDeque<Cell>, gap: Option<usize>, bases: [Value; 2]) -> Self {
        Self {
            proven: cells.len() as i64,
            cells,
            gap,
            ends: bases.map(|base| EndIndex { base, growth: 0 }),
            credit: None,
            length_guard: None,
            is_indexed: false,
            has_sunk: false,
            has_risen: false,
            touched: 0,
        }
    }

    pub fn end(&self, side: Side) -> EndIndex {
        self.ends[side as usize]
    }

    /// The cells gained at both ends.
    pub fn growth(&self) -> i64 {
        self.ends[0].growth + self.ends[1].growth
    }

    pub fn proven_length(&self) -> i64 {
        self.proven + self.growth()
    }

    pub fn credited_length(&self) -> i64 {
        self.credit.filter(|_| self.gap.is_some()).map_or(self.proven, |credit| credit.max(self.proven))
            + self.growth()
    }

    /// Notes that the lane has at least `count` cells.
    pub fn prove(&mut self, count: usize) {
        self.proven = self.proven.max(count as i64 - self.growth());
    }

    /// How many cells are known at an end.
    pub fn depth(&self, side: Side) -> usize {
        match (self.gap, side) {
            (None, _) => self.cells.len(),
            (Some(gap), Side::Front) => gap,
            (Some(gap), Side::Back) => self.cells.len() - gap,
        }
    }

    /// Where in `cells` the cell at this depth is.
    pub fn place(&self, side: Side, depth: usize) -> usize {
        if side == Side::Front { depth } else { self.cells.len() - 1 - depth }
    }

    /// The cell at any depth.
    pub fn cell(&self, side: Side, depth: usize) -> Cell {
        if depth < self.depth(side) { self.cells[self.place(side, depth)] } else { Cell::Unread }
    }

    /// The index in memory of `cells[place]`, as a base and an offset.
    pub fn index(&self, place: usize) -> (Value, i64) {
        if place < self.gap.unwrap_or(0) {
            let front = self.end(Side::Front);
            (front.base, place as i64 - front.growth)
        } else {
            let back = self.end(Side::Back);
            (back.base, back.growth - (self.cells.len() - place) as i64)
        }
    }

    /// The index at an end, as the lane keeps it.
    pub fn end_index(&self, graph: &mut Graph, side: Side) -> Value {
        let EndIndex { base, growth } = self.end(side);
        graph.apply_with(Op::Add, base, if side == Side::Front { -growth } else { growth })
    }

    /// How far the back lies past a multiple of eight, if that is known.
    pub fn remainder(&self, graph: &Graph) -> Option<i64> {
        let EndIndex { base, growth } = self.end(Side::Back);
        graph.facts(base).remainder().map(|own| (own + growth) & 7)
    }

    /// The length, less the growth.
    pub fn base_length(&self, graph: &mut Graph) -> Value {
        match self.gap {
            None => graph.constant(self.cells.len() as i64 - self.growth()),
            Some(_) => graph.apply(Op::Sub, self.end(Side::Back).base, self.end(Side::Front).base),
        }
    }

    pub fn len(&self, graph: &mut Graph) -> Value {
        let base = self.base_length(graph);
        graph.apply_with(Op::Add, base, self.growth())
    }

    /// The condition that the lane has at least `count` cells.
    pub fn has_cells(&self, graph: &mut Graph, count: usize) -> Value {
        let (fewer, base) = (graph.constant(count as i64 - 1 - self.growth()), self.base_length(graph));
        graph.apply(Op::Less, fewer, base)
    }

    pub fn touch(&mut self, side: Side, depth: usize) {
        if side == Side::Back {
            self.touched = self.touched.min(self.end(side).growth - 1 - depth as i64);
        }
    }

    pub fn push(&mut self, side: Side, value: Value) {
        self.ends[side as usize].growth += 1;
        match side {
            Side::Back => self.cells.push_back(Cell::Dirty(value)),
            Side::Front => {
                self.cells.push_front(Cell::Dirty(value));
                self.gap = self.gap.map(|gap| gap + 1);
            }
        }
    }

    pub fn discard(&mut self, side: Side, count: usize) {
        debug_assert!(count <= self.depth(side));
        if count > 0 {
            self.touch(side, count - 1);
        }
        self.ends[side as usize].growth -= count as i64;
        match side {
            Side::Back => self.cells.truncate(self.cells.len() - count),
            Side::Front => {
                self.cells.drain(..count);
                self.gap = self.gap.map(|gap| gap - count);
            }
        }
    }

    /// Starts afresh at the back of a stack, whose index is now `back`. Memory must be up to date.
    pub fn rebase(&mut self, graph: &mut Graph, back: Value, growth: i64) {
        self.cells.clear();
        self.gap = Some(0);
        self.ends[Side::Back as usize] = EndIndex { base: graph.apply_with(Op::Sub, back, growth), growth };
    }
}
