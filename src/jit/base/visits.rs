//! Counts each instruction that blocks run, for a profile.
//!
//! A block's steps form a tree. It leaves the number of its last step in a spare register, so running it adds
//! to one counter, and the counts are passed up the tree only when they are asked for.

use super::Base;
use super::block::Block;
use crate::interpreter::{Instruments, Pausing, Spare, Tally, Traps};
use esojit_runtime::Vm;

impl Block {
    /// Notes a run that has begun with this much fuel.
    #[inline]
    pub(super) fn count_visit(&mut self, traps: &Traps, vm: &mut Vm, fuel: u64) {
        let last = std::mem::take(&mut vm.registers_mut()[traps.register(Spare::Trail)]) as usize;
        self.visits[last] += 1;
        if self.translation.is_closed {
            let course = &self.translation.course;
            let steps =
                |number: usize| number.checked_sub(1).map_or(0, |index| course.trail[index].steps.into());
            let round = course.round_trail as usize;
            self.visits[round] += (fuel - vm.fuel - steps(last)).checked_div(steps(round)).unwrap_or(0);
        }
    }

    pub(super) fn hand_in_visits(&mut self, tally: &mut Tally) {
        for (index, step) in self.translation.course.trail.iter().enumerate().rev() {
            if let times @ 1.. = std::mem::take(&mut self.visits[index + 1]) {
                self.visits[step.previous as usize] += if step.previous == 0 { 0 } else { times };
                tally.add(self.relocation.apply(step.pc), step.opcode, times);
            }
        }
    }
}

impl Base {
    /// What has been counted since the last call.
    pub fn take_visits(&mut self) -> Tally {
        if self.setup.is_counting() {
            let blocks = self.places.iter_mut().filter_map(|place| place.block.as_mut());
            blocks.for_each(|block| block.hand_in_visits(&mut self.visits));
        }
        std::mem::take(&mut self.visits)
    }
}

/// What the interpreter needs under these traps, if anything.
pub(super) fn instruments<'a>(traps: Option<&'a Traps>, visits: &'a mut Tally) -> Option<Instruments<'a>> {
    let traps = traps.filter(|traps| !traps.allows_leaps())?;
    Some(Instruments { pausing: Pausing::AtTraps(traps), tally: traps.is_counting.then_some(visits) })
}
