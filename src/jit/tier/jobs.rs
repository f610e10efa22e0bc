//! Sets the compiler its jobs, and installs what comes of them.

use super::compiler::{Compiler, Job, Outcome, Tierable, place};
use super::installed::Premises;
use super::planner::Situation;
use super::worker::Worker;
use super::{Tier, Whereabouts};
use crate::jit::atlas::RegionId;
use crate::jit::backend::Return;
use crate::jit::explore::{Abandoned, Findings, Task};
use crate::jit::limits::effort;
use crate::jit::limits::tier::{CODE_MEMORY, EAGER_EFFORT};
use crate::jit::log::Note;
use crate::jit::options::Pass;
use crate::jit::pipeline::Compiled;
use crate::machine::Pc;
use esojit_runtime::Vm;
use esojit_runtime::memory::code::Trust;
use std::collections::BTreeSet;

impl Tier {
    /// Looks after the compiler, once a tick.
    pub(super) fn tick(&mut self, program: &dyn Tierable, vm: &mut Vm) {
        if let Whereabouts::Home(compiler) = &mut self.compiler {
            self.stale.drain(..).for_each(|region| compiler.atlas.remove(region));
            let Some(finding) = self.sampler.poll(!compiler.atlas.frontier.is_empty()) else { return };
            compiler.profile.make_room();
            let rebuild_price = self.setup.options.tuning.rebuild_price;
            let task = self.planner.plan(
                &finding,
                Situation { atlas: &mut compiler.atlas, table: &self.installed.table, rebuild_price },
            );
            let Some(job) = task.and_then(|task| self.job(task, program, vm)) else {
                return self.sampler.back_off();
            };
            if let Some(compiler) = self.compiler.take() {
                self.compiler = Whereabouts::Away(self.worker.submit(compiler, job, vm));
            }
        }
        if let Whereabouts::Away(ticket) = &mut self.compiler
            && let Some((mut compiler, outcome)) = self.worker.collect(ticket, vm)
        {
            self.accept(&mut compiler, outcome, vm);
            self.compiler = Whereabouts::Home(compiler);
            self.sampler.start_over();
            self.planner.forgive();
        }
    }

    /// Compiles from a landing before going on, unless some region has it or that has been tried.
    pub(super) fn compile_eagerly(&mut self, program: &dyn Tierable, vm: &mut Vm, pc: Pc) {
        let Whereabouts::Home(compiler) = &mut self.compiler else { return };
        self.stale.drain(..).for_each(|region| compiler.atlas.remove(region));
        if !self.planner.is_free(pc, &compiler.atlas) || !self.tried.insert(pc) {
            return;
        }
        let task = Task { seeds: vec![pc], is_eager: true, ..Task::default() };
        if let Some(job) = self.job(task, program, vm)
            && let Some(mut compiler) = self.compiler.take()
        {
            let outcome = Worker::work_now(&mut compiler, job, vm);
            self.eager_effort += outcome
                .result
                .as_ref()
                .map_or(effort::MOST, |compiled| compiled.findings.effort + effort::PER_REGION);
            self.accept(&mut compiler, outcome, vm);
            self.compiler = Whereabouts::Home(compiler);
        }
    }

    pub(super) fn is_eager(&self) -> bool {
        self.setup.is_eager && self.eager_effort < EAGER_EFFORT && self.may_compile()
    }

    pub(super) fn may_compile(&self) -> bool {
        self.installed.footprint < CODE_MEMORY && self.jobs < self.setup.options.tuning.compilations
    }

    fn job(&mut self, task: Task, program: &dyn Tierable, vm: &Vm) -> Option<Job> {
        self.may_compile().then(|| {
            self.jobs += 1;
            Job {
                task,
                region: RegionId(self.jobs as u32),
                program: program.share(),
                code: vm.memory.copy_code(),
            }
        })
    }

