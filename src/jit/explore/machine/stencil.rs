//! Works pasted code out once.
//!
//! A paste is traced on unknown cells, in a graph of its own. What is left of it after simplifying is its *stencil*,
//! which stands in for every copy. Its shuffles, and the gates that only lead up to others, are then never seen again.

use super::symbolic::Symbolic;
use super::{Meter, Mode, Shortcuts, Tracer};
use crate::jit::explore::state::State;
use crate::jit::explore::state::path::Path;
use crate::jit::explore::state::window::{Cell, Window};
use crate::jit::expr::{HeaderId, Home, Name, Node, Value};
use crate::jit::limits::summary::PASTED_CELLS;
use crate::lang::Paste;
use crate::machine::{End, Flow, Machine, Pc, Site, Step};
use esojit_runtime::memory::{LaneId, Side};
use std::rc::Rc;

/// What a paste does to the back of a stack.
struct Change {
    end: End,
    /// How many cells it needs, and how many of those give way to the results.
    needed: usize,
    taken: usize,
    results: Vec<Value>,
    /// The most that the stack grows on the way.
    room: i64,
}

pub struct Stencil {
    /// Operands first, each under its value in the stencil's graph.
    nodes: Vec<(Value, Node)>,
    changes: Vec<Change>,
    distance: u32,
}

impl Tracer<'_> {
    /// Moves a path past the paste that starts where it is, if there is one, and the lanes can be expected to suffice.
    pub(super) fn skip_paste(&mut self, path: &mut Path, mode: Mode) -> Option<Flow> {
        let (pc, surroundings) = (path.state.pc, self.surroundings);
        let paste = surroundings.program.paste_at(pc)?;
        if !self.shortcuts.stencils.contains_key(&paste) {
            let stencil = self.make_stencil(pc, paste).map(Rc::new);
            self.shortcuts.stencils.insert(paste, stencil);
        }
        let stencil = self.shortcuts.stencils[&paste].clone()?;
        let end = Pc(pc.0 + stencil.distance);
        let is_sure = |change: &Change| {
            path.state.lanes[change.end.lane.index()].proven_length() >= change.needed as i64
        };
        let [first, last] = [pc, end].map(|pc| Site { pc, ordinal: 0 });
        if !stencil.changes.iter().all(is_sure) && (surroundings.has_surprised)(first..=last) {
            return None;
        }
        stencil.apply(&mut self.machine(path, mode)).ok()?;
        (path.state.pc, path.state.steps) = (end, path.state.steps + paste.steps);
        self.draft.steps += u64::from(paste.steps);
        self.meter.steps += stencil.nodes.len() as u64;
        self.tick();
        Some(Flow::Next(end))
    }

    fn make_stencil(&mut self, pc: Pc, paste: Paste) -> Option<Stencil> {
        let (specs, header) = (self.surroundings.specs, HeaderId::default());
        let mut tracer =
            Tracer::new(self.surroundings, Meter::new(0, u64::MAX, &|| false), Shortcuts::default());
        let window = |lane: usize| {
            let cell = |depth| {
                let home = Home::Cell { lane: LaneId::new(lane), side: Side::Back, depth };
                Cell::Dirty(tracer.graph.variable(Name::Parameter(header, home), specs[lane].width.bits()))
            };
            let cells = (0..PASTED_CELLS.min(paste.steps + 1)).rev().map(cell).collect();
            // What lies below them is unknown, so a paste that goes there has no stencil.
            let back =
                tracer.graph.variable(Name::Parameter(header, Home::End(LaneId::new(lane), Side::Back)), 64);
            Window::new(cells, Some(0), [Value::ZERO, back])
        };
        let before: Vec<Window> = (0..specs.len()).map(window).collect();
        let mut path = Path::new(State::new(header, pc, before.clone()), tracer.draft.tree.add());
        let is_straight = (0..paste.steps)
            .all(|_| matches!(tracer.single_step(&mut path, Mode::Tentative), Ok(Flow::Next(_))));
        self.meter.invest(tracer.effort());

        let change = |(lane, (before, after)): (usize, (&Window, &Window))| {
            let needed = -after.touched as usize;
            let kept = before.cells.iter().zip(&after.cells).take_while(|(old, new)| old == new).count();
            Some(Change {
                end: End::back(lane, specs[lane].width),
                needed,
                taken: before.cells.len() - kept,
                results: after.cells.range(kept..).map(|cell| cell.value()).collect::<Option<_>>()?,
                room: tracer.draft.demands.room[lane][Side::Back as usize],
            })
        };
        let changes: Vec<Change> = before
            .iter()
            .zip(&path.state.lanes)
            .enumerate()
            .map(change)
            .collect::<Option<_>>()
            .filter(|_| is_straight)?;
        let cone =
            tracer.graph.cone(changes.iter().flat_map(|change| change.results.iter().copied()), |_| true);
        let nodes = cone.into_iter().map(|value| (value, tracer.graph.node(value))).collect();
        Some(Stencil { nodes, changes, distance: path.state.pc.0 - pc.0 })
    }
}

impl Stencil {
    /// Like a step, it has changed no cell if it halts.
    fn apply(&self, machine: &mut Symbolic) -> Step {
        self.changes.iter().try_for_each(|change| machine.need(change.end, change.needed))?;
        let mut values = vec![Value::ZERO; self.nodes.last().map_or(0, |(last, _)| last.index() + 1)];
        let renew = |values: &[Value], old: Value| values[old.index()].invert_if(old.is_inverted());
        for &(old, node) in &self.nodes {
            values[old.index()] = match node {
                Node::Variable(Name::Parameter(_, Home::Cell { lane, depth, .. }), _) => {
                    machine.peek(self.changes[lane.index()].end, depth as usize)
                }
                _ => machine.writer.graph.rebuild(node, |operand| renew(&values, operand)),
            };
        }
        for Change { end, taken, results, room, .. } in &self.changes {
            let peak = machine.window(*end).end(end.side).growth + room;
            let demanded = &mut machine.writer.draft.demands.room[end.lane.index()][end.side as usize];
            *demanded = peak.max(*demanded);
            machine.discard(*end, *taken);
            results
                .iter()
                .for_each(|&result| machine.writer.push(end.lane.index(), end.side, renew(&values, result)));
        }
        Ok(())
    }
}
