//! Expressions over 64-bit words: the values of the symbolic machine.
//!
//! Nodes are shared, so equal expressions are the same [`Value`], and are simplified as they are
//! built. A value carries a complement flag, which makes bitwise NOT free and turns a NAND into an
//! AND. A node comes after its operands, so sorting values sorts them for evaluation.
//!
//! A single bit is a *mask*: a word that is 0 or -1. Gates on bits and on words are the same nodes.

mod arithmetic;
mod compare;
mod facts;
mod logic;
#[cfg(test)]
pub mod tests;

pub use facts::Facts;

use crate::jit::ir::Space;
use crate::machine::Op;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};

/// A node's index, then a bit that says whether it is an address, then the complement flag.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Value(u32);

impl Value {
    pub const ZERO: Self = Self(0);
    pub const ONES: Self = Self(1);

    pub fn is_inverted(self) -> bool {
        self.0 & 1 != 0
    }

    pub fn is_address(self) -> bool {
        self.0 & 3 == 2
    }

    /// The value without its complement.
    pub fn plain(self) -> Self {
        Self(self.0 & !1)
    }

    pub fn invert_if(self, invert: bool) -> Self {
        Self(self.0 ^ u32::from(invert))
    }

    /// Its node's place in the order of creation.
    pub fn index(self) -> usize {
        (self.0 >> 2) as usize
    }
}

impl std::ops::Not for Value {
    type Output = Self;

    fn not(self) -> Self {
        self.invert_if(true)
    }
}

/// Names an unknown. The same name gives the same value when code is explored again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Name {
    /// A header's parameter.
    Parameter { header: u32, slot: u32 },
    /// A word that carries some of a header's one-bit parameters.
    Packed { header: u32, group: u32 },
    /// One of the two operands that are carried in place of a carry loop's last round.
    Postponed { parameter: Value, is_carry: bool },
    /// What a service gave.
    Result(Moment),
    /// An input of a routine that is being summarised.
    Argument(u32),
    /// Stands for any value in a proof, and never reaches the code.
    Hypothetical(u32),
}

/// A point between two effects in one header's code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Moment {
    pub header: u32,
    pub count: u32,
}

/// When `p, q = p ^ q, (p & q) << 1` stops.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Until {
    /// `p & q == 0`
    NoOverlap,
    /// `(p & q) << 1 == 0`
    NoCarry,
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
    /// What memory held at a moment. The IR says where it is read.
    Load(Space, Value, Moment),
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
    /// An entry of one of the graph's tables.
    Lookup(u32, Value),
    /// The last `p` of a carry loop. Mostly only `p ^ q` is wanted, and that is a plain sum.
    LastSum(Ripple),
    /// The last `q`.
    LastCarry(Ripple),
}

impl Node {
    pub fn operands(self) -> SmallVec<[Value; 3]> {
        match self {
            Self::Constant(_) | Self::Address(_) | Self::Variable(..) => smallvec![],
            Self::Load(_, a, _)
            | Self::Bit(a, _)
            | Self::Reciprocal(a)
            | Self::CountOnes(a)
            | Self::Lookup(_, a) => smallvec![a],
            Self::Binary(_, a, b) | Self::LastSum(Ripple(a, b, _)) | Self::LastCarry(Ripple(a, b, _)) => {
                smallvec![a, b]
            }
            Self::Select(a, b, c) | Self::Majority(a, b, c) => smallvec![a, b, c],
        }
    }

    /// Whether it works on every bit position alike.
    pub fn is_gate(self) -> bool {
        matches!(self, Self::Binary(Op::And | Op::Xor, ..) | Self::Majority(..))
    }
}

const SMALL: usize = 64;

struct Entry {
    node: Node,
    facts: Facts,
    cuts: Box<[logic::Cut]>,
}

pub struct Graph {
    entries: Vec<Entry>,
    /// What each node that was asked for turned out to be.
    known: FxHashMap<Node, Value>,
    /// Spares the hash table the constants that most steps ask for.
    small_constants: [Value; SMALL],
    pub tables: Vec<Box<[i64]>>,
}

impl Default for Graph {
    fn default() -> Self {
        let zero = Entry { node: Node::Constant(0), facts: Facts::exactly(0), cuts: Box::default() };
        Self {
            known: FxHashMap::from_iter([(zero.node, Value::ZERO)]),
            entries: vec![zero],
            small_constants: [Value::ZERO; SMALL],
            tables: Vec::new(),
        }
    }
}

impl Graph {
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

    pub fn constant(&mut self, number: i64) -> Value {
        let natural = if number < 0 { !number } else { number };
        let value = match self.small_constants.get(natural as usize) {
            Some(&value) if value != Value::ZERO || natural == 0 => value,
            _ => self.intern(Node::Constant(natural)),
        };
        self.small_constants.get_mut(natural as usize).into_iter().for_each(|slot| *slot = value);
        value.invert_if(number < 0)
    }

    pub fn address(&mut self, number: i64) -> Value {
        self.intern(Node::Address(number))
    }

    pub fn variable(&mut self, name: Name, bits: u32) -> Value {
        self.intern(Node::Variable(name, bits as u8))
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
        if then == otherwise { then } else { self.build(Node::Select(condition, then, otherwise)) }
    }

