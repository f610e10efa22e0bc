//! The compiler: one for all five languages.
//!
//! `base` translates what is warm, `tier` decides what to optimise and when, and `pipeline` takes one region
//! through the stages. `limits` has the thresholds. docs/architecture.md has the whole picture.

mod atlas;
mod backend;
mod base;
mod bits;
mod explore;
mod expr;
mod ir;
mod limits;
mod log;
mod options;
#[cfg(any(test, fuzzing))]
mod oracle;
mod passes;
mod pipeline;
mod profile;
mod recovered;
mod stats;
mod tier;

pub use backend::obstacle;
#[cfg(any(test, feature = "web-engine"))]
pub use backend::wasm::Exhibit;
#[cfg(any(test, fuzzing, feature = "web-engine"))]
pub use options::Tuning;
#[cfg(any(test, fuzzing))]
pub use options::Turn;
pub use options::{Listing, Options, Pass, Passes, Schedule, Setup, Top};
#[cfg(test)]
pub use stats::Reason;
pub use stats::Stats;
pub use tier::{Tier, Tierable};
