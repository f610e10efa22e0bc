//! Writes jobs and returns to the log of `--log-passes`.

use super::Tier;
use super::compiler::{Outcome, Tierable, place};
use crate::jit::backend::Return;
use crate::jit::explore::{Abandoned, Findings};
use crate::jit::log::Note;
use crate::jit::options::Pass;
use crate::jit::pipeline::Compiled;
use crate::machine::Pc;
use std::collections::BTreeSet;

impl Tier {
    pub(super) fn log_return(&mut self, program: &dyn Tierable, Return { reason, pc, region, .. }: Return) {
        if self.logged.insert((region, pc)) {
            let source = region.map_or("optimised code".to_owned(), |region| format!("region {}", region.0));
            self.stats.log.push(format!("return from {source} at {}: {}", place(program, pc), reason.name()));
        }
    }

    pub(super) fn write_log(&mut self, Outcome { job, result, log, .. }: &Outcome) {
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
