//! Faults in the program's own terms, and their likely remedies.

use super::Blarb;
use super::dialect::{Grounds, Rules};
use super::listing::Action;
use super::routine::Routine;
use super::token::{Operator, foreign_number};
use crate::machine::Pc;
use crate::source::{Diagnostic, Location, near_miss, nearest};
use esojit_runtime::memory::Caller;
use esojit_runtime::{Fault, counted};

impl Blarb {
    /// The machine counts from the very top. `^` and the library do not.
    pub(super) fn fault_headline(&self, pc: Pc, fault: &Fault) -> String {
        match (fault, self.listing.instructions[pc.index()].action) {
            (&Fault::StackIndex { index, length }, Action::Operate(Operator::Pop)) => {
                format!(
                    "the count {index} is out of range: the stack holds {} under it",
                    counted(length - 1, "word")
                )
            }
            (&Fault::StackIndex { index, length }, Action::Call(_)) => {
                let above = i64::from(!self.listing.rules.call_pushes_line);
                let (index, words) = (index.wrapping_sub(above), counted(length - above - 1, "word"));
                format!("index {index} is out of range: the stack holds {words} under the last operand")
            }
            _ => fault.to_string(),
        }
    }

    pub(super) fn fault_advice(&self, pc: Pc, fault: &Fault, message: Diagnostic) -> Diagnostic {
        let (instruction, rules) = (self.listing.instructions[pc.index()], self.listing.rules);
        let contrast = |text: String| (self.grounds != Grounds::Evident).then_some(text);
        match (fault, instruction.action, self.listing.location(pc)) {
            (Fault::UnknownLabel(_), _, Some(name)) if instruction.caller == Caller::Program => {
                self.label_advice(name, message)
            }
            (Fault::Include { name, .. }, ..) => message.help(self.include_advice(name)),
            (Fault::Underflow { .. }, Action::Operate(Operator::Syscall), _) => {
                let others = contrast(format!(
                    ", unlike with {}",
                    rules.those_unlike(|rules| rules.syscall_arguments)
                ));
                message.help(format!(
                    "a system call takes {} arguments here{}",
                    rules.syscall_arguments,
                    others.unwrap_or_default()
                ))
            }
            (Fault::Underflow { .. }, Action::Call(_), _) if !rules.call_pushes_line => {
                let others = contrast(format!(
                    ", and `name` with {}",
                    rules.those_unlike(|rules| rules.call_pushes_line)
                ));
                message.help(format!("a call is written `0$name` here{}", others.unwrap_or_default()))
            }
            (Fault::HeapAddress { .. } | Fault::CallArgument { .. }, ..) => {
                let others = rules.those_unlike(|rules| rules.heap_start);
                message
                    .note(contrast(format!(
                        "the heap starts at {} here, unlike with {others}",
                        rules.heap_start
                    )))
                    .help(
                        "the heap is empty at first; `brki`, or the system call `brk`, makes it grow"
                            .to_owned(),
                    )
            }
            _ => message,
        }
    }

    /// Completes the message about a name that nothing defines.
    pub(super) fn label_advice(&self, name: Location, message: Diagnostic) -> Diagnostic {
        if let Some(explanation) = foreign_number(&name) {
            return explanation;
        }
        if Routine::named(name.text()).is_none() || self.has_bundle {
            return message.suggest(name.clone(), nearest(name.text(), self.listing.known_names()));
        }
        let include = format!("\"{}\" @", self.listing.rules.bundle_names[0]);
        let start = name.source.at(name.source.offset_of(name.source.code()));
        message.help(format!("it is in the bundled library: `{include}`")).with_fix(start, include + "\n")
    }

    pub(super) fn include_advice(&self, name: &str) -> Option<String> {
        let rules = self.listing.rules;
        let others = rules.those_unlike(|rules| rules.include_suffix);
        match (rules.include_suffix, name.ends_with(".blarb")) {
            ("", false) => Some(format!(
                "{others} adds `.blarb`, and has the library at `{}`",
                Rules::OF_BUNDLE.bundle_names[0]
            )),
            (suffix @ ".blarb", true) => {
                Some(format!("this dialect adds `{suffix}`; {others} takes names as written"))
            }
            _ => near_miss(name, rules.bundle_names.iter().copied()),
        }
    }
}
