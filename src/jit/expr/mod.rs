//! Expressions over 64-bit words: the values of the symbolic machine.
//!
//! Nodes are shared, so equal expressions are the same [`Value`], and are simplified as they are
//! built. A value carries a complement flag, which makes bitwise NOT free and turns a NAND into an
//! AND. A node comes after its operands, so sorting values sorts them for evaluation.
//!
//! A single bit is a *mask*: a word that is 0 or -1. Gates on bits and on words are the same nodes.
//!
//! Each rule shows its identity. There `c`, `d` and `k` are constants, `!` is the complement, `>>s`
//! keeps the sign, and `/u`, `%u` and `<u` ignore it. Each rule has a row in `tests/table.rs`.
//!
//! # Why rewriting ends
//!
//! A rule builds its result through the rules again, and nothing counts the rounds. So a new rule
//! must keep to this order.
//!
//! Write an expression out as a tree, where a complement counts for nothing and a signed division or
//! a reciprocal for five nodes. Outside selections, each rule makes that tree smaller, or keeps its
//! size and takes a step that no rule takes back:
//!
//! - to a plainer operation, as from `*` to `<<`, from `+` to `^`, or from `&` to `==`;
//! - to operands in order, or to a complement that is further out or gone;
//! - to a count below 64, a comparison with 0, an addend nearer to 0, or `x + -c` for `x - c`.
//!
//! None of those rules builds a selection. A selection's own rules remove it, reduce its condition,
//! or clear bits of its second arm, which are then known to be clear and are not cleared again.
//! Trying the condition on an arm rebuilds only selections that lie within that arm.
//!
//! The recursion can still be as deep as the expression, as when a mask sheds a long sum's terms.

mod arithmetic;
mod compare;
mod facts;
pub mod linear;
mod logic;
mod map;
mod memo;
mod node;
#[cfg(test)]
pub mod tests;
mod unknown;
mod value;
#[cfg(test)]
mod verbatim;

pub use facts::Facts;
pub use map::NodeMap;
pub use node::{Name, Node, Ripple, Supposition, Until};
pub use unknown::{Epoch, HeaderId, Home, Space};
pub use value::Value;

use crate::jit::limits::expr::SMALL_CONSTANTS;
use crate::jit::limits::size::GATES_PER_OPERATION;
use crate::machine::Op;
use esojit_runtime::memory::LANES;
use memo::Memo;
use rustc_hash::FxHashMap;
use std::collections::BinaryHeap;

struct Entry {
    node: Node,
    facts: Facts,
    cuts: Box<[logic::Cut]>,
}

pub struct Graph {
    entries: Vec<Entry>,
    known: Memo,
    /// The parameters that are cells, for each end of each lane at each header.
    cells: Vec<Vec<Option<Value>>>,
    /// Spares the hash table the constants that most steps ask for.
    small_constants: [Value; SMALL_CONSTANTS],
    pub tables: Vec<Box<[i64]>>,
    /// The cuts of the last gate that was looked at, which is mostly the next to be made.
    last_cuts: Option<(Node, Box<[logic::Cut]>)>,
    /// Without this, operations are only folded where their result is a constant.
    simplifies: bool,
    /// What all the nodes would take to compute, in gates.
    weight: usize,
}

impl Default for Graph {
    fn default() -> Self {
        let zero = Entry { node: Node::Constant(0), facts: Facts::exactly(0), cuts: Box::default() };
        let mut known = Memo::default();
        known.insert(zero.node, Value::ZERO);
        Self {
            known,
            entries: vec![zero],
            cells: Vec::new(),
            small_constants: [Value::ZERO; SMALL_CONSTANTS],
            tables: Vec::new(),
            last_cuts: None,
            simplifies: true,
            weight: 0,
        }
    }
}

impl Graph {
    pub fn new(simplifies: bool) -> Self {
        Self { simplifies, ..Self::default() }
    }

    pub fn weight(&self) -> usize {
        self.weight
    }

