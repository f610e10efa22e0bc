//! Expressions as instructions. Computing a value leaves the operand stack as it was.

use super::code::Odds;
use super::memory::at;
use super::{Emitter, SPARE_WORDS};
use crate::jit::expr::{Node, Ripple, Until, Value};
use crate::machine::Op;
use wasm_encoder::{BlockType, ValType};

impl Emitter<'_> {
    /// Makes sure that a value is at hand.
    pub(super) fn compute(&mut self, value: Value) {
        let is_missing =
            |node: Value| !self.values.contains_key(&node) && self.graph.as_constant(node).is_none();
        if is_missing(value.plain()) {
            for node in self.graph.cone([value], is_missing) {
                if !self.values.contains_key(&node) {
                    self.lower(node);
                    self.define(node);
                }
            }
        }
    }

    pub(super) fn value(&mut self, value: Value) {
        self.compute(value);
        self.at_hand(value);
    }

    pub(super) fn at_hand(&mut self, value: Value) {
        if let Some(number) = self.graph.as_constant(value) {
            self.code.put().i64_const(number);
            return;
        }
        self.code.get(self.values[&value.plain()]);
        if value.is_inverted() {
            self.code.put().i64_const(-1).i64_xor();
        }
    }

    /// Pushes 32 bits that are not zero if the condition has this outcome.
    pub(super) fn flag(&mut self, condition: Value, outcome: bool) {
        let (op, operands, holds) = self.graph.as_comparison(condition);
        operands.into_iter().for_each(|operand| self.compute(operand));
        operands.into_iter().for_each(|operand| self.at_hand(operand));
        self.compare(op, holds == outcome);
    }

    fn compare(&mut self, op: Op, outcome: bool) {
        let mut code = self.code.put();
        match (op, outcome) {
            (Op::Equal, true) | (Op::NotEqual, false) => code.i64_eq(),
            (Op::Equal, false) | (Op::NotEqual, true) => code.i64_ne(),
            (Op::Less, true) => code.i64_lt_s(),
            (Op::Less, false) => code.i64_ge_s(),
            (Op::UnsignedLess, true) => code.i64_lt_u(),
            (Op::UnsignedLess, false) => code.i64_ge_u(),
            _ => unreachable!("{op:?} is no comparison"),
        };
    }

    /// Pushes a value whose operands are at hand.
    fn lower(&mut self, value: Value) {
        match self.graph.node(value) {
            Node::Binary(Op::And, a, b) if a.is_inverted() && b.is_inverted() => {
                self.binary(Op::Or, !a, !b);
                self.code.put().i64_const(-1).i64_xor();
            }
            Node::Binary(op, a, b) if op.divides() => self.divide(op, a, b),
            Node::Binary(op, a, b) => self.binary(op, a, b),
            Node::Select(condition, then, otherwise) => {
                self.at_hand(then);
                self.at_hand(otherwise);
                self.flag(condition, true);
                self.code.put().select();
            }
            Node::Majority(a, b, c) => {
                self.binary(Op::And, a, b);
                self.binary(Op::Or, a, b);
                self.at_hand(c);
                self.code.put().i64_and().i64_or();
            }
            Node::Bit(word, index) => {
                self.at_hand(word);
                self.code.put().i64_const(63 - i64::from(index)).i64_shl().i64_const(63).i64_shr_s();
            }
            Node::Reciprocal(divisor) => {
                self.at_hand(divisor);
                self.code.put().i64_const(0);
                self.at_hand(divisor);
                self.code.put().i64_const(1).i64_add().i64_const(3).i64_lt_u().select();
            }
            Node::CountOnes(word) => {
                self.at_hand(word);
                self.code.put().i64_popcnt();
            }
            Node::Reverse(word) => self.reverse(word),
            Node::Rotate { word, count, width } => self.rotate(word, count.into(), width.into()),
            Node::Lookup(table, index) => {
                let entries = self.graph.tables[table as usize].len() as u64;
                assert!(self.graph.facts(index).largest() < entries, "this index is not checked");
                self.at_hand(index);
                self.code.put().i32_wrap_i64().i32_const(3).i32_shl();
                self.code.put().i32_const(self.tables[table as usize] as i32).i32_add().i64_load(at(0));
            }
            Node::LastSum(ripple) => self.ripple(ripple, 0),
            Node::LastCarry(ripple) => self.ripple(ripple, 1),
            Node::Rounds(ripple) => self.ripple(ripple, 2),
            node @ (Node::Constant(_) | Node::Address(_) | Node::Variable(..) | Node::Load(..)) => {
                unreachable!("{node:?} is used where it is not defined")
            }
        }
    }

    fn binary(&mut self, op: Op, left: Value, right: Value) {
        self.at_hand(left);
        self.at_hand(right);
        let mut code = self.code.put();
        match op {
            Op::Add => code.i64_add(),
            Op::Sub => code.i64_sub(),
            Op::Mul => code.i64_mul(),
            Op::Div => code.i64_div_s(),
            Op::Rem => code.i64_rem_s(),
            Op::UnsignedDiv => code.i64_div_u(),
            Op::UnsignedRem => code.i64_rem_u(),
            Op::And => code.i64_and(),
            Op::Or => code.i64_or(),
            Op::Xor => code.i64_xor(),
            Op::ShiftLeft => code.i64_shl(),
            Op::ShiftRight => code.i64_shr_u(),
            Op::SignedShiftRight => code.i64_shr_s(),
            Op::Equal | Op::NotEqual | Op::Less | Op::UnsignedLess => {
                self.compare(op, true);
                code = self.code.put();
                code.i64_extend_i32_u()
            }
        };
    }

    /// Divides without ever trapping, as a merged arm may divide by what its test would have ruled out.
    fn divide(&mut self, op: Op, left: Value, right: Value) {
        if self.graph.as_constant(right).is_some_and(|divisor| !matches!(divisor, 0 | -1)) {
            return self.binary(op, left, right);
        }
        let is_signed = matches!(op, Op::Div | Op::Rem);
        self.at_hand(right);
        self.code.put().i64_const(is_signed.into()).i64_add().i64_const(is_signed.into()).i64_le_u();
        self.code.open_if(Odds::Rare, BlockType::Result(ValType::I64));
        // Dividing by 0 or -1 is multiplying by it, and leaves nothing over.
        if op == Op::Div {
            self.binary(Op::Mul, left, right)
        } else {
            self.at_hand(Value::ZERO)
        }
        self.code.put().else_();
        self.binary(op, left, right);
        self.code.close();
    }

    /// Swaps halves, then their halves, and so on.
    fn reverse(&mut self, word: Value) {
        let spare = SPARE_WORDS[0].0;
        self.at_hand(word);
        self.code.put().i64_const(32).i64_rotl();
        for count in [16, 8, 4, 2, 1] {
            let mask = (u64::MAX / ((1 << count) + 1)) as i64;
            self.code.put().local_tee(spare).i64_const(mask).i64_and().i64_const(count).i64_shl();
            self.code.put().local_get(spare).i64_const(count).i64_shr_u().i64_const(mask).i64_and().i64_or();
        }
    }

    fn rotate(&mut self, word: Value, count: i64, width: i64) {
        let (spare, mask) = (SPARE_WORDS[0].0, (u64::MAX >> (64 - width)) as i64);
        self.at_hand(word);
        let mut code = self.code.put();
        match width {
            64 => code.i64_const(count).i64_rotl(),
            32 => code.i32_wrap_i64().i32_const(count as i32).i32_rotl().i64_extend_i32_u(),
            _ => {
                code.i64_const(mask).i64_and().local_tee(spare).i64_const(count).i64_shl();
                code.local_get(spare).i64_const(width - count).i64_shr_u().i64_or().i64_const(mask).i64_and()
            }
        };
    }

    /// Runs a carry loop, and pushes its last sum, its last carry, or the rounds that have led to them.
    fn ripple(&mut self, Ripple(first, second, until): Ripple, wanted: usize) {
        let [p, q, rounds] = SPARE_WORDS.map(|local| local.0);
        self.at_hand(first);
        self.at_hand(second);
        self.code.put().local_set(q).local_set(p).i64_const(0).local_set(rounds);
        let round = self.code.open_loop();
        self.code.put().local_get(p).local_get(q).i64_and();
        self.code.put().i64_const((until == Until::NoCarry).into()).i64_shl().i64_const(0).i64_ne();
        self.code.open_if(Odds::Unknown, BlockType::Empty);
        self.code.put().local_get(p).local_get(q).i64_xor();
        self.code.put().local_get(p).local_get(q).i64_and().i64_const(1).i64_shl().local_set(q).local_set(p);
        self.code.put().local_get(rounds).i64_const(1).i64_add().local_set(rounds);
        self.code.jump(round);
        self.code.close();
        self.code.close();
        self.code.get(SPARE_WORDS[wanted]);
    }
}
