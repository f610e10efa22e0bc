//! The base tier: portable code for all that is warm, made a block at a time on the program's own thread.
//!
//! It guesses nothing, so no run can leave it stuck. It is also the profile: its blocks count their edges,
//! and note the state at each landing, whenever they run.
//!
//! The interpreter charges its steps to the last landing, and a place is translated when its bill reaches
//! a price, if the [`purse`] allows.

mod block;
mod counts;
mod making;
mod pasted;
mod places;
mod purse;
mod run;
mod translation;
mod visits;

pub use counts::Bill;
pub use places::PlaceId;
pub use run::Handover;

use super::backend::portable::Registers;
use super::explore::Shortcuts;
use super::options::Setup;
use crate::interpreter::{self, Warmth};
use crate::machine::Pc;
use places::Places;
use rustc_hash::FxHashMap;

/// What the base tier has done in a run.
#[derive(Clone, Debug, Default)]
pub struct Tally {
    pub interpreted_steps: u64,
    /// A closed loop counts as one round. The others are estimated, unless there is a step limit.
    pub steps: u64,
    pub skipped_steps: u64,
    /// The work of running blocks, and how many have run.
    pub work: u64,
    pub runs: u64,
    pub blocks: usize,
    pub closed_loops: usize,
    pub effort: u64,
    /// The IR of each block, if this is the highest tier and that is asked for.
    pub listings: Vec<String>,
    pub failure: Option<String>,
}

impl Tally {
    pub fn all_steps(&self) -> u64 {
        (self.interpreted_steps + self.steps).saturating_add(self.skipped_steps)
    }
}

pub struct Base {
    setup: Setup,
    places: Places,
    warmth: Warmth,
    purse: purse::Purse,
    registers: Option<Registers>,
    /// The landing that work is charged to.
    debtor: Option<PlaceId>,
    shortcuts: Shortcuts,
    /// The translations of pasted code: as blocks, and as closed loops.
    libraries: [pasted::Library; 2],
    /// For each stretch of mutable code, the blocks that may have built in its opcodes.
    dependents: FxHashMap<i64, Vec<PlaceId>>,
    /// What the profile has yet to hear of: the counts of blocks that are gone, and how many guesses have failed.
    unreported: Vec<block::Count>,
    refutations: u64,
    /// Roughly the memory that the blocks take.
    footprint: usize,
    pub tally: Tally,
    /// The instructions that have been counted, but for those that blocks have yet to hand in.
    pub visits: interpreter::Tally,
    /// The fuel with which the last block began.
    last_fuel: u64,
}

impl Base {
    /// `tally` is that of the run so far.
    pub fn new(setup: Setup, tally: Tally) -> Self {
        let (places, warmth, purse, registers, debtor, shortcuts, libraries, dependents, unreported) =
            Default::default();
        Self {
            setup,
            places,
            warmth,
            purse,
            registers,
            debtor,
            shortcuts,
            libraries,
            dependents,
            unreported,
            refutations: 0,
            footprint: 0,
            tally,
            visits: Default::default(),
            last_fuel: 0,
        }
    }

    /// The place for a position that a jump has come to.
    pub fn landing(&mut self, pc: Pc) -> PlaceId {
        let id = self.places.landing(pc);
        if self.places[id].block.is_some() {
            self.warmth.stops.insert(pc);
        }
        id
    }

    /// The place that takes over from a wrong guess. It is translated at once, to see what happens instead.
    pub fn side_exit(&mut self, pc: Pc) -> PlaceId {
        let id = self.places.at(pc.into());
        self.make_warm(id);
        id
    }

    fn make_warm(&mut self, id: PlaceId) {
        if self.places[id].block.is_none() {
            *self.warmth.bill(self.places[id].account()) = u16::MAX;
        }
    }

    pub fn is_landing(&self, id: PlaceId) -> bool {
        self.places[id].is_landing
    }

    pub fn has_entry(&self, id: PlaceId) -> bool {
        self.places[id].has_entry
    }

    /// Has the run stop at these positions, which have got an entry.
    pub fn add_entries(&mut self, entries: &[Pc]) {
        let mut new = rustc_hash::FxHashSet::default();
        for &pc in entries {
            let id = self.places.landing(pc);
            self.warmth.stops.insert(pc);
            new.extend((!std::mem::replace(&mut self.places[id].has_entry, true)).then_some(pc));
        }
        for id in self.places.ids().filter(|_| !new.is_empty()) {
            let passed = self.places[id].block.iter().flat_map(|block| &block.translation.course.passed);
            if passed.into_iter().any(|pc| new.contains(pc)) {
                self.discard(id);
            }
        }
    }

    pub fn remove_entry(&mut self, pc: Pc) {
        let id = self.places.landing(pc);
        self.places[id].has_entry = false;
    }
}
