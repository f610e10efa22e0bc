//! The compiler: one for all five languages.
//!
//! `explore` runs the program on the `symbolic` machine and finds a region's control flow. `link`
//! writes the code between its parts, `bits` turns gates into word operations, and `emit` lowers
//! the result for `native` to make machine code of. docs/architecture.md has the whole picture.

mod bits;
mod emit;
mod explore;
mod expr;
mod ir;
mod link;
#[allow(unsafe_code)]
mod native;
mod postpone;
mod profile;
mod shape;
mod state;
mod symbolic;
mod writer;

pub use bits::Recovered;
pub use ir::Reason;
pub use native::{Backend, Code};
pub use profile::{Profile, Site};

use crate::lang::{Hints, Program, Semantics};
use crate::machine::{Flow, Pc, Step};
use esojit_runtime::alarm::Alarm;
use esojit_runtime::memory::{LaneSpec, Margins, Memory, Width};
use explore::Explorer;
use std::time::{Duration, Instant};
use symbolic::Symbolic;

/// About what Cranelift takes for each operation of a region.
const TIME_PER_OPERATION: Duration = Duration::from_nanos(2500);

/// A program whose steps can be compiled, whatever its language.
pub trait Compilable: Program {
    fn compile_step(&self, machine: &mut Symbolic, pc: Pc) -> Step<Flow>;
}

impl<S: Semantics> Compilable for S {
    fn compile_step(&self, machine: &mut Symbolic, pc: Pc) -> Step<Flow> {
        self.step(machine, pc)
    }
}

/// A form in which to show compiled code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Listing {
    Clif,
    Assembly,
}

pub struct Request<'a> {
    pub program: &'a dyn Compilable,
    pub hints: Hints,
    pub specs: &'a [LaneSpec],
    pub memory: &'a Memory,
    pub alarm: &'a Alarm,
    pub profile: &'a Profile,
    /// Where the region starts.
    pub root: Pc,
    /// Whether to compile paths that have not been seen to run.
    pub is_eager: bool,
    /// The most operations that the region may have.
    pub largest: usize,
    /// Whether there is a step limit.
    pub counts_steps: bool,
    pub deadline: Option<Instant>,
    pub listing: Option<Listing>,
}

/// Why a region was not compiled.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Abandoned {
    /// It would have taken longer than was allowed: at least this much longer.
    OutOfTime(Duration),
    /// Exploring it does not settle.
    TooHard,
    Backend(String),
}

pub struct Region {
    pub code: Code,
    /// The room that the code wants at each end of each lane.
    pub margins: Margins,
    /// The positions of mutable code whose opcodes it takes for granted, in order.
    pub assumed: Vec<i64>,
    /// The labels that it passes.
    pub covered: Vec<Pc>,
    pub recovered: Recovered,
    pub listing: Option<String>,
}

impl Request<'_> {
    /// Fails unless there is still time for `work`.
    fn check_time(&self, work: Duration) -> Result<(), Abandoned> {
        let overrun =
            self.deadline.and_then(|deadline| (Instant::now() + work).checked_duration_since(deadline));
        overrun
            .or(self.alarm.check().err().map(|_| work))
            .map_or(Ok(()), |overrun| Err(Abandoned::OutOfTime(overrun)))
    }
}

/// Compiles a region. The compiler changes nothing of the run, so even a bug that makes it panic
/// only leaves the code to the interpreter.
pub fn compile(backend: &Backend, request: &Request) -> Result<Region, Abandoned> {
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| build(backend, request)));
    outcome.unwrap_or_else(|_| Err(Abandoned::Backend("the compiler has a bug".to_owned())))
}

fn build(backend: &Backend, request: &Request) -> Result<Region, Abandoned> {
    let Explorer { mut graph, headers, mut assumed, lifter, visits, labels, .. } =
        Explorer::explore(request)?;
    let covered = visits
        .keys()
        .map(|key| key.pc)
        .chain(labels)
        .chain(headers.iter().map(|header| header.shape.pc))
        .collect();
    let link::Linked { mut trees, margins } = link::link(request, &mut graph, headers);
    let mut size = link::sweep(&graph, &mut trees);
    let mut recovered = lifter.recovered;
    if !recovered.carry_loops.is_empty() {
        postpone::last_rounds(&mut graph, &mut trees);
        size = link::sweep(&graph, &mut trees);
    }
    if request.specs.iter().any(|spec| spec.width == Width::Bit) {
        (trees, recovered) = bits::pack(&mut graph, trees, || request.check_time(Duration::ZERO))?;
        size = link::sweep(&graph, &mut trees);
    }
    request.check_time(TIME_PER_OPERATION * size as u32)?;
    let (code, listing) = backend.compile(request.alarm, request.listing, |builder, helpers| {
        emit::region(builder, &mut graph, &trees, helpers);
        graph.tables
    })?;
    assumed.sort_unstable();
    assumed.dedup();
    Ok(Region { code, margins, assumed, covered, recovered, listing })
}
