//! Moves a path on, a step at a time.

use super::symbolic::Symbolic;
use super::{Meter, Mode, Obstacle, Question, Shortcuts, Surroundings};
use crate::interpreter::{Previous, Spare, Traps};
use crate::jit::bits::Lifter;
use crate::jit::explore::state::Fact;
use crate::jit::explore::state::draft::Draft;
use crate::jit::explore::state::path::Path;
use crate::jit::explore::state::window::tracked_cells;
use crate::jit::explore::state::writer::Writer;
use crate::jit::expr::{Graph, Value};
use crate::jit::limits::state::{HEAP_CELLS, TRACKED_WORDS, WINDOW_SLACK};
use crate::jit::options::Pass;
use crate::machine::{Flow, Op, Pc};
use esojit_runtime::memory::Side;

pub struct Tracer<'a> {
    pub(super) surroundings: Surroundings<'a>,
    pub graph: Graph,
    pub lifter: Lifter,
    /// The tree that is being written.
    pub draft: Draft,
    pub meter: Meter<'a>,
    pub shortcuts: Shortcuts,
    assumed: Vec<(i64, u8)>,
    has_pastes: bool,
    /// While instructions are counted: each step of any path. The spare register numbers them from 1.
    pub trail: Vec<Footprint>,
}

#[derive(Clone, Copy)]
pub struct Footprint {
    pub pc: Pc,
    pub opcode: Option<u8>,
    /// The number of the step before it, or 0, and how many there have been with this one.
    pub previous: u32,
    pub steps: u32,
}

impl<'a> Tracer<'a> {
    pub fn new(surroundings: Surroundings<'a>, meter: Meter<'a>, shortcuts: Shortcuts) -> Self {
        Self {
            graph: Graph::new(surroundings.passes.has(Pass::Simplify)),
            lifter: Lifter::new(surroundings.passes.has(Pass::BitTests)),
            draft: Draft::default(),
            assumed: Vec::new(),
            trail: Vec::new(),
            has_pastes: surroundings.program.has_pastes()
                && surroundings.passes.has(Pass::Summaries)
                && surroundings.traps.is_none_or(Traps::allows_leaps),
            surroundings,
            meter,
            shortcuts,
        }
    }

    /// The positions of mutable code whose opcodes have been taken for granted, in order, with the opcodes.
    pub fn take_assumed(&mut self) -> Vec<(i64, u8)> {
        self.assumed.sort_unstable();
        self.assumed.dedup();
        std::mem::take(&mut self.assumed)
    }

    pub fn writer<'b>(&'b mut self, path: &'b mut Path) -> Writer<'b> {
        let Self { graph, draft, surroundings, .. } = self;
        Writer { graph, specs: surroundings.specs, draft, block: path.block, state: &mut path.state }
    }

    pub(super) fn machine<'b>(&'b mut self, path: &'b mut Path, mode: Mode) -> Symbolic<'b> {
        let Self { graph, draft, surroundings, lifter, assumed, .. } = self;
        Symbolic {
            writer: Writer {
                graph,
                specs: surroundings.specs,
                draft,
                block: path.block,
                state: &mut path.state,
            },
            surroundings,
            lifter,
            checkpoint: &mut path.checkpoint,
            assumed,
            mode,
            obstacle: Obstacle::Unsupported,
            decisions: 0,
            refusal: None,
            fetched: None,
        }
    }

    /// Runs one step and any shortcut that follows it, or else a whole paste.
    #[inline]
    pub fn step(&mut self, path: &mut Path, mode: Mode) -> Result<Flow, Obstacle> {
        match self.has_pastes.then(|| self.skip_paste(path, mode)).flatten() {
            Some(flow) => Ok(flow),
            None => self.single_step(path, mode),
        }
    }

