//! Passes the program between the interpreter, the base tier and optimised code.
//!
//! Outside optimised code the run goes in *ticks* of a fixed amount of work. After each, the planner may set
//! the optimiser a job. The program goes on meanwhile, and the new region is installed at the first tick
//! after it is ready. All of this goes by counts, and no clock is read but for `--stats`.

mod compiler;
mod installed;
mod jobs;
mod journal;
mod planner;
mod worker;

pub use compiler::Tierable;

use super::atlas::RegionId;
use super::backend::{Resumption, Return};
use super::base::{Base, Handover, PlaceId};
use super::ir::Reason;
use super::limits::tier::PER_EXIT;
use super::options::{Setup, Top};
use super::stats::Stats;
use crate::interpreter::{Pause, Tally, Traps};
use crate::machine::Pc;
use compiler::Compiler;
use esojit_runtime::{Stopwatch, Vm};
use installed::Installed;
use planner::{Cause, Planner};
use rustc_hash::FxHashSet;
use std::sync::Arc;
use std::time::Duration;
use worker::{Ticket, Worker};

enum Whereabouts {
    /// There is no optimiser until one is needed.
    Home(Option<Box<Compiler>>),
    Away(Ticket),
}

/// Who is to run the program next.
#[derive(Clone, Copy)]
enum Next {
    Interpreter,
    /// The interpreter too, unless a debugger has optimised code go on from where it has paused.
    Parked(Resumption),
    Resume(Resumption),
    /// The interpreter, for one step, on behalf of optimised code or not.
    Step {
        is_awaited: bool,
    },
    /// The highest tier that has code there.
    Place(PlaceId),
    /// The base tier, as optimised code has just given up there.
    SideExit(PlaceId),
}

pub struct Tier {
    setup: Setup,
    base: Base,
    compiler: Whereabouts,
    installed: Installed,
    planner: Planner,
    worker: Worker,
    next: Next,
    /// The work at which the planner next looks at the bills.
    next_survey: u64,
    /// The regions that have been thrown away, and are still in the atlas.
    stale: Vec<RegionId>,
    jobs: usize,
    /// The landings that have been compiled eagerly, and what that has taken.
    tried: FxHashSet<Pc>,
    eager_effort: u64,
    /// The returns that are in the log, which has each once.
    logged: FxHashSet<(Option<RegionId>, Pc)>,
    started: Option<Stopwatch>,
    stats: Stats,
    /// Those of the regions that no other has replaced.
    #[cfg(any(test, feature = "web-engine"))]
    pub exhibits: Vec<super::backend::wasm::Exhibit>,
}

fn elapsed(started: Option<Stopwatch>) -> Duration {
    started.map(Stopwatch::elapsed).unwrap_or_default()
}

impl Tier {
    pub fn new(setup: Setup) -> Self {
        let (installed, planner, next_survey, stale, jobs, tried, eager_effort, logged, stats) =
            Default::default();
        let mut worker = Worker::default();
        worker.advance = setup.options.tuning.advance;
        worker.schedule.clone_from(&setup.options.schedule);
        Self {
            base: Base::new(setup.clone(), Default::default()),
            compiler: Whereabouts::Home(None),
            next: Next::Interpreter,
            started: Stopwatch::start(),
            setup,
            installed,
            planner,
            worker,
            next_survey,
            stale,
            jobs,
            tried,
            eager_effort,
            logged,
            stats,
            #[cfg(any(test, feature = "web-engine"))]
            exhibits: Vec::new(),
        }
    }

    pub fn stats(&self) -> Stats {
        let (mut stats, mut base) = (self.stats.clone(), self.base.tally.clone());
        stats.listings.append(&mut base.listings);
        Stats {
            has_reached_the_top: if self.setup.options.top == Top::Base {
                base.runs > 0
            } else {
                stats.all_returns() > 0
            },
            turns: self.worker.turns.clone(),
            failure: stats.failure.or(base.failure.take()),
            base,
            ..stats
        }
    }

