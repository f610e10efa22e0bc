//! The [`Machine`] whose values are expressions. Running a step on it compiles that step.

use super::Surroundings;
use super::obstacle::{Obstacle, Question};
use crate::jit::bits::Lifter;
use crate::jit::explore::state::Fact;
use crate::jit::explore::state::heap::HeapView;
use crate::jit::explore::state::path::Checkpoint;
use crate::jit::explore::state::window::Cell;
use crate::jit::explore::state::writer::Writer;
use crate::jit::expr::{Name, Space, Value};
use crate::jit::ir::{BlockId, Reason, Statement};
use crate::jit::limits::state::{FEW_BYTES, FEW_COPIES, NEAR};
use crate::jit::options::Pass;
use crate::machine::Site;
use crate::machine::{Access, Blame, End, Halt, Machine, Op, Step};
use esojit_runtime::Service;
use esojit_runtime::memory::code::{self, Trust};
use esojit_runtime::memory::{Memory, Width};
use esojit_runtime::native::Field;

const CODE: Space = Space::Lane(code::LANE, Width::Byte);

/// What a step may do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Firm,
    /// The code might not run after all, so it may do no more than load.
    Tentative,
    /// A jump's target is left to run time.
    Dispatching,
}

pub struct Symbolic<'a> {
    pub(super) writer: Writer<'a>,
    pub(super) surroundings: &'a Surroundings<'a>,
    pub(super) lifter: &'a mut Lifter,
    pub(super) checkpoint: &'a mut Option<Checkpoint>,
    /// The positions of mutable code whose opcodes have been taken for granted.
    pub(super) assumed: &'a mut Vec<(i64, u8)>,
    pub(super) mode: Mode,
    pub(super) obstacle: Obstacle,
    pub(super) decisions: u32,
    /// The exit for a service that is refused, which is always the start of this very step.
    pub(super) refusal: Option<BlockId>,
    /// The opcode of mutable code that the step runs.
    pub(super) fetched: Option<u8>,
}

impl Symbolic<'_> {
    pub(super) fn halt<T>(&mut self, obstacle: Obstacle) -> Step<T> {
        self.obstacle = obstacle;
        Err(Halt)
    }

    pub(super) fn commit(&mut self) -> Step {
        if self.mode == Mode::Tentative { self.halt(Obstacle::Commitment) } else { Ok(()) }
    }

    fn next_site(&self) -> Site {
        Site { pc: self.writer.state.pc, ordinal: self.decisions }
    }

    fn has_surprised(&self) -> bool {
        (self.surroundings.has_surprised)(self.next_site()..=self.next_site())
    }

    fn decide<T>(&mut self, answer: Option<T>, question: Question) -> Step<T> {
        let site = self.next_site();
        self.decisions += 1;
        answer.map_or_else(|| self.halt(Obstacle::Fork(question, site)), Ok)
    }

    fn decide_value(&mut self, value: Value, question: Question) -> Step<i64> {
        let answer = match self.writer.state.fact(self.writer.graph, value) {
            Some(Fact::Is(number)) => Some(number),
            _ => None,
        };
        // A choice between two constants is a test, which can be merged like any other.
        if answer.is_none()
            && let Some((condition, numbers)) = self.writer.graph.as_either(value)
        {
            let verdict = self.writer.state.verdict(self.writer.graph, condition);
            return self.decide(
                verdict.map(|holds| numbers[usize::from(holds)]),
                Question::Test(condition, numbers),
            );
        }
        self.decide(answer, question)
    }

    pub(super) fn guard(&mut self, condition: Value) -> Step {
        match self.writer.state.verdict(self.writer.graph, condition) {
            Some(true) => Ok(()),
            Some(false) => self.halt(Obstacle::Unsupported),
            None => {
                self.commit()?;
                let exit = self.writer.miss(self.checkpoint);
                self.writer.guard(condition, exit);
                Ok(())
            }
        }
    }

    fn fit(&mut self, bits: u32, value: Value) -> Value {
        match bits {
            1 => self.writer.graph.bit(value, 0),
            _ if self.writer.graph.facts(value).largest().leading_zeros() >= 64 - bits => value,
            _ => self.apply_with(Op::And, value, (1 << bits) - 1),
        }
    }

    fn code_cell(&mut self, position: i64) -> Value {
        let index = self.constant(position);
        self.writer.load(CODE, index)
    }
}

