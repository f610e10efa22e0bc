//! Finds a region's control flow by running the program on the symbolic machine.
//!
//! A path runs straight on through jumps and calls for as long as its decisions can be made at
//! compile time. At one that cannot, it is merged into selects (`merge`) or it splits (`fork`).
//! Where two paths reach the same position in the same *context*, that place becomes a header
//! (`join`), and what was explored through it is explored again, until nothing changes.

mod carry_loop;
mod fork;
mod join;
mod merge;

use super::bits::Lifter;
use super::expr::{Graph, Moment, Value};
use super::ir::{BlockId, HeaderId, Reason, Terminator, Tree};
use super::shape::Shape;
use super::state::{Cell, State, Tip, Window};
use super::symbolic::{Checkpoint, Obstacle, Symbolic};
use super::writer::Writer;
use super::{Abandoned, Request};
use crate::machine::{Flow, Op, Pc};
use esojit_runtime::memory::{LANES, LaneId, Side};
use esojit_runtime::native::Field;
use join::{Key, Run, Visit};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;

/// What a block counts as, in operations.
const BLOCK_SIZE: usize = 10;
/// The most steps that a path is followed, and that a whole region may take to explore.
const LONGEST_PATH: u32 = 4_000_000;
const MOST_STEPS: u64 = 40_000_000;
/// A window is cut back to this many times the cells that headers track.
const WINDOW_SLACK: usize = 4;
const MOST_REGISTERS: usize = 24;

/// A number for the front and the back of each lane.
pub type PerEnd = [[i64; 2]; LANES];

pub struct Header {
    pub shape: Shape,
    pub tree: Tree,
    /// The most that each end grows inside the tree.
    pub peaks: PerEnd,
    /// The most steps that any path through the tree takes.
    pub longest: u32,
    /// Counts the tree's effects.
    pub effects: u32,
    /// How far each end had grown since the entry when the header was first reached.
    heights: PerEnd,
    /// Its place in the order in which the program reaches headers.
    rank: u64,
    /// Counts how often the tree has been thrown away.
    generation: u32,
    size: usize,
    /// The steps that it took to explore the tree.
    effort: u64,
    /// How often a path may pass the header itself before it ends there.
    rounds: u8,
}

/// One way through a tree.
#[derive(Clone)]
struct Path {
    state: State,
    block: BlockId,
    checkpoint: Option<Checkpoint>,
    /// How often it has passed its own header.
    round: u8,
}

pub struct Explorer<'a> {
    request: &'a Request<'a>,
    pub graph: Graph,
    pub headers: Vec<Header>,
    /// The positions of mutable code whose opcodes have been taken for granted.
    pub assumed: Vec<i64>,
    pub lifter: Lifter,
    /// Where paths may meet, beside the landings in the profile.
    pub labels: FxHashSet<Pc>,
    keys: FxHashMap<Key, HeaderId>,
    versions: FxHashMap<Pc, u32>,
    pub visits: FxHashMap<Key, Visit>,
    /// The headers whose trees are out of date, by rank.
    pending: BTreeSet<(u64, HeaderId)>,
    /// The decisions at which merging has failed.
    unmergeable: FxHashSet<Key>,
    /// The decisions whose arms are being tried out, outermost first.
    merging: Vec<Pc>,
    current: HeaderId,
    steps: u64,
    tentative_steps: u64,
    size: usize,
    abandoned: Option<Abandoned>,
}

impl<'a> Explorer<'a> {
    pub fn explore(request: &'a Request<'a>) -> Result<Self, Abandoned> {
        let mut explorer = Self {
            request,
            graph: Graph::default(),
            headers: Vec::new(),
            assumed: Vec::new(),
            lifter: Lifter::default(),
            labels: FxHashSet::from_iter([request.root]),
            keys: FxHashMap::default(),
            versions: FxHashMap::default(),
            visits: FxHashMap::default(),
            pending: BTreeSet::new(),
            unmergeable: FxHashSet::default(),
            merging: Vec::new(),
            current: HeaderId::ENTRY,
            steps: 0,
            tentative_steps: 0,
            size: 0,
            abandoned: None,
        };
        explorer.enter();
        explorer.settle_headers()?;
        explorer.unroll_small_loops();
        explorer.settle_headers()?;
        Ok(explorer)
    }

    fn settle_headers(&mut self) -> Result<(), Abandoned> {
        while let Some((_, header)) = self.pending.pop_first() {
            let steps = self.steps;
            let t = std::time::Instant::now(); //DBG
            self.grow_tree(header);
            #[rustfmt::skip] let _ = if std::env::var_os("DBG").is_some() { eprintln!("DBG {header:?} {:?} steps {} tent {} size {} nodes {} {:?} {}", self.request.program.location(self.headers[header.index()].shape.pc).map(|l| l.to_string()), self.steps, self.tentative_steps, self.size, self.graph.len(), t.elapsed(), if std::env::var_os("SH").is_some() {format!("{:?}",self.headers[header.index()].shape)} else {String::new()}); }; //DBG
            self.header().effort = self.steps - steps;
            self.abandoned.take().map_or(Ok(()), Err)?;
        }
        Ok(())
    }

