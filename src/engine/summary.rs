//! A run's state and its failure, in words.

use super::Session;
use crate::lang::{Failure, Part, Place};
use crate::source::Diagnostic;
use esojit_runtime::Stop;

/// How many values of a stack, and how many calls, a message shows.
const SHOWN: usize = 6;
const CALLS_SHOWN: usize = 8;

impl Session<'_> {
    /// The last few values of the main stack, top on the right.
    pub fn stack_top(&self) -> String {
        self.ends_of(&self.parts()[0])
    }

    /// Each stack and deque by name, with the values at its ends.
    pub fn lanes(&self) -> Vec<(&'static str, String)> {
        let parts = self
            .parts()
            .into_iter()
            .filter(|part| part.is_promised() && matches!(part.place, Place::Lane(_)));
        parts.map(|part| (part.name, self.ends_of(&part))).collect()
    }

    fn ends_of(&self, part: &Part) -> String {
        let (state, text) = (self.vm.state(), |value: i64| value.to_string());
        let is_deque = matches!(part.place, Place::Lane(id) if state.memory.lane(id).spec.double_ended);
        let (length, at_front) = (part.len(state), if is_deque { SHOWN / 2 } else { 0 });
        let at_back = if length > SHOWN { SHOWN - at_front } else { length };
        let mut values: Vec<_> = part.values(state).rev().take(at_back).map(text).collect();
        values.reverse();
        if length > SHOWN {
            values.splice(0..0, part.values(state).take(at_front).map(text).chain(["...".to_owned()]));
        }
        format!("[{}]", values.join(" "))
    }

    pub fn diagnose(&self, failure: &Failure) -> Diagnostic {
        self.diagnose_with(failure, |mut diagnostic, stop| {
            let calls = self.program.calls(&self.vm, self.pc, CALLS_SHOWN + 1);
            for (depth, call) in calls.iter().enumerate() {
                diagnostic = diagnostic.note(if depth < CALLS_SHOWN {
                    call.to_string()
                } else {
                    "and in more calls".to_owned()
                });
            }
            diagnostic.note(
                matches!(stop, Stop::Fault(_))
                    .then(|| format!("stack, top on the right: {}", self.stack_top())),
            )
        })
    }

    /// `add_state` may add what the calls and the stack are.
    pub fn diagnose_with(
        &self,
        failure: &Failure,
        add_state: impl FnOnce(Diagnostic, &Stop) -> Diagnostic,
    ) -> Diagnostic {
        let (program, location) = (&self.program, self.program.location(self.pc));
        let (stop, message) = match failure {
            Failure::Load(error) if error.location.is_some() => return (**error).clone(),
            Failure::Load(error) => return error.clone().at(location),
            Failure::Stop(stop @ (Stop::Write(_) | Stop::OutputClosed)) => {
                return Diagnostic::error(stop.to_string());
            }
            Failure::Stop(stop @ Stop::Fault(fault)) => (stop, program.headline(self.pc, fault)),
            Failure::Stop(stop) => (stop, stop.to_string()),
        };
        let added = program.code_position(self.pc).filter(|_| location.is_none());
        let rewritten = self.instruction().filter(|_| program.was_rewritten(&self.vm, self.pc));
        let diagnostic = Diagnostic::error(message)
            .at(location)
            .note(
                added.map(|position| format!("in code that INT added, at {position:+} from the first line")),
            )
            .note(rewritten.map(|now| format!("INT has rewritten this instruction: it is now {now}")));
        let diagnostic = add_state(diagnostic, stop);
        match stop {
            Stop::Fault(fault) => program.advise(self.pc, fault, diagnostic.note(program.guess())),
            Stop::Limit(_) => diagnostic.note(program.guess()),
            Stop::Unrepeatable(_) => {
                diagnostic.help("only a run that is not compared, timed or debugged can make it".to_owned())
            }
            _ => diagnostic,
        }
    }
}
