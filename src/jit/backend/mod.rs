//! From the IR to code that runs.

pub mod cranelift;
pub mod exits;
