//! SoulMate: two stacks of bits, and NAND.
//!
//! Which stack is active is the low bit of the position, so `,` costs nothing once compiled. The
//! unread bits of the current input byte wait on a third, hidden stack.

mod analyse;
mod assembly;
mod code;
mod inspect;

use super::{Dialect, Excerpt, Hints, Part, Paste, Program, Purpose, Semantics, Standing, Structure};
use crate::machine::{End, Flow, Machine, Op, Pc, Step};
use crate::source::{Diagnostic, Findings, Loader, Location, Source};
use assembly::{Assembly, Pasted};
use code::{Code, Command};
use esojit_runtime::io::Prompt;
use esojit_runtime::memory::{LaneSpec, Width};
use esojit_runtime::{Layout, Service, Stop, Vm};
use smallvec::SmallVec;
use std::sync::{Arc, OnceLock};

const UNREAD: End = End::back(2, Width::Bit);
const HINT: &str = "(reading bits from standard input: type a line, and Ctrl-D to end it)\n";

/// Where the code came from, for finding an instruction's place.
enum Text {
    Raw { source: Arc<Source>, offsets: OnceLock<Vec<u32>> },
    Assembled(Assembly),
}

#[derive(Clone)]
pub struct SoulMate {
    code: Code,
    pastes: Arc<[Pasted]>,
    text: Arc<Text>,
    warnings: Vec<Diagnostic>,
}

#[inline(always)]
fn active(pc: Pc) -> End {
    End::back(pc.index() & 1, Width::Bit)
}

#[inline(always)]
fn other(pc: Pc) -> End {
    active(Pc(pc.0 ^ 1))
}

impl SoulMate {
    pub fn load(
        source: Arc<Source>,
        dialect: Option<Dialect>,
        entry: Option<&str>,
        loader: &Loader,
        purpose: Purpose,
        findings: &mut Findings,
    ) -> Self {
        let is_assembly =
            dialect.map_or(source.code().contains('{'), |chosen| chosen == Dialect::SoulMateAssembly);
        let warnings = if is_assembly { Vec::new() } else { assembly::assembly_in_raw_code(&source, loader) };
        let ((commands, pastes), text) = if is_assembly {
            let assembly = Assembly::load(source, entry.unwrap_or("main"), loader, findings);
            let is_needed = purpose == Purpose::Running || !assembly.has_brackets_paired_in_each_body();
            let built = (is_needed && findings.count_errors() == 0).then(|| assembly.expand());
            (built.unwrap_or_default(), Text::Assembled(assembly))
        } else {
            if entry.is_some() {
                findings.add(Diagnostic::error(format!(
                    "--entry names a section, but `{}` is raw code",
                    source.name
                )));
            }
            let commands = source.code().bytes().filter_map(Command::from_byte).collect();
            ((commands, Vec::new()), Text::Raw { source, offsets: OnceLock::new() })
        };
        let code = Code::new(commands, |index, message| {
            findings.error(|| Diagnostic::error(message).at(text.location(index)))
        });
        Self { code, pastes: pastes.into(), text: Arc::new(text), warnings }
    }
}

impl Text {
    fn location(&self, index: usize) -> Option<Location> {
        match self {
            Self::Assembled(assembly) => assembly.trace(index).pop().map(|origin| origin.location),
            Self::Raw { source, offsets } => {
                let offsets = offsets.get_or_init(|| {
                    let bytes = (source.offset_of(source.code()) as u32..).zip(source.code().bytes());
                    bytes.filter(|&(_, byte)| Command::from_byte(byte).is_some()).map(|(at, _)| at).collect()
                });
                Some(source.character_at(*offsets.get(index)? as usize))
            }
        }
    }
}

/// Makes sure that `stack` has `N` bits, top first, by putting input bits under those it has.
#[inline(always)]
fn operands<M: Machine, const N: usize>(m: &mut M, stack: End) -> Step<[M::Value; N]> {
    if !m.holds(stack, N)? {
        let present = usize::from(N == 2 && m.holds(stack, 1)?);
        supply(m, stack, present, N - present)?;
    }
    Ok(m.peek_many(stack, 0))
}

/// Puts `missing` input bits under the `present` bits of a stack, the first bit uppermost.
fn supply<M: Machine>(m: &mut M, stack: End, present: usize, missing: usize) -> Step {
    let mut unread = 0;
    while unread < missing && m.holds(UNREAD, unread + 1)? {
        unread += 1;
    }
    let byte = if unread < missing { Some(m.call(Service::ReadByteOrZero, &[])?) } else { None };
    let mut bits = SmallVec::<[M::Value; 2]>::new();
    bits.extend((0..present).map(|depth| m.peek(stack, depth)));
    bits.extend((0..unread).map(|depth| m.peek(UNREAD, depth)));
    m.discard(stack, present);
    m.discard(UNREAD, unread);
    if let Some(byte) = byte {
        let left = 8 - (missing - unread) as u32;
        bits.extend((left..8).rev().map(|index| m.bit(byte, index)));
        for index in 0..left {
            let bit = m.bit(byte, index);
            m.push(UNREAD, bit)?;
        }
    }
    bits.into_iter().rev().try_for_each(|bit| m.push(stack, bit))
}

