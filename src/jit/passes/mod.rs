//! The passes that run between exploring and Cranelift. `pipeline.rs` has their order.

mod checks;
pub mod copies;
pub mod dead_code;
pub mod jumps;
pub mod link;
pub mod loops;
mod numbers;
pub mod pack;
mod packing;
pub mod polls;
pub mod postpone;
mod rewrite;
pub mod switches;
#[cfg(test)]
mod tests;
