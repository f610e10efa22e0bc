//! The seam between the IR and code that runs. Nothing above it knows Cranelift, or the width of an
//! address.
//!
//! A back end turns a [`Body`] into something that can be run. What it takes to get out again is
//! shared: the planning of `exits`, the `departure` that the code returns, the `slots` through which
//! regions jump, and the `table` of entries.

#[cfg(feature = "jit")]
mod cranelift;
#[cfg(feature = "jit")]
mod departure;
mod exits;
pub mod portable;
#[cfg(feature = "jit")]
mod slots;
mod table;

#[cfg(feature = "jit")]
pub use cranelift::obstacle;
#[cfg(feature = "jit")]
use departure::Departure;
pub use table::{Return, Table};

use super::atlas::RegionId;
use super::explore::Abandoned;
use super::ir::Body;
use super::options::{Listing, Options};
use crate::machine::Pc;
use esojit_runtime::Vm;

/// Why there can be no native code on this host, if that is so.
#[cfg(not(feature = "jit"))]
pub fn obstacle() -> Option<String> {
    Some("esojit was built without Cranelift".to_owned())
}

enum Executable {
    #[cfg(feature = "jit")]
    Native(Box<(cranelift::Function, exits::Exits)>),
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

/// Generates the code of one run.
pub enum Backend {
    #[cfg(feature = "jit")]
    Cranelift(cranelift::Generator),
    Portable,
}

impl Backend {
    #[cfg_attr(not(feature = "jit"), allow(unused_variables))]
    pub fn new(options: &Options, vm: &Vm) -> Self {
        #[cfg(feature = "jit")]
        if options.top == super::options::Top::Native && obstacle().is_none() {
            let optimises = options.passes.has(super::Pass::Cranelift);
            return Self::Cranelift(cranelift::Generator::new(optimises, vm.io.alarm));
        }
        Self::Portable
    }

    /// Also gives the listing that `showing` asks for, if it is one of this back end's.
    #[cfg_attr(not(feature = "jit"), allow(unused_variables))]
    pub fn generate(
        &mut self,
        mut body: Body,
        region: RegionId,
        showing: &Showing,
    ) -> Result<(Code, Option<String>), Abandoned> {
        let entries = body.entry_positions();
        match self {
            #[cfg(feature = "jit")]
            Self::Cranelift(generator) => {
                let (function, exits, listing) = generator.generate(body, region, showing)?;
                let (size, footprint) = (function.size, function.footprint() + exits.footprint());
                Ok((
                    Code {
                        entries,
                        size,
                        footprint,
                        executable: Executable::Native((function, exits).into()),
                    },
                    listing,
                ))
            }
            Self::Portable => {
                let routine = portable::lower(&mut body).ok_or(Abandoned::TooHard)?;
                let (size, footprint) = (routine.size(), routine.footprint());
                Ok((
                    Code { entries, size, footprint, executable: Executable::Portable(routine.into()) },
                    None,
                ))
            }
        }
    }
}
