//! Which region has compiled which part of the program. It is what keeps them from overlapping.

use super::ir::Reason;
use crate::jit::profile::Landing;
use crate::machine::Pc;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct RegionId(pub u32);

/// The return addresses that some code has been compiled for, hashed. There is none if it is not
/// known, or the language has a call stack.
pub type Caller = Option<u64>;

/// How often some code has been compiled again because a guess about it was wrong.
#[derive(Clone, Copy, Debug, Default)]
pub struct Mistakes {
    /// About the outcome of a decision, the state at a header, and an access missing a frame.
    pub paths: u32,
    pub states: u32,
    pub overlaps: u32,
}

impl Mistakes {
    pub fn worst(self, other: Self) -> Self {
        Self {
            paths: self.paths.max(other.paths),
            states: self.states.max(other.states),
            overlaps: self.overlaps.max(other.overlaps),
        }
    }

    /// How many have been of the kind that leads to an exit.
    pub fn of(self, exit: Reason) -> u32 {
        match exit {
            Reason::Shape => self.states,
            Reason::Overlap => self.overlaps,
            _ => self.paths,
        }
    }

    pub fn after(mut self, exit: Reason) -> Self {
        self.paths += u32::from(exit == Reason::Miss);
        self.states += u32::from(exit == Reason::Shape);
        self.overlaps += u32::from(exit == Reason::Overlap);
        self
    }
}

/// What one region has compiled.
#[derive(Clone, Debug, Default)]
pub struct Claim {
    pub entries: Vec<Pc>,
    /// The labels that it passes outside any inlined routine.
    pub labels: Vec<(Pc, Caller)>,
    pub size: usize,
    /// How often some of that code had been compiled before.
    pub generation: u32,
    pub mistakes: Mistakes,
    /// An entry in the middle of a nest would keep the loops around it from being closed.
    pub has_closed_loops: bool,
    /// A ramp copies a piece of another region, to spare that one such an entry. It claims no labels.
    pub is_ramp: bool,
}

/// A place that needs an entry.
#[derive(Default)]
struct Want {
    /// The regions that jump there. `None` stands for the run itself.
    askers: SmallVec<[Option<RegionId>; 2]>,
    /// What they know of the state.
    forecast: Option<Landing>,
}

#[derive(Default)]
pub struct Atlas {
    claims: FxHashMap<RegionId, Claim>,
    owners: FxHashMap<Pc, (RegionId, Caller)>,
    entries: FxHashMap<Pc, RegionId>,
    wanted: FxHashMap<Pc, Want>,
    /// The routines that are compiled once, and never inlined.
    pub outlined: FxHashSet<Pc>,
    /// The most that any region has made.
    pub mistakes: Mistakes,
    /// How many times smaller than its size the last region's code turned out, as loops were closed.
    pub shrinkage: usize,
}

impl Atlas {
    pub fn owner(&self, pc: Pc) -> Option<RegionId> {
        self.owners.get(&pc).map(|&(owner, _)| owner)
    }

    /// For whom a label has been compiled, if it has.
    pub fn caller(&self, pc: Pc) -> Option<Caller> {
        self.owners.get(&pc).map(|&(_, caller)| caller)
    }

    /// The region that has an entry at a position.
    pub fn entered_at(&self, pc: Pc) -> Option<RegionId> {
        self.entries.get(&pc).copied()
    }

    pub fn claim(&self, region: RegionId) -> Option<&Claim> {
        self.claims.get(&region)
    }

    /// Whether a position will need an entry once the `replaced` regions are gone.
    pub fn is_wanted(&self, pc: Pc, replaced: &[RegionId]) -> bool {
        let stays = |region: RegionId| self.claims.contains_key(&region) && !replaced.contains(&region);
        self.wanted.get(&pc).is_some_and(|want| want.askers.iter().any(|asker| asker.is_none_or(stays)))
    }

    /// The positions that need an entry, and have none.
    pub fn wanted(&self) -> impl Iterator<Item = Pc> {
        self.wanted.keys().copied().filter(|&pc| self.is_wanted(pc, &[]) && self.entered_at(pc).is_none())
    }

    /// Every position that has an entry, or has ever needed one.
    pub fn positions(&self) -> impl Iterator<Item = Pc> {
        self.entries.keys().chain(self.wanted.keys()).copied()
    }

    pub fn forecast(&self, pc: Pc) -> Option<&Landing> {
        self.wanted.get(&pc)?.forecast.as_ref()
    }

    /// Has whichever region next compiles `pc` give it an entry.
    pub fn want(&mut self, pc: Pc, asker: Option<RegionId>, forecast: Option<Landing>) {
        let want = self.wanted.entry(pc).or_default();
        want.askers.retain(|own| *own != asker && own.is_none_or(|region| self.claims.contains_key(&region)));
        want.askers.push(asker);
        match (&mut want.forecast, forecast) {
            (Some(known), Some(forecast)) => known.absorb(&forecast),
            (known @ None, forecast) => *known = forecast,
            (Some(_), None) => {}
        }
    }

    pub fn insert(&mut self, region: RegionId, claim: Claim) {
        self.owners.extend(claim.labels.iter().map(|&(label, caller)| (label, (region, caller))));
        self.entries.extend(claim.entries.iter().map(|&entry| (entry, region)));
        self.mistakes = self.mistakes.worst(claim.mistakes);
        self.claims.insert(region, claim);
    }

    pub fn remove(&mut self, region: RegionId) {
        let claim = self.claims.remove(&region).unwrap_or_default();
        for (label, _) in claim.labels {
            if self.owner(label) == Some(region) {
                self.owners.remove(&label);
            }
        }
        for entry in claim.entries {
            if self.entered_at(entry) == Some(region) {
                self.entries.remove(&entry);
            }
        }
    }
}
