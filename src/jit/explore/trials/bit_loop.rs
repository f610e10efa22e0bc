//! Loops over the bits of a word that stop as soon as none are left.
//!
//! If fewer bits of the tested word can be set after each round, there are at most 64 rounds. Their
//! tests are merged from the last one back. Stopping early mostly gives what going on would have
//! given, as the bits that are left are zero, so no select remains.

use super::Trials;
use super::merge::Arm;
use crate::jit::explore::machine::{Obstacle, Question};
use crate::jit::explore::state::path::Path;
use crate::jit::limits::merge::{ARM_STEPS, WORTH_A_BRANCH};
use crate::jit::log::ensure;
use crate::jit::options::Pass;

impl Trials<'_, '_> {
    /// `arm` has gone from `question` round to the same test. Gives a path for all the ways on from there.
    pub(super) fn finish_bit_loop(&mut self, question: Question, arm: &Arm) -> Option<Path> {
        let (Question::Test(before, numbers), Some(Obstacle::Fork(next @ Question::Test(after, own), _))) =
            (question, arm.obstacle)
        else {
            return None;
        };
        let [before, after] = [before, after].map(|condition| {
            let (core, _) = self.tracer.graph.truth(condition);
            self.tracer.graph.facts(core).largest().count_ones()
        });
        if after >= before || own != numbers || !self.request.passes.has(Pass::BitLoops) {
            return None;
        }
        let (test, outer) = (arm.path.state.pc, self.record.merges.bit_loop);
        let deadline = outer.map_or(self.tracer.meter.steps + ARM_STEPS, |(_, deadline)| deadline);
        self.record.merges.bit_loop = Some((test, deadline));
        let is_alone = outer.is_none_or(|(own, _)| own == test);
        let attempt = ensure(is_alone && self.tracer.meter.steps < deadline, "the rounds are too long")
            .and_then(|()| self.try_arms(&arm.path, next, [1, 0], WORTH_A_BRANCH));
        self.record.merges.bit_loop = outer;
        if outer.is_some() {
            return attempt.ok().map(|(path, _)| path);
        }
        let (path, _) = self.log.verdict(Pass::BitLoops, test, "the loop is one expression", attempt)?;
        self.tracer.lifter.recovered.bit_loops.insert(test);
        Some(path)
    }
}
