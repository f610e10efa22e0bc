//! The operations of the graph, and what each computes.

use super::unknown::{Epoch, HeaderId, Home, Space};
use super::value::Value;
use crate::machine::Op;
use smallvec::{SmallVec, smallvec};

/// Names an unknown. The same name gives the same value when code is explored again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Name {
    Parameter(HeaderId, Home),
    /// A *carrier*: a word with some of a header's one-bit parameters. Its bits from `width` up mean nothing.
    Packed {
        header: HeaderId,
        group: u32,
        width: u8,
    },
    /// One of the two operands that are carried in place of a carry loop's last round.
    Postponed {
        parameter: Value,
        is_carry: bool,
    },
    /// A count of the turns of a loop, and an index that it carries.
    Turns(HeaderId),
    Cursor(HeaderId, u32),
    /// Stands for a number of rounds in a sum over them, and never reaches the code.
    Rounds,
    /// Gathers the bits of a value over the rounds of a loop, and never reaches the code either.
    Peak,
    /// What a service gave.
    Result(Epoch),
    /// An input of a routine that is being summarised.
    Argument(u32),
    /// Stands for any value in the proof of a carry loop, and never reaches the code.
    Proof(Supposition),
    /// Stands for any value in a test.
    #[cfg(test)]
    Hypothetical(u32),
}

/// One of a proof's unknowns.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Supposition {
    /// How many decisions are being tried out around it. A loop inside a round has unknowns of its own.
    pub nesting: u8,
    pub number: u32,
}

/// When `p, q = p ^ q, (p & q) << 1` stops.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Until {
    /// `p & q == 0`
    NoOverlap,
    /// `(p & q) << 1 == 0`
    NoCarry,
}

impl Until {
    /// The last `p` and `q`, and the rounds that have led to them.
    fn last_round(self, mut p: i64, mut q: i64) -> (i64, i64, i64) {
        let mut rounds = 0;
        while (p & q) << u32::from(self == Self::NoCarry) != 0 {
            (p, q, rounds) = (p ^ q, (p & q) << 1, rounds + 1);
        }
        (p, q, rounds)
    }
}

/// A carry loop's operands, and its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Ripple(pub Value, pub Value, pub Until);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    /// Never negative: a negative constant is a complement.
    Constant(i64),
    /// A constant that names a place in the program.
    Address(i64),
    /// An unknown of this many bits. One of a single bit is a mask.
    Variable(Name, u8),
    /// What memory held in an epoch. The IR says where it is read.
    Load(Space, Value, Epoch),
    /// `Or` is never used: it is an `And` of complements.
    Binary(Op, Value, Value),
    /// The second operand if the first is not zero, else the third.
    Select(Value, Value, Value),
    Majority(Value, Value, Value),
    /// A bit of a word, as a mask.
    Bit(Value, u8),
    /// `1 / x`
    Reciprocal(Value),
    CountOnes(Value),
    /// The bits in the opposite order.
    Reverse(Value),
    /// The low `width` bits of a word, 8 to 64, rotated upward.
    Rotate {
        word: Value,
        count: u8,
        width: u8,
    },
    /// An entry of one of the graph's tables.
    Lookup(u32, Value),
    /// The last `p` of a carry loop. Mostly only `p ^ q` is wanted, and that is a plain sum.
    LastSum(Ripple),
    /// The last `q`.
    LastCarry(Ripple),
    /// How many rounds lead to those, which only a count of steps wants.
    Rounds(Ripple),
}

impl Node {
    pub fn operands(self) -> SmallVec<[Value; 3]> {
        match self {
            Self::Constant(_) | Self::Address(_) | Self::Variable(..) => smallvec![],
            Self::Load(_, a, _)
            | Self::Bit(a, _)
            | Self::Reciprocal(a)
            | Self::CountOnes(a)
            | Self::Reverse(a)
            | Self::Rotate { word: a, .. }
            | Self::Lookup(_, a) => smallvec![a],
            Self::Binary(_, a, b)
            | Self::LastSum(Ripple(a, b, _))
            | Self::LastCarry(Ripple(a, b, _))
            | Self::Rounds(Ripple(a, b, _)) => {
                smallvec![a, b]
            }
            Self::Select(a, b, c) | Self::Majority(a, b, c) => smallvec![a, b, c],
        }
    }

    /// What it computes from the values of its operands. An unknown has no such value.
    #[inline]
    pub fn evaluate(self, [a, b, c]: [i64; 3], tables: &[Box<[i64]>]) -> Option<i64> {
        Some(match self {
            Self::Constant(number) | Self::Address(number) => number,
            Self::Variable(..) | Self::Load(..) => return None,
            Self::Binary(op, ..) => op.apply(a, b),
            Self::Select(..) => {
                if a != 0 {
                    b
                } else {
                    c
                }
            }
            Self::Majority(..) => a & b | c & (a | b),
            Self::Bit(_, index) => -(a >> index & 1),
            Self::Reciprocal(_) => Op::Div.apply(1, a),
            Self::CountOnes(_) => a.count_ones().into(),
            Self::Reverse(_) => a.reverse_bits(),
            Self::Rotate { count, width, .. } => {
                let mask = u64::MAX >> (64 - width);
                (((a as u64) << count | (a as u64 & mask) >> (width - count)) & mask) as i64
            }
            Self::Lookup(table, _) => tables[table as usize][a as usize],
            Self::LastSum(Ripple(.., until)) => until.last_round(a, b).0,
            Self::LastCarry(Ripple(.., until)) => until.last_round(a, b).1,
            Self::Rounds(Ripple(.., until)) => until.last_round(a, b).2,
        })
    }

    /// Whether it works on every bit position alike.
    pub fn is_gate(self) -> bool {
        matches!(self, Self::Binary(Op::And | Op::Xor, ..) | Self::Majority(..))
    }
}
