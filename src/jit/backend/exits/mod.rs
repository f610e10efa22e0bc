//! A region's exits at run time: from the words that native code has spilled to the interpreter's state.
//!
//! An exit spills only values that the code had at hand. What it owes beyond those is computed here,
//! from a small copy of the part of the graph that exits need.

mod plan;

pub use plan::ExitPlanner;

use crate::jit::expr::{Node, Space};
use crate::jit::ir::{Reason, Snapshot};
use crate::machine::Pc;
use esojit_runtime::Vm;
use std::sync::Arc;

/// A cell of the scratch memory, or one of its bits as a mask, perhaps complemented.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Operand(u32);

impl Operand {
    const IS_BIT: u32 = 1 << 7;

    pub fn new(term: usize, bit: Option<u8>, is_inverted: bool) -> Self {
        Self(
            (term as u32) << 8
                | bit.map_or(0, |bit| Self::IS_BIT | u32::from(bit) << 1)
                | u32::from(is_inverted),
        )
    }

    pub fn term(self) -> usize {
        (self.0 >> 8) as usize
    }

    #[inline]
    fn read(self, word: i64) -> i64 {
        let plain = if self.0 & Self::IS_BIT == 0 { word } else { -(word >> (self.0 >> 1 & 63) & 1) };
        plain ^ -i64::from(self.0 & 1)
    }
}

/// How to compute a value that an exit has not spilled.
#[derive(Clone, Copy)]
pub struct Term {
    pub node: Node,
    /// Stand in for the node's own. The first `arity` count.
    pub operands: [Operand; 3],
    pub arity: u8,
}

pub struct Exit {
    /// The term that each spilled word is.
    pub spills: Box<[u32]>,
    /// The term of each of the snapshot's carriers.
    pub carriers: Box<[u32]>,
    /// The terms that are to be read from a lane, before anything is written.
    pub loads: Box<[u32]>,
    pub snapshot: Snapshot<Operand>,
}

/// The graph's tables, which the code uses too.
pub type Tables = Arc<[Box<[i64]>]>;

#[derive(Default)]
pub struct Exits {
    pub exits: Vec<Exit>,
    /// There is none for a value that every exit spills.
    pub terms: Vec<Option<Term>>,
    pub tables: Tables,
}

/// The values of terms, each with the number of the last restoration that has found it.
#[derive(Default)]
pub struct Scratch {
    values: Vec<(u64, i64)>,
    round: u64,
    pending: Vec<usize>,
}

impl Exits {
    /// Roughly the memory that they take.
    pub fn footprint(&self) -> usize {
        let of_exit = |exit: &Exit| {
            2 * size_of::<Exit>() + size_of_val(&*exit.spills) + 8 * exit.snapshot.values().count()
        };
        let tables: usize = self.tables.iter().map(|table| size_of_val(&**table)).sum();
        self.exits.iter().map(of_exit).sum::<usize>() + size_of_val(self.terms.as_slice()) + tables
    }

    /// Brings the machine up to date after native code has left by an exit.
    pub fn restore(&self, exit: usize, vm: &mut Vm, scratch: &mut Scratch) -> (Reason, Pc) {
        let Exit { spills, carriers, loads, snapshot } = &self.exits[exit];
        scratch.round += 1;
        scratch.values.resize(scratch.values.len().max(self.terms.len()), (0, 0));
        for (&term, &word) in spills.iter().zip(&vm.junction.spills) {
            scratch.values[term as usize] = (scratch.round, word);
        }
        for (&term, &(_, word)) in carriers.iter().zip(&snapshot.carriers) {
            scratch.values[term as usize] = (scratch.round, self.value(word, scratch));
        }
        for &term in loads {
            if let Some(Term {
                node: Node::Load(Space::Lane(lane, width), ..), operands: [index, ..], ..
            }) = self.terms[term as usize]
            {
                scratch.values[term as usize] =
                    (scratch.round, vm.memory.lane(lane).load(width, self.value(index, scratch)));
            }
        }
        let mut value = |operand| self.value(operand, scratch);
        for end in &snapshot.ends {
            end.index
                .into_iter()
                .for_each(|index| vm.memory.lane_mut(end.lane).place_end(end.side, value(index)));
        }
        for end in &snapshot.ends {
            let lane = vm.memory.lane_mut(end.lane);
            for (depth, cell) in (0..).zip(&end.cells).filter_map(|(depth, cell)| Some((depth, (*cell)?))) {
                lane.set(lane.spec.width, lane.index(end.side, depth), value(cell));
            }
        }
        for &(index, register) in &snapshot.registers {
            vm.registers_mut()[index] = value(register);
        }
        for write in &snapshot.heap {
            let (start, size) =
                (value(write.base).wrapping_add(write.offset.into()) as usize, write.size.into());
            vm.memory.heap.bytes_mut()[start..][..size]
                .copy_from_slice(&value(write.value).to_le_bytes()[..size]);
        }
        vm.fuel = snapshot.fuel.map_or(vm.fuel, |fuel| value(fuel) as u64);
        (snapshot.reason, snapshot.pc)
    }

    #[inline]
    fn value(&self, operand: Operand, scratch: &mut Scratch) -> i64 {
        if scratch.values[operand.term()].0 != scratch.round {
            self.compute(operand.term(), scratch);
        }
        operand.read(scratch.values[operand.term()].1)
    }

    /// Without recursion, as a circuit may be very deep.
    fn compute(&self, root: usize, Scratch { values, round, pending }: &mut Scratch) {
        pending.push(root);
        while let Some(&index) = pending.last() {
            let Term { node, operands, arity } =
                self.terms[index].expect("a value without a term is spilled");
            match operands[..arity.into()].iter().find(|operand| values[operand.term()].0 != *round) {
                Some(missing) => pending.push(missing.term()),
                None => {
                    let operands = operands.map(|operand| operand.read(values[operand.term()].1));
                    values[index] =
                        (*round, node.evaluate(operands, &self.tables).expect("an unknown is spilled"));
                    pending.pop();
                }
            }
        }
    }
}
