//! What can be chosen about the compiler. None of it changes what a program does.

use super::limits::{base, guess, size, tier};
use crate::interpreter::Traps;
use crate::lang::{Hints, Structure};
use esojit_runtime::Layout;
use esojit_runtime::memory::LaneSpec;
use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

/// An optimisation that can be switched off, in the order in which they act.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Pass {
    Simplify,
    Guess,
    Inline,
    Summaries,
    Merge,
    BitTests,
    CarryLoops,
    BitLoops,
    Heap,
    Unroll,
    HoistChecks,
    Circuits,
    Jumps,
    Loops,
    CountChecks,
    Switches,
    Postpone,
    DeadCode,
    Copies,
    Cranelift,
}

impl Pass {
    pub const ALL: [Self; 20] = [
        Self::Simplify,
        Self::Guess,
        Self::Inline,
        Self::Summaries,
        Self::Merge,
        Self::BitTests,
        Self::CarryLoops,
        Self::BitLoops,
        Self::Heap,
        Self::Unroll,
        Self::HoistChecks,
        Self::Circuits,
        Self::Jumps,
        Self::Loops,
        Self::CountChecks,
        Self::Switches,
        Self::Postpone,
        Self::DeadCode,
        Self::Copies,
        Self::Cranelift,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Simplify => "simplify",
            Self::Guess => "guess",
            Self::Inline => "inline",
            Self::BitLoops => "bit-loops",
            Self::Summaries => "summaries",
            Self::Merge => "merge",
            Self::BitTests => "bit-tests",
            Self::CarryLoops => "carry-loops",
            Self::Heap => "heap",
            Self::Unroll => "unroll",
            Self::HoistChecks => "hoist-checks",
            Self::Postpone => "postpone",
            Self::Circuits => "circuits",
            Self::Jumps => "jumps",
            Self::Loops => "loops",
            Self::CountChecks => "count-checks",
            Self::Switches => "switches",
            Self::Copies => "copies",
            Self::DeadCode => "dead-code",
            Self::Cranelift => "cranelift",
        }
    }
}

/// The passes that are on. By default all are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Passes {
    off: u32,
}

impl Passes {
    pub fn has(self, pass: Pass) -> bool {
        self.off >> pass as u32 & 1 == 0
    }

    #[must_use]
    pub fn without(self, pass: Pass) -> Self {
        Self { off: self.off | 1 << pass as u32 }
    }
}

/// The highest tier that a run may use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
pub enum Top {
    /// Blocks of portable code, and no optimiser
    Base,
    /// Optimised regions, as portable code
    Portable,
    /// Optimised regions, as machine code
    #[default]
    Native,
    /// Optimised regions, as WebAssembly on an engine of the tests' own
    #[cfg(test)]
    #[cfg_attr(feature = "cli", value(skip))]
    Wasm,
}

/// A form in which to show compiled code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Listing {
    Ir,
    Clif,
    Assembly,
    /// The IR beside its WebAssembly.
    #[cfg(any(test, feature = "web-engine"))]
    Exhibit,
}

/// All that the clock decides about one compilation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Turn {
    /// How many ticks pass before its code is installed.
    pub latency: u32,
    /// How much work it may do, if that is less than the usual bound.
    pub effort: Option<u64>,
}

/// The turns of a run's compilations. A run that is given one reads no clock, and can be repeated.
/// It is written as `LATENCY` or `LATENCY/EFFORT` for each, with commas, and starts over at its end.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Schedule(Arc<[Turn]>);

impl Schedule {
    pub fn turn(&self, number: usize) -> Turn {
        number.checked_rem(self.0.len()).map_or(Turn { latency: 0, effort: None }, |place| self.0[place])
    }
}

impl FromIterator<Turn> for Schedule {
    fn from_iter<T: IntoIterator<Item = Turn>>(turns: T) -> Self {
        Self(turns.into_iter().collect())
    }
}

impl FromStr for Schedule {
    type Err = std::num::ParseIntError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let turn = |text: &str| {
            let (latency, effort) =
                text.split_once('/').map_or((text, None), |(latency, effort)| (latency, Some(effort)));
            Ok(Turn { latency: latency.parse()?, effort: effort.map(str::parse).transpose()? })
        };
        text.split(',').map(turn).collect()
    }
}

impl fmt::Display for Schedule {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        (0..self.0.len().max(1)).try_for_each(|number| {
            let Turn { latency, effort } = self.turn(number);
            write!(out, "{}{latency}", if number == 0 { "" } else { "," })?;
            effort.map_or(Ok(()), |effort| write!(out, "/{effort}"))
        })
    }
}

/// How soon things are compiled, and in what pieces. Tests vary this.
#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    /// The work in a tick.
    pub tick: u64,
    /// The interpreted steps that pay for a block, and the rounds that pay for closing its loop.
    pub warm: u16,
    pub rounds_before_closing: u64,
    /// The effort that translating, and likewise a second core, may cost before the run has earned any.
    pub credit: u64,
    /// The effort that jobs on the program's own thread may take before the run has earned any.
    pub advance: u64,
    /// The size at which a region stops growing.
    pub region_size: usize,
    /// The warm landings that make a program large.
    pub many_landings: usize,
    /// The work that pays for optimising one operation.
    pub price: u64,
    /// The most compilations in one run.
    pub compilations: usize,
    /// From how many made-up states each pass is held to its input.
    #[cfg(any(test, fuzzing))]
    pub samples: usize,
    /// In place of the language's own, to show that no result rests on them.
    pub hints: Option<Hints>,
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            tick: tier::TICK,
            warm: base::WARM,
            credit: base::CREDIT,
            advance: 0,
            rounds_before_closing: base::ROUNDS_BEFORE_CLOSING,
            region_size: size::REGION,
            many_landings: guess::MANY_LANDINGS,
            price: tier::PRICE,
            compilations: usize::MAX,
            #[cfg(any(test, fuzzing))]
            samples: 0,
            hints: None,
        }
    }
}

#[cfg(feature = "web-engine")]
impl Tuning {
    pub fn for_a_browser() -> Self {
        Self { advance: super::limits::effort::ADVANCE_IN_A_BROWSER, ..Self::default() }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub passes: Passes,
    pub listing: Option<Listing>,
    /// Whether to keep a log of decisions.
    pub logs: bool,
    /// Whether to time each stay in a tier, which is not free.
    pub times_tiers: bool,
    pub top: Top,
    pub schedule: Option<Schedule>,
    pub tuning: Tuning,
}

/// What stays the same for a whole run.
#[derive(Clone)]
pub struct Setup {
    pub options: Options,
    /// The lanes that are pushed and popped.
    pub specs: Vec<LaneSpec>,
    pub layout: Layout,
    pub counts_steps: bool,
    pub is_eager: bool,
    /// Under a debugger: where native code must not go.
    pub traps: Option<Arc<Traps>>,
}

impl Setup {
    pub fn is_counting(&self) -> bool {
        self.traps.as_ref().is_some_and(|traps| traps.is_counting)
    }

    pub fn hints(&self, program: &(impl Structure + ?Sized)) -> Hints {
        self.options.tuning.hints.unwrap_or_else(|| program.hints())
    }
}
