//! Blocks: effects in order, and a choice of what comes next.

use super::snapshot::Snapshot;
use super::toll::Bill;
use crate::jit::expr::{HeaderId, Space, Value};
use crate::machine::Pc;
use esojit_runtime::Service;
use esojit_runtime::memory::LaneId;
use smallvec::{SmallVec, smallvec};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BlockId(pub u32);

#[derive(Clone, Debug)]
pub enum Statement {
    /// Reads a `Node::Load`.
    Load(Value),
    Store {
        space: Space,
        index: Value,
        value: Value,
    },
    /// Up to 64 masks for a lane of bits. Packing turns this into a `Store`.
    StoreBits {
        lane: LaneId,
        index: Value,
        bits: Vec<Value>,
    },
    /// Takes the exit if the condition is zero.
    Guard {
        condition: Value,
        exit: BlockId,
    },
    /// Takes the exit unless the fuel lasts for the bill, and then up to the next check. Placing the checks turns this
    /// into a `Guard`.
    Spend {
        bill: Bill,
        exit: BlockId,
    },
    /// Takes the exit if the alarm has been raised.
    Poll {
        exit: BlockId,
    },
    /// Takes the exit if the service is refused.
    Call {
        service: Service,
        arguments: Vec<Value>,
        result: Value,
        exit: BlockId,
    },
}

impl Statement {
    /// The block by which it may leave, which has no statements and ends in an `Exit`.
    pub fn exit(&self) -> Option<BlockId> {
        match *self {
            Self::Guard { exit, .. }
            | Self::Spend { exit, .. }
            | Self::Poll { exit }
            | Self::Call { exit, .. } => Some(exit),
            Self::Load(_) | Self::Store { .. } | Self::StoreBits { .. } => None,
        }
    }

    /// The values that its effect depends on. A load has no effect.
    pub fn uses(&self) -> SmallVec<[Value; 2]> {
        match self {
            Self::Load(_) | Self::Poll { .. } => smallvec![],
            Self::Store { index, value, .. } => smallvec![*index, *value],
            Self::StoreBits { index, bits, .. } => bits.iter().chain([index]).copied().collect(),
            Self::Guard { condition, .. } => smallvec![*condition],
            Self::Spend { bill, .. } => smallvec![bill.fuel, bill.steps, bill.rounds],
            Self::Call { arguments, .. } => arguments.iter().copied().collect(),
        }
    }

    /// Replaces every value that it uses.
    pub fn rewrite(&mut self, mut new: impl FnMut(Value) -> Value) {
        let renew = |value: &mut Value| *value = new(*value);
        match self {
            Self::Load(_) | Self::Poll { .. } => {}
            Self::Store { index, value, .. } => [index, value].into_iter().for_each(renew),
            Self::StoreBits { index, bits, .. } => bits.iter_mut().chain([index]).for_each(renew),
            Self::Guard { condition, .. } => *condition = new(*condition),
            Self::Spend { bill, .. } => {
                [&mut bill.fuel, &mut bill.steps, &mut bill.rounds].into_iter().for_each(renew)
            }
            Self::Call { arguments, .. } => arguments.iter_mut().for_each(renew),
        }
    }
}

#[derive(Clone, Debug, Default)]
pub enum Terminator {
    /// Not written yet.
    #[default]
    Open,
    Branch {
        condition: Value,
        then: BlockId,
        otherwise: BlockId,
    },
    /// The cases are in order.
    Switch {
        value: Value,
        cases: Vec<(i64, BlockId)>,
        default: BlockId,
    },
    Jump(HeaderId, Vec<Value>),
    /// Goes to whichever region has an entry at this position. Memory is up to date.
    Link(Pc),
    /// As `Link`, for the destination of a computed target.
    Dispatch(Value),
    /// Returns to the interpreter.
    Exit(Box<Snapshot>),
}

impl Terminator {
    /// The blocks of the same tree that it goes to.
    pub fn successors(&self) -> SmallVec<[BlockId; 2]> {
        match self {
            Self::Branch { then, otherwise, .. } => smallvec![*then, *otherwise],
            Self::Switch { cases, default, .. } => {
                cases.iter().map(|&(_, case)| case).chain([*default]).collect()
            }
            _ => smallvec![],
        }
    }

    /// The value that decides where it goes.
    pub fn selector(&self) -> Option<Value> {
        match *self {
            Self::Branch { condition: value, .. } | Self::Switch { value, .. } | Self::Dispatch(value) => {
                Some(value)
            }
            _ => None,
        }
    }

    pub fn snapshot(&self) -> Option<&Snapshot> {
        if let Self::Exit(snapshot) = self { Some(snapshot) } else { None }
    }

    /// Replaces every value that it uses.
    pub fn rewrite(&mut self, mut new: impl FnMut(Value) -> Value) {
        match self {
            Self::Branch { condition: value, .. } | Self::Switch { value, .. } | Self::Dispatch(value) => {
                *value = new(*value)
            }
            Self::Jump(_, arguments) => arguments.iter_mut().for_each(|value| *value = new(*value)),
            Self::Exit(snapshot) => **snapshot = snapshot.map(new),
            Self::Open | Self::Link(_) => {}
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Block {
    pub statements: Vec<Statement>,
    pub terminator: Terminator,
    /// Whether the profile says that it hardly runs.
    pub is_cold: bool,
    /// Whether it says that the branch before it often goes this way.
    pub is_common: bool,
    /// Whether its loads are safe only because of the branch that leads to it.
    pub is_pinned: bool,
}

impl Block {
    /// Replaces every value that it uses.
    pub fn rewrite(&mut self, mut new: impl FnMut(Value) -> Value) {
        self.statements.iter_mut().for_each(|statement| statement.rewrite(&mut new));
        self.terminator.rewrite(new);
    }

    /// Replaces every block that it names.
    pub fn renumber(&mut self, mut new: impl FnMut(BlockId) -> BlockId) {
        match &mut self.terminator {
            Terminator::Branch { then, otherwise, .. } => (*then, *otherwise) = (new(*then), new(*otherwise)),
            Terminator::Switch { cases, default, .. } => {
                cases.iter_mut().map(|(_, case)| case).chain([default]).for_each(|case| *case = new(*case));
            }
            _ => {}
        }
        for statement in &mut self.statements {
            if let Statement::Guard { exit, .. }
            | Statement::Spend { exit, .. }
            | Statement::Poll { exit }
            | Statement::Call { exit, .. } = statement
            {
                *exit = new(*exit);
            }
        }
    }

    pub fn loads(&self) -> impl Iterator<Item = Value> {
        self.statements.iter().filter_map(|statement| match statement {
            Statement::Load(value) => Some(*value),
            _ => None,
        })
    }

    /// The values that its effects and its choice of successor depend on.
    pub fn roots(&self) -> impl Iterator<Item = Value> {
        self.statements.iter().flat_map(Statement::uses).chain(self.terminator.selector())
    }
}
