//! How often each instruction has run.

use crate::machine::Pc;
use rustc_hash::FxHashMap;

#[derive(Default)]
pub struct Tally {
    pub positions: FxHashMap<Pc, u64>,
    /// For code that changes, in which a position does not tell what has run.
    pub opcodes: FxHashMap<u8, u64>,
}

impl Tally {
    #[inline]
    pub fn add(&mut self, pc: Pc, opcode: Option<u8>, times: u64) {
        *self.positions.entry(pc).or_default() += times;
        opcode.into_iter().for_each(|opcode| *self.opcodes.entry(opcode).or_default() += times);
    }

    pub fn absorb(&mut self, other: Self) {
        other.positions.into_iter().for_each(|(pc, times)| self.add(pc, None, times));
        other
            .opcodes
            .into_iter()
            .for_each(|(opcode, times)| *self.opcodes.entry(opcode).or_default() += times);
    }
}
