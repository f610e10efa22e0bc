//! What a header assumes about a lane.

use super::slot::Slot;
use super::window::{Cell, Window, tracked_cells};
use super::writer::Writer;
use crate::jit::expr::{Graph, Home, Name, Node, Value};
use crate::jit::limits::state::SHORTFALLS;
use crate::jit::limits::state::STEERING_CELLS;
use crate::machine::Op;
use esojit_runtime::memory::{LaneId, LaneSpec, Side, Width};

/// What is known about an arrival, beside its window.
#[derive(Clone, Copy, Default)]
pub struct Circumstances {
    /// The least length that the profile has seen at the header.
    pub seen: Option<i64>,
    /// How much further out each end is than when the header was first reached.
    pub rise: [i64; 2],
    /// Whether arrivals at one height may be guessed to have one length.
    pub may_guess: bool,
    /// Whether cells of the heap may be guessed to exist, and so be kept in registers.
    pub may_keep_heap: bool,
    /// Whether more cells may be taken out of memory.
    pub may_deepen: bool,
    /// Whether it comes from code that was first reached after the header, as a loop's own edge does.
    pub comes_back: bool,
    /// Whether the header's tree is up to date with its shape.
    pub is_explored: bool,
    /// Whether the header may be anywhere on a tape, so that its cells are mostly just passing by.
    pub is_adrift: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LaneShape {
    /// At the front and at the back, from the end inward. A whole lane has them all at its back.
    slots: [Vec<Slot>; 2],
    pub is_whole: bool,
    /// The length that the header's code may count on. It covers the slots.
    pub credit: i64,
    /// In a lane of bits, how far past a whole byte the back is on every arrival. Its words are then plain loads.
    remainder: Option<i64>,
    /// Whether a whole lane has arrived, whose length the credit must never pass.
    is_capped: bool,
    /// How often an arrival has lowered the credit.
    shortfalls: u8,
    /// A computed index needs the cells in memory, so carrying them would only add traffic.
    is_indexed: bool,
}

impl LaneShape {
    pub fn new(graph: &Graph, spec: &LaneSpec, window: &Window, circumstances: Circumstances) -> Self {
        let is_whole = window.gap.is_none();
        let slot = |side, depth| match Slot::of(graph, window.cell(side, depth), window.is_indexed) {
            // A loop rewrites nearly all of a small stack of bits, and finding that out costs a pass.
            Slot::InMemory if is_whole && spec.width == Width::Bit => Slot::Parameter,
            slot => slot,
        };
        let depths = [window.gap.unwrap_or(0), window.depth(Side::Back)];
        Self {
            slots: Side::BOTH.map(|side| (0..depths[side as usize]).map(|depth| slot(side, depth)).collect()),
            is_whole,
            credit: window.credited_length().max(circumstances.seen.filter(|_| !is_whole).unwrap_or(0)),
            remainder: window.remainder(graph).filter(|_| spec.width == Width::Bit),
            is_capped: false,
            shortfalls: 0,
            is_indexed: window.is_indexed,
        }
    }

    pub fn len(&self) -> usize {
        self.slots[0].len() + self.slots[1].len()
    }

    fn places(&self) -> impl Iterator<Item = (Side, usize, Slot)> {
        Side::BOTH.into_iter().flat_map(|side| {
            self.slots[side as usize].iter().enumerate().map(move |(depth, &slot)| (side, depth, slot))
        })
    }

    /// The cells that are parameters.
    pub fn carried(&self, lane: LaneId) -> impl Iterator<Item = Home> {
        let carried = self.places().filter(|&(.., slot)| slot == Slot::Parameter);
        carried.map(move |(side, depth, _)| Home::Cell { lane, side, depth: depth as u32 })
    }

    /// Whether an edge can bring this window into the shape.
    pub fn fits(&self, graph: &Graph, window: &Window) -> bool {
        let has_the_length = match window.gap {
            None if self.is_whole => window.cells.len() == self.len(),
            None => window.cells.len() >= self.len(),
            Some(_) => !self.is_whole,
        };
        has_the_length
            && self.remainder.is_none_or(|own| window.remainder(graph) == Some(own))
            && self.places().all(|(side, depth, slot)| slot.fits(window.cell(side, depth)))
    }

