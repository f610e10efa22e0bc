//! What the base tier has counted. The optimiser guesses by it and guards each guess, so nothing here
//! can make a result wrong.

use crate::jit::limits::guess::{CONVINCING, FIRST_TIMES, MOST_OUTCOMES, OFTEN, SURPRISES};
use crate::jit::limits::state::STEERING_CELLS;
use crate::lang::{Hints, Structure, return_chain};
use crate::machine::{End, Pc, Site};
use esojit_runtime::Vm;
use esojit_runtime::memory::{LANES, LaneId, Side};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::collections::BTreeSet;
use std::ops::RangeInclusive;

#[derive(Clone, Debug, Default)]
pub struct Decision {
    /// In order.
    pub outcomes: SmallVec<[i64; 2]>,
    pub count: u32,
    /// How many of those had the outcome 0, which for an expectation is a surprise.
    pub noes: u32,
    /// The same two counts, up to the end of the report that brought them to `FIRST_TIMES`.
    early: (u32, u32),
    last_early_report: u32,
}

impl Decision {
    /// For a decision between 0 and 1: how often it was this answer, and out of how many.
    fn share(&self, answer: i64) -> (u32, u32) {
        let (all, noes) = self.early;
        (if answer == 0 { noes } else { all - noes }, all)
    }

    /// For a test whose answers are kept under these numbers, no and yes: the one that it has always had,
    /// if that has been often enough.
    pub fn usual(&self, numbers: [i64; 2], convincing: u32) -> Option<i64> {
        let [no, yes] = numbers.map(|number| self.outcomes.contains(&number));
        (no != yes && self.count >= convincing).then_some(yes.into())
    }

    pub fn is_rare(&self, answer: i64) -> bool {
        let (times, all) = self.share(answer);
        times < all / CONVINCING
    }

    pub fn is_common(&self, answer: i64) -> bool {
        let (times, all) = self.share(answer);
        times > 1 + all / OFTEN
    }
}

/// The least and the greatest length that a lane has had.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Lengths {
    pub least: i64,
    pub greatest: i64,
    /// A bit for each remainder that it has left over a multiple of eight.
    remainders: u8,
}

impl Lengths {
    pub fn exactly(length: i64) -> Self {
        Self { least: length, greatest: length, remainders: 1 << (length & 7) }
    }

    pub fn at_least(least: i64, remainder: Option<i64>) -> Self {
        Self { least, greatest: i64::MAX, remainders: remainder.map_or(u8::MAX, |own| 1 << own) }
    }

    #[inline(always)]
    fn has(self, length: i64) -> bool {
        (self.least..=self.greatest).contains(&length) & (self.remainders >> (length & 7) & 1 != 0)
    }

