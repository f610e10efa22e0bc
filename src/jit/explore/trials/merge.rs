//! Turns short conditionals into selects.
//!
//! Both arms of a decision are tried out side by side. If they meet again with no effect on the
//! way, and the work that they add is small, their states are blended cell by cell.

use super::{Stride, Trials};
use crate::jit::explore::machine::Mode;
use crate::jit::explore::machine::{Obstacle, Question};
use crate::jit::explore::state::State;
use crate::jit::explore::state::path::{Key, Path};
use crate::jit::expr::Value;
use crate::jit::limits::merge::{
    ARM_STEPS, DEEPEST_NESTING, MOST_REMEMBERED, STRAY_MERGES, WORTH_A_BRANCH, WORTH_A_GUARD,
};
use crate::jit::log::{Attempt, Why, ensure};
use crate::jit::options::Pass;
use crate::machine::Pc;
use esojit_runtime::memory::LANES;
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Default)]
pub struct Merges {
    /// The decisions at which merging has failed.
    failed: FxHashSet<Key>,
    /// The decisions whose arms are being tried out, outermost first.
    pub under_way: Vec<Pc>,
    /// The test of the loop over bits whose later rounds are being merged, and when that has to end.
    pub bit_loop: Option<(Pc, u64)>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Spot {
    At(Key),
    /// On the way to an unknown target, as from either of a routine's two returns.
    Jumping(Value),
}

/// Arms meet where the spot and the lanes' lengths agree.
type Meeting = (Spot, [[i64; 2]; LANES]);

/// A path that is being tried out.
pub struct Arm {
    pub path: Path,
    pub obstacle: Option<Obstacle>,
    passed: FxHashMap<Meeting, State>,
    steps: u64,
    /// The fewest return addresses that it has had.
    fewest_frames: usize,
    stray_merges: u32,
    has_passed_a_header: bool,
}

impl Arm {
    pub fn new(path: Path) -> Self {
        Self {
            path,
            obstacle: None,
            passed: FxHashMap::default(),
            steps: 0,
            fewest_frames: usize::MAX,
            stray_merges: 0,
            has_passed_a_header: false,
        }
    }
}

impl Trials<'_, '_> {
    /// Merges the two `outcomes` of a question, or finds that it is better left a branch.
    pub fn merge(
        &mut self,
        path: &Path,
        question: Question,
        outcomes: [i64; 2],
        goes_both_ways: bool,
    ) -> Option<Path> {
        let key = self.tracer.context(&path.state, &self.tracer.frames(&path.state));
        let is_excluded =
            self.record.merges.failed.contains(&key) || self.record.merges.under_way.contains(&key.pc);
        if is_excluded
            || self.record.merges.under_way.len() == DEEPEST_NESTING
            || !self.request.passes.has(Pass::Merge)
        {
            return None;
        }
        self.record.merges.under_way.push(key.pc);
        let allowance = if goes_both_ways { WORTH_A_BRANCH } else { WORTH_A_GUARD };
        let attempt = self.attempt(path, |trials| trials.try_arms(path, question, outcomes, allowance));
        self.record.merges.under_way.pop();
        let Some((merged, cost)) = self.log.verdict(Pass::Merge, key.pc, "the arms are selects", attempt)
        else {
            self.record.merges.failed.insert(key);
            return None;
        };
        self.tracer.draft.size += cost;
        Some(merged)
    }

