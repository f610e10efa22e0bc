//! Decides where paths meet.
//!
//! Paths are kept apart by their *context*: the return addresses that they carry. That is what
//! inlines calls. Recursion, and a position with too many versions, give the context up.

use super::{Explorer, Path, PerEnd};
use crate::jit::expr::Node;
use crate::jit::ir::{HeaderId, Terminator};
use crate::jit::shape::Shape;
use crate::jit::state::{Cell, State, Tip};
use crate::machine::{Op, Pc};
use esojit_runtime::memory::Side;
use rustc_hash::{FxHashMap, FxHasher};
use smallvec::SmallVec;
use std::hash::{Hash, Hasher};

const MOST_VERSIONS: u32 = 24;
const DEEPEST_CONTEXT: usize = 16;
/// How many of the nearest return registers count toward a context.
const CONTEXT_REGISTERS: usize = 8;

/// A loop that is decided at compile time is unrolled within these bounds, which admit a loop over
/// the bits of a word. Past them it becomes a header like any other.
const UNROLLED_ROUNDS: u32 = 66;
const UNROLLED_STEPS: u64 = 400_000;
const UNROLLED_SIZE: usize = 6000;
const UNROLLED_ARITHMETIC: usize = 40;

/// A position in a context. Contexts are hashed, as mistaking one for another only costs speed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Key {
    pub pc: Pc,
    context: u64,
}

/// The first time that a path passed a key.
pub struct Visit {
    tree: HeaderId,
    generation: u32,
    rank: u64,
}

struct Lap {
    key: Key,
    rounds: u32,
    /// The explorer's counters at the first round.
    steps: u64,
    size: usize,
    nodes: usize,
}

/// The labels passed since the last effect or run-time decision.
#[derive(Default)]
pub(super) struct Run {
    /// Going round a loop again drops the laps of the loops inside it.
    laps: Vec<Lap>,
    places: FxHashMap<Key, usize>,
}

