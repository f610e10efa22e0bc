//! Reads parameters, operands and operations.

use super::line::{Line, Parsed, ensure};
use super::{Parser, places};
use crate::jit::expr::{Name, Node, Ripple, Until, Value};
use crate::jit::ir::print::{ending, symbol};
use crate::machine::Op;

fn place_in_word(place: u8) -> Parsed<u8> {
    ensure(place < 64, "a word has 64 bits").map(|()| place)
}

impl Parser {
    /// A name may be given again to the same value, as it is to a load in two arms.
    pub(super) fn define(&mut self, number: u32, value: Value) -> Parsed {
        ensure(*self.names.entry(number).or_insert(value) == value, &format!("v{number} is defined twice"))
    }

    /// `v0: u8 lane0.back[0]`
    pub(super) fn parameter(&mut self, line: &mut Line) -> Parsed<Value> {
        let (header, number) = (self.header, line.expect_numbered("v")?);
        line.expect(":")?;
        let bits = places::width(line)?.unwrap_or(64);
        let name = if let Some(width) = line.numbered("bits")? {
            ensure(width <= 64 && bits == 64, "a carrier is a word of up to 64 bits")?;
            Name::Packed { header, group: number, width }
        } else if line.eat("turns") {
            Name::Turns(header)
        } else if line.eat("index") {
            Name::Cursor(header, number)
        } else if line.eat("postponed") {
            // The parameter that it replaces is gone, and only tells it from the others.
            let parameter = self.body.graph.variable(Name::Cursor(header, number), 64);
            Name::Postponed { parameter, is_carry: false }
        } else {
            Name::Parameter(header, places::home(line)?)
        };
        let value = self.body.graph.variable(name, bits);
        self.define(number, value)?;
        Ok(value)
    }

    /// One that is no parameter belonged to a tree that has been fused or copied, and has no definition.
    pub(super) fn carrier(&mut self, number: u32) -> Parsed<Value> {
        let (name, graph) =
            (Name::Packed { header: self.header, group: number, width: 64 }, &mut self.body.graph);
        let carrier = *self.names.entry(number).or_insert_with(|| graph.variable(name, 64));
        let is_carrier = matches!(graph.node(carrier), Node::Variable(Name::Packed { .. }, _));
        ensure(is_carrier, &format!("v{number} is no carrier, so its bit needs a line of its own"))?;
        Ok(carrier)
    }

    /// The one-bit parameter that was packed here. Its home is gone, so it is named for its place.
    fn packed_bit(&mut self, number: u32, place: u8) -> Parsed<Value> {
        let carrier = self.carrier(number)?;
        let bit =
            self.body.graph.variable(Name::Packed { header: self.header, group: number, width: place }, 1);
        *self.body.packed.slot(bit) = Some((carrier, place));
        Ok(bit)
    }

    /// `-1`, `v1`, `~v1`, or a carrier's `v1.3`
    pub(super) fn operand(&mut self, line: &mut Line) -> Parsed<Value> {
        let is_inverted = line.eat("~");
        let value = match line.numbered("v")? {
            Some(number) => match line.numbered(".")? {
                Some(place) => self.packed_bit(number, place_in_word(place)?)?,
                None => *self.names.get(&number).ok_or_else(|| format!("v{number} is not defined"))?,
            },
            None => self.body.graph.constant(line.number()?),
        };
        Ok(value.invert_if(is_inverted))
    }

    pub(super) fn arguments(&mut self, line: &mut Line) -> Parsed<Vec<Value>> {
        line.list(["(", ")"], |line| self.operand(line))
    }

    fn exactly<const N: usize>(&mut self, line: &mut Line) -> Parsed<[Value; N]> {
        self.arguments(line)?.try_into().map_err(|_| format!("the number of operands must be {N}"))
    }

    /// `(v1, v2) until no carry`
    fn ripple(&mut self, line: &mut Line) -> Parsed<Ripple> {
        let [p, q] = self.exactly(line)?;
        line.expect("until")?;
        let until = line.one_of(&[Until::NoOverlap, Until::NoCarry], ending);
        Ok(Ripple(p, q, until.ok_or_else(|| line.expected("`no overlap` or `no carry`"))?))
    }

    fn lookup(&mut self, table: u32, line: &mut Line) -> Parsed<Node> {
        let ([index], graph) = (self.exactly(line)?, &self.body.graph);
        let entries =
            graph.tables.get(table as usize).ok_or_else(|| format!("table{table} is not defined"))?;
        ensure(graph.facts(index).largest() < entries.len() as u64, "the index may be past the table's end")?;
        Ok(Node::Lookup(table, index))
    }

    /// What follows the `=`, if that is no load and no call.
    pub(super) fn operation(&mut self, line: &mut Line) -> Parsed<Node> {
        Ok(if line.eat("select") {
            let [condition, then, otherwise] = self.exactly(line)?;
            Node::Select(condition, then, otherwise)
        } else if line.eat("majority") {
            let [a, b, c] = self.exactly(line)?;
            Node::Majority(a, b, c)
        } else if line.eat("reciprocal") {
            Node::Reciprocal(self.exactly::<1>(line)?[0])
        } else if line.eat("count_ones") {
            Node::CountOnes(self.exactly::<1>(line)?[0])
        } else if line.eat("reverse") {
            Node::Reverse(self.exactly::<1>(line)?[0])
        } else if line.eat("last_sum") {
            Node::LastSum(self.ripple(line)?)
        } else if line.eat("last_carry") {
            Node::LastCarry(self.ripple(line)?)
        } else if line.eat("rounds") {
            Node::Rounds(self.ripple(line)?)
        } else if let Some(width) = line.numbered("rotate")? {
            let count = line.expect_numbered("_by")?;
            ensure((8..=64).contains(&width) && (1..width).contains(&count), "there is no such rotation")?;
            Node::Rotate { word: self.exactly::<1>(line)?[0], count, width }
        } else if let Some(table) = line.numbered("table")? {
            self.lookup(table, line)?
        } else if let Some((mut word, place)) = line.as_dotted() {
            *line = place;
            let bit = Node::Bit(self.operand(&mut word)?, place_in_word(line.number()?)?);
            word.finish()?;
            bit
        } else {
            let left = self.operand(line)?;
            let op = line.one_of(&Op::ALL, symbol).ok_or_else(|| line.expected("an operator"))?;
            Node::Binary(op, left, self.operand(line)?)
        })
    }
}