    pub fn bit(&mut self, word: Value, index: u32) -> Value {
        if self.facts(word).is_mask { word } else { self.build(Node::Bit(word, index as u8)) }
    }

    /// The simplest value known for a node.
    pub fn build(&mut self, node: Node) -> Value {
        if let Some(&value) = self.known.get(&node) {
            return value;
        }
        let value = self.simplify(node).unwrap_or_else(|| self.intern(node));
        self.known.insert(node, value);
        value
    }

    fn simplify(&mut self, node: Node) -> Option<Value> {
        if let Some(number) = self.deduce(node).constant() {
            return Some(self.constant(number));
        }
        match node {
            Node::Binary(op, a, b) => self.simplify_binary(op, a, b),
            Node::Select(condition, then, otherwise) => self.simplify_select(condition, then, otherwise),
            Node::Majority(a, b, c) => self.simplify_majority([a, b, c]),
            Node::Bit(word, _) if self.facts(word).is_mask => Some(word),
            Node::Bit(word, index) if word.is_inverted() => Some(!self.bit(!word, index.into())),
            Node::Reciprocal(a) => self.as_constant(a).map(|a| self.constant(Op::Div.apply(1, a))),
            Node::CountOnes(a) => self.as_constant(a).map(|a| self.constant(a.count_ones().into())),
            Node::Lookup(table, index) => self
                .as_constant(index)
                .map(|index| self.constant(self.tables[table as usize][index as usize])),
            Node::LastSum(Ripple(p, q, until)) | Node::LastCarry(Ripple(p, q, until)) => {
                let (mut p, mut q) = (self.as_constant(p)?, self.as_constant(q)?);
                while (p & q) << u32::from(until == Until::NoCarry) != 0 {
                    (p, q) = (p ^ q, (p & q) << 1);
                }
                Some(self.constant(if matches!(node, Node::LastSum(_)) { p } else { q }))
            }
            _ => None,
        }
    }

    fn simplify_binary(&mut self, op: Op, a: Value, b: Value) -> Option<Value> {
        // Constants go right, and other operands in order of age.
        let commutes = matches!(op, Op::Add | Op::Mul | Op::And | Op::Xor | Op::Equal | Op::NotEqual);
        if commutes && (self.as_constant(a).is_some(), a) > (self.as_constant(b).is_some(), b) {
            return Some(self.apply(op, b, a));
        }
        match op {
            Op::Or => Some(!self.and(!a, !b)),
            Op::And => self.simplify_and(a, b),
            Op::Xor => self.simplify_xor(a, b),
            Op::Equal | Op::NotEqual => self.simplify_equality(op, a, b),
            Op::Less | Op::UnsignedLess => (a == b).then_some(Value::ZERO),
            _ => self.simplify_arithmetic(op, a, b),
        }
    }

    /// The value of a node as it stands.
    fn intern(&mut self, node: Node) -> Value {
        if let Some(&value) = self.known.get(&node) {
            return value;
        }
        let value =
            Value((self.entries.len() as u32) << 2 | u32::from(matches!(node, Node::Address(_))) << 1);
        self.entries.push(Entry {
            node,
            facts: self.deduce(node),
            cuts: self.cuts_of(node).into_boxed_slice(),
        });
        self.known.insert(node, value);
        value
    }

    /// The nodes that `roots` depend on, operands first, as far as `enter` admits them.
    pub fn cone(
        &self,
        roots: impl IntoIterator<Item = Value>,
        mut enter: impl FnMut(Value) -> bool,
    ) -> Vec<Value> {
        let mut seen = FxHashSet::default();
        let mut pending: Vec<Value> = roots.into_iter().collect();
        let mut cone = Vec::new();
        while let Some(value) = pending.pop().map(Value::plain) {
            if seen.insert(value) && enter(value) {
                cone.push(value);
                pending.extend(self.node(value).operands());
            }
        }
        cone.sort_unstable();
        cone
    }

    /// Rebuilds `root` with some values replaced by others, all at once.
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
            let ripple = |Ripple(p, q, until)| Ripple(renew(&new, p), renew(&new, q), until);
            let rebuilt = match self.node(value) {
                Node::Binary(op, a, b) => self.apply(op, renew(&new, a), renew(&new, b)),
                Node::Select(a, b, c) => self.select(renew(&new, a), renew(&new, b), renew(&new, c)),
                Node::Majority(a, b, c) => {
                    self.build(Node::Majority(renew(&new, a), renew(&new, b), renew(&new, c)))
                }
                Node::Bit(a, index) => self.build(Node::Bit(renew(&new, a), index)),
                Node::Reciprocal(a) => self.build(Node::Reciprocal(renew(&new, a))),
                Node::CountOnes(a) => self.build(Node::CountOnes(renew(&new, a))),
                Node::Lookup(table, a) => {
                    // The new index may not show its range as the old one did.
                    let last = self.tables[table as usize].len() as i64 - 1;
                    let index = self.apply_with(Op::And, renew(&new, a), last);
                    self.build(Node::Lookup(table, index))
                }
                Node::LastSum(operands) => self.build(Node::LastSum(ripple(operands))),
                Node::LastCarry(operands) => self.build(Node::LastCarry(ripple(operands))),
                Node::Constant(_) | Node::Address(_) | Node::Variable(..) | Node::Load(..) => continue,
            };
            new.insert(value, rebuilt);
        }
        renew(&new, root)
    }
}
