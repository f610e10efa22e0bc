//! Finds a program's control flow by partial evaluation: it runs the program on expressions.
//!
//! There are four layers, and each uses only those before it:
//!
//! - `state`: what is known at a point of the code, and the writer that keeps it true,
//! - `machine`: the symbolic machine, which compiles one step of one path,
//! - `trials`: code that is tried out, to merge, fold or summarise it,
//! - `region`: where paths split, meet and end.
//!
//! The base tier needs only the first two, and has `block` in place of the others.

pub mod block;
mod machine;
mod region;
mod request;
mod state;
mod trials;

pub use machine::{Abandoned, Compilable, Corridors, Shortcuts, Surroundings};
pub use region::explore;
pub use request::{Request, Task};
pub use state::State;
pub use state::draft::{Draft, Ending, Leaf, PerEnd};
pub use state::shape::Shape;
pub use state::writer::Writer;

use crate::jit::atlas::{Claim, RegionId};
use crate::jit::expr::{Graph, HeaderId};
use crate::jit::profile::Landing;
use crate::jit::recovered::Recovered;
use crate::machine::Pc;

/// A region's trees, with the code on their edges and exits still to be written.
pub struct Explored {
    pub graph: Graph,
    /// By header.
    pub shapes: Vec<Shape>,
    pub drafts: Vec<Draft>,
    pub entries: Vec<HeaderId>,
}

/// What exploring has found out, beside the code.
#[derive(Default)]
pub struct Findings {
    /// What each entry insists on.
    pub expected: Vec<(Pc, Landing)>,
    pub claim: Claim,
    /// Every label that it passes, in an inlined routine or not.
    pub passed: Vec<Pc>,
    /// The regions whose place this one takes.
    pub replaced: Vec<RegionId>,
    /// The places that need an entry, in this region or another, with what is known there.
    pub wanted: Vec<(Pc, Option<Landing>)>,
    pub outlined: Vec<Pc>,
    /// The positions of mutable code whose opcodes have been taken for granted, in order, with the opcodes.
    pub assumed: Vec<(i64, u8)>,
    pub recovered: Recovered,
    pub effort: u64,
}

impl Explored {
    /// Checks that every edge satisfies its header's shape.
    pub fn verify(&self) -> Result<(), String> {
        for (from, draft) in self.drafts.iter().enumerate() {
            if let Some((to, _)) =
                draft.arrivals().find(|(to, state)| !self.shapes[to.index()].fits(&self.graph, state))
            {
                return Err(format!("header {from}: an edge does not fit the shape of header {}", to.0));
            }
        }
        Ok(())
    }
}
