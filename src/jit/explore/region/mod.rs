//! The shape of a region: its boundaries, nests, entries and joins.

pub mod boundary;
pub mod calls;
pub mod entry;
pub mod explorer;
pub mod fork;
pub mod join;
pub mod nest;
pub mod unroll;
