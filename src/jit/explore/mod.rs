//! Finds a region's control flow by running the program on the symbolic machine.
//!
//! A path runs straight on through jumps and calls for as long as its decisions can be made at
//! compile time. At one that cannot, it is merged into selects (`merge`) or it splits (`fork`).
//! Where two paths reach the same position in the same *context*, that place becomes a header
//! (`join`), and what was explored through it is explored again, until nothing changes. Paths start
//! at entries (`entry`), and end where another region begins (`boundary`).

mod machine;
mod region;
mod request;
mod state;
mod trials;

pub use request::{Abandoned, Compilable, Request, Task};
pub use state::State;
pub use state::draft::{Draft, Ending, Leaf, PerEnd};
pub use state::shape::Shape;
pub use state::writer::Writer;

use crate::interpreter::profile::Landing;
use crate::jit::atlas::{Claim, RegionId};
use crate::jit::expr::{Graph, HeaderId};
use crate::jit::log::Log;
use crate::jit::recovered::Recovered;
use crate::machine::Pc;
use region::explorer::{Explorer, Interruption, Lessons};

/// A region's trees, with the code on their edges and exits still to be written.
pub struct Explored {
    pub graph: Graph,
    /// By header.
    pub shapes: Vec<Shape>,
    pub drafts: Vec<Draft>,
    pub entries: Vec<HeaderId>,
    pub findings: Findings,
}

/// What exploring has found out, beside the code.
#[derive(Default)]
pub struct Findings {
    pub claim: Claim,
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

pub fn explore(request: &Request, log: &mut Log) -> Result<Explored, Abandoned> {
    let mut lessons = Lessons::default();
    loop {
        let mut explorer = Explorer::new(request, log, lessons);
        match explorer.run() {
            Ok(()) => return Ok(explorer.finish()),
            Err(Interruption::Abandoned(why)) => return Err(why),
            Err(Interruption::StartAgain) => {
                lessons = Lessons { effort: explorer.effort(), ..explorer.lessons }
            }
        }
    }
}

impl Explored {
    /// Checks that every edge satisfies its header's shape.
    pub fn verify(&self) -> Result<(), String> {
        for (from, draft) in self.drafts.iter().enumerate() {
            if let Some((to, _)) = draft.arrivals().find(|(to, state)| !self.shapes[to.index()].fits(state)) {
                return Err(format!("header {from}: an edge does not fit the shape of header {}", to.0));
            }
        }
        Ok(())
    }
}
