//! Which bits of a value are known.

use super::{Graph, Home, Name, Node, Ripple, Until, Value};
use crate::machine::Op;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Facts {
    pub zeros: u64,
    pub ones: u64,
    /// Whether the value is 0 or -1.
    pub is_mask: bool,
}

/// The lowest `count` bits.
fn low_bits(count: u32) -> u64 {
    u64::MAX.checked_shr(64 - count.min(64)).unwrap_or(0)
}

impl Facts {
    const MASK: Self = Self { zeros: 0, ones: 0, is_mask: true };

    pub fn exactly(number: i64) -> Self {
        Self { zeros: !number as u64, ones: number as u64, is_mask: number == 0 || number == -1 }
    }

    pub(super) fn of_variable(bits: u32) -> Self {
        if bits == 1 { Self::MASK } else { Self::at_most(low_bits(bits)) }
    }

    fn bits(zeros: u64, ones: u64) -> Self {
        Self { zeros, ones, is_mask: false }
    }

    fn at_most(largest: u64) -> Self {
        Self::bits(!low_bits(64 - largest.leading_zeros()), 0)
    }

    /// A comparison's result, where it may be settled either way.
    fn truth(always: bool, never: bool) -> Self {
        if always || never { Self::exactly(always.into()) } else { Self::at_most(1) }
    }

    pub fn inverted(self) -> Self {
        Self { zeros: self.ones, ones: self.zeros, ..self }
    }

    pub fn constant(self) -> Option<i64> {
        (self.zeros | self.ones == u64::MAX).then_some(self.ones as i64)
    }

    /// The bits that may be set, which is also the largest that it may be without a sign.
    pub fn largest(self) -> u64 {
        !self.zeros
    }

    /// What is left over a multiple of eight, if that is known.
    pub fn remainder(self) -> Option<i64> {
        ((self.zeros | self.ones) & 7 == 7).then_some(self.ones as i64 & 7)
    }

    pub fn is_boolean(self) -> bool {
        self.largest() <= 1
    }

    pub fn is_natural(self) -> bool {
        self.zeros >> 63 == 1
    }

    fn sum(a: Self, b: Self) -> Self {
        // A carry is known where the least and the greatest sum agree on it.
        let (least, greatest) = (a.ones.wrapping_add(b.ones), a.largest().wrapping_add(b.largest()));
        let carries_agree = !((least ^ a.ones ^ b.ones) ^ (greatest ^ a.largest() ^ b.largest()));
        let known = (a.zeros | a.ones) & (b.zeros | b.ones) & carries_agree;
        Self::bits(!least & known, least & known)
    }

    fn unsigned_less(a: Self, b: Self) -> Self {
        Self::truth(a.largest() < b.ones, a.ones >= b.largest())
    }

    /// Maps signed order to unsigned order.
    fn with_sign_flipped(self) -> Self {
        let change = (self.zeros ^ self.ones) & 1 << 63;
        Self::bits(self.zeros ^ change, self.ones ^ change)
    }

