//! What the interpreter has seen. The compiler guesses by it and guards each guess, so nothing here
//! can make a result wrong.

use crate::lang::{Hints, Structure, return_chain};
use crate::machine::{End, Pc};
use esojit_runtime::Vm;
use esojit_runtime::memory::{LANES, LaneId, Side};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::collections::hash_map::Entry;

/// The most outcomes kept for one decision. A jump with more goes through a table anyway.
pub const MOST_OUTCOMES: usize = 256;
/// The most decisions, and the most landings, that are kept. This bounds the memory.
const MOST_PLACES: usize = 100_000;
/// An outcome is rare if it comes less than once in `SELDOM` times, and common if more than once in `OFTEN`.
const SELDOM: u32 = 32;
const OFTEN: u32 = 10;
/// That is judged by its first times alone. Once it is compiled, the interpreter sees mostly exceptions.
const FIRST_TIMES: u32 = 96;
/// This many cells at a lane's end may hold the number of what is being called.
pub const STEERING_CELLS: usize = 3;

/// The `ordinal`th decision of the step at `pc`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Site {
    pub pc: Pc,
    pub ordinal: u32,
}

#[derive(Clone, Debug, Default)]
pub struct Decision {
    /// In order.
    pub outcomes: SmallVec<[i64; 2]>,
    pub count: u32,
    /// How many of those had the outcome 0, which for an expectation is a surprise.
    pub noes: u32,
    first_noes: u32,
}

impl Decision {
    /// For a decision between 0 and 1: how often it was this answer, and out of how many.
    fn share(&self, answer: i64) -> (u32, u32) {
        let all = self.count.min(FIRST_TIMES);
        (if answer == 0 { self.first_noes } else { all - self.first_noes }, all)
    }

    /// For a test whose answers are kept under these numbers, no and yes: the one that it has always had,
    /// if that has been often enough.
    pub fn usual(&self, numbers: [i64; 2], convincing: u32) -> Option<i64> {
        let [no, yes] = numbers.map(|number| self.outcomes.contains(&number));
        (no != yes && self.count >= convincing).then_some(yes.into())
    }

    pub fn is_rare(&self, answer: i64) -> bool {
        let (times, all) = self.share(answer);
        times < all / SELDOM
    }

    pub fn is_common(&self, answer: i64) -> bool {
        let (times, all) = self.share(answer);
        times > 1 + all / OFTEN
    }

    #[inline]
    fn add(&mut self, outcome: i64) {
        if let Err(place) = self.outcomes.binary_search(&outcome)
            && self.outcomes.len() < MOST_OUTCOMES
        {
            self.outcomes.insert(place, outcome);
        }
    }
}

/// The least and the greatest length that a lane has had.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Lengths {
    pub least: i64,
    pub greatest: i64,
}

impl Lengths {
    pub fn exactly(length: i64) -> Self {
        Self { least: length, greatest: length }
    }

    pub fn at_least(least: i64) -> Self {
        Self { least, greatest: i64::MAX }
    }

    /// The length, if it has always been the same.
    pub fn steady(self) -> Option<i64> {
        (self.least == self.greatest).then_some(self.least)
    }
}

/// A cell near an end of a lane.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct EndCell {
    pub lane: LaneId,
    pub side: Side,
    pub depth: usize,
}

impl EndCell {
    fn read(self, vm: &Vm) -> Option<i64> {
        let lane = vm.memory.lane(self.lane);
        if self.side == Side::Front {
            lane.cells().nth(self.depth)
        } else {
            lane.cells().nth_back(self.depth)
        }
    }
}

/// The cells that may hold the number of what is being called.
pub fn steering_cells(hints: Hints) -> impl Iterator<Item = EndCell> {
    let cells = |end: &'static End| {
        (0..STEERING_CELLS).map(|depth| EndCell { lane: end.lane, side: end.side, depth })
    };
    hints.steering_ends.iter().flat_map(cells)
}

/// The state on every visit to a landing.
#[derive(Clone, Debug)]
pub struct Landing {
    pub lengths: [Lengths; LANES],
    /// The return registers that always had one value.
    pub returns: SmallVec<[(usize, i64); 2]>,
    /// The same, of the steering cells.
    pub cells: Vec<(EndCell, i64)>,
}

impl Landing {
    #[inline]
    fn widen(&mut self, lengths: [Lengths; LANES], is_kept: impl Fn(usize, i64) -> bool) {
        for (own, other) in self.lengths.iter_mut().zip(lengths) {
            *own = Lengths { least: own.least.min(other.least), greatest: own.greatest.max(other.greatest) };
        }
        self.returns.retain(|&mut (index, value)| is_kept(index, value));
    }

    /// Makes it true of another's visits too.
    pub fn absorb(&mut self, other: &Self) {
        self.widen(other.lengths, |index, value| other.returns.contains(&(index, value)));
        self.cells.retain(|cell| other.cells.contains(cell));
    }
}

#[derive(Default)]
pub struct Profile {
    decisions: FxHashMap<Site, Decision>,
    landings: FxHashMap<Pc, Landing>,
}

impl Profile {
    #[inline]
    pub fn decide(&mut self, site: Site, outcome: i64) {
        let decision = self.decisions.entry(site).or_default();
        decision.add(outcome);
        decision.first_noes += u32::from(outcome == 0 && decision.count < FIRST_TIMES);
        decision.count = decision.count.saturating_add(1);
        decision.noes = decision.noes.saturating_add((outcome == 0).into());
    }

    /// As [`Self::decide`], for a decision that is taken to hold unless seen not to. Those that
    /// hold are too many to record.
    #[inline]
    pub fn expect(&mut self, site: Site, holds: bool) {
        if !holds || self.decisions.contains_key(&site) {
            self.decide(site, holds.into());
        }
    }

    pub fn land(&mut self, program: &(impl Structure + ?Sized), vm: &Vm, pc: Pc) {
        let lengths = std::array::from_fn(|index| Lengths::exactly(vm.memory.lane(LaneId::new(index)).len()));
        match self.landings.entry(pc) {
            Entry::Occupied(landing) => {
                let landing = landing.into_mut();
                landing.widen(lengths, |index, value| vm.registers()[index] == value);
                landing.cells.retain(|&(cell, value)| cell.read(vm) == Some(value));
            }
            Entry::Vacant(vacancy) => {
                let returns = return_chain(program, |index| Some(vm.registers()[index])).collect();
                let cells =
                    steering_cells(program.hints()).filter_map(|cell| Some((cell, cell.read(vm)?))).collect();
                vacancy.insert(Landing { lengths, returns, cells });
            }
        }
    }

    /// How many decisions and landings it holds.
    pub fn places(&self) -> usize {
        self.decisions.len() + self.landings.len()
    }

    /// Starts afresh if it is full, as what runs now matters more than what ran once.
    pub fn make_room(&mut self) {
        if self.decisions.len().max(self.landings.len()) > MOST_PLACES {
            *self = Self::default();
        }
    }

    pub fn decision(&self, site: Site) -> Option<&Decision> {
        self.decisions.get(&site)
    }

    pub fn landing(&self, pc: Pc) -> Option<&Landing> {
        self.landings.get(&pc)
    }
}