    /// Changes whenever the program is run by anything but the interpreter.
    pub fn mileage(&self) -> [u64; 3] {
        [self.base.tally.runs, self.base.tally.skipped_steps, self.stats.all_returns()]
    }

    /// Notes that the run is over, and drops any job that is under way.
    pub fn finish(&mut self) {
        self.stats.run_time = elapsed(self.started);
        (self.compiler, self.jobs) = (Whereabouts::Home(None), usize::MAX);
    }

    /// Throws away all compiled code, as the program has changed.
    pub fn forget(&mut self) {
        self.stats.invalidated += self.installed.len();
        #[cfg(any(test, feature = "web-engine"))]
        self.exhibits.clear();
        let visits = self.base.take_visits();
        self.base = Base::new(self.setup.clone(), self.base.tally.clone());
        self.base.visits = visits;
        (self.compiler, self.next) = (Whereabouts::Home(None), Next::Interpreter);
        (self.installed, self.planner, self.stale, self.tried) = Default::default();
    }

    pub fn take_visits(&mut self) -> Tally {
        self.base.take_visits()
    }

    pub fn set_traps(&mut self, traps: Arc<Traps>) {
        self.setup.traps = Some(traps);
        self.forget();
    }

    /// Notes that the state has been changed from outside, so that no jump has led to it.
    pub fn displace(&mut self) {
        self.next = Next::Interpreter;
    }

    pub fn is_parked(&self) -> bool {
        matches!(self.next, Next::Parked(_))
    }

    /// Lets code that has paused go on, as there are steps and time for it again.
    pub fn unpark(&mut self) {
        if let Next::Parked(resumption) = self.next {
            self.next = Next::Resume(resumption);
        }
    }

    /// Makes a position a landing although nothing jumped there.
    pub fn land(&mut self, pc: Pc) {
        self.next = Next::Place(self.base.landing(pc));
    }

    fn stopwatch(&self) -> Option<Stopwatch> {
        self.setup.options.times_tiers.then(Stopwatch::start)?
    }

    /// Runs the program for a tick, on whichever tiers have code for it.
    pub fn advance(&mut self, program: &dyn Tierable, vm: &mut Vm, pc: &mut Pc) -> Pause {
        let end = self.worker.work + self.setup.options.tuning.tick;
        while let Some(left @ 1..) = end.checked_sub(self.worker.work) {
            if vm.memory.has_broken_assumptions() {
                self.invalidate(vm);
            }
            let (pause, work) = self.hand_over(program, vm, pc, left);
            self.worker.work += work;
            self.planner.charge(work);
            if let Some(pause) = vm.pending.take().map(Pause::Stopped).or(pause) {
                return pause;
            }
        }
        self.base.settle();
        let started = self.stopwatch();
        self.tick(program, vm);
        self.stats.waiting_time += elapsed(started);
        Pause::Spent
    }

