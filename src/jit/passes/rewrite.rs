//! Puts values in place of a header's parameters, throughout some code.

use crate::jit::expr::{Epoch, Graph, HeaderId, Name, Node, Value};
use crate::jit::ir::{Block, BlockId, Statement, Terminator, Toll, Tree};
use rustc_hash::{FxHashMap, FxHashSet};

pub struct Rewriter(FxHashMap<Value, Value>);

impl Rewriter {
    pub fn new(parameters: &[Value], values: &[Value]) -> Self {
        Self(parameters.iter().copied().zip(values.iter().copied()).collect())
    }

    pub fn replace(&mut self, old: Value, new: Value) {
        self.0.insert(old, new);
    }

    fn known(&self, old: Value) -> Value {
        self.0[&old.plain()].invert_if(old.is_inverted())
    }

    /// A load whose index changes is a new load.
    pub fn value(&mut self, graph: &mut Graph, root: Value) -> Value {
        if !self.0.contains_key(&root.plain()) {
            for value in graph.cone([root], |value| !self.0.contains_key(&value)) {
                let node = graph.node(value);
                let is_same = node.operands().into_iter().all(|operand| self.known(operand) == operand);
                let new = if is_same { value } else { graph.rebuild(node, |operand| self.known(operand)) };
                self.0.insert(value, new);
            }
        }
        self.known(root)
    }

    pub fn values(&mut self, graph: &mut Graph, roots: &[Value]) -> Vec<Value> {
        roots.iter().map(|&root| self.value(graph, root)).collect()
    }

    /// Rewrites a block and all below it. Guards and branches that this decides are dropped.
    pub fn subtree(&mut self, graph: &mut Graph, tree: &mut Tree, root: BlockId) {
        let (mut pending, mut exits) = (vec![root], FxHashSet::default());
        while let Some(id) = pending.pop() {
            let mut statements = Vec::new();
            let mut block = std::mem::take(&mut tree[id]);
            let (is_cold, is_common, mut is_pinned) = (block.is_cold, block.is_common, false);
            loop {
                is_pinned |= block.is_pinned;
                block.rewrite(|value| self.value(graph, value));
                for mut statement in block.statements.drain(..) {
                    match &mut statement {
                        Statement::Load(value) => *value = self.value(graph, *value),
                        Statement::Guard { condition, .. } if graph.facts(*condition).ones != 0 => continue,
                        _ => {}
                    }
                    pending.extend(statement.exit().filter(|&exit| exits.insert(exit)));
                    statements.push(statement);
                }
                let number = block.terminator.selector().and_then(|selector| graph.as_constant(selector));
                match number.and_then(|number| decided(&block.terminator, number)) {
                    Some(next) => block = std::mem::take(&mut tree[next]),
                    None => break,
                }
            }
            pending.extend(block.terminator.successors());
            tree[id] = Block { statements, terminator: block.terminator, is_cold, is_common, is_pinned };
        }
    }
}

/// The block that a terminator chooses when its selector is this number.
pub fn decided(terminator: &Terminator, number: i64) -> Option<BlockId> {
    match terminator {
        &Terminator::Branch { then, otherwise, .. } => Some(if number != 0 { then } else { otherwise }),
        Terminator::Switch { cases, default, .. } => {
            Some(cases.iter().find(|&&(own, _)| own == number).map_or(*default, |&(_, case)| case))
        }
        _ => None,
    }
}

/// Gives the loads that are copied into a new tree epochs of its own. Two trees may be fused, and a
/// shared epoch would then make one node of two loads that have a store between them.
pub struct Epochs {
    header: HeaderId,
    count: u32,
    renamed: FxHashMap<Epoch, Epoch>,
}

impl Epochs {
    pub fn of(header: HeaderId) -> Self {
        Self { header, count: 0, renamed: FxHashMap::default() }
    }

    pub fn rename(&mut self, old: Epoch) -> Epoch {
        *self.renamed.entry(old).or_insert_with(|| {
            self.count += 1;
            Epoch { header: self.header, count: self.count }
        })
    }

    /// For another copy of the same loads, which may find other values.
    pub fn start_afresh(&mut self) {
        self.renamed.clear();
    }

    /// Has `rewriter` move these loads to the new tree.
    pub fn adopt(&mut self, graph: &mut Graph, rewriter: &mut Rewriter, mut loads: Vec<Value>) {
        // The index of one may depend on an older one.
        loads.sort_unstable();
        for old in loads {
            if let Node::Load(space, index, epoch) = graph.node(old) {
                let index = rewriter.value(graph, index);
                rewriter.replace(old, graph.build(Node::Load(space, index, self.rename(epoch))));
            }
        }
    }
}

/// A tree without blocks that starts in the same state as another, and what renames that one's parameters.
pub fn successor(graph: &mut Graph, original: &Tree, header: HeaderId) -> (Tree, Rewriter) {
    let rename = |&old: &Value| match graph.node(old) {
        Node::Variable(Name::Packed { group, width, .. }, bits) => {
            graph.variable(Name::Packed { header, group, width }, bits.into())
        }
        Node::Variable(Name::Parameter(_, home), bits) => {
            graph.variable(Name::Parameter(header, home), bits.into())
        }
        node => unreachable!("{node:?} is no parameter"),
    };
    let parameters: Vec<Value> = original.parameters.iter().map(rename).collect();
    let mut rewriter = Rewriter::new(&original.parameters, &parameters);
    let arrival =
        original.arrival.as_ref().map(|arrival| arrival.map(|value| rewriter.value(graph, value)).into());
    let toll = original.toll.map(|toll| Toll { fuel: rewriter.value(graph, toll.fuel), ..toll });
    (Tree { pc: original.pc, parameters, blocks: Vec::new(), arrival, toll }, rewriter)
}
