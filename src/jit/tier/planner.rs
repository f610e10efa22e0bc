//! Decides what to compile next.
//!
//! First comes a region whose wrong guesses keep the interpreter busy, then the targets of frequent
//! computed jumps, then hot code that no region has, then the places that regions jump to. The last
//! is how compiling gets ahead of a large program.

use super::sampler::Finding;
use crate::jit::atlas::{Atlas, RegionId};
use crate::jit::backend::Table;
use crate::jit::explore::Task;
use crate::jit::ir::Reason;
use crate::jit::limits::tier::{FREQUENT_ARRIVALS, MOST_SEEDS};
use crate::jit::limits::{guess, size};
use crate::machine::Pc;
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Clone, Copy, Default)]
struct Arrivals {
    count: u32,
    /// The number of the last, among all returns from native code.
    last: u64,
}

#[derive(Default)]
pub struct Planner {
    /// The steps interpreted on account of each region's exits, and of each hot landing that lies in
    /// a region and has no entry.
    debts: FxHashMap<RegionId, u64>,
    stranded: FxHashMap<Pc, u64>,
    /// The kinds of wrong guess that each region has made.
    mistakes: FxHashMap<RegionId, Vec<Reason>>,
    /// The places without an entry that native code has jumped to.
    unlinked: FxHashMap<Pc, Arrivals>,
    /// The hottest landing outside any region, when last there was one.
    last_hot: Option<Pc>,
    /// The places from which compiling has failed.
    hopeless: FxHashSet<Pc>,
}

/// What the planner looks at.
pub struct Situation<'a> {
    pub atlas: &'a mut Atlas,
    pub table: &'a Table,
    pub rebuild_price: u64,
}

impl Situation<'_> {
    /// The debt at which a region is compiled again.
    fn price(&self, region: RegionId) -> u64 {
        let price = |size: usize, generation: u32| {
            (size.max(4 * size::BLOCK) as u64 * self.rebuild_price) << generation.min(24)
        };
        self.atlas.claim(region).map_or(u64::MAX, |claim| price(claim.size, claim.generation))
    }
}

fn rebuild(region: RegionId) -> Task {
    Task { replaces: Some(region), ..Task::default() }
}

impl Planner {
    pub fn charge(&mut self, region: RegionId, steps: u64) {
        *self.debts.entry(region).or_default() += steps;
    }

    pub fn note_mistake(&mut self, region: RegionId, exit: Reason) {
        let known = self.mistakes.entry(region).or_default();
        if !known.contains(&exit) {
            known.push(exit);
        }
    }

    pub fn note_unlinked(&mut self, pc: Pc, number: u64) {
        let arrivals = self.unlinked.entry(pc).or_default();
        *arrivals = Arrivals { count: arrivals.count.saturating_add(1), last: number };
    }

    /// There is new code, so what the interpreter has had to do may not happen again.
    pub fn forgive(&mut self) {
        self.debts.clear();
        self.stranded.clear();
    }

    pub fn give_up(&mut self, pc: Pc) {
        self.hopeless.insert(pc);
    }

    /// Whether a new region could start at a position.
    pub fn is_free(&self, pc: Pc, atlas: &Atlas) -> bool {
        atlas.owner(pc).is_none() && !self.hopeless.contains(&pc)
    }

    pub fn plan(&mut self, finding: &Finding, mut now: Situation) -> Option<Task> {
        self.unlinked.retain(|&pc, _| !now.table.has_entry(pc) && !self.hopeless.contains(&pc));
        self.debts.retain(|&region, _| now.atlas.claim(region).is_some());
        let mut frontier = std::mem::take(&mut now.atlas.frontier);
        frontier.retain(|&pc| {
            !now.table.has_entry(pc) && !self.hopeless.contains(&pc) && now.atlas.is_wanted(pc, &[])
        });
        now.atlas.frontier = frontier;
        let mut task = self
            .mend(&now)
            .or_else(|| self.follow_jumps(&mut now))
            .or_else(|| self.start_hot(finding, &mut now))
            .or_else(|| self.go_ahead(&mut now))?;
        if let Some(region) = task.replaces {
            self.debts.remove(&region);
            task.exits = self.mistakes.remove(&region).unwrap_or_default();
            let own: Vec<Pc> = self
                .unlinked
                .extract_if(|&pc, _| now.atlas.owner(pc) == Some(region))
                .map(|(pc, _)| pc)
                .collect();
            for pc in own {
                if !now.atlas.is_wanted(pc, &[]) {
                    now.atlas.want(pc, None, None);
                }
            }
        }
        Some(task)
    }

