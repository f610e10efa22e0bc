//! Packs a region's one-bit parameters into words, and rewrites its code in terms of them. Only
//! SoulMate has such parameters. Snapshots keep their gates, which the runtime evaluates.

use super::numbers::is_bit;
use super::packing::{Layout, Packing};
use crate::jit::bits::Synthesiser;
use crate::jit::explore::Abandoned;
use crate::jit::expr::{Graph, HeaderId, Name, Node, NodeMap, Space, Value};
use crate::jit::ir::{Block, BlockId, Body, Statement, Terminator, Tree};
use crate::jit::limits::bits::FEW_TREES;
use crate::jit::recovered::Recovered;
use crate::machine::Op;
use esojit_runtime::memory::Width;
use std::collections::VecDeque;

pub struct Settings<'a> {
    /// Whether adders, tables and wide tests are looked for.
    pub finds_circuits: bool,
    /// Says whether to go on, given the graph as it has become.
    pub check: &'a dyn Fn(&Graph) -> Result<(), Abandoned>,
}

struct Packer<'a> {
    settings: &'a Settings<'a>,
    graph: &'a mut Graph,
    layout: Layout,
    packings: Vec<Packing>,
    /// The headers that an edge has been written to, and of those, the ones still to be rewritten.
    is_reached: Vec<bool>,
    pending: VecDeque<HeaderId>,
    synthesiser: Synthesiser,
    packed: NodeMap<(Value, u8)>,
}

impl Packer<'_> {
    fn word(&mut self, bits: &[Value]) -> Value {
        self.synthesiser.words(self.graph, &[bits.iter().copied().map(Some).collect()])[0]
    }

    /// A word that does not depend on single bits, as a count of steps or a debugger's condition may.
    fn without_bits(&mut self, word: Value) -> Value {
        let mut bits = Vec::new();
        self.graph.cone([word], |value| {
            let is_bit = is_bit(self.graph, value) && self.graph.as_constant(value).is_none();
            bits.extend(is_bit.then_some(value));
            !is_bit && !matches!(self.graph.node(value), Node::Load(..))
        });
        let replacement = |bit| {
            let word = self.word(&[bit]);
            (bit, self.graph.bit(word, 0))
        };
        let replacements: Vec<_> = bits.into_iter().map(replacement).collect();
        self.graph.substitute(word, &replacements)
    }

    fn condition(&mut self, condition: &mut Value) {
        let (core, holds) = self.graph.truth(*condition);
        if is_bit(self.graph, core) {
            self.synthesiser.try_zero_test(self.graph, core);
            let word = self.word(&[core]);
            // A bit is tested where it lies, and a complement goes into the branch.
            let (word, place) = self
                .graph
                .as_binary_with(Op::ShiftRight, word.plain())
                .map_or((word, 0), |(inner, count)| (inner.invert_if(word.is_inverted()), count));
            let bit = self.graph.apply_with(Op::And, word.plain(), 1 << place);
            *condition = self.graph.apply(
                if holds != word.is_inverted() { Op::NotEqual } else { Op::Equal },
                bit,
                Value::ZERO,
            );
        } else {
            *condition = self.without_bits(*condition);
        }
    }

    /// Rewrites the blocks of a tree, each with what the blocks above it have built.
    fn tree(&mut self, header: HeaderId, tree: &mut Tree) -> Result<(), Abandoned> {
        let (bits, mut carriers) = (tree.parameters.clone(), Vec::new());
        tree.parameters.retain(|&value| !is_bit(self.graph, value));
        for (group, places) in (0..).zip(&self.packings[header.index()].words) {
            let width = places.iter().rposition(Option::is_some).map_or(0, |last| last as u8 + 1);
            let word = self.graph.variable(Name::Packed { header, group, width }, 64);
            carriers.push((word, word));
            tree.parameters.push(word);
            for (place, index) in (0..).zip(places).filter_map(|(place, index)| Some((place, (*index)?))) {
                self.synthesiser.place(bits[index], word, place.into());
                *self.packed.slot(bits[index]) = Some((word, place));
            }
        }
        let exits = tree.blocks.iter_mut().filter_map(|block| {
            if let Terminator::Exit(snapshot) = &mut block.terminator { Some(snapshot) } else { None }
        });
        exits.chain(&mut tree.arrival).for_each(|snapshot| snapshot.carriers.clone_from(&carriers));
        let mut pending = vec![(Tree::ROOT, self.synthesiser.mark())];
        while let Some((id, mark)) = pending.pop() {
            (self.settings.check)(self.graph)?;
            self.synthesiser.rewind(mark);
            self.block(tree, id);
            pending.extend(
                tree[id].terminator.successors().into_iter().map(|next| (next, self.synthesiser.mark())),
            );
        }
        Ok(())
    }

    fn block(&mut self, tree: &mut Tree, id: BlockId) {
        for statement in &mut tree[id].statements {
            match statement {
                Statement::StoreBits { lane, index, bits } => {
                    *statement = Statement::Store {
                        space: Space::Lane(*lane, Width::Bit),
                        index: *index,
                        value: self.word(bits),
                    };
                }
                Statement::Store { value, .. } => *value = self.without_bits(*value),
                Statement::Guard { condition, .. } => self.condition(condition),
                _ => {}
            }
        }
        tree[id].terminator.successors().into_iter().for_each(|arm| self.find_counters(&tree[arm]));
        match &mut tree[id].terminator {
            Terminator::Branch { condition, .. } => self.condition(condition),
            Terminator::Jump(header, arguments) => *arguments = self.arguments(*header, arguments),
            _ => {}
        }
    }

    /// Builds the counters that an arm passes on, so that the test before it can use them too.
    fn find_counters(&mut self, arm: &Block) {
        let reads_input = arm.statements.iter().any(|statement| matches!(statement, Statement::Call { .. }));
        let (Terminator::Jump(header, arguments), false) = (&arm.terminator, reads_input) else { return };
        let is_at_hand = |bit: Node| {
            !matches!(bit, Node::Bit(word, _) if arm.loads().any(|load| load == word)) && !bit.is_gate()
        };
        for word in &self.packings[header.index()].words {
            if word.iter().flatten().any(|&index| self.graph.node(arguments[index]).is_gate()) {
                let bits: Vec<_> = word.iter().map(|place| place.map(|index| arguments[index])).collect();
                self.synthesiser.try_counter(self.graph, &bits, is_at_hand);
            }
        }
    }

    fn arguments(&mut self, header: HeaderId, arguments: &[Value]) -> Vec<Value> {
        let packing = &mut self.packings[header.index()];
        if !std::mem::replace(&mut self.is_reached[header.index()], true) {
            packing.complete(self.layout, self.graph, &mut self.synthesiser, arguments);
            self.pending.push_back(header);
        }
        let bits = |word: &Vec<Option<usize>>| {
            word.iter().map(|place| place.map(|index| arguments[index])).collect()
        };
        let words = self.synthesiser.words(self.graph, &packing.words.iter().map(bits).collect::<Vec<_>>());
        let others = arguments.iter().zip(packing.is_bit.clone()).filter(|(_, is_bit)| !is_bit);
        others.map(|(&word, _)| self.without_bits(word)).chain(words).collect()
    }
}

