//! Watching the interpreter.

use super::Traps;
use crate::machine::{Pc, Site};
use esojit_runtime::Vm;

/// What an observer does not override costs nothing.
pub trait Observer {
    /// Whether to pause after every step, even one that is only bookkeeping.
    const PAUSES_ALWAYS: bool = false;

    /// Hears of a decision that has gone against what was expected of it.
    #[inline(always)]
    fn surprise(&mut self, _site: Site) {}

    /// Says whether to pause before this instruction.
    #[inline(always)]
    fn traps(&mut self, _vm: &Vm, _pc: Pc, _steps_left: u64) -> bool {
        false
    }

    /// Says whether to pause after a step that has gone through.
    #[inline(always)]
    fn pass(&mut self) -> bool {
        false
    }

    /// Says whether to pause at this landing.
    #[inline(always)]
    fn land(&mut self, _pc: Pc, _steps_left: u64) -> bool {
        false
    }
}

impl Observer for () {}

pub(super) struct OneStep;

impl Observer for OneStep {
    const PAUSES_ALWAYS: bool = true;
}

/// Asks a debugger whether to pause, which costs far less than pausing.
pub struct Asking<'a> {
    /// Without any, it asks everywhere.
    pub traps: Option<&'a Traps>,
    pub ask: &'a mut dyn FnMut(&Vm, Pc, u64) -> bool,
}

impl Observer for Asking<'_> {
    #[inline(always)]
    fn traps(&mut self, vm: &Vm, pc: Pc, steps_left: u64) -> bool {
        self.traps.is_none_or(|traps| traps.contains(pc)) && (self.ask)(vm, pc, steps_left)
    }
}
