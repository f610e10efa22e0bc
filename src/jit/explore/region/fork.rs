//! Decisions that are left to run time: a guard where the outcome is all but certain, else a branch.

use super::Explorer;
use crate::jit::explore::machine::Mode;
use crate::jit::explore::machine::Question;
use crate::jit::explore::state::draft::Ending;
use crate::jit::explore::state::path::Path;
use crate::jit::expr::Value;
use crate::jit::ir::Tree;
use crate::jit::ir::{BlockId, Reason, Terminator};
use crate::jit::limits::guess::MOST_OUTCOMES;
use crate::jit::options::Pass;
use crate::jit::profile::Decision;
use crate::lang::Join;
use crate::machine::{Op, Site};
use esojit_runtime::memory::Width;

/// What became of a path at a decision.
pub enum Onward {
    /// Both outcomes were compiled, and the path is where they meet again.
    Merged,
    /// The path is to run the same step again, with the outcome known.
    Guarded,
    /// The path has ended, and any branches are paths of their own.
    Split,
}

/// What to compile of a decision.
#[derive(Default)]
pub struct Plan {
    /// In order. For a test, 0 is no and 1 is yes.
    outcomes: Vec<i64>,
    /// The outcome that it has always had, if that is convincing.
    pub usual: Option<i64>,
    /// How a plain test has gone.
    answers: Option<Decision>,
    /// Whether other targets go through the table of entries, and not to the interpreter.
    dispatches: bool,
}

