//! Blarb's calls and returns, as the compiler asks about them.
//!
//! A computed jump aims at the value of register 0, and goes to the line after that one.

use super::calls::PUSHES_LINE;
use super::listing::{Action, END, Listing, Target};
use super::token::Operator;
use super::{Blarb, LINE, STACK};
use crate::lang::{Hints, Join, Structure};
use crate::machine::Pc;

const CONDITION: Action = Action::Operate(Operator::Condition);
const SETS_LINE: [Action; 2] = [Action::Push(LINE as i64), Action::Operate(Operator::SetRegister)];

impl Blarb {
    fn actions(&self, from: Pc) -> impl Iterator<Item = Action> {
        self.listing.instructions.iter().skip(from.index()).map(|instruction| instruction.action)
    }

    /// The line that an action jumps to.
    fn line_of(&self, action: Action) -> Option<usize> {
        let Action::Call(label) = action else { return None };
        let Target::Line(line) = self.listing.label(label).target else { return None };
        Some(line as usize)
    }

    /// Whether a line may be followed by the next, other than by a return.
    fn may_run_on(&self, line: usize) -> bool {
        let mut last = None;
        let mut sure = self.listing.actions_on(line).take_while(|&action| action != CONDITION);
        self.listing.start_of(line as i64) != END
            && !sure.any(|action| {
                let pair = [last.replace(action), Some(action)];
                pair == SETS_LINE.map(Some) || self.line_of(action).is_some()
            })
    }

    /// Whether the first jump from a line on, before the next label, is under a condition and goes back.
    fn branches_back(&self, first: usize) -> bool {
        let Listing { labelled, lines, .. } = &*self.listing;
        let end =
            labelled.get(labelled.partition_point(|&line| line <= first)).copied().unwrap_or(lines.len());
        let jump =
            |line| Some((line, self.listing.actions_on(line).find_map(|action| self.line_of(action))?));
        (first..end).find_map(jump).is_some_and(|(line, to)| {
            to <= first && self.listing.actions_on(line).any(|action| action == CONDITION)
        })
    }

    /// Whether the call at `pc` leaves a line to return to, by the dialect or by a `0$` before it.
    pub(super) fn pushes_its_line(&self, call: Pc) -> bool {
        let before = self.actions(Pc(call.0.saturating_sub(2))).take(2);
        self.listing.rules_of(self.listing.instructions[call.index()].caller).call_pushes_line
            || before.eq(PUSHES_LINE)
    }

    /// Where every jump pushes its line, a label that is only jumped to starts by dropping it.
    fn starts_by_dropping(&self, line: u32) -> bool {
        let start = self.listing.start_of(line.into());
        let mut tokens = self.actions(start).filter(|action| !matches!(action, Action::EndLine(_)));
        matches!(
            (tokens.next(), tokens.next()),
            (Some(Action::Push(1..)), Some(Action::Operate(Operator::Pop)))
        )
    }
}

impl Structure for Blarb {
    fn destination(&self, target: i64) -> Pc {
        self.listing.start_of(target.wrapping_add(1))
    }

    fn target_of(&self, pc: Pc) -> Option<u32> {
        u32::try_from(self.listing.line_at(pc)? - 1).ok()
    }

    fn is_bare_jump(&self, pc: Pc) -> bool {
        matches!(self.actions(pc).next(), Some(Action::EndLine(_)))
    }

    fn hints(&self) -> Hints {
        Hints { call_stack: Some(STACK.lane), ..Hints::default() }
    }

    fn return_point(&self, pc: Pc) -> Option<Pc> {
        let instruction = self.listing.instructions.get(pc.index())?;
        let Action::Call(label) = instruction.action else { return None };
        let Target::Line(line) = self.listing.label(label).target else { return None };
        let Some(Action::EndLine(here)) = self.actions(instruction.line_end).next() else { return None };
        (!self.listing.rules_of(instruction.caller).call_pushes_line || !self.starts_by_dropping(line))
            .then(|| self.destination(here))
    }

    fn follows_a_call(&self, pc: Pc) -> bool {
        // Before it come the call and the end of its line.
        let Some(call) = pc.0.checked_sub(2).map(Pc) else { return false };
        self.return_point(call) == Some(pc) && self.pushes_its_line(call)
    }

    fn join_at(&self, pc: Pc) -> Option<Join> {
        let line = usize::try_from(self.listing.line_at(pc)?).ok()?;
        let is_run_into = !self.follows_a_call(pc) && self.may_run_on(line.checked_sub(1)?);
        is_run_into.then(|| if self.branches_back(line) { Join::LoopTest } else { Join::Plain })
    }

    fn return_register(&self) -> Option<usize> {
        Some(LINE)
    }

    fn register_on_landing(&self, pc: Pc) -> Option<(usize, i64)> {
        Some((LINE, self.listing.line_at(pc)?))
    }
}
