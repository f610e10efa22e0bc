//! The instructions of portable code.
//!
//! Each has two operands, `a` and `b`, which are a register plus a small constant. Register 0 is always
//! zero. So constants, offsets and most additions cost no instruction of their own.

use crate::jit::expr::Until;
use esojit_runtime::Service;
use esojit_runtime::memory::LaneId;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Register(pub u16);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Operand {
    pub register: Register,
    pub offset: i32,
}

impl Operand {
    pub const ZERO: Self = Self::constant(0);

    pub const fn constant(offset: i32) -> Self {
        Self { register: Register(0), offset }
    }
}

impl From<Register> for Operand {
    fn from(register: Register) -> Self {
        Self { register, offset: 0 }
    }
}

/// The place of an instruction. Those past the end of the code stand for exits, from the last one down.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Label(pub u16);

impl Label {
    pub fn of_exit(number: u32) -> Self {
        Self(!(number as u16))
    }

    pub fn exit(self) -> usize {
        (!self.0).into()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Opcode {
    // These write the register `to`. Those that are named for an `Op` or a `Node` compute that.
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    UnsignedDiv,
    UnsignedRem,
    And,
    /// `a & !b`
    AndNot,
    /// `!(a | b)`
    Nor,
    Xor,
    ShiftLeft,
    ShiftRight,
    SignedShiftRight,
    Equal,
    NotEqual,
    Less,
    UnsignedLess,
    /// The word whose halves are `a` and `b`.
    Join,
    /// `b`, unless `a` is zero. Then `to` stays as it is.
    MoveIf,
    Bit,
    CountOnes,
    Reverse,
    Rotate {
        width: u8,
    },
    /// Entry `a` of table `b`.
    Lookup,
    LastSum(Until),
    LastCarry(Until),
    Rounds(Until),
    // These load from index `a`, or from a field of the machine.
    LoadBits(LaneId),
    LoadByte(LaneId),
    LoadWord(LaneId),
    /// `b` cells.
    LoadRow(LaneId),
    LoadRegister,
    LoadHeap1,
    LoadHeap2,
    LoadHeap4,
    LoadHeap8,
    LoadFront(LaneId),
    LoadBack(LaneId),
    LoadHeapStarts {
        size: u8,
    },
    LoadFuel,
    // These store `b` likewise.
    StoreBits(LaneId),
    StoreByte(LaneId),
    StoreWord(LaneId),
    /// `to` cells.
    StoreRow(LaneId),
    StoreRegister,
    StoreHeap1,
    StoreHeap2,
    StoreHeap4,
    StoreHeap8,
    StoreFront(LaneId),
    StoreBack(LaneId),
    StoreFuel,
    // These may go to the label `to`.
    Goto,
    IfEqual,
    IfNotEqual,
    IfLess,
    IfNotLess,
    IfBelow,
    IfNotBelow,
    /// If `a & b` is zero, and if it is not.
    IfNone,
    IfAny,
    IfAlarmed,
    /// Calls with the `b` registers from that of `a` on, and leaves the result in the first. Goes if refused.
    Call(Service),
    /// Goes to the case for `a` in switch `b`, if there is one.
    Switch,
    /// Leaves by the way out `to`, with the value `a`.
    Leave,
}

#[derive(Clone, Copy, Debug)]
pub struct Instruction {
    pub opcode: Opcode,
    /// A register, a label, a count or a way out, as the opcode says.
    pub to: u16,
    pub registers: [Register; 2],
    pub offsets: [i32; 2],
}
