//! The explorer's state, and the loop that follows paths.

use super::boundary::Territory;
use super::calls::Calls;
use super::fork::Onward;
use super::join::Joins;
use super::nest::{Nests, Place};
use super::unroll::Run;
use crate::interpreter::profile::Landing;
use crate::jit::bits::Lifter;
use crate::jit::explore::machine::meter::Meter;
use crate::jit::explore::machine::obstacle::Obstacle;
use crate::jit::explore::machine::shortcut::Shortcuts;
use crate::jit::explore::machine::symbolic::{Mode, Surroundings, Symbolic};
use crate::jit::explore::request::{Abandoned, Request};
use crate::jit::explore::state::draft::{Draft, Ending, Leaf, PerEnd};
use crate::jit::explore::state::path::Path;
use crate::jit::explore::state::shape::Shape;
use crate::jit::explore::state::window::tracked_cells;
use crate::jit::explore::state::writer::Writer;
use crate::jit::explore::trials::merge::Merges;
use crate::jit::explore::trials::summary::Summaries;
use crate::jit::explore::{Explored, Findings};
use crate::jit::expr::{Graph, HeaderId};
use crate::jit::ir::{Reason, Tree};
use crate::jit::limits::size;
use crate::jit::limits::state::{REGISTERS, WINDOW_SLACK};
use crate::jit::log::Log;
use crate::jit::options::Pass;
use crate::machine::{Flow, Pc};
use esojit_runtime::memory::Side;
use rustc_hash::FxHashMap;
use std::collections::{BTreeSet, VecDeque};

/// Headers are explored in the order of the source, and inside one call in the order of reaching
/// them. That finishes a loop before what follows it.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rank {
    /// Its own, or that of the outermost call on the call stack.
    pub place: Place,
    /// When a path first came by.
    pub time: u64,
}

pub struct Header {
    pub shape: Shape,
    pub draft: Draft,
    /// How far each end had grown since an entry when the header was first reached.
    pub heights: PerEnd,
    pub rank: Rank,
    /// How often its tree has been started.
    pub generation: u32,
    /// The steps that it took to explore the tree.
    pub steps: u64,
    /// How often a path may pass the header itself before it ends there.
    pub rounds: u8,
    /// Whether the code after it has yet to be counted toward the region's size.
    pub is_fresh: bool,
    /// Whether its tree only jumps to another region.
    pub is_released: bool,
}

/// Why exploring stopped short.
pub enum Interruption {
    Abandoned(Abandoned),
    /// There are new lessons.
    StartAgain,
}

/// What earlier starts on a region have found out, and spent.
#[derive(Default)]
pub struct Lessons {
    /// The routines that are too large to inline.
    pub outlined: Vec<Pc>,
    /// Better places to start from than the task's, with what the state was like on the way.
    pub seeds: Vec<Pc>,
    pub forecasts: FxHashMap<Pc, Landing>,
    pub moves: u32,
    pub is_large: bool,
    pub shortcuts: Shortcuts,
    pub effort: u64,
}

/// What kind of step a path has taken.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stride {
    Ordinary,
    Bookkeeping,
    /// One that reaches no label, whatever its position.
    Through,
}

pub struct Explorer<'a> {
    pub request: &'a Request<'a>,
    pub log: &'a mut Log,
    surroundings: Surroundings<'a>,
    pub graph: Graph,
    pub lifter: Lifter,
    pub headers: Vec<Header>,
    /// The headers whose trees are out of date.
    pub pending: BTreeSet<(Rank, HeaderId)>,
    /// The header whose tree is being explored, and its unfinished paths.
    pub current: HeaderId,
    pub paths: VecDeque<Path>,
    assumed: Vec<(i64, u8)>,
    pub interruption: Option<Interruption>,
    pub lessons: Lessons,
    pub meter: Meter,
    pub territory: Territory,
    pub nests: Nests,
    pub joins: Joins,
    pub calls: Calls,
    pub merges: Merges,
    pub summaries: Summaries,
}

impl<'a> Explorer<'a> {
    pub fn new(request: &'a Request<'a>, log: &'a mut Log, lessons: Lessons) -> Self {
        let territory = Territory::new(request, &lessons);
        Self {
            request,
            log,
            surroundings: Surroundings {
                code: request.code,
                profile: request.profile,
                passes: request.passes,
                is_debugged: request.traps.is_some(),
                overlaps: if territory.guesses { territory.mistakes.overlaps } else { u32::MAX },
            },
            graph: Graph::new(request.passes.has(Pass::Simplify)),
            lifter: Lifter::new(request.passes.has(Pass::BitTests)),
            headers: Vec::new(),
            pending: BTreeSet::new(),
            current: HeaderId::default(),
            paths: VecDeque::new(),
            assumed: Vec::new(),
            interruption: None,
            meter: Meter::after(lessons.effort),
            territory,
            lessons,
            nests: Nests::default(),
            joins: Joins::default(),
            calls: Calls::default(),
            merges: Merges::default(),
            summaries: Summaries::default(),
        }
    }

