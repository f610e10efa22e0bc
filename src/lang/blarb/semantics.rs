//! What Blarb's tokens do.
//!
//! Register 0 is the current line. Each line ends in an `EndLine`, which costs no step and goes on
//! to the line after whatever register 0 then holds.

use super::listing::{Action, END, Instruction, LabelId, Target};
use super::operand::word_at;
use super::token::Operator;
use super::{Blarb, LINE, REGISTERS, STACK};
use crate::lang::Semantics;
use crate::machine::{Access, Flow, Machine, Op, Pc, Step};
use esojit_runtime::memory::{self, Caller, SCRATCH_SIZE, SCRATCH_START};
use esojit_runtime::syscall::Sysno;
use esojit_runtime::{Fault, Service};

/// Each byte of a string is a cell that the compiler has to keep track of.
const LONGEST_COMPILED_STRING: u64 = 512;

impl Semantics for Blarb {
    #[inline(always)]
    fn step<M: Machine>(&self, m: &mut M, pc: Pc) -> Step<Flow> {
        let instruction = &self.listing.instructions[pc.index()];
        match instruction.action {
            Action::Push(number) => m.push_constant(STACK, number)?,
            Action::PushText(index) => push_string(m, self.listing.texts[index as usize].as_bytes())?,
            Action::Operate(Operator::Nand) => {
                let [source, target] = m.top(STACK)?;
                m.reach_to_write(STACK, target)?;
                let (right, left) = (word_at(m, source)?, m.peek_at(STACK, target));
                let result = m.nand(left, right);
                m.poke_at(STACK, target, result);
                m.discard(STACK, 2);
            }
            Action::Operate(Operator::SetRegister) => {
                let [register, index] = m.top(STACK)?;
                let (register, value) = (register_number(m, register)?, word_at(m, index)?);
                m.set_register(register, value);
                m.discard(STACK, 2);
            }
            Action::Operate(Operator::GetRegister) => {
                let [register] = m.top(STACK)?;
                let register = register_number(m, register)?;
                let value = m.register(register);
                m.replace(STACK, 1, value)?;
            }
            Action::Operate(Operator::Pop) => {
                let [count] = m.top(STACK)?;
                m.reach(STACK, count)?;
                m.discard_through(STACK, count);
            }
            Action::Operate(Operator::Condition) => {
                let [index] = m.top(STACK)?;
                let value = word_at(m, index)?;
                let goes_on = m.test(value)?;
                m.discard(STACK, 1);
                if !goes_on {
                    return Ok(Flow::Jump(instruction.line_end));
                }
            }
            Action::Operate(Operator::Store) => self.store(m, instruction)?,
            Action::Operate(Operator::Include) => return Ok(Flow::Extend),
            Action::Operate(Operator::Syscall) => return self.syscall(m, pc, instruction.caller),
            Action::Call(label) => return self.call(m, instruction, label),
            Action::EndLine(number) => {
                let line = m.register(LINE);
                let Some(line) = m.aim(line)? else {
                    let next = m.apply_with(Op::Add, line, 1);
                    m.set_register(LINE, next);
                    return Ok(Flow::PassDispatch);
                };
                let next = self.enter_line(m, line.wrapping_add(1));
                return Ok(if line == number { Flow::Pass(next) } else { Flow::PassJump(next) });
            }
            Action::End => return Ok(Flow::End),
        }
        Ok(Flow::Next(pc.next()))
    }
}

impl Blarb {
    #[inline(always)]
    fn enter_line<M: Machine>(&self, m: &mut M, line: i64) -> Pc {
        let number = m.address(line);
        m.set_register(LINE, number);
        self.listing.start_of(line)
    }

    #[inline(always)]
    fn call<M: Machine>(&self, m: &mut M, instruction: &Instruction, label: LabelId) -> Step<Flow> {
        let label = self.listing.label(label);
        match label.target {
            Target::Unknown => m.fail(|| Fault::UnknownLabel(label.name.clone())),
            Target::Native(routine) => self.run_routine(m, routine, instruction.line_end),
            Target::Line(line) => {
                if self.listing.rules_of(instruction.caller).call_pushes_line {
                    let here = m.register(LINE);
                    m.push(STACK, here)?;
                }
                Ok(Flow::Jump(self.enter_line(m, line.into())))
            }
        }
    }

    fn store<M: Machine>(&self, m: &mut M, instruction: &Instruction) -> Step {
        let [pointer, index] = m.top(STACK)?;
        let (value, address) = (word_at(m, index)?, word_at(m, pointer)?);
        let old = if instruction.caller == Caller::Library && is_scratch(m, address)? {
            m.call(Service::ExchangeScratch, &[address, value])?
        } else {
            let offset = self.heap_offset(m, address, 1, Access::Write)?;
            let old = m.load(offset, 1);
            m.store(offset, 1, value);
            old
        };
        if self.listing.rules_of(instruction.caller).store_swaps {
            let old = m.signed_byte(old);
            m.poke_at(STACK, index, old);
        }
        m.discard(STACK, 2);
        Ok(())
    }

    fn syscall<M: Machine>(&self, m: &mut M, pc: Pc, caller: Caller) -> Step<Flow> {
        let count = 1 + self.listing.rules_of(caller).syscall_arguments;
        m.need(STACK, count)?;
        let mut words = [m.constant(0); 7];
        for (depth, word) in words[..count].iter_mut().enumerate() {
            *word = m.peek(STACK, depth);
        }
        let number = m.choose(words[0])?;
        let is = |call: Sysno| number == call.id();
        if is(Sysno::exit) || is(Sysno::exit_group) {
            m.call(Service::SetStatus, &words[1..2])?;
            m.discard(STACK, count);
            return Ok(Flow::Next(END));
        }
        let result = match caller {
            _ if is(Sysno::brk) => m.call(Service::MoveBreak, &words[1..2])?,
            Caller::Program => m.call(Service::Syscall, &words)?,
            Caller::Library => m.call(Service::LibrarySyscall, &words)?,
        };
        m.replace(STACK, count, result)?;
        Ok(Flow::Next(pc.next()))
    }
}

fn is_scratch<M: Machine>(m: &mut M, address: M::Value) -> Step<bool> {
    let offset = m.apply_with(Op::Sub, address, SCRATCH_START);
    let inside = m.apply_with(Op::UnsignedLess, offset, SCRATCH_SIZE as i64);
    m.test(inside)
}

/// Pushes a terminator, then the bytes last to first, each sign-extended.
fn push_string<M: Machine>(m: &mut M, bytes: &[u8]) -> Step {
    let length = m.constant(bytes.len() as i64);
    m.known(length, LONGEST_COMPILED_STRING)?;
    super::string_words(bytes).try_for_each(|word| m.push_constant(STACK, word))
}

#[inline(always)]
fn register_number<M: Machine>(m: &mut M, value: M::Value) -> Step<usize> {
    let number = m.choose(value)?;
    match memory::size(number) {
        index @ ..REGISTERS => Ok(index),
        _ => m.fail(|| Fault::Register(number)),
    }
}
