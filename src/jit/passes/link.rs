//! Joins explored trees into a region: writes the code on each edge, and the snapshot of each exit.

use super::checks::{Amount, Flow, Plan};
use crate::jit::explore::block::Traced;
use crate::jit::explore::{Draft, Ending, Explored, Leaf, PerEnd, Shape, State, Writer};
use crate::jit::expr::{Epoch, Graph, HeaderId, Node, Space, Value};
use crate::jit::ir::{Body, EndWrite, HeapWrite, Reason, Snapshot, Statement, Terminator, Toll, Tree};
use crate::machine::{Op, Pc};
use esojit_runtime::memory::{LANES, LaneId, LaneSpec, Side};
use esojit_runtime::native::Field;

/// A region's code with nothing left open.
pub struct Linked {
    pub body: Body,
    /// The room that every check in the region is content with.
    pub margins: PerEnd,
}

#[derive(Clone, Copy)]
pub struct Settings<'a> {
    pub specs: &'a [LaneSpec],
    pub counts_steps: bool,
    pub hoists_checks: bool,
}

struct Linker<'a> {
    settings: Settings<'a>,
    shapes: &'a [Shape],
    plans: Vec<Plan>,
    /// Which ends move anywhere in the region. The others stay as they are in memory.
    moves: [[bool; 2]; LANES],
    margins: PerEnd,
}

pub fn link(settings: Settings, explored: Explored) -> Linked {
    let Explored { mut graph, shapes, mut drafts, entries } = explored;
    let flow = Flow::new(&drafts, &entries);
    let amounts = settings.specs.iter().enumerate().flat_map(|(lane, spec)| {
        let sides = Side::BOTH.into_iter().filter(|&side| spec.grows_at(side));
        [Amount::Length(lane)].into_iter().chain(sides.map(move |side| Amount::Room(lane, side)))
    });
    let plans = amounts.map(|amount| flow.plan(amount, &shapes, &entries, settings.hoists_checks)).collect();
    let order = flow.order.headers;
    let moves = moving_ends(order.iter().flat_map(|header| &drafts[header.index()].leaves));
    let mut linker = Linker { settings, shapes: &shapes, plans, moves, margins: PerEnd::default() };
    let mut trees = vec![Tree::default(); drafts.len()];
    for header in order {
        let mut draft = std::mem::take(&mut drafts[header.index()]);
        let is_entry = entries.contains(&header);
        linker.start(&mut graph, &mut draft, header, is_entry);
        // Edges add exits as they go.
        while let Some(leaf) = draft.leaves.pop() {
            // An entry changes nothing.
            match leaf.ending {
                Ending::Exit(reason) if is_entry => {
                    draft.tree[leaf.block].terminator =
                        Terminator::Exit(Snapshot::blank(reason, leaf.state.pc).into())
                }
                _ => linker.finish(&mut graph, &mut draft, header, leaf),
            }
        }
        trees[header.index()] = draft.tree;
    }
    Linked { margins: linker.margins, body: Body { graph, trees, entries, packed: Default::default() } }
}

/// Links a block of the base tier: one tree, which checks its room before anything else.
pub fn link_block(
    settings: Settings,
    Traced { mut graph, mut draft, start: (mut state, found) }: Traced,
) -> Linked {
    let (header, margins) = (HeaderId::default(), draft.demands.room);
    let rest = draft.tree[Tree::ROOT].statements.split_off(found);
    let mut writer = Writer {
        graph: &mut graph,
        specs: settings.specs,
        draft: &mut draft,
        block: Tree::ROOT,
        state: &mut state,
    };
    let mut full = None;
    for (lane, side) in ends(writer.state).filter(|&(lane, side)| margins[lane][side as usize] > 0) {
        let suffices = has_room(&mut writer, lane, side, margins[lane][side as usize]);
        let exit = *full.get_or_insert_with(|| writer.exit(Reason::Room));
        writer.guard(suffices, exit);
    }
    let mut linker = Linker { settings, shapes: &[], plans: Vec::new(), moves: Default::default(), margins };
    draft.tree[Tree::ROOT].statements.extend(rest);
    linker.start(&mut graph, &mut draft, header, true);
    while let Some(leaf) = draft.leaves.pop() {
        linker.moves = moving_ends([&leaf].into_iter());
        linker.finish(&mut graph, &mut draft, header, leaf);
    }
    Linked {
        margins,
        body: Body { graph, trees: vec![draft.tree], entries: vec![header], packed: Default::default() },
    }
}

fn moving_ends<'a>(leaves: impl Iterator<Item = &'a Leaf>) -> [[bool; 2]; LANES] {
    let mut moves = [[false; 2]; LANES];
    for state in leaves.map(|leaf| &leaf.state) {
        for (lane, side) in ends(state) {
            let window = &state.lanes[lane];
            moves[lane][side as usize] |=
                window.end(side).growth != 0 || window.is_indexed && side == Side::Back;
        }
    }
    moves
}

fn ends(state: &State) -> impl Iterator<Item = (usize, Side)> + use<> {
    (0..state.lanes.len()).flat_map(|lane| Side::BOTH.map(|side| (lane, side)))
}