    fn mend(&self, now: &Situation) -> Option<Task> {
        let due = self.debts.iter().filter(|&(&region, &debt)| debt >= now.price(region));
        due.max_by_key(|&(&region, &debt)| (debt, region)).map(|(&region, _)| rebuild(region))
    }

    /// Gives entries to the places that computed jumps keep coming to.
    fn follow_jumps(&mut self, now: &mut Situation) -> Option<Task> {
        let is_due = |pc: Pc, arrivals: &Arrivals| {
            arrivals.count >= FREQUENT_ARRIVALS
                && self.is_free(pc, now.atlas)
                && !now.atlas.is_wanted(pc, &[])
        };
        let mut seeds: Vec<Pc> =
            self.unlinked.iter().filter(|(pc, arrivals)| is_due(**pc, arrivals)).map(|(&pc, _)| pc).collect();
        seeds.sort_unstable();
        seeds.truncate(MOST_SEEDS);
        for &pc in &seeds {
            self.unlinked.remove(&pc);
            now.atlas.want(pc, None, None);
            now.atlas.frontier.push(pc);
        }
        (!seeds.is_empty()).then(|| Task { seeds, ..Task::default() })
    }

    fn start_hot(&mut self, finding: &Finding, now: &mut Situation) -> Option<Task> {
        let lacks_an_entry = |pc: &Pc| !now.table.has_entry(*pc) && !self.hopeless.contains(pc);
        let roots: Vec<Pc> = finding.roots.iter().copied().filter(lacks_an_entry).collect();
        let first = *roots.first()?;
        let Some(owner) = now.atlas.owner(first) else {
            // Regions that follow on from one another fit together best, so hot code that the
            // interpreter is only passing through waits its turn.
            let has_stayed = self.last_hot.replace(first) == Some(first);
            if !has_stayed && now.atlas.frontier.iter().any(|&pc| self.is_free(pc, now.atlas)) {
                return None;
            }
            let seeds =
                roots.into_iter().filter(|&pc| self.is_free(pc, now.atlas)).take(MOST_SEEDS).collect();
            return Some(Task { seeds, ..Task::default() });
        };
        // Where a region's exits explain why the interpreter is here, an entry would not help.
        let is_explained = self.debts.get(&owner).is_some_and(|&debt| debt >= finding.steps / 2);
        let debt = self.stranded.entry(first).or_default();
        *debt += if is_explained { 0 } else { finding.steps };
        (*debt >= now.price(owner)).then(|| {
            *debt = 0;
            if now.atlas.claim(owner).is_some_and(|claim| claim.has_closed_loops)
                && !now.atlas.is_wanted(first, &[])
            {
                return Task { seeds: vec![first], is_ramp: true, ..Task::default() };
            }
            now.atlas.want(first, None, None);
            rebuild(owner)
        })
    }

    fn go_ahead(&mut self, now: &mut Situation) -> Option<Task> {
        // A jump back into a region closes a loop, which is needed before whatever follows it.
        let is_young =
            |region: &RegionId| now.atlas.claim(*region).is_some_and(|claim| claim.generation < guess::YOUNG);
        if let Some((place, owner)) = now
            .atlas
            .frontier
            .iter()
            .enumerate()
            .find_map(|(place, &pc)| Some((place, now.atlas.owner(pc).filter(is_young)?)))
        {
            now.atlas.frontier.remove(place);
            return Some(rebuild(owner));
        }
        let mut taken: Vec<(Pc, u64)> =
            self.unlinked.iter().map(|(&pc, arrivals)| (pc, arrivals.last)).collect();
        taken.retain(|&(pc, _)| !now.atlas.is_wanted(pc, &[]));
        taken.sort_unstable_by_key(|&(_, number)| std::cmp::Reverse(number));
        let places = taken.into_iter().map(|(pc, _)| pc).chain(now.atlas.frontier.iter().rev().copied());
        let seeds: Vec<Pc> = places.filter(|&pc| self.is_free(pc, now.atlas)).take(MOST_SEEDS).collect();
        if !seeds.is_empty() {
            seeds.iter().for_each(|pc| _ = self.unlinked.remove(pc));
            return Some(Task { seeds, ..Task::default() });
        }
        let owner = now.atlas.frontier.pop().and_then(|pc| now.atlas.owner(pc))?;
        now.atlas.claim(owner).filter(|claim| claim.generation < guess::SETTLED).map(|_| rebuild(owner))
    }
}
