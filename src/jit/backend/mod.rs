//! The seam between the IR and code that runs. Nothing above it knows Cranelift, WebAssembly, or the width of an
//! address.
//!
//! A back end turns a [`Body`] into something that can be run. What it takes to get out again is
//! shared: the planning of `exits`, the `departure` that the code returns, the `slots` through which
//! regions jump, and the `table` of entries.

#![cfg_attr(not(any(feature = "jit", feature = "web-engine")), allow(dead_code))]

#[cfg(feature = "jit")]
mod cranelift;
mod departure;
mod exits;
pub mod portable;
mod slots;
#[allow(unsafe_code)]
mod switchboard;
mod table;
#[cfg(any(test, feature = "web-engine"))]
pub mod wasm;

use departure::Departure;
pub use table::{Resumption, Return, Table};

use super::atlas::RegionId;
use super::explore::Abandoned;
use super::ir::Body;
use super::options::{Listing, Options, Top};
use crate::machine::Pc;
use esojit_runtime::Vm;
use switchboard::Function;

cfg_if::cfg_if! {
    if #[cfg(feature = "jit")] {
        pub use cranelift::obstacle;

        fn host_generator(options: &Options, vm: &Vm) -> Option<Box<dyn Generate>> {
            let optimises = options.passes.has(super::Pass::Cranelift);
            Some(Box::new(cranelift::Generator::new(optimises, vm.io.alarm)))
        }
    } else if #[cfg(feature = "web-engine")] {
        pub use wasm::browser::obstacle;

        fn host_generator(_: &Options, _: &Vm) -> Option<Box<dyn Generate>> {
            Some(Box::new(wasm::Generator::new(wasm::browser::Browser)))
        }
    } else {
        /// Why there can be no native code on this host, if that is so.
        pub fn obstacle() -> Option<String> {
            Some("esojit was built without Cranelift".to_owned())
        }

        fn host_generator(_: &Options, _: &Vm) -> Option<Box<dyn Generate>> {
            None
        }
    }
}

enum Executable {
    Generated(Box<Function>),
    Portable(Box<portable::Routine>),
}

/// A compiled region.
pub struct Code {
    /// In the order of their numbers.
    pub entries: Vec<Pc>,
    /// In bytes, and roughly with all that goes with it.
    pub size: usize,
    pub footprint: usize,
    executable: Executable,
}

/// What is to become of the code, beside running it.
pub struct Showing<'a> {
    pub listing: Option<Listing>,
    /// Names a position.
    pub place: &'a dyn Fn(Pc) -> String,
    /// The same, with its line from there on.
    pub source: &'a dyn Fn(Pc) -> String,
}

/// A region's code, for people.
pub enum Listed {
    Text(String),
    #[cfg(any(test, feature = "web-engine"))]
    Exhibit(wasm::Exhibit),
}

/// A back end whose code is called, and not interpreted.
trait Generate: Send {
    /// Also gives the listing that `showing` asks for, if it is one of this back end's.
    fn generate(
        &mut self,
        body: Body,
        region: RegionId,
        showing: &Showing,
    ) -> Result<(Function, Option<Listed>), Abandoned>;
}

/// Generates the code of one run. Without a generator, that is portable code.
pub struct Backend(Option<Box<dyn Generate>>);

impl Backend {
    pub fn new(options: &Options, vm: &Vm) -> Self {
        Self(match options.top {
            Top::Native if obstacle().is_none() => host_generator(options, vm),
            #[cfg(test)]
            Top::Wasm => Some(Box::new(wasm::Generator::new(wasm::guest::Guest::default()))),
            _ => None,
        })
    }

    pub fn generate(
        &mut self,
        mut body: Body,
        region: RegionId,
        showing: &Showing,
    ) -> Result<(Code, Option<Listed>), Abandoned> {
        let entries = body.entry_positions();
        let Some(generator) = &mut self.0 else {
            let routine = portable::lower(&mut body).ok_or(Abandoned::TooHard)?;
            let (size, footprint) = (routine.size(), routine.footprint());
            return Ok((
                Code { entries, size, footprint, executable: Executable::Portable(routine.into()) },
                None,
            ));
        };
        let (function, listed) = generator.generate(body, region, showing)?;
        let (size, footprint) = (function.size, function.footprint + function.exits.footprint());
        Ok((Code { entries, size, footprint, executable: Executable::Generated(function.into()) }, listed))
    }
}
