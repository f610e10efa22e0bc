//! Finds the one way by which a tree goes to itself.

use super::recurrence::Recurrence;
use crate::jit::expr::{Graph, HeaderId, Value};
use crate::jit::ir::{BlockId, Statement, Terminator, Tree};
use crate::jit::log::{Attempt, Why};
use crate::machine::Op;

pub struct Round {
    /// The blocks from the root to the jump.
    pub way: Vec<BlockId>,
    /// All but the effects.
    pub recurrence: Recurrence,
    /// For each block of the way but the last, the condition for going on to the next.
    pub branches: Vec<Value>,
}

impl Round {
    pub fn of(graph: &mut Graph, header: HeaderId, tree: &Tree) -> Attempt<Self> {
        let recurrence = Recurrence { parameters: tree.parameters.clone(), ..Recurrence::default() };
        let mut round = Self { way: way_round(header, tree)?, recurrence, branches: Vec::new() };
        (0..round.way.len()).try_for_each(|place| round.pass(graph, tree, place))?;
        Ok(round)
    }

    /// Takes in one block of the way.
    fn pass(&mut self, graph: &mut Graph, tree: &Tree, place: usize) -> Attempt {
        let (block, next) = (&tree[self.way[place]], self.way.get(place + 1).copied());
        for statement in &block.statements {
            match *statement {
                Statement::Load(value) => self.recurrence.loads.push(value),
                Statement::Guard { condition, .. } => self.recurrence.conditions.push(condition),
                _ => {}
            }
        }
        let condition = match &block.terminator {
            &Terminator::Branch { condition, then, .. } if next == Some(then) => condition,
            &Terminator::Branch { condition, .. } => graph.apply(Op::Equal, condition, Value::ZERO),
            Terminator::Switch { value, cases, .. } => {
                let &(number, _) =
                    cases.iter().find(|&&(_, case)| Some(case) == next).ok_or(Why("the loop branches"))?;
                graph.apply_with(Op::Equal, *value, number)
            }
            Terminator::Jump(_, arguments) => {
                // A parameter that is found to be a constant, and passed on as that, does not change.
                let Recurrence { parameters, conditions, .. } = &self.recurrence;
                let pinned: Vec<_> =
                    conditions.iter().filter_map(|&own| graph.as_binary_with(Op::Equal, own)).collect();
                let next = |(&old, &new): (&Value, &Value)| match graph.as_constant(new) {
                    Some(number) if pinned.contains(&(old, number)) => old,
                    _ => new,
                };
                self.recurrence.arguments = parameters.iter().zip(arguments).map(next).collect();
                return Ok(());
            }
            _ => unreachable!("the way goes round"),
        };
        self.recurrence.conditions.push(condition);
        self.branches.push(condition);
        Ok(())
    }

    pub fn statements<'a>(&self, tree: &'a Tree) -> impl Iterator<Item = &'a Statement> {
        self.way.iter().flat_map(|&id| &tree[id].statements)
    }

    pub fn effects(&self, tree: &Tree) -> usize {
        self.statements(tree).filter(|own| is_an_effect(own)).count()
    }

    fn ways_out(&self, tree: &Tree, place: usize) -> impl Iterator<Item = BlockId> {
        tree[self.way[place]]
            .terminator
            .successors()
            .into_iter()
            .filter(move |&arm| arm != self.way[place + 1])
    }

    /// Whether the profile says that the loop mostly ends after a few rounds.
    pub fn is_short(&self, tree: &Tree) -> bool {
        (0..self.branches.len()).flat_map(|place| self.ways_out(tree, place)).any(|arm| tree[arm].is_common)
    }

    /// Whether the round seldom ends at a branch, and could be started again from the top if it did.
    pub fn may_give_up_at(&self, tree: &Tree, place: usize) -> bool {
        let mut others = self.ways_out(tree, place);
        let is_seen_to_go_on = tree[self.way[place + 1]].is_common;
        others.all(|arm| tree[arm].is_cold || is_seen_to_go_on && !tree[arm].is_common)
            && !self.way[..=place].iter().flat_map(|&id| &tree[id].statements).any(is_an_effect)
    }
}

fn is_an_effect(statement: &Statement) -> bool {
    !matches!(statement, Statement::Load(_) | Statement::Guard { .. } | Statement::Spend { .. })
}

/// Where there are several, it is the one that is not cold.
fn way_round(header: HeaderId, tree: &Tree) -> Attempt<Vec<BlockId>> {
    let blocks = || (0..).map(BlockId).zip(&tree.blocks);
    let mut parents = vec![None; tree.blocks.len()];
    blocks().for_each(|(id, block)| {
        block.terminator.successors().into_iter().for_each(|next| parents[next.0 as usize] = Some(id))
    });
    let ends =
        blocks().filter(|(_, block)| matches!(block.terminator, Terminator::Jump(to, _) if to == header));
    let mut ways: Vec<Vec<BlockId>> = ends
        .map(|(end, _)| std::iter::successors(Some(end), |id| parents[id.0 as usize]).collect())
        .collect();
    if ways.len() > 1 {
        ways.retain(|way| way.iter().all(|&id| !tree[id].is_cold));
    }
    let [way] = &ways[..] else { return Err(Why("the loop branches")) };
    Ok(way.iter().rev().copied().collect())
}
