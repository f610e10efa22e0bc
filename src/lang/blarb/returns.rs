//! Finds routines that are sure not to come back to their callers. Such a run just ends, with status 0.

use super::Blarb;
use super::listing::{Action, END};
use super::shadow::{Effort, Origin, Scope, Shadows, Sources, Visit, Word};
use super::token::Operator;
use crate::machine::Pc;
use crate::source::Diagnostic;
use esojit_runtime::memory::Caller;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Loss {
    RunsOff,
    Strays,
}

impl Blarb {
    /// The warnings that fit a run which has ended on this line.
    pub(super) fn explain_end(&self, line: i64) -> Vec<Diagnostic> {
        let listing = &self.listing;
        if listing.start_of(line) != END || listing.labelled.is_empty() {
            return Vec::new();
        }
        let loss = if listing.start_of(line.wrapping_sub(1)) == END { Loss::Strays } else { Loss::RunsOff };
        let shadows = Shadows::of(self, Effort::Slight);
        self.lost_returns(&shadows).filter(|&(own, _)| own == loss).map(|(_, warning)| warning).collect()
    }

    pub(super) fn lost_returns(&self, shadows: &Shadows) -> impl Iterator<Item = (Loss, Diagnostic)> {
        let (mut warnings, lines) = (BTreeMap::new(), operands_with_lines(shadows));
        for visit in &shadows.visits {
            if let Some((call, routine, _)) = &visit.call
                && let summary = &shadows.routines[routine]
                && let (None, Some(last)) = (&summary.after, summary.runs_off_at)
                && self.is_sure_to_pass_on(*call)
                && let Some(warning) = self.running_off(*call, last)
            {
                warnings.entry(self.listing.start_of((*routine).into())).or_insert((Loss::RunsOff, warning));
            }
            if let Visit { scope: Some(_), leap: Some((pc, word)), .. } = *visit
                && !word.sources.meets(lines[&visit.scope])
                && self.is_meant_to_return(pc, word)
            {
                warnings.entry(pc).or_insert_with(|| (Loss::Strays, self.straying(pc, word)));
            }
        }
        warnings.into_values()
    }

    /// Whether `pc` runs whenever its line does, and code follows which only that line leads to.
    fn is_sure_to_pass_on(&self, pc: Pc) -> bool {
        let Some(line) = self.listing.line_of(pc).map(|line| line as usize) else { return false };
        self.listing.actions_on(line).all(|action| action != Action::Operate(Operator::Condition))
            && self.listing.is_followed_by_code(line)
    }

    /// A line's number that is written on the spot is a jump, and so is one into the lines that follow.
    fn is_meant_to_return(&self, pc: Pc, word: Word) -> bool {
        let (listing, is_literal) = (&self.listing, self.literal(word).is_some());
        let is_on_the_spot = matches!(word.origin, Origin::Made(own) if is_literal && listing.line_of(own) == listing.line_of(pc));
        let names_a_call =
            self.literal(word).and_then(|line| listing.call_on(line.try_into().ok()?)).is_some();
        let instruction = listing.instructions[pc.index()];
        instruction.caller == Caller::Program
            // A call without its line has a warning of its own.
            && instruction.action == Action::Operate(Operator::SetRegister)
            && !(is_on_the_spot || names_a_call || self.is_sure_to_pass_on(pc))
    }

    fn running_off(&self, call: Pc, last_line: i64) -> Option<Diagnostic> {
        let Action::Call(label) = self.listing.instructions[call.index()].action else { return None };
        let (label, last) =
            (self.listing.label(label), self.listing.location(self.listing.start_of(last_line))?);
        let warning = Diagnostic::warning(format!(
            "`{}` never returns: it runs off the end of the program",
            label.name
        ));
        Some(
            warning
                .at(label.definition.clone())
                .note(format!(
                    "its last line is {}, so the code after the call at {} never runs",
                    last.line(),
                    self.listing.location(call)?
                ))
                .help("with the return line on top, `2 0 ~ 1 ^` returns".to_owned()),
        )
    }

    fn straying(&self, pc: Pc, word: Word) -> Diagnostic {
        Diagnostic::warning("this returns to a line that made no call")
            .at(self.listing.location(pc))
            .note(
                self.describe(word)
                    .map(|word| format!("its index points at {word}, and not at the return line")),
            )
            .help("the index counts the two operands of `~`, so the word on top is 2".to_owned())
    }

    /// Where a word has come from, in a few words.
    pub(super) fn describe(&self, word: Word) -> Option<String> {
        let pc = match word.origin {
            Origin::Unknown => return None,
            Origin::Operand(number) => return Some(format!("operand {number}")),
            Origin::Return => return (!word.is_changed).then(|| "return line".to_owned()),
            Origin::Made(pc) | Origin::Terminator(pc) => pc,
        };
        let place = self.listing.location(pc)?;
        let first = match self.listing.instructions[pc.index()].action {
            Action::Push(_) => place.text().to_owned(),
            Action::PushText(_) if word.origin == Origin::Made(pc) => "byte of a string".to_owned(),
            Action::PushText(_) => "end of a string".to_owned(),
            _ => format!("result of {}", place.text()),
        };
        Some(if word.is_changed { format!("{first} at first") } else { first })
    }
}

/// For each routine, the sources that may be numbers of lines: those operands that are at some call.
fn operands_with_lines(shadows: &Shadows) -> FxHashMap<Scope, Sources> {
    let mut lines: FxHashMap<_, _> =
        shadows.visits.iter().map(|visit| (visit.scope, Sources::LINE)).collect();
    let mut calls_in: FxHashMap<Scope, Vec<_>> = FxHashMap::default();
    for visit in &shadows.visits {
        calls_in.entry(visit.scope).or_default().extend(&visit.call);
    }
    let mut pending: Vec<_> = lines.keys().copied().collect();
    while let Some(scope) = pending.pop() {
        for (_, routine, stack) in &calls_in[&scope] {
            let given = stack.operands_from(lines[&scope]);
            let known = lines.entry(Some(*routine)).or_default();
            pending.extend((std::mem::replace(known, known.with(given)) != *known).then_some(Some(*routine)));
        }
    }
    lines
}
