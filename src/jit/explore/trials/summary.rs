//! Explores a long routine once, on unknowns, and reuses the result at every call.
//!
//! A shift made of bit tests is thousands of steps that come to one operation. A routine that has no
//! effects, and merges all of its decisions, is a function from the top of the stack and the
//! registers to new ones. Calling it is then a substitution.

use super::Trials;
use super::merge::Arm;
use crate::jit::explore::machine::{Obstacle, Question};
use crate::jit::explore::state::heap::HeapView;
use crate::jit::explore::state::path::Path;
use crate::jit::explore::state::window::{Cell, Window};
use crate::jit::expr::{Name, Node, Value};
use crate::jit::limits::summary::{ARGUMENTS, DEEPEST, LARGEST, LONGEST, SHORTEST};
use crate::jit::log::{Attempt, Why, ensure};
use crate::jit::options::Pass;
use crate::machine::{Op, Pc};
use esojit_runtime::memory::Side;
use rustc_hash::FxHashMap;
use std::rc::Rc;

struct Summary {
    /// How many cells it takes, and what it leaves in their place, deepest first.
    taken: usize,
    results: Vec<Value>,
    registers: Vec<(usize, Value)>,
    /// The unknowns that those depend on.
    inputs: Vec<(Value, u32)>,
    /// The registers that it took to be constants: those that the call itself sets.
    premises: Vec<(usize, Value)>,
    /// The most that the stack grows on the way.
    room: i64,
    /// As a state's.
    steps: u32,
    spared_steps: Value,
    /// The jump that returns from it.
    end: Pc,
}

#[derive(Default)]
pub struct Summaries {
    known: FxHashMap<Pc, Option<Rc<Summary>>>,
    /// How many routines are under study.
    depth: usize,
}

impl Trials<'_, '_> {
    /// If the path has just called a routine that has a summary, moves it to that routine's return.
    pub(super) fn skip_routine(&mut self, path: &mut Path) -> bool {
        let Some(lane) = self.tracer.sole_stack().filter(|_| self.request.passes.has(Pass::Summaries)) else {
            return false;
        };
        let Some(summary) = self.summary(path, lane) else { return false };
        let mut writer = self.tracer.writer(path);
        let holds = summary
            .premises
            .iter()
            .all(|&(index, value)| writer.state.register(index).value() == Some(value));
        if !holds || !writer.widen(lane, Side::Back, summary.taken) {
            return false;
        }
        let window = &writer.state.lanes[lane];
        let (known, height) = (window.cells.len(), window.end(Side::Back).growth);
        let actual = |&(unknown, number): &(Value, u32)| match (number as usize).checked_sub(ARGUMENTS) {
            Some(register) => (unknown, writer.read_register(register)),
            None => (unknown, writer.read(lane, known - 1 - number as usize)),
        };
        let inputs: Vec<_> = summary.inputs.iter().map(actual).collect();
        let (graph, state) = (&mut self.tracer.graph, &mut path.state);
        state.lanes[lane].discard(Side::Back, summary.taken);
        for &result in &summary.results {
            state.lanes[lane].push(Side::Back, graph.substitute(result, &inputs));
        }
        for &(index, value) in &summary.registers {
            state.set_register(index, Cell::Dirty(graph.substitute(value, &inputs)));
        }
        let spared = graph.substitute(summary.spared_steps, &inputs);
        state.spared_steps = graph.apply(Op::Add, state.spared_steps, spared);
        // Only a step limit needs the true count, which nested summaries could overflow.
        state.steps += if self.request.counts_steps { summary.steps } else { SHORTEST };
        state.pc = summary.end;
        let room = &mut self.tracer.draft.demands.room[lane][Side::Back as usize];
        *room = (height + summary.room).max(*room);
        true
    }

