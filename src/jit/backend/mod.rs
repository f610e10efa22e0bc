//! The seam between the IR and code that runs. Nothing above it knows Cranelift, or the width of an
//! address.
//!
//! A back end turns a [`Body`] into something that can be run. What it takes to get out again is
//! shared: the planning of `exits`, the `departure` that the code returns, the `slots` through which
//! regions jump, and the `table` of entries.

mod cranelift;
mod departure;
mod exits;
mod slots;
mod table;

pub use cranelift::obstacle;
pub use departure::Departure;
pub use table::{Return, Table};

use super::atlas::RegionId;
use super::explore::Abandoned;
use super::ir::Body;
use super::options::{Listing, Options, Pass};
use crate::machine::Pc;
use esojit_runtime::Vm;
use exits::Exits;

/// A compiled region.
pub struct Code {
    /// In the order of their numbers.
    pub entries: Vec<Pc>,
    /// In bytes.
    pub size: usize,
    exits: Exits,
    executable: cranelift::Function,
}

impl Code {
    /// Roughly the memory that it takes.
    pub fn footprint(&self) -> usize {
        self.executable.footprint() + self.exits.footprint()
    }
}

/// What is to become of the code, beside running it.
pub struct Showing<'a> {
    pub listing: Option<Listing>,
    /// Names a position.
    pub place: &'a dyn Fn(Pc) -> String,
    /// The same, with its line from there on.
    pub source: &'a dyn Fn(Pc) -> String,
}

/// Generates the code of one run.
pub struct Backend(cranelift::Generator);

impl Backend {
    pub fn new(options: &Options, vm: &Vm) -> Self {
        Self(cranelift::Generator::new(options.passes.has(Pass::Cranelift), vm.io.alarm))
    }

    /// Also gives the listing that `showing` asks for, if it is one of this back end's.
    pub fn generate(
        &mut self,
        body: Body,
        region: RegionId,
        showing: &Showing,
    ) -> Result<(Code, Option<String>), Abandoned> {
        let entries = body.entry_positions();
        let (executable, exits, listing) = self.0.generate(body, region, showing)?;
        Ok((Code { entries, size: executable.size, exits, executable }, listing))
    }
}