/// The operations on the way from one header to the next. Entering counts for nothing.
fn cost(graph: &Graph, trees: &[Tree], entries: &[HeaderId]) -> usize {
    let onward = |tree: &Tree| {
        let arguments = tree.jumps().flat_map(|(_, arguments)| arguments.iter().copied());
        let roots = tree.blocks.iter().flat_map(|block| block.roots()).chain(arguments);
        let cone = graph.cone(roots, |value| graph.as_constant(value).is_none());
        cone.len() + 2 * cone.iter().filter(|&&value| matches!(graph.node(value), Node::Lookup(..))).count()
    };
    (0..)
        .zip(trees)
        .filter(|(header, _)| !entries.contains(&HeaderId(*header)))
        .map(|(_, tree)| onward(tree))
        .sum()
}

/// Rewrites the code so that it computes no single bits. A small region gets the best of all layouts.
pub fn pack(body: &mut Body, settings: &Settings) -> Result<Recovered, Abandoned> {
    let layouts: &[Layout] = match body.live_trees().count() {
        2..=FEW_TREES => &[Layout::BottomFirst, Layout::TopFirst, Layout::AsTheyArrive],
        _ => &[Layout::AsTheyArrive],
    };
    let mut results = Vec::new();
    for &layout in layouts {
        let packings = Packing::of_adders(body, layout);
        let mut trees = if layouts.len() > 1 { body.trees.clone() } else { std::mem::take(&mut body.trees) };
        let mut packer = Packer {
            settings,
            graph: &mut body.graph,
            layout,
            packings,
            is_reached: vec![false; trees.len()],
            pending: body.entries.iter().copied().collect(),
            synthesiser: Synthesiser::new(settings.finds_circuits),
            packed: NodeMap::default(),
        };
        while let Some(header) = packer.pending.pop_front() {
            packer.synthesiser.rewind(Default::default());
            packer.tree(header, &mut trees[header.index()])?;
        }
        results.push((trees, packer.packed, packer.synthesiser.recovered));
    }
    if results.len() > 1 {
        results.sort_by_cached_key(|(trees, ..)| cost(&body.graph, trees, &body.entries));
    }
    let recovered;
    (body.trees, body.packed, recovered) = results.swap_remove(0);
    Ok(recovered)
}
