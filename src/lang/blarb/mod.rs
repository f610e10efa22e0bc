//! Blarb: a stack, eight registers, a heap, system calls, and NAND.

mod advice;
mod analyse;
mod calls;
mod check;
mod dialect;
mod frames;
mod heights;
mod include;
mod inspect;
mod library;
mod listing;
mod operand;
mod returns;
mod routine;
mod semantics;
mod shadow;
mod structure;
mod token;

#[cfg(test)]
pub use routine::ROUTINES as ALL_ROUTINES;

use super::{Dialect, Extension, Failure, Part, Place, Program, Standing};
use crate::machine::{End, Pc};
use crate::source::{Diagnostic, FileId, Findings, Loader, Source};
use dialect::{Grounds, Rules};
use esojit_runtime::memory::{LaneSpec, Width};
use esojit_runtime::{Layout, Limit, Vm};
use listing::{END, Listing};
use rustc_hash::FxHashMap;
use std::sync::Arc;

const STACK: End = End::back(0, Width::Word);
const REGISTERS: usize = 8;
/// The register that holds the current line.
const LINE: usize = 0;

#[derive(Clone)]
pub struct Blarb {
    /// Shared with the compiler, and copied only if a file is included meanwhile.
    listing: Arc<Listing>,
    arguments: Vec<Vec<u8>>,
    loader: Arc<Loader>,
    /// The files in the listing.
    included: FxHashMap<FileId, Arc<Source>>,
    has_bundle: bool,
    /// Whether the library's names can be taken to mean its routines.
    uses_the_library: bool,
    grounds: Grounds,
    /// Whether the bundle runs as Blarb source, not as native operations.
    pure_library: bool,
    /// What checking has found out about the stack.
    shadows: Option<Arc<shadow::Shadows>>,
}

/// The words of a string in the order in which they are pushed.
fn string_words(bytes: &[u8]) -> impl Iterator<Item = i64> {
    [0].into_iter().chain(bytes.iter().rev().map(|&byte| (byte as i8).into()))
}

impl Blarb {
    pub fn load(
        source: &Arc<Source>,
        dialect: Option<Dialect>,
        arguments: Vec<Vec<u8>>,
        pure_library: bool,
        loader: Arc<Loader>,
        findings: &mut Findings,
    ) -> Self {
        let chosen = dialect.and_then(Rules::of).map(|rules| (rules, Grounds::Chosen));
        let (rules, grounds) = chosen.unwrap_or_else(|| Rules::guess(source));
        let mut program = Self {
            listing: Listing::new(rules).into(),
            included: loader.identify(source).into_iter().map(|id| (id, Arc::clone(source))).collect(),
            has_bundle: false,
            uses_the_library: false,
            grounds,
            shadows: None,
            arguments,
            loader,
            pure_library,
        };
        program.append(source, findings);
        if !rules.takes_arguments && !program.arguments.is_empty() {
            let warning =
                Diagnostic::warning(format!("a Blarb {} program gets no arguments", rules.dialect.name()));
            let help =
                format!("{} puts them on the stack", Rules::those_where(|rules| rules.takes_arguments));
            program.listing_mut().warnings.push(warning.help(help));
        }
        program
    }

    fn listing_mut(&mut self) -> &mut Listing {
        Arc::make_mut(&mut self.listing)
    }

    fn heap_start(&self) -> i64 {
        self.listing.rules.heap_start
    }
}

impl Program for Blarb {
    fn layout(&self) -> Layout {
        let lanes = vec![LaneSpec::stack("stack", STACK.width)];
        Layout { lanes, registers: REGISTERS, heap_start: self.heap_start(), ..Layout::default() }
    }

    fn start(&self, vm: &mut Vm) -> Result<Pc, Limit> {
        if self.listing.rules.takes_arguments {
            let strings = self.arguments.iter().rev().flat_map(|argument| string_words(argument));
            for word in strings.chain([self.arguments.len() as i64]) {
                vm.memory.append(STACK.lane, STACK.side, word, 1)?;
            }
        }
        Ok(self.listing.lines.first().copied().unwrap_or(END))
    }

    fn extend(&mut self, vm: &mut Vm, pc: Pc) -> Result<Extension, Failure> {
        self.include_from_stack(vm, pc)
    }

    fn parts(&self, _: Pc) -> Vec<Part> {
        let registers = Part::new("registers", Place::Registers(self.layout().registers)).with_positions(1);
        vec![
            Part::lane("stack", STACK.lane),
            registers,
            Part::new("heap", Place::Heap).with(Standing::Compared),
        ]
    }
}