    pub fn run(&mut self) -> Result<(), Interruption> {
        let mut may_unroll = self.request.passes.has(Pass::Unroll);
        while self.interruption.is_none() {
            if let Some(path) = self.paths.pop_front() {
                self.follow(path);
            } else if let Some(pc) = self.territory.urgent_entries.pop_front() {
                self.enter(pc);
            } else if let Some((_, header)) = self.pending.pop_first() {
                self.start_tree(header);
            } else if self.revisit_returns() || self.enter_next() || self.enter_open_loops() {
            } else if std::mem::take(&mut may_unroll) {
                self.unroll_small_loops();
            } else {
                break;
            }
        }
        self.interruption.take().map_or(Ok(()), Err)
    }

    pub fn finish(mut self) -> Explored {
        self.assumed.sort_unstable();
        self.assumed.dedup();
        let mut wanted = std::mem::take(&mut self.territory.wanted);
        let own = self.territory.entries.iter().filter(|pc| !self.nests.starts.contains(pc));
        wanted.extend(self.links().map(|state| state.pc).chain(own.copied()));
        let findings = Findings {
            effort: self.effort(),
            claim: self.claim(),
            replaced: self.territory.replaced,
            wanted: wanted.into_iter().map(|pc| (pc, self.territory.forecasts.remove(&pc))).collect(),
            outlined: self.lessons.outlined,
            assumed: self.assumed,
            recovered: self.lifter.recovered,
        };
        let (shapes, drafts) = self.headers.into_iter().map(|header| (header.shape, header.draft)).unzip();
        Explored { graph: self.graph, shapes, drafts, entries: self.territory.entry_trees, findings }
    }

    pub fn add_header(&mut self, shape: Shape, heights: PerEnd, rank: Rank) -> HeaderId {
        let draft = Draft::default();
        self.headers.push(Header {
            shape,
            draft,
            heights,
            rank,
            generation: 0,
            steps: 0,
            rounds: 0,
            is_fresh: false,
            is_released: false,
        });
        HeaderId(self.headers.len() as u32 - 1)
    }

    pub fn header(&mut self) -> &mut Header {
        &mut self.headers[self.current.index()]
    }

    pub fn draft(&mut self) -> &mut Draft {
        &mut self.header().draft
    }

    pub fn tree(&mut self) -> &mut Tree {
        &mut self.draft().tree
    }

    pub fn writer<'b>(&'b mut self, path: &'b mut Path) -> Writer<'b> {
        let draft = &mut self.headers[self.current.index()].draft;
        Writer {
            graph: &mut self.graph,
            specs: self.request.specs,
            draft,
            block: path.block,
            state: &mut path.state,
        }
    }

    /// Has a header's tree explored again.
    pub fn reconsider(&mut self, header: HeaderId) {
        self.pending.insert((self.headers[header.index()].rank.clone(), header));
    }

    pub fn is_pending(&self, header: HeaderId) -> bool {
        self.pending.contains(&(self.headers[header.index()].rank.clone(), header))
    }

    fn start_tree(&mut self, id: HeaderId) {
        self.current = id;
        let header = &mut self.headers[id.index()];
        let (state, parameters) = header.shape.start(&mut self.graph, self.request.specs, id);
        header.draft =
            Draft { tree: Tree { pc: state.pc, parameters, ..Tree::default() }, ..Draft::default() };
        for (demanded, shape) in header.draft.demands.lengths.iter_mut().zip(&header.shape.lanes) {
            *demanded = shape.len() as i64;
        }
        (header.steps, header.generation) = (0, header.generation + 1);
        let is_fresh = std::mem::take(&mut header.is_fresh);
        let path = Path::new(state, header.draft.tree.add());
        if self.header().is_released || self.header().generation == 1 && self.release(&path.state) {
            self.header().is_released = true;
            self.start_counting();
            return self.link(path);
        }
        self.paths.push_back(Path {
            is_fresh,
            routines: self.routines(&path.state),
            last_label: Some((path.state.pc, 0)),
            ..path
        });
    }