/// `[`: pops a bit and tests it. No decision may follow a read, so on an empty stack this only
/// fetches the bit, and the instruction runs again.
#[inline(always)]
fn condition<M: Machine>(m: &mut M, stack: End) -> Step<Option<bool>> {
    if !m.holds(stack, 1)? {
        return supply(m, stack, 0, 1).map(|()| None);
    }
    let bit = m.peek(stack, 0);
    let bit = m.apply_with(Op::NotEqual, bit, 0);
    let is_set = m.test(bit)?;
    m.discard(stack, 1);
    Ok(Some(is_set))
}

impl Semantics for SoulMate {
    #[inline(always)]
    fn step<M: Machine>(&self, m: &mut M, pc: Pc) -> Step<Flow> {
        let (index, stack) = (pc.index() / 2, active(pc));
        let at = |index: usize| Pc::new(index * 2 + pc.index() % 2);
        let Some(command) = self.code.command(index) else { return Ok(Flow::End) };
        match command {
            Command::Duplicate => {
                let [bit] = operands(m, stack)?;
                m.push(stack, bit)?;
            }
            Command::Swap => {
                let [top, second] = operands(m, stack)?;
                m.replace(stack, 2, top)?;
                m.push(stack, second)?;
            }
            Command::Switch => return Ok(Flow::Next(Pc(at(index + 1).0 ^ 1))),
            Command::Move => {
                let [bit] = operands(m, stack)?;
                m.discard(stack, 1);
                m.push(other(pc), bit)?;
            }
            Command::Nand => {
                let [top, second] = operands(m, stack)?;
                let result = m.nand(top, second);
                m.replace(stack, 2, result)?;
            }
            Command::Open => {
                return Ok(match condition(m, stack)? {
                    Some(true) => Flow::Jump(at(index + 1)),
                    Some(false) => Flow::Jump(at(self.code.partner(index) + 1)),
                    None => Flow::Pass(pc),
                });
            }
            Command::Close => return Ok(Flow::Next(at(self.code.partner(index)))),
        }
        Ok(Flow::Next(at(index + 1)))
    }
}

impl Program for SoulMate {
    fn layout(&self) -> Layout {
        let plain = LaneSpec::stack("stack", Width::Bit);
        let lanes = vec![plain, LaneSpec::mirrored_bits("stack"), plain];
        Layout { lanes, prompt: Prompt::Once(HINT), ..Layout::default() }
    }

    fn finish(&self, vm: &mut Vm, pc: Pc, ended_normally: bool) -> Result<(), Stop> {
        if ended_normally {
            vm.io.write_all(vm.memory.lane(active(pc).lane).packed_from_top())
        } else {
            Ok(())
        }
    }

    fn parts(&self, pc: Pc) -> Vec<Part> {
        let unread = Part::lane("unread", UNREAD.lane).with(Standing::Compared);
        vec![Part::lane("active", active(pc).lane), Part::lane("other", other(pc).lane), unread]
    }
}

impl Structure for SoulMate {
    fn excerpt(&self, pc: Pc, longest: usize) -> Option<Excerpt> {
        let (first, rest) = (pc.index() / 2, self.code.commands().get(pc.index() / 2..)?);
        let bracket = rest.iter().take(longest).position(Command::is_a_bracket);
        let own = rest.get(..bracket.map_or(longest, |bracket| bracket + 1))?;
        let partner = bracket.map_or(first, |bracket| self.code.partner(first + bracket));
        // The body of a loop leads back into itself.
        let variant = [pc.0 as u8 % 2, u8::from(partner + 1 == first)];
        let positions = [first..first + own.len() + 1, partner..partner + 2];
        Some(Excerpt {
            text: own.iter().map(|&command| command as u8).chain(variant).collect(),
            positions: positions.map(|indices| 2 * indices.start as u32..2 * indices.end as u32),
        })
    }

    fn has_pastes(&self) -> bool {
        !self.pastes.is_empty()
    }

    fn paste_at(&self, pc: Pc) -> Option<Paste> {
        let paste = self.pastes[self.pastes.binary_search_by_key(&(pc.0 / 2), |paste| paste.start).ok()?];
        Some(Paste { kind: 2 * paste.section + pc.0 % 2, steps: paste.length })
    }

    fn hints(&self) -> Hints {
        Hints { phase_lane: Some(UNREAD.lane), ..Hints::default() }
    }
}
