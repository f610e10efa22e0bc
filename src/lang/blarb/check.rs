//! What can be found without running: includes that fail, and labels that nothing defines.

use super::Blarb;
use super::listing::{Action, Target};
use super::shadow::{Effort, Shadows};
use super::token::{Kind, Operator, Token, foreign_number, tokens};
use crate::lang::Failure;
use crate::machine::Pc;
use crate::source::{Diagnostic, Findings, Location, Source};
use esojit_runtime::memory::Caller;
use esojit_runtime::{Fault, Stop};
use std::sync::Arc;

/// What came of including every file that is named by a literal.
#[derive(Default)]
pub(super) struct Includes {
    errors: Vec<Diagnostic>,
    /// Whether a file could not be read at all.
    is_any_missing: bool,
    /// The includes whose names are known only to a run.
    pub computed: Vec<Pc>,
}

impl Blarb {
    pub(super) fn find_mistakes(&mut self, findings: &mut Findings) {
        let Includes { errors, is_any_missing, computed } = self.include_literals();
        errors.into_iter().for_each(|error| findings.add(error));
        if !is_any_missing {
            self.report_unknown_labels(computed.first().and_then(|&pc| self.listing.location(pc)), findings);
        }
        let shadows = Shadows::of(self, Effort::Ample);
        if findings.count_errors() == 0 && computed.is_empty() {
            findings.warnings.extend(self.lost_returns(&shadows).map(|(_, warning)| warning));
        }
        self.shadows = Some(shadows.into());
    }

    /// Nothing is appended, since a run may choose between files that define the same labels.
    pub(super) fn read_literal_includes(&mut self, main: &Arc<Source>) -> Vec<Diagnostic> {
        let (mut pending, mut findings) = (vec![Arc::clone(main)], Findings::default());
        while let Some(source) = pending.pop() {
            for line in source.code().lines() {
                let line = tokens(&source, line, &mut findings);
                for (index, include) in
                    line.iter().enumerate().filter(|(_, token)| token.is(Operator::Include))
                {
                    let at = source.locate(include.text);
                    let Some(Token { kind: Kind::Text(name), .. }) = line[..index].last() else {
                        let note =
                            "unless it names the bundle or a packed file, it is sought on disk at run time";
                        let warning = Diagnostic::warning("a computed include cannot be packed");
                        findings.add(warning.at(at).note(note.to_owned()));
                        continue;
                    };
                    match self.find(&name.into(), source.folder()) {
                        Ok(found) => pending.extend(found),
                        Err(failure) => findings.add(self.include_error(failure, name, Some(at))),
                    }
                }
            }
        }
        findings.into_list()
    }

    pub(super) fn include_literals(&mut self) -> Includes {
        let mut includes = Includes::default();
        // The listing grows meanwhile.
        let mut line = 0;
        while line < self.listing.lines.len() {
            let includes_here =
                self.runnable_on(line).filter(|&(_, action)| action == Action::Operate(Operator::Include));
            for (pc, _) in includes_here.collect::<Vec<_>>() {
                match self.listing.instructions[pc.index() - 1].action {
                    Action::PushText(text) => {
                        let name = self.listing.texts[text as usize].clone();
                        if let Err(failure) = self.include(name.clone().into(), pc) {
                            includes.is_any_missing |=
                                !matches!(&failure, Failure::Load(error) if error.location.is_some());
                            let at = self.listing.location(Pc(pc.0 - 1));
                            includes.errors.push(self.include_error(failure, &name, at));
                        }
                    }
                    _ => includes.computed.push(pc),
                }
            }
            line += 1;
        }
        includes
    }

    fn include_error(&self, failure: Failure, name: &str, at: Option<Location>) -> Diagnostic {
        match failure {
            Failure::Load(error) if error.location.is_some() => *error,
            Failure::Load(error) => error.at(at),
            Failure::Stop(stop) => Diagnostic::error(stop.to_string()).at(at).help(
                self.include_advice(name).filter(|_| matches!(stop, Stop::Fault(Fault::Include { .. }))),
            ),
        }
    }

    /// The program's own actions on a line, up to its first call.
    fn runnable_on(&self, line: usize) -> impl Iterator<Item = (Pc, Action)> {
        let start = self.listing.lines[line];
        let is_own = self.listing.instructions[start.index()].caller == Caller::Program;
        let last = self.listing.call_on(line).map_or(u32::MAX, |(call, _)| call.0);
        (start.0..=last).map(Pc).zip(self.listing.actions_on(line)).take_while(move |_| is_own)
    }

    /// With `doubt`, a computed include may define them.
    fn report_unknown_labels(&self, doubt: Option<Location>, findings: &mut Findings) {
        for line in 0..self.listing.lines.len() {
            let Some((pc, Action::Call(label))) = self.runnable_on(line).last() else { continue };
            let label = self.listing.label(label);
            let Some(name) = (label.target == Target::Unknown).then(|| self.listing.location(pc)).flatten()
            else {
                continue;
            };
            // With tokens after it, loading has explained it.
            let is_last = pc.next() == self.listing.instructions[pc.index()].line_end;
            if !is_last && !self.listing.rules.skips_tokens_after_call && foreign_number(&name).is_some() {
                continue;
            }
            let suggests = findings.is_suggesting();
            let error = || {
                let error =
                    Diagnostic::error(Fault::UnknownLabel(label.name.clone()).to_string()).at(name.clone());
                if suggests { self.label_advice(name, error) } else { error }
            };
            match &doubt {
                Some(at) => findings
                    .add(error().into_warning().note(format!("the computed include at {at} may define it"))),
                None => findings.error(error),
            }
        }
    }
}