    /// Follows a path to its end, or to a split, whose branches become paths of their own.
    fn follow(&mut self, mut path: Path) {
        let mut run = Run::default();
        self.start_counting();
        while self.interruption.is_none() {
            let (epoch, splits) = (path.state.epoch, path.splits);
            match self.step(&mut path, Mode::Firm) {
                Ok(Stride::Through) if self.has_foreign_entry(&path.state) => return self.link(path),
                Ok(Stride::Through) => {
                    self.trim(&mut path);
                    continue;
                }
                Ok(_) => self.trim(&mut path),
                // This tree will be explored again, so its paths go on only to find more joins.
                Err(Obstacle::Fork(..)) if self.is_pending(self.current) => return self.count(&mut path),
                Err(Obstacle::Fork(question, site)) => match self.fork(&mut path, question, site) {
                    Onward::Merged => {}
                    Onward::Guarded => {
                        run = Run::default();
                        continue;
                    }
                    Onward::Split => return,
                },
                Err(_) => return self.end(path, Ending::Exit(Reason::Interpret)),
            }
            if epoch != path.state.epoch {
                run = Run::default();
            }
            self.cut_if_due(&mut path, splits);
            if self.is_label(path.state.pc) {
                let Some(onward) = self.pass_label(path, &mut run) else { return };
                path = onward;
            }
        }
    }

    /// Runs one step, and moves the path on.
    pub fn step(&mut self, path: &mut Path, mode: Mode) -> Result<Stride, Obstacle> {
        self.tick();
        if self.request.traps.is_some_and(|traps| traps.contains(path.state.pc)) {
            return Err(Obstacle::Unsupported);
        }
        let (pc, header) = (path.state.pc, &mut self.headers[self.current.index()]);
        header.steps += 1;
        let (specs, state) = (self.request.specs, &mut path.state);
        let mut machine = Symbolic {
            writer: Writer {
                graph: &mut self.graph,
                specs,
                draft: &mut header.draft,
                block: path.block,
                state,
            },
            surroundings: &self.surroundings,
            lifter: &mut self.lifter,
            checkpoint: &mut path.checkpoint,
            assumed: &mut self.assumed,
            mode,
            obstacle: Obstacle::Unsupported,
            decisions: 0,
            refusal: None,
        };
        let flow = self.request.program.compile_step(&mut machine, pc).map_err(|_| machine.obstacle)?;
        let stride = match flow {
            Flow::Pass(_) | Flow::PassJump(_) | Flow::PassDispatch => Stride::Bookkeeping,
            Flow::Through(_) => Stride::Through,
            _ => Stride::Ordinary,
        };
        match flow {
            Flow::End | Flow::Extend => return Err(Obstacle::Unsupported),
            Flow::Next(to) | Flow::Through(to) | Flow::Pass(to) => path.state.pc = to,
            Flow::Jump(to) | Flow::PassJump(to) => {
                path.state.pc = to;
                self.joins.labels.insert(to);
            }
            Flow::Dispatch | Flow::PassDispatch => {}
        }
        path.state.steps += u32::from(stride != Stride::Bookkeeping);
        path.has_jumped_back |= stride != Stride::Through && path.state.pc <= pc;
        match flow {
            Flow::Jump(_) => self.note_call(path, pc, mode)?,
            Flow::Through(_) => {
                self.take_shortcut(path);
                if self.request.program.heads_a_loop(path.state.pc) {
                    self.joins.labels.insert(path.state.pc);
                    return Ok(Stride::Ordinary);
                }
            }
            // A step that only prepares to run again has not reached any label.
            Flow::Pass(to) if to == pc => return self.step(path, mode),
            _ => {}
        }
        Ok(stride)
    }

    pub fn is_label(&self, pc: Pc) -> bool {
        self.joins.labels.contains(&pc) || self.request.profile.landing(pc).is_some() || self.is_wanted(pc)
    }

    /// Whether a window has grown past what a path keeps track of.
    pub fn is_overfull(&self, path: &Path, lane: usize) -> bool {
        let kept = tracked_cells(self.request.specs[lane].width) * WINDOW_SLACK;
        path.state.lanes[lane].cells.len() > kept + kept / 2
    }

    /// Keeps the state small, since every exit has a copy of it.
    fn trim(&mut self, path: &mut Path) {
        for (lane, spec) in self.request.specs.iter().enumerate() {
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
        while path.state.registers.len() > REGISTERS {
            let (first, _) = path.state.registers[0];
            self.writer(path).save_register(first);
            path.state.registers.remove(0);
        }
        self.writer(path).trim_heap();
    }

    /// Notes that the path's block is complete.
    pub fn close(&mut self, path: &mut Path) {
        let draft = self.draft();
        draft.demands.steps = draft.demands.steps.max(path.state.steps);
        draft.size += size::BLOCK;
        self.count(path);
    }

    pub fn end(&mut self, mut path: Path, ending: Ending) {
        self.draft().size += self.writer(&mut path).unsaved_words();
        self.close(&mut path);
        self.draft().leaves.push(Leaf { block: path.block, ending, state: path.state });
    }
}
