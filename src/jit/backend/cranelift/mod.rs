//! Native code, by way of Cranelift.

pub mod emit;
#[allow(unsafe_code)]
pub mod native;
mod perf_map;
pub mod target;
