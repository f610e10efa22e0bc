//! Simplifies sums, products, quotients and shifts.

use super::{Graph, Node, Value};
use crate::jit::limits::expr::NARROWING_DEPTH;
use crate::machine::Op;

impl Graph {
    pub(super) fn simplify_arithmetic(&mut self, op: Op, a: Value, b: Value) -> Option<Value> {
        let natural = self.facts(a).is_natural() && self.facts(b).is_natural();
        Some(match (op, self.as_constant(b)) {
            // x + 0 = x * 1 = x / 1 = x
            (Op::Add, Some(0)) | (Op::Mul | Op::Div | Op::UnsignedDiv, Some(1)) => a,
            // x * 0 = x / 0 = x % 0 = 0, and with a sign x % 1 = x % -1 = 0
            (Op::Mul | Op::Div | Op::Rem | Op::UnsignedDiv | Op::UnsignedRem, Some(0))
            | (Op::Rem, Some(1 | -1)) => Value::ZERO,
            // x * -1 = x / -1 = 0 - x
            (Op::Mul | Op::Div, Some(-1)) => self.apply(Op::Sub, Value::ZERO, a),
            // x - c = x + -c
            (Op::Sub, Some(number)) => self.apply_with(Op::Add, a, number.wrapping_neg()),
            // x - x = 0
            (Op::Sub, None) if a == b => Value::ZERO,
            // (x & c) - (x & d) = x & (c & !d), if c has every bit of d
            (Op::Sub, None)
                if let [(word, all), (same, some)] = [a, b].map(|value| self.as_masked(value))
                    && word == same
                    && some & !all == 0 =>
            {
                self.apply_with(Op::And, word, all & !some)
            }
            // !x + y = !(x - y)
            (Op::Add, _) if a.is_inverted() => !self.apply(Op::Sub, !a, b),
            // x + !y = !(y - x)
            (Op::Add, None) if b.is_inverted() => !self.apply(Op::Sub, !b, a),
            // x + x = x << 1
            (Op::Add, None) if a == b => self.apply_with(Op::ShiftLeft, a, 1),
            // x + y = x ^ y, if no bit can be set in both
            (Op::Add, None) if self.facts(a).largest() & self.facts(b).largest() == 0 => self.xor(a, b),
            // 1 / x = reciprocal(x)
            (Op::Div, None) if self.as_constant(a) == Some(1) => self.reciprocal(b),
            // x / y = x /u y, if neither is negative
            (Op::Div, _) if natural => self.apply(Op::UnsignedDiv, a, b),
            // x % y = x %u y, if neither is negative
            (Op::Rem, _) if natural => self.apply(Op::UnsignedRem, a, b),
            // x * 2^k = x << k, and x /u 2^k = x >> k
            (Op::Mul | Op::UnsignedDiv, Some(number)) if number.count_ones() == 1 => {
                let shift = if op == Op::Mul { Op::ShiftLeft } else { Op::ShiftRight };
                self.apply_with(shift, a, number.trailing_zeros().into())
            }
            // x %u 2^k = x & (2^k - 1)
            (Op::UnsignedRem, Some(number)) if number.count_ones() == 1 => {
                self.apply_with(Op::And, a, number.wrapping_sub(1))
            }
            // (x + c) + d = x + (c + d), and likewise for *
            (Op::Add | Op::Mul, Some(outer)) => {
                let (inner, number) = self.as_binary_with(op, a)?;
                self.apply_with(op, inner, op.apply(number, outer))
            }
            (Op::ShiftLeft | Op::ShiftRight | Op::SignedShiftRight, Some(count)) => {
                return self.simplify_shift(op, a, count);
            }
            _ => return None,
        })
    }

    /// `1 / divisor`. No square is -2, so `1 / (x * x + 1)` says whether the square wraps to 0.
    fn reciprocal(&mut self, divisor: Value) -> Value {
        let product = self.as_binary_with(Op::Add, divisor).filter(|&(_, added)| added == 1);
        let Some((root, _)) =
            product.and_then(|(product, _)| self.as_binary(Op::Mul, product)).filter(|(a, b)| a == b)
        else {
            return self.build(Node::Reciprocal(divisor));
        };
        // 1 / (x * x + 1) = ((x & (2^32 - 1)) == 0)
        let low_half = self.apply_with(Op::And, root, u32::MAX.into());
        self.apply(Op::Equal, low_half, Value::ZERO)
    }