    fn binary(op: Op, a: Self, b: Self) -> Self {
        let is_mask = a.is_mask && b.is_mask;
        let differ = a.ones & b.zeros | a.zeros & b.ones;
        match (op, b.constant().map(|count| count as u32 % 64)) {
            (Op::And, _) => Self { zeros: a.zeros | b.zeros, ones: a.ones & b.ones, is_mask },
            (Op::Or, _) => Self { zeros: a.zeros & b.zeros, ones: a.ones | b.ones, is_mask },
            (Op::Xor, _) => Self { zeros: a.zeros & b.zeros | a.ones & b.ones, ones: differ, is_mask },
            (Op::Add, _) => Self::sum(a, b),
            (Op::Sub, _) => Self::sum(a.inverted(), b).inverted(),
            (Op::Mul, _) => {
                let high = Self::at_most(a.largest().saturating_mul(b.largest())).zeros;
                Self::bits(high | low_bits(a.zeros.trailing_ones() + b.zeros.trailing_ones()), 0)
            }
            (Op::UnsignedDiv, _) => Self::at_most(a.largest() / b.ones.max(1)),
            (Op::UnsignedRem, _) => Self::at_most(a.largest().min(b.largest().saturating_sub(1))),
            (Op::Rem, _) if a.is_natural() => Self::at_most(a.largest()),
            (Op::ShiftLeft, Some(count)) => Self::bits(a.zeros << count | low_bits(count), a.ones << count),
            (Op::ShiftRight, Some(count)) => Self::bits(!(a.largest() >> count), a.ones >> count),
            (Op::ShiftRight, None) => Self::at_most(a.largest()),
            (Op::SignedShiftRight, Some(count)) => {
                Self::bits((a.zeros as i64 >> count) as u64, (a.ones as i64 >> count) as u64)
            }
            (Op::Equal, _) => Self::truth(false, differ != 0),
            (Op::NotEqual, _) => Self::truth(differ != 0, false),
            (Op::UnsignedLess, _) => Self::unsigned_less(a, b),
            (Op::Less, _) => Self::unsigned_less(a.with_sign_flipped(), b.with_sign_flipped()),
            (Op::Div | Op::Rem | Op::ShiftLeft | Op::SignedShiftRight, _) => Self::default(),
        }
    }
}

impl Graph {
    pub(super) fn deduce(&self, node: Node) -> Facts {
        match node {
            Node::Constant(number) | Node::Address(number) => Facts::exactly(number),
            Node::Variable(Name::Parameter(_, Home::AlignedEnd(_)), _) => Facts::bits(7, 0),
            Node::Variable(_, bits) => Facts::of_variable(bits.into()),
            Node::Load(space, ..) => Facts::at_most(low_bits(space.bits())),
            Node::Binary(op, a, b) => match (op, self.ripple_of(a, b).map(|ripple| ripple.2)) {
                (Op::And, Some(Until::NoOverlap)) => Facts::exactly(0),
                (Op::And, Some(Until::NoCarry)) => Facts::bits(u64::MAX >> 1, 0),
                _ => Facts::binary(op, self.facts(a), self.facts(b)),
            },
            Node::Select(_, a, b) => {
                let (a, b) = (self.facts(a), self.facts(b));
                Facts::bits(a.zeros & b.zeros, a.ones & b.ones)
            }
            Node::Majority(a, b, c) => {
                let [a, b, c] = [a, b, c].map(|operand| self.facts(operand));
                let most = |a: u64, b: u64, c: u64| a & b | c & (a | b);
                let is_mask = a.is_mask && b.is_mask && c.is_mask;
                Facts { zeros: most(a.zeros, b.zeros, c.zeros), ones: most(a.ones, b.ones, c.ones), is_mask }
            }
            Node::Bit(word, index) => match self.facts(word) {
                facts if facts.zeros >> index & 1 == 1 => Facts::exactly(0),
                facts if facts.ones >> index & 1 == 1 => Facts::exactly(-1),
                _ => Facts::MASK,
            },
            Node::Reverse(word) => {
                Facts::bits(self.facts(word).zeros.reverse_bits(), self.facts(word).ones.reverse_bits())
            }
            Node::Rotate { width, .. } => Facts::at_most(low_bits(width.into())),
            Node::CountOnes(_) => Facts::at_most(64),
            Node::Lookup(table, _) => {
                Facts::bits(!self.tables[table as usize].iter().fold(0, |any, entry| any | entry) as u64, 0)
            }
            Node::Rounds(_) => Facts::at_most(64),
            Node::Reciprocal(_) | Node::LastSum(_) | Node::LastCarry(_) => Facts::default(),
        }
    }

    /// The carry loop whose two results these are.
    pub(super) fn ripple_of(&self, a: Value, b: Value) -> Option<Ripple> {
        match (self.node(a), self.node(b)) {
            _ if a.is_inverted() || b.is_inverted() => None,
            (Node::LastSum(one), Node::LastCarry(other)) | (Node::LastCarry(one), Node::LastSum(other)) => {
                (one == other).then_some(one)
            }
            _ => None,
        }
    }
}
