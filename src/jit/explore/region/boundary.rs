//! Decides where a region ends: where another begins, and where it has grown large enough.

use super::{Explorer, Lessons};
use crate::jit::atlas::{Caller, Claim, Mistakes, RegionId};
use crate::jit::explore::request::Request;
use crate::jit::explore::state::State;
use crate::jit::explore::state::draft::Ending;
use crate::jit::explore::state::path::Path;
use crate::jit::expr::HeaderId;
use crate::jit::ir::Order;
use crate::jit::limits::{guess, size};
use crate::jit::options::Pass;
use crate::jit::profile::{EndCell, Landing, Lengths, steering_cells};
use crate::machine::Pc;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeSet, VecDeque};

/// The part of the program that the region has taken on.
#[derive(Default)]
pub struct Territory {
    /// The labels passed outside any inlined routine.
    pub labels: FxHashMap<Pc, Caller>,
    /// The positions that have an entry or are about to, and the trees of those that do.
    pub entries: FxHashSet<Pc>,
    pub entry_trees: Vec<HeaderId>,
    /// The entries to make before anything else, and those to make when all else is done.
    pub urgent_entries: VecDeque<Pc>,
    pub later_entries: VecDeque<Pc>,
    /// The places that get an entry only if no path comes by.
    pub seeds: VecDeque<Pc>,
    /// The places in other regions that calls come back to, and what the state is like at each label.
    pub wanted: BTreeSet<Pc>,
    pub forecasts: FxHashMap<Pc, Landing>,
    /// What each entry insists on.
    pub expected: Vec<(Pc, Landing)>,
    pub replaced: Vec<RegionId>,
    /// Roughly the operations in the region. Code that is explored again counts once.
    pub size: usize,
    /// The size of those, and the generation after theirs.
    inherited: usize,
    pub generation: u32,
    pub mistakes: Mistakes,
    /// Whether it takes in no more code.
    pub is_closed: bool,
    /// Whether it may guess which way decisions go, and what the state is like. A wrong guess has it compiled again.
    pub guesses_paths: bool,
    pub guesses_states: bool,
    /// Whether it has left out an arm of a branch.
    pub has_omitted: bool,
    pub is_large: bool,
    pub is_ramp: bool,
}

impl Territory {
    pub(super) fn new(request: &Request, lessons: &Lessons) -> Self {
        let seeds = lessons.seeds.iter().chain(&request.task.seeds).copied().collect();
        let is_large = lessons.is_large || request.is_large;
        let mut territory = Self { seeds, is_large, is_ramp: request.task.is_ramp, ..Self::default() };
        request.task.replaces.into_iter().for_each(|region| territory.take_over(request, region));
        let mistakes = request.task.exits.iter().copied().fold(territory.mistakes, Mistakes::after);
        [territory.guesses_paths, territory.guesses_states] = [mistakes.paths, mistakes.states]
            .map(|made| request.passes.has(Pass::Guess) && made < guess::MISTAKES);
        // What a ramp has left out would lead back to its own entry, and not to the region that it serves.
        territory.guesses_paths &= !territory.is_ramp;
        territory.mistakes = mistakes;
        territory
    }

    fn take_over(&mut self, request: &Request, region: RegionId) {
        let Some(claim) = request.atlas.claim(region) else { return };
        let is_kept_whole = !claim.has_closed_loops || request.task.replaces == Some(region);
        self.replaced.push(region);
        self.inherited += if is_kept_whole { claim.size } else { 0 };
        self.generation = self.generation.max(claim.generation + 1);
        self.mistakes = self.mistakes.worst(claim.mistakes);
        self.is_ramp |= claim.is_ramp;
        for &pc in &claim.entries {
            if claim.has_closed_loops && !request.atlas.is_wanted(pc, &self.replaced) {
                self.seeds.push_back(pc);
            } else {
                self.request_entry(pc);
            }
        }
    }

