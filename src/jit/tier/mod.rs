//! Passes the program between the interpreter and native code.
//!
//! The interpreter runs in *ticks* of a few thousand steps. Now and then it records a sample, from
//! which the planner sets the compiler a job. The program goes on meanwhile, and the new region is
//! installed at the first tick after it is ready. All of this goes by counts, but for `worker`.

mod compiler;
mod installed;
mod jobs;
mod planner;
mod sampler;
mod worker;

pub use compiler::Tierable;

use super::atlas::RegionId;
use super::backend::Return;
use super::ir::Reason;
use super::limits::tier::{AFTER_A_MISS, EXIT_COST};
use super::options::Setup;
use super::stats::Stats;
use crate::interpreter::recorder::{Recorder, Sample};
use crate::interpreter::{Observer, Pause, Trapping, Traps, Watch};
use crate::machine::Pc;
use compiler::Compiler;
use esojit_runtime::Vm;
use installed::Installed;
use planner::Planner;
use rustc_hash::FxHashSet;
use sampler::Sampler;
use std::sync::Arc;
use std::time::Instant;
use worker::{Ticket, Worker};

/// Where the compiler is. The profile goes with it, so nothing is recorded while it is away.
enum Whereabouts {
    Home(Box<Compiler>),
    Away(Ticket),
    Moving,
}

impl Whereabouts {
    fn take(&mut self) -> Option<Box<Compiler>> {
        match std::mem::replace(self, Self::Moving) {
            Self::Home(compiler) => return Some(compiler),
            other => *self = other,
        }
        None
    }
}

pub struct Tier {
    setup: Setup,
    compiler: Whereabouts,
    installed: Installed,
    sampler: Sampler,
    planner: Planner,
    worker: Worker,
    /// Whether the position is one at which native code may start.
    is_at_landing: bool,
    /// The region on whose account the interpreter runs, and how many more events of that to record.
    blamed: Option<RegionId>,
    aftermath: u64,
    /// The regions that have been thrown away, and are still in the atlas.
    stale: Vec<RegionId>,
    jobs: usize,
    /// The landings that have been compiled eagerly, and what that has taken.
    tried: FxHashSet<Pc>,
    eager_effort: u64,
    /// The returns that are in the log, which has each once.
    logged: FxHashSet<(Option<RegionId>, Pc)>,
    started: Instant,
    stats: Stats,
}

impl Tier {
    /// There is none on a host that cannot have native code.
    pub fn new(setup: Setup, vm: &Vm) -> Option<Self> {
        super::obstacle().is_none().then(|| Self {
            compiler: Whereabouts::Home(Compiler::new(setup.clone(), vm).into()),
            installed: Installed::default(),
            sampler: Sampler::new(setup.options.tuning),
            planner: Planner::default(),
            worker: Worker::new(setup.options.schedule.clone()),
            is_at_landing: false,
            blamed: None,
            aftermath: 0,
            stale: Vec::new(),
            jobs: 0,
            tried: FxHashSet::default(),
            eager_effort: 0,
            logged: FxHashSet::default(),
            started: Instant::now(),
            stats: Stats::default(),
            setup,
        })
    }

    pub fn stats(&self) -> Stats {
        Stats { turns: self.worker.turns.clone(), ..self.stats.clone() }
    }

    /// Notes that the run is over, and drops any job that is under way.
    pub fn finish(&mut self) {
        self.stats.run_time = self.started.elapsed();
        self.compiler = Whereabouts::Moving;
    }

    /// Throws away all compiled code, as the program has changed.
    pub fn forget(&mut self, vm: &Vm) {
        self.stats.invalidated += self.installed.len();
        self.compiler = Whereabouts::Home(Compiler::new(self.setup.clone(), vm).into());
        (self.installed, self.planner, self.stale, self.tried, self.blamed) = Default::default();
    }

    pub fn set_traps(&mut self, traps: Arc<Traps>, vm: &Vm) {
        self.setup.traps = Some(traps);
        self.forget(vm);
    }

    /// Notes that the state has been changed from outside, so that no jump has led to it.
    pub fn displace(&mut self) {
        self.is_at_landing = false;
    }

    /// Makes a position a landing although nothing jumped there.
    pub fn land(&mut self, program: &dyn Tierable, vm: &Vm, pc: Pc) {
        self.is_at_landing = true;
        if self.is_recording() {
            self.record(|recorder| recorder.land(program, vm, pc));
        }
    }

    fn is_recording(&self) -> bool {
        self.sampler.is_sampling || self.aftermath > 0 || self.is_eager()
    }

