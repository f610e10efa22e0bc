//! Proves that a loop, or a recursion, adds two words, and skips to its last round.
//!
//! One round is run on unknowns. If the next test is on `p & q` or `(p & q) << 1`, the round takes
//! `p, q` to `p ^ q, (p & q) << 1`, and all else that it changes depends on `p` and `q` alone, then
//! the final state is that round applied to the last `p` and `q`. Their exclusive or is the sum,
//! and they themselves are computed only if something looks at them.

use super::Trials;
use super::merge::Arm;
use crate::jit::explore::machine::Mode;
use crate::jit::explore::machine::{Obstacle, Question};
use crate::jit::explore::state::State;
use crate::jit::explore::state::heap::HeapView;
use crate::jit::explore::state::path::Path;
use crate::jit::explore::state::window::{Cell, Window};
use crate::jit::expr::linear::Linear;
use crate::jit::expr::{Graph, Name, Node, Ripple, Supposition, Until, Value};
use crate::jit::limits::merge::PROOF_ATTEMPTS;
use crate::jit::log::{Attempt, Why, ensure};
use crate::jit::options::Pass;
use crate::machine::Op;
use esojit_runtime::memory::Side;

/// A carry moves up a bit each round.
const MOST_ROUNDS: i64 = 65;

/// Something that a round may change.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    /// A depth on the call stack.
    Stack(usize),
    Register(usize),
}

/// The loop under study.
struct Subject {
    lane: usize,
    /// The outcome of its test that goes round again.
    again: i64,
    /// What its outcomes stand for: for a computed jump, the two targets.
    numbers: [i64; 2],
    /// How many cells a round uses, and how many it leaves behind under the next round's.
    frame: usize,
    left_behind: usize,
}

/// A round that was run on unknowns.
struct Round {
    /// The places that it changes, each with its unknown and its value afterwards.
    changes: Vec<(Place, Value, Value)>,
    /// The word that is tested next, and that sends it round again if it is not zero.
    tested: Value,
    end: Path,
    /// If they are always the same.
    steps: Option<i64>,
}

/// What returning through one of a recursion's middle frames takes.
struct Unwinding {
    /// The most that the stack grows above the innermost frame.
    room: i64,
    steps: Option<i64>,
}

/// How many more steps one path has taken than another, if that is always the same.
fn steps_between(graph: &mut Graph, states: [&State; 2]) -> Option<i64> {
    let [fewer, more] = states.map(|state| state.steps_taken(graph));
    Linear::of(graph, more, 64).minus(&Linear::of(graph, fewer, 64)).as_constant()
}

impl Trials<'_, '_> {
    /// The outcome with which a carry loop would go round again. Comparisons are ruled out, and so
    /// are the languages that can add by themselves.
    pub(super) fn carry_outcome(&mut self, question: Question) -> Option<i64> {
        let Question::Test(condition, _) = question else { return None };
        let (core, holds) = self.tracer.graph.truth(condition);
        let compares =
            matches!(self.tracer.graph.node(core), Node::Binary(Op::Equal | Op::Less | Op::UnsignedLess, ..));
        let is_on = self.request.passes.has(Pass::CarryLoops);
        (is_on && self.tracer.sole_stack().is_some() && !compares).then_some(holds.into())
    }

