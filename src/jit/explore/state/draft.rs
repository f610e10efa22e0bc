//! A header's tree while it is being explored, and until it is linked.

use super::State;
use crate::jit::expr::{HeaderId, Value};
use crate::jit::ir::{BlockId, Reason, Tree};
use esojit_runtime::memory::LANES;

/// A number for the front and the back of each lane.
pub type PerEnd = [[i64; 2]; LANES];

/// How a path ends. Linking writes the code for it.
#[derive(Clone, Copy, Debug)]
pub enum Ending {
    Arrive(HeaderId),
    Exit(Reason),
    /// In another region.
    Link,
    Dispatch(Value),
}

pub struct Leaf {
    pub block: BlockId,
    pub ending: Ending,
    pub state: State,
}

/// What a tree takes for granted, and so what must be checked before it starts.
#[derive(Clone, Copy, Debug, Default)]
pub struct Demands {
    /// The room at each end: the most that it grows inside the tree.
    pub room: PerEnd,
    /// The length of each lane.
    pub lengths: [i64; LANES],
    /// The most steps that any path through the tree takes.
    pub steps: u32,
}

#[derive(Default)]
pub struct Draft {
    pub tree: Tree,
    /// The blocks that are still open.
    pub leaves: Vec<Leaf>,
    pub demands: Demands,
    /// How many epochs have begun.
    pub epochs: u32,
    /// The steps that it took to explore.
    pub steps: u64,
    /// Roughly how many operations its statements and exits take.
    pub size: usize,
}

impl Draft {
    pub fn arrivals(&self) -> impl Iterator<Item = (HeaderId, &State)> {
        self.leaves.iter().filter_map(|leaf| match leaf.ending {
            Ending::Arrive(header) => Some((header, &leaf.state)),
            _ => None,
        })
    }
}
