//! Simplifies comparisons and selections, and finds the few values that a jump target can have.

use super::{Graph, Node, Value};
use crate::jit::limits::expr::{LONGEST_DERIVATION, SMALL_EXPRESSION};
use crate::machine::Op;
use smallvec::{SmallVec, smallvec};

/// A value that follows from one with few possibilities.
pub struct Derivation {
    source: Value,
    /// Each value of the source, and what follows from it.
    cases: SmallVec<[(i64, i64); 3]>,
}

impl Derivation {
    pub fn results(&self) -> impl Iterator<Item = i64> {
        self.cases.iter().map(|&(_, result)| result)
    }
}

impl Graph {
    /// Reduces a condition to its core. It holds if the core is not zero or, given `false`, is zero.
    pub fn truth(&mut self, condition: Value) -> (Value, bool) {
        match self.node(condition) {
            _ if condition.is_inverted() && self.facts(condition).is_mask => (!condition, false),
            _ if condition.is_inverted() => (condition, true),
            Node::Binary(op @ (Op::Equal | Op::NotEqual), a, Value::ZERO) => {
                let (core, holds) = self.truth(a);
                (core, holds == (op == Op::NotEqual))
            }
            Node::Binary(Op::Xor, a, one)
                if self.as_constant(one) == Some(1) && self.facts(a).is_boolean() =>
            {
                let (core, holds) = self.truth(a);
                (core, !holds)
            }
            Node::Binary(Op::NotEqual, a, b) => (self.intern(Node::Binary(Op::Equal, a, b)), false),
            // The carry out of an increment.
            Node::Binary(Op::And, sum, bit)
                if let (Some((word, 1)), Some(bit @ 1..)) =
                    (self.as_binary_with(Op::Add, sum), self.as_constant(bit))
                    && self.facts(word).largest() == bit as u64 - 1
                    && bit.count_ones() == 1 =>
            {
                let is_full = self.apply_with(Op::Equal, word, bit - 1);
                self.truth(is_full)
            }
            _ => (condition, true),
        }
    }

    pub fn derive(&self, value: Value) -> Option<Derivation> {
        self.derive_within(value, LONGEST_DERIVATION)
    }

    /// If the value is one of two constants: a condition, and the value where it fails and holds.
    pub fn as_either(&self, value: Value) -> Option<(Value, [i64; 2])> {
        let (varying, offset) = self.as_offset(value);
        if let Node::Select(condition, then, otherwise) = self.node(varying) {
            let number = |arm: Value| {
                Some(self.as_constant(arm.invert_if(varying.is_inverted()))?.wrapping_add(offset))
            };
            return Some((condition, [number(otherwise)?, number(then)?]));
        }
        self.derive(value).and_then(|derivation| match derivation.cases[..] {
            [(0, otherwise), (1, then)] => Some((derivation.source, [otherwise, then])),
            _ => None,
        })
    }

    fn derive_within(&self, value: Value, depth: u32) -> Option<Derivation> {
        let itself = |values: &[i64]| Derivation {
            source: value.plain(),
            cases: values.iter().map(|&v| (v, v)).collect(),
        };
        let mut derivation = match self.node(value) {
            Node::Reciprocal(_) => itself(&[-1, 0, 1]),
            _ if self.facts(value.plain()).is_boolean() => itself(&[0, 1]),
            Node::Select(source, then, otherwise) if self.facts(source).is_boolean() => Derivation {
                source,
                cases: smallvec![(0, self.as_constant(otherwise)?), (1, self.as_constant(then)?)],
            },
            Node::Binary(op, a, b) if depth > 0 => {
                let (left, right) = (self.as_constant(a), self.as_constant(b));
                let mut inner = self.derive_within(
                    if left.is_some() || a == b { b } else { right.and(Some(a))? },
                    depth - 1,
                )?;
                for (_, result) in &mut inner.cases {
                    *result = op.apply(left.unwrap_or(*result), right.unwrap_or(*result));
                }
                inner
            }
            _ => return None,
        };
        if value.is_inverted() {
            derivation.cases.iter_mut().for_each(|(_, result)| *result = !*result);
        }
        Some(derivation)
    }