    fn accept(&mut self, compiler: &mut Compiler, outcome: Outcome, vm: &mut Vm) {
        self.stats.compile_time += outcome.time;
        self.write_log(&outcome);
        let Outcome { job, result, was_hurried, .. } = outcome;
        match result {
            Ok(compiled) => self.install(compiler, &job, compiled, vm),
            Err(Abandoned::Cancelled) => {}
            Err(Abandoned::TooHard) if was_hurried => {}
            Err(why) => {
                job.task.seeds.first().into_iter().for_each(|&seed| self.planner.give_up(seed));
                job.task.replaces.into_iter().for_each(|region| compiler.atlas.age(region));
                if let Abandoned::Failed(reason) = why {
                    self.stats.failure = Some(reason);
                }
            }
        }
    }

    fn install(&mut self, compiler: &mut Compiler, job: &Job, compiled: Compiled, vm: &mut Vm) {
        let Compiled { code, operations, margins, findings, listing } = compiled;
        self.stats.regions += 1;
        self.stats.code_size += code.size;
        self.stats.recovered.add(&findings.recovered);
        let start = place(&*job.program, findings.claim.entries[0]);
        self.stats
            .listings
            .extend(listing.map(|text| format!("; region {}, from {start}\n{text}", job.region.0)));
        if findings
            .assumed
            .iter()
            .any(|&(position, opcode)| vm.memory.trust(position) != Some(Trust::Stable(opcode)))
        {
            self.stats.invalidated += 1;
            return;
        }
        let assumed = findings.assumed.iter().map(|&(position, _)| position).collect();
        self.installed.insert(job.region, code, Premises { margins, assumed }, &*job.program, vm);
        let atlas = &mut compiler.atlas;
        for region in findings.replaced {
            self.stats.replaced += usize::from(self.installed.remove(region));
            atlas.remove(region);
        }
        atlas.shrinkage = findings.claim.size / operations.max(1);
        atlas.insert(job.region, findings.claim);
        atlas.outlined.extend(findings.outlined);
        let mut links: Vec<Pc> = findings.wanted.iter().map(|&(pc, _)| pc).collect();
        findings.wanted.into_iter().for_each(|(pc, forecast)| atlas.want(pc, Some(job.region), forecast));
        links.sort_unstable_by_key(|&pc| std::cmp::Reverse(pc));
        links.dedup();
        atlas.frontier.extend(links);
    }

    pub(super) fn log_return(&mut self, program: &dyn Tierable, Return { reason, region }: Return, pc: Pc) {
        if self.logged.insert((region, pc)) {
            let source = region.map_or("native code".to_owned(), |region| format!("region {}", region.0));
            self.stats.log.push(format!("return from {source} at {}: {}", place(program, pc), reason.name()));
        }
    }

    fn write_log(&mut self, Outcome { job, result, log, .. }: &Outcome) {
        if !self.setup.options.logs {
            return;
        }
        let place = |pc| place(&*job.program, pc);
        let subject = match (job.task.replaces, job.task.seeds.first()) {
            (Some(region), _) => format!("in place of region {}", region.0),
            (None, seed) => format!("from {}", seed.copied().map_or_else(String::new, place)),
        };
        self.stats.log.push(format!("region {}, {subject}", job.region.0));
        for Note { pass, pc, text } in &log.notes {
            self.stats.log.push(format!("  {}: {}: {text}", place(*pc), pass.map_or("region", Pass::name)));
        }
        self.stats.log.push(match result {
            Ok(Compiled { findings: Findings { claim, wanted, effort, .. }, .. }) => {
                let links = wanted.iter().map(|&(pc, _)| pc).filter(|pc| !claim.entries.contains(pc));
                let [entries, links] = [claim.entries.iter().copied().collect(), links.collect()]
                    .map(|all: BTreeSet<Pc>| all.into_iter().map(place).collect::<Vec<_>>().join(", "));
                format!("  done: size {}, effort {effort}, entries [{entries}], links [{links}]", claim.size)
            }
            Err(Abandoned::Cancelled) => "  given up: the run is over".to_owned(),
            Err(Abandoned::TooHard) => "  given up: it takes too much work".to_owned(),
            Err(Abandoned::Failed(reason)) => format!("  given up: {reason}"),
        });
    }
}