    /// What a node takes to compute, in gates. Gates on single bits are packed into words later.
    pub fn weight_of(&self, value: Value) -> usize {
        match self.node(value) {
            Node::Constant(_) | Node::Address(_) | Node::Variable(..) | Node::Load(..) | Node::Bit(..) => 0,
            _ if self.facts(value).is_mask => 1,
            _ => GATES_PER_OPERATION,
        }
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// The nodes made since the graph had this length.
    pub fn nodes_since(&self, len: usize) -> impl Iterator<Item = Node> {
        self.entries[len..].iter().map(|entry| entry.node)
    }

    /// The node behind a value, whose complement the caller must mind.
    pub fn node(&self, value: Value) -> Node {
        self.entries[value.index()].node
    }

    pub fn facts(&self, value: Value) -> Facts {
        let facts = self.entries[value.index()].facts;
        if value.is_inverted() { facts.inverted() } else { facts }
    }

    pub fn as_constant(&self, value: Value) -> Option<i64> {
        match self.node(value) {
            Node::Constant(number) | Node::Address(number) => {
                Some(if value.is_inverted() { !number } else { number })
            }
            _ => None,
        }
    }

    /// The operands, if the value is exactly this operation.
    pub fn as_binary(&self, op: Op, value: Value) -> Option<(Value, Value)> {
        match self.node(value) {
            Node::Binary(found, a, b) if found == op && !value.is_inverted() => Some((a, b)),
            _ => None,
        }
    }

    /// As [`Self::as_binary`], where the right operand is a constant.
    pub fn as_binary_with(&self, op: Op, value: Value) -> Option<(Value, i64)> {
        self.as_binary(op, value).and_then(|(a, b)| Some((a, self.as_constant(b)?)))
    }

    /// The value as something that varies, plus a small constant.
    pub fn as_offset(&self, value: Value) -> (Value, i64) {
        let whole = self.as_constant(value).map(|number| (Value::ZERO, number));
        let split = whole.or_else(|| self.as_binary_with(Op::Add, value));
        split.filter(|&(_, offset)| offset.unsigned_abs() >> 28 == 0).unwrap_or((value, 0))
    }

    /// Whether an access is to bits that may not start at a whole byte.
    #[cfg(any(test, feature = "jit", feature = "web-engine"))]
    pub fn is_unaligned(&self, space: Space, index: Value) -> bool {
        matches!(space, Space::Lane(_, esojit_runtime::memory::Width::Bit))
            && self.facts(index).remainder() != Some(0)
    }

    pub fn constant(&mut self, number: i64) -> Value {
        let natural = if number < 0 { !number } else { number };
        let place = usize::try_from(natural).unwrap_or(usize::MAX);
        let value = match self.small_constants.get(place) {
            Some(&value) if value != Value::ZERO || natural == 0 => value,
            _ => self.intern(Node::Constant(natural)),
        };
        self.small_constants.get_mut(place).into_iter().for_each(|slot| *slot = value);
        value.invert_if(number < 0)
    }

    pub fn address(&mut self, number: i64) -> Value {
        self.intern(Node::Address(number))
    }

    pub fn variable(&mut self, name: Name, bits: u32) -> Value {
        let node = Node::Variable(name, bits as u8);
        let Name::Parameter(header, Home::Cell { lane, side, depth }) = name else {
            return self.intern(node);
        };
        // A header of bits has hundreds of these, and they are asked for in order.
        let row = (header.index() * LANES + lane.index()) * 2 + side as usize;
        self.cells.resize_with(self.cells.len().max(row + 1), Vec::new);
        let (row, depth) = (&mut self.cells[row], depth as usize);
        row.resize(row.len().max(depth + 1), None);
        *row[depth].get_or_insert_with(|| {
            self.entries.push(Entry { node, facts: Facts::of_variable(bits), cuts: Box::default() });
            Value::new(self.entries.len() - 1, false)
        })
    }

    pub fn lookup(&mut self, table: Vec<i64>, index: Value) -> Value {
        assert!(self.facts(index).largest() < table.len() as u64, "native code does not check this index");
        let id = self.tables.iter().position(|known| **known == *table).unwrap_or_else(|| {
            self.tables.push(table.into());
            self.tables.len() - 1
        });
        self.build(Node::Lookup(id as u32, index))
    }

    pub fn apply(&mut self, op: Op, a: Value, b: Value) -> Value {
        match (self.as_constant(a), self.as_constant(b)) {
            // c op d = its value
            (Some(a), Some(b)) => self.constant(op.apply(a, b)),
            _ => self.build(Node::Binary(op, a, b)),
        }
    }

    pub fn apply_with(&mut self, op: Op, a: Value, b: i64) -> Value {
        let b = self.constant(b);
        self.apply(op, a, b)
    }

    pub fn and(&mut self, a: Value, b: Value) -> Value {
        self.apply(Op::And, a, b)
    }

    pub fn xor(&mut self, a: Value, b: Value) -> Value {
        self.apply(Op::Xor, a, b)
    }

    pub fn select(&mut self, condition: Value, then: Value, otherwise: Value) -> Value {
        // (x ? y : y) = y
        if then == otherwise { then } else { self.build(Node::Select(condition, then, otherwise)) }
    }

    pub fn bit(&mut self, word: Value, index: u32) -> Value {
        // bit(m, k) = m, if m is a mask
        if self.facts(word).is_mask { word } else { self.build(Node::Bit(word, index as u8)) }
    }

    /// The simplest value known for a node.
    #[inline(always)]
    pub fn build(&mut self, node: Node) -> Value {
        self.known.get(node).unwrap_or_else(|| self.build_new(node))
    }

    fn build_new(&mut self, node: Node) -> Value {
        let value = self.simplify(node).unwrap_or_else(|| self.add(node));
        self.known.insert(node, value);
        value
    }

    fn simplify(&mut self, node: Node) -> Option<Value> {
        // x = c, if every bit of x is known
        if let Some(number) = self.deduce(node).constant() {
            return Some(self.constant(number));
        }
        match node {
            Node::Binary(op, a, b) => self.simplify_binary(op, a, b),
            Node::Select(condition, then, otherwise) => self.simplify_select(condition, then, otherwise),
            Node::Majority(a, b, c) => self.simplify_majority([a, b, c]),
            // bit(m, k) = m, if m is a mask
            Node::Bit(word, _) if self.facts(word).is_mask => Some(word),
            // bit(!x, k) = !bit(x, k)
            Node::Bit(word, index) if word.is_inverted() => Some(!self.bit(!word, index.into())),
            // f(c) = its value
            Node::Reciprocal(_)
            | Node::CountOnes(_)
            | Node::Reverse(_)
            | Node::Rotate { .. }
            | Node::Lookup(..)
            | Node::LastSum(_)
            | Node::LastCarry(_)
            | Node::Rounds(_) => {
                let mut operands = [0; 3];
                for (number, operand) in operands.iter_mut().zip(node.operands()) {
                    *number = self.as_constant(operand)?;
                }
                node.evaluate(operands, &self.tables).map(|number| self.constant(number))
            }
            _ => None,
        }
    }

    fn simplify_binary(&mut self, op: Op, a: Value, b: Value) -> Option<Value> {
        // Constants go right, and other operands in order of age.
        let commutes = matches!(op, Op::Add | Op::Mul | Op::And | Op::Xor | Op::Equal | Op::NotEqual);
        // x op y = y op x, if op commutes
        if commutes && (self.as_constant(a).is_some(), a) > (self.as_constant(b).is_some(), b) {
            return Some(self.apply(op, b, a));
        }
        match op {
            // x | y = !(!x & !y)
            Op::Or => Some(!self.and(!a, !b)),
            _ if !self.simplifies => None,
            Op::And => self.simplify_and(a, b),
            Op::Xor => self.simplify_xor(a, b),
            Op::Equal | Op::NotEqual => self.simplify_equality(op, a, b),
            Op::Less | Op::UnsignedLess => self.simplify_order(op, a, b),
            _ => self.simplify_arithmetic(op, a, b),
        }
    }

    /// The value of a node as it stands.
    #[inline(always)]
    fn intern(&mut self, node: Node) -> Value {
        self.known.get(node).unwrap_or_else(|| {
            let value = self.add(node);
            self.known.insert(node, value);
            value
        })
    }

    fn add(&mut self, node: Node) -> Value {
        let value = Value::new(self.entries.len(), matches!(node, Node::Address(_)));
        let cuts = match self.last_cuts.take_if(|(gate, _)| *gate == node) {
            Some((_, cuts)) => cuts,
            None if node.is_gate() => self.cuts_of(node).as_slice().into(),
            None => Box::default(),
        };
        self.entries.push(Entry { node, facts: self.deduce(node), cuts });
        self.weight += self.weight_of(value);
        value
    }

    /// The nodes that `roots` depend on, operands first, as far as `enter` admits them.
    pub fn cone(
        &self,
        roots: impl IntoIterator<Item = Value>,
        mut enter: impl FnMut(Value) -> bool,
    ) -> Vec<Value> {
        // From the youngest down, all the uses of a node come up together.
        let mut pending: BinaryHeap<Value> = roots.into_iter().map(Value::plain).collect();
        let (mut cone, mut last) = (Vec::new(), None);
        while let Some(value) = pending.pop() {
            if last.replace(value) != Some(value) && enter(value) {
                cone.push(value);
                self.node(value).operands().into_iter().for_each(|operand| pending.push(operand.plain()));
            }
        }
        cone.reverse();
        cone
    }

    /// Builds a node again, on new operands.
    pub fn rebuild(&mut self, node: Node, new: impl Fn(Value) -> Value) -> Value {
        let ripple = |Ripple(p, q, until)| Ripple(new(p), new(q), until);
        match node {
            Node::Constant(_) | Node::Address(_) => self.intern(node),
            Node::Variable(name, bits) => self.variable(name, bits.into()),
            Node::Load(space, index, epoch) => self.build(Node::Load(space, new(index), epoch)),
            Node::Binary(op, a, b) => self.apply(op, new(a), new(b)),
            Node::Select(a, b, c) => self.select(new(a), new(b), new(c)),
            Node::Majority(a, b, c) => self.build(Node::Majority(new(a), new(b), new(c))),
            Node::Bit(a, index) => self.build(Node::Bit(new(a), index)),
            Node::Reciprocal(a) => self.build(Node::Reciprocal(new(a))),
            Node::CountOnes(a) => self.build(Node::CountOnes(new(a))),
            Node::Reverse(a) => self.build(Node::Reverse(new(a))),
            Node::Rotate { word, count, width } => self.build(Node::Rotate { word: new(word), count, width }),
            Node::Lookup(table, a) => {
                // The new index may not show its range as the old one did.
                let last = self.tables[table as usize].len() as i64 - 1;
                let index = self.apply_with(Op::And, new(a), last);
                self.build(Node::Lookup(table, index))
            }
            Node::LastSum(operands) => self.build(Node::LastSum(ripple(operands))),
            Node::LastCarry(operands) => self.build(Node::LastCarry(ripple(operands))),
            Node::Rounds(operands) => self.build(Node::Rounds(ripple(operands))),
        }
    }

    /// Rebuilds `root` with some values replaced by others, all at once. Loads stay as they are.
    pub fn substitute(&mut self, root: Value, replacements: &[(Value, Value)]) -> Value {
        let mut new: FxHashMap<_, _> =
            replacements.iter().map(|&(old, new)| (old.plain(), new.invert_if(old.is_inverted()))).collect();
        let oldest = new.keys().min().copied().unwrap_or(root);
        let renew = |new: &FxHashMap<Value, Value>, old: Value| {
            new.get(&old.plain()).map_or(old, |new| new.invert_if(old.is_inverted()))
        };
        let is_rebuilt = |value: Value| {
            value > oldest && !new.contains_key(&value) && !matches!(self.node(value), Node::Load(..))
        };
        for value in self.cone([root], is_rebuilt) {
            let rebuilt = self.rebuild(self.node(value), |operand| renew(&new, operand));
            new.insert(value, rebuilt);
        }
        renew(&new, root)
    }
}
