//! Traces one block for the base tier. Nothing is guessed, so there is no profile to consult.
//!
//! A block finds the whole state in memory, and leaves it there. It runs through the jumps that constants
//! decide, up to a decision that they do not. Both arms of that go on to their next landing. A decision
//! with many outcomes ends the block, and each outcome then has a block of its own, which starts at the
//! same step and is given the answer.

mod cycle;
mod walk;

pub use cycle::trace_cycle;

use super::machine::{Footprint, Meter, Shortcuts, Surroundings, Tracer};
use super::state::State;
use super::state::draft::Draft;
use super::state::path::Path;
use super::state::window::Cell;
use crate::jit::expr::{Graph, HeaderId};
use crate::jit::ir::{BlockId, Reason};
use crate::machine::{Pc, Site};
use esojit_runtime::memory::LANES;
use walk::Walk;

/// Where a block starts.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Start {
    pub pc: Pc,
    /// The outcomes that are given for decisions of its first step, by their ordinals.
    pub answers: Box<[(u32, i64)]>,
}

impl From<Pc> for Start {
    fn from(pc: Pc) -> Self {
        Self { pc, answers: Box::default() }
    }
}

/// What there is already at a position.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Standing {
    Nothing,
    Block,
    Entry,
}

/// What is to be traced.
pub struct Outline<'a> {
    pub surroundings: Surroundings<'a>,
    pub start: &'a Start,
    /// If not, it stops at its first landing. So every cycle of blocks has one that starts at a landing.
    pub is_landing: bool,
    pub standing: &'a dyn Fn(Pc) -> Standing,
}

/// One outcome of a decision between two.
#[derive(Clone, Copy)]
pub struct Arm {
    /// The arm that it lies in.
    pub parent: Option<usize>,
    pub site: Site,
    pub outcome: i64,
}

/// What comes after a block.
#[derive(Clone)]
pub enum Sequel {
    Landing(Pc),
    /// The block is full, or has met the unexpected.
    Rest(Pc),
    /// The destination of a computed jump.
    Target(Site),
    /// The same step again, with these answers and one more.
    Choice(Site, Box<[(u32, i64)]>),
}

/// A way that leads back to the start, with no effect but on cells.
#[derive(Clone, Copy)]
pub struct Round {
    /// What it needs of the lanes.
    lengths: [i64; LANES],
    pub steps: u32,
}

/// A way through a block.
pub struct Way {
    pub end: BlockId,
    /// The last arm on it.
    pub arm: Option<usize>,
    pub steps: u32,
    pub sequel: Sequel,
    pub round: Option<Round>,
}

/// What tracing has found out, beside the code.
#[derive(Default)]
pub struct Course {
    pub arms: Vec<Arm>,
    pub ways: Vec<Way>,
    /// The landings that it runs through.
    pub passed: Vec<Pc>,
    /// As in `Findings`.
    pub assumed: Vec<(i64, u8)>,
    pub effort: u64,
    /// While instructions are counted: every step of every way, and the number of the last step of a round.
    pub trail: Vec<Footprint>,
    pub round_trail: u32,
}

/// A block's tree, with the code on its ways out still to be written.
pub struct Traced {
    pub graph: Graph,
    pub draft: Draft,
    /// The state at its start, and the number of statements that find it.
    pub start: (State, usize),
}

fn tracer<'a>(outline: &Outline<'a>, shortcuts: &mut Shortcuts) -> Tracer<'a> {
    Tracer::new(outline.surroundings, Meter::new(0, u64::MAX, &|| false), std::mem::take(shortcuts))
}

/// Starts the tracer's tree as an entry. Also gives the state before anything has been checked.
fn enter(tracer: &mut Tracer, outline: &Outline) -> (Path, (State, usize)) {
    let (Surroundings { program, specs, traps, .. }, pc) = (outline.surroundings, outline.start.pc);
    tracer.draft.tree.pc = pc;
    let mut path = Path::new(State::unknown(HeaderId::default(), pc, specs.len()), tracer.draft.tree.add());
    let mut writer = tracer.writer(&mut path);
    writer.read_ends();
    let start = (writer.state.clone(), writer.draft.tree[writer.block].statements.len());
    match program.register_on_landing(pc) {
        // A debugger may have set it.
        Some((register, address)) if traps.is_some() => {
            let exit = writer.exit(Reason::Interpret);
            writer.insist_on_address(register, address, exit);
        }
        Some((register, address)) => {
            writer.state.set_register(register, Cell::Clean(writer.graph.address(address)))
        }
        None => {}
    }
    (path, start)
}

fn finish(tracer: &mut Tracer, course: Course, shortcuts: &mut Shortcuts) -> Course {
    *shortcuts = std::mem::take(&mut tracer.shortcuts);
    Course {
        assumed: tracer.take_assumed(),
        effort: tracer.effort(),
        trail: std::mem::take(&mut tracer.trail),
        ..course
    }
}

pub fn trace(outline: &Outline, shortcuts: &mut Shortcuts) -> (Traced, Course) {
    let mut tracer = tracer(outline, shortcuts);
    let (path, start) = enter(&mut tracer, outline);
    let course = Walk::run(&mut tracer, outline, path, None);
    let course = finish(&mut tracer, course, shortcuts);
    (Traced { graph: tracer.graph, draft: tracer.draft, start }, course)
}
