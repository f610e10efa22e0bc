//! Karma: a stack, a deque, and lines that resume where they were left.

mod analyse;
mod lines;
mod mistakes;
mod syntax;

use super::{
    Call, Callee, Dialect, Hints, Inspect, OpenCall, Part, Place, Program, Semantics, Standing, Structure,
    WayBack,
};
use crate::machine::{End, Flow, Machine, Op, Pc, Step};
use crate::source::{Diagnostic, Location, Source, describe_character};
use esojit_runtime::memory::{LaneSpec, Width};
use esojit_runtime::{Fault, Layout, Service, Vm};
use lines::Lines;
use std::ops::Range;
use std::sync::Arc;
use syntax::{Command, Instruction};

/// A Karma program, with bytes for values or, if `WIDE`, 64-bit integers.
#[derive(Clone)]
pub struct Karma<const WIDE: bool> {
    instructions: Arc<Vec<Instruction>>,
    lines: Lines,
    source: Arc<Source>,
    warnings: Vec<Diagnostic>,
}

impl<const WIDE: bool> Karma<WIDE> {
    const WIDTH: Width = if WIDE { Width::Word } else { Width::Byte };
    const STACK: End = End::back(0, Self::WIDTH);
    const FRONT: End = End::front(1, Self::WIDTH);

    pub fn parse(source: Arc<Source>) -> Self {
        let listing = syntax::parse(&source, WIDE);
        let (lines, instructions) = (Lines::of(&listing), listing.instructions.into());
        let program = Self { lines, instructions, source, warnings: Vec::new() };
        Self { warnings: program.empty_first_line().into_iter().collect(), ..program }
    }

    fn character(&self, instruction: &Instruction) -> Option<char> {
        let character = self.source.text_from(instruction.offset as usize).chars().next();
        character.filter(|_| instruction.command != Command::End)
    }

    fn line_at(&self, pc: Pc) -> usize {
        self.instructions.get(pc.index()).map_or(0, |instruction| instruction.line as usize)
    }

    fn resume_point(&self, vm: &Vm, line: usize) -> Pc {
        Pc(self.lines.start(line).0 + vm.registers()[line] as u32)
    }

    /// Each line above a position, nearest first, with where it will resume.
    fn lines_above(&self, vm: &Vm, pc: Pc) -> impl Iterator<Item = (usize, Pc)> {
        (0..self.line_at(pc)).rev().map(|line| (line, self.resume_point(vm, line)))
    }

    /// Goes above the first line, or below the last.
    fn leave<M: Machine>(&self, m: &mut M, fault: Fault) -> Step<Flow> {
        if WIDE { Ok(Flow::Jump(Pc::new(self.instructions.len()))) } else { m.fail(|| fault) }
    }
}

impl<const WIDE: bool> Semantics for Karma<WIDE> {
    #[inline(always)]
    fn step<M: Machine>(&self, m: &mut M, pc: Pc) -> Step<Flow> {
        let Some(instruction) = self.instructions.get(pc.index()) else { return Ok(Flow::End) };
        let (stack, line) = (Self::STACK, instruction.line as usize);
        match instruction.command {
            Command::Digit(digit) => m.push_constant(stack, digit.into())?,
            Command::Arithmetic(op) => {
                let [left, right] = m.top(stack)?;
                let result = m.compute(op, left, right)?;
                m.replace(stack, 2, result)?;
            }
            Command::Invert => {
                let [value] = m.top(stack)?;
                let result = m.not(value);
                m.replace(stack, 1, result)?;
            }
            Command::Not => {
                let [value] = m.top(stack)?;
                let result = m.apply_with(Op::Equal, value, 0);
                m.replace(stack, 1, result)?;
            }
            command @ (Command::Equal | Command::Greater) => {
                let ([value], [front]) = (m.top(stack)?, m.top(Self::FRONT)?);
                let result =
                    m.apply(if command == Command::Equal { Op::Equal } else { Op::Less }, front, value);
                m.replace(stack, 1, result)?;
            }
            Command::Skip => {
                let [value] = m.top(stack)?;
                let differs = m.apply_with(Op::NotEqual, value, 1);
                let skips = m.test(differs)?;
                m.discard(stack, 1);
                if skips {
                    return Ok(Flow::Jump(pc.next().next()));
                }
            }
            Command::Give(side) => transfer(m, stack, End { side, ..Self::FRONT })?,
            Command::Take(side) => transfer(m, End { side, ..Self::FRONT }, stack)?,
            Command::Drop => {
                m.need(stack, 1)?;
                m.discard(stack, 1);
            }
            Command::Duplicate => {
                let [value] = m.top(stack)?;
                m.push(stack, value)?;
            }
            Command::Read => {
                let byte = m.call(Service::ReadByteOrZero, &[])?;
                m.push(stack, byte)?;
            }
            command @ (Command::WriteByte | Command::WriteNumber) => {
                let [value] = m.top(stack)?;
                match command {
                    Command::WriteByte => m.call(Service::WriteByte, &[value])?,
                    _ => m.call(Service::WriteNumber, &[value])?,
                };
                m.discard(stack, 1);
            }
            Command::Down | Command::ResumeDown if line + 1 == self.lines.count() => {
                return self.leave(m, Fault::NoLineBelow);
            }
            Command::ResumeUp if line == 0 => return self.leave(m, Fault::NoLineAbove),
            Command::Down => return Ok(self.lines.enter_below(m, pc, line)),
            Command::ResumeDown => return self.lines.resume_below(m, pc, line),
            Command::ResumeUp => return self.lines.resume_above(m, pc, line),
            Command::Restart => return Ok(Flow::Jump(self.lines.start(line))),
            Command::Unknown => {
                let name = || self.character(instruction).map(describe_character).unwrap_or_default();
                return m.fail(|| Fault::UnknownCommand(name()));
            }
            Command::End => return Ok(Flow::End),
        }
        Ok(Flow::Next(pc.next()))
    }
}

