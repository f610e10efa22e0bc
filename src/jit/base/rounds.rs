//! Counts the rounds of a block's loop in a parameter, so that its closed form counts their steps too.

use crate::jit::expr::{Node, Space, Value};
use crate::jit::ir::{BlockId, Body, Reason, Snapshot, Statement, Terminator, Tree};
use crate::machine::Op;
use esojit_runtime::native::Field;

const FUEL: Space = Space::Field(Field::Fuel);

/// Completes a linked [`trace_cycle`](crate::jit::explore::block::trace_cycle), whose round takes `steps`, and whose
/// longest way takes `longest`. There is no point in that unless it has one way round.
pub fn count(body: &mut Body, steps: u32, longest: u32) -> Option<()> {
    let Body { graph, trees, .. } = body;
    let [entry, tree] = trees.as_mut_slice() else { return None };
    let way = way_round(tree)?;
    let (&rounds, &end) = tree.parameters.last().zip(way.first())?;
    for (block, count) in
        [(&mut entry[Tree::ROOT], Value::ZERO), (&mut tree[end], graph.apply_with(Op::Add, rounds, 1))]
    {
        let Terminator::Jump(_, arguments) = &mut block.terminator else { return None };
        arguments.push(count);
    }
    // The steps stay owed until the loop is left.
    tree[end].statements.retain(|statement| !matches!(statement, Statement::Store { space: FUEL, .. }));
    let Some(fuel) = tree[Tree::ROOT].loads().find(|&load| matches!(graph.node(load), Node::Load(FUEL, ..)))
    else {
        return Some(());
    };
    // Rounds have no effect, so where the fuel will not last, the block has yet to start.
    let (exit, spare) = (tree.add(), graph.apply_with(Op::Sub, fuel, longest.into()));
    tree[exit].terminator = Terminator::Exit(Snapshot::blank(Reason::Limit, tree.pc).into());
    let most = graph.apply_with(Op::UnsignedDiv, spare, steps.into());
    let condition = graph.apply(Op::UnsignedLess, rounds, most);
    for arm in way
        .iter()
        .flat_map(|&id| tree[id].terminator.successors())
        .filter(|arm| !way.contains(arm))
        .collect::<Vec<_>>()
    {
        tree[arm].statements.insert(0, Statement::Guard { condition, exit });
    }
    Some(())
}

/// The blocks from the jump back up to the root.
fn way_round(tree: &Tree) -> Option<Vec<BlockId>> {
    let ids = || (0..tree.blocks.len() as u32).map(BlockId);
    let ends: Vec<BlockId> =
        ids().filter(|&id| matches!(tree[id].terminator, Terminator::Jump(..))).collect();
    let parent = |child: &BlockId| ids().find(|&id| tree[id].terminator.successors().contains(child));
    Some(std::iter::successors(Some(*ends.as_array::<1>()?.first()?), parent).collect())
}
