//! Makes moving cells from one lane to another cheap, as that is how a program walks along a tape.
//!
//! A load from a lane is put off until its value is needed, or the lane is about to change, and an exit makes
//! its own. So a cell that is only copied takes a register for just that moment. Neighbouring cells are then
//! copied and filled in `rows`.

mod rows;

use super::dead_code;
use crate::jit::expr::{Epoch, Graph, Node, Space, Value};
use crate::jit::ir::{Block, BlockId, Body, Snapshot, Statement, Terminator, Tree};
use esojit_runtime::memory::{LANES, LaneId, Width};
use rustc_hash::{FxHashMap, FxHashSet};

/// A store to a lane.
#[derive(Clone, Copy)]
struct Store {
    space: Space,
    index: Value,
    value: Value,
}

impl Store {
    fn of(statement: &Statement) -> Option<Self> {
        let &Statement::Store { space, index, value } = statement else { return None };
        lane_of(space).map(|_| Self { space, index, value })
    }
}

/// The exits that find memory the same by whichever guard they are taken.
fn lone_exits(tree: &Tree) -> FxHashSet<BlockId> {
    let has_effect =
        |statement: &Statement| matches!(statement, Statement::Store { .. } | Statement::Call { .. });
    let stretches = tree.blocks.iter().flat_map(|block| block.statements.split_inclusive(has_effect));
    let mut homes = FxHashMap::default();
    for (number, stretch) in stretches.enumerate() {
        for exit in stretch.iter().filter_map(Statement::exit) {
            let home = homes.entry(exit).or_insert(Some(number));
            *home = home.filter(|&own| own == number);
        }
    }
    homes.into_iter().filter_map(|(exit, home)| home.map(|_| exit)).collect()
}

/// What holds at one point of a path.
#[derive(Clone, Default)]
struct Loads {
    /// For each lane, those that would still give the same if they were made here.
    current: [FxHashSet<Value>; LANES],
    /// Those of them that have not been made.
    delayed: FxHashSet<Value>,
}

struct Rewriter<'a> {
    graph: &'a mut Graph,
    loads: Loads,
    /// The values that depend on no delayed load, in the order in which that was found.
    ready: FxHashSet<Value>,
    history: Vec<Value>,
    /// The block so far, and the stores that are to come next.
    statements: Vec<Statement>,
    stores: Vec<Store>,
    lone_exits: FxHashSet<BlockId>,
}

/// Bits are moved by the word already.
fn lane_of(space: Space) -> Option<LaneId> {
    space.lane().filter(|_| !matches!(space, Space::Lane(_, Width::Bit)))
}

fn touches_a_lane(graph: &Graph, block: &Block) -> bool {
    let is_from_a_lane = |load| matches!(graph.node(load), Node::Load(space, ..) if lane_of(space).is_some());
    block.loads().any(is_from_a_lane) || block.statements.iter().any(|own| Store::of(own).is_some())
}

/// Says whether it has rewritten anything, and so has swept the dead code too.
pub fn widen(body: &mut Body) -> bool {
    let (Body { graph, trees, .. }, mut has_rewritten) = (&mut *body, false);
    for tree in trees {
        if tree.blocks.iter().any(|block| touches_a_lane(graph, block)) {
            let (loads, ready, history, statements, stores) = Default::default();
            Rewriter { graph, loads, ready, history, statements, stores, lone_exits: lone_exits(tree) }
                .tree(tree);
            has_rewritten = true;
        }
    }
    if has_rewritten {
        dead_code::sweep(body);
    }
    has_rewritten
}

