//! Sets the optimiser its jobs, and installs what comes of them.

use super::compiler::{Compiler, Job, Outcome, Tierable, place};
use super::planner::Situation;
use super::{Next, Tier, Whereabouts};
use crate::jit::atlas::RegionId;
use crate::jit::backend::Listed;
use crate::jit::base::Bill;
use crate::jit::explore::{Abandoned, Task};
use crate::jit::limits::tier::{CODE_MEMORY, EAGER_EFFORT, SURVEYED_PER_TICK};
use crate::jit::options::Top;
use crate::jit::pipeline::Compiled;
use crate::machine::Pc;
use esojit_runtime::Vm;
use esojit_runtime::memory::code::Trust;

impl Tier {
    /// Looks after the optimiser, once a tick.
    pub(super) fn tick(&mut self, program: &dyn Tierable, vm: &mut Vm) {
        if self.worker.work >= self.next_survey
            && self.worker.is_ready(self.base.tally.all_steps(), self.setup.options.tuning.credit)
            && let Some(mut compiler) = self.take_compiler(vm)
        {
            let (Compiler { atlas, profile, .. }, bills) = (&mut *compiler, self.survey(program));
            let lessons = &mut || {
                self.base.report(profile);
                profile.lessons
            };
            self.compiler = match self.planner.plan(Situation {
                bills,
                atlas,
                price: self.setup.options.tuning.price,
                lessons,
            }) {
                Some(task) => {
                    let job = self.job(task, &mut compiler, program, vm);
                    Whereabouts::Away(self.worker.submit(compiler, job, self.base.tally.all_steps(), vm))
                }
                None => Whereabouts::Home(Some(compiler)),
            };
        }
        if let Whereabouts::Away(ticket) = &mut self.compiler
            && let Some((compiler, outcome)) = self.worker.collect(ticket)
        {
            self.accept(compiler, outcome, vm);
            // What has run while the job did is no longer recent.
            self.survey(program);
        }
    }

    fn survey(&mut self, program: &dyn Tierable) -> Vec<Bill> {
        self.next_survey =
            self.worker.work + self.setup.options.tuning.tick * self.base.extent() as u64 / SURVEYED_PER_TICK;
        self.base.survey(self.setup.hints(program).call_stack)
    }

    /// Compiles from a landing before going on, unless some region has it or that has been tried.
    pub(super) fn compile_eagerly(&mut self, program: &dyn Tierable, vm: &mut Vm, pc: Pc) {
        let Some(mut compiler) = self.take_compiler(vm) else { return };
        if self.planner.is_free(pc, &compiler.atlas) && self.tried.insert(pc) {
            let id = self.base.landing(pc);
            self.base.observe(id, program, vm, false);
            let job = self.job(
                Task { seeds: vec![pc], is_eager: true, ..Task::default() },
                &mut compiler,
                program,
                vm,
            );
            let outcome = compiler.work(job, None, &|| vm.io.alarm.check().is_err());
            self.eager_effort += outcome.effort;
            return self.accept(compiler, outcome, vm);
        }
        self.compiler = Whereabouts::Home(Some(compiler));
    }

    pub(super) fn is_eager(&self) -> bool {
        self.setup.is_eager && self.eager_effort < EAGER_EFFORT && self.may_compile()
    }

    fn may_compile(&self) -> bool {
        let options = &self.setup.options;
        options.top != Top::Base
            // Only blocks count their instructions.
            && !self.setup.is_counting()
            && self.installed.footprint < CODE_MEMORY
            && self.jobs < options.tuning.compilations
    }

    /// The optimiser, if it is idle and may be given a job.
    fn take_compiler(&mut self, vm: &Vm) -> Option<Box<Compiler>> {
        let (true, Whereabouts::Home(compiler)) = (self.may_compile(), &mut self.compiler) else {
            return None;
        };
        let mut compiler = compiler.take().unwrap_or_else(|| Compiler::new(self.setup.clone(), vm).into());
        self.stale.drain(..).for_each(|region| compiler.atlas.remove(region));
        Some(compiler)
    }