    /// `arm` has gone from the test at `fork` round to the same test. Gives the state at that test
    /// when the loop is about to end.
    pub(super) fn skip_carry_loop(
        &mut self,
        fork: &Path,
        arm: &Arm,
        question: Question,
        again: i64,
    ) -> Attempt<Path> {
        const NO_CARRIES: Why = Why("the loop's test is not on carries");
        let (Question::Test(_, numbers), Some(lane)) = (question, self.tracer.sole_stack()) else {
            return Err(NO_CARRIES);
        };
        let tested = self.tested_word(arm, numbers, again).ok_or(NO_CARRIES)?;
        ensure(
            matches!(self.tracer.graph.node(tested), Node::Binary(Op::And | Op::ShiftLeft, ..)),
            NO_CARRIES.0,
        )?;
        let (mut first, mut last) = (fork.clone(), arm.path.clone());
        let (height, after) = (first.state.lanes[lane].end(Side::Back).growth, &last.state.lanes[lane]);
        let left_behind =
            usize::try_from(after.end(Side::Back).growth - height).or(Err(Why("the loop pops")))?;
        let frame = left_behind.max(height.saturating_sub(after.touched).max(0) as usize);
        let subject = Subject { lane, again, numbers, frame, left_behind };
        let is_near =
            frame <= after.cells.len() && self.tracer.writer(&mut first).widen(lane, Side::Back, frame);
        ensure(is_near, "a round reaches too deep")?;
        let round =
            self.generic_round(&subject, &mut first, &mut last).ok_or(Why("the rounds are not all alike"))?;
        let (p, q, until) = self.adder_operands(&round).ok_or(Why("a round is no half addition"))?;
        let unwinding = match left_behind {
            0 => Unwinding { room: 0, steps: Some(0) },
            _ => self.unwinding(&subject, &round).ok_or(Why("the recursion's frames leave a trace"))?,
        };
        let actual: Vec<_> = round
            .changes
            .iter()
            .map(|&(place, unknown, _)| (unknown, self.get(&subject, &mut first, place)))
            .collect();
        let ripple =
            Ripple(self.tracer.graph.substitute(p, &actual), self.tracer.graph.substitute(q, &actual), until);
        let ends = [
            (p, self.tracer.graph.build(Node::LastSum(ripple))),
            (q, self.tracer.graph.build(Node::LastCarry(ripple))),
        ];
        let oldest = round.changes.iter().map(|&(_, unknown, _)| unknown).min().unwrap_or(p);
        for &(place, _, value) in &round.changes {
            let value = self.tracer.graph.substitute(value, &ends);
            let is_unknown = |node: &Value| round.changes.iter().any(|(_, unknown, _)| unknown == node);
            let is_fresh = |node: Value| node >= oldest && ends.iter().all(|&(_, end)| end != node);
            let is_stale = self.tracer.graph.cone([value], is_fresh).iter().any(is_unknown);
            ensure(!is_stale, "the loop leaves more behind than its last round")?;
            set(&subject, &mut last.state, place, value);
        }
        if self.request.counts_steps {
            let steps = round.steps.zip(unwinding.steps).ok_or(Why("the rounds differ in their steps"))?;
            self.count_skipped_rounds(&mut last.state, ripple, steps.0 + steps.1)?;
        }
        // The rounds that are skipped would have needed room, and the memory limit is exact.
        let room = &mut self.tracer.draft.demands.room[lane][Side::Back as usize];
        *room = (height + left_behind as i64 + unwinding.room).max(*room) + MOST_ROUNDS * left_behind as i64;
        self.tracer.lifter.recovered.carry_loops.insert(fork.state.pc);
        Ok(last)
    }

    /// No step limit can fall between a recursion's skipped rounds and its end, as the arm is merged beyond that.
    fn count_skipped_rounds(&mut self, state: &mut State, ripple: Ripple, steps: i64) -> Attempt {
        let (graph, most) = (&mut self.tracer.graph, steps * MOST_ROUNDS);
        // Half of the range is left for the rest of the tree.
        state.steps = i32::try_from(most + i64::from(state.steps))
            .or(Err(Why("the rounds take too many steps")))? as u32;
        let rounds = graph.build(Node::Rounds(ripple));
        let (taken, all) =
            (graph.apply_with(Op::Mul, rounds, steps), graph.apply_with(Op::Add, state.spared_steps, most));
        state.spared_steps = graph.apply(Op::Sub, all, taken);
        Ok(())
    }

    fn tested_word(&mut self, arm: &Arm, numbers: [i64; 2], again: i64) -> Option<Value> {
        let Some(Obstacle::Fork(Question::Test(condition, own), _)) = arm.obstacle else { return None };
        let (core, holds) = self.tracer.graph.truth(condition);
        (own == numbers && holds == (again != 0)).then_some(core)
    }

    fn get(&mut self, subject: &Subject, path: &mut Path, place: Place) -> Value {
        match place {
            Place::Register(index) => self.tracer.writer(path).read_register(index),
            Place::Stack(depth) => {
                let place = path.state.lanes[subject.lane].place(Side::Back, depth);
                self.tracer.writer(path).read(subject.lane, place)
            }
        }
    }

