//! Simplifies gates by what they compute, whatever their layout.
//!
//! Each gate keeps its *cuts*: the sets of up to three earlier values that determine it, each with
//! a truth table. If a new gate's table over some cut is a constant, a wire, one AND, an XOR or a
//! majority, that is built instead. So any NAND network for one of those ends up as the same node.

use super::{Graph, Node, Ripple, Until, Value};
use crate::jit::limits::expr::MOST_CUTS;
use crate::machine::Op;
use smallvec::SmallVec;

/// The truth table of each leaf of a cut.
const LEAF: [u8; 3] = [0b1010_1010, 0b1100_1100, 0b1111_0000];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Cut {
    /// In order, without complements. Those past `size` are zero.
    leaves: [Value; 3],
    size: usize,
    table: u8,
}

fn flip(table: u8, invert: bool) -> u8 {
    if invert { !table } else { table }
}

impl Cut {
    fn of(value: Value) -> Self {
        Self {
            leaves: [value.plain(), Value::ZERO, Value::ZERO],
            size: 1,
            table: flip(LEAF[0], value.is_inverted()),
        }
    }

    fn leaves(&self) -> &[Value] {
        &self.leaves[..self.size]
    }

    /// Its table, where its leaves have these tables.
    #[inline]
    fn table_given(&self, leaf_table: impl Fn(Value) -> u8) -> u8 {
        let mux = |select: u8, no: u8, yes: u8| no & !select | yes & select;
        let row = |row: u8| (self.table >> row & 1).wrapping_neg();
        let (a, b, c) = (leaf_table(self.leaves[0]), leaf_table(self.leaves[1]), leaf_table(self.leaves[2]));
        let quarter = |first: u8| mux(a, row(first), row(first + 1));
        mux(c, mux(b, quarter(0), quarter(2)), mux(b, quarter(4), quarter(6)))
    }

    /// The cut for a gate over `parts`, if they have few enough leaves between them.
    #[inline]
    fn join<const N: usize>(parts: [&Self; N], gate: impl Fn([u8; N]) -> u8) -> Option<Self> {
        let mut joined = Self { table: 0, ..*parts[0] };
        for part in &parts[1..] {
            for &leaf in part.leaves() {
                if !joined.has(leaf) {
                    *joined.leaves.get_mut(joined.size)? = leaf;
                    joined.size += 1;
                }
            }
        }
        joined.leaves[..joined.size].sort_unstable();
        let mut tables = [0; N];
        for (table, part) in tables.iter_mut().zip(parts) {
            *table = part.table_given(|leaf| joined.table_of(leaf));
        }
        joined.table = gate(tables);
        Some(joined.without_idle_leaves())
    }

    #[inline]
    fn has(&self, leaf: Value) -> bool {
        self.table_of(leaf) != 0
    }

    #[inline]
    fn table_of(&self, leaf: Value) -> u8 {
        (0..3)
            .fold(0, |table, at| table | if at < self.size && self.leaves[at] == leaf { LEAF[at] } else { 0 })
    }

    fn without_idle_leaves(self) -> Self {
        let mut reduced = Self { leaves: [Value::ZERO; 3], size: 0, table: 0 };
        for (at, &leaf) in self.leaves().iter().enumerate() {
            if (self.table & LEAF[at]) >> (1 << at) != self.table & !LEAF[at] {
                reduced.leaves[reduced.size] = leaf;
                reduced.size += 1;
            }
        }
        if reduced.size == self.size {
            self
        } else {
            Self { table: self.table_given(|leaf| reduced.table_of(leaf)), ..reduced }
        }
    }

    /// Which leaves to complement to make it their majority, if that can be done.
    fn as_majority(&self) -> Option<[bool; 3]> {
        (0..8).map(|choice| [0, 1, 2].map(|at| choice >> at & 1 == 1)).find(|inverts| {
            let [a, b, c] = [0, 1, 2].map(|at| flip(LEAF[at], inverts[at]));
            self.table == a & b | c & (a | b)
        })
    }
}

impl Graph {
    fn cuts(&self, value: Value) -> impl Iterator<Item = Cut> {
        let own = self.entries[value.index()].cuts.iter();
        [Cut::of(value)]
            .into_iter()
            .chain(own.map(move |cut| Cut { table: flip(cut.table, value.is_inverted()), ..*cut }))
    }

    /// The cuts of a gate, smallest first, and among those deepest first.
    pub(super) fn cuts_of(&self, node: Node) -> SmallVec<[Cut; 32]> {
        let mut cuts = SmallVec::<[Cut; 32]>::new();
        match node {
            Node::Binary(op @ (Op::And | Op::Xor), a, b) => {
                let gate = |[a, b]: [u8; 2]| if op == Op::And { a & b } else { a ^ b };
                let rights: SmallVec<[Cut; MOST_CUTS + 2]> = self.cuts(b).collect();
                for left in self.cuts(a) {
                    for right in &rights {
                        if let Some(cut) = Cut::join([&left, right], gate) {
                            cuts.push(cut);
                        }
                    }
                }
            }
            Node::Majority(a, b, c) => {
                cuts.extend(Cut::join([a, b, c].map(Cut::of).each_ref(), |[a, b, c]| a & b | c & (a | b)));
            }
            _ => {}
        }
        cuts.sort_unstable_by_key(|cut| (cut.size, cut.leaves().last().copied(), cut.leaves));
        cuts.dedup_by_key(|cut| (cut.size, cut.leaves));
        cuts.truncate(MOST_CUTS);
        cuts
    }

