//! The symbolic machine, and its accessors.

pub mod constants;
pub mod heap_access;
pub mod lane_access;
pub mod meter;
pub mod obstacle;
pub mod shortcut;
pub mod symbolic;