    /// Lets whoever is next run. Gives the work that it has done, and a pause if the session must step in.
    #[inline]
    fn hand_over(
        &mut self,
        program: &dyn Tierable,
        vm: &mut Vm,
        pc: &mut Pc,
        mut left: u64,
    ) -> (Option<Pause>, u64) {
        match std::mem::replace(&mut self.next, Next::Interpreter) {
            // At the step limit, the session says what comes of it.
            _ if vm.fuel == 0 => (Some(Pause::Spent), 0),
            Next::Resume(resumption) => {
                let departure = self.installed.table.resume(resumption, program, vm);
                self.take_back(departure, program, vm, pc)
            }
            Next::Interpreter | Next::Parked(_) => match self.base.interpret(program, vm, pc, left) {
                (Pause::Observed, work) if let Some(more) = self.base.finish_passage(program, vm, pc) => {
                    (None, work + more)
                }
                (Pause::Observed, work) => {
                    self.land(*pc);
                    (None, work.max(1))
                }
                (Pause::Spent, work) => (None, work),
                (pause, work) => (Some(pause), work),
            },
            Next::Step { is_awaited } => match self.base.step(program, vm, pc) {
                Pause::Spent => {
                    self.base.tally.interpreted_steps += 1;
                    if is_awaited {
                        self.planner.begin_stint(Some(Cause::NoEntry(*pc)));
                    }
                    self.land(*pc);
                    (None, 1)
                }
                pause => (Some(pause), 0),
            },
            Next::Place(id) if self.base.is_resting() && !self.base.has_entry(id) => (None, 0),
            next @ (Next::Place(id) | Next::SideExit(id)) => {
                if self.is_eager() {
                    // Each block comes back, so that each landing is seen.
                    left = 1;
                    if self.base.is_landing(id) && !self.base.has_entry(id) && matches!(next, Next::Place(_))
                    {
                        let started = self.stopwatch();
                        self.compile_eagerly(program, vm, *pc);
                        self.stats.waiting_time += elapsed(started);
                    }
                }
                let started = self.stopwatch();
                let may_enter = matches!(next, Next::Place(_)) && self.base.has_entry(id);
                if let Some(departure) =
                    may_enter.then(|| self.installed.table.run(program, vm, *pc)).flatten()
                {
                    self.stats.optimised_time += elapsed(started);
                    return self.take_back(departure, program, vm, pc);
                }

                let (handover, work) = self.base.run(id, program, vm, pc, left);
                self.stats.base_time += elapsed(started);
                self.next = match handover {
                    Handover::Place(id) => Next::Place(id),
                    Handover::Step => Next::Step { is_awaited: false },
                    Handover::Interpreter => Next::Interpreter,
                };
                (None, work)
            }
        }
    }

    fn take_back(
        &mut self,
        departure: Return,
        program: &dyn Tierable,
        vm: &mut Vm,
        pc: &mut Pc,
    ) -> (Option<Pause>, u64) {
        (*pc, self.next) = (departure.pc, self.recover(departure, program, vm));
        ((departure.reason == Reason::Limit).then_some(Pause::Short), PER_EXIT)
    }

    /// Does what optimised code has come back for.
    fn recover(&mut self, departure: Return, program: &dyn Tierable, vm: &mut Vm) -> Next {
        let Return { reason, pc, region, resumption } = departure;
        self.stats.returns[reason as usize] += 1;
        self.planner.begin_stint(match reason {
            Reason::Miss | Reason::Shape | Reason::Overlap => {
                region.map(|region| Cause::Mistake(region, reason))
            }
            Reason::Unlinked | Reason::Room => Some(Cause::NoEntry(pc)),
            Reason::Interpret | Reason::Limit => None,
        });
        if self.setup.options.logs {
            self.log_return(program, departure);
        }
        match reason {
            Reason::Interpret => Next::Step { is_awaited: true },
            Reason::Unlinked => {
                self.base.pay_for_return();
                Next::Place(self.base.landing(pc))
            }
            Reason::Room if region.is_some_and(|region| self.installed.make_room(region, vm)) => {
                Next::Place(self.base.landing(pc))
            }
            // A debugger with traps tends registers that the code may be holding.
            Reason::Limit
                if let Some(resumption) = resumption
                    && self.setup.traps.as_ref().is_some_and(|traps| traps.allows_leaps()) =>
            {
                Next::Parked(resumption)
            }
            // Where there is no such room, the interpreter runs on into the limit.
            Reason::Room | Reason::Limit => Next::Interpreter,
            Reason::Shape => {
                let id = self.base.landing(pc);
                self.base.observe(id, program, vm, true);
                Next::SideExit(self.base.side_exit(pc))
            }
            Reason::Miss | Reason::Overlap => Next::SideExit(self.base.side_exit(pc)),
        }
    }
}