impl Machine for Symbolic<'_> {
    type Value = Value;

    fn constant(&mut self, value: i64) -> Value {
        self.writer.graph.constant(value)
    }

    fn address(&mut self, value: i64) -> Value {
        self.writer.graph.address(value)
    }

    fn apply(&mut self, op: Op, left: Value, right: Value) -> Value {
        self.lifter.apply(self.writer.graph, op, left, right)
    }

    fn not(&mut self, value: Value) -> Value {
        !value
    }

    fn select(&mut self, condition: Value, then: Value, otherwise: Value) -> Value {
        self.writer.graph.select(condition, then, otherwise)
    }

    fn bit(&mut self, word: Value, index: u32) -> Value {
        self.writer.graph.bit(word, index)
    }

    fn test(&mut self, value: Value) -> Step<bool> {
        let verdict = self.writer.state.verdict(self.writer.graph, value);
        self.decide(verdict, Question::Test(value, [0, 1]))
    }

    fn expect(&mut self, value: Value) -> Step<bool> {
        let mut verdict = self.writer.state.verdict(self.writer.graph, value);
        if verdict.is_none() && !self.has_surprised() {
            verdict = self.guard(value).map(|()| Some(true))?;
        }
        self.decide(verdict, Question::Surprise(value))
    }

    fn choose(&mut self, value: Value) -> Step<i64> {
        self.decide_value(value, Question::Choice(value))
    }

    fn aim(&mut self, target: Value) -> Step<Option<i64>> {
        if self.mode == Mode::Dispatching {
            return Ok(None);
        }
        self.decide_value(target, Question::Target(target)).map(Some)
    }

    fn known(&mut self, value: Value, largest: u64) -> Step<i64> {
        let number = self.writer.graph.as_constant(value).filter(|&number| number as u64 <= largest);
        number.map_or_else(|| self.halt(Obstacle::Unsupported), Ok)
    }

    fn require(&mut self, condition: Value, _: impl Blame<Self>) -> Step {
        self.guard(condition)
    }

    fn holds(&mut self, end: End, count: usize) -> Step<bool> {
        let window = &self.writer.state.lanes[end.lane.index()];
        let mut answer = Some(true);
        if window.proven_length() < count as i64 {
            let condition = window.has_cells(self.writer.graph, count);
            answer = self
                .writer
                .state
                .verdict(self.writer.graph, condition)
                .or((!self.has_surprised()).then_some(true));
        }
        if answer == Some(true) {
            self.need(end, count)?;
        }
        self.decide(answer, Question::Holds(end, count))
    }

    fn is_empty(&mut self, end: End) -> Step<bool> {
        let length = self.len(end);
        let is_known_not_to_be = self.window(end).proven_length() > 0;
        let condition = if is_known_not_to_be { Value::ZERO } else { self.apply_with(Op::Equal, length, 0) };
        let is_empty = self.expect(condition)?;
        if is_empty {
            self.writer.close_gap(end.lane.index(), 0);
        }
        Ok(is_empty)
    }

    fn need(&mut self, end: End, count: usize) -> Step {
        let lane = end.lane.index();
        if self.window(end).depth(end.side) >= count || self.writer.widen(lane, end.side, count) {
            return Ok(());
        }
        if !self.writer.count_on(lane, count) {
            self.guard_length(end, count)?;
        }
        let depths = self.writer.depths_for(lane, end.side, count);
        let excess = self.writer.excess(lane, depths);
        if self.window(end).cells.range(excess).any(|cell| cell.is_dirty()) {
            self.commit()?;
        }
        self.writer.reframe(lane, depths);
        Ok(())
    }

    fn len(&mut self, end: End) -> Value {
        // Its value depends on every cell's being there.
        self.window(end).touched = i64::MIN;
        self.writer.state.lanes[end.lane.index()].len(self.writer.graph)
    }

    fn peek(&mut self, end: End, depth: usize) -> Value {
        let window = self.window(end);
        window.touch(end.side, depth);
        let place = window.place(end.side, depth);
        self.writer.read(end.lane.index(), place)
    }

    fn discard(&mut self, end: End, count: usize) {
        self.window(end).discard(end.side, count);
    }

    fn push(&mut self, end: End, value: Value) -> Step {
        let value = self.fit(end.width.bits(), value);
        self.writer.push(end.lane.index(), end.side, value);
        let growth = self.window(end).end(end.side).growth;
        let peak = &mut self.writer.draft.demands.room[end.lane.index()][end.side as usize];
        *peak = growth.max(*peak);
        Ok(())
    }

    fn push_copies(&mut self, stack: End, count: Value) -> Step {
        if let Some(count @ ..=FEW_COPIES) = self.writer.graph.as_constant(count) {
            let value = self.peek(stack, 1);
            self.discard(stack, 1);
            return (0..count).try_for_each(|_| self.push(stack, value));
        }
        self.call_on(stack, Service::PushCopies, &[count])?;
        let back = self.writer.field(Field::End(stack.lane, stack.side));
        let window = &mut self.writer.state.lanes[stack.lane.index()];
        window.rebase(self.writer.graph, back, window.end(stack.side).growth);
        window.has_risen = true;
        Ok(())
    }

    fn string_length(&mut self, stack: End, depth: Value) -> Step<Value> {
        match self.known_string_length(stack, depth) {
            Some(length) => Ok(self.constant(length as i64)),
            None => self.call_on(stack, Service::StringLength, &[depth]),
        }
    }

    fn write_cells(&mut self, stack: End, depth: Value, count: Value) -> Step {
        let Some(count @ ..=FEW_BYTES) = self.writer.graph.as_constant(count) else {
            return self.call_on(stack, Service::WriteCells, &[depth, count]).map(drop);
        };
        self.commit()?;
        (0..count).try_for_each(|offset| {
            let depth = self.apply_with(Op::Add, depth, offset);
            let byte = self.peek_at(stack, depth);
            self.call(Service::WriteByte, &[byte]).map(drop)
        })
    }

    fn reach(&mut self, end: End, depth: Value) -> Step {
        match self.writer.graph.as_constant(depth) {
            _ if self.near(end, depth).is_some() => Ok(()),
            Some(depth) if (depth as u64) < NEAR => self.need(end, depth as usize + 1),
            _ => {
                self.commit()?;
                let length = self.len(end);
                let exists = self.apply(Op::UnsignedLess, depth, length);
                self.guard(exists)
            }
        }
    }

    fn peek_at(&mut self, end: End, depth: Value) -> Value {
        if let Some(depth) = self.near(end, depth) {
            return self.peek(end, depth);
        }
        let index = self.far(end, depth);
        self.writer.load(self.writer.space(end.lane.index()), index)
    }

    fn poke_at(&mut self, end: End, depth: Value, value: Value) {
        if let Some(depth) = self.near(end, depth) {
            let window = self.window(end);
            window.touch(end.side, depth);
            let place = window.place(end.side, depth);
            window.cells[place] = Cell::Dirty(value);
            return;
        }
        let index = self.far(end, depth);
        self.writer.store(self.writer.space(end.lane.index()), index, value);
        // Any cell may have been hit, but for the return addresses that `reach_to_write` ruled out.
        let Writer { graph, state, .. } = &mut self.writer;
        let known = state.lanes[end.lane.index()].cells.len();
        for place in 0..known {
            let cell = state.lanes[end.lane.index()].cells[place];
            let is_spared = cell.address().is_some() && {
                let differs = graph.apply_with(Op::NotEqual, depth, (known - 1 - place) as i64);
                state.verdict(graph, differs) == Some(true)
            };
            if !is_spared {
                state.lanes[end.lane.index()].cells[place] = Cell::Unread;
            }
        }
    }

    fn reach_to_write(&mut self, end: End, depth: Value) -> Step {
        self.reach(end, depth)?;
        if self.near(end, depth).is_none() {
            for known in 0..self.window(end).depth(end.side) {
                let place = self.window(end).place(end.side, known);
                if self.window(end).cells[place].address().is_some() {
                    let differs = self.apply_with(Op::NotEqual, depth, known as i64);
                    self.guard(differs)?;
                }
            }
        }
        Ok(())
    }

    fn discard_through(&mut self, end: End, depth: Value) {
        if let Some(depth) = self.near(end, depth) {
            return self.discard(end, depth + 1);
        }
        let back = self.far(end, depth);
        let window = &mut self.writer.state.lanes[end.lane.index()];
        window.rebase(self.writer.graph, back, window.end(end.side).growth - 1);
        (window.proven, window.credit, window.has_sunk) = (-window.growth(), None, true);
    }

    fn register(&mut self, index: usize) -> Value {
        self.writer.read_register(index)
    }

    fn set_register(&mut self, index: usize, value: Value) {
        if self.writer.state.register(index).value() != Some(value) {
            self.writer.state.set_register(index, Cell::Dirty(value));
        }
    }

    fn take_register(&mut self, index: usize) -> Value {
        let value = self.register(index);
        self.writer.state.registers.retain(|&(own, _)| own != index);
        value
    }

    fn show_in_register(&mut self, index: usize, number: i64) {
        if self.surroundings.shows() {
            let number = self.constant(number);
            self.set_register(index, number);
        }
    }

    fn reach_heap(&mut self, offset: Value, size: u8, access: Access) -> Step {
        let address = self.heap_address(offset, size);
        self.prepare_access(address, access)
    }

    fn load(&mut self, offset: Value, size: u8) -> Value {
        let address = self.heap_address(offset, size);
        self.writer.read_heap(address)
    }

    fn store(&mut self, offset: Value, size: u8, value: Value) {
        let value = self.fit(u32::from(size) * 8, value);
        let address = self.heap_address(offset, size);
        self.writer.write_heap(address, value);
        if !self.surroundings.passes.has(Pass::Heap) {
            self.release_heap();
        }
    }

    fn fetch(&mut self, position: i64) -> Step<Option<u8>> {
        // The code may grow, so where it ends is for the interpreter to say.
        let cell = match self.surroundings.code.trust(position) {
            None => return self.halt(Obstacle::Unsupported),
            Some(Trust::Volatile) => self.code_cell(position),
            Some(Trust::Stable(opcode)) => {
                self.assumed.push((position, opcode));
                self.constant(opcode.into())
            }
        };
        let opcode = self.apply_with(Op::And, cell, code::OPCODE_MASK);
        self.fetched = Some(self.choose(opcode)? as u8);
        Ok(self.fetched)
    }

    fn rewrite(&mut self, position: i64, opcode: u8) -> Step {
        match self.surroundings.code.trust(position) {
            Some(Trust::Stable(present)) if present == opcode => self.assumed.push((position, opcode)),
            Some(Trust::Volatile) => {
                self.commit()?;
                let (index, cell) = (self.constant(position), self.constant(Memory::volatile_cell(opcode)));
                self.writer.store(CODE, index, cell);
                let cell = self.code_cell(position);
                let fetched = self.apply_with(Op::And, cell, code::OPCODE_MASK);
                self.writer.state.learn(fetched, Fact::Is(opcode.into()));
            }
            _ => return self.halt(Obstacle::Unsupported),
        }
        Ok(())
    }

    fn call(&mut self, service: Service, arguments: &[Value]) -> Step<Value> {
        self.commit()?;
        if service.reaches_the_heap() {
            self.release_heap();
            // An earlier exit would store those cells again, over what the service does to them.
            self.refusal = None;
        }
        let exit = *self.refusal.get_or_insert_with(|| self.writer.exit(Reason::Interpret));
        self.writer.tick();
        if service == Service::MoveBreak {
            self.writer.state.heap = HeapView::new(self.writer.state.epoch);
            self.writer.state.heap.has_spilled = true;
        }
        let bits = if matches!(service, Service::ReadByteOrZero | Service::ReadByteQuietly) { 8 } else { 64 };
        let result = self.writer.graph.variable(Name::Result(self.writer.state.epoch), bits);
        self.writer.emit(Statement::Call { service, arguments: arguments.to_vec(), result, exit });
        Ok(result)
    }
}
