//! What each node that was asked for turned out to be.
//!
//! Work moves along the graph, so the nodes are kept in many small tables by their age. Those in use
//! stay in the cache, and none grows large enough for growing it to show. The commonest kinds of node have
//! tables of their own, as their keys are much quicker to hash and to compare.

use super::{Name, Node, Value};
use crate::jit::limits::expr::NODES_PER_TABLE;
use crate::machine::Op;
use rustc_hash::FxHashMap;

#[derive(Default)]
struct Generation {
    binary: FxHashMap<(Op, Value, Value), Value>,
    others: FxHashMap<Node, Value>,
}

#[derive(Default)]
pub struct Memo {
    constants: FxHashMap<i64, Value>,
    addresses: FxHashMap<i64, Value>,
    /// By header.
    parameters: Vec<FxHashMap<Node, Value>>,
    /// By the age of a node's youngest operand.
    generations: Vec<Generation>,
}

fn age(youngest: Value) -> usize {
    youngest.index() / NODES_PER_TABLE
}

fn age_of(node: Node) -> usize {
    node.operands().into_iter().max().map_or(0, age)
}

fn grown<T: Default>(tables: &mut Vec<T>, place: usize) -> &mut T {
    if tables.len() <= place {
        tables.resize_with(place + 1, T::default);
    }
    &mut tables[place]
}

impl Memo {
    #[inline(always)]
    pub fn get(&self, node: Node) -> Option<Value> {
        match node {
            Node::Constant(number) => self.constants.get(&number),
            Node::Address(number) => self.addresses.get(&number),
            Node::Variable(Name::Parameter(header, _), _) => self.parameters.get(header.index())?.get(&node),
            Node::Binary(op, a, b) => self.generations.get(age(a.max(b)))?.binary.get(&(op, a, b)),
            _ => self.generations.get(age_of(node))?.others.get(&node),
        }
        .copied()
    }

    pub fn insert(&mut self, node: Node, value: Value) {
        match node {
            Node::Constant(number) => self.constants.insert(number, value),
            Node::Address(number) => self.addresses.insert(number, value),
            Node::Variable(Name::Parameter(header, _), _) => {
                grown(&mut self.parameters, header.index()).insert(node, value)
            }
            Node::Binary(op, a, b) => {
                grown(&mut self.generations, age(a.max(b))).binary.insert((op, a, b), value)
            }
            _ => grown(&mut self.generations, age_of(node)).others.insert(node, value),
        };
    }
}
