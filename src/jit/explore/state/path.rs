//! One way through a tree.

use super::State;
use crate::jit::explore::machine::symbolic::Checkpoint;
use crate::jit::explore::region::nest::Place;
use crate::jit::ir::BlockId;
use crate::machine::Pc;
use smallvec::SmallVec;

/// A position in a context. Contexts are hashed, as mistaking one for another only costs speed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Key {
    pub pc: Pc,
    pub context: u64,
}

#[derive(Clone)]
pub struct Path {
    pub state: State,
    pub block: BlockId,
    pub checkpoint: Option<Checkpoint>,
    /// How often it has passed its own header.
    pub round: u8,
    /// How often it has split since its last label.
    pub splits: u8,
    /// Its last label outside any inlined routine, and its steps there.
    pub last_label: Option<(Pc, u32)>,
    /// The branch that it has taken since its last label, and its steps there.
    pub branch: Option<(Place, u32)>,
    /// Whether it has gone backward since its last label.
    pub has_jumped_back: bool,
    /// Whether no path had passed its last label before. Only such code adds to the region's size.
    pub is_fresh: bool,
    /// The size of its fresh code.
    pub size: usize,
    /// The inlined routines that it was in at its last label.
    pub routines: SmallVec<[Pc; 4]>,
}

impl Path {
    pub fn new(state: State, block: BlockId) -> Self {
        Self {
            state,
            block,
            checkpoint: None,
            round: 0,
            splits: 0,
            last_label: None,
            branch: None,
            has_jumped_back: false,
            is_fresh: false,
            size: 0,
            routines: SmallVec::new(),
        }
    }
}
