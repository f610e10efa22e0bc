//! Finds the open calls. Blarb keeps no list of them: a return line is a word like any other.
//!
//! A word is taken for one if its line calls a routine that can reach the present instruction. Where
//! that routine's [`Heights`] are known they say which word it must be, so that data
//! with the same value is passed over.

use super::heights::{Height, Heights, Survey};
use super::listing::{Action, END, Target};
use super::token::Operator;
use super::{Blarb, LINE, STACK};
use crate::lang::{Call, Callee, Structure, WayBack};
use crate::machine::Pc;
use esojit_runtime::Vm;
use esojit_runtime::memory::{self, Side};
use std::rc::Rc;

/// How far under one return line the next is sought.
const LARGEST_FRAME: i64 = 1 << 16;

#[derive(Clone, Copy)]
pub struct Frame {
    pub call: Pc,
    /// The length of the stack when its return line was on top.
    length: i64,
    /// How much longer the stack will be after the return.
    growth: Height,
}

fn word(vm: &Vm, length: i64) -> Option<i64> {
    let stack = vm.memory.lane(STACK.lane);
    (1..=stack.len()).contains(&length).then(|| stack.get(STACK.width, stack.index(Side::Front, length - 1)))
}

impl Blarb {
    /// Where the routine starts that the instruction at `pc` calls, and is to come back from.
    pub(super) fn callee(&self, pc: Pc) -> Option<Pc> {
        let Action::Call(label) = self.listing.instructions[pc.index()].action else { return None };
        let Target::Line(line) = self.listing.label(label).target else { return None };
        (self.return_point(pc).is_some() && self.pushes_its_line(pc))
            .then(|| self.listing.start_of(line.into()))
    }

    /// The first instruction from `pc` on, past any ends of lines.
    pub(super) fn first_instruction(&self, mut pc: Pc) -> Option<Pc> {
        while let Action::EndLine(line) = self.listing.instructions[pc.index()].action {
            pc = self.destination(line);
        }
        Some(pc).filter(|&pc| pc != END)
    }

    /// Innermost first.
    pub(super) fn frames<'a>(&'a self, vm: &'a Vm, pc: Pc) -> impl Iterator<Item = Frame> {
        let mut survey = Survey::new(self);
        let main = survey.of(self.listing.start_of(0));
        let mut place = self.first_instruction(pc).map(|pc| (pc, vm.memory.lane(STACK.lane).len()));
        let mut below = i64::MAX;
        std::iter::from_fn(move || {
            let (pc, top) = place.take()?;
            let is_innermost = below == i64::MAX;
            let frame = is_innermost.then(|| self.returning_frame(vm, pc, &mut survey)).flatten();
            let frame = frame.or_else(|| self.frame_on_stack(vm, (pc, top), below, &mut survey, &main))?;
            place = Some((frame.call, frame.length.saturating_sub(self.words_pushed_by(frame.call))));
            below = frame.length.saturating_sub(1);
            Some(frame)
        })
    }

    /// The call that the line at `pc` returns from, once its return line is in register 0 and may have left the stack.
    fn returning_frame(&self, vm: &Vm, pc: Pc, survey: &mut Survey) -> Option<Frame> {
        let (line, instructions) = (vm.registers()[LINE], &self.listing.instructions);
        if self.listing.line_of(pc) == Some(line) {
            return None;
        }
        let (call, heights, height) = self.call_that_reaches(line, pc, survey)?;
        let earlier = instructions[..pc.index()].iter().rev().map(|instruction| instruction.action);
        let has_popped = earlier
            .take_while(|action| {
                !matches!(action, Action::Operate(Operator::SetRegister) | Action::EndLine(_))
            })
            .any(|action| matches!(action, Action::Operate(Operator::Pop)));
        let length = vm.memory.lane(STACK.lane).len().saturating_sub(height.or(has_popped.then_some(-1))?);
        Some(Frame { call, length, growth: heights.after })
    }

    /// The call on a line, if its routine can come to `pc`, with that routine's heights and its height there.
    fn call_that_reaches(&self, line: i64, pc: Pc, survey: &mut Survey) -> Option<(Pc, Rc<Heights>, Height)> {
        let (call, _) = self.listing.call_on(memory::size(line))?;
        let heights = survey.of(self.callee(call)?);
        let &height = heights.at.get(&pc)?;
        Some((call, heights, height))
    }

    /// The call that has led to `pc` with a stack of length `top`. Its return line is no higher than `below`.
    fn frame_on_stack(
        &self,
        vm: &Vm,
        (pc, top): (Pc, i64),
        below: i64,
        survey: &mut Survey,
        main: &Heights,
    ) -> Option<Frame> {
        let mut nearest = None;
        for length in (1.max(top.saturating_sub(LARGEST_FRAME))..=top.min(below)).rev() {
            let Some((call, heights, height)) =
                word(vm, length).and_then(|line| self.call_that_reaches(line, pc, survey))
            else {
                continue;
            };
            let frame = Frame { call, length, growth: heights.after };
            if height.is_none_or(|height| height == top - length) {
                return Some(frame);
            }
            nearest = nearest.or(Some(frame));
        }
        // A routine may have moved its return line.
        nearest.filter(|_| !main.at.contains_key(&pc))
    }

    fn words_pushed_by(&self, call: Pc) -> i64 {
        self.listing.rules_of(self.listing.instructions[call.index()].caller).call_pushes_line.into()
    }

    /// The frame that the call at `pc` is about to open.
    pub(super) fn next_frame(&self, vm: &Vm, call: Pc) -> Option<Frame> {
        let length = vm.memory.lane(STACK.lane).len() + self.words_pushed_by(call);
        Some(Frame { call, length, growth: Survey::new(self).of(self.callee(call)?).after })
    }

    /// In a recursion, the later calls from the same place were made with a longer stack.
    pub(super) fn way_in(&self, Frame { call, length, .. }: Frame) -> WayBack {
        if self.callee(call).is_none_or(|callee| !Survey::can_reach(self, callee, call)) {
            return WayBack::to([call]);
        }
        let length = length.saturating_sub(self.words_pushed_by(call));
        WayBack {
            places: vec![call],
            is_back: Box::new(move |vm| vm.memory.lane(STACK.lane).len() <= length),
        }
    }

    pub(super) fn way_back(&self, Frame { call, length, growth }: Frame) -> WayBack {
        let line = self.listing.line_of(call);
        let place = self.return_point(call).and_then(|back| self.first_instruction(back));
        if self.callee(call).zip(place).is_none_or(|(callee, place)| !Survey::can_reach(self, callee, place))
        {
            return WayBack::to(place);
        }
        let is_back = move |vm: &Vm| {
            let now = vm.memory.lane(STACK.lane).len();
            match growth {
                Some(growth) => now <= length.saturating_add(growth),
                None => now < length || word(vm, length) != line,
            }
        };
        WayBack { places: Vec::from_iter(place), is_back: Box::new(is_back) }
    }

    pub(super) fn call_of(&self, vm: &Vm, frame: Frame) -> Option<Call> {
        let Action::Call(label) = self.listing.instructions[frame.call.index()].action else { return None };
        let callee = Callee::Routine(self.listing.label(label).name.clone());
        let return_cell =
            (word(vm, frame.length) == self.listing.line_of(frame.call)).then(|| frame.length - 1);
        Some(Call { callee, site: self.listing.location(frame.call), return_cell })
    }
}