    pub(super) fn simplify_equality(&mut self, op: Op, a: Value, b: Value) -> Option<Value> {
        let opposite = if op == Op::Equal { Op::NotEqual } else { Op::Equal };
        if a == b {
            return Some(self.constant(op.apply(0, 0)));
        }
        let number = self.as_constant(b)?;
        if a.is_inverted() {
            return Some(self.apply(op, !a, !b));
        }
        if let Some(derivation) = self.derive(a).filter(|derivation| derivation.source != a) {
            let mut matching = derivation.cases.iter().filter(|&&(_, result)| result == number);
            match (matching.next(), matching.next()) {
                (None, _) => return Some(self.constant(op.apply(0, 1))),
                (Some(&(only, _)), None) => return Some(self.apply_with(op, derivation.source, only)),
                _ => {}
            }
        }
        let is_boolean = self.facts(a).is_boolean();
        Some(match (self.node(a), number) {
            (_, -1) if self.facts(a).is_mask => self.apply(opposite, a, Value::ZERO),
            (_, 1) if is_boolean => self.apply(opposite, a, Value::ZERO),
            (_, 0) if is_boolean && op == Op::NotEqual => a,
            (Node::Binary(Op::Equal, x, y), 0) => self.apply(Op::NotEqual, x, y),
            (Node::Binary(Op::NotEqual, x, y), 0) => self.apply(Op::Equal, x, y),
            // A test of a mask stays one, for the bit stage to find.
            (Node::Binary(Op::Xor | Op::Sub, x, y), 0) if !self.facts(a).is_mask => self.apply(op, x, y),
            (Node::Binary(Op::Xor, x, flipped), _) if let Some(flipped) = self.as_constant(flipped) => {
                self.apply_with(op, x, number ^ flipped)
            }
            (Node::Binary(Op::And, x, mask), _) if mask == b && x.is_inverted() => {
                let bits = self.and(!x, mask);
                self.apply(op, bits, Value::ZERO)
            }
            (Node::Reciprocal(x), 1 | -1) => self.apply(op, x, b),
            (Node::Reciprocal(x), 0) => {
                // Only -1 and 1 have a reciprocal, and only they give 0 or 2 here.
                let next = self.apply_with(Op::Add, x, 1);
                let rest = self.apply_with(Op::And, next, !2);
                self.apply(opposite, rest, Value::ZERO)
            }
            _ => return None,
        })
    }

    pub(super) fn simplify_order(&mut self, op: Op, a: Value, b: Value) -> Option<Value> {
        if a == b {
            return Some(Value::ZERO);
        }
        // Of the multiples of a power of two, only zero lies below it.
        let least_other = 1u64.checked_shl(self.facts(a).largest().trailing_zeros())?;
        let is_zero_test =
            op == Op::UnsignedLess && (1..=least_other).contains(&(self.as_constant(b)? as u64));
        is_zero_test.then(|| self.apply(Op::Equal, a, Value::ZERO))
    }

    pub(super) fn simplify_select(
        &mut self,
        condition: Value,
        then: Value,
        otherwise: Value,
    ) -> Option<Value> {
        let (core, holds) = self.truth(condition);
        if !holds {
            return Some(self.select(core, otherwise, then));
        }
        if core != condition {
            return Some(self.select(core, then, otherwise));
        }
        let facts = self.facts(core);
        if facts.ones != 0 || core == Value::ZERO {
            return Some(if core == Value::ZERO { otherwise } else { then });
        }
        if facts.is_mask {
            let difference = self.xor(then, otherwise);
            let change = self.and(core, difference);
            return Some(self.xor(otherwise, change));
        }
        match (self.as_constant(then), self.as_constant(otherwise)) {
            (Some(1), Some(0)) => Some(self.apply(Op::NotEqual, core, Value::ZERO)),
            (Some(0), Some(1)) => Some(self.apply(Op::Equal, core, Value::ZERO)),
            _ if otherwise == core => Some(self.select(core, then, Value::ZERO)),
            // Where the test fails, the bits that it has looked at are clear.
            (_, None)
                if let Some((_, count @ 1..64)) = self.as_binary_with(Op::ShiftLeft, core)
                    && self.apply_with(Op::ShiftLeft, otherwise, count) == core =>
            {
                let rest = self.apply_with(Op::And, otherwise, -1 << (64 - count));
                Some(self.select(core, then, rest))
            }
            _ => self.is_when_zero(then, core, otherwise).then_some(then),
        }
    }

    /// Whether `value` is plainly `expected` wherever `zero` is zero.
    fn is_when_zero(&mut self, value: Value, zero: Value, expected: Value) -> bool {
        if let Some((p, q)) = self.as_sum(value) {
            // Without carries a sum is an exclusive or; without overlap it is an or as well.
            let overlap = self.and(p, q);
            let carries = self.apply_with(Op::ShiftLeft, overlap, 1);
            let is_xor = (zero == overlap || zero == carries) && expected == self.xor(p, q);
            if is_xor || zero == overlap && expected == self.apply(Op::Or, p, q) {
                return true;
            }
        }
        let mut budget = SMALL_EXPRESSION;
        let is_small =
            |node: Value| node > zero.plain() && budget.checked_sub(1).map(|left| budget = left).is_some();
        let nodes = self.cone([value], is_small).len();
        nodes < SMALL_EXPRESSION && self.substitute(value, &[(zero, Value::ZERO)]) == expected
    }
}