    /// Widens the shape to admit a window.
    pub fn admit(&mut self, graph: &Graph, spec: &LaneSpec, window: &Window, circumstances: Circumstances) {
        if self.is_whole && (window.gap.is_some() || window.cells.len() != self.len()) {
            self.open_a_gap(spec);
        }
        self.remainder.take_if(|own| window.remainder(graph) != Some(*own));
        self.is_indexed |= window.is_indexed;
        self.is_capped |= window.gap.is_none();
        if !self.is_whole {
            self.adjust_credit(window, circumstances);
            self.fit_to_credit(spec, window, circumstances.may_deepen);
        }
        for side in Side::BOTH {
            for depth in 0..self.slots[side as usize].len() {
                let slot = self.admit_cell(
                    graph,
                    self.slots[side as usize][depth],
                    window.cell(side, depth),
                    side,
                    circumstances,
                );
                self.slots[side as usize][depth] = slot;
            }
            while !self.is_whole && self.slots[side as usize].pop_if(|slot| *slot == Slot::InMemory).is_some()
            {
            }
        }
    }

    fn admit_cell(
        &self,
        graph: &Graph,
        slot: Slot,
        cell: Cell,
        side: Side,
        circumstances: Circumstances,
    ) -> Slot {
        // In a loop that pushes, old cells sink. Carrying them all would take every register.
        let is_old = |value| {
            matches!(graph.node(value), Node::Variable(Name::Parameter(..), _))
                || graph.as_constant(value).is_some()
        };
        let is_sinking = circumstances.rise[side as usize] > 0 && cell.value().is_some_and(is_old);
        if circumstances.is_adrift && !self.is_whole {
            let stays = matches!(slot, Slot::Known(_));
            return if stays { slot.admit(cell, true) } else { Slot::InMemory };
        }
        let stays_in_memory = slot == Slot::InMemory && (is_sinking || !circumstances.may_deepen);
        match slot.admit(cell, stays_in_memory) {
            Slot::Parameter if self.is_indexed => Slot::InMemory,
            slot => slot,
        }
    }

    pub fn release_cells(&mut self) {
        self.slots
            .iter_mut()
            .flatten()
            .filter(|slot| !self.is_whole && **slot == Slot::Parameter)
            .for_each(|slot| *slot = Slot::InMemory);
    }

    /// Stops requiring one length. Every arrival so far has been whole, and so knew both ends.
    fn open_a_gap(&mut self, spec: &LaneSpec) {
        self.is_whole = false;
        if spec.double_ended {
            let [front, back] = &mut self.slots;
            *front = back.drain(back.len() / 2..).rev().collect();
        }
    }

    fn adjust_credit(&mut self, window: &Window, circumstances: Circumstances) {
        let seen = circumstances.seen.unwrap_or(0);
        let is_level = circumstances.rise[0] + circumstances.rise[1] == 0;
        let is_guessed =
            circumstances.seen.is_none() && circumstances.may_guess && is_level && window.gap.is_some();
        let available =
            if window.gap.is_none() { window.cells.len() as i64 } else { window.credited_length().max(seen) };
        if is_guessed {
            let may_rise = self.shortfalls == 0 && !self.is_capped && circumstances.may_deepen;
            self.credit = self.credit.max(if may_rise { available } else { 0 });
        } else if available < self.credit {
            self.shortfalls = self.shortfalls.saturating_add(1);
            // The constants at its ends may steer what comes next.
            let constants = |slots: &Vec<Slot>| {
                slots.iter().take(STEERING_CELLS).take_while(|slot| matches!(slot, Slot::Known(_))).count()
                    as i64
            };
            let least = seen.max(self.slots.iter().map(constants).sum());
            self.credit = if self.shortfalls < SHORTFALLS { available } else { least.min(available) };
        }
    }

