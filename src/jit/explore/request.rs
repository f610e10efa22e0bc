//! What exploring is given.

use super::machine::Compilable;
use crate::interpreter::Traps;
use crate::jit::atlas::{Atlas, RegionId};
use crate::jit::ir::Reason;
use crate::jit::options::Passes;
use crate::jit::profile::Profile;
use crate::lang::Hints;
use crate::machine::{Pc, Site};
use esojit_runtime::memory::LaneSpec;
use esojit_runtime::memory::code::CodeView;
use std::ops::RangeInclusive;

/// What is to be compiled.
#[derive(Clone, Debug, Default)]
pub struct Task {
    /// The region whose place it takes, and whose entries it keeps.
    pub replaces: Option<RegionId>,
    /// The ways in which that region has kept leaving native code.
    pub exits: Vec<Reason>,
    /// Places to start from. Each gets an entry, unless it has been passed from an earlier one.
    pub seeds: Vec<Pc>,
    /// Whether it is only to carry the program to an entry of the region that has this code.
    pub is_ramp: bool,
    /// Whether nothing has run yet that a guess could rest on.
    pub is_eager: bool,
}

pub struct Request<'a> {
    pub task: &'a Task,
    pub program: &'a dyn Compilable,
    pub hints: Hints,
    /// The lanes that are pushed and popped.
    pub specs: &'a [LaneSpec],
    pub layout: &'a esojit_runtime::Layout,
    pub code: CodeView<'a>,
    /// As it was when the task was set.
    pub heap_length: i64,
    pub profile: &'a Profile,
    /// As in `Surroundings`.
    pub has_surprised: &'a dyn Fn(RangeInclusive<Site>) -> bool,
    pub atlas: &'a Atlas,
    pub passes: Passes,
    #[cfg(any(test, fuzzing))]
    pub samples: usize,
    /// Whether there is a step limit.
    pub counts_steps: bool,
    /// As in `Setup`.
    pub traps: Option<&'a Traps>,
    /// The size at which the region stops growing.
    pub largest: usize,
    /// Whether the program is known to be large.
    pub is_large: bool,
    /// The effort at which the compilation is given up.
    pub most_effort: u64,
    pub is_cancelled: &'a dyn Fn() -> bool,
}
