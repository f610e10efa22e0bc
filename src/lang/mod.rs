//! The five languages: their syntax and their meaning, and nothing about how they are run.

mod analyse;
pub mod blarb;
mod call;
mod catalogue;
mod declared;
mod inspect;
pub mod karma;
pub mod slip;
pub mod soulmate;
mod structure;
pub mod usm;

pub use analyse::{Analyse, Glossary, Inlay, InlayKind, Mark, Role, Symbol, SymbolKind};
pub use call::{Call, Callee};
pub use catalogue::{Dialect, Language};
pub use declared::Declared;
pub use inspect::{Inspect, OpenCall, WayBack};
pub use structure::{Excerpt, Hints, Join, Paste, Structure, return_chain};

use crate::machine::{Flow, Machine, Pc, Step};
use crate::source::{Diagnostic, describe_character};
use esojit_runtime::io::is_minus;
use esojit_runtime::memory::{LaneId, Side, Width};
use esojit_runtime::{Layout, Limit, State, Stop, Vm};

/// What a program's instructions do.
pub trait Semantics: Program + Structure + Inspect + Analyse + Clone + 'static {
    /// Runs the instruction at `pc`. See [`crate::machine`] for the rule that it must keep.
    fn step<M: Machine>(&self, machine: &mut M, pc: Pc) -> Step<Flow>;
}

/// What it takes to start and end a run.
pub trait Program: Send + Sync {
    fn layout(&self) -> Layout;

    /// Sets up a new machine, and gives the first position.
    fn start(&self, _vm: &mut Vm) -> Result<Pc, Limit> {
        Ok(Pc(0))
    }

    /// Writes the output that the language holds back until the end.
    fn finish(&self, _vm: &mut Vm, _pc: Pc, _ended_normally: bool) -> Result<(), Stop> {
        Ok(())
    }

    /// Runs an instruction whose step gave [`Flow::Extend`].
    fn extend(&mut self, _vm: &mut Vm, _pc: Pc) -> Result<Extension, Failure> {
        unreachable!("this language's programs do not extend themselves")
    }

    /// Brings what is only shown up to date, as far as that can be done, after code that has left it out. Says
    /// whether that has changed a register which such code uses.
    fn mend_what_is_shown(&self, _vm: &mut Vm, _pc: Pc) -> bool {
        false
    }

    /// The named parts of the state. The first is the stack that messages show.
    fn parts(&self, pc: Pc) -> Vec<Part>;
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Running,
    /// Only [`Analyse`] will be asked.
    Analysis,
}

pub struct Extension {
    pub next: Pc,
    /// Whether any code was added, which may change what the old code means.
    pub grew: bool,
}

/// Why a run ended early.
#[derive(Clone, Debug)]
pub enum Failure {
    Stop(Stop),
    /// A file that was included on the way does not load.
    Load(Box<Diagnostic>),
}

impl<T: Into<Stop>> From<T> for Failure {
    fn from(stop: T) -> Self {
        Self::Stop(stop.into())
    }
}

/// A named sequence of numbers in the machine's state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Part {
    pub name: &'static str,
    pub place: Place,
    pub standing: Standing,
    /// How many of its first numbers are places in the code.
    pub positions: usize,
}

/// What a part is for. Each is also for what the later ones are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    /// A key of the state's JSON.
    Promised,
    /// The engines must agree on it.
    Compared,
    /// The debugger shows it. Compiled code may leave a cell [`Part::UNKNOWN`].
    Shown,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    Lane(LaneId),
    /// This many, from the first.
    Registers(usize),
    Heap,
    /// SLIP's buffer, which takes two lanes.
    Buffer,
}

impl Part {
    pub const UNKNOWN: i64 = -1;

    pub fn is_unknown(&self, cell: i64) -> bool {
        self.standing == Standing::Shown && cell == Self::UNKNOWN
    }

    pub fn new(name: &'static str, place: Place) -> Self {
        Self { name, place, standing: Standing::Promised, positions: 0 }
    }

    pub fn lane(name: &'static str, lane: LaneId) -> Self {
        Self::new(name, Place::Lane(lane))
    }

    pub fn with(self, standing: Standing) -> Self {
        Self { standing, ..self }
    }

    pub fn with_positions(self, positions: usize) -> Self {
        Self { positions, ..self }
    }

    pub fn is_promised(&self) -> bool {
        self.standing == Standing::Promised
    }

    #[inline]
    pub fn len(&self, state: State) -> usize {
        match self.place {
            Place::Lane(id) => state.memory.lane(id).len() as usize,
            Place::Registers(count) => count,
            Place::Heap => state.memory.heap.bytes().len(),
            Place::Buffer => slip::entries(state.memory).count(),
        }
    }

    /// The number at an index, counted from the bottom or front.
    #[inline]
    pub fn get(&self, state: State, index: usize) -> Option<i64> {
        match self.place {
            Place::Lane(id) => {
                let lane = state.memory.lane(id);
                let cell = (index < self.len(state))
                    .then(|| lane.get(lane.spec.width, lane.index(Side::Front, index as i64)));
                cell.map(|cell| if lane.spec.width == Width::Bit { -cell } else { cell })
            }
            Place::Registers(count) => state.registers[..count].get(index).copied(),
            Place::Heap => state.memory.heap.bytes().get(index).map(|&byte| byte.into()),
            Place::Buffer => self.values(state).nth(index),
        }
    }

    /// Its numbers, bottom or front first.
    pub fn values<'a>(&self, state: State<'a>) -> Box<dyn DoubleEndedIterator<Item = i64> + 'a> {
        match self.place {
            Place::Lane(id) => {
                let lane = state.memory.lane(id);
                let sign = if lane.spec.width == Width::Bit { -1 } else { 1 };
                Box::new(lane.cells().map(move |cell| cell * sign))
            }
            Place::Registers(count) => Box::new(state.registers[..count].iter().copied()),
            Place::Heap => Box::new(state.memory.heap.bytes().iter().map(|&byte| byte.into())),
            Place::Buffer => Box::new(slip::entries(state.memory).map(slip::Entry::value)),
        }
    }
}

/// Reads a decimal integer with an optional sign. One too large for `i128` saturates.
fn parse_integer(word: &str) -> Option<i128> {
    // Most are short and plain, and this is several times as fast.
    if let Ok(number) = word.parse::<u32>() {
        return Some(number.into());
    }
    let negative = word.strip_prefix(is_minus);
    let digits = negative.or(word.strip_prefix('+')).unwrap_or(word);
    let is_number = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
    let magnitude = is_number.then(|| digits.parse().unwrap_or(i128::MAX))?;
    Some(if negative.is_some() { -magnitude } else { magnitude })
}

/// A word for a message, cut short if it is long.
fn quote(word: &str) -> String {
    match word.char_indices().nth(40) {
        Some((cut, _)) => format!("`{}...`", &word[..cut]),
        None => format!("`{word}`"),
    }
}

/// Names a character in a rejected word that may look like another.
fn foreign_character(word: &str) -> Option<String> {
    word.chars()
        .find(|character| !character.is_ascii())
        .map(|found| format!("it contains {}", describe_character(found)))
}
