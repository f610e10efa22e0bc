//! SLIP: a stack, an output buffer that can be read back, and a jump that rewrites its target.

mod analyse;
mod buffer;
mod syntax;

pub use buffer::{Entry, LANES as BUFFER_LANES, entries};
pub use syntax::NAMES as OPCODE_NAMES;

use super::{Dialect, Inspect, Join, Part, Place, Program, Semantics, Structure};
use crate::machine::{End, Flow, Machine, Op, Pc, Step};
use crate::source::{Diagnostic, Findings, Location, Source};
use esojit_runtime::memory::{LaneSpec, Width, code};
use esojit_runtime::{Fault, Layout, Limit, Service, Stop, Vm};
use std::ops::Range;
use std::sync::Arc;
use syntax::{Listing, NAMES, Opcode};

const STACK: End = End::back(0, Width::Word);

const DEFAULT_BUFFER: u64 = 1 << 20;
/// What the stack and the buffer each hold in the `8bit` dialect.
const NARROW_CAPACITY: u64 = 2048;

/// How to run a SLIP program.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// The `8bit` dialect.
    pub narrow: bool,
    pub buffer_limit: Option<u64>,
    /// Whether the buffer is shown on a terminal as it changes, not written at the end.
    pub live: bool,
}

#[derive(Clone)]
pub struct Slip {
    listing: Arc<Listing>,
    source: Arc<Source>,
    settings: Settings,
}

/// Code put in front of the program has negative positions, which a [`Pc`] cannot hold.
#[inline(always)]
fn position(pc: Pc) -> i64 {
    i64::from(pc.0) - code::CAPACITY
}

#[inline(always)]
fn pc_at(position: i64) -> Pc {
    Pc((position + code::CAPACITY) as u32)
}

impl Slip {
    pub fn parse(source: Arc<Source>, settings: Settings, findings: &mut Findings) -> Self {
        Self { listing: Arc::new(syntax::parse(&source, findings)), source, settings }
    }

    #[inline(always)]
    fn wrap<M: Machine>(&self, m: &mut M, value: M::Value) -> M::Value {
        if self.settings.narrow { m.signed_byte(value) } else { value }
    }

    #[inline(always)]
    fn show<M: Machine>(&self, m: &mut M, service: Service, arguments: &[M::Value]) -> Step {
        if self.settings.live { m.call(service, arguments).map(drop) } else { Ok(()) }
    }

    #[inline(always)]
    fn read<M: Machine>(&self, m: &mut M) -> Step {
        let Some(entry) = buffer::newest(m)? else {
            let byte = m.call(Service::ReadByte, &[])?;
            let byte = self.wrap(m, byte);
            return m.push(STACK, byte);
        };
        self.show(m, Service::Erase, &[])?;
        buffer::remove(m, entry);
        m.push(STACK, entry.value())
    }

    #[inline(always)]
    fn interrupt<M: Machine>(m: &mut M, pc: Pc) -> Step<Flow> {
        let [opcode] = m.top(STACK)?;
        let is_opcode = m.apply_with(Op::UnsignedLess, opcode, NAMES.len() as i64);
        if !m.test(is_opcode)? {
            return Ok(Flow::Next(pc.next()));
        }
        let [_, distance] = m.top(STACK)?;
        let target = position(pc).saturating_add(m.choose(distance)?);
        let opcode = m.choose(opcode)?;
        m.rewrite(target, opcode as u8)?;
        m.discard(STACK, 2);
        Ok(Flow::Jump(pc_at(target)))
    }

    /// Only a line of the source can hold a literal, but the compiler may suppose one anywhere.
    #[inline(always)]
    fn literal(&self, position: i64) -> i64 {
        self.listing.literals.get(position as usize).copied().unwrap_or(0)
    }

    fn mnemonic(&self, opcode: u8, position: i64) -> String {
        match Opcode::from_number(opcode) {
            Opcode::PushZero => "PUSH 0".to_owned(),
            Opcode::PushLiteral => format!("PUSH {}", self.literal(position)),
            _ => NAMES[usize::from(opcode)].to_owned(),
        }
    }
}

impl Semantics for Slip {
    #[inline(always)]
    fn step<M: Machine>(&self, m: &mut M, pc: Pc) -> Step<Flow> {
        let Some(opcode) = m.fetch(position(pc))? else { return Ok(Flow::End) };
        match Opcode::from_number(opcode) {
            Opcode::Nop => {}
            opcode @ (Opcode::Add | Opcode::Sub) => {
                let [left, right] = m.top(STACK)?;
                let result = m.apply(if opcode == Opcode::Add { Op::Add } else { Op::Sub }, left, right);
                let result = self.wrap(m, result);
                m.replace(STACK, 2, result)?;
            }
            Opcode::Read => self.read(m)?,
            Opcode::Write => {
                let [value] = m.top(STACK)?;
                let is_byte = m.apply_with(Op::UnsignedLess, value, 256);
                m.require(is_byte, |number| Fault::NotAByte(number(value)))?;
                let byte = m.apply_with(Op::And, value, 255);
                self.show(m, Service::ShowByte, &[byte])?;
                buffer::push(m, Entry::Byte(byte))?;
            }
            Opcode::Print => {
                let [value] = m.top(STACK)?;
                self.show(m, Service::ShowNumber, &[value])?;
                buffer::push(m, Entry::Number(value))?;
            }
            Opcode::Int => return Self::interrupt(m, pc),
            Opcode::Pop => {
                m.need(STACK, 1)?;
                m.discard(STACK, 1);
            }
            Opcode::PushZero => m.push_constant(STACK, 0)?,
            Opcode::PushLiteral => {
                let literal = m.constant(self.literal(position(pc)));
                let literal = self.wrap(m, literal);
                m.push(STACK, literal)?;
            }
            Opcode::Swap => {
                let [top, second] = m.top(STACK)?;
                m.replace(STACK, 2, top)?;
                m.push(STACK, second)?;
            }
        }
        Ok(Flow::Next(pc.next()))
    }
}

