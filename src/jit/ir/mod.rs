//! The compiler's IR: trees of blocks, joined at headers.
//!
//! A tree has one way in and no joins, and sees no value of another tree. Its leaves go to a header,
//! to another region, or back to the interpreter. Only effects and loads have a place in a block;
//! other values are computed where they are needed.

mod block;
mod epochs;
mod order;
#[cfg(test)]
mod parse;
mod print;
mod snapshot;
mod toll;
mod verify;

pub use block::{Block, BlockId, Statement, Terminator};
pub use order::Order;
#[cfg(test)]
pub use parse::parse;
pub use print::print;
#[cfg(any(test, feature = "web-engine"))]
pub use print::{Exits, print_trees};
pub use snapshot::{EndWrite, HeapWrite, Snapshot};

pub use toll::{Bill, Toll};

pub use super::stats::Reason;
pub use verify::verify;

use crate::jit::expr::{Graph, HeaderId, NodeMap, Value};
use crate::jit::limits::size;
use crate::machine::Pc;
use esojit_runtime::Service;
use std::collections::VecDeque;

/// The code of one region.
pub struct Body {
    pub graph: Graph,
    /// By header. Those that cannot be reached have no blocks.
    pub trees: Vec<Tree>,
    /// The trees that native code may start in. Nothing leads back to them.
    pub entries: Vec<HeaderId>,
    /// For each one-bit parameter that has been packed, its carrier and its place there. Only
    /// snapshots still speak of those.
    pub packed: NodeMap<(Value, u8)>,
}

impl Body {
    pub fn live_trees(&self) -> impl Iterator<Item = (HeaderId, &Tree)> {
        (0..).map(HeaderId).zip(&self.trees).filter(|(_, tree)| !tree.blocks.is_empty())
    }

    pub fn entry_positions(&self) -> Vec<Pc> {
        self.entries.iter().map(|entry| self.trees[entry.index()].pc).collect()
    }

    /// Roughly how many instructions a back end gets.
    pub fn operations(&self) -> usize {
        let arguments =
            self.trees.iter().flat_map(Tree::jumps).flat_map(|(_, arguments)| arguments.iter().copied());
        let values = self.graph.cone(self.blocks().flat_map(Block::roots).chain(arguments), |_| true).len();
        values + self.blocks().map(|block| size::BLOCK + block.statements.len()).sum::<usize>()
    }

    pub fn moves_the_heap(&self) -> bool {
        let mut statements = self.blocks().flat_map(|block| &block.statements);
        statements.any(|statement| matches!(statement, Statement::Call { service: Service::MoveBreak, .. }))
    }

    pub fn order(&self) -> Order {
        Order::new(self.trees.len(), &self.entries, |header| {
            self.trees[header.index()].jumps().map(|(to, _)| to)
        })
    }

    /// For each header, whether a jump to it closes a loop. Every cycle passes such a header.
    pub fn loop_heads(&self, order: &Order) -> Vec<bool> {
        let mut heads = vec![false; self.trees.len()];
        for (from, tree) in self.live_trees() {
            tree.jumps().for_each(|(to, _)| heads[to.index()] |= order.closes_a_loop(from, to));
        }
        heads
    }

    pub fn drop_unreachable(&mut self) {
        let order = self.order();
        let unreachable =
            (0..).map(HeaderId).zip(&mut self.trees).filter(|(header, _)| !order.reaches(*header));
        unreachable.for_each(|(_, tree)| *tree = Tree::default());
    }

    pub fn blocks(&self) -> impl Iterator<Item = &Block> {
        self.trees.iter().flat_map(|tree| &tree.blocks)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Tree {
    /// Where in the program it starts.
    pub pc: Pc,
    pub parameters: Vec<Value>,
    /// The first is the root.
    pub blocks: Vec<Block>,
    /// The state at its start, until the polls have been placed.
    pub arrival: Option<Box<Snapshot>>,
    /// Where steps are counted.
    pub toll: Option<Toll>,
}

impl Tree {
    pub const ROOT: BlockId = BlockId(0);

    /// Adds an empty block.
    pub fn add(&mut self) -> BlockId {
        self.blocks.push(Block::default());
        BlockId(self.blocks.len() as u32 - 1)
    }

    /// Adds a block that returns to the interpreter.
    pub fn add_exit(&mut self, snapshot: Box<Snapshot>) -> BlockId {
        let exit = self.add();
        self[exit].terminator = Terminator::Exit(snapshot);
        exit
    }

    /// Notes that a way through it may now take the steps of another tree too.
    pub fn add_toll(&mut self, other: Option<Toll>) {
        self.toll = self.toll.map(|own| other.map_or(own, |other| own.plus(other)));
    }

    /// Drops the blocks that nothing leads to, and numbers the rest anew.
    pub fn prune(&mut self) {
        let mut old = std::mem::take(&mut self.blocks);
        let mut numbers: Vec<Option<BlockId>> = vec![None; old.len()];
        let mut pending = VecDeque::from([Self::ROOT]);
        while let Some(id) = pending.pop_front() {
            let mut block = std::mem::take(&mut old[id.0 as usize]);
            block.renumber(|next| {
                *numbers[next.0 as usize].get_or_insert_with(|| {
                    pending.push_back(next);
                    BlockId((self.blocks.len() + pending.len()) as u32)
                })
            });
            self.blocks.push(block);
        }
    }

    /// The headers that it goes to, with the arguments.
    pub fn jumps(&self) -> impl Iterator<Item = (HeaderId, &[Value])> {
        self.blocks.iter().filter_map(|block| match &block.terminator {
            Terminator::Jump(header, arguments) => Some((*header, arguments.as_slice())),
            _ => None,
        })
    }
}

impl std::ops::Index<BlockId> for Tree {
    type Output = Block;

    fn index(&self, id: BlockId) -> &Block {
        &self.blocks[id.0 as usize]
    }
}

impl std::ops::IndexMut<BlockId> for Tree {
    fn index_mut(&mut self, id: BlockId) -> &mut Block {
        &mut self.blocks[id.0 as usize]
    }
}
