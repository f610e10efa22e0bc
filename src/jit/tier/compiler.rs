//! The compiler's memory of a run. It goes to the second thread for each job, and comes back.

use crate::interpreter::Interpretable;
use crate::jit::atlas::{Atlas, RegionId};
use crate::jit::backend::{Backend, Showing};
use crate::jit::explore::{Abandoned, Compilable, Corridors, Request, Task};
use crate::jit::limits::{effort, size};
use crate::jit::log::Log;
use crate::jit::options::Setup;
use crate::jit::pipeline::{self, Compiled};
use crate::jit::profile::Profile;
use crate::lang::{Inspect, Semantics};
use crate::machine::Pc;
use crate::source::Location;
use esojit_runtime::memory::code::CodeCopy;
use esojit_runtime::{Stopwatch, Vm};

use std::sync::Arc;
use std::time::Duration;

/// A program that can be both interpreted and compiled, whatever its language.
pub trait Tierable: Interpretable + Compilable + Inspect {
    /// A copy for another thread.
    fn share(&self) -> Arc<dyn Tierable>;
}

impl<S: Semantics> Tierable for S {
    fn share(&self) -> Arc<dyn Tierable> {
        Arc::new(self.clone())
    }
}

pub struct Compiler {
    setup: Setup,
    pub profile: Profile,
    pub atlas: Atlas,
    corridors: Corridors,
    backend: Backend,
}

/// A task, with the program as it was when the task was set.
pub struct Job {
    pub task: Task,
    pub region: RegionId,
    pub program: Arc<dyn Tierable>,
    pub code: CodeCopy,
    pub heap_length: i64,
}

pub struct Outcome {
    pub job: Job,
    pub result: Result<Compiled, Abandoned>,
    /// Whether it had less than the usual effort to spend.
    pub was_hurried: bool,
    pub effort: u64,
    pub log: Log,
    pub time: Duration,
}

/// Names a position, for people.
pub fn place(program: &dyn Tierable, pc: Pc) -> String {
    // One place in the source may have been pasted at many positions.
    format!("{}@{}", program.location(pc).map(|location| location.to_string()).unwrap_or_default(), pc.0)
}

fn source(program: &dyn Tierable, pc: Pc) -> String {
    let quote = |location: Location| match location.excerpt() {
        (before, after) if after.trim().is_empty() => format!("{location}  after {}", before.trim()),
        (_, after) => format!("{location}  {after}"),
    };
    program.location(pc).map_or("a place outside the source".to_owned(), quote)
}

impl Compiler {
    pub fn new(setup: Setup, vm: &Vm) -> Self {
        Self {
            backend: Backend::new(&setup.options, vm),
            setup,
            profile: Profile::default(),
            atlas: Atlas::default(),
            corridors: Corridors::default(),
        }
    }

    pub fn work(&mut self, job: Job, effort: Option<u64>, is_cancelled: &dyn Fn() -> bool) -> Outcome {
        let (started, mut log) = (Stopwatch::start(), Log::new(self.setup.options.logs));
        let most_effort = effort.unwrap_or(effort::MOST).min(effort::MOST);
        let result = pipeline::shielded(|| self.compile(&job, most_effort, is_cancelled, &mut log));
        let effort = result.as_ref().map_or(most_effort, |compiled| compiled.findings.effort);
        let time = started.map(Stopwatch::elapsed).unwrap_or_default();
        Outcome { job, result, was_hurried: most_effort < effort::MOST, effort, log, time }
    }

    fn compile(
        &mut self,
        job: &Job,
        most_effort: u64,
        is_cancelled: &dyn Fn() -> bool,
        log: &mut Log,
    ) -> Result<Compiled, Abandoned> {
        let Setup { options, specs, counts_steps, .. } = &self.setup;
        let request = Request {
            task: &job.task,
            program: &*job.program,
            hints: self.setup.hints(&*job.program),
            specs,
            layout: &self.setup.layout,
            code: job.code.view(),
            heap_length: job.heap_length,
            profile: &self.profile,
            has_surprised: &|sites| self.profile.has_surprised(sites),
            atlas: &self.atlas,
            passes: options.passes,
            #[cfg(any(test, fuzzing))]
            samples: options.tuning.samples,
            counts_steps: *counts_steps,
            traps: self.setup.traps.as_deref(),
            largest: options.tuning.region_size * self.atlas.shrinkage.clamp(1, size::MOST_SHRINKAGE),
            is_large: self.profile.landings().len() >= options.tuning.many_landings,
            most_effort,
            is_cancelled,
        };

        let showing = Showing {
            listing: options.listing,
            place: &|pc| place(&*job.program, pc),
            source: &|pc| source(&*job.program, pc),
        };
        pipeline::compile(&request, job.region, &mut self.corridors, &mut self.backend, &showing, log)
    }
}
