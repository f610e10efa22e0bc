//! Decides what to optimise next, by one rule: a place is compiled when its bill reaches its price.
//!
//! The run leaves optimised code in *stints*, and all the work of one is charged to the place that began it:
//! a wrong guess, or a jump that found no entry. A stint that goes on by itself is caught in a loop, and the
//! bills of the landings say where.
//!
//! **Guarantee.** Every job takes in new code, adds an entry, or gives up a guess for good. A program has
//! only so many of each, so the work outside optimised code is bounded by its size, however long it runs
//! and whenever jobs finish.

use crate::jit::atlas::{Atlas, RegionId};
use crate::jit::base::Bill;
use crate::jit::explore::Task;
use crate::jit::ir::Reason;
use crate::jit::limits::guess::MISTAKES;
use crate::jit::limits::tier::{LEAST_REGION, LEAST_RUNS, MOST_SEEDS};
use crate::machine::Pc;
use rustc_hash::{FxHashMap, FxHashSet};
use std::cmp::Reverse;

/// What has begun a stint.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Cause {
    Mistake(RegionId, Reason),
    NoEntry(Pc),
}

#[derive(Clone, Copy, Default)]
struct Account {
    stints: u64,
    work: u64,
}

#[derive(Default)]
pub struct Planner {
    accounts: FxHashMap<Cause, Account>,
    /// The present stint's cause, its work, and how much of that is in the cause's account.
    cause: Option<Cause>,
    stint: u64,
    booked: u64,
    /// How many lessons the profile had when each region was compiled.
    lessons: FxHashMap<RegionId, u64>,
    /// The places from which compiling has failed, and the regions that could not be compiled again.
    hopeless: FxHashSet<Pc>,
    settled: FxHashSet<RegionId>,
}

/// What the planner looks at.
pub struct Situation<'a> {
    /// Those of the landings that have run lately.
    pub bills: Vec<Bill>,
    pub atlas: &'a mut Atlas,
    /// The work that pays for compiling one operation.
    pub price: u64,
    /// Brings the profile up to date, and gives its lessons.
    pub lessons: &'a mut dyn FnMut() -> u64,
}

impl Situation<'_> {
    /// The region that has to be compiled again to remove a cause, if it takes more than a new one.
    fn region(&self, cause: Cause) -> Option<RegionId> {
        match cause {
            Cause::Mistake(region, _) => Some(region),
            Cause::NoEntry(pc) => self.atlas.owner(pc),
        }
    }

    fn price(&self, region: Option<RegionId>) -> u64 {
        let size = region.and_then(|region| self.atlas.claim(region)).map_or(0, |claim| claim.size);
        (size as u64 + LEAST_REGION) * self.price
    }
}

impl Planner {
    pub fn begin_stint(&mut self, cause: Option<Cause>) {
        self.book();
        (self.cause, self.stint, self.booked) = (cause, 0, 0);
    }

    pub fn charge(&mut self, work: u64) {
        self.stint += work;
    }

    fn book(&mut self) {
        if let Some(cause) = self.cause.filter(|_| self.stint > self.booked) {
            let account = self.accounts.entry(cause).or_default();
            account.stints += u64::from(self.booked == 0);
            account.work += self.stint - std::mem::replace(&mut self.booked, self.stint);
        }
    }

    pub fn note_job(&mut self, region: RegionId, lessons: u64) {
        self.lessons.insert(region, lessons);
    }

    pub fn give_up(&mut self, task: &Task) {
        self.hopeless.extend(task.seeds.first());
        self.settled.extend(task.replaces);
    }

    /// Whether a new region could start at a position.
    pub fn is_free(&self, pc: Pc, atlas: &Atlas) -> bool {
        atlas.owner(pc).is_none() && !self.hopeless.contains(&pc)
    }

    pub fn plan(&mut self, mut now: Situation) -> Option<Task> {
        self.book();
        self.accounts.retain(|cause, _| match *cause {
            Cause::Mistake(region, _) => now.atlas.claim(region).is_some(),
            Cause::NoEntry(pc) => now.atlas.entered_at(pc).is_none() && !self.hopeless.contains(&pc),
        });
        // The causes that one job would remove pay for it together. A few stints may be only the ends of loops.
        let mut causes: Vec<_> = self
            .accounts
            .iter()
            .filter(|(_, own)| own.stints >= LEAST_RUNS)
            .map(|(&cause, own)| (now.region(cause), own.work, cause))
            .collect();
        causes.sort_by_key(|&(region, work, _)| (region, Reverse(work)));
        let total = |causes: &[(_, u64, _)]| causes.iter().map(|&(_, work, _)| work).sum::<u64>();
        let due =
            causes.chunk_by(|one, next| one.0 == next.0).filter(|own| total(own) >= now.price(own[0].0));
        let Some(causes) = due.max_by_key(|own| if own[0].0.is_some() { total(own) } else { own[0].1 })
        else {
            return (self.stint >= now.price(None)).then(|| self.catch_up(&mut now))?;
        };
        self.remove_causes(causes[0].0, causes.iter().map(|&(.., cause)| cause), &mut now)
            .or_else(|| self.catch_up(&mut now))
    }

    /// There is no task if it would change nothing.
    fn remove_causes(
        &mut self,
        region: Option<RegionId>,
        causes: impl Iterator<Item = Cause>,
        now: &mut Situation,
    ) -> Option<Task> {
        let mut task = Task { replaces: region, ..Task::default() };
        for cause in causes.take(MOST_SEEDS) {
            self.accounts.remove(&cause);
            match cause {
                Cause::Mistake(_, reason) => task.exits.push(reason),
                Cause::NoEntry(pc) => {
                    now.atlas.want(pc, None, None);
                    task.seeds.push(pc);
                }
            }
        }
        let Some(region) = region else { return Some(task) };
        let mistakes = now.atlas.claim(region)?.mistakes;
        let is_progress = !task.seeds.is_empty()
            || task.exits.iter().any(|&reason| mistakes.of(reason) < MISTAKES)
            || self.lessons.get(&region) != Some(&(now.lessons)());
        (is_progress && !self.settled.contains(&region)).then_some(task)
    }

    /// Compiles hot code from the outermost of the warm landings, as a region that starts in an outer loop knows
    /// what has called the code inside it. If a region has the hot code already, the run gets a ramp.
    fn catch_up(&self, now: &mut Situation) -> Option<Task> {
        let warm =
            || now.bills.iter().filter(|bill| bill.runs >= LEAST_RUNS && !self.hopeless.contains(&bill.pc));
        let hot = || warm().filter(|bill| bill.work >= bill.operations * now.price);
        let outermost = |bill: &&Bill| (bill.depth, bill.pc);
        let (first, is_free) =
            (hot().min_by_key(outermost)?, |bill: &&Bill| now.atlas.owner(bill.pc).is_none());
        let mut task = Task { seeds: vec![first.pc], is_ramp: true, ..Task::default() };
        if is_free(&first) {
            // Regions fit together best if each starts where another has ended.
            let seed = warm().filter(is_free).min_by_key(outermost)?.pc;
            let loose_end = now.atlas.wanted().filter(|&pc| pc <= seed && self.is_free(pc, now.atlas)).max();
            task = Task { seeds: vec![loose_end.unwrap_or(seed)], ..Task::default() };
        }

        (hot().map(|bill| bill.work).sum::<u64>() >= now.price(None)).then_some(task)
    }
}
