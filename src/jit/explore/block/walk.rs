//! Follows the paths of a block, and decides where each ends.

use super::{Arm, Course, Outline, Round, Sequel, Standing, Way};
use crate::jit::explore::machine::{Mode, Obstacle, Question, Tracer};
use crate::jit::explore::state::draft::{Ending, Leaf};
use crate::jit::explore::state::path::Path;
use crate::jit::expr::HeaderId;
use crate::jit::ir::{Reason, Terminator};
use crate::jit::limits::base::{LOOKAHEAD, MOST_ARMS, MOST_NODES, MOST_STEPS};
use crate::machine::{Flow, Site};

/// How far a path may go.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Reach {
    ToADecision,
    ToALanding,
    OneStep,
}

struct Lead {
    path: Path,
    arm: Option<usize>,
    reach: Reach,
    /// Whether it is an arm that has yet to take a step.
    is_new: bool,
}

pub(super) struct Walk<'w, 'a> {
    tracer: &'w mut Tracer<'a>,
    outline: &'w Outline<'a>,
    /// If the block is a loop: where the ways back to its start arrive. All others are then plain links.
    header: Option<HeaderId>,
    leads: Vec<Lead>,
    course: Course,
    /// The size of the graph at which the block is full.
    most_nodes: usize,
}

impl<'w, 'a> Walk<'w, 'a> {
    pub fn run(
        tracer: &'w mut Tracer<'a>,
        outline: &'w Outline<'a>,
        path: Path,
        header: Option<HeaderId>,
    ) -> Course {
        let reach = if outline.is_landing { Reach::ToADecision } else { Reach::ToALanding };
        let (leads, most_nodes) =
            (vec![Lead { path, arm: None, reach, is_new: false }], tracer.graph.len() + MOST_NODES);
        let mut walk = Self { tracer, outline, header, leads, course: Course::default(), most_nodes };
        while let Some(lead) = walk.leads.pop() {
            walk.follow(lead);
        }
        walk.course
    }

    fn follow(&mut self, mut lead: Lead) {
        let mut has_landed = false;
        loop {
            let flow = match self.tracer.step(&mut lead.path, Mode::Firm) {
                Ok(flow) => flow,
                Err(Obstacle::Fork(question, site)) => match self.answer(&lead.path, question, site) {
                    Some(outcome) => {
                        self.tracer.settle(&mut lead.path, question, outcome);
                        continue;
                    }
                    None => return self.decide(lead, question, site),
                },
                Err(_) => return self.close(lead.path, Ending::Exit(Reason::Interpret)),
            };
            self.tracer.trim(&mut lead.path);
            has_landed |= matches!(flow, Flow::Jump(_) | Flow::PassJump(_));
            if self.is_under_way(&lead.path, flow) {
                self.course.passed.extend(has_landed.then_some(lead.path.state.pc));
                continue;
            }
            if let Some(sequel) = self.sequel(&lead, std::mem::take(&mut has_landed)) {
                return self.leave(lead, sequel, Ending::Link);
            }
            // Both arms take a step before either goes on, so that one which skips ahead marks where they meet.
            if let Some(other) = self.leads.last_mut().filter(|other| lead.is_new && other.is_new) {
                std::mem::swap(other, &mut lead);
                other.is_new = false;
            } else {
                lead.is_new = false;
            }
        }
    }

    /// Whether a path is in the middle of a jump, whose target it may know and another block would not.
    fn is_under_way(&self, Path { state, .. }: &Path, flow: Flow) -> bool {
        let program = self.outline.surroundings.program;
        let is_bare = program.is_bare_jump(state.pc)
            && program.register_on_landing(state.pc).is_none()
            && (self.outline.standing)(state.pc) != Standing::Entry;
        (is_bare || matches!(flow, Flow::Through(_)))
            && self.tracer.draft.steps < 2 * MOST_STEPS
            && !state.has_risen()
    }

