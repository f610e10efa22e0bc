//! Runs a call at compile time, where it has constant arguments and would not be inlined.

use super::merge::Arm;
use crate::jit::explore::region::explorer::Explorer;
use crate::jit::explore::state::path::Path;
use crate::jit::limits::calls::{FOLDING_STEPS, PASSED_CELLS, SMALL_ROUTINE};
use crate::jit::limits::size::GATES_PER_OPERATION;
use crate::jit::log::{Attempt, ensure};
use crate::jit::options::Pass;
use crate::machine::Pc;
use esojit_runtime::memory::Side;

impl Explorer<'_> {
    /// Takes a path that has just made a call to `back`, if constants decide the way there. Says whether it has.
    pub fn fold_call(&mut self, path: &mut Path, lane: usize, back: Pc) -> bool {
        let (routine, window) = (path.state.pc, &path.state.lanes[lane]);
        let mut arguments = (1..PASSED_CELLS).filter_map(|depth| window.cell(Side::Back, depth).value());
        let has_a_constant =
            arguments.any(|value| !value.is_address() && self.graph.as_constant(value).is_some());
        let wasted = self.calls.wasted_on_folding(routine);
        if !has_a_constant || *wasted >= FOLDING_STEPS || !self.request.passes.has(Pass::Fold) {
            return false;
        }
        let (start, deadline) = (self.meter.steps, self.meter.steps + FOLDING_STEPS - *wasted);
        let (statements, demands) = (self.tree()[path.block].statements.len(), self.draft().demands);
        let attempt = self.try_out(|explorer| explorer.run_to_return(path, back, deadline));
        let Some(returned) =
            self.log.verdict(Pass::Fold, routine, "the call is run at compile time", attempt)
        else {
            self.tree()[path.block].statements.truncate(statements);
            self.draft().demands = demands;
            *self.calls.wasted_on_folding(routine) += self.meter.steps - start;
            return false;
        };
        *path = returned;
        self.lifter.recovered.folded_calls.insert(back);
        true
    }

    fn run_to_return(&mut self, call: &Path, back: Pc, deadline: u64) -> Attempt<Path> {
        let (mut arm, depth, weight) =
            (Arm::new(call.clone()), self.frames(&call.state).len(), self.graph.weight());
        while arm.path.state.pc != back || self.frames(&arm.path.state).len() >= depth {
            ensure(
                arm.obstacle.is_none() || self.unblock(&mut arm),
                "the routine has an effect, a check or a branch",
            )?;
            self.advance(&mut arm)?;
            ensure(self.meter.steps < deadline, "the call takes too long")?;
            ensure(
                self.graph.weight() - weight <= SMALL_ROUTINE * GATES_PER_OPERATION,
                "the call computes too much",
            )?;
        }
        Ok(arm.path)
    }
}
