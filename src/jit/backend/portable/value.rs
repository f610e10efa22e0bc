//! Expressions as portable instructions. A value is computed where it is first needed.

use super::instruction::{Opcode, Operand};
use super::lower::Lowerer;
use crate::jit::expr::{Node, Value};
use crate::machine::Op;

fn opcode(op: Op) -> Opcode {
    match op {
        Op::Add => Opcode::Add,
        Op::Sub => Opcode::Sub,
        Op::Mul => Opcode::Mul,
        Op::Div => Opcode::Div,
        Op::Rem => Opcode::Rem,
        Op::UnsignedDiv => Opcode::UnsignedDiv,
        Op::UnsignedRem => Opcode::UnsignedRem,
        Op::And => Opcode::And,
        Op::Xor => Opcode::Xor,
        Op::ShiftLeft => Opcode::ShiftLeft,
        Op::ShiftRight => Opcode::ShiftRight,
        Op::SignedShiftRight => Opcode::SignedShiftRight,
        Op::Equal => Opcode::Equal,
        Op::NotEqual => Opcode::NotEqual,
        Op::Less => Opcode::Less,
        Op::UnsignedLess => Opcode::UnsignedLess,
        Op::Or => unreachable!("the graph has it as an AND of complements"),
    }
}

impl Lowerer<'_> {
    pub fn value(&mut self, root: Value) -> Operand {
        // Without recursion, as a circuit may be very deep.
        let mut pending = smallvec::SmallVec::<[Value; 16]>::from_slice(&[root.plain()]);
        while let Some(&value) = pending.last() {
            if !self.is_missing(value) {
                pending.pop();
            } else if let Some(operand) =
                self.graph.node(value).operands().into_iter().find(|&own| self.is_missing(own))
            {
                pending.push(operand.plain());
            } else {
                let operand = self.compute(self.graph.node(value));
                self.define(value, operand);
            }
        }
        self.at_hand(root)
    }

    fn is_missing(&self, value: Value) -> bool {
        !self.values.contains(value) && self.graph.as_constant(value).is_none()
    }

    /// A value whose node has been computed.
    fn at_hand(&mut self, value: Value) -> Operand {
        if let Some(number) = self.graph.as_constant(value) {
            let halves = [(number >> 32) as i32, number as i32].map(Operand::constant);
            return i32::try_from(number)
                .map_or_else(|_| self.assign(Opcode::Join, halves), Operand::constant);
        }
        let plain = self.values.get(value).expect("operands come first");
        if value.is_inverted() { self.assign(Opcode::Xor, [plain, Operand::constant(-1)]) } else { plain }
    }

    /// The jump that is taken if a condition has this outcome, and what it compares.
    pub fn test(&mut self, condition: Value, outcome: bool) -> (Opcode, [Operand; 2]) {
        let (core, holds) = self.graph.truth(condition);
        let (opcodes, a, b) = match self.graph.node(core) {
            _ if core.is_inverted() => ([Opcode::IfEqual, Opcode::IfNotEqual], core, Value::ZERO),
            Node::Binary(Op::Equal, a, b) => ([Opcode::IfNotEqual, Opcode::IfEqual], a, b),
            Node::Binary(Op::And, a, b) => ([Opcode::IfNone, Opcode::IfAny], a, b),
            Node::Binary(Op::Less, a, b) => ([Opcode::IfNotLess, Opcode::IfLess], a, b),
            Node::Binary(Op::UnsignedLess, a, b) => ([Opcode::IfNotBelow, Opcode::IfBelow], a, b),
            _ => ([Opcode::IfEqual, Opcode::IfNotEqual], core, Value::ZERO),
        };
        (opcodes[usize::from(holds == outcome)], [self.value(a), self.value(b)])
    }

    fn compute(&mut self, node: Node) -> Operand {
        let number = |number: u32| Operand::constant(number as i32);
        let (opcode, a, b) = match node {
            Node::Binary(op, a, b) => return self.binary(op, a, b),
            Node::Select(condition, then, otherwise) => {
                let [condition, then, otherwise] = [condition, then, otherwise].map(|own| self.at_hand(own));
                let result = self.assign(Opcode::Add, [otherwise, Operand::ZERO]);
                self.emit(Opcode::MoveIf, result.register.0, [condition, then]);
                return result;
            }
            // `a ^ (a ^ b) & (a ^ c)`
            Node::Majority(a, b, c) => {
                let [a, b, c] = [a, b, c].map(|operand| self.at_hand(operand));
                let differences = [b, c].map(|other| self.assign(Opcode::Xor, [a, other]));
                (Opcode::Xor, a, self.assign(Opcode::And, differences))
            }
            Node::Bit(word, index) => (Opcode::Bit, self.at_hand(word), number(index.into())),
            Node::Reciprocal(divisor) => (Opcode::Div, number(1), self.at_hand(divisor)),
            Node::CountOnes(word) => (Opcode::CountOnes, self.at_hand(word), Operand::ZERO),
            Node::Reverse(word) => (Opcode::Reverse, self.at_hand(word), Operand::ZERO),
            Node::Rotate { word, count, width } => {
                (Opcode::Rotate { width }, self.at_hand(word), number(count.into()))
            }
            Node::Lookup(table, index) => (Opcode::Lookup, self.at_hand(index), number(table)),
            Node::LastSum(ripple) => {
                (Opcode::LastSum(ripple.2), self.at_hand(ripple.0), self.at_hand(ripple.1))
            }
            Node::Rounds(ripple) => {
                (Opcode::Rounds(ripple.2), self.at_hand(ripple.0), self.at_hand(ripple.1))
            }
            Node::LastCarry(ripple) => {
                (Opcode::LastCarry(ripple.2), self.at_hand(ripple.0), self.at_hand(ripple.1))
            }
            Node::Constant(_) | Node::Address(_) | Node::Variable(..) | Node::Load(..) => {
                unreachable!("{node:?} is used where it is not defined")
            }
        };
        self.assign(opcode, [a, b])
    }

    fn binary(&mut self, op: Op, a: Value, b: Value) -> Operand {
        let [flips_a, flips_b] = [a, b].map(|own| own.is_inverted() && self.graph.as_constant(own).is_none());
        let (opcode, operands) = match (op, flips_a, flips_b) {
            (Op::And, true, true) => (Opcode::Nor, [!a, !b]),
            (Op::And, true, false) => (Opcode::AndNot, [b, !a]),
            (Op::And, false, true) => (Opcode::AndNot, [a, !b]),
            _ => (opcode(op), [a, b]),
        };
        let [a, b] = operands.map(|operand| self.at_hand(operand));
        match a.offset.checked_add(b.offset) {
            Some(offset) if op == Op::Add && b == Operand::constant(b.offset) => Operand { offset, ..a },
            _ => self.assign(opcode, [a, b]),
        }
    }
}