    /// The answers that hold for a path's next step.
    fn answers(&self, path: &Path) -> &'w [(u32, i64)] {
        let start = self.outline.start;
        if path.state.steps == 0 && path.state.pc == start.pc { &start.answers } else { &[] }
    }

    fn answer(&self, path: &Path, question: Question, site: Site) -> Option<i64> {
        let given = self.answers(path).iter().find(|&&(ordinal, _)| ordinal == site.ordinal);
        given.filter(|_| matches!(question, Question::Choice(_))).map(|&(_, outcome)| outcome)
    }

    /// What comes next, if a path ends after the step that it has just taken.
    fn sequel(&mut self, Lead { path, reach, .. }: &Lead, has_landed: bool) -> Option<Sequel> {
        let (pc, steps) = (path.state.pc, self.tracer.draft.steps);
        let is_due = *reach != Reach::ToADecision || steps > LOOKAHEAD;
        let ends_here = match (self.outline.standing)(pc) {
            Standing::Entry => true,
            Standing::Block if is_due => true,
            _ if self
                .course
                .ways
                .iter()
                .any(|way| matches!(way.sequel, Sequel::Landing(own) if own == pc)) =>
            {
                true
            }
            _ => has_landed && (is_due || pc == self.outline.start.pc || self.course.passed.contains(&pc)),
        };
        let is_full = steps >= MOST_STEPS
            || self.course.arms.len() >= MOST_ARMS
            || self.tracer.graph.len() >= self.most_nodes;
        let must_end = is_full || *reach == Reach::OneStep || path.state.has_risen();
        if ends_here || must_end {
            return Some(if ends_here || has_landed { Sequel::Landing(pc) } else { Sequel::Rest(pc) });
        }
        self.course.passed.extend(has_landed.then_some(pc));
        None
    }

    fn decide(&mut self, mut lead: Lead, question: Question, site: Site) {
        match question {
            Question::Choice(_) | Question::Target(_) if self.header.is_some() => {
                self.leave(lead, Sequel::Rest(site.pc), Ending::Link)
            }
            Question::Choice(value) => {
                let sequel = Sequel::Choice(site, self.answers(&lead.path).into());
                self.leave(lead, sequel, Ending::Dispatch(value))
            }
            Question::Target(target) => match self.tracer.step(&mut lead.path, Mode::Dispatching) {
                Ok(_) => self.leave(lead, Sequel::Target(site), Ending::Dispatch(target)),
                Err(_) => self.close(lead.path, Ending::Exit(Reason::Interpret)),
            },
            Question::Test(_, numbers) => self.split(lead, question, site, numbers, Reach::ToALanding),
            // Both arms of these go on to the same code, and only the usual one takes a copy of it.
            Question::Surprise(_) | Question::Holds(..) => {
                self.split(lead, question, site, [0, 1], Reach::OneStep)
            }
        }
    }

    fn split(&mut self, lead: Lead, question: Question, site: Site, numbers: [i64; 2], reach_if_not: Reach) {
        let condition = self.tracer.condition(&lead.path, question, 1);
        let [otherwise, then] = [(0, reach_if_not), (1, Reach::ToALanding)].map(|(answer, reach)| {
            let mut path =
                Path { block: self.tracer.draft.tree.add(), checkpoint: None, ..lead.path.clone() };
            self.tracer.settle(&mut path, question, answer);
            self.tracer.draft.tree[path.block].is_pinned = matches!(question, Question::Holds(..));
            self.course.arms.push(Arm { parent: lead.arm, site, outcome: numbers[answer as usize] });
            let (arm, reach) = (Some(self.course.arms.len() - 1), reach.max(lead.reach));
            self.leads.push_mut(Lead { path, arm, reach, is_new: true }).path.block
        });
        self.tracer.draft.tree[lead.path.block].terminator =
            Terminator::Branch { condition, then, otherwise };
    }

    fn leave(&mut self, Lead { path, arm, .. }: Lead, sequel: Sequel, ending: Ending) {
        let state = &path.state;
        let is_level = state.lanes.iter().all(|window| window.ends.iter().all(|end| end.growth == 0));
        let is_a_round = matches!(sequel, Sequel::Landing(pc) if pc == self.outline.start.pc)
            && is_level
            && state.epoch.count == 0;
        let needed = |lane: usize| state.lanes.get(lane).map_or(0, |window| window.proven);
        let round = is_a_round.then(|| Round { lengths: std::array::from_fn(needed), steps: state.steps });
        if is_a_round {
            self.course.round_trail = self.tracer.last_footprint(&path);
        }
        self.course.ways.push(Way { end: path.block, arm, steps: state.steps, sequel, round });
        self.close(path, self.header.filter(|_| is_a_round).map_or(ending, Ending::Arrive));
    }

    fn close(&mut self, Path { block, state, .. }: Path, ending: Ending) {
        let draft = &mut self.tracer.draft;
        draft.demands.steps = draft.demands.steps.max(state.steps);
        draft.leaves.push(Leaf { block, ending, state });
    }
}
