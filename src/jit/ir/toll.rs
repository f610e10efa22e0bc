//! What code takes from the fuel, where steps are counted.
//!
//! A nest of closed loops may stand for more steps than a word can count. So each loop is either *narrow*, and known to
//! have few rounds, or *wide*. The wide levels of a nest share the bits that are left, and their rounds are checked.

use crate::jit::expr::{Graph, Value};
use crate::machine::Op;

/// The steps of a nest fit in this many bits, so that adding to them cannot wrap.
const NEST_BITS: u32 = 62;

/// The bounds on one way through a tree.
#[derive(Clone, Copy, Debug)]
pub struct Toll {
    /// The fuel at its start: a parameter or, in an entry, a load.
    pub fuel: Value,
    /// The most steps, apart from those that a `Spend` looks after.
    pub unchecked: u64,
    /// Likewise with those, if each wide loop had one round.
    pub most: u64,
    pub wide_levels: u32,
}

impl Toll {
    /// A narrow loop has fewer rounds than this, and a wide one may have at least as many.
    pub const NARROW: u64 = 1 << 12;

    pub fn new(fuel: Value, steps: u64) -> Self {
        Self { fuel, unchecked: steps, most: steps, wide_levels: 0 }
    }

    pub fn plus(self, other: Self) -> Self {
        Self {
            unchecked: self.unchecked.saturating_add(other.unchecked),
            most: self.most.saturating_add(other.most),
            wide_levels: self.wide_levels.max(other.wide_levels),
            ..self
        }
    }

    /// The rounds of a wide loop must stay below this power of two.
    pub fn most_rounds(self) -> u64 {
        1 << (NEST_BITS.saturating_sub(u64::BITS - self.most.leading_zeros()) / self.wide_levels.max(1))
    }

    /// The most steps, if they do.
    pub fn dearest(self) -> u64 {
        self.most * self.most_rounds().pow(self.wide_levels)
    }

    /// Whether those that are gathered in `rounds` do.
    pub fn admits(self, graph: &mut Graph, rounds: Value) -> Value {
        graph.apply_with(Op::UnsignedLess, rounds, self.most_rounds() as i64)
    }
}

/// What a closed loop takes.
#[derive(Clone, Copy, Debug)]
pub struct Bill {
    pub fuel: Value,
    pub steps: Value,
    /// Has the bits of the rounds of each wide loop in the nest.
    pub rounds: Value,
}

impl Bill {
    /// Whether it is right, can be paid, and leaves more than `need`.
    pub fn is_covered(self, graph: &mut Graph, toll: Toll, need: u64) -> Value {
        let (total, is_right) =
            (graph.apply_with(Op::Add, self.steps, need as i64), toll.admits(graph, self.rounds));
        let suffices = graph.apply(Op::UnsignedLess, total, self.fuel);
        graph.and(is_right, suffices)
    }
}
