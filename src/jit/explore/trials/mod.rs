//! Code that is tried out: merges, folds, summaries and proofs about loops.

pub mod bit_loop;
pub mod blend;
pub mod carry_loop;
pub mod fold;
pub mod merge;
pub mod summary;
