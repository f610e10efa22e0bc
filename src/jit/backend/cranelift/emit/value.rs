//! Expressions as Cranelift instructions.

use super::Emitter;
use crate::jit::expr::{Node, Ripple, Until, Value};
use crate::machine::Op;
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData, condcodes::IntCC, types};
use types::I64;

fn comparison(op: Op) -> Option<IntCC> {
    match op {
        Op::Equal => Some(IntCC::Equal),
        Op::NotEqual => Some(IntCC::NotEqual),
        Op::Less => Some(IntCC::SignedLessThan),
        Op::UnsignedLess => Some(IntCC::UnsignedLessThan),
        _ => None,
    }
}

impl Emitter<'_, '_> {
    pub(super) fn value(&mut self, value: Value) -> ir::Value {
        let is_missing =
            |node: Value| !self.values.contains_key(&node) && self.graph.as_constant(node).is_none();
        if is_missing(value.plain()) {
            for node in self.graph.cone([value], is_missing) {
                let lowered = self.lower(node);
                self.define(node, lowered);
            }
        }
        self.at_hand(value)
    }

    /// A value whose node has been lowered. Cranelift cancels the complements that this repeats.
    fn at_hand(&mut self, value: Value) -> ir::Value {
        match self.graph.as_constant(value) {
            Some(number) => self.builder.ins().iconst(I64, number),
            None if value.is_inverted() => self.builder.ins().bnot(self.values[&value.plain()]),
            None => self.values[&value],
        }
    }

    /// A flag that is set if the condition has this outcome.
    pub(super) fn flag(&mut self, condition: Value, outcome: bool) -> ir::Value {
        use cranelift_codegen::ir::condcodes::CondCode;
        let (op, operands, holds) = self.graph.as_comparison(condition);
        let (code, [a, b]) =
            (comparison(op).unwrap_or(IntCC::NotEqual), operands.map(|operand| self.value(operand)));
        self.builder.ins().icmp(if holds == outcome { code } else { code.complement() }, a, b)
    }

    fn lower(&mut self, value: Value) -> ir::Value {
        match self.graph.node(value) {
            Node::Binary(Op::And, a, b) if a.is_inverted() && b.is_inverted() => {
                let (a, b) = (self.at_hand(!a), self.at_hand(!b));
                let either = self.builder.ins().bor(a, b);
                self.builder.ins().bnot(either)
            }
            Node::Binary(op, a, b) if op.divides() => self.divide(op, a, b),
            Node::Binary(op, a, b) => self.binary(op, a, b),
            Node::Select(condition, then, otherwise) => {
                let (flag, then, otherwise) =
                    (self.flag(condition, true), self.at_hand(then), self.at_hand(otherwise));
                self.builder.ins().select(flag, then, otherwise)
            }
            Node::Majority(a, b, c) => {
                let [a, b, c] = [a, b, c].map(|operand| self.at_hand(operand));
                let (both, either) = (self.builder.ins().band(a, b), self.builder.ins().bor(a, b));
                let decided = self.builder.ins().band(either, c);
                self.builder.ins().bor(both, decided)
            }
            Node::Bit(word, index) => {
                let word = self.at_hand(word);
                let at_top = self.builder.ins().ishl_imm_u(word, 63 - i64::from(index));
                self.builder.ins().sshr_imm_u(at_top, 63)
            }
            Node::Reciprocal(divisor) => {
                let (divisor, zero) = (self.at_hand(divisor), self.at_hand(Value::ZERO));
                let next = self.builder.ins().iadd_imm_u(divisor, 1);
                let is_unit = self.builder.ins().icmp_imm_u(IntCC::UnsignedLessThan, next, 3);
                self.builder.ins().select(is_unit, divisor, zero)
            }
            Node::CountOnes(word) => {
                let word = self.at_hand(word);
                self.builder.ins().popcnt(word)
            }
            Node::Reverse(word) => {
                let word = self.at_hand(word);
                self.reverse(word)
            }
            Node::Rotate { word, count, width } => {
                let word = self.at_hand(word);
                let Some(narrow) = ir::Type::int(width.into()).filter(|&own| own != I64) else {
                    return self.builder.ins().rotl_imm_u(word, i64::from(count));
                };
                let low = self.builder.ins().ireduce(narrow, word);
                let rotated = self.builder.ins().rotl_imm_u(low, i64::from(count));
                self.builder.ins().uextend(I64, rotated)
            }
            Node::Lookup(table, index) => {
                let entries = &self.graph.tables[table as usize];
                assert!(
                    self.graph.facts(index).largest() < entries.len() as u64,
                    "this index is not checked"
                );
                let table = self.builder.ins().iconst(I64, entries.as_ptr().expose_provenance() as i64);
                let index = self.at_hand(index);
                let offset = self.builder.ins().ishl_imm_u(index, 3);
                let address = self.builder.ins().iadd(table, offset);
                self.builder.ins().load(
                    I64,
                    MemFlagsData::trusted().with_readonly().with_can_move(),
                    address,
                    0,
                )
            }
            Node::LastSum(ripple) => self.ripple(ripple)[0],
            Node::LastCarry(ripple) => self.ripple(ripple)[1],
            Node::Rounds(ripple) => self.ripple(ripple)[2],
            node @ (Node::Constant(_) | Node::Address(_) | Node::Variable(..) | Node::Load(..)) => {
                unreachable!("{node:?} is used where it is not defined")
            }
        }
    }

