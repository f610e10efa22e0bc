//! What a header assumes about the heap: some cells near an *anchor* are parameters, and a span
//! around them has been checked.
//!
//! Any state can be brought into any such shape, by saving, checking and loading. So the shape may
//! change freely, and a poor one costs only speed.

use super::State;
use super::heap::{Address, hull};
use super::lane_shape::Circumstances;
use super::window::Cell;
use super::writer::Writer;
use crate::jit::expr::{Graph, Home, Value};
use crate::jit::ir::Reason;
use crate::jit::limits::state::{HEAP_CELLS, HEAP_NEIGHBOURHOOD};
use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Kept {
    offset: i64,
    size: u8,
    /// Whether memory may be out of date. Of a frame, cells that are only read are kept too.
    is_written: bool,
}

impl Kept {
    fn address(self, base: Value, shift: i64) -> Address {
        Address { base, offset: self.offset + shift, size: self.size }
    }

    fn is_held(self, cell: Cell) -> bool {
        if self.is_written { cell.is_dirty() } else { cell != Cell::Unread }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Anchored {
    /// Where the offset of the anchor is kept. Without one, offsets count from the heap's start.
    anchor: Option<Home>,
    /// No two overlap.
    cells: Vec<Kept>,
    span: Range<i64>,
    is_frame: bool,
}

#[derive(Clone, Debug, Default)]
pub struct HeapShape {
    kept: Option<Anchored>,
    /// Whether it is for a loop of its own, and not just passed on from an earlier header.
    is_own: bool,
    /// Whether cells have turned out not to stay in registers anyway, so that no more are taken in.
    is_frozen: bool,
    /// The anchor in terms of the earliest base known. An anchor that moves shows in this.
    lineage: Option<(Value, i64)>,
}

/// The lineage does not bear on the header's code.
impl PartialEq for HeapShape {
    fn eq(&self, other: &Self) -> bool {
        self.kept == other.kept
    }
}

/// What an anchor holds, as a base and an offset.
fn locate(graph: &Graph, state: &State, anchor: Option<Home>) -> Option<(Value, i64)> {
    let Some(home) = anchor else { return Some((Value::ZERO, 0)) };
    state.at(home).value().map(|value| graph.as_offset(value))
}

impl HeapShape {
    /// `carried` lists the header's other parameters, any of which may be the anchor.
    pub fn admit(&mut self, graph: &Graph, state: &State, carried: &[Home], circumstances: Circumstances) {
        let may_deepen = circumstances.may_keep_heap && circumstances.may_deepen && !self.is_frozen;
        let busiest = state.heap.busiest_base();
        let is_misplaced = |kept: &Anchored| {
            let has_another_base = busiest
                .is_some_and(|base| locate(graph, state, kept.anchor).is_none_or(|(own, _)| own != base));
            kept.anchor.is_some_and(|home| !carried.contains(&home)) || has_another_base
        };
        if self.kept.as_ref().is_some_and(is_misplaced) {
            (self.kept, self.lineage) = (None, None);
        }
        let has_started_with_cells = self.kept.is_some() && circumstances.is_explored;
        let is_inherited = |base: Value| state.heap.lineage.is_some_and(|(own, _)| own == base);
        if self.kept.is_none()
            && let Some(base) =
                busiest.filter(|&base| may_deepen && (circumstances.comes_back || is_inherited(base)))
        {
            let mut anchors = [None].into_iter().chain(carried.iter().rev().copied().map(Some));
            let anchor =
                anchors.find(|&anchor| locate(graph, state, anchor).is_some_and(|(own, _)| own == base));
            self.kept = anchor.map(|anchor| Anchored {
                anchor,
                cells: Vec::new(),
                span: 0..0,
                is_frame: state.heap.frame == Some(base),
            });
            self.is_own = !is_inherited(base);
        }
        if !self.is_own && !busiest.is_some_and(is_inherited) {
            self.kept = None;
        }
        let Some(kept) = &mut self.kept else { return };
        let Some((base, shift)) = locate(graph, state, kept.anchor) else { return };
        let lineage = match state.heap.lineage {
            Some((own, (earlier, offset))) if own == base => (earlier, offset.wrapping_add(shift)),
            _ => (base, shift),
        };
        let has_shifted = self
            .lineage
            .replace(lineage)
            .is_some_and(|(earlier, offset)| earlier == lineage.0 && offset != lineage.1);
        let has_moved =
            has_shifted || circumstances.comes_back && has_started_with_cells && !is_inherited(base);
        let is_held = |cell: &Kept| cell.is_held(state.heap.cell(cell.address(base, shift)));
        if has_moved
            || (state.heap.has_spilled || circumstances.comes_back) && !kept.cells.iter().all(is_held)
        {
            kept.cells.retain(|cell| !has_moved && is_held(cell));
            self.is_frozen = true;
        } else if may_deepen {
            kept.take_in(state, base, shift, state.heap.has_guarded());
        }
        self.kept.take_if(|kept| kept.cells.is_empty());
    }

    /// The state's heap at the start of the header's tree, once its other parts are there.
    pub fn start(
        &self,
        graph: &mut Graph,
        state: &mut State,
        parameter: &mut impl FnMut(&mut Graph, Home, u32) -> Value,
    ) {
        let Some(kept) = &self.kept else { return };
        let (base, _) = locate(graph, state, kept.anchor).expect("an anchor is a parameter");
        for &cell @ Kept { offset, size, is_written } in &kept.cells {
            let value = parameter(graph, Home::Heap { offset: offset as i32, size }, u32::from(size) * 8);
            state.heap.cells.push((
                cell.address(base, 0),
                if is_written { Cell::Dirty(value) } else { Cell::Clean(value) },
            ));
        }
        state.heap.note_checked(base, kept.span.clone());
        state.heap.frame = kept.is_frame.then_some(base);
        state.heap.lineage = self.lineage.map(|lineage| (base, lineage));
    }

    /// Checks the span, saves the cells that the header keeps in memory, and gives the arguments. The
    /// anchor must have been read.
    pub fn pass(&self, writer: &mut Writer) -> Vec<Value> {
        let Some(kept) = &self.kept else {
            writer.save_heap(|_| true);
            return Vec::new();
        };
        let (base, shift) =
            locate(writer.graph, writer.state, kept.anchor).expect("the anchor has been read");
        let mut exit = None;
        for byte in [kept.span.start, kept.span.end - 1].map(|offset| Address {
            base,
            offset: offset + shift,
            size: 1,
        }) {
            if !writer.state.heap.is_checked(writer.graph, byte) {
                let (exit, exists) =
                    (*exit.get_or_insert_with(|| writer.exit(Reason::Shape)), writer.heap_has(byte));
                writer.guard(exists, exit);
            }
        }
        writer.save_heap(|address| {
            kept.cells.iter().all(|cell| !cell.is_written || cell.address(base, shift) != address)
        });
        kept.cells.iter().map(|cell| writer.read_heap(cell.address(base, shift))).collect()
    }

    pub fn keeps_cells(&self) -> bool {
        self.kept.is_some()
    }
}

impl Anchored {
    /// Adds a state's cells, and what it has checked, as far as they lie near the anchor.
    fn take_in(&mut self, state: &State, base: Value, shift: i64, takes_clean: bool) {
        let is_absolute = self.anchor.is_none();
        let is_near = |bytes: &Range<i64>| {
            is_absolute || -HEAP_NEIGHBOURHOOD <= bytes.start && bytes.end <= HEAP_NEIGHBOURHOOD
        };
        let mut cover = |bytes: Range<i64>| {
            self.span = if self.span.is_empty() { bytes } else { hull(&self.span, &bytes) }
        };
        let is_wanted = |&&(address, cell): &&(Address, Cell)| {
            address.base == base && (cell.is_dirty() || self.is_frame && takes_clean)
        };
        for &(address, cell) in state.heap.cells.iter().filter(is_wanted) {
            let own = Address { offset: address.offset - shift, ..address };
            match self.cells.iter().position(|other| own.may_overlap(other.address(base, 0))) {
                Some(place) => {
                    self.cells[place].is_written |=
                        cell.is_dirty() && self.cells[place].address(base, 0) == own
                }
                None if is_near(&own.bytes()) && self.cells.len() < HEAP_CELLS => {
                    self.cells.push(Kept { offset: own.offset, size: own.size, is_written: cell.is_dirty() });
                    cover(own.bytes());
                }
                None => {}
            }
        }
        let checked = state.heap.span(base).map(|span| span.start - shift..span.end - shift);
        checked.filter(is_near).into_iter().for_each(cover);
    }
}
