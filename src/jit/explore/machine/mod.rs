//! The symbolic machine: running a language's step on it compiles that step.
//!
//! A [`Tracer`] moves one path through one tree. It knows nothing of headers or regions, and leaves
//! each decision that it cannot make to its caller, as an [`Obstacle`].

mod constants;
mod context;
mod corridor;
mod heap_access;
mod lane_access;
mod meter;
mod obstacle;
mod sentry;
mod shortcut;
mod stencil;
mod symbolic;
mod term;
mod tracer;

pub use context::Frames;
pub use corridor::Corridors;
pub use meter::{Abandoned, Meter};
pub use obstacle::{Obstacle, Question};
pub use shortcut::Shortcuts;
pub use symbolic::Mode;
pub use tracer::{Footprint, Tracer};

use crate::interpreter::Traps;
use crate::jit::options::Passes;
use crate::lang::{Hints, Program, Semantics, Structure};
use crate::machine::{Flow, Pc, Site, Step};
use constants::Constants;
use esojit_runtime::memory::LaneSpec;
use esojit_runtime::memory::code::CodeView;
use std::ops::RangeInclusive;
use symbolic::Symbolic;

/// A program whose steps can be compiled, whatever its language.
pub trait Compilable: Structure + Program {
    fn compile_step(&self, machine: &mut Symbolic, pc: Pc) -> Step<Flow>;
    fn hop(&self, machine: &mut Constants, pc: Pc) -> Option<(Pc, u32)>;
}

impl<S: Semantics> Compilable for S {
    fn compile_step(&self, machine: &mut Symbolic, pc: Pc) -> Step<Flow> {
        self.step(machine, pc)
    }

    fn hop(&self, machine: &mut Constants, pc: Pc) -> Option<(Pc, u32)> {
        machine.hop(self, pc)
    }
}

/// What stays the same from step to step.
#[derive(Clone, Copy)]
pub struct Surroundings<'a> {
    pub program: &'a dyn Compilable,
    pub hints: Hints,
    /// The lanes that are pushed and popped.
    pub specs: &'a [LaneSpec],
    pub code: CodeView<'a>,
    /// Whether any of these decisions has been seen to go against what is expected of it.
    pub has_surprised: &'a dyn Fn(RangeInclusive<Site>) -> bool,
    pub passes: Passes,
    /// As in `Setup`.
    pub traps: Option<&'a Traps>,
    /// How often an access has been wrongly taken to miss a frame.
    pub overlaps: u32,
    /// A length that the heap may be guessed to have, at least.
    pub heap_length: i64,
}

impl Surroundings<'_> {
    /// Whether a debugger may stop at any step, or wants the registers that are only shown.
    fn shows(&self) -> bool {
        self.traps.is_some_and(Traps::keeps_what_is_shown)
    }
}
