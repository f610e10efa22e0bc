//! Keeps the base tier from costing much more than it saves.
//!
//! One purse pays for translating, and for running blocks that are slower than the interpreter, as short ones
//! are when there are too many for the cache. The run fills it at a fixed rate, and with half of what blocks
//! have saved. While it is empty nothing is translated, and if blocks have lately been losing, they rest.

use super::{Base, Tally};
use crate::jit::limits::base::STEPS_PER_WORK;
use crate::jit::limits::effort::WORK_PER_UNIT;
use crate::jit::limits::tier::{CODE_MEMORY, PER_EXIT, PER_STEP};

#[derive(Default)]
pub struct Purse {
    /// In work, with the losses taken off, but not the translating.
    earned: i128,
    is_losing: bool,
    settled: Reading,
}

#[derive(Clone, Copy, Default)]
struct Reading {
    income: u64,
    /// The work of running blocks, and what interpreting their steps would have been.
    work: u64,
    spared: u64,
}

impl Reading {
    fn of(tally: &Tally) -> Self {
        let spared = tally.steps.saturating_add(tally.skipped_steps).saturating_mul(PER_STEP);
        Self { income: tally.all_steps() / STEPS_PER_WORK, work: tally.work, spared }
    }
}

impl Base {
    /// Books what has happened since the last call, which is made once a tick.
    pub fn settle(&mut self) {
        let (purse, now) = (&mut self.purse, Reading::of(&self.tally));
        let before = std::mem::replace(&mut purse.settled, now);
        let saved = i128::from(now.spared - before.spared) - i128::from(now.work - before.work);
        // A loss counts double, as the blocks have also pushed the interpreter's data out of the cache.
        purse.earned +=
            i128::from(now.income - before.income) + if saved < 0 { 2 * saved } else { saved / 2 };
        if saved != 0 {
            purse.is_losing = saved < 0;
        }
    }

    fn is_solvent(&self) -> bool {
        let spent = i128::from(self.tally.effort) - i128::from(self.setup.options.tuning.credit);
        spent * i128::from(WORK_PER_UNIT) <= self.purse.earned
    }

    /// The bill at which a place is translated, unless nothing can be just now.
    pub(super) fn price(&self) -> Option<u16> {
        let price = if self.setup.is_eager { 0 } else { self.setup.options.tuning.warm };
        (self.is_solvent() && self.footprint < CODE_MEMORY).then_some(price)
    }

    /// Whether the plain interpreter is to run, even where there is code. A rest only repays the last tick's loss
    /// and the last translation, and so is short.
    pub fn is_resting(&self) -> bool {
        self.purse.is_losing && !self.is_solvent() && self.setup.traps.is_none()
    }

    /// Pays for a return from optimised code that has run out of compiled code.
    pub fn pay_for_return(&mut self) {
        self.tally.work += 2 * PER_EXIT;
    }
}