    /// Gives the merged path, and the operations that merging has added.
    pub(super) fn try_arms(
        &mut self,
        fork: &Path,
        question: Question,
        outcomes: [i64; 2],
        mut allowance: usize,
    ) -> Attempt<(Path, usize)> {
        let mut arms = outcomes.map(|outcome| {
            let mut arm = fork.clone();
            self.tracer.handle(fork);
            arm.state.lanes.iter_mut().for_each(|lane| lane.touched = i64::MAX);
            self.tracer.settle(&mut arm, question, outcome);
            Arm::new(arm)
        });
        let (deadline, frames) = (self.tracer.meter.steps + ARM_STEPS, self.tracer.frames(&fork.state).len());
        // The arm that might be a carry loop going round again.
        let mut looping = self
            .carry_outcome(question)
            .and_then(|again| outcomes.iter().position(|&outcome| outcome == again));
        while self.tracer.meter.steps < deadline {
            let free =
                (0..2).filter(|&side| arms[side].obstacle.is_none()).min_by_key(|&side| arms[side].steps);
            let has_come_round = |&side: &usize| arms[side].path.state.pc == fork.state.pc;
            let side = match (free, (0..2).find(has_come_round)) {
                (Some(side), _) => self.advance(&mut arms[side]).map(|()| side)?,
                (None, Some(side)) => {
                    let attempt = looping
                        .take()
                        .filter(|&own| own == side)
                        .map(|_| self.skip_carry_loop(fork, &arms[side], question, outcomes[side]));
                    let done = "the loop is an addition";
                    let last_round = attempt
                        .and_then(|attempt| self.log.verdict(Pass::CarryLoops, fork.state.pc, done, attempt));
                    let last_round = last_round.or_else(|| self.finish_bit_loop(question, &arms[side]));
                    arms[side] = Arm::new(last_round.ok_or(Why("an arm is a loop"))?);
                    allowance = WORTH_A_BRANCH;
                    continue;
                }
                (None, None) => self.unblock_one(&mut arms, frames)?,
            };
            let arm = &mut arms[side];
            let (meeting, frames_now) = self.meeting(arm);
            arm.fewest_frames = arm.fewest_frames.min(frames_now);
            // Arms that met beyond a header would fold an outer loop into an inner one.
            let is_beyond_a_header = arm.has_passed_a_header;
            arm.has_passed_a_header |=
                matches!(meeting.0, Spot::At(key) if self.outlook.headers.contains_key(&key));
            if arm.has_passed_a_header && looping != Some(side) {
                arm.obstacle = Some(Obstacle::Unsupported);
            }
            if is_beyond_a_header || arm.path.state.pc == fork.state.pc {
                continue;
            }
            // The scratch values of a loop's rounds differ, and are mostly overwritten before long.
            let meets_late = self.record.merges.bit_loop.is_some_and(|(test, _)| test == fork.state.pc);
            if arm.obstacle.is_some() || arm.passed.len() < MOST_REMEMBERED && !meets_late {
                self.tracer.handle(&arm.path);
                arm.passed.entry(meeting).or_insert_with(|| arm.path.state.clone());
            }
            if let Some(other) = arms[1 - side].passed.remove(&meeting) {
                let mut ends = [arms[side].path.clone(), Path { state: other, ..fork.clone() }];
                ends.rotate_left(side);
                let condition = self.tracer.condition(fork, question, outcomes[0]);
                return self.blend(fork, condition, ends, allowance);
            }
        }
        Err(Why("the arms are too long"))
    }

    /// Where an arm is, and how many return addresses it has.
    fn meeting(&self, arm: &Arm) -> (Meeting, usize) {
        let state = &arm.path.state;
        let frames = self.tracer.frames(state);
        let key = self.tracer.context(state, &frames);
        let spot = match arm.obstacle {
            Some(Obstacle::Fork(Question::Target(target), _))
                if self.request.program.is_bare_jump(state.pc) =>
            {
                Spot::Jumping(target)
            }
            _ => Spot::At(key),
        };
        ((spot, state.growth()), frames.len())
    }

    /// Runs an arm to the next place where it might meet the other, or to an obstacle.
    pub(super) fn advance(&mut self, arm: &mut Arm) -> Attempt {
        loop {
            arm.steps += 1;
            ensure(arm.steps <= ARM_STEPS, "the arms are too long")?;
            ensure(
                self.tracer.meter.abandoned.is_none() && !self.tracer.is_weary(),
                "the compiler has worked long enough",
            )?;
            let is_overfull =
                (0..self.request.specs.len()).any(|lane| self.tracer.is_overfull(&arm.path, lane));
            ensure(!is_overfull, "too many cells are pushed")?;
            match self.step(&mut arm.path, Mode::Tentative) {
                Ok(stride) if stride != Stride::Bookkeeping && !self.is_label(arm.path.state.pc) => continue,
                Ok(_) => {}
                Err(obstacle) => arm.obstacle = Some(obstacle),
            }
            return Ok(());
        }
    }

    /// Both arms are stuck. Merges the decision in the way of the one that seems further behind.
    fn unblock_one(&mut self, arms: &mut [Arm; 2], frames: usize) -> Attempt<usize> {
        let rank = |arm: &Arm| (std::cmp::Reverse(arm.fewest_frames.min(frames)), arm.path.state.pc);
        let behind = usize::from(rank(&arms[1]) < rank(&arms[0]));
        let unblocked = [behind, 1 - behind].into_iter().find(|&side| {
            let arm = &mut arms[side];
            arm.stray_merges += u32::from(side != behind || arm.fewest_frames < frames);
            arm.stray_merges <= STRAY_MERGES && self.unblock(arm)
        });
        unblocked.ok_or(match arms[behind].obstacle {
            Some(Obstacle::Commitment) => Why("an arm has an effect, or needs a check"),
            _ => Why("the arms do not meet"),
        })
    }

    /// Merges the decision that an arm is stuck at, if it can.
    pub(super) fn unblock(&mut self, arm: &mut Arm) -> bool {
        let Some(Obstacle::Fork(question @ Question::Test(_, numbers), site)) = arm.obstacle else {
            return false;
        };
        let goes_both_ways = self
            .request
            .profile
            .decision(site)
            .and_then(|seen| seen.usual(numbers, self.outlook.convincing))
            .is_none();
        let Some(merged) = self.merge(&arm.path, question, [1, 0], goes_both_ways) else { return false };
        (arm.path, arm.obstacle) = (merged, None);
        true
    }
}
