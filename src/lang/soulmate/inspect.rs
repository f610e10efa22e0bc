//! What SoulMate tells messages and the debugger. Its calls are the pastes of sections.

use super::assembly::Origin;
use super::code::Command;
use super::{SoulMate, Text};
use crate::lang::inspect::{SiteVisitor, each_instruction};
use crate::lang::{Call, Callee, Inspect, OpenCall, WayBack};
use crate::machine::Pc;
use crate::source::{Diagnostic, Location};
use esojit_runtime::Vm;
use std::ops::Range;

const COMMANDS_PER_LINE: usize = 100;

impl SoulMate {
    /// A command's positions, one for each stack that may be active.
    fn positions(&self, index: usize) -> impl Iterator<Item = Pc> + use<> {
        self.code.command(index).into_iter().flat_map(move |_| [2 * index, 2 * index + 1].map(Pc::new))
    }

    /// Outermost first. Raw code has none.
    fn origins(&self, pc: Pc) -> Vec<Origin<'_>> {
        let Text::Assembled(assembly) = &*self.text else { return Vec::new() };
        assembly.trace(pc.index() / 2)
    }

    /// The commands of each section's paste that `pc` is in, outermost first.
    fn pastes(&self, pc: Pc) -> Vec<Range<usize>> {
        self.origins(pc).into_iter().filter_map(|origin| origin.pasted).collect()
    }

    /// A bracket's partner may be outside the paste.
    fn way_from(&self, paste: Range<usize>) -> WayBack {
        let jumps = paste.clone().filter_map(|index| match self.code.command(index)? {
            Command::Open => Some(self.code.partner(index) + 1),
            Command::Close => Some(self.code.partner(index)),
            _ => None,
        });
        let outside = jumps.filter(|target| !paste.contains(target)).chain([paste.end]);
        WayBack::to(outside.flat_map(|index| self.positions(index)))
    }
}

impl Inspect for SoulMate {
    fn instruction(&self, _: &Vm, pc: Pc) -> Option<String> {
        self.code.command(pc.index() / 2).map(|command| char::from(command as u8).to_string())
    }

    fn location(&self, pc: Pc) -> Option<Location> {
        self.text.location(pc.index() / 2)
    }

    fn code(&self) -> Box<dyn Iterator<Item = String> + '_> {
        let lines = self.code.commands().chunks(COMMANDS_PER_LINE);
        Box::new(lines.map(|line| line.iter().map(|&command| char::from(command as u8)).collect()))
    }

    fn take_warnings(&mut self) -> Vec<Diagnostic> {
        std::mem::take(&mut self.warnings)
    }

    fn calls(&self, _: &Vm, pc: Pc, most: usize) -> Vec<Call> {
        let origins = self.origins(pc);
        let call = |(depth, origin): (usize, &Origin)| {
            let (name, paste) = (origin.section.to_owned(), origins[..depth].last());
            let is_argument = paste.is_some_and(|paste| paste.pasted.is_none());
            let callee = if is_argument { Callee::Argument(name) } else { Callee::Section(name) };
            Call { callee, site: paste.map(|paste| paste.location.clone()), return_cell: None }
        };
        origins.iter().enumerate().rev().take(most).map(call).collect()
    }

    fn way_over(&self, _: &Vm, pc: Pc) -> Option<WayBack> {
        Some(self.way_from(self.pastes(pc).into_iter().find(|paste| paste.start == pc.index() / 2)?))
    }

    fn open_calls(&self, _: &Vm, pc: Pc) -> Vec<OpenCall> {
        let call = |paste: Range<usize>| OpenCall {
            way_in: WayBack::to(self.positions(paste.start)),
            way_out: self.way_from(paste),
        };
        self.pastes(pc).into_iter().rev().map(call).collect()
    }

    fn extent(&self, _: &Vm) -> Range<u32> {
        0..2 * self.code.commands().len() as u32
    }

    fn each_site(&self, vm: &Vm, visit: SiteVisitor) {
        match &*self.text {
            Text::Raw { .. } => each_instruction(self, vm, visit),
            Text::Assembled(assembly) => assembly.each_site(|index, source, range| {
                self.positions(index).for_each(|pc| visit(pc, source, range.clone()))
            }),
        }
    }

    fn starts_of(&self, name: &str) -> Result<Vec<Pc>, Diagnostic> {
        let Text::Assembled(assembly) = &*self.text else {
            return Err(Diagnostic::error("raw code has no sections"));
        };
        Ok(assembly.starts_of(name)?.into_iter().flat_map(|index| self.positions(index)).collect())
    }

    fn names(&self) -> Vec<String> {
        let Text::Assembled(assembly) = &*self.text else { return Vec::new() };
        assembly.section_names().map(str::to_owned).collect()
    }

    fn category(&self, pc: Pc) -> Option<&'static str> {
        match self.code.command(pc.index() / 2)? {
            Command::Nand => Some("NANDs"),
            Command::Move => Some("moves between stacks"),
            _ => None,
        }
    }
}
