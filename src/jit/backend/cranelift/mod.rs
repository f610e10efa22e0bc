//! Native code, by way of Cranelift.

mod emit;
#[allow(unsafe_code)]
mod native;
mod perf_map;
mod target;

pub use native::Generator;
pub use target::obstacle;
