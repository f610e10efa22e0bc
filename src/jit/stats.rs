//! What the compiler did during a run.

use super::base::Tally;
use super::options::{Schedule, Turn};
use crate::jit::recovered::Recovered;
use std::time::Duration;

/// Why native code returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Reason {
    /// A decision went a way that the code was not compiled for.
    Miss,
    /// The state was not what a header takes for granted.
    Shape,
    /// An access to the heap came near a frame whose cells were in registers.
    Overlap,
    /// The next instruction is one for the interpreter.
    Interpret,
    /// A lane has to grow.
    Room,
    /// The alarm has been raised, or the steps are nearly used up.
    Limit,
    /// A jump led to a place that has no native code.
    Unlinked,
}

impl Reason {
    pub const ALL: [Self; 7] =
        [Self::Miss, Self::Shape, Self::Overlap, Self::Interpret, Self::Room, Self::Limit, Self::Unlinked];

    pub fn name(self) -> &'static str {
        match self {
            Self::Miss => "new path",
            Self::Shape => "new state",
            Self::Overlap => "overlap",
            Self::Interpret => "interpreted step",
            Self::Room => "growth",
            Self::Limit => "limit",
            Self::Unlinked => "uncompiled code",
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Stats {
    /// Whether the highest tier that the run may use has run anything.
    pub has_reached_the_top: bool,
    pub regions: usize,
    /// Regions that a later one took the place of.
    pub replaced: usize,
    /// Regions thrown away because the program changed.
    pub invalidated: usize,
    pub compile_time: Duration,
    pub code_size: usize,
    /// The time of the whole run and, where that is measured, of two of its tiers. The base tier's includes translating.
    pub run_time: Duration,
    pub optimised_time: Duration,
    pub base_time: Duration,
    /// The time that the program's own thread has given to the optimiser.
    pub waiting_time: Duration,
    pub base: Tally,
    /// How often native code has returned to the interpreter, by reason.
    pub returns: [u64; Reason::ALL.len()],
    pub recovered: Recovered,
    pub listings: Vec<String>,
    pub log: Vec<String>,
    /// With these, the run can be repeated.
    pub turns: Vec<Turn>,
    /// Why something could not be compiled. The interpreter ran it instead.
    pub failure: Option<String>,
}

impl Stats {
    pub fn schedule(&self) -> Schedule {
        self.turns.iter().copied().collect()
    }

    pub fn all_returns(&self) -> u64 {
        self.returns.iter().sum()
    }

    pub fn returns_by_reason(&self) -> impl Iterator<Item = (&'static str, u64)> {
        Reason::ALL.into_iter().map(|reason| (reason.name(), self.returns[reason as usize]))
    }
}
