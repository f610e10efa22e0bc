//! Finds calls to the library that are written as in another dialect. They run, to a wrong result.

use super::LINE;
use super::listing::{Action, Listing};
use super::routine::Routine;
use super::token::Operator;
use crate::machine::{Op, Pc};
use crate::source::Diagnostic;
use smallvec::SmallVec;

pub(super) const PUSHES_LINE: [Action; 2] =
    [Action::Push(LINE as i64), Action::Operate(Operator::GetRegister)];

/// A line that calls a name of the library.
struct Call<'a> {
    line: usize,
    pc: Pc,
    before: SmallVec<[Action; 6]>,
    name: &'a str,
    routine: Routine,
}

impl Listing {
    /// Whether the main file includes the bundle, or a library that goes by its name.
    pub fn names_the_library(&self) -> bool {
        self.instructions.array_windows().any(|[name, at]| match (name.action, at.action) {
            (Action::PushText(text), Action::Operate(Operator::Include)) => {
                let name = self.texts[text as usize].as_str();
                self.rules.bundle_names.iter().any(|bundled| name.ends_with(bundled.trim_start_matches('@')))
            }
            _ => false,
        })
    }

    /// Warns of such calls in the newest file, which starts at this line.
    pub fn warn_of_foreign_calls(&mut self, first_line: usize) {
        let calls: Vec<_> =
            (first_line..self.lines.len()).filter_map(|line| self.library_call(line)).collect();
        let warnings = match self.rules.call_pushes_line {
            true => self.needless_lines(&calls),
            false => self.missing_lines(&calls, first_line == 0),
        };
        self.warnings.extend(warnings);
    }

    fn library_call(&self, line: usize) -> Option<Call<'_>> {
        let (pc, label) = self.call_on(line)?;
        let label = self.label(label);
        let routine = label.namesake.filter(|_| label.definition.is_none())?;
        let before = self.actions_on(line).take(pc.index() - self.lines[line].index()).collect();
        Some(Call { line, pc, before, name: &label.name, routine })
    }

    fn needless_lines(&self, calls: &[Call]) -> Vec<Diagnostic> {
        let is_needless = |call: &&Call| {
            let may_take_a_line = matches!(
                call.routine,
                Routine::Binary(Op::Add | Op::Sub | Op::Equal)
                    | Routine::IsGreaterOrEqual
                    | Routine::PrintNumber
            );
            let is_one_word = || self.location(call.pc).is_some_and(|at| at.split_line().0.ends_with('$'));
            call.before.ends_with(&PUSHES_LINE) && (!may_take_a_line || is_one_word())
        };
        let warn = |call: &Call| {
            let (name, others) = (call.name, self.rules.those_unlike(|rules| rules.call_pushes_line));
            Diagnostic::warning(format!("`{name}` takes the line number that `0$` pushes for an operand"))
                .at(self.location(call.pc))
                .help(format!(
                    "in Blarb {} write `{name}` alone; {others} needs the `0$`",
                    self.rules.dialect.name()
                ))
        };
        calls.iter().filter(is_needless).map(warn).collect()
    }

    /// A routine may hand on its own return line, so a call without `0$` is wrong only where there
    /// can be none on top, or where the caller expects to go on.
    fn missing_lines(&self, calls: &[Call], is_main: bool) -> Vec<Diagnostic> {
        let has_routines = !is_main || {
            let pairs = self.instructions.array_windows();
            let lines_pushed = pairs.filter(|[first, second]| [first.action, second.action] == PUSHES_LINE);
            lines_pushed.count() > calls.iter().filter(|call| call.before.ends_with(&PUSHES_LINE)).count()
        };
        let first_routine = if is_main { self.labelled.first().copied().unwrap_or(usize::MAX) } else { 0 };
        let skips_lines = calls.iter().any(|call| call.routine == Routine::Jump);
        let strands_code = |call: &Call| {
            !skips_lines
                && !call.before.contains(&Action::Operate(Operator::Condition))
                && self.is_followed_by_code(call.line)
        };
        let is_missing = |call: &&Call| match call.before.last() {
            Some(Action::Push(_) | Action::PushText(_)) => true,
            _ if call.before.windows(2).any(|pair| pair == PUSHES_LINE) => false,
            Some(Action::Operate(Operator::GetRegister)) => !has_routines,
            _ => !has_routines || call.line < first_routine || strands_code(call),
        };
        let warn = |call: &Call| {
            let (name, others) = (call.name, self.rules.those_unlike(|rules| rules.call_pushes_line));
            Diagnostic::warning(format!("`{name}` is called without a line to return to"))
                .at(self.location(call.pc))
                .help(format!(
                    "in Blarb {} write `0${name}`; {others} needs no `0$`",
                    self.rules.dialect.name()
                ))
        };
        calls.iter().filter(is_missing).map(warn).collect()
    }
}