    fn binary(&mut self, op: Op, left: Value, right: Value) -> ir::Value {
        let (a, b) = (self.at_hand(left), self.at_hand(right));
        if let Some(code) = comparison(op) {
            let flag = self.builder.ins().icmp(code, a, b);
            return self.builder.ins().uextend(I64, flag);
        }
        match (op, self.graph.as_constant(right)) {
            // One address computation, where a multiplication takes three cycles.
            (Op::Mul, Some(factor @ (3 | 5 | 9))) => {
                let shifted = self.builder.ins().ishl_imm_u(a, i64::from((factor - 1).trailing_zeros()));
                self.builder.ins().iadd(a, shifted)
            }
            (Op::Mul, Some(factor @ 7..)) if (factor as u64 + 1).is_power_of_two() => {
                let shifted = self.builder.ins().ishl_imm_u(a, i64::from(factor.trailing_ones()));
                self.builder.ins().isub(shifted, a)
            }
            (Op::Add, _) => self.builder.ins().iadd(a, b),
            (Op::Sub, _) => self.builder.ins().isub(a, b),
            (Op::Mul, _) => self.builder.ins().imul(a, b),
            (Op::And, _) => self.builder.ins().band(a, b),
            (Op::Or, _) => self.builder.ins().bor(a, b),
            (Op::Xor, _) => self.builder.ins().bxor(a, b),
            (Op::ShiftLeft, _) => self.builder.ins().ishl(a, b),
            (Op::ShiftRight, _) => self.builder.ins().ushr(a, b),
            (Op::SignedShiftRight, _) => self.builder.ins().sshr(a, b),
            _ => unreachable!("{op:?} is lowered elsewhere"),
        }
    }

    /// x86-64 has no instruction for this, and Cranelift would swap the bytes by shifts too.
    fn reverse(&mut self, word: ir::Value) -> ir::Value {
        if !cfg!(target_arch = "x86_64") {
            return self.builder.ins().bitrev(word);
        }
        let swapped = self.builder.ins().bswap(word);
        [(4, 0x0f), (2, 0x33), (1, 0x55)].into_iter().fold(swapped, |word, (count, byte)| {
            let mask = self.builder.ins().iconst(I64, i64::from_le_bytes([byte; 8]));
            let (low, high) =
                (self.builder.ins().band(word, mask), self.builder.ins().ushr_imm_u(word, count));
            let (low, high) =
                (self.builder.ins().ishl_imm_u(low, count), self.builder.ins().band(high, mask));
            self.builder.ins().bor(low, high)
        })
    }

    /// Divides without ever trapping, as a merged arm may divide by what its test would have ruled out.
    fn divide(&mut self, op: Op, left: Value, right: Value) -> ir::Value {
        let (a, b) = (self.at_hand(left), self.at_hand(right));
        let is_signed = matches!(op, Op::Div | Op::Rem);
        let largest = self.graph.facts(left).largest();
        let divisor = self.graph.as_constant(right).filter(|divisor| !matches!(divisor, 0 | -1));
        if let (false, Some(divisor @ 1..0x1_0000), ..0x1_0000) = (is_signed, divisor, largest) {
            // Exact for 16-bit operands, and needs no high half.
            let scaled = self.builder.ins().imul_imm_u(a, (1 << 32) / divisor + 1);
            let quotient = self.builder.ins().ushr_imm_u(scaled, 32);
            let whole = self.builder.ins().imul_imm_u(quotient, divisor);
            return if op == Op::UnsignedDiv { quotient } else { self.builder.ins().isub(a, whole) };
        }
        let divide = |emitter: &mut Self| match op {
            Op::Div => emitter.builder.ins().sdiv(a, b),
            Op::Rem => emitter.builder.ins().srem(a, b),
            Op::UnsignedDiv => emitter.builder.ins().udiv(a, b),
            _ => emitter.builder.ins().urem(a, b),
        };
        if divisor.is_some() {
            return divide(self);
        }
        let [usual, odd, done] = std::array::from_fn(|_| self.builder.create_block());
        let result = self.builder.append_block_param(done, I64);
        let from_least_odd = self.builder.ins().iadd_imm_u(b, i64::from(is_signed));
        let is_odd = self.builder.ins().icmp_imm_u(
            IntCC::UnsignedLessThanOrEqual,
            from_least_odd,
            i64::from(is_signed),
        );
        self.builder.ins().brif(is_odd, odd, &[], usual, &[]);
        self.builder.switch_to_block(usual);
        let quotient = divide(self);
        self.builder.ins().jump(done, &[quotient.into()]);
        self.builder.set_cold_block(odd);
        self.builder.switch_to_block(odd);
        // Dividing by 0 or -1 is multiplying by it, and leaves nothing over.
        let product = if op == Op::Div { self.builder.ins().imul(a, b) } else { self.at_hand(Value::ZERO) };
        self.builder.ins().jump(done, &[product.into()]);
        self.builder.switch_to_block(done);
        result
    }

    /// Runs a carry loop, and gives its last sum and carry, and the rounds that have led to them.
    fn ripple(&mut self, Ripple(p, q, until): Ripple) -> [ir::Value; 3] {
        let [round, done] = std::array::from_fn(|_| self.builder.create_block());
        let first = [p, q, Value::ZERO].map(|operand| self.at_hand(operand).into());
        self.builder.ins().jump(round, &first);
        let [p, q, rounds] = std::array::from_fn(|_| self.builder.append_block_param(round, I64));
        self.builder.switch_to_block(round);
        let (sum, overlap) = (self.builder.ins().bxor(p, q), self.builder.ins().band(p, q));
        let carries = self.builder.ins().ishl_imm_u(overlap, 1);
        let left = if until == Until::NoOverlap { overlap } else { carries };
        let more = self.builder.ins().iadd_imm_u(rounds, 1);
        self.builder.ins().brif(left, round, &[sum.into(), carries.into(), more.into()], done, &[]);
        self.builder.switch_to_block(done);
        [p, q, rounds]
    }
}
