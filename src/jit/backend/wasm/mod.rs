//! WebAssembly, for the playground. Each region is a module of one function, which imports the memory and the table of
//! functions that the engine itself has. An *address* of code is a place in that table.

#[cfg(feature = "web-engine")]
#[allow(unsafe_code)]
pub mod browser;
mod emit;
mod exhibit;
#[cfg(test)]
#[allow(unsafe_code)]
pub mod guest;
mod module;
mod nesting;
#[cfg(test)]
mod tests;

pub use exhibit::Exhibit;

use super::slots::SlotNumbers;
use super::switchboard::{Function, Harness};
use super::{Generate, Listed, Showing};
use crate::jit::atlas::RegionId;
use crate::jit::explore::Abandoned;
use crate::jit::ir::Body;
use crate::jit::options::Listing;
use emit::Emitted;
use nesting::Nesting;
use std::sync::Arc;

/// No data lies below this address, so an access may start that far short of its place.
const LOWEST_ADDRESS: i32 = 64 << 10;

/// The addresses of the runtime's functions.
#[derive(Clone, Copy)]
pub struct Helpers {
    serve: u32,
    must_pause: u32,
}

/// What runs the modules.
pub trait Host: Harness + 'static {
    fn helpers(&self) -> Helpers;

    /// Where code finds a table of the graph, for as long as that lives.
    fn locate(&self, table: &[i64]) -> u32;

    /// Gives the address of a module's function, and what frees it.
    fn install(&self, module: &[u8]) -> Result<(usize, Box<dyn Send>), String>;
}

pub struct Generator<H> {
    host: Arc<H>,
    slots: SlotNumbers,
}

impl<H> Generator<H> {
    pub fn new(host: H) -> Self {
        Self { host: host.into(), slots: SlotNumbers::default() }
    }
}

impl<H: Host> Generate for Generator<H> {
    fn generate(
        &mut self,
        body: Body,
        region: RegionId,
        showing: &Showing,
    ) -> Result<(Function, Option<Listed>), Abandoned> {
        let entries = body.entry_positions().into_iter().map(|pc| (pc, self.slots.of(pc))).collect();
        let nesting = Nesting::of(&body);
        let mut exhibit =
            (showing.listing == Some(Listing::Exhibit)).then(|| Exhibit::new(region, &body, &nesting));
        let emitted =
            emit::region(body, &nesting, region, &*self.host, &mut self.slots).ok_or(Abandoned::TooHard)?;
        let module = module::wrap(&emitted.function, &emitted.hints);
        let (address, _storage) = self.host.install(&module).map_err(Abandoned::Failed)?;
        let (Emitted { links, exits, resumptions, starts, .. }, size, harness) =
            (emitted, module.len(), self.host.clone());
        if let Some(exhibit) = &mut exhibit {
            exhibit.add_code(module, starts);
        }
        // The browser's machine code is some times larger than the module.
        let function = Function {
            address,
            size,
            footprint: 2 * size,
            entries,
            links,
            exits,
            resumptions,
            harness,
            _storage,
        };
        Ok((function, exhibit.map(Listed::Exhibit)))
    }
}
