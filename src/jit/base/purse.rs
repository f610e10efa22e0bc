//! Keeps the base tier from costing much more than it saves.
//!
//! One purse pays for translating, and for running blocks that are slower than the interpreter, as short ones
//! are when there are too many for the cache. The run fills it at a fixed rate, and with half of what blocks
//! have saved. While it is empty nothing is translated, and if blocks have lost on the whole, they rest.

use super::{Base, Tally};
use crate::jit::limits::base::STEPS_PER_EFFORT;
use crate::jit::limits::effort::WORK_PER_UNIT;
use crate::jit::limits::tier::{CODE_MEMORY, PER_EXIT, PER_STEP};

impl Tally {
    /// The work that interpreting the blocks' steps would have been.
    fn spared(&self) -> u64 {
        self.steps.saturating_add(self.skipped_steps).saturating_mul(PER_STEP)
    }
}

impl Base {
    fn is_solvent(&self) -> bool {
        let (tally, spared) = (&self.tally, self.tally.spared());
        let earned =
            tally.all_steps() / STEPS_PER_EFFORT + spared.saturating_sub(tally.work) / 2 / WORK_PER_UNIT;
        // A loss counts double, as the blocks have also pushed the interpreter's data out of the cache.
        let lost = 2 * tally.work.saturating_sub(spared) / WORK_PER_UNIT;
        tally.effort + lost <= self.setup.options.tuning.credit + earned
    }

    /// The bill at which a place is translated, unless nothing can be just now.
    pub(super) fn price(&self) -> Option<u16> {
        let price = if self.setup.is_eager { 0 } else { self.setup.options.tuning.warm };
        (self.is_solvent() && self.footprint < CODE_MEMORY).then_some(price)
    }

    /// Whether the plain interpreter is to run, even where there is code. A rest only repays the last loss, and so is short.
    pub fn is_resting(&self) -> bool {
        self.tally.work > self.tally.spared() && !self.is_solvent() && self.setup.traps.is_none()
    }

    /// Pays for a return from optimised code that has run out of compiled code.
    pub fn pay_for_return(&mut self) {
        self.tally.work += 2 * PER_EXIT;
    }
}
