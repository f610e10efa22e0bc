//! The observer for a run that is debugged or profiled.

use super::warmth::Warming;
use super::{Observer, Tally, Traps};
use crate::lang::Semantics;
use crate::machine::{Flow, Pc, Site};
use esojit_runtime::Vm;

pub enum Pausing<'a> {
    Never,
    AtTraps(&'a Traps),
    /// Asks a debugger, which costs far less than pausing. Without traps, it asks everywhere.
    Asking(Option<&'a Traps>, &'a mut dyn FnMut(&Vm, Pc, u64) -> bool),
}

pub struct Instruments<'a> {
    pub pausing: Pausing<'a>,
    pub tally: Option<&'a mut Tally>,
}

pub(super) struct Instrumented<'a, 'w, S> {
    pub program: &'w S,
    pub instruments: Instruments<'a>,
    pub warming: Option<&'w mut Warming<'a>>,
    /// The fuel that is not among the steps left.
    pub reserve: u64,
    pub opcode: Option<u8>,
}

impl<S: Semantics> Observer for Instrumented<'_, '_, S> {
    fn surprise(&mut self, site: Site) {
        self.warming.iter_mut().for_each(|warming| warming.surprise(site));
    }

    #[inline(always)]
    fn traps(&mut self, vm: &mut Vm, pc: Pc, steps_left: u64) -> bool {
        match &mut self.instruments.pausing {
            Pausing::Never => false,
            // Bookkeeping belongs to the step before it.
            Pausing::AtTraps(traps) => {
                (traps.contains(pc) || !traps.watchpoints.is_empty() && !self.program.is_bare_jump(pc))
                    && traps.spring(self.program, vm, pc, self.reserve + steps_left)
            }
            Pausing::Asking(traps, ask) => {
                traps.is_none_or(|traps| traps.contains(pc)) && ask(vm, pc, steps_left)
            }
        }
    }

    #[inline(always)]
    fn fetch(&mut self, opcode: Option<u8>) {
        self.opcode = opcode;
    }

    #[inline(always)]
    fn step(&mut self, vm: &mut Vm, pc: Pc, flow: Flow) {
        if let (Pausing::AtTraps(traps), false) =
            (&self.instruments.pausing, matches!(flow, Flow::End | Flow::Extend))
        {
            traps.note_step(vm, pc, flow);
        }
        if let Some(tally) = self.instruments.tally.as_mut().filter(|_| flow.is_a_step()) {
            tally.add(pc, self.opcode, 1);
        }
    }

    #[inline(always)]
    fn land(&mut self, pc: Pc, steps_left: u64) -> bool {
        self.warming.as_mut().is_some_and(|warming| warming.land(pc, steps_left))
    }
}