    pub(super) fn single_step(&mut self, path: &mut Path, mode: Mode) -> Result<Flow, Obstacle> {
        self.tick();
        let (pc, Surroundings { program, traps, .. }) = (path.state.pc, self.surroundings);
        let traps = traps.filter(|traps| !traps.allows_leaps());
        if let Some(traps) = traps {
            let mut machine = self.machine(path, mode);
            machine.stand_sentry(traps, pc).map_err(|_| machine.obstacle)?;
        }
        self.draft.steps += 1;
        let mut machine = self.machine(path, mode);
        let flow = program.compile_step(&mut machine, pc).map_err(|_| machine.obstacle)?;
        if let Some(traps) = traps.filter(|_| !matches!(flow, Flow::End | Flow::Extend)) {
            machine.note_previous(traps, Previous::after(pc, flow));
            if let (opcode, true) = (machine.fetched, traps.is_counting && flow.is_a_step()) {
                self.trail.push(Footprint {
                    pc,
                    opcode,
                    previous: self.last_footprint(path),
                    steps: path.state.steps + 1,
                });
                let number = self.trail.len() as i64;
                self.machine(path, mode).set_spare(traps, Spare::Trail, number);
            }
        }
        path.state.pc = match flow {
            Flow::End | Flow::Extend => return Err(Obstacle::Unsupported),
            Flow::Next(to) | Flow::Through(to) | Flow::Pass(to) | Flow::Jump(to) | Flow::PassJump(to) => to,
            Flow::Dispatch | Flow::PassDispatch => pc,
        };
        path.state.steps += u32::from(!flow.is_bookkeeping());
        match flow {
            Flow::Through(_) => self.take_shortcut(path),
            _ => path.has_jumped_back |= path.state.pc <= pc,
        }
        // A step that only prepares to run again has not reached any label.
        if flow == Flow::Pass(pc) { self.step(path, mode) } else { Ok(flow) }
    }

    /// The number of a path's last step in the trail, or 0.
    pub fn last_footprint(&self, path: &Path) -> u32 {
        let traps = self.surroundings.traps.filter(|traps| traps.is_counting && path.state.steps > 0);
        let number = traps.and_then(|traps| {
            self.graph.as_constant(path.state.register(traps.register(Spare::Trail)).value()?)
        });
        number.unwrap_or(0) as u32
    }

    /// The condition that a question has this outcome.
    pub fn condition(&mut self, path: &Path, question: Question, outcome: i64) -> Value {
        let holds = match question {
            Question::Choice(value) | Question::Target(value) => {
                return self.graph.apply_with(Op::Equal, value, outcome);
            }
            Question::Test(value, _) | Question::Surprise(value) => value,
            Question::Holds(end, count) => {
                path.state.lanes[end.lane.index()].has_cells(&mut self.graph, count)
            }
        };
        if outcome == 0 { self.graph.apply(Op::Equal, holds, Value::ZERO) } else { holds }
    }

    /// Makes a path's state agree with an outcome.
    pub fn settle(&mut self, path: &mut Path, question: Question, outcome: i64) {
        match question {
            Question::Test(value, _) | Question::Surprise(value) => {
                path.state.assume(&mut self.graph, value, outcome != 0)
            }
            Question::Choice(value) | Question::Target(value) => path.state.learn(value, Fact::Is(outcome)),
            Question::Holds(end, count) => {
                let holds = self.condition(path, question, 1);
                let (mut writer, lane) = (self.writer(path), end.lane.index());
                writer.state.assume(writer.graph, holds, outcome != 0);
                let window = &mut writer.state.lanes[lane];
                window.credit = None;
                if outcome != 0 {
                    window.prove(count);
                }
                let known = window.proven_length() as usize;
                let has_more = window.has_cells(writer.graph, known + 1);
                if writer.state.verdict(writer.graph, has_more) == Some(false) {
                    writer.close_gap(lane, known);
                }
            }
        }
    }

    /// Whether a window has grown past what a path keeps track of.
    pub fn is_overfull(&self, path: &Path, lane: usize) -> bool {
        let kept = tracked_cells(self.surroundings.specs[lane].width) * WINDOW_SLACK;
        path.state.lanes[lane].cells.len() > kept + kept / 2
    }

    /// Keeps the state small, since every exit has a copy of it.
    #[inline]
    pub fn trim(&mut self, path: &mut Path) {
        // No part of a state has a lower limit.
        if path.state.extent() > HEAP_CELLS {
            self.trim_parts(path);
        }
    }

    fn trim_parts(&mut self, path: &mut Path) {
        for (lane, spec) in self.surroundings.specs.iter().enumerate() {
            if self.is_overfull(path, lane) {
                let kept = tracked_cells(spec.width) * WINDOW_SLACK;
                let front = if spec.double_ended {
                    path.state.lanes[lane].depth(Side::Front).min(kept / 2)
                } else {
                    0
                };
                let back = path.state.lanes[lane].depth(Side::Back).min(kept - front);
                self.writer(path).reframe(lane, [front, back]);
            }
        }
        while path.state.registers.len() > TRACKED_WORDS {
            let (first, _) = path.state.registers[0];
            self.writer(path).save_register(first);
            path.state.registers.remove(0);
        }
        self.writer(path).trim_heap();
    }
}
