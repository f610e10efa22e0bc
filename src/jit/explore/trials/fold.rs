//! Runs a call at compile time, where it has constant arguments and would not be inlined.

use super::Trials;
use super::merge::Arm;
use crate::jit::explore::state::path::Path;
use crate::jit::limits::calls::{FOLDING_STEPS, PASSED_CELLS, SMALL_ROUTINE};
use crate::jit::limits::size::GATES_PER_OPERATION;
use crate::jit::log::{Attempt, ensure};
use crate::jit::options::Pass;
use crate::machine::Pc;
use esojit_runtime::memory::Side;

impl Trials<'_, '_> {
    /// Takes a path that has just made a call to `back`, if constants decide the way there. Says whether it has.
    pub(super) fn fold_call(&mut self, path: &mut Path, lane: usize, back: Pc) -> bool {
        let (routine, window) = (path.state.pc, &path.state.lanes[lane]);
        let mut arguments = (1..PASSED_CELLS).filter_map(|depth| window.cell(Side::Back, depth).value());
        let has_a_constant =
            arguments.any(|value| !value.is_address() && self.tracer.graph.as_constant(value).is_some());
        let wasted = self.record.wasted.entry(routine).or_default();
        if !has_a_constant || *wasted >= FOLDING_STEPS || !self.request.passes.has(Pass::Fold) {
            return false;
        }
        let (start, deadline) = (self.tracer.meter.steps, self.tracer.meter.steps + FOLDING_STEPS - *wasted);

        let attempt = self.attempt(path, |trials| trials.run_to_return(path, back, deadline));
        let Some(returned) =
            self.log.verdict(Pass::Fold, routine, "the call is run at compile time", attempt)
        else {
            *self.record.wasted.entry(routine).or_default() += self.tracer.meter.steps - start;
            return false;
        };
        *path = returned;
        self.tracer.lifter.recovered.folded_calls.insert(back);
        true
    }

    fn run_to_return(&mut self, call: &Path, back: Pc, deadline: u64) -> Attempt<Path> {
        let (mut arm, depth, weight) =
            (Arm::new(call.clone()), self.tracer.frames(&call.state).len(), self.tracer.graph.weight());
        while arm.path.state.pc != back || self.tracer.frames(&arm.path.state).len() >= depth {
            ensure(
                arm.obstacle.is_none() || self.unblock(&mut arm),
                "the routine has an effect, a check or a branch",
            )?;
            self.advance(&mut arm)?;
            ensure(self.tracer.meter.steps < deadline, "the call takes too long")?;
            ensure(
                self.tracer.graph.weight() - weight <= SMALL_ROUTINE * GATES_PER_OPERATION,
                "the call computes too much",
            )?;
        }
        Ok(arm.path)
    }
}
