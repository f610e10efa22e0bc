//! Holds every load to its epoch.
//!
//! Equal loads of one epoch are one node, which is read once. So no path may have a load of an epoch
//! after an effect that may have changed what an earlier load of it has read. And an epoch belongs to
//! one tree, so that this still holds when trees are fused.

use super::{Body, Statement, Tree};
use crate::jit::expr::{Epoch, Graph, Node, Space};
use esojit_runtime::Service;
use esojit_runtime::native::Field;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// The memory that a path has read, by epoch.
#[derive(Clone, Default)]
struct Readings {
    current: SmallVec<[(Space, Epoch); 4]>,
    outdated: Vec<(Space, Epoch)>,
}

/// Whether a statement may change what a load from some space gives.
fn may_change(statement: &Statement, read: Space) -> bool {
    match (statement, read) {
        (Statement::Store { space: Space::Heap(_), .. }, Space::Heap(_)) => true,
        (Statement::Store { space, .. }, _) => {
            *space == read || space.lane().is_some_and(|lane| read.lane() == Some(lane))
        }
        (Statement::StoreBits { lane, .. }, Space::Lane(own, _)) => *lane == own,
        (Statement::Call { service, .. }, Space::Field(Field::HeapStarts(_))) => {
            *service == Service::MoveBreak
        }
        (Statement::Call { .. }, _) => true,
        _ => false,
    }
}

impl Readings {
    fn pass(&mut self, graph: &Graph, statement: &Statement) -> Result<(), String> {
        if let Statement::Load(value) = *statement
            && let Node::Load(space, _, epoch) = graph.node(value)
            && !self.current.contains(&(space, epoch))
        {
            if self.outdated.contains(&(space, epoch)) {
                return Err(format!("{space:?} is loaded in an epoch that a store has ended"));
            }
            self.current.push((space, epoch));
        }
        self.outdated.extend(self.current.iter().filter(|(space, _)| may_change(statement, *space)));
        self.current.retain(|(space, _)| !may_change(statement, *space));
        Ok(())
    }
}

pub fn verify(body: &Body) -> Result<(), String> {
    let mut owners = FxHashMap::default();
    for (header, tree) in body.live_trees() {
        for load in tree.blocks.iter().flat_map(|block| block.loads()) {
            if let Node::Load(.., epoch) = body.graph.node(load)
                && *owners.entry(epoch).or_insert(header) != header
            {
                return Err(format!("header {}: a load is in another tree's epoch", header.0));
            }
        }
        verify_paths(&body.graph, tree).map_err(|problem| format!("header {}: {problem}", header.0))?;
    }
    Ok(())
}

fn verify_paths(graph: &Graph, tree: &Tree) -> Result<(), String> {
    let mut pending = vec![(Tree::ROOT, Readings::default())];
    while let Some((id, mut readings)) = pending.pop() {
        tree[id].statements.iter().try_for_each(|statement| readings.pass(graph, statement))?;
        pending.extend(tree[id].terminator.successors().into_iter().map(|next| (next, readings.clone())));
    }
    Ok(())
}
