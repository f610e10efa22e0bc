//! Compiles a debugger's conditions and watches into the code, as one guard before a step.
//!
//! An expression is evaluated without a decision and without moving a cell, so the code around it is what it would
//! have been. A step that changes nothing of it gives the same node, and then there is no guard.

use super::obstacle::Obstacle;
use super::symbolic::Symbolic;
use crate::interpreter::cells::Row;
use crate::interpreter::{Expression, Previous, Spare, Traps};
use crate::jit::explore::state::State;
use crate::jit::explore::state::heap::Address;
use crate::jit::explore::state::window::Cell;
use crate::jit::expr::{Node, Space, Value};
use crate::jit::ir::Statement;
use crate::lang::{Part, Place, slip};
use crate::machine::{Machine, Op, Pc, Step};
use esojit_runtime::memory::code::{self, Trust};
use esojit_runtime::memory::{LaneId, Side, Width};
use esojit_runtime::native::Field;

/// How far back a load is sought that need not be made again.
const RECENT_STATEMENTS: usize = 64;

/// What an expression comes to. `is_there` is 0 or 1.
#[derive(Clone, Copy)]
struct Reading {
    value: Value,
    is_there: Value,
}

impl Symbolic<'_> {
    /// Leaves the code if the run is to pause before the step at `pc`.
    pub(super) fn stand_sentry(&mut self, traps: &Traps, pc: Pc) -> Step {
        let program = self.surroundings.program;
        if traps.is_sure(pc) {
            return self.halt(Obstacle::Unsupported);
        }
        let (mut alarm, mut memories) = (Value::ZERO, Vec::new());
        for (condition, barred) in traps.filters_at(pc) {
            let previous = self.register(traps.register(Spare::Previous));
            let [first, second] = barred.map(|own| self.with_number(Op::NotEqual, previous, own.number()));
            let counts = self.plain(Op::And, first, second);
            if counts != Value::ZERO {
                let holds = self.holds_now(condition, &program.parts(pc), traps)?;
                let is_hit = self.plain(Op::And, counts, holds);
                alarm = self.plain(Op::Or, alarm, is_hit);
            }
        }
        for (watch, own) in traps.watchpoints.iter().enumerate().filter(|_| !program.is_bare_jump(pc)) {
            let Reading { value, is_there } = self.read(&own.value, &own.parts, traps)?;
            let (value, mut is_hit) = (self.select(is_there, value, Value::ZERO), Value::ZERO);
            for (spare, now) in [(Spare::Had(watch), is_there), (Spare::Value(watch), value)] {
                let before = self.register(traps.register(spare));
                let differs = self.plain(Op::NotEqual, before, now);
                is_hit = self.plain(Op::Or, is_hit, differs);
                memories.extend((before != now).then_some((
                    traps.register(spare),
                    now,
                    own.condition.is_some(),
                )));
            }
            if let Some(condition) = own.condition.as_ref().filter(|_| is_hit != Value::ZERO) {
                let holds = self.holds_now(condition, &own.parts, traps)?;
                is_hit = self.plain(Op::And, is_hit, holds);
            }
            alarm = self.plain(Op::Or, alarm, is_hit);
        }
        let is_quiet = self.with_number(Op::Equal, alarm, 0);
        self.guard(is_quiet)?;
        for (register, now, may_differ) in memories {
            // It is no return address there, whatever it is on the stack.
            let now = self.writer.graph.as_constant(now).map_or(now, |number| self.constant(number));
            let is_dirty = may_differ || self.writer.state.register(register).is_dirty();
            self.writer
                .state
                .set_register(register, if is_dirty { Cell::Dirty(now) } else { Cell::Clean(now) });
        }
        Ok(())
    }

    pub(super) fn set_spare(&mut self, traps: &Traps, spare: Spare, number: i64) {
        let number = self.constant(number);
        self.set_register(traps.register(spare), number);
    }

    pub(super) fn note_previous(&mut self, traps: &Traps, previous: Option<Previous>) {
        if let Some(previous) = previous.filter(|_| traps.has_filters()) {
            self.set_spare(traps, Spare::Previous, previous.number());
        }
    }

    fn plain(&mut self, op: Op, left: Value, right: Value) -> Value {
        self.writer.graph.apply(op, left, right)
    }

    fn with_number(&mut self, op: Op, left: Value, right: i64) -> Value {
        self.writer.graph.apply_with(op, left, right)
    }

    fn sure(&mut self, value: Value) -> Reading {
        Reading { value, is_there: self.constant(1) }
    }

    fn holds_now(&mut self, condition: &Expression, parts: &[Part], traps: &Traps) -> Step<Value> {
        let Reading { value, is_there } = self.read(condition, parts, traps)?;
        let is_set = self.with_number(Op::NotEqual, value, 0);
        Ok(self.plain(Op::And, is_there, is_set))
    }

    /// As [`Expression::value`].
    fn read(&mut self, expression: &Expression, parts: &[Part], traps: &Traps) -> Step<Reading> {
        let value = match expression {
            &Expression::Number(number) => self.constant(number),
            Expression::Step => {
                let origin = self.register(traps.register(Spare::Origin));
                let fuel = match self.writer.state.carries_fuel {
                    true => State::fuel_at(self.writer.graph, self.writer.state.epoch.header),
                    false => self.load_once(Space::Field(Field::Fuel), Value::ZERO),
                };
                let (before, since) =
                    (self.plain(Op::Sub, origin, fuel), self.writer.state.steps_taken(self.writer.graph));
                self.plain(Op::Add, before, since)
            }
            &Expression::Length(Row::Part(part)) => self.length_of(parts[part].place),
            Expression::Length(Row::Code) => return self.halt(Obstacle::Unsupported),
            Expression::Cell(row, index) => {
                let index = self.read(index, parts, traps)?;
                let cell = self.cell_of(*row, parts, index.value)?;
                return Ok(Reading { is_there: self.plain(Op::And, index.is_there, cell.is_there), ..cell });
            }
            Expression::Either(operands) | Expression::Both(operands) => {
                let (left, right) = (
                    self.holds_now(&operands[0], parts, traps)?,
                    self.holds_now(&operands[1], parts, traps)?,
                );
                self.plain(
                    if matches!(expression, Expression::Both(_)) { Op::And } else { Op::Or },
                    left,
                    right,
                )
            }
            Expression::Apply(op, operands) => {
                let (left, right) =
                    (self.read(&operands[0], parts, traps)?, self.read(&operands[1], parts, traps)?);
                return Ok(self.combine(*op, left, right));
            }
        };
        Ok(self.sure(value))
    }

    fn combine(&mut self, op: Op, left: Reading, right: Reading) -> Reading {
        let mut is_defined = self.constant(1);
        if op.divides() {
            let [is_small, is_other] = [(left.value, i64::MIN), (right.value, -1)]
                .map(|(value, edge)| self.with_number(Op::NotEqual, value, edge));
            let (fits, is_nonzero) =
                (self.plain(Op::Or, is_small, is_other), self.with_number(Op::NotEqual, right.value, 0));
            is_defined = self.plain(Op::And, fits, is_nonzero);
        } else if matches!(op, Op::ShiftLeft | Op::SignedShiftRight) {
            is_defined = self.with_number(Op::UnsignedLess, right.value, 64);
        }
        let has_operands = self.plain(Op::And, left.is_there, right.is_there);
        Reading {
            value: self.plain(op, left.value, right.value),
            is_there: self.plain(Op::And, has_operands, is_defined),
        }
    }

    fn length_of(&mut self, place: Place) -> Value {
        match place {
            Place::Lane(lane) => {
                // Its value depends on every cell's being there.
                self.writer.state.lanes[lane.index()].touched = i64::MIN;
                self.writer.state.lanes[lane.index()].len(self.writer.graph)
            }
            Place::Registers(count) => self.constant(count as i64),
            Place::Heap => self.emit_once(Node::Load(
                Space::Field(Field::HeapStarts(1)),
                Value::ZERO,
                self.writer.state.heap.sized,
            )),
            Place::Buffer => {
                let [bytes, numbers] = slip::BUFFER_LANES.map(|lane| self.length_of(Place::Lane(lane)));
                self.plain(Op::Add, bytes, numbers)
            }
        }
    }

    fn cell_of(&mut self, row: Row, parts: &[Part], index: Value) -> Step<Reading> {
        let (absent, number) =
            (Reading { value: Value::ZERO, is_there: Value::ZERO }, self.writer.graph.as_constant(index));
        let part = if let Row::Part(part) = row { Some(parts[part]) } else { None };
        let value = match (part.map(|part| part.place), number) {
            // An index must not be made of bits, as packing leaves loads as they are.
            (Some(Place::Lane(lane)), None) if self.writer.specs[lane.index()].width == Width::Bit => {
                return self.halt(Obstacle::Unsupported);
            }
            (Some(Place::Lane(lane)), _) => return Ok(self.lane_cell(lane, index)),
            (Some(Place::Heap), _) => return self.heap_cell(index),
            (Some(Place::Registers(count)), Some(number)) => {
                let first = i64::from(part.is_some_and(|part| !part.is_promised()));
                let Some(register) = number.checked_sub(first).filter(|own| (0..count as i64).contains(own))
                else {
                    return Ok(absent);
                };
                self.register(register as usize)
            }
            (None, Some(position)) => match self.surroundings.code.trust(position) {
                Some(Trust::Stable(opcode)) => {
                    self.assumed.push((position, opcode));
                    self.constant(opcode.into())
                }
                Some(Trust::Volatile) => {
                    let cell = self.load_once(Space::Lane(code::LANE, Width::Byte), index);
                    self.with_number(Op::And, cell, code::OPCODE_MASK)
                }
                None => return self.halt(Obstacle::Unsupported),
            },
            _ => return self.halt(Obstacle::Unsupported),
        };
        Ok(self.sure(value))
    }

    fn lane_cell(&mut self, id: LaneId, index: Value) -> Reading {
        let (lane, spec) = (id.index(), self.writer.specs[id.index()]);
        let as_number = |machine: &mut Self, cell| {
            if spec.width == Width::Bit { machine.with_number(Op::And, cell, 1) } else { cell }
        };
        let end = self
            .writer
            .graph
            .as_constant(index)
            .map(|index| if index < 0 { (Side::Back, !index) } else { (Side::Front, index) });
        if let Some((side, depth)) =
            end.filter(|&(side, depth)| depth < self.writer.state.lanes[lane].depth(side) as i64)
        {
            let window = &mut self.writer.state.lanes[lane];
            window.touch(side, depth as usize);
            let place = window.place(side, depth as usize);
            let cell = self.writer.read(lane, place);
            let value = as_number(self, cell);
            return self.sure(value);
        }
        let (length, window) = (self.length_of(Place::Lane(id)), self.writer.state.lanes[lane].clone());
        let [front, back] = Side::BOTH.map(|side| window.end_index(self.writer.graph, side));
        let (is_from_the_top, wrapped) =
            (self.with_number(Op::Less, index, 0), self.plain(Op::Add, index, length));
        let offset = self.select(is_from_the_top, wrapped, index);
        let is_there = match end {
            Some((_, depth)) if depth < window.proven_length() => self.constant(1),
            _ => self.plain(Op::UnsignedLess, offset, length),
        };
        // In place of a cell that is absent it loads the one past the back, for which there must be room.
        let room = &mut self.writer.draft.demands.room[lane][Side::Back as usize];
        *room = (window.end(Side::Back).growth + 1).max(*room);
        let wanted = self.plain(Op::Add, front, offset);
        let safe = self.select(is_there, wanted, back);
        let mut cell = self.load_once(self.writer.space(lane), if spec.is_mirrored { !safe } else { safe });
        if spec.width == Width::Bit {
            cell = self.bit(cell, 0);
        }
        for (place, unsaved) in
            window.cells.iter().enumerate().filter_map(|(place, cell)| Some((place, cell.unsaved()?)))
        {
            // The least that there is between that cell and the far end.
            let (is_in_front, inner) =
                (place < window.gap.unwrap_or(0), (window.cells.len() - 1 - place) as i64);
            let beyond = window.proven_length() - 1 - if is_in_front { place as i64 } else { inner };
            if end.is_none_or(|(side, depth)| (side == Side::Front) != is_in_front && depth >= beyond) {
                let (base, own) = window.index(place);
                let own = self.with_number(Op::Add, base, own);
                let is_it = self.plain(Op::Equal, own, wanted);
                cell = self.select(is_it, unsaved, cell);
            }
        }
        Reading { value: as_number(self, cell), is_there }
    }

    /// The session has seen to it that offset 0 has storage, even in an empty heap.
    fn heap_cell(&mut self, address: Value) -> Step<Reading> {
        let offset = self.with_number(Op::Sub, address, self.surroundings.program.layout().heap_start);
        let address = self.heap_address(offset, 1);
        if let Some(value) = self.writer.state.heap.cell(address).value() {
            return Ok(self.sure(value));
        }
        let heap = &self.writer.state.heap;
        let others: Vec<Address> = heap
            .unsaved()
            .map(|(own, _)| own)
            .filter(|&own| heap.may_overlap(self.writer.graph, own, address))
            .collect();
        if !others.is_empty() {
            self.commit()?;
            self.writer.save_heap(|own| others.contains(&own));
        }
        let length = self.length_of(Place::Heap);
        let is_there = self.plain(Op::UnsignedLess, offset, length);
        let safe = self.select(is_there, offset, Value::ZERO);
        Ok(Reading { value: self.load_once(Space::Heap(1), safe), is_there })
    }

    fn load_once(&mut self, space: Space, index: Value) -> Value {
        self.emit_once(Node::Load(space, index, self.writer.state.epoch))
    }

    fn emit_once(&mut self, load: Node) -> Value {
        let value = self.writer.graph.build(load);
        let mut recent =
            self.writer.draft.tree[self.writer.block].statements.iter().rev().take(RECENT_STATEMENTS);
        if !recent.any(|statement| matches!(statement, &Statement::Load(own) if own == value)) {
            self.writer.emit(Statement::Load(value));
        }
        value
    }
}