    /// How often a decision must have gone one way to be taken always to.
    pub fn convincing(&self, request: &Request) -> u32 {
        match self.generation {
            _ if request.task.is_eager => u32::MAX,
            0 => guess::SUGGESTIVE,
            _ => guess::CONVINCING,
        }
    }

    /// Whether what it replaces, if anything, is cheap to compile again.
    pub fn is_small(&self) -> bool {
        self.inherited <= size::SMALL_REGION
    }

    pub fn request_entry(&mut self, pc: Pc) {
        if self.entries.insert(pc) {
            self.urgent_entries.push_back(pc);
        }
    }

    /// Whether a lane may be guessed to be as long on one path as it is on another. Code that has
    /// never run may be wrong about that for good, and the profile would mend one header at a time.
    pub fn may_guess_lengths(&self) -> bool {
        self.guesses_states && self.mistakes.states == 0
    }

    /// Whether the lengths in the profile may be counted on.
    pub fn trusts_lengths(&self) -> bool {
        self.mistakes.states < guess::MISTAKES
    }

    /// Whether a branch that has only gone one way may be left without its other arm.
    pub fn may_omit_arms(&self) -> bool {
        self.guesses_paths && self.is_small() && !self.is_large
    }
}

impl Explorer<'_> {
    /// Whether another region has compiled a label, and is to keep it.
    pub fn is_foreign(&self, pc: Pc) -> bool {
        let (atlas, territory) = (self.request.atlas, &self.territory);
        let holder = if territory.is_ramp { atlas.entered_at(pc) } else { atlas.owner(pc) };
        !territory.labels.contains_key(&pc)
            && holder.is_some_and(|holder| !territory.replaced.contains(&holder))
    }

    /// Whether something other than this region needs an entry at a position.
    pub fn is_wanted(&self, pc: Pc) -> bool {
        self.request.atlas.is_wanted(pc, &self.territory.replaced)
    }

    /// The size at which the region closes. It has room for what it replaces, and for some more.
    fn capacity(&self) -> usize {
        self.request.largest.max(self.territory.inherited + self.request.largest / 4)
    }

    /// Whether the region is past its capacity. It waits until both arms of a branch have been seen.
    fn is_full(&self) -> bool {
        self.territory.size > self.capacity() && self.paths.is_empty() || self.is_overgrown()
    }

    fn is_overgrown(&self) -> bool {
        self.territory.size > self.capacity() + 2 * self.request.largest || self.tracer.is_weary()
    }

    /// Whether the region takes in no code here.
    fn is_closed_at(&self, state: Option<&State>) -> bool {
        self.territory.is_closed
            && (self.is_overgrown() || !state.is_some_and(|state| self.is_in_small_loop(state)))
    }

    /// Leaves a header that has not been explored yet to another region, if this one is closed.
    pub fn release(&mut self, state: &State) -> bool {
        let is_free = self.tracer.frames(state).is_empty() && !self.is_second_call(state);
        let is_used = self.territory.entries.contains(&state.pc) || self.joins.has_versions(state.pc);
        let releases = is_free && !is_used && self.is_closed_at(Some(state));
        if releases {
            self.territory.labels.remove(&state.pc);
            self.nests.cut = self.nests.cut.take().into_iter().chain([self.place(state)]).min();
        }
        releases
    }

    /// Takes a label outside any inlined routine into the region, unless the region ends there. No path
    /// has come to one without a state.
    pub fn take_in(&mut self, pc: Pc, state: Option<&State>) -> bool {
        if self.territory.labels.contains_key(&pc) {
            return true;
        }
        if !self.territory.is_large && self.territory.size > size::SMALL_REGION {
            self.outgrow(pc);
        }
        if !self.territory.is_closed && self.is_full() {
            self.territory.is_closed = true;
            self.log.note(None, pc, "the region is full, and takes in no more code");
        }
        if self.is_closed_at(state) || self.is_foreign(pc) && !self.absorb_owner(pc) {
            return false;
        }
        self.territory.labels.insert(pc, state.and_then(|state| self.caller(state)));
        true
    }

    /// A wrong guess would now be costly, so the region starts again if it has made one.
    fn outgrow(&mut self, pc: Pc) {
        (self.territory.is_large, self.lessons.is_large) = (true, true);
        if self.territory.has_omitted {
            self.log.note(Pass::Guess, pc, "no more: the region is large");
            self.starts_again = true;
        }
    }

    /// Whether the region has grown so far past its capacity that it must end even inside a routine.
    pub fn must_burst(&self) -> bool {
        self.territory.size / self.capacity().max(size::SMALL_REGION) >= size::BURSTING
    }

    /// Takes over a small region, so that control need not keep crossing between the two.
    fn absorb_owner(&mut self, pc: Pc) -> bool {
        let atlas = self.request.atlas;
        let Some((owner, claim)) = atlas.owner(pc).and_then(|owner| Some((owner, atlas.claim(owner)?)))
        else {
            return false;
        };
        let fits =
            self.territory.size.max(self.territory.inherited) + claim.size <= self.request.largest * 2 / 3;
        // One with closed loops may be a part of a nest, and its place is taken only where paths come.
        let absorbs = (fits || claim.has_closed_loops)
            && claim.size <= size::SMALL_REGION
            && claim.generation < guess::SETTLED
            && !self.territory.is_ramp;
        if absorbs {
            self.territory.take_over(self.request, owner);
            self.log.note(None, pc, format_args!("takes over region {}", owner.0));
        }
        absorbs
    }

    /// Ends a path with a jump to another region, which may not exist yet.
    pub fn link(&mut self, path: Path) {
        self.forecast(&path.state);

        self.end(path, Ending::Link);
    }

    /// The headers that the entries lead to.
    pub fn reachable(&self) -> Order {
        let successors = |header: HeaderId| self.headers[header.index()].draft.arrivals().map(|(to, _)| to);
        Order::new(self.headers.len(), &self.territory.entry_trees, successors)
    }

    /// The states in which the region jumps to others.
    pub fn links(&self) -> impl Iterator<Item = &State> {
        let leaves = self
            .reachable()
            .headers
            .into_iter()
            .flat_map(|header| &self.headers[header.index()].draft.leaves);
        leaves.filter(|leaf| matches!(leaf.ending, Ending::Link)).map(|leaf| &leaf.state)
    }

    /// Notes what the state at a label is likely to be, for an entry there.
    pub fn forecast(&mut self, state: &State) {
        let lengths = std::array::from_fn(|lane| match state.lanes.get(lane) {
            // Other lanes may only happen to have this length now.
            Some(window) if window.gap.is_none() && (window.cells.is_empty() || self.is_phase(lane)) => {
                Lengths::exactly(window.cells.len() as i64)
            }
            Some(window) => Lengths::at_least(window.credited_length(), window.remainder(&self.tracer.graph)),
            None => Lengths::at_least(0, None),
        });
        let constant = |cell: EndCell| {
            let value = state.lanes[cell.lane.index()].cell(cell.side, cell.depth).value()?;
            Some((cell, self.tracer.graph.as_constant(value)?))
        };
        let cells = steering_cells(self.request.hints).filter_map(constant).collect();
        let landing = Landing { lengths, returns: self.tracer.returns(state).collect(), cells };
        self.territory
            .forecasts
            .entry(state.pc)
            .and_modify(|known| known.absorb(&landing))
            .or_insert(landing);
    }

    pub fn claim(&self) -> Claim {
        let entries =
            self.territory.entry_trees.iter().map(|entry| self.headers[entry.index()].shape.pc).collect();
        // Some were only passed by trees that have since been explored again.
        let Territory { labels, generation, mistakes, is_ramp, .. } = &self.territory;
        let labels = self
            .labels_in_use()
            .filter(|_| !is_ramp)
            .filter_map(|pc| Some((pc, *labels.get(&pc)?)))
            .collect();
        Claim {
            entries,
            labels,
            size: self.territory.size,
            generation: *generation,
            mistakes: *mistakes,
            has_closed_loops: false,
            is_ramp: *is_ramp,
        }
    }
}