impl Explorer<'_> {
    pub fn fork(&mut self, path: &mut Path, question: Question, site: Site) -> Onward {
        let plan = match question {
            Question::Target(value) => self.plan_jump(value, site),
            _ => self.plan(question, site),
        };
        let is_a_loop = path.block == Tree::ROOT
            && self.evident_join(self.tracer.draft.tree.pc) == Some(Join::LoopTest)
            && self.tracer.frames(&path.state).is_empty();
        if !is_a_loop && let Some(merged) = self.merge_outcomes(path, question, &plan) {
            *path = merged;
            return Onward::Merged;
        }
        match (question, plan.outcomes.as_slice()) {
            (Question::Target(target), []) if plan.dispatches => self.dispatch(path.clone(), target),
            (_, []) => self.end(path.clone(), Ending::Exit(Reason::Miss)),
            (_, &[only]) if !plan.dispatches => {
                self.log.note(Pass::Guess, site.pc, "only one outcome is compiled");
                self.territory.has_omitted |= matches!(question, Question::Test(..));
                let condition = self.tracer.condition(path, question, only);
                self.guard(path, condition);
                self.tracer.settle(path, question, only);
                return Onward::Guarded;
            }
            _ => self.split(path, question, &plan),
        }
        Onward::Split
    }

    fn has_bits(&self) -> bool {
        self.request.specs[0].width == Width::Bit
    }

    fn split(&mut self, path: &mut Path, question: Question, plan: &Plan) {
        let branch = |explorer: &mut Self| {
            explorer.tracer.handle(path);
            Path {
                block: explorer.tracer.draft.tree.add(),
                checkpoint: None,
                splits: path.splits.saturating_add(1),
                branch: Some((explorer.place(&path.state), path.state.steps)),
                ..path.clone()
            }
        };
        let mut branches: Vec<Path> = plan.outcomes.iter().map(|_| branch(self)).collect();
        let rest = plan.dispatches.then(|| branch(self));
        for (branch, &outcome) in branches.iter_mut().zip(&plan.outcomes) {
            self.tracer.settle(branch, question, outcome);
            self.tracer.draft.tree[branch.block].is_pinned = matches!(question, Question::Holds(..));
            self.tracer.draft.tree[branch.block].is_cold = plan.usual.is_some_and(|usual| usual != outcome)
                || plan.answers.as_ref().is_some_and(|seen| seen.is_rare(outcome));
            self.tracer.draft.tree[branch.block].is_common =
                plan.answers.as_ref().is_some_and(|seen| seen.is_common(outcome));
        }
        self.tracer.draft.tree[path.block].terminator = match question {
            Question::Choice(value) | Question::Target(value) => {
                let default = rest.as_ref().map_or_else(|| self.fresh_exit(path), |rest| rest.block);
                self.tracer.draft.tree[default].is_cold = true;
                rest.into_iter().for_each(|rest| self.dispatch(rest, value));
                // What one target needs of a lane says nothing of another.
                branches
                    .iter_mut()
                    .flat_map(|branch| &mut branch.state.lanes)
                    .for_each(|window| window.credit = window.credit.filter(|_| !plan.dispatches));
                let cases =
                    plan.outcomes.iter().copied().zip(branches.iter().map(|branch| branch.block)).collect();
                Terminator::Switch { value, cases, default }
            }
            _ => Terminator::Branch {
                condition: self.tracer.condition(path, question, 1),
                then: branches[1].block,
                otherwise: branches[0].block,
            },
        };
        self.close(path);
        if matches!(question, Question::Test(..)) {
            self.meet_at_once(&branches);
        }
        self.paths.extend(branches);
    }

    /// A test that jumps either way, as a bracket does, is met again at both places. Headers there
    /// spare exploring each arm once just to find that out. Bits have the most to gain by it.
    fn meet_at_once(&mut self, branches: &[Path]) {
        if !self.has_bits() || branches.iter().any(|branch| self.tracer.draft.tree[branch.block].is_cold) {
            return;
        }
        let mut landing = |branch: &Path| {
            let mut ahead = branch.clone();
            self.trials()
                .step(&mut ahead, Mode::Tentative)
                .ok()
                .map(|_| ahead.state.pc)
                .filter(|&pc| self.joins.labels.contains(pc))
        };
        let landings: Option<Vec<_>> = branches.iter().map(&mut landing).collect();
        self.joins.meetings.extend(landings.into_iter().flatten());
    }

    /// Ends a path with a jump through the table of entries.
    fn dispatch(&mut self, mut path: Path, target: Value) {
        let ending = self
            .trials()
            .step(&mut path, Mode::Dispatching)
            .map_or(Ending::Exit(Reason::Interpret), |_| Ending::Dispatch(target));
        self.end(path, ending);
    }

    /// The outcomes to compile: those seen and, unless the profile is convincing, those possible.
    pub fn plan(&self, question: Question, site: Site) -> Plan {
        let (mut seen, count) = self
            .request
            .profile
            .decision(site)
            .map_or((Vec::new(), 0), |seen| (seen.outcomes.to_vec(), seen.count));
        let is_convincing = count >= self.territory.convincing(self.request);
        let (mut usual, mut answers) = (None, None);
        match question {
            Question::Choice(value) | Question::Target(value) => {
                let facts = self.tracer.graph.facts(value);
                seen.retain(|&outcome| {
                    outcome as u64 & facts.zeros == 0 && !outcome as u64 & facts.ones == 0
                });
                if let Some(derivation) = self.tracer.graph.derive(value) {
                    seen.retain(|&outcome| derivation.results().any(|possible| possible == outcome));
                    // A third possibility is mostly an accident of the arithmetic, and leads to nonsense.
                    let is_complete = seen.len() > 1 || is_convincing && self.territory.may_omit_arms();
                    seen.extend(derivation.results().filter(|_| !is_complete));
                }
                seen.sort_unstable();
                seen.dedup();
            }
            Question::Test(_, numbers) => {
                let convincing = self.territory.convincing(self.request);
                usual = self.request.profile.decision(site).and_then(|seen| seen.usual(numbers, convincing));
                answers = self.request.profile.decision(site).filter(|_| numbers == [0, 1]).cloned();
                seen = usual.filter(|_| self.territory.may_omit_arms()).map_or(vec![0, 1], |only| vec![only]);
            }
            // Steps that share a position may share an ordinal between different decisions.
            Question::Surprise(_) | Question::Holds(..) => seen.retain(|outcome| matches!(outcome, 0 | 1)),
        }
        Plan { outcomes: seen, usual, answers, dispatches: false }
    }

    fn plan_jump(&mut self, target: Value, site: Site) -> Plan {
        let (program, mut plan) = (self.request.program, self.plan(Question::Target(target), site));
        if self.tracer.graph.derive(target).is_some() {
            return plan;
        }
        let is_known = |&outcome: &i64| {
            let back = program.destination(outcome);
            self.routines.is_open(back) && !program.follows_a_call(back)
        };
        // Only a call shows a return line in the heap for what it is. The jump's other targets are then the like.
        let returns_by_the_heap = plan.outcomes.iter().any(is_known);
        let is_return_point =
            |&outcome: &i64| returns_by_the_heap || program.follows_a_call(program.destination(outcome));
        let is_return = self.request.hints.call_stack.is_some() && plan.outcomes.iter().all(is_return_point);
        // A return to a call that this region does not make is another region's business.
        let before = plan.outcomes.len();
        plan.outcomes.retain(|outcome| {
            !is_return_point(outcome) || self.routines.is_open(program.destination(*outcome))
        });
        if is_return || plan.outcomes.len() < before {
            let routine = self.calls.routine_around(site.pc);
            plan.outcomes.extend(
                self.routines
                    .open_calls(routine)
                    .iter()
                    .filter_map(|&back| Some(i64::from(program.target_of(back)?))),
            );
            plan.outcomes.sort_unstable();
            plan.outcomes.dedup();
            self.routines.note_return(self.current, routine);
            plan.dispatches = true;
        } else {
            plan.dispatches = before == 0 || !self.territory.may_omit_arms();
        }
        if plan.outcomes.len() >= MOST_OUTCOMES {
            (plan.outcomes, plan.dispatches) = (Vec::new(), true);
        }
        // Other regions are likely to jump there too, and an entry now spares compiling this one again.
        if plan.dispatches && self.territory.is_large {
            self.routines
                .dispatched
                .extend(plan.outcomes.iter().map(|&outcome| program.destination(outcome)));
        }
        plan
    }

    fn merge_outcomes(&mut self, path: &mut Path, question: Question, plan: &Plan) -> Option<Path> {
        let pair = match (question, plan.outcomes.as_slice()) {
            (Question::Test(..), _) => [1, 0],
            (Question::Choice(_) | Question::Target(_), &[first, second]) if !plan.dispatches => {
                [first, second]
            }
            _ => return None,
        };
        let merged = self.trials().merge(path, question, pair, plan.usual.is_none())?;
        if matches!(question, Question::Test(..)) {
            return Some(merged);
        }
        let [first, second] = pair.map(|outcome| self.tracer.condition(path, question, outcome));
        let either = self.tracer.graph.apply(Op::Or, first, second);
        self.guard(path, either);
        Some(merged)
    }

    /// An exit at this very step. A loop mostly ends here, and so needs none of its older values.
    fn fresh_exit(&mut self, path: &mut Path) -> BlockId {
        let mut checkpoint = None;
        let exit = self.tracer.writer(path).miss(&mut checkpoint);
        path.checkpoint = checkpoint;
        exit
    }

    fn guard(&mut self, path: &mut Path, condition: Value) {
        if path.state.verdict(&mut self.tracer.graph, condition) != Some(true) {
            let exit = self.fresh_exit(path);
            self.tracer.writer(path).guard(condition, exit);
        }
        // What comes next may need more cells only because the guess has held.
        path.state.lanes.iter_mut().for_each(|window| window.length_guard = None);
    }
}