    /// The places whose values differ between two states.
    fn differences(&mut self, subject: &Subject, one: &mut Path, other: &mut Path) -> Vec<Place> {
        let registers = other.state.registers.iter().map(|&(index, _)| Place::Register(index));
        let mut places: Vec<Place> = (0..subject.frame).map(Place::Stack).chain(registers).collect();
        places.retain(|&place| self.get(subject, one, place) != self.get(subject, other, place));
        places
    }

    fn unknown(&mut self, number: usize) -> Value {
        let nesting = self.record.merges.under_way.len() as u8;
        self.tracer.graph.variable(Name::Proof(Supposition { nesting, number: number as u32 }), 64)
    }

    /// Where the loop's test is a computed jump, the place that holds its target keeps the two
    /// targets, and only the choice between them is unknown.
    fn jump_targets(&mut self, subject: &Subject, first: &mut Path, place: Place) -> Option<[i64; 2]> {
        let Place::Register(index) = place else { return None };
        let value = self.get(subject, first, place);
        let is_target = self.request.program.return_register() == Some(index) && subject.numbers != [0, 1];
        self.tracer
            .graph
            .as_either(value)
            .map(|(_, own)| own)
            .filter(|&own| is_target && own == subject.numbers)
    }

    /// Takes the loop's test one way, and runs on to the next decision that cannot be merged.
    fn run_from_test(&mut self, start: &Path, numbers: [i64; 2], outcome: i64) -> Option<Arm> {
        let mut arm = Arm::new(start.clone());
        // With nothing known of the heap, a round that uses it gets stuck.
        (arm.path.state.facts, arm.path.state.heap) = (Vec::new(), HeapView::default());
        arm.path.state.lanes.iter_mut().for_each(|lane| lane.touched = i64::MAX);
        let Err(Obstacle::Fork(question @ Question::Test(_, own), _)) =
            self.step(&mut arm.path, Mode::Tentative)
        else {
            return None;
        };
        if own != numbers {
            return None;
        }
        // The outcome may hold for this one step only: the proof must not lean on it.
        self.tracer.settle(&mut arm.path, question, outcome);
        self.step(&mut arm.path, Mode::Tentative).ok()?;
        arm.path.state.facts.clear();
        while arm.obstacle.is_none() || self.unblock(&mut arm) {
            self.advance(&mut arm).ok()?;
        }
        Some(arm)
    }

    /// Runs a round with unknowns in every place that rounds change.
    fn generic_round(&mut self, subject: &Subject, first: &mut Path, second: &mut Path) -> Option<Round> {
        let mut places = self.differences(subject, first, second);
        for _ in 0..PROOF_ATTEMPTS {
            let mut start = first.clone();
            for (number, &place) in places.iter().enumerate() {
                let mut unknown = self.unknown(number);
                if let Some([otherwise, then]) = self.jump_targets(subject, first, place) {
                    let [otherwise, then] = [otherwise, then].map(|line| self.tracer.graph.constant(line));
                    unknown = self.tracer.graph.select(unknown, then, otherwise);
                }
                set(subject, &mut start.state, place, unknown);
            }
            let arm = self.run_from_test(&start, subject.numbers, subject.again)?;
            let (tested, mut end) = (self.tested_word(&arm, subject.numbers, subject.again)?, arm.path);
            let (before, after) =
                (start.state.lanes[subject.lane].end(Side::Back).growth, &end.state.lanes[subject.lane]);
            let keeps_to_frame = after.touched >= before - subject.frame as i64;
            if end.state.pc != start.state.pc
                || after.end(Side::Back).growth != before + subject.left_behind as i64
                || !keeps_to_frame
            {
                return None;
            }
            let mut further = self.differences(subject, &mut start, &mut end);
            further.retain(|place| !places.contains(place));
            if further.is_empty() {
                let change =
                    |(number, place)| (place, self.unknown(number), self.get(subject, &mut end, place));
                return Some(Round {
                    changes: places.into_iter().enumerate().map(change).collect(),
                    tested,
                    steps: steps_between(&mut self.tracer.graph, [&start.state, &end.state]),
                    end,
                });
            }
            places.extend(further);
        }
        None
    }