    fn job(&mut self, task: Task, compiler: &mut Compiler, program: &dyn Tierable, vm: &Vm) -> Job {
        self.jobs += 1;
        let region = RegionId(self.jobs as u32);
        self.base.report(&mut compiler.profile);
        self.planner.note_job(region, compiler.profile.lessons);
        let heap_length = vm.memory.heap.bytes().len() as i64;
        Job { task, region, program: program.share(), code: vm.memory.copy_code(), heap_length }
    }

    fn accept(&mut self, mut compiler: Box<Compiler>, outcome: Outcome, vm: &mut Vm) {
        self.stats.compile_time += outcome.time;
        self.write_log(&outcome);
        match outcome.result {
            Ok(compiled) => self.install(&mut compiler, &outcome.job, compiled, vm),
            Err(Abandoned::Cancelled) => {}
            Err(Abandoned::TooHard) if outcome.was_hurried => {}
            Err(why) => {
                self.planner.give_up(&outcome.job.task);
                if let Abandoned::Failed(reason) = why {
                    self.stats.failure = Some(reason);
                }
            }
        }
        self.compiler = Whereabouts::Home(Some(compiler));
    }

    fn install(&mut self, compiler: &mut Compiler, job: &Job, compiled: Compiled, vm: &mut Vm) {
        let (Compiled { code, operations, margins, findings, listing }, atlas) =
            (compiled, &mut compiler.atlas);
        self.stats.regions += 1;
        self.stats.code_size += code.size;
        self.stats.recovered.add(&findings.recovered);
        match listing {
            Some(Listed::Text(text)) => {
                let start = place(&*job.program, findings.claim.entries[0]);
                self.stats.listings.push(format!("; region {}, from {start}\n{text}", job.region.0));
            }
            #[cfg(any(test, feature = "web-engine"))]
            Some(Listed::Exhibit(exhibit)) => self.exhibits.push(exhibit),
            None => {}
        }
        if findings
            .assumed
            .iter()
            .any(|&(position, opcode)| vm.memory.trust(position) != Some(Trust::Stable(opcode)))
        {
            self.stats.invalidated += 1;
            return;
        }
        self.base.add_entries(&code.entries);
        findings.expected.into_iter().for_each(|(pc, expected)| self.base.reinstate(pc, expected));
        findings.passed.into_iter().for_each(|pc| self.base.forgive(pc));
        let assumed = findings.assumed.iter().map(|&(position, _)| position).collect();
        self.installed.insert(job.region, code, margins, assumed, &*job.program, vm);
        for region in findings.replaced {
            self.stats.replaced += usize::from(self.remove(region));
            atlas.remove(region);
        }
        atlas.shrinkage = findings.claim.size / operations.max(1);
        atlas.insert(job.region, findings.claim);
        atlas.outlined.extend(findings.outlined);
        findings.wanted.into_iter().for_each(|(pc, forecast)| atlas.want(pc, Some(job.region), forecast));
    }

    /// Says whether the region was there.
    fn remove(&mut self, region: RegionId) -> bool {
        let lost = self.installed.remove(region);
        #[cfg(any(test, feature = "web-engine"))]
        self.exhibits.retain(|exhibit| exhibit.region != region);
        lost.iter().flatten().for_each(|&pc| self.base.remove_entry(pc));
        lost.is_some()
    }

    /// Throws away the code that has built in an opcode which has changed since.
    #[cold]
    pub(super) fn invalidate(&mut self, vm: &mut Vm) {
        let positions = vm.memory.take_broken_assumptions();
        self.base.invalidate(&positions);
        if matches!(self.next, Next::Resume(_)) {
            self.displace();
        }
        for region in self.installed.assuming(&positions) {
            self.stats.invalidated += usize::from(self.remove(region));
            self.stale.push(region);
        }
    }
}
