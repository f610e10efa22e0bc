//! What a running esojit program lives in: its memory, its input and output, and its system calls.
//!
//! The interpreter and native code work on the same [`Vm`], so either can take over from the other
//! between any two instructions. This crate is internal to esojit and promises no stable API.

#![doc(hidden)]

pub mod alarm;
pub mod helper;
pub mod image;
pub mod io;
pub mod library;
pub mod memory;
pub mod native;
mod platform;
mod service;
#[cfg(feature = "host")]
pub mod standard;
mod stop;
pub mod syscall;
mod vm;
pub mod world;

#[cfg(feature = "host")]
pub use platform::process;
pub use platform::{HAS_PERF_MAPS, Stopwatch, lend_clock, os_string};
pub use service::Service;
pub use stop::{Fault, Limit, Stop, counted};
pub use vm::{Layout, Remains, State, Vm};

/// Whether messages may name the command's flags. A build without a process of its own, such as the
/// playground's, has none.
pub const HAS_FLAGS: bool = cfg!(feature = "host");