    /// Builds the entry tree, which loads the lanes' ends and goes to the root's header.
    fn enter(&mut self) {
        let request = self.request;
        let tips = [Tip { base: Value::ZERO, growth: 0 }; 2];
        let window = Window { cells: [].into(), gap: Some(0), tips, indexed: false, touched: 0 };
        let (lanes, moment) = (vec![window; request.specs.len()], Moment { header: 0, count: 0 });
        let state =
            State { pc: request.root, lanes, registers: Vec::new(), facts: Vec::new(), moment, steps: 0 };
        let shape = Shape::new(&self.graph, request.specs, &state, None);
        self.add_header(shape, PerEnd::default(), 0);
        let mut path = Path { state, block: self.tree().add(Terminator::Open), checkpoint: None, round: 0 };
        let mut writer = self.writer(&mut path);
        for (lane, spec) in request.specs.iter().enumerate() {
            for side in Side::BOTH.into_iter().filter(|&side| spec.grows_at(side)) {
                writer.state.lanes[lane].tips[side as usize].base =
                    writer.field(Field::End(LaneId::new(lane), side));
            }
        }
        let mut checkpoint = None;
        for &(register, seen) in
            request.profile.landing(request.root).into_iter().flat_map(|landing| &landing.returns)
        {
            let (exit, actual) = (writer.miss(&mut checkpoint), writer.read_register(register));
            let is_as_seen = writer.graph.apply_with(Op::Equal, actual, seen);
            writer.guard(is_as_seen, exit);
            writer.state.set_register(register, Cell::Clean(writer.graph.address(seen)));
        }
        // The phase is part of the context, so the loop's own edge must find it known here too.
        if let Some((lane, landing)) =
            request.hints.phase_lane.map(LaneId::index).zip(request.profile.landing(request.root))
            && landing.lengths[lane].0 == landing.lengths[lane].1
        {
            let (exit, length) = (writer.miss(&mut checkpoint), writer.state.lanes[lane].len(writer.graph));
            let is_as_seen = writer.graph.apply_with(Op::Equal, length, landing.lengths[lane].0);
            writer.guard(is_as_seen, exit);
            writer.close_gap(lane, landing.lengths[lane].0 as usize);
        }
        let key = self.key(&mut path.state);
        self.arrive(path, key, 0);
    }

    fn add_header(&mut self, shape: Shape, heights: PerEnd, rank: u64) -> HeaderId {
        let (tree, peaks) = (Tree::default(), PerEnd::default());
        self.headers.push(Header {
            shape,
            tree,
            peaks,
            longest: 0,
            effects: 0,
            heights,
            rank,
            generation: 0,
            effort: 0,
            rounds: 0,
            size: 0,
        });
        HeaderId(self.headers.len() as u32 - 1)
    }

    fn header(&mut self) -> &mut Header {
        &mut self.headers[self.current.index()]
    }

    fn tree(&mut self) -> &mut Tree {
        &mut self.header().tree
    }

    fn writer<'b>(&'b mut self, path: &'b mut Path) -> Writer<'b> {
        let Header { tree, effects, .. } = &mut self.headers[self.current.index()];
        Writer {
            graph: &mut self.graph,
            specs: self.request.specs,
            tree,
            block: path.block,
            state: &mut path.state,
            effects,
        }
    }

    fn grow_tree(&mut self, id: HeaderId) {
        self.current = id;
        let header = &mut self.headers[id.index()];
        let (state, parameters) = header.shape.start(&mut self.graph, self.request.specs, id);
        self.size -= std::mem::take(&mut header.size);
        (header.tree, header.peaks) = (Tree { parameters, blocks: Vec::new() }, PerEnd::default());
        (header.longest, header.effects) = (0, 0);
        header.generation += 1;
        let mut paths =
            vec![Path { state, block: header.tree.add(Terminator::Open), checkpoint: None, round: 0 }];
        while let Some(path) = paths.pop() {
            self.follow(path, &mut paths);
        }
    }

