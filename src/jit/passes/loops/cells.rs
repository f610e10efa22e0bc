//! Closes a loop that works on cells in memory, the same ones in each round.
//!
//! A header keeps a cell in a register only if that is sure to exist, and so not one that the first round has yet to
//! check for. Here such cells count as further parameters, and that round stores what the last one would.

use super::super::rewrite::Rewriter;
use super::recurrence::Form;
use super::round::Round;
use super::toll;
use crate::jit::expr::linear::low_mask;
use crate::jit::expr::{Epoch, Graph, HeaderId, Node, Space, Value};
use crate::jit::ir::{Statement, Terminator, Tree};
use crate::jit::log::{Attempt, Why, ensure};
use crate::machine::Op;
use esojit_runtime::memory::Width;

#[derive(Clone, Copy, PartialEq)]
struct Place {
    space: Space,
    index: Value,
}

impl Place {
    fn of(graph: &Graph, load: Value) -> Option<Self> {
        if let Node::Load(space, index, _) = graph.node(load) { Some(Self { space, index }) } else { None }
    }

    fn may_overlap(self, graph: &Graph, other: Self) -> bool {
        let sizes = match (self.space, other.space) {
            (Space::Heap(one), Space::Heap(other)) => [one, other].map(i64::from),
            (one, other) if one == other => [1, 1],
            _ => return false,
        };
        let [(base, start), (other_base, other_start)] =
            [self, other].map(|place| graph.as_offset(place.index));
        base != other_base || start < other_start + sizes[1] && other_start < start + sizes[0]
    }
}

/// The place and the value of a store that writes one cell and no more.
fn as_store(statement: &Statement) -> Option<(Place, Value)> {
    match *statement {
        Statement::Store { space: Space::Field(_) | Space::Lane(_, Width::Bit) | Space::Row(..), .. } => None,
        Statement::Store { space, index, value } => Some((Place { space, index }, value)),
        _ => None,
    }
}

pub fn shorten(graph: &mut Graph, header: HeaderId, tree: &mut Tree, round: Round) -> Attempt {
    let end = round.way[round.way.len() - 1];
    let stores: Vec<_> = tree[end].statements.iter().rev().map_while(as_store).collect();
    ensure(round.effects(tree) == stores.len(), "the loop has an effect")?;

    let mut recurrence = round.recurrence;
    let loads: Vec<_> =
        recurrence.loads.iter().filter_map(|&load| Some((Place::of(graph, load)?, load))).collect();
    let (own, mut aliases) = (recurrence.parameters.len(), Rewriter::new(&[], &[]));
    for (number, &(place, value)) in stores.iter().enumerate() {
        let mut others = stores[..number].iter().chain(loads.iter().filter(|(other, _)| *other != place));
        ensure(others.all(|&(other, _)| !place.may_overlap(graph, other)), "the loop's cells may overlap")?;
        // No store comes before these loads, so they all give the same.
        let mut reads = loads.iter().filter(|(other, _)| *other == place).map(|&(_, load)| load).peekable();
        let unread = Node::Load(place.space, place.index, Epoch { header, count: u32::MAX });
        let cell = reads.peek().copied().unwrap_or_else(|| graph.build(unread));
        reads.for_each(|load| aliases.replace(load, cell));
        recurrence.parameters.push(cell);
        recurrence.arguments.push(graph.apply_with(Op::And, value, low_mask(place.space.bits())));
    }
    let cells = recurrence.parameters[own..].to_vec();
    let changing = recurrence.depending_on(
        graph,
        recurrence.moving().map(|(old, _)| old).chain(
            loads
                .iter()
                .filter(|(place, _)| stores.iter().any(|(own, _)| own == place))
                .map(|&(_, load)| load),
        ),
    );
    let is_fixed =
        |place: &Place| graph.cone([place.index], |_| true).iter().all(|value| !changing.contains(value));
    if !stores.iter().chain(&loads).all(|(place, _)| is_fixed(place)) {
        return Err(Why("the loop walks through memory"));
    }
    recurrence.loads.clear();
    recurrence.arguments = aliases.values(graph, &recurrence.arguments);
    recurrence.conditions = aliases.values(graph, &recurrence.conditions);

    let (solution, tolled) = toll::solve(graph, (header, tree), &round.way, &recurrence)?;
    ensure(solution.form != Form::Once, "the loop runs at most once, but has an effect")?;
    let mut finals = toll::skip(graph, tree, tolled, solution)?;
    let statements = &mut tree[end].statements;
    statements.truncate(statements.len() - stores.len());
    statements.extend(cells.into_iter().map(Statement::Load));
    let stored = stores.iter().zip(finals.drain(own..)).rev();
    statements.extend(stored.map(|(&(Place { space, index }, _), value)| Statement::Store {
        space,
        index,
        value,
    }));
    tree[end].terminator = Terminator::Jump(header, finals);
    Ok(())
}
