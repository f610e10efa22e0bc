//! Decides, for any back end, what each exit spills and what it leaves to the runtime.

use super::{Exit, Exits, Operand, Tables, Term};
use crate::jit::expr::{Graph, Node, NodeMap, Value};
use crate::jit::ir::Snapshot;
use crate::jit::limits::emit::MOST_DEFERRED;
use esojit_runtime::native::MOST_SPILLS;
use rustc_hash::{FxHashMap, FxHashSet};

/// What a term of the exits stands for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Source {
    Node(Value),
    /// Whatever an exit says that a carrier holds.
    Carrier(Value),
}

pub struct ExitPlanner {
    /// As in `Body`.
    packed: NodeMap<(Value, u8)>,
    /// The words that the exits of the current tree leave to the runtime.
    deferred: FxHashSet<Value>,
    /// The numbers of the values that exits speak of.
    terms: FxHashMap<Source, usize>,
    exits: Exits,
    is_oversized: bool,
}

impl ExitPlanner {
    pub fn new(packed: NodeMap<(Value, u8)>) -> Self {
        let (deferred, terms, exits) = Default::default();
        Self { packed, deferred, terms, exits, is_oversized: false }
    }

    pub fn start_tree(&mut self) {
        self.deferred.clear();
    }

    /// What the code should compute before an exit, as earlier exits have needed much of it too. Otherwise
    /// a long calculation with many exits would keep all of its inputs alive, and each would spill them.
    pub fn worth_computing(
        &self,
        graph: &Graph,
        snapshot: &Snapshot,
        is_at_hand: impl Fn(Value) -> bool,
    ) -> Vec<Value> {
        if self.deferred.len() <= MOST_DEFERRED {
            return Vec::new();
        }
        let (_, mut repeated) = self.divide_work(graph, snapshot, is_at_hand);
        repeated.retain(|value| self.deferred.contains(value));
        if repeated.len() <= MOST_DEFERRED {
            return Vec::new();
        }
        let inner: FxHashSet<Value> =
            repeated.iter().flat_map(|&value| graph.node(value).operands()).map(Value::plain).collect();
        repeated.retain(|value| !inner.contains(value));
        repeated
    }

    /// Gives an exit's number, and the values that the code is to spill, in order.
    pub fn plan(
        &mut self,
        graph: &Graph,
        snapshot: &Snapshot,
        is_at_hand: impl Fn(Value) -> bool,
    ) -> (u32, Vec<Value>) {
        let (mut at_hand, mut deferred) = self.divide_work(graph, snapshot, &is_at_hand);
        self.is_oversized |= at_hand.len() > MOST_SPILLS;
        at_hand.truncate(MOST_SPILLS);
        deferred.sort_unstable();
        deferred.iter().for_each(|&value| self.defer(graph, value, &is_at_hand));
        deferred.retain(|&value| matches!(graph.node(value), Node::Load(..)));
        let exit = Exit {
            loads: deferred.iter().map(|&value| self.term(Source::Node(value)) as u32).collect(),
            spills: at_hand.iter().map(|&value| self.term(Source::Node(value)) as u32).collect(),
            carriers: snapshot
                .carriers
                .iter()
                .map(|&(carrier, _)| self.term(Source::Carrier(carrier)) as u32)
                .collect(),
            snapshot: snapshot.map(|value| self.operand(graph, value)),
        };
        self.exits.exits.push(exit);
        (self.exits.exits.len() as u32 - 1, at_hand)
    }

    /// There are none if some exit has more to spill than there is room for, so that the code must not run.
    pub fn finish(self, tables: Tables) -> Option<Exits> {
        (!self.is_oversized).then_some(Exits { tables, ..self.exits })
    }

    /// The word that a value is, or is one bit of.
    fn source(&self, graph: &Graph, value: Value) -> (Source, Option<u8>) {
        match (graph.node(value), self.packed.get(value)) {
            (_, Some((carrier, place))) => (Source::Carrier(carrier), Some(place)),
            (Node::Bit(word, place), _) if !word.is_inverted() && !graph.facts(word).is_mask => {
                (Source::Node(word), Some(place))
            }
            _ => (Source::Node(value.plain()), None),
        }
    }

    /// Splits what a snapshot depends on into the values at hand, and those left to the runtime.
    fn divide_work(
        &self,
        graph: &Graph,
        snapshot: &Snapshot,
        is_at_hand: impl Fn(Value) -> bool,
    ) -> (Vec<Value>, Vec<Value>) {
        let (mut at_hand, mut deferred, mut seen) = (Vec::new(), Vec::new(), FxHashSet::default());
        let mut pending: Vec<Value> = snapshot.values().collect();
        while let Some((source, _)) = pending.pop().map(|value| self.source(graph, value)) {
            match source {
                Source::Node(value) if seen.insert(value) => {
                    if is_at_hand(value) {
                        at_hand.push(value);
                    } else {
                        deferred.push(value);
                        pending.extend(graph.node(value).operands());
                    }
                }
                _ => {}
            }
        }
        (at_hand, deferred)
    }

    fn term(&mut self, source: Source) -> usize {
        *self.terms.entry(source).or_insert_with(|| {
            self.exits.terms.push(None);
            self.exits.terms.len() - 1
        })
    }

    fn operand(&mut self, graph: &Graph, value: Value) -> Operand {
        let (source, bit) = self.source(graph, value);
        Operand::new(self.term(source), bit, value.is_inverted())
    }

    /// Tells the runtime how to compute a value, whose operands it knows of.
    fn defer(&mut self, graph: &Graph, value: Value, is_at_hand: impl Fn(Value) -> bool) {
        let (node, operands) = (graph.node(value), graph.node(value).operands());
        // What depends on a packed bit cannot be computed natively.
        let is_native = |operand: &Value| {
            graph.as_constant(*operand).is_some()
                || is_at_hand(operand.plain())
                || self.deferred.contains(&operand.plain())
        };
        if !operands.is_empty()
            && !matches!(node, Node::Load(..))
            && !graph.facts(value).is_mask
            && operands.iter().all(is_native)
        {
            self.deferred.insert(value);
        }
        let mut term = Term { node, operands: Default::default(), arity: operands.len() as u8 };
        term.operands.iter_mut().zip(operands).for_each(|(own, operand)| *own = self.operand(graph, operand));
        let index = self.term(Source::Node(value));
        self.exits.terms[index] = Some(term);
    }
}