    /// Follows a path to its end, or to a split, whose branches are added to `paths`.
    fn follow(&mut self, mut path: Path, paths: &mut Vec<Path>) {
        let mut run = Run::default();
        self.spend(BLOCK_SIZE);
        loop {
            if self.size > self.request.largest || path.state.steps > LONGEST_PATH || self.abandoned.is_some()
            {
                return self.leave(path, Reason::Boundary);
            }
            let (nodes, blocks, moment) = (self.graph.len(), self.tree().blocks.len(), path.state.moment);
            let outcome = self.step(&mut path, false);
            let exits = self.tree().blocks.len() - blocks;
            let written_back = if exits > 0 { self.write_back_size(&path.state) } else { 0 };
            self.spend(
                self.graph.len() - nodes
                    + exits * (BLOCK_SIZE + written_back)
                    + usize::from(moment != path.state.moment),
            );
            match outcome {
                Ok(_) => self.trim(&mut path),
                Err(Obstacle::Fork(question, ordinal)) => match self.fork(path, question, ordinal, paths) {
                    Some(fork::Onward::Merged(merged)) => path = merged,
                    Some(fork::Onward::Guarded(guarded)) => {
                        (path, run) = (guarded, Run::default());
                        continue;
                    }
                    None => return,
                },
                Err(_) => return self.leave(path, Reason::Interpret),
            }
            if moment != path.state.moment {
                run = Run::default();
            }
            if self.is_label(path.state.pc) {
                let Some(onward) = self.pass_label(path, &mut run) else { return };
                path = onward;
            }
        }
    }

    /// Runs one step, and moves the path on. Says whether the step was only bookkeeping.
    fn step(&mut self, path: &mut Path, tentative: bool) -> Result<bool, Obstacle> {
        self.steps += 1;
        if self.steps.is_multiple_of(1024) && self.abandoned.is_none() {
            self.abandoned = self
                .request
                .check_time(std::time::Duration::ZERO)
                .err()
                .or((self.steps > MOST_STEPS).then_some(Abandoned::TooHard));
        }
        let (pc, Header { tree, effects, peaks, .. }) =
            (path.state.pc, &mut self.headers[self.current.index()]);
        let (specs, state) = (self.request.specs, &mut path.state);
        let mut machine = Symbolic {
            writer: Writer { graph: &mut self.graph, specs, tree, block: path.block, state, effects },
            lifter: &mut self.lifter,
            memory: self.request.memory,
            checkpoint: &mut path.checkpoint,
            peaks,
            assumed: &mut self.assumed,
            tentative,
            obstacle: Obstacle::Unsupported,
            decisions: 0,
            refusal: None,
        };
        let flow = self.request.program.compile_step(&mut machine, pc).map_err(|_| machine.obstacle)?;
        let (Flow::Next(to) | Flow::Jump(to) | Flow::Pass(to) | Flow::PassJump(to)) = flow else {
            return Err(Obstacle::Unsupported);
        };
        if let Flow::Jump(_) | Flow::PassJump(_) = flow {
            self.labels.insert(to);
        }
        let is_free = matches!(flow, Flow::Pass(_) | Flow::PassJump(_));
        (path.state.pc, path.state.steps) = (to, path.state.steps + u32::from(!is_free));
        // A step that only prepares to run again has not reached any label.
        if flow == Flow::Pass(pc) {
            return self.step(path, tentative);
        }
        Ok(is_free)
    }

    fn is_label(&self, pc: Pc) -> bool {
        self.labels.contains(&pc) || self.request.profile.landing(pc).is_some()
    }

    fn spend(&mut self, size: usize) {
        self.size += size;
        self.header().size += size;
    }

    /// Roughly how much code it takes to bring memory up to date.
    fn write_back_size(&self, state: &State) -> usize {
        let dirty = |window: &Window| window.cells.iter().filter(|cell| cell.is_dirty()).count();
        let lanes = state.lanes.iter().zip(self.request.specs);
        lanes.map(|(window, spec)| dirty(window) * spec.width.bits().min(16) as usize / 8).sum::<usize>()
            + state.registers.len()
    }

    /// Keeps the state small, since every exit has to write it back.
    fn trim(&mut self, path: &mut Path) {
        for (lane, spec) in self.request.specs.iter().enumerate() {
            let kept = super::profile::tracked_cells(spec.width) as usize * WINDOW_SLACK;
            let window = &path.state.lanes[lane];
            if window.cells.len() > kept + kept / 2 {
                let front = if spec.double_ended { window.depth(Side::Front).min(kept / 2) } else { 0 };
                self.writer(path).reframe(lane, [front, kept - front]);
                self.spend(kept / 2);
            }
        }
        if path.state.registers.len() > MOST_REGISTERS {
            let near = self.request.program.return_registers(path.state.pc).end;
            let farthest =
                path.state.registers.iter().map(|&(index, _)| index).max_by_key(|index| index.abs_diff(near));
            self.writer(path).save_register(farthest.unwrap_or(0));
            path.state.registers.retain(|&(index, _)| Some(index) != farthest);
        }
    }

    fn finish(&mut self, block: BlockId, steps: u32, terminator: Terminator) {
        let header = self.header();
        header.longest = header.longest.max(steps);
        header.tree[block].terminator = terminator;
    }

    fn leave(&mut self, path: Path, reason: Reason) {
        self.spend(self.write_back_size(&path.state));
        self.finish(path.block, path.state.steps, Terminator::Leave(reason, Box::new(path.state)));
    }
}
