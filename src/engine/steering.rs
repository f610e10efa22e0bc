//! What a debugger does to a run: it stops it anywhere, and takes it back to where it has been.

use super::session::{Pace, SLICE};
use super::{Ending, Executable, Session};
use crate::interpreter::{Instruments, Pause, Pausing, Previous, Tally, Traps, Watch};
use crate::machine::Pc;
use esojit_runtime::image::{Image, Ledger};
use esojit_runtime::{Limit, Vm};
use std::sync::Arc;

/// A run as it was between two instructions.
pub struct Checkpoint {
    program: Box<dyn Executable>,
    edition: u64,
    pc: Pc,
    image: Image,
}

/// A run as it is before an instruction, or a piece of bookkeeping.
#[derive(Clone, Copy)]
pub struct Moment<'a, 'w> {
    pub program: &'a dyn Executable,
    pub vm: &'a Vm<'w>,
    pub pc: Pc,
    pub steps: u64,
}

/// A number of steps in all, at which a run is to stop.
#[derive(Clone, Copy)]
pub struct Goal {
    pub steps: u64,
    /// Whether it may as well stop a little sooner, where optimised code does. The last steps are slow.
    pub is_rough: bool,
}

/// Decides where the interpreter pauses.
pub struct Probe<'a> {
    /// Otherwise it is asked only at traps.
    pub is_asked_everywhere: bool,
    pub pauses: &'a mut dyn FnMut(&Moment) -> bool,
}

impl<'w> Session<'w> {
    pub fn moment(&self) -> Moment<'_, 'w> {
        Moment { program: &*self.program, vm: &self.vm, pc: self.pc, steps: self.steps() }
    }

    pub fn compiles(&self) -> bool {
        self.tier.is_some()
    }

    #[cfg(any(test, feature = "web-engine"))]
    pub fn exhibits(&self) -> &[crate::jit::Exhibit] {
        self.tier.as_ref().map_or(&[], |tier| &tier.exhibits)
    }

    /// Whether optimised code has paused, and can go on from just there.
    pub fn is_parked(&self) -> bool {
        self.tier.as_ref().is_some_and(|tier| tier.is_parked())
    }

    pub fn traps(&self) -> &Traps {
        &self.traps
    }

    pub fn set_traps(&mut self, mut traps: Traps) {
        (traps.own_registers, traps.is_counting) = (self.traps.own_registers, self.traps.is_counting);
        // Compiled conditions load from the heap even where it is too short.
        if (traps.has_filters() || !traps.watchpoints.is_empty()) && self.vm.memory.heap.furnish().is_err() {
            self.tier = None;
        }
        self.replace_traps(traps);
    }

    /// Has every instruction counted from now on, or no longer.
    pub fn set_counting(&mut self, is_counting: bool) {
        let mut traps = Traps::clone(&self.traps);
        traps.is_counting = is_counting;
        self.replace_traps(traps);
    }

    /// The instructions that have been counted since the last call.
    pub fn take_visits(&mut self) -> Tally {
        let mut visits = self.tier.as_mut().map(|tier| tier.take_visits()).unwrap_or_default();
        visits.absorb(std::mem::take(&mut self.visits));
        visits
    }

    /// Whether the run would pause where it stands.
    pub fn is_at_a_trap(&self) -> bool {
        self.traps.has_breakpoint_that_holds(
            &*self.program,
            &self.vm,
            self.pc,
            self.steps(),
            Previous::Unknown,
        )
    }

    fn replace_traps(&mut self, traps: Traps) {
        if traps != *self.traps {
            self.traps = traps.into();
            self.tier.iter_mut().for_each(|tier| tier.set_traps(Arc::clone(&self.traps)));
        }
    }

    /// Runs to a goal, or until code is added, the curfew comes or the probe pauses. Without a probe
    /// native code may run, and it is a run that compiles that pauses at each trap.
    pub fn run_to(&mut self, Goal { steps, is_rough }: Goal, mut probe: Option<Probe>) -> Option<Ending> {
        // Native code stops exactly where its fuel ends.
        let withheld = self.vm.fuel.saturating_sub(steps.saturating_sub(self.steps()));
        (self.vm.fuel, self.max_steps) = (self.vm.fuel - withheld, self.max_steps - withheld);
        self.traps.remind(&mut self.vm, &self.recollection, self.max_steps);
        let mileage = |session: &Self| session.tier.as_ref().map(|tier| tier.mileage());
        let (edition, before, start) = (self.edition, mileage(self), self.steps());
        let (mut is_done, mut ending) = (false, None);
        self.tier.iter_mut().for_each(|tier| tier.unpark());
        while self.steps() < steps && ending.is_none() && !is_done && self.edition == edition {
            ending = self.advance(|session| {
                let pause = match (&mut session.tier, &mut probe) {
                    (_, Some(probe)) => session.interpret_asking(probe),
                    (Some(tier), None) => tier.advance(&*session.program, &mut session.vm, &mut session.pc),
                    (None, None) => session.interpret(SLICE, Pace::Steps),
                };
                let may_end = matches!(pause, Pause::Short) && is_rough || session.vm.is_past_curfew();
                session.was_trapped = matches!(pause, Pause::Trapped);
                is_done = session.was_trapped || may_end && session.steps() > start;
                pause
            });
        }
        (self.vm.fuel, self.max_steps) = (self.vm.fuel + withheld, self.max_steps + withheld);
        self.recollection = self.traps.recollect(&self.vm);
        if !self.traps.keeps_what_is_shown() && mileage(self) != before {
            let has_meddled = self.program.mend_what_is_shown(&mut self.vm, self.pc);
            self.tier.iter_mut().filter(|_| has_meddled).for_each(|tier| tier.displace());
        }
        ending
    }

    fn interpret_asking(&mut self, probe: &mut Probe) -> Pause {
        self.tier.iter_mut().for_each(|tier| tier.displace());
        let mut budget = SLICE.min(self.vm.fuel);
        let (last, program) = (self.steps() + budget, &*self.program);
        let ask = &mut |vm: &Vm, pc, left| (probe.pauses)(&Moment { program, vm, pc, steps: last - left });
        let pausing = Pausing::Asking((!probe.is_asked_everywhere).then_some(&*self.traps), ask);
        let tally = self.traps.is_counting.then_some(&mut self.visits);
        program.interpret(
            &mut self.vm,
            &mut self.pc,
            &mut budget,
            Watch::With(Instruments { pausing, tally }),
        )
    }

    /// The output must have been flushed.
    pub fn checkpoint(&self, earlier: Option<&Checkpoint>, ledger: &Ledger) -> Result<Checkpoint, Limit> {
        let image = self.vm.save(earlier.map(|earlier| &earlier.image), ledger)?;
        Ok(Checkpoint { program: self.program.duplicate(), edition: self.edition, pc: self.pc, image })
    }

    /// What has been compiled is kept, if it still holds.
    pub fn restore(&mut self, checkpoint: &Checkpoint) -> Result<(), Limit> {
        let has_other_code = self.vm.restore(&checkpoint.image)? || checkpoint.edition != self.edition;
        (self.program, self.edition, self.pc) =
            (checkpoint.program.duplicate(), checkpoint.edition, checkpoint.pc);
        if let Some(tier) = &mut self.tier {
            tier.displace();
            if has_other_code {
                tier.forget();
            }
        }
        Ok(())
    }
}
