//! Takes a jump straight past a header whose first decision it settles.
//!
//! A routine that answers yes or no ends in a join, and its caller then branches on what each edge
//! knew already.

use super::rewrite::{Epochs, Rewriter, decided, successor};
use crate::jit::expr::{Graph, HeaderId, Value};
use crate::jit::ir::{Block, BlockId, Body, Terminator, Tree};
use crate::jit::limits::loops::LONGEST_THREAD;
use crate::jit::log::Log;
use crate::jit::options::Pass;

/// The first block of a tree that does something, or that these arguments do not lead out of.
fn first_stop(graph: &mut Graph, tree: &Tree, arguments: &[Value]) -> BlockId {
    let onward = |&id: &BlockId| {
        let selector = tree[id].terminator.selector().filter(|_| tree[id].statements.is_empty())?;
        let selector = Rewriter::new(&tree.parameters, arguments).value(graph, selector);
        decided(&tree[id].terminator, graph.as_constant(selector)?)
    };
    std::iter::successors(Some(Tree::ROOT), onward).last().unwrap_or(Tree::ROOT)
}

/// Gives an arm a header of its own, and leaves a jump in its place.
fn detach(body: &mut Body, header: HeaderId, arm: BlockId) {
    let (own, original) = (HeaderId(body.trees.len() as u32), &mut body.trees[header.index()]);
    let (mut tree, mut rewriter) = successor(&mut body.graph, original, own);
    tree.blocks.clone_from(&original.blocks);
    tree[Tree::ROOT] = Block { is_cold: false, ..original[arm].clone() };
    tree.prune();
    let loads = tree.blocks.iter().flat_map(Block::loads).collect();
    Epochs::of(own).adopt(&mut body.graph, &mut rewriter, loads);
    rewriter.subtree(&mut body.graph, &mut tree, Tree::ROOT);
    tree.prune();
    original[arm].statements.clear();
    original[arm].terminator = Terminator::Jump(own, original.parameters.clone());
    original.prune();
    body.trees.push(tree);
}

/// Where a jump may go instead.
fn shorten(body: &mut Body, to: HeaderId, arguments: &[Value]) -> Option<(HeaderId, Vec<Value>)> {
    let tree = &body.trees[to.index()];
    let stop = first_stop(&mut body.graph, tree, arguments);
    let only_jumps =
        |block: &Block| block.statements.is_empty() && matches!(block.terminator, Terminator::Jump(..));
    if stop != Tree::ROOT
        && !only_jumps(&tree[stop])
        && !tree[stop].is_cold
        && tree[stop].terminator.snapshot().is_none()
    {
        detach(body, to, stop);
        return Some((HeaderId(body.trees.len() as u32 - 1), arguments.to_vec()));
    }
    let Terminator::Jump(further, next) = &Some(&tree[stop]).filter(|block| only_jumps(block))?.terminator
    else {
        return None;
    };
    Some((*further, Rewriter::new(&tree.parameters, arguments).values(&mut body.graph, next)))
}

/// Gives the number of jumps that it has shortened.
pub fn thread(body: &mut Body, log: &mut Log) -> usize {
    let (order, mut shortened) = (body.order(), 0);
    // Going past a loop's header would give the loop a second way in.
    let heads_a_loop = body.loop_heads(&order);
    // A tree's jumps come first, as its arms may be moved when jumps to it are shortened.
    for header in order.headers.into_iter().rev() {
        for id in (0..body.trees[header.index()].blocks.len() as u32).map(BlockId) {
            for _ in 0..LONGEST_THREAD {
                let Terminator::Jump(to, arguments) = body.trees[header.index()][id].terminator.clone()
                else {
                    break;
                };
                let is_passable = heads_a_loop.get(to.index()) != Some(&true) && to != header;
                let Some((further, arguments)) = is_passable.then(|| shorten(body, to, &arguments)).flatten()
                else {
                    break;
                };
                let passed = body.trees[to.index()].toll;
                body.trees[header.index()][id].terminator = Terminator::Jump(further, arguments);
                body.trees[header.index()].add_toll(passed);
                log.note(Pass::Jumps, body.trees[to.index()].pc, "a jump goes straight past");
                shortened += 1;
            }
        }
    }
    body.drop_unreachable();
    shortened
}