impl Explorer<'_> {
    /// The return addresses on the call stack, with their depths.
    pub(super) fn frames(&self, state: &State) -> SmallVec<[(usize, usize); 8]> {
        let cells = self
            .request
            .hints
            .call_stack
            .into_iter()
            .flat_map(|lane| state.lanes[lane.index()].cells.iter().rev());
        let address = |(depth, cell): (usize, &Cell)| {
            Some((depth, cell.value().filter(|&value| self.graph.is_address(value))?.index()))
        };
        cells.enumerate().filter_map(address).collect()
    }

    pub(super) fn context(&self, state: &State) -> Key {
        let mut hasher = FxHasher::default();
        // Only the order of the frames counts, so that a loop which pushes stays one loop.
        self.frames(state).iter().for_each(|(_, address)| address.hash(&mut hasher));
        for index in self.request.program.return_registers(state.pc).rev().take(CONTEXT_REGISTERS) {
            state.register(index).value().filter(|&value| self.graph.is_address(value)).hash(&mut hasher);
        }
        if let Some(window) = self.request.hints.phase_lane.map(|lane| &state.lanes[lane.index()]) {
            window.gap.is_none().then_some(window.cells.len()).hash(&mut hasher);
        }
        Key { pc: state.pc, context: hasher.finish() }
    }

    /// The key under which a state meets others, after giving up a context that has no end.
    pub(super) fn key(&mut self, state: &mut State) -> Key {
        let frames = self.frames(state);
        let recurs = |(index, &(_, address))| frames[..index].iter().any(|&(_, inner)| inner == address);
        if frames.len() > DEEPEST_CONTEXT || frames.iter().enumerate().any(recurs) {
            self.forget_frames(state);
        }
        let key = self.context(state);
        if self.versions.get(&key.pc).is_some_and(|&count| count >= MOST_VERSIONS)
            && !self.keys.contains_key(&key)
        {
            self.forget_frames(state);
            return Key { context: 0, ..key };
        }
        key
    }

    fn forget_frames(&mut self, state: &mut State) {
        for cell in state.lanes.iter_mut().flat_map(|lane| &mut lane.cells) {
            if let Cell::Clean(value) | Cell::Dirty(value) = cell
                && let Some(number) = self.graph.as_constant(*value)
            {
                *value = self.graph.constant(number);
            }
        }
    }

    /// Takes a path past a label, unless it ends there at a header.
    pub(super) fn pass_label(&mut self, mut path: Path, run: &mut Run) -> Option<Path> {
        let key = self.key(&mut path.state);
        let earlier = self.visits.get(&key).filter(|visit| {
            let owner = &self.headers[visit.tree.index()];
            owner.generation == visit.generation
                && (visit.tree == self.current || !self.pending.contains(&(owner.rank, visit.tree)))
        });
        let (owner, rank) = (earlier.map(|visit| visit.tree), earlier.map_or(self.steps, |visit| visit.rank));
        if !self.keys.contains_key(&key) {
            let is_repeat = run.places.contains_key(&key);
            if (owner.is_none() || is_repeat) && self.count_lap(run, key) {
                let visit = Visit { tree: self.current, generation: self.header().generation, rank };
                self.visits.insert(key, visit);
                return Some(path);
            }
            self.reconsider(owner.unwrap_or(self.current));
        }
        self.arrive(path, key, rank);
        None
    }

    /// Notes that a run passes a key. Says whether it may still be unrolled.
    fn count_lap(&self, run: &mut Run, key: Key) -> bool {
        let place = run
            .places
            .get(&key)
            .copied()
            .filter(|&place| run.laps.get(place).is_some_and(|lap| lap.key == key));
        let Some(place) = place else {
            run.places.insert(key, run.laps.len());
            run.laps.push(Lap {
                key,
                rounds: 1,
                steps: self.steps,
                size: self.size,
                nodes: self.graph.len(),
            });
            return true;
        };
        run.laps.truncate(place + 1);
        let lap = &mut run.laps[place];
        lap.rounds += 1;
        let is_arithmetic = |node: &Node| matches!(node, Node::Binary(op, ..) if op.divides() || matches!(op, Op::Add | Op::Sub | Op::Mul));
        lap.rounds <= UNROLLED_ROUNDS
            && self.steps - lap.steps <= UNROLLED_STEPS
            && self.size - lap.size <= UNROLLED_SIZE
            && self.graph.nodes_since(lap.nodes).filter(is_arithmetic).count() <= UNROLLED_ARITHMETIC
    }

    fn reconsider(&mut self, header: HeaderId) {
        self.pending.insert((self.headers[header.index()].rank, header));
    }

    /// Ends a path at the header for `key`, which is made if there is none.
    pub(super) fn arrive(&mut self, mut path: Path, key: Key, rank: u64) {
        self.recentre_deques(&mut path);
        let mut heights: PerEnd = self.header().heights;
        for (height, window) in heights.iter_mut().zip(&path.state.lanes) {
            *height = Side::BOTH.map(|side| height[side as usize] + window.tip(side).growth);
        }
        let (specs, state) = (self.request.specs, path.state);
        let id = self.keys.get(&key).copied().unwrap_or_else(|| {
            let shape = Shape::new(&self.graph, specs, &state, self.request.profile.landing(key.pc));
            let id = self.add_header(shape, heights, rank);
            self.keys.insert(key, id);
            *self.versions.entry(key.pc).or_default() += 1;
            self.reconsider(id);
            id
        });
        let header = &mut self.headers[id.index()];
        let before = header.shape.clone();
        header.shape.admit(&self.graph, specs, &state, |lane, side| {
            heights[lane][side as usize] > header.heights[lane][side as usize]
        });
        if header.shape != before {
            self.reconsider(id);
        }
        self.finish(path.block, state.steps, Terminator::Arrive(id, Box::new(state)));
    }

    /// A short deque that is rotated, and lives in registers, need not travel through memory.
    fn recentre_deques(&mut self, path: &mut Path) {
        for (lane, window) in path.state.lanes.iter_mut().enumerate() {
            let [front, back] = window.tips;
            let began_whole = self.headers[self.current.index()].shape.is_whole(lane);
            if began_whole && window.gap.is_none() && window.cells.iter().all(|cell| cell.is_dirty()) {
                let growth = back.growth + front.growth;
                window.tips = [Tip { growth: 0, ..front }, Tip { growth, ..back }];
                let peak = &mut self.headers[self.current.index()].peaks[lane][Side::Back as usize];
                *peak = growth.max(*peak);
            }
        }
    }
}
