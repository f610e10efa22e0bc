//! Watching the interpreter.

use crate::machine::{Flow, Pc, Site};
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
    fn traps(&mut self, _vm: &mut Vm, _pc: Pc, _steps_left: u64) -> bool {
        false
    }

    /// Hears of the opcode of mutable code that a step runs.
    #[inline(always)]
    fn fetch(&mut self, _opcode: Option<u8>) {}

    /// Hears of each step that has not halted.
    #[inline(always)]
    fn step(&mut self, _vm: &mut Vm, _pc: Pc, _flow: Flow) {}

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