    fn adder_operands(&mut self, round: &Round) -> Option<(Value, Value, Until)> {
        let (overlap, until) = match self.tracer.graph.as_binary_with(Op::ShiftLeft, round.tested) {
            Some((overlap, 1)) => (overlap, Until::NoCarry),
            _ => (round.tested, Until::NoOverlap),
        };
        let (a, b) = self.tracer.graph.as_binary(Op::And, overlap)?;
        let next: Vec<_> = round.changes.iter().map(|&(_, unknown, value)| (unknown, value)).collect();
        let expected = (self.tracer.graph.xor(a, b), self.tracer.graph.apply_with(Op::ShiftLeft, overlap, 1));
        let mut adds = |&(p, q): &(Value, Value)| {
            (self.tracer.graph.substitute(p, &next), self.tracer.graph.substitute(q, &next)) == expected
        };
        [(a, b), (b, a)].into_iter().find(|pair| adds(pair)).map(|(p, q)| (p, q, until))
    }

    /// There is none unless a recursion's middle frames can be left out.
    fn unwinding(&mut self, subject: &Subject, round: &Round) -> Option<Unwinding> {
        self.suppose(&round.end, |trials| {
            let [long, short] = trials.unwind_transparent_frames(subject, round)?;
            let room = trials.tracer.draft.demands.room[subject.lane][Side::Back as usize];
            Some(Unwinding { room, steps: steps_between(&mut trials.tracer.graph, [&short, &long]) })
        })
    }

    /// The states after unwinding three frames and after unwinding the outer two, if they are the same
    /// whatever the frames hold. Then, by induction, any number of middle frames can be left out.
    fn unwind_transparent_frames(&mut self, subject: &Subject, round: &Round) -> Option<[State; 2]> {
        let next: Vec<_> = round.changes.iter().map(|&(_, unknown, value)| (unknown, value)).collect();
        let mut end = round.end.clone();
        let mut count = round.changes.len();
        let mut generic = |trials: &mut Self, value: Option<Value>| {
            count += 1;
            Cell::Dirty(
                value
                    .filter(|&value| trials.tracer.graph.as_constant(value).is_some())
                    .unwrap_or_else(|| trials.unknown(count)),
            )
        };
        let (mut outer, mut middle, mut inner) = (Vec::new(), Vec::new(), Vec::new());
        for depth in (0..subject.frame + subject.left_behind).rev() {
            let value = self.get(subject, &mut end, Place::Stack(depth));
            if depth < subject.frame {
                inner.push(generic(self, Some(value)));
            } else {
                let in_later_rounds = self.tracer.graph.substitute(value, &next);
                outer.push(generic(self, None));
                middle.push(generic(self, Some(in_later_rounds)));
            }
        }
        for (_, cell) in &mut end.state.registers {
            *cell = generic(self, cell.value());
        }
        let [long, short] = [[&outer[..], &middle, &inner].concat(), [outer, inner].concat()].map(|cells| {
            let mut start = end.clone();
            let window = &mut start.state.lanes[subject.lane];
            *window = Window::new(cells.into(), Some(0), window.ends.map(|end| end.base));
            let arm = self.run_from_test(&start, subject.numbers, 1 - subject.again)?;
            matches!(arm.obstacle, Some(Obstacle::Fork(Question::Target(_), _))).then_some(arm.path.state)
        });
        let states = [long?, short?];
        let [long, short] = states.each_ref().map(|State { pc, lanes, registers, .. }| {
            let registers: Vec<_> = registers.iter().map(|&(index, cell)| (index, cell.value())).collect();
            (pc, &lanes[subject.lane].cells, registers)
        });
        (long == short).then_some(states)
    }
}

fn set(subject: &Subject, state: &mut State, place: Place, value: Value) {
    match place {
        Place::Register(index) => state.set_register(index, Cell::Dirty(value)),
        Place::Stack(depth) => {
            let window = &mut state.lanes[subject.lane];
            let place = window.place(Side::Back, depth);
            window.cells[place] = Cell::Dirty(value);
        }
    }
}
