//! The bundled library as native operations. Each has the effect of its Blarb source in
//! `runtime/bundle/blarb`, in one step.

use super::listing::END;
use super::routine::Routine;
use super::{Blarb, LINE, STACK};
use crate::machine::{Access, Flow, Machine, Op, Pc, Step};
use esojit_runtime::memory::SCRATCH_START;
use esojit_runtime::syscall::Sysno;
use esojit_runtime::{Fault, Service};

/// Up to this many words, a routine is worth compiling word by word.
const SHORT_RUN: u64 = 128;

/// A routine's view of the stack.
struct Frame<'m, M> {
    m: &'m mut M,
    /// How many words lie above the operands: the return line, where the program has pushed it.
    above: usize,
}

impl<M: Machine> Frame<'_, M> {
    /// The operands, in the order in which they were pushed.
    #[inline(always)]
    fn operands<const N: usize>(&mut self) -> Step<[M::Value; N]> {
        self.m.need(STACK, self.above + N)?;
        let mut operands = self.m.peek_many(STACK, self.above);
        operands.reverse();
        Ok(operands)
    }

    /// Consumes `count` operands and the return line, and pushes the results.
    #[inline(always)]
    fn answer<const N: usize>(&mut self, count: usize, results: [M::Value; N]) -> Step {
        self.m.discard(STACK, self.above + count);
        results.into_iter().try_for_each(|result| self.m.push(STACK, result))
    }

    /// The depth of a word whose index counts from 1, after the last operand is removed.
    #[inline(always)]
    fn depth(&mut self, index: M::Value) -> Step<M::Value> {
        let zero = self.m.constant(0);
        let is_positive = self.m.apply(Op::Less, zero, index);
        self.m.require(is_positive, |number| Fault::RoutineIndex(number(index)))?;
        let depth = self.m.apply_with(Op::Add, index, self.above as i64);
        self.m.reach(STACK, depth).map(|()| depth)
    }

    /// Checks a run of `length` words from an index on. Gives the depth of the first, if there is one.
    fn run(&mut self, index: M::Value, length: M::Value) -> Step<Option<M::Value>> {
        if !self.m.expect(length)? {
            return Ok(None);
        }
        self.require_natural(length, Fault::NegativeLength)?;
        let (first, further) = (self.depth(index)?, self.m.apply_with(Op::Sub, length, 1));
        let last = self.m.apply(Op::Add, first, further);
        self.m.reach(STACK, last).map(|()| Some(first))
    }

    fn require_natural(&mut self, length: M::Value, fault: fn(i64) -> Fault) -> Step {
        let minus_one = self.m.constant(-1);
        let is_natural = self.m.apply(Op::Less, minus_one, length);
        self.m.require(is_natural, |number| fault(number(length)))
    }

    fn word(&mut self, first: M::Value, offset: i64) -> M::Value {
        let depth = self.m.apply_with(Op::Add, first, offset);
        self.m.peek_at(STACK, depth)
    }

    /// The length of the string whose first word is at a depth.
    fn string_length(&mut self, first: M::Value) -> Step<M::Value> {
        let length = self.m.string_length(STACK, first)?;
        self.require_natural(length, |_| Fault::Unterminated).map(|()| length)
    }

    /// The string under `count` operands: the depth of its first word, and its length.
    fn string_under(&mut self, count: usize) -> Step<(M::Value, M::Value)> {
        let first = self.m.constant((self.above + count) as i64);
        Ok((first, self.string_length(first)?))
    }

    fn print_line(&mut self) -> Step {
        let (first, length) = self.string_under(0)?;
        self.m.write_cells(STACK, first, length)?;
        self.m.write_constant(b'\n')?;
        let terminator = self.m.apply(Op::Add, first, length);
        self.m.discard_through(STACK, terminator);
        Ok(())
    }

    /// Appends a run of words to the heap as bytes, and gives their address.
    fn append_to_heap(&mut self, heap_start: i64, first: M::Value, length: M::Value) -> Step<M::Value> {
        let length = self.m.known(length, SHORT_RUN)?;
        let zero = self.m.constant(0);
        let address = self.m.call(Service::MoveBreak, &[zero])?;
        let end = self.m.apply_with(Op::Add, address, length);
        self.m.call(Service::MoveBreak, &[end])?;
        for offset in 0..length {
            let (place, word) =
                (self.m.apply_with(Op::Add, address, offset - heap_start), self.word(first, offset));
            self.m.store(place, 1, word);
        }
        Ok(address)
    }

    fn syscall(&mut self, call: Sysno, [first, second, third]: [M::Value; 3]) -> Step<M::Value> {
        let number = self.m.constant(call.id());
        self.m.call(Service::LibrarySyscall, &[number, first, second, third])
    }

    fn read_character(&mut self, descriptor: M::Value) -> Step<M::Value> {
        if !self.m.test(descriptor)? {
            return self.m.call(Service::ReadByteQuietly, &[]);
        }
        let [scratch, zero, one] = [SCRATCH_START, 0, 1].map(|number| self.m.constant(number));
        self.m.call(Service::ExchangeScratch, &[scratch, zero])?;
        self.syscall(Sysno::read, [descriptor, scratch, one])?;
        self.m.call(Service::ExchangeScratch, &[scratch, zero])
    }

    fn open(&mut self) -> Step {
        let [flags, mode] = self.operands()?;
        let (first, length) = self.string_under(2)?;
        let length = self.m.known(length, SHORT_RUN)?;
        for offset in 0..=length {
            let arguments = [self.m.constant(SCRATCH_START + offset), self.word(first, offset)];
            self.m.call(Service::ExchangeScratch, &arguments)?;
        }
        let path = self.m.constant(SCRATCH_START);
        let descriptor = self.syscall(Sysno::open, [path, flags, mode])?;
        self.answer(length as usize + 3, [descriptor])
    }
}

