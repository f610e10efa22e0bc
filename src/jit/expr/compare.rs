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
    /// A condition as a comparison and its operands. It holds if that does or, given `false`, fails.
    #[cfg(any(test, feature = "jit", feature = "web-engine"))]
    pub fn as_comparison(&mut self, condition: Value) -> (Op, [Value; 2], bool) {
        let (core, holds) = self.truth(condition);
        match self.node(core) {
            Node::Binary(op @ (Op::Equal | Op::NotEqual | Op::Less | Op::UnsignedLess), a, b)
                if !core.is_inverted() =>
            {
                (op, [a, b], holds)
            }
            _ => (Op::NotEqual, [core, Value::ZERO], holds),
        }
    }

    /// Reduces a condition to its core. It holds if the core is not zero or, given `false`, is zero.
    pub fn truth(&mut self, condition: Value) -> (Value, bool) {
        match self.node(condition) {
            // !m holds where m fails, if m is a mask
            _ if condition.is_inverted() && self.facts(condition).is_mask => (!condition, false),
            _ if condition.is_inverted() => (condition, true),
            // x != 0 holds where x does, and x == 0 where x fails
            Node::Binary(op @ (Op::Equal | Op::NotEqual), a, Value::ZERO) => {
                let (core, holds) = self.truth(a);
                (core, holds == (op == Op::NotEqual))
            }
            // x ^ 1 holds where x fails, if x is 0 or 1
            Node::Binary(Op::Xor, a, one)
                if self.as_constant(one) == Some(1) && self.facts(a).is_boolean() =>
            {
                let (core, holds) = self.truth(a);
                (core, !holds)
            }
            // x != y holds where x == y fails
            Node::Binary(Op::NotEqual, a, b) => (self.intern(Node::Binary(Op::Equal, a, b)), false),
            // (x + 1) & 2^k holds where x == 2^k - 1, if x has k bits: the carry out of an increment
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

    /// Each rule for `==` has its negation for `!=`.
    pub(super) fn simplify_equality(&mut self, op: Op, a: Value, b: Value) -> Option<Value> {
        let opposite = if op == Op::Equal { Op::NotEqual } else { Op::Equal };
        // (x == x) = 1
        if a == b {
            return Some(self.constant(op.apply(0, 0)));
        }
        let number = self.as_constant(b)?;
        // (!x == c) = (x == !c)
        if a.is_inverted() {
            return Some(self.apply(op, !a, !b));
        }
        if let Some(derivation) = self.derive(a).filter(|derivation| derivation.source != a) {
            let mut matching = derivation.cases.iter().filter(|&&(_, result)| result == number);
            match (matching.next(), matching.next()) {
                // (f(x) == c) = 0, if none of the few values of x gives c
                (None, _) => return Some(self.constant(op.apply(0, 1))),
                // (f(x) == c) = (x == d), if d alone among them gives c
                (Some(&(only, _)), None) => return Some(self.apply_with(op, derivation.source, only)),
                _ => {}
            }
        }
        let is_boolean = self.facts(a).is_boolean();
        Some(match (self.node(a), number) {
            // (m == -1) = (m != 0), if m is a mask
            (_, -1) if self.facts(a).is_mask => self.apply(opposite, a, Value::ZERO),
            // (x == 1) = (x != 0), if x is 0 or 1
            (_, 1) if is_boolean => self.apply(opposite, a, Value::ZERO),
            // (x != 0) = x, if x is 0 or 1
            (_, 0) if is_boolean && op == Op::NotEqual => a,
            // ((x == y) == 0) = (x != y)
            (Node::Binary(Op::Equal, x, y), 0) => self.apply(Op::NotEqual, x, y),
            // ((x != y) == 0) = (x == y)
            (Node::Binary(Op::NotEqual, x, y), 0) => self.apply(Op::Equal, x, y),
            // ((x ^ y) == 0) = (x - y == 0) = (x == y), but a test of a mask stays, for the bit stage to find
            (Node::Binary(Op::Xor | Op::Sub, x, y), 0) if !self.facts(a).is_mask => self.apply(op, x, y),
            // ((x ^ c) == d) = (x == (c ^ d))
            (Node::Binary(Op::Xor, x, flipped), _) if let Some(flipped) = self.as_constant(flipped) => {
                self.apply_with(op, x, number ^ flipped)
            }
            // ((!x & c) == c) = ((x & c) == 0)
            (Node::Binary(Op::And, x, mask), _) if mask == b && x.is_inverted() => {
                let bits = self.and(!x, mask);
                self.apply(op, bits, Value::ZERO)
            }
            // (1 / x == c) = (x == c), if c is 1 or -1
            (Node::Reciprocal(x), 1 | -1) => self.apply(op, x, b),
            // (1 / x == 0) = (((x + 1) & !2) != 0)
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
        // (x < x) = (x <u x) = 0
        if a == b {
            return Some(Value::ZERO);
        }
        let least_other = 1u64.checked_shl(self.facts(a).largest().trailing_zeros())?;
        let is_zero_test =
            op == Op::UnsignedLess && (1..=least_other).contains(&(self.as_constant(b)? as u64));
        // (x <u c) = (x == 0), if x is a multiple of 2^k and c is from 1 to 2^k
        is_zero_test.then(|| self.apply(Op::Equal, a, Value::ZERO))
    }

    pub(super) fn simplify_select(
        &mut self,
        condition: Value,
        then: Value,
        otherwise: Value,
    ) -> Option<Value> {
        let (core, holds) = self.truth(condition);
        // (x ? y : z) = (core ? z : y), if x holds where its core fails
        if !holds {
            return Some(self.select(core, otherwise, then));
        }
        // (x ? y : z) = (core ? y : z), if x holds where its core does
        if core != condition {
            return Some(self.select(core, then, otherwise));
        }
        let facts = self.facts(core);
        // (0 ? y : z) = z, and (x ? y : z) = y if a bit of x is known to be set
        if facts.ones != 0 || core == Value::ZERO {
            return Some(if core == Value::ZERO { otherwise } else { then });
        }
        // (m ? y : z) = z ^ (m & (y ^ z)), if m is a mask
        if facts.is_mask {
            let difference = self.xor(then, otherwise);
            let change = self.and(core, difference);
            return Some(self.xor(otherwise, change));
        }
        match (self.as_constant(then), self.as_constant(otherwise)) {
            // (x ? 1 : 0) = (x != 0)
            (Some(1), Some(0)) => Some(self.apply(Op::NotEqual, core, Value::ZERO)),
            // (x ? 0 : 1) = (x == 0)
            (Some(0), Some(1)) => Some(self.apply(Op::Equal, core, Value::ZERO)),
            // (x ? y : x) = (x ? y : 0)
            _ if otherwise == core => Some(self.select(core, then, Value::ZERO)),
            // (x << c ? y : x) = (x << c ? y : x & (-1 << (64 - c))), as the other bits are clear there
            (_, None)
                if let Some((_, count @ 1..64)) = self.as_binary_with(Op::ShiftLeft, core)
                    && self.apply_with(Op::ShiftLeft, otherwise, count) == core =>
            {
                let rest = self.apply_with(Op::And, otherwise, -1 << (64 - count));
                Some(self.select(core, then, rest))
            }
            // (x ? y : z) = y, if y is z wherever x is 0
            _ => self.is_when_zero(then, core, otherwise).then_some(then),
        }
    }

    /// Whether `value` is plainly `expected` wherever `zero` is zero.
    fn is_when_zero(&mut self, value: Value, zero: Value, expected: Value) -> bool {
        if let Some((p, q)) = self.as_sum(value) {
            let overlap = self.and(p, q);
            let carries = self.apply_with(Op::ShiftLeft, overlap, 1);
            let is_xor = (zero == overlap || zero == carries) && expected == self.xor(p, q);
            // x + y = x ^ y where (x & y) << 1 is 0, and x + y = x ^ y = x | y where x & y is 0
            if is_xor || zero == overlap && expected == self.apply(Op::Or, p, q) {
                return true;
            }
        }
        let mut budget = SMALL_EXPRESSION;
        let is_small =
            |node: Value| node > zero.plain() && budget.checked_sub(1).map(|left| budget = left).is_some();
        let nodes = self.cone([value], is_small).len();
        // f(x) = f(0) where x is 0, tried if f is small
        nodes < SMALL_EXPRESSION && self.substitute(value, &[(zero, Value::ZERO)]) == expected
    }
}
