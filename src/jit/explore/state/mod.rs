//! The symbolic machine's state: what is known at one point of the compiled code.

pub mod draft;
pub mod heap;
mod heap_shape;
mod heap_writer;
pub mod lane_shape;
pub mod path;
pub mod shape;
mod slot;
pub mod window;
pub mod writer;

use crate::jit::expr::{Epoch, Graph, HeaderId, Home, Name, Value};
use crate::jit::limits::state::FACTS;
use crate::machine::{Op, Pc};
use heap::HeapView;
use window::{Cell, Window};

/// What a decision on the way here has settled about a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fact {
    Is(i64),
    NotZero,
}

#[derive(Clone, Debug)]
pub struct State {
    pub pc: Pc,
    /// In a ramp, the head of the outermost loop that the path has gone round.
    pub lap: Option<Pc>,
    pub lanes: Vec<Window>,
    /// In order of number. Those left out are `Unread`.
    pub registers: Vec<(usize, Cell)>,
    pub heap: HeapView,
    pub facts: Vec<(Value, Fact)>,
    /// The last effect, which tells apart loads from before and after it.
    pub epoch: Epoch,
    /// The most steps that there may have been since the header.
    pub steps: u32,
    /// Under a step limit, how many of those were not taken, as a merged conditional went the short way.
    pub spared_steps: Value,
    /// Whether the tree gets the fuel as a parameter. Otherwise it is in memory.
    pub carries_fuel: bool,
}

impl State {
    /// The state at the start of a header's tree.
    pub fn new(header: HeaderId, pc: Pc, lanes: Vec<Window>) -> Self {
        let (epoch, registers, facts) = (Epoch { header, count: 0 }, Vec::new(), Vec::new());
        Self {
            pc,
            lap: None,
            lanes,
            registers,
            heap: HeapView::new(epoch),
            facts,
            epoch,
            steps: 0,
            spared_steps: Value::ZERO,
            carries_fuel: false,
        }
    }

    /// A state that is all in memory.
    pub fn unknown(header: HeaderId, pc: Pc, lanes: usize) -> Self {
        Self::new(header, pc, vec![Window::new([].into(), Some(0), [Value::ZERO; 2]); lanes])
    }

    /// A copy without the knowledge that only further code could use.
    pub fn for_an_exit(&self) -> Self {
        let mut heap = HeapView::new(self.heap.sized);
        heap.cells.extend(self.heap.cells.iter().filter(|(_, cell)| cell.is_dirty()));
        let (lanes, registers) = (self.lanes.clone(), self.registers.clone());
        Self { lanes, registers, heap, facts: Vec::new(), ..*self }
    }

    pub fn fuel_at(graph: &mut Graph, header: HeaderId) -> Value {
        graph.variable(Name::Parameter(header, Home::Fuel), 64)
    }

    pub fn steps_taken(&self, graph: &mut Graph) -> Value {
        let most = graph.constant(self.steps.into());
        graph.apply(Op::Sub, most, self.spared_steps)
    }

    /// Whether a computed push has used up an unknown part of the room. Only an edge can check it anew.
    pub fn has_risen(&self) -> bool {
        self.lanes.iter().any(|window| window.has_risen)
    }

    /// The cells that each end has gained since the header.
    pub fn growth(&self) -> draft::PerEnd {
        std::array::from_fn(|lane| {
            self.lanes.get(lane).map_or([0; 2], |window| window.ends.map(|end| end.growth))
        })
    }

    /// How many cells it keeps track of.
    pub fn extent(&self) -> usize {
        self.lanes.iter().map(|window| window.cells.len()).sum::<usize>()
            + self.registers.len()
            + self.heap.cells.len()
    }

    pub fn register(&self, index: usize) -> Cell {
        self.registers.iter().find(|(own, _)| *own == index).map_or(Cell::Unread, |&(_, cell)| cell)
    }

    /// The cell of a lane, or the register, that a parameter would stand for.
    pub fn at(&self, home: Home) -> Cell {
        match home {
            Home::Cell { lane, side, depth } => self.lanes[lane.index()].cell(side, depth as usize),
            Home::Register(index) => self.register(index as usize),
            Home::End(..) | Home::AlignedEnd(_) | Home::Heap { .. } | Home::Fuel => Cell::Unread,
        }
    }

    pub fn set_register(&mut self, index: usize, cell: Cell) {
        match self.registers.binary_search_by_key(&index, |&(own, _)| own) {
            Ok(place) => self.registers[place].1 = cell,
            Err(place) => self.registers.insert(place, (index, cell)),
        }
    }

    pub fn learn(&mut self, value: Value, fact: Fact) {
        if self.facts.len() == FACTS {
            self.facts.remove(0);
        }
        self.facts.push((value, fact));
    }

    pub fn fact(&self, graph: &Graph, value: Value) -> Option<Fact> {
        let decided = || self.facts.iter().rev().find(|(known, _)| *known == value).map(|&(_, fact)| fact);
        let has_a_one = || (graph.facts(value).ones != 0).then_some(Fact::NotZero);
        graph.as_constant(value).map(Fact::Is).or_else(decided).or_else(has_a_one)
    }

    /// Whether a condition is known to hold, or known not to.
    pub fn verdict(&self, graph: &mut Graph, condition: Value) -> Option<bool> {
        let (core, holds) = graph.truth(condition);
        self.fact(graph, core).map(|fact| (fact != Fact::Is(0)) == holds)
    }

    /// What a value is, if it is a constant or has been decided.
    pub fn number(&self, graph: &mut Graph, value: Value) -> Option<i64> {
        let is_boolean = graph.facts(value).is_boolean();
        match self.fact(graph, value) {
            Some(Fact::Is(number)) => Some(number),
            _ => is_boolean.then(|| self.verdict(graph, value))?.map(i64::from),
        }
    }

    pub fn assume(&mut self, graph: &mut Graph, condition: Value, verdict: bool) {
        let (core, holds) = graph.truth(condition);
        self.learn(core, if holds == verdict { Fact::NotZero } else { Fact::Is(0) });
        if let Some((value, number)) = graph.as_binary_with(Op::Equal, core).filter(|_| holds == verdict) {
            self.learn(value, Fact::Is(number));
        }
    }

    pub fn cells(&self) -> impl Iterator<Item = Cell> {
        self.lanes
            .iter()
            .flat_map(|lane| &lane.cells)
            .chain(self.registers.iter().map(|(_, cell)| cell))
            .chain(self.heap.cells.iter().map(|(_, cell)| cell))
            .copied()
    }
}
