//! The names of the bundled library's routines.

use crate::machine::Op;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Routine {
    /// `A B -> A op B`
    Binary(Op),
    /// `A -> A op operand`
    Unary(Op, i8),
    Nand,
    /// `A B -> A shifted by B`, and 0 from 64 up
    Shift(Op),
    IsGreaterOrEqual,
    Divide,
    Copy,
    Set,
    Swap,
    Jump,
    /// `-> 0 1 2 4 ... 2^63`
    PushMasks,
    MoveBreak,
    /// `address -> value`, of this many bytes
    Load(u8),
    /// `value address ->`
    Store(u8),
    PushByte,
    PushString,
    PushBytes,
    StringLength,
    Print,
    PrintLine,
    PrintNumber,
    ReadCharacter,
    Open,
    Close,
    Exit,
}

pub const ROUTINES: &[(&str, Routine)] = &[
    ("nandi", Routine::Nand),
    ("andi", Routine::Binary(Op::And)),
    ("ori", Routine::Binary(Op::Or)),
    ("xori", Routine::Binary(Op::Xor)),
    ("addi", Routine::Binary(Op::Add)),
    ("subi", Routine::Binary(Op::Sub)),
    ("multiplyi", Routine::Binary(Op::Mul)),
    ("iseqi", Routine::Binary(Op::Equal)),
    ("noti", Routine::Unary(Op::Xor, -1)),
    ("tobooli", Routine::Unary(Op::NotEqual, 0)),
    ("lshiftilone", Routine::Unary(Op::ShiftLeft, 1)),
    ("rshiftilone", Routine::Unary(Op::ShiftRight, 1)),
    ("lshiftil", Routine::Shift(Op::ShiftLeft)),
    ("rshiftil", Routine::Shift(Op::ShiftRight)),
    ("isgei", Routine::IsGreaterOrEqual),
    ("dividei", Routine::Divide),
    ("copy", Routine::Copy),
    ("seti", Routine::Set),
    ("swap", Routine::Swap),
    ("jumpi", Routine::Jump),
    ("pushincreasingbitmasklist", Routine::PushMasks),
    ("brki", Routine::MoveBreak),
    ("load1", Routine::Load(1)),
    ("load2", Routine::Load(2)),
    ("load4", Routine::Load(4)),
    ("load8", Routine::Load(8)),
    ("store1", Routine::Store(1)),
    ("store2", Routine::Store(2)),
    ("store4", Routine::Store(4)),
    ("store8", Routine::Store(8)),
    ("pushbytetoheapi", Routine::PushByte),
    ("pushstringtoheap", Routine::PushString),
    ("pushbytearraytoheap", Routine::PushBytes),
    ("stackstrlen", Routine::StringLength),
    ("print", Routine::Print),
    ("printline", Routine::PrintLine),
    ("printnumber", Routine::PrintNumber),
    ("readchar", Routine::ReadCharacter),
    ("openwithname", Routine::Open),
    ("closedescriptor", Routine::Close),
    ("exit", Routine::Exit),
];

impl Routine {
    /// How many words it takes and leaves, but for its return line, any string, and the status of `exit`.
    pub fn arity(self) -> (usize, usize) {
        match self {
            Self::Unary(..) | Self::Copy | Self::MoveBreak | Self::Load(_) | Self::PushByte => (1, 1),
            Self::PushString | Self::StringLength | Self::ReadCharacter => (1, 1),
            Self::Binary(_) | Self::Nand | Self::Shift(_) | Self::IsGreaterOrEqual => (2, 1),
            Self::PushBytes | Self::Open => (2, 1),
            Self::Divide => (2, 2),
            Self::Set | Self::Swap | Self::Store(_) | Self::Print => (2, 0),
            Self::PrintNumber | Self::Close | Self::Jump => (1, 0),
            Self::PushMasks => (0, 65),
            Self::PrintLine | Self::Exit => (0, 0),
        }
    }

    pub fn named(name: &str) -> Option<Self> {
        ROUTINES.iter().find(|&&(own, _)| own == name).map(|&(_, routine)| routine)
    }
}