impl Program for Slip {
    fn layout(&self) -> Layout {
        let Settings { narrow, buffer_limit, .. } = self.settings;
        let stack = LaneSpec::stack("stack", STACK.width);
        let entries = buffer_limit.unwrap_or(if narrow { NARROW_CAPACITY } else { DEFAULT_BUFFER });
        let (instructions, [bytes, numbers]) = (code::CAPACITY as u64, buffer::lanes(entries));
        let lanes = vec![
            if narrow { stack.holding(NARROW_CAPACITY, Limit::Stack(NARROW_CAPACITY)) } else { stack },
            bytes,
            numbers,
            LaneSpec::deque("code", Width::Byte).holding(instructions, Limit::Code(instructions)),
        ];
        Layout { lanes, ..Layout::default() }
    }

    fn start(&self, vm: &mut Vm) -> Result<Pc, Limit> {
        vm.memory.load_code(&self.listing.opcodes).map(|()| pc_at(0))
    }

    fn finish(&self, vm: &mut Vm, _: Pc, _: bool) -> Result<(), Stop> {
        entries(&vm.memory).take_while(|_| !self.settings.live).try_for_each(|entry| match entry {
            Entry::Byte(byte) => vm.io.write_byte(byte as u8),
            Entry::Number(number) => vm.io.write_number(number),
        })
    }

    fn parts(&self, _: Pc) -> Vec<Part> {
        vec![Part::lane("stack", STACK.lane), Part::new("buffer", Place::Buffer)]
    }
}

impl Structure for Slip {
    fn join_at(&self, pc: Pc) -> Option<Join> {
        self.listing.loop_heads.binary_search(&position(pc)).ok().map(|_| Join::LoopTest)
    }
}

impl Inspect for Slip {
    fn instruction(&self, vm: &Vm, pc: Pc) -> Option<String> {
        vm.memory.opcode(position(pc)).map(|opcode| self.mnemonic(opcode, position(pc)))
    }

    fn location(&self, pc: Pc) -> Option<Location> {
        let offset = self.listing.offsets.get(usize::try_from(position(pc)).ok()?)?;
        let line = self.source.text_from(*offset as usize).lines().next()?;
        Some(self.source.span(*offset as usize..self.source.range_of(syntax::split(line).0.last()?).end))
    }

    fn code(&self) -> Box<dyn Iterator<Item = String> + '_> {
        Box::new((0..).zip(&self.listing.opcodes).map(|(at, &opcode)| self.mnemonic(opcode, at)))
    }

    fn jumps_by_position(&self) -> bool {
        true
    }

    fn advise(&self, _: Pc, fault: &Fault, message: Diagnostic) -> Diagnostic {
        let wraps = matches!(fault, Fault::NotAByte(_)) && self.settings.narrow;
        let dialect = Dialect::choice(&[Dialect::Slip8Bit]);
        message.help(wraps.then(|| format!("in {dialect}, values from 128 up wrap to negative ones")))
    }

    #[cfg(feature = "web-engine")]
    fn destinations(&self, vm: &Vm, pc: Pc) -> Vec<Pc> {
        let mut stack = vm.memory.lane(STACK.lane).cells().rev();
        let jumps = vm.memory.opcode(position(pc)) == Some(Opcode::Int as u8)
            && stack.next().is_some_and(|opcode| (0..NAMES.len() as i64).contains(&opcode));
        let target = stack.next().filter(|_| jumps).map(|distance| position(pc).saturating_add(distance));
        Vec::from_iter(target.filter(|target| target.unsigned_abs() < code::CAPACITY as u64).map(pc_at))
    }

    fn extent(&self, vm: &Vm) -> Range<u32> {
        let extent = vm.memory.code_extent();
        pc_at(extent.start).0..pc_at(extent.end).0
    }

    fn code_position(&self, pc: Pc) -> Option<i64> {
        Some(position(pc))
    }

    fn was_rewritten(&self, vm: &Vm, pc: Pc) -> bool {
        vm.memory.was_rewritten(position(pc))
    }

    fn category_of_opcode(&self, opcode: u8) -> Option<&'static str> {
        (opcode == Opcode::Int as u8).then_some("INTs")
    }
}