    /// Something simpler that computes the same as a gate.
    fn recognise(&mut self, op: Op, left: Value, right: Value) -> Option<Value> {
        let is_own = |cut: &Cut| {
            cut.size == 2 && cut.leaves().iter().all(|&leaf| leaf == left.plain() || leaf == right.plain())
        };
        let cuts = self.cuts_of(Node::Binary(op, left, right));
        self.last_cuts = Some((Node::Binary(op, left, right), cuts.as_slice().into()));
        for cut in cuts.into_iter().filter(|cut| !is_own(cut)) {
            let ([a, b, c], at_zero) = (cut.leaves, cut.table & 1 == 1);
            let is_parity =
                flip(cut.table, at_zero) == LEAF[..cut.size].iter().fold(0, |sum, leaf| sum ^ leaf);
            // f = 0, x, x ^ y or x ^ y ^ z, or its complement, if the table says so and f is not that already
            if is_parity && (cut.size < 3 || op == Op::And) {
                let partial = self.xor(a, b);
                return Some(self.xor(partial, c).invert_if(at_zero));
            }
            // f(x, y) = x & y, with complements, as every other table of two leaves is
            if cut.size == 2 {
                // One row differs from the other three.
                let inverted = cut.table.count_ones() > 2;
                let row = flip(cut.table, inverted).trailing_zeros();
                return Some(
                    self.and(a.invert_if(row & 1 == 0), b.invert_if(row & 2 == 0)).invert_if(inverted),
                );
            }
            // f(x, y, z) = majority(x, y, z), with complements, if the table says so
            if let Some([x, y, z]) = cut.as_majority() {
                return Some(self.build(Node::Majority(a.invert_if(x), b.invert_if(y), c.invert_if(z))));
            }
        }
        None
    }

    pub(super) fn simplify_and(&mut self, a: Value, b: Value) -> Option<Value> {
        let (left, right) = (self.facts(a), self.facts(b));
        // x & y = x, if y is known to have every bit that x may have
        if left.largest() & !right.ones == 0 {
            return Some(a);
        }
        // x & y = y, if x is known to have every bit that y may have
        if right.largest() & !left.ones == 0 {
            return Some(b);
        }
        // last_sum(x, y) | last_carry(x, y) = x + y, if the loop ends without overlap
        if let Some(Ripple(p, q, Until::NoOverlap)) = self.ripple_of(!a, !b) {
            return Some(!self.apply(Op::Add, p, q));
        }
        if let Some(simpler) = self.recognise(Op::And, a, b) {
            return Some(simpler);
        }
        let mask = self.as_constant(b)?;
        // !x & 1 = (x == 0), if x is 0 or 1
        if mask == 1 && a.is_inverted() && self.facts(!a).is_boolean() {
            return Some(self.apply(Op::Equal, !a, Value::ZERO));
        }
        // (x & c) & d = x & (c & d)
        if let Some((inner, earlier)) = self.as_binary_with(Op::And, a) {
            return Some(self.apply_with(Op::And, inner, earlier & mask));
        }
        let narrowed = self.narrow(a, mask as u64);
        // x & c = narrow(x) & c, where the bits of c are wanted
        (narrowed != a).then(|| self.and(narrowed, b))
    }

    pub(super) fn simplify_xor(&mut self, a: Value, b: Value) -> Option<Value> {
        // !x ^ y = x ^ !y = !(x ^ y), and !x ^ !y = x ^ y
        if a.is_inverted() || b.is_inverted() {
            return Some(self.xor(a.plain(), b.plain()).invert_if(a.is_inverted() != b.is_inverted()));
        }
        // x ^ 0 = x
        if self.as_constant(b) == Some(0) {
            return Some(a);
        }
        // last_sum(x, y) ^ last_carry(x, y) = x + y
        if let Some(Ripple(p, q, _)) = self.ripple_of(a, b) {
            return Some(self.apply(Op::Add, p, q));
        }
        // (x ^ c) ^ d = x ^ (c ^ d)
        if let (Some((inner, earlier)), Some(later)) = (self.as_binary_with(Op::Xor, a), self.as_constant(b))
        {
            return Some(self.apply_with(Op::Xor, inner, earlier ^ later));
        }
        let [(word, one), (same, other)] = [a, b].map(|value| self.as_masked(value));
        // (x & c) ^ (x & d) = x & (c ^ d), where x itself counts as x & -1
        if word == same && a != b {
            return Some(self.apply_with(Op::And, word, one ^ other));
        }
        self.recognise(Op::Xor, a, b)
    }

    /// The value as some bits of a word.
    pub(super) fn as_masked(&self, value: Value) -> (Value, i64) {
        self.as_binary_with(Op::And, value).unwrap_or((value, -1))
    }

    pub(super) fn simplify_majority(&mut self, operands: [Value; 3]) -> Option<Value> {
        let mut sorted = operands;
        sorted.sort_unstable();
        let [a, b, c] = sorted;
        Some(match a {
            // majority(0, x, y) = x & y
            Value::ZERO => self.and(b, c),
            // majority(-1, x, y) = x | y
            Value::ONES => self.apply(Op::Or, b, c),
            // majority(x, x, y) = majority(y, x, x) = x
            _ if a == b || b == c => b,
            // majority(x, !x, y) = y
            _ if a == !b => c,
            // majority(x, y, !y) = x
            _ if b == !c => a,
            // majority(!x, y, z) = !majority(x, !y, !z), if x is the oldest
            _ if a.is_inverted() => !self.build(Node::Majority(!a, !b, !c)),
            // majority(y, x, z) = majority(x, y, z), and so on, to put them in order of age
            _ if sorted != operands => self.build(Node::Majority(a, b, c)),
            _ => return None,
        })
    }

    /// Whether the exclusive or of two values has been asked for.
    pub fn has_xor(&self, a: Value, b: Value) -> bool {
        let (a, b) = (a.plain(), b.plain());
        self.known.get(Node::Binary(Op::Xor, a.min(b), a.max(b))).is_some()
    }
}