impl Blarb {
    /// Runs a routine, and returns by way of the end of the calling line.
    #[inline(always)]
    pub(super) fn run_routine<M: Machine>(&self, m: &mut M, routine: Routine, line_end: Pc) -> Step<Flow> {
        let (mut back, above) = match self.listing.rules.call_pushes_line {
            true => (m.register(LINE), 0),
            false => (m.top::<1>(STACK)?[0], 1),
        };
        let mut frame = Frame { m, above };
        match routine {
            Routine::Jump => {
                let [distance] = frame.operands()?;
                back = frame.m.apply(Op::Add, back, distance);
                frame.answer(1, [])?;
            }
            Routine::Exit => {
                let pops_status = self.listing.rules.exit_pops_status;
                if pops_status {
                    let status = frame.operands::<1>()?;
                    frame.m.call(Service::SetStatus, &status)?;
                }
                return frame.answer(pops_status.into(), []).map(|()| Flow::Next(END));
            }
            _ => self.perform(&mut frame, routine)?,
        }
        m.set_register(LINE, back);
        Ok(Flow::Next(line_end))
    }

    fn perform<M: Machine>(&self, frame: &mut Frame<M>, routine: Routine) -> Step {
        match routine {
            Routine::Binary(op) => {
                let [a, b] = frame.operands()?;
                let result = frame.m.apply(op, a, b);
                frame.answer(2, [result])
            }
            Routine::Unary(op, operand) => {
                let [a] = frame.operands()?;
                let result = frame.m.apply_with(op, a, operand.into());
                frame.answer(1, [result])
            }
            Routine::Nand => {
                let [a, b] = frame.operands()?;
                let result = frame.m.nand(a, b);
                frame.answer(2, [result])
            }
            Routine::Shift(op) => {
                let [a, b] = frame.operands()?;
                let (is_short, shifted) =
                    (frame.m.apply_with(Op::UnsignedLess, b, 64), frame.m.apply(op, a, b));
                let zero = frame.m.constant(0);
                let result = frame.m.select(is_short, shifted, zero);
                frame.answer(2, [result])
            }
            Routine::IsGreaterOrEqual => {
                let [a, b] = frame.operands()?;
                let (minus_one, difference) = (frame.m.constant(-1), frame.m.apply(Op::Sub, a, b));
                let result = frame.m.apply(Op::Less, minus_one, difference);
                frame.answer(2, [result])
            }
            Routine::Divide => {
                let [a, b] = frame.operands()?;
                let results = [frame.m.compute(Op::UnsignedDiv, a, b)?, frame.m.apply(Op::UnsignedRem, a, b)];
                frame.answer(2, results)
            }
            Routine::Copy => {
                let [index] = frame.operands()?;
                let depth = frame.depth(index)?;
                let word = frame.m.peek_at(STACK, depth);
                frame.answer(1, [word])
            }
            Routine::Set => {
                let [value, index] = frame.operands()?;
                let depth = frame.depth(index)?;
                frame.m.reach_to_write(STACK, depth)?;
                frame.m.poke_at(STACK, depth, value);
                frame.answer(2, [])
            }
            Routine::Swap => {
                let [i, j] = frame.operands()?;
                let (i, j) = (frame.depth(i)?, frame.depth(j)?);
                frame.m.reach_to_write(STACK, i)?;
                frame.m.reach_to_write(STACK, j)?;
                let (first, second) = (frame.m.peek_at(STACK, i), frame.m.peek_at(STACK, j));
                frame.m.poke_at(STACK, i, second);
                frame.m.poke_at(STACK, j, first);
                frame.answer(2, [])
            }
            Routine::PushMasks => {
                frame.answer(0, [])?;
                let masks = (0..i64::BITS).map(|bit| 1 << bit);
                [0].into_iter().chain(masks).try_for_each(|mask| frame.m.push_constant(STACK, mask))
            }
            Routine::MoveBreak => {
                let end = frame.operands::<1>()?;
                let end = frame.m.call(Service::MoveBreak, &end)?;
                frame.answer(1, [end])
            }
            Routine::Load(size) => {
                let [address] = frame.operands()?;
                let offset = self.heap_offset(frame.m, address, size, Access::Read)?;
                let value = frame.m.load(offset, size);
                frame.answer(1, [value])
            }
            Routine::Store(size) => {
                let [value, address] = frame.operands()?;
                let offset = self.heap_offset(frame.m, address, size, Access::Write)?;
                frame.m.store(offset, size, value);
                frame.answer(2, [])
            }
            Routine::PushByte => {
                frame.operands::<1>()?;
                let [byte, one] = [frame.above as i64, 1].map(|number| frame.m.constant(number));
                let address = frame.append_to_heap(self.heap_start(), byte, one)?;
                frame.answer(1, [address])
            }
            Routine::PushString | Routine::StringLength => {
                let [index] = frame.operands()?;
                let first = frame.depth(index)?;
                let length = frame.string_length(first)?;
                let result = match routine {
                    Routine::PushString => frame.append_to_heap(self.heap_start(), first, length)?,
                    _ => length,
                };
                frame.answer(1, [result])
            }
            Routine::PushBytes => {
                let [index, length] = frame.operands()?;
                let first = frame.run(index, length)?.unwrap_or(index);
                let address = frame.append_to_heap(self.heap_start(), first, length)?;
                frame.answer(2, [address])
            }
            Routine::Print => {
                let [index, length] = frame.operands()?;
                if let Some(first) = frame.run(index, length)? {
                    frame.m.write_cells(STACK, first, length)?;
                }
                frame.answer(2, [])
            }
            Routine::PrintLine => frame.print_line(),
            Routine::PrintNumber => {
                let number = frame.operands::<1>()?;
                frame.m.call(Service::WriteNumber, &number)?;
                frame.answer(1, [])
            }
            Routine::ReadCharacter => {
                let [descriptor] = frame.operands()?;
                let byte = frame.read_character(descriptor)?;
                let character = frame.m.signed_byte(byte);
                frame.answer(1, [character])
            }
            Routine::Open => frame.open(),
            Routine::Close => {
                let [descriptor] = frame.operands()?;
                frame.syscall(Sysno::close, [descriptor; 3])?;
                frame.answer(1, [])
            }
            Routine::Jump | Routine::Exit => unreachable!("these decide where to go next"),
        }
    }
}
