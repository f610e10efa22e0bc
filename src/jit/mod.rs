//! The compiler: one for all five languages.
//!
//! `tier` decides what to compile and when, and `pipeline` takes one region through the stages.
//! `limits` has the thresholds. docs/architecture.md has the whole picture, and a glossary.

mod limits;
mod options;
mod recovered;
mod stats;

pub use options::{Listing, Options, Pass, Passes, Schedule, Setup};
#[cfg(any(test, fuzzing))]
pub use options::{Tuning, Turn};
pub use stats::Stats;

cfg_if::cfg_if! {
    if #[cfg(feature = "jit")] {
        mod atlas;
        mod backend;
        mod bits;
        mod explore;
        mod expr;
        mod ir;
        mod log;
        mod passes;
        mod pipeline;
        mod tier;

        pub use backend::obstacle;
        pub use tier::{Tier, Tierable};
    } else {
        mod absent;

        pub use absent::{Tier, Tierable, obstacle};
    }
}
