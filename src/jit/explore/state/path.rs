//! One way through a tree.

use super::State;
use super::writer::Writer;
use crate::jit::ir::{BlockId, Reason};
use crate::jit::limits::state::CHECKPOINT_REACH;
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

/// A position in the order of the source, as if each call by register were written out: the calls
/// that lead there, outermost first, and then the position itself.
pub type Place = SmallVec<[Pc; 3]>;

/// An exit that later guards may share, as long as memory has not changed.
#[derive(Clone, Copy, Debug)]
pub struct Checkpoint {
    exit: BlockId,
    epoch: u32,
    steps: u32,
}

impl Writer<'_> {
    /// The exit for a failed guard. The interpreter may have a few steps to run again.
    pub fn miss(&mut self, checkpoint: &mut Option<Checkpoint>) -> BlockId {
        let (epoch, steps) = (self.state.epoch.count, self.state.steps);
        let recent = checkpoint.filter(|last| last.epoch == epoch && steps - last.steps <= CHECKPOINT_REACH);
        checkpoint
            .insert(recent.unwrap_or_else(|| Checkpoint { exit: self.exit(Reason::Miss), epoch, steps }))
            .exit
    }
}