impl Linker<'_> {
    /// Notes the state at the start of a tree, and gives it the fuel.
    fn start(&self, graph: &mut Graph, draft: &mut Draft, header: HeaderId, is_entry: bool) {
        let (specs, steps) = (self.settings.specs, draft.demands.steps.into());
        let state = (!is_entry).then(|| self.shapes[header.index()].start(graph, specs, header).0);
        if self.settings.counts_steps {
            let load = Node::Load(Space::Field(Field::Fuel), Value::ZERO, Epoch { header, count: 0 });
            let fuel = if is_entry { graph.build(load) } else { State::fuel_at(graph, header) };
            match is_entry {
                true => draft.tree[Tree::ROOT].statements.insert(0, Statement::Load(fuel)),
                false => draft.tree.parameters.push(fuel),
            }
            draft.tree.toll = Some(Toll::new(fuel, steps));
        }
        let arrival = match state {
            Some(mut state) => self.snapshot(
                &mut Writer { graph, specs, draft, block: Tree::ROOT, state: &mut state },
                Reason::Limit,
            ),
            None => Snapshot::blank(Reason::Limit, draft.tree.pc),
        };
        draft.tree.arrival = Some(arrival.into());
    }

    /// Writes the end of a path.
    fn finish(
        &mut self,
        graph: &mut Graph,
        draft: &mut Draft,
        header: HeaderId,
        Leaf { block, ending, mut state }: Leaf,
    ) {
        let mut writer = Writer { graph, specs: self.settings.specs, draft, block, state: &mut state };
        draft.tree[block].terminator = match ending {
            Ending::Arrive(to) => self.edge(&mut writer, header, to),
            Ending::Exit(reason) => Terminator::Exit(self.snapshot(&mut writer, reason).into()),
            Ending::Link => Terminator::Link(self.write_back(&mut writer)),
            Ending::Dispatch(target) => {
                self.write_back(&mut writer);
                Terminator::Dispatch(target)
            }
        };
    }

    fn edge(&mut self, writer: &mut Writer, from: HeaderId, to: HeaderId) -> Terminator {
        let checks: Vec<_> = self
            .plans
            .iter()
            .filter_map(|plan| plan.check(from, &self.shapes[from.index()], to, writer.state))
            .collect();
        // What is saved before the checks need not be kept at hand for their exits.
        self.shapes[to.index()].lanes.iter().enumerate().for_each(|(lane, shape)| shape.unload(writer, lane));
        let (mut short, mut full) = (None, None);
        for (amount, wanted) in checks {
            let (suffices, exit) = match amount {
                Amount::Length(lane) => {
                    let suffices = writer.state.lanes[lane].has_cells(writer.graph, wanted as usize);
                    (suffices, *short.get_or_insert_with(|| writer.exit(Reason::Shape)))
                }
                Amount::Room(lane, side) => {
                    let margin = &mut self.margins[lane][side as usize];
                    *margin = wanted.max(*margin);
                    (
                        has_room(writer, lane, side, wanted),
                        *full.get_or_insert_with(|| writer.exit(Reason::Room)),
                    )
                }
            };
            writer.guard(suffices, exit);
        }
        let mut arguments = self.shapes[to.index()].enter(writer);
        arguments.extend(fuel_left(writer));
        Terminator::Jump(to, arguments)
    }

    fn snapshot(&self, writer: &mut Writer, reason: Reason) -> Snapshot {
        let mut snapshot = Snapshot { fuel: fuel_left(writer), ..Snapshot::blank(reason, writer.state.pc) };
        let Writer { graph, state, .. } = writer;
        for (lane, side) in ends(state) {
            let window = &state.lanes[lane];
            let depth = if side == Side::Front { window.gap.unwrap_or(0) } else { window.depth(side) };
            let mut cells: Vec<_> = (0..depth).map(|depth| window.cell(side, depth).unsaved()).collect();
            while cells.pop_if(|cell| cell.is_none()).is_some() {}
            let index = self.moves[lane][side as usize].then(|| window.end_index(graph, side));
            if index.is_some() || !cells.is_empty() {
                snapshot.ends.push(EndWrite { lane: LaneId::new(lane), side, index, cells });
            }
        }
        snapshot
            .registers
            .extend(state.registers.iter().filter_map(|&(index, cell)| Some((index, cell.unsaved()?))));
        snapshot.heap.extend(state.heap.unsaved().map(|(address, value)| HeapWrite {
            base: address.base,
            offset: address.offset as i32,
            size: address.size,
            value,
        }));
        snapshot
    }

    /// Brings all of memory up to date, for another region. Gives the position.
    fn write_back(&self, writer: &mut Writer) -> Pc {
        fuel_left(writer).into_iter().for_each(|fuel| writer.set_field(Field::Fuel, fuel));
        for lane in 0..writer.specs.len() {
            writer.save(lane, |_| true);
        }
        for (lane, side) in ends(writer.state).filter(|&(lane, side)| self.moves[lane][side as usize]) {
            let index = writer.state.lanes[lane].end_index(writer.graph, side);
            writer.set_field(Field::End(LaneId::new(lane), side), index);
        }
        for (index, _) in writer.state.registers.clone() {
            writer.save_register(index);
        }
        writer.save_heap(|_| true);
        writer.state.pc
    }
}

fn fuel_left(Writer { graph, draft, state, .. }: &mut Writer) -> Option<Value> {
    let (toll, steps) = (draft.tree.toll?, state.steps_taken(graph));
    Some(graph.apply(Op::Sub, toll.fuel, steps))
}

fn has_room(writer: &mut Writer, lane: usize, side: Side, cells: i64) -> Value {
    let bound = writer.field(Field::Bound(LaneId::new(lane), side));
    let end = writer.state.lanes[lane].end_index(writer.graph, side);
    let farthest =
        writer.graph.apply_with(Op::Add, end, if side == Side::Back { cells - 1 } else { 1 - cells });
    let (lower, upper) = if side == Side::Back { (farthest, bound) } else { (bound, farthest) };
    writer.graph.apply(Op::Less, lower, upper)
}