    fn summary(&mut self, call: &Path, lane: usize) -> Option<Rc<Summary>> {
        let pc = call.state.pc;
        if let Some(known) = self.record.summaries.known.get(&pc) {
            return known.clone();
        }
        if self.record.summaries.depth == DEEPEST {
            return None;
        }
        // While it is under study, a routine that calls itself is explored in place.
        self.record.summaries.known.insert(pc, None);
        self.record.summaries.depth += 1;
        let outside = std::mem::take(&mut self.record.merges.under_way);
        let attempt = self.suppose(call, |trials| trials.study(call, lane));
        self.record.merges.under_way = outside;
        self.record.summaries.depth -= 1;
        let summary =
            self.log.verdict(Pass::Summaries, pc, "each call is a substitution", attempt).map(Rc::new);
        self.record.summaries.known.insert(pc, summary.clone());
        summary
    }

    fn study(&mut self, call: &Path, lane: usize) -> Attempt<Summary> {
        let mut unknown = |number: usize| self.tracer.graph.variable(Name::Argument(number as u32), 64);
        let mut start = call.clone();
        let cells = (0..ARGUMENTS).rev().map(|depth| Cell::Dirty(unknown(depth))).collect();
        start.state.lanes[lane] =
            Window::new(cells, Some(0), call.state.lanes[lane].ends.map(|end| end.base));
        (start.state.facts, start.state.heap) = (Vec::new(), HeapView::default());
        (start.state.steps, start.state.spared_steps) = (0, Value::ZERO);
        let (here, mut premises) = (self.request.program.return_register(), Vec::new());
        for index in 0..self.request.layout.registers {
            match call.state.register(index).address().filter(|_| here == Some(index)) {
                Some(address) => premises.push((index, address)),
                None => start.state.set_register(index, Cell::Dirty(unknown(ARGUMENTS + index))),
            }
        }
        let (mut arm, deadline) = (Arm::new(start.clone()), self.tracer.meter.steps + LONGEST);
        while arm.obstacle.is_none() || self.unblock(&mut arm) {
            self.advance(&mut arm)?;
            ensure(self.tracer.meter.steps < deadline, "the routine is too long")?;
        }
        let end = arm.path.state;
        let returns = matches!(arm.obstacle, Some(Obstacle::Fork(Question::Target(_), _)));
        ensure(returns, "the routine has an effect, a check or a branch")?;
        ensure(end.steps >= SHORTEST, "the routine is short")?;
        ensure(
            u64::from(end.steps) <= LONGEST || !self.request.counts_steps,
            "the routine takes too many steps",
        )?;
        let taken = end.lanes[lane].touched.unsigned_abs() as usize;
        let first = ARGUMENTS.checked_sub(taken).ok_or(Why("the routine looks at the whole stack"))?;
        let results: Vec<Value> =
            end.lanes[lane].cells.range(first..).filter_map(|cell| cell.value()).collect();
        let changed = end.registers.iter().filter(|&&(index, cell)| start.state.register(index) != cell);
        let registers: Vec<(usize, Value)> =
            changed.filter_map(|&(index, cell)| Some((index, cell.value()?))).collect();
        let outputs = results
            .iter()
            .copied()
            .chain(registers.iter().map(|&(_, value)| value))
            .chain([end.spared_steps]);
        let cone = self.tracer.graph.cone(outputs, |_| true);
        ensure(cone.len() <= LARGEST, "the routine computes too much")?;
        let mut inputs = Vec::new();
        for value in cone {
            match self.tracer.graph.node(value) {
                Node::Variable(Name::Argument(number), _) => inputs.push((value, number)),
                Node::Variable(..) | Node::Load(..) => {
                    return Err(Why("the routine reads more than its arguments"));
                }
                _ => {}
            }
        }
        let room = self.tracer.draft.demands.room[lane][Side::Back as usize];
        Ok(Summary {
            taken,
            results,
            registers,
            inputs,
            premises,
            room,
            steps: end.steps,
            spared_steps: end.spared_steps,
            end: end.pc,
        })
    }
}
