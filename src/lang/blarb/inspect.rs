//! What Blarb tells messages, the debugger and the profiler.

use super::dialect::Grounds;
use super::listing::{Action, Target};
use super::token::{self, Operator};
use super::{Blarb, LINE};
use crate::lang::{Call, Inspect, OpenCall, WayBack};
use crate::machine::Pc;
use crate::source::{Diagnostic, Findings, Location, Origin, Source};
use esojit_runtime::memory::Caller;
use esojit_runtime::{Fault, Vm};
use std::ops::Range;
use std::sync::Arc;

/// The number of a line run in place: the line after it is outside the program too.
const LINE_IN_PLACE: i64 = -2;

impl Inspect for Blarb {
    fn instruction(&self, _: &Vm, pc: Pc) -> Option<String> {
        // The debugger asks at every end of a line.
        let is_bookkeeping =
            matches!(self.listing.instructions[pc.index()].action, Action::EndLine(_) | Action::End);
        if is_bookkeeping { None } else { Some(self.listing.location(pc)?.text().to_owned()) }
    }

    fn location(&self, pc: Pc) -> Option<Location> {
        self.listing.location(pc)
    }

    fn code(&self) -> Box<dyn Iterator<Item = String> + '_> {
        Box::new(self.listing.lines.iter().enumerate().filter_map(|(number, start)| {
            let location = self.listing.location(self.listing.instructions[start.index()].line_end)?;
            let tokens = token::tokens(&location.source, location.split_line().0, &mut Findings::default());
            let texts: Vec<_> = tokens.iter().map(|token| token.text).collect();
            Some(format!("{:<40} ; line {number}", texts.join(" ")))
        }))
    }

    fn take_warnings(&mut self) -> Vec<Diagnostic> {
        match self.listing.warnings.is_empty() {
            true => Vec::new(),
            false => std::mem::take(&mut self.listing_mut().warnings),
        }
    }

    fn read_includes(&mut self, main: &Arc<Source>) -> Vec<Diagnostic> {
        self.read_literal_includes(main)
    }

    fn headline(&self, pc: Pc, fault: &Fault) -> String {
        self.fault_headline(pc, fault)
    }

    fn advise(&self, pc: Pc, fault: &Fault, message: Diagnostic) -> Diagnostic {
        self.fault_advice(pc, fault, message)
    }

    fn guess(&self) -> Option<String> {
        (self.grounds == Grounds::Doubtful).then(|| self.listing.rules.as_guess())
    }

    fn afterword(&self, vm: &Vm) -> Vec<Diagnostic> {
        self.explain_end(vm.registers()[LINE])
    }

    fn calls(&self, vm: &Vm, pc: Pc, most: usize) -> Vec<Call> {
        self.frames(vm, pc).take(most).filter_map(|frame| self.call_of(vm, frame)).collect()
    }

    #[cfg(feature = "web-engine")]
    fn destinations(&self, vm: &Vm, _: Pc) -> Vec<Pc> {
        vec![self.listing.start_of(vm.registers()[LINE])]
    }

    fn way_over(&self, vm: &Vm, pc: Pc) -> Option<WayBack> {
        self.next_frame(vm, pc).map(|frame| self.way_back(frame))
    }

    fn open_calls(&self, vm: &Vm, pc: Pc) -> Vec<OpenCall> {
        let call = |frame| OpenCall { way_in: self.way_in(frame), way_out: self.way_back(frame) };
        self.frames(vm, pc).take(1).map(call).collect()
    }

    fn is_mid_line(&self, pc: Pc) -> bool {
        self.listing.line_at(pc).is_none()
    }

    fn extent(&self, _: &Vm) -> Range<u32> {
        0..self.listing.instructions.len() as u32
    }

    fn can_include(&self) -> bool {
        true
    }

    fn foresee(&mut self) -> bool {
        !self.include_literals().computed.is_empty()
    }

    fn starts_of(&self, name: &str) -> Result<Vec<Pc>, Diagnostic> {
        match self.listing.target(Caller::Program, name) {
            Target::Line(line) => {
                Ok(self.first_instruction(self.listing.start_of(line.into())).into_iter().collect())
            }
            // It has no lines, so its calls stand for it.
            Target::Native(_) => {
                let calls =
                    |action| matches!(action, Action::Call(label) if self.listing.label(label).name == name);
                let instructions = self.listing.instructions.iter().enumerate();
                Ok(instructions
                    .filter(|(_, instruction)| calls(instruction.action))
                    .map(|(index, _)| Pc::new(index))
                    .collect())
            }
            Target::Unknown => {
                let typed = Source::new(String::new(), Origin::Inline, name.to_owned());
                Err(self.label_advice(
                    typed.locate(typed.code()),
                    Diagnostic::error(format!("unknown label `{name}`")),
                ))
            }
        }
    }

    fn names(&self) -> Vec<String> {
        self.listing.known_names().map(str::to_owned).collect()
    }

    fn admit_line(&mut self, vm: &mut Vm, text: &str) -> Result<Pc, Diagnostic> {
        let source = Source::new("<debugger>".to_owned(), Origin::Inline, text.to_owned());
        let start = self.listing_mut().append_outside(&source, LINE_IN_PLACE)?;
        vm.registers_mut()[LINE] = LINE_IN_PLACE;
        Ok(start)
    }

    fn category(&self, pc: Pc) -> Option<&'static str> {
        match self.listing.instructions[pc.index()].action {
            Action::Operate(Operator::Nand) => Some("NANDs"),
            Action::Operate(Operator::Syscall) => Some("system calls"),
            Action::Call(_) => Some("calls"),
            _ => None,
        }
    }
}
