//! Makes one state of the two in which the arms of a conditional end.

use super::Trials;
use crate::jit::explore::state::State;
use crate::jit::explore::state::heap::Address;
use crate::jit::explore::state::path::Path;
use crate::jit::explore::state::window::Cell;
use crate::jit::explore::state::writer::Writer;
use crate::jit::expr::Value;
use crate::jit::limits::size::GATES_PER_OPERATION;
use crate::jit::log::{Attempt, ensure};
use crate::machine::{Op, Pc};
use esojit_runtime::memory::Side;
use rustc_hash::FxHashSet;

struct Blend {
    test: Pc,
    /// Holds if the first end is the one that counts.
    condition: Value,
    ends: [Path; 2],
    /// The values that have had to be made.
    added: Vec<Value>,
}

impl Trials<'_, '_> {
    /// One path for both ends, with the operations that it adds, if they are within `allowance`.
    pub(super) fn blend(
        &mut self,
        fork: &Path,
        condition: Value,
        ends: [Path; 2],
        allowance: usize,
    ) -> Attempt<(Path, usize)> {
        let mut blend = Blend { test: fork.state.pc, condition, ends, added: Vec::new() };
        self.align_windows(&mut blend.ends)?;
        let mut state = State { facts: fork.state.facts.clone(), ..blend.ends[0].state.clone() };
        for (lane, window) in state.lanes.iter_mut().enumerate() {
            let other = &blend.ends[1].state.lanes[lane];
            window.touched = window.touched.min(other.touched).min(fork.state.lanes[lane].touched);
            for place in 0..window.cells.len() {
                let cells = blend.ends.each_ref().map(|end| end.state.lanes[lane].cells[place]);
                window.cells[place] = self.blend_cell(&mut blend, cells, |writer| writer.read(lane, place));
            }
        }
        let registers: Vec<usize> =
            blend.ends.iter().flat_map(|end| &end.state.registers).map(|&(index, _)| index).collect();
        for index in registers {
            let cells = blend.ends.each_ref().map(|end| end.state.register(index));
            state.set_register(
                index,
                self.blend_cell(&mut blend, cells, |writer| writer.read_register(index)),
            );
        }
        state.heap.cells = self.blend_heap(&mut blend)?;
        let cost = self.added_work(&fork.state, condition, blend.added, allowance)?;
        state.steps = state.steps.max(blend.ends[1].state.steps);
        if self.request.counts_steps {
            let [then, otherwise] = blend.ends.map(|end| {
                self.tracer.graph.apply_with(
                    Op::Add,
                    end.state.spared_steps,
                    (state.steps - end.state.steps).into(),
                )
            });
            state.spared_steps = self.select_steps(condition, then, otherwise);
        }
        Ok((Path { state, ..fork.clone() }, cost))
    }

    /// A select of two counts, with what they share left outside it.
    fn select_steps(&mut self, condition: Value, then: Value, otherwise: Value) -> Value {
        let [base, other_base] = [then, otherwise].map(|count| self.tracer.graph.as_offset(count).0);
        let shared = if base == other_base { base } else { Value::ZERO };
        let [then, otherwise] = [then, otherwise].map(|count| match self.tracer.graph.as_offset(count) {
            (base, offset) if base == shared => self.tracer.graph.constant(offset),
            _ => count,
        });
        let chosen = self.tracer.graph.select(condition, then, otherwise);
        self.tracer.graph.apply(Op::Add, shared, chosen)
    }

    /// Gives both ends' windows the same cells.
    fn align_windows(&mut self, ends: &mut [Path; 2]) -> Attempt {
        for lane in 0..self.request.specs.len() {
            for side in Side::BOTH {
                let depth = ends.iter().map(|end| end.state.lanes[lane].depth(side)).max().unwrap_or(0);
                ends.iter_mut().for_each(|end| _ = self.tracer.writer(end).widen(lane, side, depth));
            }
            let [one, other] = ends.each_ref().map(|end| &end.state.lanes[lane]);
            let agree = (one.gap, one.cells.len(), one.ends) == (other.gap, other.cells.len(), other.ends);
            ensure(agree, "the arms leave a lane in different shapes")?;
        }
        Ok(())
    }

    fn blend_cell(
        &mut self,
        blend: &mut Blend,
        cells: [Cell; 2],
        read: impl Fn(&mut Writer) -> Value,
    ) -> Cell {
        match cells {
            [then, otherwise] if then == otherwise => then,
            _ if cells.iter().all(|cell| !cell.is_dirty()) => {
                // A constant may be what only one arm has found there.
                let is_loaded = |cell: &Cell| {
                    cell.value().is_some_and(|value| self.tracer.graph.as_constant(value).is_none())
                };
                cells.into_iter().find(is_loaded).unwrap_or(Cell::Unread)
            }
            _ => {
                let [then, otherwise] = blend.ends.each_mut().map(|end| read(&mut self.tracer.writer(end)));
                let is_a_round = self.tracer.lifter.recovered.bit_loops.contains(&blend.test)
                    || self.record.merges.bit_loop.is_some_and(|(test, _)| test == blend.test);
                let either = is_a_round.then(|| {
                    self.tracer.lifter.either(&mut self.tracer.graph, blend.condition, then, otherwise)
                });
                let value = either.flatten().unwrap_or_else(|| {
                    self.tracer.lifter.select(&mut self.tracer.graph, blend.condition, then, otherwise)
                });
                blend.added.push(value);
                Cell::Dirty(value)
            }
        }
    }

    fn blend_heap(&mut self, blend: &mut Blend) -> Attempt<Vec<(Address, Cell)>> {
        let mut addresses: Vec<Address> = Vec::new();
        for &(address, _) in blend.ends.iter().flat_map(|end| &end.state.heap.cells) {
            if !addresses.contains(&address) {
                addresses.push(address);
            }
        }
        let mut blended = Vec::new();
        for address in addresses {
            let cells = blend.ends.each_ref().map(|end| end.state.heap.cell(address));
            if cells.iter().any(|cell| cell.is_dirty()) {
                let is_readable = |Path { state: State { heap, .. }, .. }: &Path| {
                    !heap.is_obstructed(&self.tracer.graph, address)
                        && heap.is_checked(&self.tracer.graph, address)
                };
                ensure(
                    cells[0] == cells[1] || blend.ends.iter().all(is_readable),
                    "the arms store to places that may overlap",
                )?;
            } else if cells[0] != cells[1] {
                continue;
            }
            blended.push((address, self.blend_cell(blend, cells, |writer| writer.read_heap(address))));
        }
        Ok(blended)
    }

    /// How many operations `values` need beyond what there was at the fork, if within `allowance`.
    fn added_work(
        &mut self,
        fork: &State,
        condition: Value,
        values: Vec<Value>,
        allowance: usize,
    ) -> Attempt<usize> {
        let core = self.tracer.graph.truth(condition).0;
        let tested = self.tracer.graph.node(core).operands().into_iter().chain([core]);
        let present: FxHashSet<Value> =
            fork.cells().filter_map(Cell::value).chain(tested).map(Value::plain).collect();
        let (mut gates, limit) = (0, allowance * GATES_PER_OPERATION);
        self.tracer.graph.cone(values, |value| {
            let weight = if present.contains(&value) { 0 } else { self.tracer.graph.weight_of(value) };
            gates += weight;
            weight > 0 && gates <= limit
        });
        ensure(gates <= limit, "both arms together are more work than a branch")
            .map(|()| gates / GATES_PER_OPERATION)
    }
}
