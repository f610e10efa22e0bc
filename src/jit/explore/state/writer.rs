//! Appends code to a block while keeping a [`State`] true: moves cells between memory and the
//! windows, and places guards.

use super::draft::{Draft, Ending, Leaf};
use super::window::{Cell, EndIndex, Window};
use super::{Fact, State};
use crate::jit::expr::{Graph, Node, Space, Value};
use crate::jit::ir::{BlockId, Reason, Statement};
use crate::jit::limits::size;
use crate::machine::Op;
use esojit_runtime::memory::{LaneId, LaneSpec, Side, Width};
use esojit_runtime::native::Field;
use std::ops::Range;

pub struct Writer<'a> {
    pub graph: &'a mut Graph,
    pub specs: &'a [LaneSpec],
    pub draft: &'a mut Draft,
    pub block: BlockId,
    pub state: &'a mut State,
}

impl Writer<'_> {
    pub fn emit(&mut self, statement: Statement) {
        self.draft.size += 1;
        self.draft.tree[self.block].statements.push(statement);
    }

    /// Starts a new epoch, after which memory may differ.
    pub fn tick(&mut self) {
        self.draft.epochs += 1;
        self.state.epoch.count = self.draft.epochs;
    }

    pub fn load(&mut self, space: Space, index: Value) -> Value {
        let value = self.graph.build(Node::Load(space, index, self.state.epoch));
        let earlier = self.draft.tree[self.block].statements.last();
        if !matches!(earlier, Some(&Statement::Load(own)) if own == value) {
            self.emit(Statement::Load(value));
        }
        value
    }

    /// Pushes a value. One that is only put back where it was loaded from is in memory already.
    pub fn push(&mut self, lane: usize, side: Side, value: Value) {
        self.state.lanes[lane].push(side, value);
        let place = self.state.lanes[lane].place(side, 0);
        let is_from_there = match self.graph.as_constant(value) {
            _ if self.state.lanes[lane].end(side).growth > 0 => false,
            Some(number) => (0..self.state.facts.len()).any(|age| {
                let (own, fact) = self.state.facts[age];
                fact == Fact::Is(number) && self.is_read_from(lane, place, own)
            }),
            None => self.is_read_from(lane, place, value),
        };
        if is_from_there {
            self.state.lanes[lane].cells[place] = Cell::Clean(value);
        }
    }

    /// Whether a value is a load of what memory now has for a place of a window.
    fn is_read_from(&mut self, lane: usize, place: usize, value: Value) -> bool {
        let (word, bit) = match (self.specs[lane].width, self.graph.node(value)) {
            (Width::Bit, Node::Bit(word, bit)) => (word, bit.into()),
            (Width::Bit, _) => return false,
            _ => (value, 0),
        };
        let Node::Load(space, index, epoch) = self.graph.node(word) else { return false };
        if value.is_inverted() || word.is_inverted() || (space, epoch) != (self.space(lane), self.state.epoch)
        {
            return false;
        }
        let [own, wanted] = [(index, bit), self.position(lane, place)].map(|(index, offset)| {
            let (base, inner) = self.graph.as_offset(index);
            (base, inner + offset)
        });
        own == wanted
    }

    /// Where a place of a window lies in memory, as a base and an offset.
    fn position(&mut self, lane: usize, place: usize) -> (Value, i64) {
        let (base, offset) = self.state.lanes[lane].index(place);
        if self.specs[lane].width != Width::Bit {
            return (base, offset);
        }
        // This leaves a base that is a whole byte, where there is one.
        let (base, inner) = self.graph.as_offset(base);
        match self.specs[lane].is_mirrored {
            true => (self.graph.apply(Op::Sub, Value::ZERO, base), !(inner + offset)),
            false => (base, inner + offset),
        }
    }

    pub fn store(&mut self, space: Space, index: Value, value: Value) {
        self.emit(Statement::Store { space, index, value });
        self.tick();
    }

    pub fn field(&mut self, field: Field) -> Value {
        self.load(Space::Field(field), Value::ZERO)
    }

    pub fn set_field(&mut self, field: Field, value: Value) {
        self.store(Space::Field(field), Value::ZERO, value);
    }

    /// Finds the ends of the lanes, for a state that is all in memory.
    pub fn read_ends(&mut self) {
        for (lane, spec) in self.specs.iter().enumerate() {
            for side in Side::BOTH.into_iter().filter(|&side| spec.grows_at(side)) {
                self.state.lanes[lane].ends[side as usize].base =
                    self.field(Field::End(LaneId::new(lane), side));
            }
        }
    }

    /// Guards that a register holds an address, which is known from then on.
    pub fn insist_on_address(&mut self, register: usize, address: i64, exit: BlockId) {
        let actual = self.read_register(register);
        let is_so = self.graph.apply_with(Op::Equal, actual, address);
        self.guard(is_so, exit);
        self.state.set_register(register, Cell::Clean(self.graph.address(address)));
    }

    /// Guards how far the back of a lane lies past a multiple of eight, which is known from then on.
    pub fn insist_on_remainder(&mut self, lane: usize, remainder: i64, exit: BlockId) {
        let back = self.state.lanes[lane].end(Side::Back).base;
        let [low, high] = [7, !7].map(|mask| self.graph.apply_with(Op::And, back, mask));
        let is_so = self.graph.apply_with(Op::Equal, low, remainder);
        self.guard(is_so, exit);
        self.state.lanes[lane].ends[Side::Back as usize].base =
            self.graph.apply_with(Op::Add, high, remainder);
    }

    /// A block that hands the present state to the interpreter.
    pub fn exit(&mut self, reason: Reason) -> BlockId {
        let block = self.draft.tree.add();
        self.draft.size += size::EXIT + self.unsaved_words();
        self.draft.leaves.push(Leaf { block, ending: Ending::Exit(reason), state: self.state.for_an_exit() });
        block
    }

    /// Roughly how many words native code holds that memory lacks.
    pub fn unsaved_words(&self) -> usize {
        let varies =
            |cell: &Cell| cell.unsaved().is_some_and(|value| self.graph.as_constant(value).is_none());
        let bits = |(window, spec): (&Window, &LaneSpec)| {
            window.cells.iter().filter(|cell| varies(cell)).count() * spec.width.bits().min(8) as usize
        };
        let others = self
            .state
            .registers
            .iter()
            .map(|(_, cell)| cell)
            .chain(self.state.heap.cells.iter().map(|(_, cell)| cell));
        self.state.lanes.iter().zip(self.specs).map(bits).sum::<usize>() / 8
            + others.filter(|cell| varies(cell)).count()
    }

    pub fn guard(&mut self, condition: Value, exit: BlockId) {
        if self.state.verdict(self.graph, condition) != Some(true) {
            self.emit(Statement::Guard { condition, exit });
            self.state.assume(self.graph, condition, true);
        }
    }

    pub fn space(&self, lane: usize) -> Space {
        Space::Lane(LaneId::new(lane), self.specs[lane].width)
    }

    /// The value of a cell of a window, loaded if need be.
    pub fn read(&mut self, lane: usize, place: usize) -> Value {
        if let Some(value) = self.state.lanes[lane].cells[place].value() {
            return value;
        }
        let (base, offset) = self.position(lane, place);
        let bit = if self.specs[lane].width == Width::Bit { Some(offset.rem_euclid(64)) } else { None };
        let index = self.graph.apply_with(Op::Add, base, offset - bit.unwrap_or(0));
        let loaded = self.load(self.space(lane), index);
        let value = bit.map_or(loaded, |bit| self.graph.bit(loaded, bit as u32));
        self.state.lanes[lane].cells[place] = Cell::Clean(value);
        value
    }

    pub fn read_register(&mut self, index: usize) -> Value {
        self.state.register(index).value().unwrap_or_else(|| {
            let number = self.graph.constant(index as i64);
            let value = self.load(Space::Registers, number);
            self.state.set_register(index, Cell::Clean(value));
            value
        })
    }

    pub fn save_register(&mut self, index: usize) {
        if let Cell::Dirty(value) = self.state.register(index) {
            let number = self.graph.constant(index as i64);
            self.store(Space::Registers, number, value);
            self.state.set_register(index, Cell::Clean(value));
        }
    }

    /// Brings memory up to date for the chosen places of a window.
    pub fn save(&mut self, lane: usize, chosen: impl Fn(usize) -> bool) {
        let cells = &self.state.lanes[lane].cells;
        let places: Vec<usize> =
            (0..cells.len()).filter(|&place| cells[place].is_dirty() && chosen(place)).collect();
        if let (Width::Bit, Some(&first), Some(&last)) =
            (self.specs[lane].width, places.first(), places.last())
        {
            // A store of bits spoils those above it, so any that memory must keep go along.
            let kept = cells.iter().rposition(|cell| !cell.is_dirty()).unwrap_or(0);
            return self.save_bits(lane, first..last.max(kept) + 1);
        }
        for place in places {
            let ((base, offset), value) = (self.state.lanes[lane].index(place), self.read(lane, place));
            let index = self.graph.apply_with(Op::Add, base, offset);
            self.store(self.space(lane), index, value);
            self.state.lanes[lane].cells[place] = Cell::Clean(value);
        }
    }

    /// It starts at a whole byte if the window reaches down to one.
    fn save_bits(&mut self, lane: usize, places: Range<usize>) {
        let (base, offset) = self.state.lanes[lane].index(places.start);
        let spare = self.graph.facts(base).remainder().map_or(0, |own| (own + offset) as usize & 7);
        let places = places.start.checked_sub(spare).unwrap_or(places.start)..places.end;
        let bits: Vec<Value> = places.clone().map(|place| self.read(lane, place)).collect();
        for (first, bits) in places.clone().step_by(64).zip(bits.chunks(64)) {
            let ((base, mut offset), mut bits) = (self.position(lane, first), bits.to_vec());
            if self.specs[lane].is_mirrored {
                bits.resize(64, Value::ZERO);
                bits.reverse();
                offset -= 63;
            }
            let index = self.graph.apply_with(Op::Add, base, offset);
            self.emit(Statement::StoreBits { lane: LaneId::new(lane), index, bits });
        }
        self.tick();
        for (place, bit) in places.zip(bits) {
            self.state.lanes[lane].cells[place] = Cell::Clean(bit);
        }
    }

    /// The places that a window loses on being given these depths at its front and back.
    pub fn excess(&self, lane: usize, [front, back]: [usize; 2]) -> Range<usize> {
        let window = &self.state.lanes[lane];
        front.min(window.depth(Side::Front))..window.cells.len() - back.min(window.depth(Side::Back))
    }

    /// Gives a window these depths. The lane must be known to have that many cells in all.
    pub fn reframe(&mut self, lane: usize, [front, back]: [usize; 2]) {
        let excess = self.excess(lane, [front, back]);
        self.save(lane, |place| excess.contains(&place));
        let window = &mut self.state.lanes[lane];
        let added = front + back - (window.cells.len() - excess.len());
        // Turning the middle to the back moves only the cells in front of it.
        window.cells.rotate_left(excess.start);
        window.cells.drain(..excess.len());
        (0..added).for_each(|_| window.cells.push_front(Cell::Unread));
        window.cells.rotate_right(excess.start);
        window.gap = Some(front);
        window.prove(front + back);
    }

    /// Whether a lane has `count` cells without a guard here, if need be by one before the header.
    pub fn count_on(&mut self, lane: usize, count: usize) -> bool {
        let window = &mut self.state.lanes[lane];
        if window.credited_length() < count as i64 {
            return false;
        }
        if window.proven_length() < count as i64 {
            window.prove(count);
            let demanded = &mut self.draft.demands.lengths[lane];
            *demanded = window.proven.max(*demanded);
        }
        true
    }

    /// Gives a window at least `depth` cells at one end, if that takes no code.
    pub fn widen(&mut self, lane: usize, side: Side, depth: usize) -> bool {
        let mut depths = Side::BOTH.map(|side| self.state.lanes[lane].depth(side));
        if depths[side as usize] >= depth {
            return true;
        }
        depths[side as usize] = depth;
        let is_possible = self.count_on(lane, depths[0] + depths[1]);
        if is_possible {
            self.reframe(lane, depths);
        }
        is_possible
    }

    /// Gives a window at least `depth` cells at one end, under a guard. That fails if the lane may be
    /// too short to have both its ends apart.
    pub fn insist_on(&mut self, lane: usize, side: Side, depth: usize, exit: BlockId) -> bool {
        let window = &self.state.lanes[lane];
        let count = window.cells.len() + depth.saturating_sub(window.depth(side));
        if window.gap.is_some() && window.credited_length() >= count as i64 {
            let is_long_enough = window.has_cells(self.graph, count);
            self.guard(is_long_enough, exit);
            self.state.lanes[lane].prove(count);
        }
        self.widen(lane, side, depth)
    }

    /// The depths for a window that has `count` cells at one end, at the cost of the other end.
    pub fn depths_for(&self, lane: usize, side: Side, count: usize) -> [usize; 2] {
        let rest = self.state.lanes[lane].cells.len().saturating_sub(count);
        if side == Side::Front { [count, rest] } else { [rest, count] }
    }

    /// Makes a window the whole lane, which must be known to have exactly `length` cells.
    pub fn close_gap(&mut self, lane: usize, length: usize) {
        let window = &self.state.lanes[lane];
        let Some(front) = window.gap else { return };
        self.reframe(lane, [front, length - front]);
        let window = &mut self.state.lanes[lane];
        window.gap = None;
        if !self.specs[lane].double_ended {
            let growth = window.end(Side::Back).growth;
            window.ends[Side::Back as usize] =
                EndIndex { base: self.graph.constant(length as i64 - growth), growth };
        }
    }
}