    /// Its remainder, if that has always been the same.
    pub fn remainder(self) -> Option<i64> {
        self.remainders.is_power_of_two().then(|| self.remainders.ilog2().into())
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
    #[inline(always)]
    fn read(self, vm: &Vm) -> Option<i64> {
        let (lane, depth) = (vm.memory.lane(self.lane), self.depth as i64);
        (depth < lane.len()).then(|| lane.get(lane.spec.width, lane.index(self.side, depth)))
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
    pub fn of(program: &(impl Structure + ?Sized), vm: &Vm) -> Self {
        Self {
            lengths: Self::lengths(vm),
            returns: return_chain(program, |index| Some(vm.registers()[index])).collect(),
            cells: steering_cells(program.hints()).filter_map(|cell| Some((cell, cell.read(vm)?))).collect(),
        }
    }

    fn lengths(vm: &Vm) -> [Lengths; LANES] {
        std::array::from_fn(|index| Lengths::exactly(vm.memory.lane(LaneId::new(index)).len()))
    }

    /// Makes it true of one more visit, on which only the first `lanes` can have changed.
    #[inline(always)]
    pub fn observe(&mut self, vm: &Vm, lanes: usize) {
        // Plain loops, as this runs for most blocks of the base tier.
        let mut holds = true;
        for (index, own) in self.lengths.iter().enumerate().take(lanes) {
            holds &= own.has(vm.memory.lane(LaneId::new(index)).len());
        }
        for &(index, value) in &self.returns {
            holds &= vm.registers()[index] == value;
        }
        for &(cell, value) in &self.cells {
            holds &= cell.read(vm) == Some(value);
        }
        if !holds {
            self.give_way(vm);
        }
    }

    #[inline(never)]
    fn give_way(&mut self, vm: &Vm) {
        self.widen(Self::lengths(vm), |index, value| vm.registers()[index] == value);
        self.cells.retain(|&(cell, value)| cell.read(vm) == Some(value));
    }

    /// As `observe`, for a state that compiled code has refused. A lane that has come up short is never
    /// counted on here again. Says whether any guess has gone.
    pub fn refute(&mut self, vm: &Vm) -> bool {
        let guesses = |own: &Self| {
            let lengths = own
                .lengths
                .iter()
                .flat_map(|own| [own.least > 0, own.steady().is_some(), own.remainder().is_some()])
                .map(usize::from);
            own.returns.len() + own.cells.len() + lengths.sum::<usize>()
        };
        let before = guesses(self);
        for (own, now) in self.lengths.iter_mut().zip(Self::lengths(vm)) {
            own.least = if now.least < own.least { 0 } else { own.least };
        }
        self.give_way(vm);
        guesses(self) < before
    }

    #[inline]
    fn widen(&mut self, lengths: [Lengths; LANES], is_kept: impl Fn(usize, i64) -> bool) {
        for (own, other) in self.lengths.iter_mut().zip(lengths) {
            *own = Lengths {
                least: own.least.min(other.least),
                greatest: own.greatest.max(other.greatest),
                remainders: own.remainders | other.remainders,
            };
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
    /// Those that have had the outcome 0 often enough to have it compiled.
    surprises: BTreeSet<Site>,
    landings: FxHashMap<Pc, Landing>,
    /// How many reports it has had.
    reports: u32,
    /// How many things it has learnt that would make the optimiser guess otherwise. A program has only so many.
    pub lessons: u64,
}

impl Profile {
    pub fn start_report(&mut self) {
        self.reports += 1;
    }

    /// Notes that a decision has had an outcome some more times.
    pub fn decide(&mut self, site: Site, outcome: i64, times: u64) {
        let (decision, times) = (self.decisions.entry(site).or_default(), times.min(u32::MAX.into()) as u32);
        let noes = if outcome == 0 { times } else { 0 };
        if let Err(place) = decision.outcomes.binary_search(&outcome)
            && decision.outcomes.len() < MOST_OUTCOMES
        {
            decision.outcomes.insert(place, outcome);
            self.lessons += 1;
        }
        if noes > 0 && decision.noes < SURPRISES {
            self.lessons += 1;
            self.surprises.extend((noes >= SURPRISES - decision.noes).then_some(site));
        }
        let add = |(all, own): (u32, u32)| (all.saturating_add(times), own.saturating_add(noes));
        (decision.count, decision.noes) = add((decision.count, decision.noes));
        if decision.early.0 < FIRST_TIMES || decision.last_early_report == self.reports {
            (decision.early, decision.last_early_report) = (add(decision.early), self.reports);
        }
    }

    pub fn land(&mut self, pc: Pc, landing: Landing) {
        self.landings.insert(pc, landing);
    }

    pub fn landings(&self) -> impl ExactSizeIterator<Item = Pc> {
        self.landings.keys().copied()
    }

    pub fn has_surprised(&self, sites: RangeInclusive<Site>) -> bool {
        self.surprises.range(sites).next().is_some()
    }

    pub fn decision(&self, site: Site) -> Option<&Decision> {
        self.decisions.get(&site)
    }

    pub fn landing(&self, pc: Pc) -> Option<&Landing> {
        self.landings.get(&pc)
    }
}