    /// Runs `watch` with a recorder, if the profile is at hand.
    fn record<T>(&mut self, watch: impl FnOnce(&mut Recorder) -> T) -> Option<T> {
        let stops = (!self.is_eager()).then_some(&self.installed.stops);
        let Whereabouts::Home(compiler) = &mut self.compiler else { return None };
        let sample: Option<&mut Sample> = self.sampler.is_sampling.then_some(&mut self.sampler.sample);
        let mut recorder = Recorder {
            profile: &mut compiler.profile,
            sample,
            stops,
            traps: self.setup.traps.as_deref(),
            events: 0,
        };
        let places = recorder.places();
        let result = watch(&mut recorder);
        let (events, places) = (recorder.events, recorder.places() - places);
        self.sampler.charge(events, places);
        self.aftermath = self.aftermath.saturating_sub(events.max(1));
        Some(result)
    }

    /// Runs the program for a tick, one way or the other.
    pub fn advance(&mut self, program: &dyn Tierable, vm: &mut Vm, pc: &mut Pc) -> Pause {
        let mut left = self.setup.options.tuning.tick;
        let pause = loop {
            let departure =
                std::mem::take(&mut self.is_at_landing).then(|| self.run_native(program, vm, pc)).flatten();
            if let Some(departure) = departure {
                left = left.saturating_sub(EXIT_COST);
                if let Some(pause) = self.recover(departure, program, vm, pc) {
                    break pause;
                }
            }
            if !self.is_at_landing {
                // A step is always allowed, so that the run cannot stall between the two.
                left = left.max(1);
                match self.interpret(program, vm, pc, &mut left) {
                    Pause::Observed => self.is_at_landing = true,
                    pause => break pause,
                }
            }
            if left == 0 {
                break Pause::Spent;
            }
        };
        self.sampler.pass(self.setup.options.tuning.tick - left);
        if matches!(pause, Pause::Spent) {
            self.tick(program, vm);
        }
        pause
    }

    fn interpret(&mut self, program: &dyn Tierable, vm: &mut Vm, pc: &mut Pc, left: &mut u64) -> Pause {
        let granted = *left;
        let recorded = self
            .is_recording()
            .then(|| self.record(|recorder| program.interpret(vm, pc, left, Watch::Record(recorder))));
        let stops = &self.installed.stops;
        let watch = match self.setup.traps.as_deref().filter(|traps| !traps.is_empty()) {
            Some(traps) => Watch::Traps(Trapping { traps, stops }),
            None => Watch::Stops(stops),
        };
        let pause = recorded.flatten().unwrap_or_else(|| program.interpret(vm, pc, left, watch));
        self.blamed.into_iter().for_each(|region| self.planner.charge(region, EXIT_COST + granted - *left));
        pause
    }

    #[inline]
    fn run_native(&mut self, program: &dyn Tierable, vm: &mut Vm, pc: &mut Pc) -> Option<Return> {
        if vm.memory.has_broken_assumptions() {
            for region in self.installed.assuming(&vm.memory.take_broken_assumptions()) {
                self.stats.invalidated += usize::from(self.installed.remove(region));
                self.stale.push(region);
            }
        }
        if self.is_eager() {
            self.compile_eagerly(program, vm, *pc);
        }
        let started = self.setup.options.times_native_code.then(Instant::now);
        let departure = self.installed.run(program, vm, pc)?;
        self.stats.native_time += started.map(|started| started.elapsed()).unwrap_or_default();
        self.stats.returns[departure.reason as usize] += 1;
        (self.blamed, self.aftermath) = (None, 0);
        if self.setup.options.logs {
            self.log_return(program, departure, *pc);
        }
        Some(departure)
    }

    /// Does what native code came back for. Gives a pause if the session must step in.
    #[inline]
    fn recover(
        &mut self,
        departure: Return,
        program: &dyn Tierable,
        vm: &mut Vm,
        pc: &mut Pc,
    ) -> Option<Pause> {
        if let Some(stop) = vm.pending.take() {
            return Some(Pause::Stopped(stop));
        }
        match departure.reason {
            Reason::Interpret if self.setup.traps.as_ref().is_some_and(|traps| traps.contains(*pc)) => {
                return Some(Pause::Trapped);
            }
            Reason::Interpret => match program.interpret(vm, pc, &mut 1, Watch::Nothing) {
                Pause::Spent => self.land(program, vm, *pc),
                pause => return Some(pause),
            },
            Reason::Unlinked => {
                self.planner.note_unlinked(*pc, self.stats.all_returns());
                if let Whereabouts::Home(compiler) = &self.compiler {
                    self.blamed = compiler.atlas.owner(*pc);
                }
                self.land(program, vm, *pc);
            }
            // Only what is recorded can make the next version better.
            Reason::Miss | Reason::Shape | Reason::Overlap
                if matches!(self.compiler, Whereabouts::Home(_)) && self.sampler.may_record() =>
            {
                (self.blamed, self.aftermath) = (departure.region, AFTER_A_MISS);
                departure
                    .region
                    .into_iter()
                    .for_each(|region| self.planner.note_mistake(region, departure.reason));
                if departure.reason == Reason::Shape {
                    self.record(|recorder| recorder.profile.land(program, vm, *pc));
                }
            }
            Reason::Miss | Reason::Shape | Reason::Overlap | Reason::Room | Reason::Limit => {}
        }
        None
    }
}
