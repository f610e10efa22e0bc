//! What a header assumes about the states that arrive at it.
//!
//! A shape starts as the first state to arrive, and what it knows only ever lessens, so exploring
//! comes to an end. Cells that a loop writes become parameters and stay in registers; cells that
//! it only reads stay in memory.

use super::State;
use super::draft::Draft;
use super::heap_shape::HeapShape;
use super::lane_shape::{Circumstances, LaneShape};
use super::slot::Slot;
use super::window::Cell;
use super::writer::Writer;
use crate::jit::expr::{Graph, HeaderId, Home, Name, Value};
use crate::jit::ir::Tree;
use crate::machine::Pc;
use esojit_runtime::memory::{LaneId, LaneSpec};

#[derive(Clone, Debug, PartialEq)]
pub struct Shape {
    pub pc: Pc,
    lap: Option<Pc>,
    pub lanes: Vec<LaneShape>,
    /// In order of number. Those left out are in memory.
    registers: Vec<(usize, Slot)>,
    heap: HeapShape,
}

impl Shape {
    /// A shape that is still to admit the state.
    pub fn new(graph: &Graph, specs: &[LaneSpec], state: &State, circumstances: &[Circumstances]) -> Self {
        let lane = |lane: usize| LaneShape::new(graph, &specs[lane], &state.lanes[lane], circumstances[lane]);
        Self {
            pc: state.pc,
            lap: state.lap,
            lanes: (0..specs.len()).map(lane).collect(),
            registers: state
                .registers
                .iter()
                .map(|&(index, cell)| (index, Slot::of(graph, cell, false)))
                .collect(),
            heap: HeapShape::default(),
        }
    }

    /// Widens the shape to admit a state.
    pub fn admit(
        &mut self,
        graph: &Graph,
        specs: &[LaneSpec],
        state: &State,
        circumstances: &[Circumstances],
    ) {
        for (lane, shape) in self.lanes.iter_mut().enumerate() {
            shape.admit(graph, &specs[lane], &state.lanes[lane], circumstances[lane]);
        }
        // A register that a loop's cells of the heap hang on is carried, although it does not change.
        let anchor =
            state.heap.busiest_base().filter(|&base| base != Value::ZERO && circumstances[0].comes_back);
        for &(index, cell) in &state.registers {
            let is_anchor = anchor.is_some() && cell.value().map(|value| graph.as_offset(value).0) == anchor;
            match self.registers.binary_search_by_key(&index, |&(own, _)| own) {
                Err(place) if is_anchor => self.registers.insert(place, (index, Slot::Parameter)),
                Err(place) if cell.is_dirty() => self.registers.insert(place, (index, Slot::InMemory)),
                _ => {}
            }
        }
        // Resume positions are many and seldom read, so those that vary stay in memory.
        for (index, slot) in &mut self.registers {
            let cell = state.register(*index);
            let is_position =
                cell.address().is_some() || matches!(*slot, Slot::Known(known) if known.address().is_some());
            *slot = slot.admit(cell, is_position);
        }
        self.registers.retain(|&(_, slot)| slot != Slot::InMemory);
        if self.heap.keeps_cells() || !state.heap.cells.is_empty() {
            self.heap.admit(graph, state, &self.carried().collect::<Vec<_>>(), circumstances[0]);
        }
    }

    /// Leaves the cells that were parameters in memory.
    pub fn release_cells(&mut self) {
        self.lanes.iter_mut().for_each(LaneShape::release_cells);
    }

    fn carried_registers(&self) -> impl Iterator<Item = usize> {
        self.registers.iter().filter(|&&(_, slot)| slot == Slot::Parameter).map(|&(index, _)| index)
    }

    /// The cells of lanes, and then the registers, that are parameters.
    fn carried(&self) -> impl Iterator<Item = Home> {
        let cells = self.lanes.iter().enumerate().flat_map(|(lane, shape)| shape.carried(LaneId::new(lane)));
        cells.chain(self.carried_registers().map(|index| Home::Register(index as u32)))
    }

    /// Whether an edge can bring this state into the shape.
    pub fn fits(&self, graph: &Graph, state: &State) -> bool {
        self.pc == state.pc
            && self.lanes.iter().zip(&state.lanes).all(|(shape, window)| shape.fits(graph, window))
            && self.registers.iter().all(|&(index, slot)| slot.fits(state.register(index)))
    }

    /// The state at the start of the header's tree, and the tree's parameters.
    pub fn start(&self, graph: &mut Graph, specs: &[LaneSpec], header: HeaderId) -> (State, Vec<Value>) {
        let mut parameters = Vec::new();
        // Names follow places, so that they last when other slots change.
        let mut parameter = |graph: &mut Graph, home: Home, bits: u32| {
            parameters.push(graph.variable(Name::Parameter(header, home), bits));
            parameters[parameters.len() - 1]
        };
        let window = |(lane, shape): (usize, &LaneShape)| {
            shape.start(graph, LaneId::new(lane), &specs[lane], &mut parameter)
        };
        let mut state = State::new(header, self.pc, self.lanes.iter().enumerate().map(window).collect());
        let register = |&(index, slot): &(usize, Slot)| match slot {
            Slot::InMemory => (index, Cell::Unread),
            Slot::Known(cell) => (index, cell),
            Slot::Parameter => (index, Cell::Dirty(parameter(graph, Home::Register(index as u32), 64))),
        };
        (state.lap, state.carries_fuel) = (self.lap, true);
        state.registers = self.registers.iter().map(register).collect();
        self.heap.start(graph, &mut state, &mut parameter);
        (state, parameters)
    }

    /// Starts a draft afresh as the header's tree, and gives the state there.
    pub fn start_draft(
        &self,
        graph: &mut Graph,
        specs: &[LaneSpec],
        header: HeaderId,
        draft: &mut Draft,
    ) -> State {
        let (state, parameters) = self.start(graph, specs, header);
        *draft = Draft { tree: Tree { pc: self.pc, parameters, ..Tree::default() }, ..Draft::default() };
        for (demanded, shape) in draft.demands.lengths.iter_mut().zip(&self.lanes) {
            *demanded = shape.len() as i64;
        }
        state
    }

    /// Brings a state that fits, and whose lanes are long enough, into this shape. Gives the arguments.
    pub fn enter(&self, writer: &mut Writer) -> Vec<Value> {
        let mut arguments = Vec::new();
        for (lane, shape) in self.lanes.iter().enumerate() {
            shape.frame(writer, lane);
            shape.pass(writer, lane, &mut arguments);
        }
        arguments.extend(self.carried_registers().map(|index| writer.read_register(index)));
        arguments.extend(self.heap.pass(writer));
        for (index, _) in writer.state.registers.clone() {
            if self.registers.iter().all(|&(own, slot)| own != index || slot.needs_memory()) {
                writer.save_register(index);
            }
        }
        arguments
    }
}