#[inline(always)]
fn transfer<M: Machine>(m: &mut M, from: End, to: End) -> Step {
    let [value] = m.top(from)?;
    m.discard(from, 1);
    m.push(to, value)
}

impl<const WIDE: bool> Program for Karma<WIDE> {
    fn layout(&self) -> Layout {
        let lanes = vec![LaneSpec::stack("stack", Self::WIDTH), LaneSpec::deque("deque", Self::WIDTH)];
        Layout { lanes, registers: self.lines.registers(), ..Layout::default() }
    }

    fn mend_what_is_shown(&self, vm: &mut Vm, pc: Pc) -> bool {
        self.lines.mend(vm.registers_mut(), self.line_at(pc))
    }

    fn parts(&self, _: Pc) -> Vec<Part> {
        let resume = Part::new("resume", Place::Registers(self.lines.count()))
            .with(Standing::Shown)
            .with_positions(usize::MAX);
        vec![Part::lane("stack", Self::STACK.lane), Part::lane("deque", Self::FRONT.lane), resume]
    }
}

impl<const WIDE: bool> Structure for Karma<WIDE> {
    fn target_of(&self, pc: Pc) -> Option<u32> {
        Some(pc.0)
    }

    fn hints(&self) -> Hints {
        Hints { steering_ends: &[Self::STACK, Self::FRONT], ..Hints::default() }
    }

    fn follows_a_call(&self, pc: Pc) -> bool {
        let before = self.instructions.get(pc.index().wrapping_sub(1));
        before.is_some_and(|before| matches!(before.command, Command::Down | Command::ResumeDown))
    }

    fn heads_a_loop(&self, pc: Pc) -> bool {
        let line = self.instructions.get(pc.index()).map(|instruction| instruction.line as usize);
        line.is_some_and(|line| self.lines.start(line) == pc && self.lines.restarts(line))
    }

    fn return_register(&self) -> Option<usize> {
        Some(self.lines.newest_call())
    }

    fn earlier_return_register(&self, address: i64) -> Option<usize> {
        let call = self.instructions.get(usize::try_from(address).ok()?.checked_sub(1)?)?;
        Some(self.lines.call_before(call.line as usize))
    }
}

impl<const WIDE: bool> Inspect for Karma<WIDE> {
    fn instruction(&self, _: &Vm, pc: Pc) -> Option<String> {
        self.character(self.instructions.get(pc.index())?).map(String::from)
    }

    fn location(&self, pc: Pc) -> Option<Location> {
        let instruction = self.instructions.get(pc.index())?;
        let offset = instruction.offset as usize;
        Some(self.source.span(offset..offset + self.character(instruction).map_or(0, char::len_utf8)))
    }

    fn code(&self) -> Box<dyn Iterator<Item = String> + '_> {
        let lines = self.instructions.chunk_by(|one, next| one.line == next.line);
        Box::new(lines.map(|line| line.iter().filter_map(|one| self.character(one)).collect()))
    }

    fn take_warnings(&mut self) -> Vec<Diagnostic> {
        std::mem::take(&mut self.warnings)
    }

    fn advise(&self, _: Pc, fault: &Fault, message: Diagnostic) -> Diagnostic {
        let allows = match fault {
            Fault::UnknownCommand(_) => "spaces and comments",
            Fault::NoLineAbove | Fault::NoLineBelow => "leaving the program this way",
            _ => return message,
        };
        message.help(format!("{} allows {allows}", Dialect::choice(&[Dialect::KarmaWide])))
    }

    fn extent(&self, _: &Vm) -> Range<u32> {
        0..self.instructions.len() as u32
    }

    fn backtrace(&self, vm: &Vm, pc: Pc, most: usize) -> Vec<Call> {
        let call = |(line, back): (usize, Pc)| {
            let callee = Callee::Line(self.location(self.lines.start(line + 1))?.line());
            Some(Call { callee, site: self.location(Pc(back.0 - 1)), return_cell: None })
        };
        self.lines_above(vm, pc).take(most).filter_map(call).collect()
    }

    #[cfg(feature = "web-engine")]
    fn destinations(&self, vm: &Vm, _: Pc) -> Vec<Pc> {
        let known = (0..self.lines.count()).filter(|&line| vm.registers()[line] != Part::UNKNOWN);
        known.map(|line| self.resume_point(vm, line)).collect()
    }

    fn way_over(&self, _: &Vm, pc: Pc) -> Option<WayBack> {
        self.follows_a_call(pc.next()).then(|| WayBack::to([pc.next()]))
    }

    fn open_calls(&self, vm: &Vm, pc: Pc) -> Vec<OpenCall> {
        let call = |(_, back): (_, Pc)| OpenCall {
            way_in: WayBack::to([Pc(back.0 - 1)]),
            way_out: WayBack::to([back]),
        };
        self.lines_above(vm, pc).take(1).map(call).collect()
    }

    fn category(&self, pc: Pc) -> Option<&'static str> {
        match self.instructions.get(pc.index())?.command {
            Command::Down | Command::ResumeDown | Command::ResumeUp => Some("line changes"),
            Command::Give(_) | Command::Take(_) => Some("deque moves"),
            _ => None,
        }
    }
}
