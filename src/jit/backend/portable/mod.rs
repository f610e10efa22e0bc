//! Portable code: a register machine that runs any [`Body`](crate::jit::ir::Body), in safe Rust.
//!
//! Lowering is one walk over the trees, with no allocation of registers beyond a counter, and takes a
//! few nanoseconds for each node. It is the base tier's code, the optimised tier's where there is no
//! Cranelift, and the oracle by which tests hold each pass to its input.

mod execute;
mod instruction;
mod lower;
mod preload;
mod value;

pub use execute::{Outcome, Registers};
pub use lower::lower;

use super::exits::Exits;
use crate::jit::expr::HeaderId;
use crate::jit::ir::BlockId;
use crate::machine::Pc;
use instruction::{Instruction, Label, Operand};

/// A `Link` or a `Dispatch` of the IR.
#[derive(Clone, Copy, Debug)]
pub struct WayOut {
    pub block: (HeaderId, BlockId),
    /// There is none if it is computed.
    pub destination: Option<Pc>,
}

#[derive(Default)]
pub struct Routine {
    instructions: Vec<Instruction>,
    entries: Vec<Label>,
    preload: preload::Preload,
    pub ways_out: Vec<WayOut>,
    /// The cases of each, in order.
    switches: Vec<Box<[(i64, Label)]>>,
    /// What each exit spills.
    spills: Vec<Box<[Operand]>>,
    exits: Exits,
}

impl Routine {
    pub fn operations(&self) -> usize {
        self.instructions.len()
    }

    /// How many of those call the runtime.
    pub fn calls(&self) -> usize {
        self.instructions.iter().filter(|own| matches!(own.opcode, instruction::Opcode::Call(_))).count()
    }

    /// The values that its exits spill, all told.
    pub fn spills(&self) -> usize {
        self.spills.iter().map(|spills| spills.len()).sum()
    }

    /// In bytes.
    pub fn size(&self) -> usize {
        size_of_val(self.instructions.as_slice())
    }

    /// Roughly the memory that it takes.
    pub fn footprint(&self) -> usize {
        size_of::<Self>() + self.size() + self.exits.footprint()
    }
}