    /// Drops the slots that the credit does not cover, and adds those that it does and the window has.
    fn fit_to_credit(&mut self, spec: &LaneSpec, window: &Window, may_deepen: bool) {
        let most = (self.credit as usize).min(tracked_cells(spec.width));
        while self.len() > most {
            let [front, back] = &mut self.slots;
            let worth = |slots: &[Slot]| {
                (matches!(slots.last(), None | Some(Slot::Known(_))), std::cmp::Reverse(slots.len()))
            };
            if worth(front) < worth(back) {
                front.pop()
            } else {
                back.pop()
            };
        }
        for side in [Side::Back, Side::Front].into_iter().filter(|&side| may_deepen && spec.grows_at(side)) {
            let wanted = if window.gap.is_none() && spec.double_ended {
                window.cells.len() / 2
            } else {
                window.depth(side)
            };
            let added = wanted.saturating_sub(self.slots[side as usize].len()).min(most - self.len());
            self.slots[side as usize].extend(std::iter::repeat_n(Slot::InMemory, added));
        }
    }

    /// The window at the start of the header's tree. `parameter` makes an unknown of some bits.
    pub fn start(
        &self,
        graph: &mut Graph,
        lane: LaneId,
        spec: &LaneSpec,
        parameter: &mut impl FnMut(&mut Graph, Home, u32) -> Value,
    ) -> Window {
        let front =
            if spec.double_ended { parameter(graph, Home::End(lane, Side::Front), 64) } else { Value::ZERO };
        let (base, offset) = match self.remainder {
            _ if self.is_whole => (front, self.len() as i64),
            Some(remainder) => (parameter(graph, Home::AlignedEnd(lane), 64), remainder),
            None => (parameter(graph, Home::End(lane, Side::Back), 64), 0),
        };
        let back = graph.apply_with(Op::Add, base, offset);
        let cell = |place| {
            let (side, depth, slot) = self.at(place);
            match slot {
                Slot::InMemory => Cell::Unread,
                Slot::Known(cell) => cell,
                Slot::Parameter => Cell::Dirty(parameter(
                    graph,
                    Home::Cell { lane, side, depth: depth as u32 },
                    spec.width.bits(),
                )),
            }
        };
        let gap = (!self.is_whole).then_some(self.slots[0].len());
        Window {
            credit: Some(self.credit),
            ..Window::new((0..self.len()).map(cell).collect(), gap, [front, back])
        }
    }

    /// The slot at a place of the window, front first.
    fn at(&self, place: usize) -> (Side, usize, Slot) {
        let (side, depth) = if place < self.slots[0].len() {
            (Side::Front, place)
        } else {
            (Side::Back, self.len() - 1 - place)
        };
        (side, depth, self.slots[side as usize][depth])
    }

    /// Saves the cells of a window that fits, as far as the header keeps them in memory.
    pub fn unload(&self, writer: &mut Writer, lane: usize) {
        let (Some(gap), len) = (writer.state.lanes[lane].gap, writer.state.lanes[lane].cells.len()) else {
            return;
        };
        let [front, back] = &self.slots;
        writer.save(lane, |place| {
            let slot = if place < gap { front.get(place) } else { back.get(len - 1 - place) };
            slot.is_none_or(|slot| slot.needs_memory())
        });
    }

    /// Gives a window that fits, and whose lane is long enough, just the shape's cells.
    pub fn frame(&self, writer: &mut Writer, lane: usize) {
        if !self.is_whole {
            writer.reframe(lane, self.slots.each_ref().map(Vec::len));
        }
    }

    /// Saves the cells of a framed window that the header keeps in memory, and gives the arguments.
    pub fn pass(&self, writer: &mut Writer, lane: usize, arguments: &mut Vec<Value>) {
        let window = &writer.state.lanes[lane];
        arguments
            .extend(writer.specs[lane].double_ended.then(|| window.end_index(writer.graph, Side::Front)));
        arguments.extend((!self.is_whole).then(|| {
            let back = window.end_index(writer.graph, Side::Back);
            writer.graph.apply_with(Op::Sub, back, self.remainder.unwrap_or(0))
        }));
        let carried = (0..self.len()).filter(|&place| self.at(place).2 == Slot::Parameter);
        arguments.extend(carried.map(|place| writer.read(lane, place)));
        writer.save(lane, |place| self.at(place).2.needs_memory());
    }
}