    fn simplify_shift(&mut self, op: Op, a: Value, count: i64) -> Option<Value> {
        // x << c = x, if c & 63 is 0, and likewise for >> and >>s
        if count & 63 == 0 {
            return Some(a);
        }
        // x << c = x << (c & 63), and likewise for >> and >>s; x >>s c = x >> c, if x is not negative
        if count != count & 63 || op == Op::SignedShiftRight && self.facts(a).is_natural() {
            let op = if count == count & 63 { Op::ShiftRight } else { op };
            return Some(self.apply_with(op, a, count & 63));
        }
        // (x << c) << d = x << (c + d), if c + d < 64, and likewise for >> and >>s
        if let Some((inner, earlier)) = self.as_binary_with(op, a).filter(|(_, earlier)| earlier + count < 64)
        {
            return Some(self.apply_with(op, inner, earlier + count));
        }
        match (op, self.as_binary_with(Op::ShiftLeft, a)) {
            // (x << c) >> c = x & (-1 >> c)
            (Op::ShiftRight, Some((inner, left))) if left == count => {
                Some(self.apply_with(Op::And, inner, op.apply(-1, count)))
            }
            // x << c = narrow(x) << c, where the bits that stay are wanted
            (Op::ShiftLeft, _) => {
                let narrowed = self.narrow(a, u64::MAX >> count);
                (narrowed != a).then(|| self.apply_with(op, narrowed, count))
            }
            _ => None,
        }
    }

    /// A value that agrees with this one on the `wanted` bits, and spares work on the others.
    pub fn narrow(&mut self, value: Value, wanted: u64) -> Value {
        self.narrow_within(value, wanted, NARROWING_DEPTH)
    }

    fn narrow_within(&mut self, value: Value, wanted: u64, depth: u32) -> Value {
        let Node::Binary(op, a, b) = self.node(value) else { return value };
        // Carries only travel upward, so a sum needs no bit above the highest one wanted.
        let reach = u64::MAX.checked_shr(wanted.leading_zeros()).unwrap_or(0);
        let narrowed = match (op, self.as_constant(b)) {
            // x & c = x on the wanted bits, if c has them all
            (Op::And, Some(mask)) if wanted & !mask as u64 == 0 => a,
            (Op::SignedShiftRight, Some(count)) => match self.as_binary_with(Op::ShiftLeft, a) {
                // (x << c) >>s c = x on the wanted bits, if none is among the top c
                Some((inner, left)) if left == count && wanted <= u64::MAX >> count => inner,
                _ => return value,
            },
            // x ^ y = x + y = x on the wanted bits, if y can neither set one nor carry into one
            (Op::Xor | Op::Add, _)
                if depth > 0
                    && let matter = if op == Op::Xor || self.facts(a).largest() & self.facts(b).largest() == 0
                    {
                        wanted
                    } else {
                        reach
                    }
                    && let Some(idle) =
                        [a, b].into_iter().position(|term| self.facts(term).largest() & matter == 0) =>
            {
                self.narrow_within([b, a][idle], wanted, depth - 1)
            }
            // x + c = x + d on the bits within reach, where d is the number nearest to 0 that has c's bits there
            (Op::Add, Some(addend))
                if let Some(high) = addend.checked_shl(wanted.leading_zeros())
                    && let nearest = high >> wanted.leading_zeros()
                    && nearest != addend =>
            {
                let left = self.narrow_within(a, reach, depth.saturating_sub(1));
                self.apply_with(Op::Add, left, nearest)
            }
            // x + y = narrow(x) + narrow(y) on the bits within reach, and likewise for -, * and << c
            (Op::Add | Op::Sub | Op::Mul, _) | (Op::ShiftLeft, Some(_)) if depth > 0 => {
                let (left, right) =
                    (self.narrow_within(a, reach, depth - 1), self.narrow_within(b, reach, depth - 1));
                if (left, right) == (a, b) { return value } else { self.apply(op, left, right) }
            }
            _ => return value,
        };
        narrowed.invert_if(value.is_inverted())
    }

    /// The two terms, if the value is a sum in any of its spellings.
    pub fn as_sum(&self, value: Value) -> Option<(Value, Value)> {
        self.as_binary(Op::Add, value).or_else(|| self.as_binary(Op::Sub, !value).map(|(a, b)| (!a, b)))
    }
}