impl Rewriter<'_> {
    fn tree(&mut self, tree: &mut Tree) {
        let mut pending = vec![(Tree::ROOT, Loads::default(), 0)];
        while let Some((id, loads, mark)) = pending.pop() {
            self.loads = loads;
            self.history.drain(mark..).for_each(|value| _ = self.ready.remove(&value));
            for statement in std::mem::take(&mut tree[id].statements) {
                self.statement(tree, statement);
            }
            self.flush();
            let terminator = &mut tree[id].terminator;
            match terminator {
                Terminator::Jump(_, arguments) => self.need(arguments.iter().copied()),
                Terminator::Exit(snapshot) => self.serve(snapshot, true),
                _ => self.need(terminator.selector()),
            }
            pending.extend(
                terminator
                    .successors()
                    .into_iter()
                    .map(|next| (next, self.loads.clone(), self.history.len())),
            );
            tree[id].statements = std::mem::take(&mut self.statements);
        }
    }

    fn statement(&mut self, tree: &mut Tree, statement: Statement) {
        if let Some(store) = Store::of(&statement) {
            return self.stores.push(store);
        }
        self.flush();
        match statement {
            Statement::Load(load) if let Node::Load(space, index, _) = self.graph.node(load) => {
                match lane_of(space) {
                    Some(lane) => return self.delay(lane, load),
                    None => self.need([index]),
                }
            }
            Statement::Call { .. } => (0..LANES).for_each(|lane| self.outdate(LaneId::new(lane))),
            _ => {}
        }
        self.need(statement.uses());
        if let Some(exit) = statement.exit()
            && let Terminator::Exit(snapshot) = &mut tree[exit].terminator
        {
            let is_lone = self.lone_exits.remove(&exit);
            self.serve(snapshot, is_lone);
        }
        self.statements.push(statement);
    }

    /// Makes the loads that an exit needs. One that it would only store again can wait until it is taken.
    fn serve(&mut self, snapshot: &mut Snapshot, may_wait: bool) {
        for cell in snapshot.ends.iter_mut().flat_map(|end| &mut end.cells).flatten() {
            if let Some((space, index)) = self.source(*cell).filter(|_| may_wait) {
                *cell = self.graph.build(Node::Load(space, index, Epoch::AT_EXIT));
            }
        }
        self.need(snapshot.values());
    }

    fn delay(&mut self, lane: LaneId, load: Value) {
        if self.loads.current[lane.index()].insert(load) {
            self.loads.delayed.insert(load);
        }
    }

    /// Makes the loads that some values depend on.
    fn need(&mut self, values: impl IntoIterator<Item = Value>) {
        if self.loads.delayed.is_empty() {
            return;
        }
        for value in self.graph.cone(values, |value| !self.ready.contains(&value)) {
            self.ready.insert(value);
            self.history.push(value);
            self.statements.extend(self.loads.delayed.take(&value).map(Statement::Load));
        }
    }

    /// Makes the loads from a lane that is about to change. Those that nothing uses are dead code.
    fn outdate(&mut self, lane: LaneId) {
        let current = std::mem::take(&mut self.loads.current[lane.index()]);
        self.need(current);
    }

    /// The lane that a value is in just now, and its index there.
    fn source(&self, value: Value) -> Option<(Space, Value)> {
        let Node::Load(space, index, _) = self.graph.node(value) else { return None };
        self.loads.current[lane_of(space)?.index()].contains(&value).then_some((space, index))
    }

    fn flush(&mut self) {
        let mut stores = std::mem::take(&mut self.stores);
        // A lane that is copied from is stored to last.
        let mut copies = [0; LANES];
        stores
            .iter()
            .filter_map(|store| self.source(store.value)?.0.lane())
            .for_each(|lane| copies[lane.index()] += 1);
        stores.sort_by_key(|store| store.space.lane().map(|lane| (copies[lane.index()], lane.index())));
        let origin = |graph: &Graph, store: &Store| (store.space, graph.as_offset(store.index).0);
        let groups: Vec<_> =
            stores.chunk_by(|one, next| origin(self.graph, one) == origin(self.graph, next)).collect();
        for group in groups {
            for Store { space, index, value } in self.in_rows(group) {
                self.need([index, value]);
                space.lane().into_iter().for_each(|lane| self.outdate(lane));
                self.statements.push(Statement::Store { space, index, value });
            }
        }
    }
}
