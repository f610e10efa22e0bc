//! Decides where paths meet.
//!
//! Paths are kept apart by their *context*: the return addresses that they carry. Recursion, and a
//! position with too many versions, give the context up.

use super::drift::Point;
use super::unroll::Run;
use super::{Explorer, Rank};
use crate::jit::explore::machine::Frames;
use crate::jit::explore::state::State;
use crate::jit::explore::state::draft::{Ending, PerEnd};
use crate::jit::explore::state::lane_shape::Circumstances;
use crate::jit::explore::state::path::{Key, Path};
use crate::jit::explore::state::shape::Shape;
use crate::jit::expr::HeaderId;
use crate::jit::limits::calls::{DEEPEST_CONTEXT, MOST_VERSIONS};
use crate::jit::limits::{guess, size, state};
use crate::jit::options::Pass;
use crate::lang::Join;
use crate::machine::Pc;
use crate::machine::Positions;
use esojit_runtime::memory::Side;
use rustc_hash::{FxHashMap, FxHashSet};

/// The last time that a path passed a key.
struct Visit {
    tree: HeaderId,
    generation: u32,
    /// When the first one did.
    time: u64,
}

#[derive(Default)]
pub struct Joins {
    /// Where paths may meet, beside the landings in the profile.
    pub labels: Positions,
    /// The labels that have a header even if only one path comes.
    pub meetings: FxHashSet<Pc>,
    pub headers: FxHashMap<Key, HeaderId>,
    /// For each label that has been passed, how many headers it has.
    versions: FxHashMap<Pc, u32>,
    visits: FxHashMap<Key, Visit>,
}

impl Joins {
    pub fn has_passed(&self, pc: Pc) -> bool {
        self.versions.contains_key(&pc)
    }

    /// Whether a position has headers in several contexts.
    pub fn has_versions(&self, pc: Pc) -> bool {
        self.versions.get(&pc).is_some_and(|&count| count > 1)
    }

    fn is_new(&self, key: Key) -> bool {
        !self.visits.contains_key(&key) && !self.headers.contains_key(&key)
    }
}

impl Explorer<'_> {
    /// The key under which a state meets others, after giving up a context that has no end. Also
    /// gives the frames that are left.
    pub fn key(&mut self, state: &mut State) -> (Key, Frames) {
        let mut frames = self.tracer.frames(state);
        let recurs = |(index, address)| frames[..index].contains(address);
        if frames.len() > DEEPEST_CONTEXT || frames.iter().enumerate().any(recurs) {
            self.log.note(Pass::Inline, state.pc, "no deeper: the calls recur, or nest too far");
            self.forget_frames(state);
            frames.clear();
        }
        let key = self.tracer.context(state, &frames);
        let has_many = self.joins.versions.get(&key.pc).is_some_and(|&count| count >= MOST_VERSIONS);
        if has_many && !self.joins.headers.contains_key(&key) {
            self.log.note(Pass::Inline, state.pc, "no further: the position has too many versions");
            self.forget_frames(state);
            return (Key { context: 0, ..key }, Frames::new());
        }
        (key, frames)
    }

    /// Makes a label of the path's position, if the path cannot go on as it is without one.
    pub fn cut_if_due(&mut self, path: &mut Path, splits: u8) {
        if path.state.has_risen() || path.is_fresh && path.size + self.tracer.uncounted() > size::SMALL_REGION
        {
            self.joins.meetings.insert(path.state.pc);
        } else if splits < guess::SPLITS_WITHOUT_A_LABEL {
            return;
        }
        self.joins.labels.insert(path.state.pc);
    }

    /// Outside its routines, a large region gives a header at once to each join that the text shows. Finding them
    /// out has all code explored several times, and gains only the unrolling of loops that constants decide.
    pub fn evident_join(&self, pc: Pc) -> Option<Join> {
        self.territory.is_large.then(|| self.request.program.join_at(pc))?
    }

    /// Takes a path past a label, unless it ends there.
    pub fn pass_label(&mut self, mut path: Path, run: &mut Run) -> Option<Path> {
        self.count(&mut path);
        path.splits = 0;
        self.note_lap(&mut path);
        let (mut key, frames) = self.key(&mut path.state);
        let pc = key.pc;
        let is_inlined = !frames.is_empty() || key.context != 0 && self.is_second_call(&path.state);
        if !is_inlined {
            self.note_label(&mut path);
            if path.has_jumped_back {
                self.note_loop_head(&path.state);
            }
        }
        path.branch = None;
        let goes_on = if is_inlined {
            !(self.joins.is_new(key) && self.must_burst())
        } else {
            self.take_in(pc, Some(&path.state))
        };
        if !goes_on {
            self.forget_frames(&mut path.state);
            self.link(path);
            return None;
        }
        if std::mem::take(&mut path.has_jumped_back) && !is_inlined {
            self.start_outside(pc);
        }
        if !is_inlined
            && !self.territory.entries.contains(&pc)
            && (self.is_wanted(pc)
                || self.calls.is_shared(self.request, pc)
                || self.routines.dispatched.contains(&pc))
        {
            self.territory.request_entry(pc);
        }
        let must_meet = self.joins.meetings.contains(&pc)
            || !is_inlined && self.territory.entries.contains(&pc)
            || frames.is_empty() && self.evident_join(pc).is_some();
        match self.joins.headers.get(&key).copied() {
            Some(header)
                if header == self.current && path.round < self.header().rounds && !path.state.has_risen() =>
            {
                path.round += 1;
                *run = Run::default();
                return Some(path);
            }
            Some(_) => {}
            None if must_meet => {}
            None => {
                // The rounds of an unrolled loop do not meet one another.
                key.context = key.context.wrapping_add(path.round.into());
                let is_repeat = run.has_passed(key);
                if (is_repeat || self.visitor(key).is_none()) && self.may_unroll(run, key) {
                    self.visit(&mut path, key, is_repeat);
                    return Some(path);
                }
            }
        }
        self.meet(path, key);
        None
    }

    /// The tree that runs through a key, if there is one that is to stay as it is.
    fn visitor(&self, key: Key) -> Option<HeaderId> {
        let visit = self.joins.visits.get(&key)?;
        let is_current = self.headers[visit.tree.index()].generation == visit.generation;
        (is_current && (visit.tree == self.current || !self.is_pending(visit.tree))).then_some(visit.tree)
    }

    /// The positions of the labels that the trees pass, or start at.
    pub fn labels_in_use(&self) -> impl Iterator<Item = Pc> {
        let order = self.reachable();
        let passed = self.joins.visits.keys().filter_map(|key| Some((key, self.visitor(*key)?)));
        let started = self.joins.headers.iter().map(|(key, &header)| (key, header));
        passed.chain(started).filter(move |&(_, tree)| order.reaches(tree)).map(|(key, _)| key.pc)
    }

    fn visit(&mut self, path: &mut Path, key: Key, is_repeat: bool) {
        let earlier = self.joins.visits.get(&key).map(|visit| visit.time);
        let visit = Visit {
            tree: self.current,
            generation: self.header().generation,
            time: earlier.unwrap_or(self.tracer.meter.steps),
        };
        self.joins.visits.insert(key, visit);
        path.is_fresh = earlier.is_none() || is_repeat && path.is_fresh;
        if earlier.is_none() {
            self.joins.versions.entry(key.pc).or_default();
            self.note_fresh_label(path);
        }
    }

    /// Ends a path at the header for `key`, which is made if there is none.
    pub fn meet(&mut self, mut path: Path, key: Key) {
        let mut heights: PerEnd = self.header().heights;
        for (height, window) in heights.iter_mut().zip(&path.state.lanes) {
            *height = Side::BOTH.map(|side| height[side as usize] + window.end(side).growth);
        }
        let id = self
            .joins
            .headers
            .get(&key)
            .copied()
            .unwrap_or_else(|| self.make_header(&mut path, key, heights));
        let (before, generation) = (self.headers[id.index()].shape.clone(), self.header().generation);
        self.note_drift(id, Point { tree: self.current, generation, growth: path.state.growth() });
        let circumstances = self.circumstances(key.pc, heights, Some(id));
        let header = &mut self.headers[id.index()];
        header.shape.admit(&self.tracer.graph, self.request.specs, &path.state, &circumstances);
        if header.shape != before {
            self.reconsider(id);
        }
        self.end(path, Ending::Arrive(id));
    }

    fn make_header(&mut self, path: &mut Path, key: Key, heights: PerEnd) -> HeaderId {
        self.visitor(key).into_iter().for_each(|tree| self.reconsider(tree));
        let time = self.joins.visits.get(&key).map(|visit| visit.time);
        let call = self.tracer.frames(&path.state).first().and_then(|&address| self.calls.of(address));
        let place = call.map_or_else(|| self.place(&path.state), |call| [call.back][..].into());
        let circumstances = self.circumstances(key.pc, heights, None);
        let shape = Shape::new(&self.tracer.graph, self.request.specs, &path.state, &circumstances);
        let id =
            self.add_header(shape, heights, Rank { place, time: time.unwrap_or(self.tracer.meter.steps) });
        self.headers[id.index()].is_fresh = time.is_none();
        self.joins.headers.insert(key, id);
        *self.joins.versions.entry(key.pc).or_default() += 1;
        self.reconsider(id);
        id
    }

    fn circumstances(&mut self, pc: Pc, heights: PerEnd, header: Option<HeaderId>) -> Vec<Circumstances> {
        let is_adrift = header.is_some_and(|header| self.headers[header.index()].drift.is_adrift);
        // Along a tape every length changes, so one wrong guess about them is enough. A large region heeds any other's.
        let has_erred = self.territory.mistakes.states > 0
            || self.territory.is_large && self.request.atlas.mistakes.states > 0;
        let is_unsteady = has_erred && self.leader(header.unwrap_or(self.current)).is_some();
        let hoists_checks =
            self.request.passes.has(Pass::HoistChecks) && self.territory.trusts_lengths() && !is_unsteady;
        let (guesses, landing) =
            (self.territory.guesses_states, self.request.profile.landing(pc).filter(|_| hoists_checks));
        let is_explored = header.is_some_and(|header| !self.is_pending(header));
        let (own, header) = (self.header().rank.time, header.map(|id| &self.headers[id.index()]));
        let first = header.map_or(heights, |header| header.heights);
        let of_lane = |lane: usize| Circumstances {
            seen: landing.map(|landing| landing.lengths[lane].least),
            rise: [0, 1].map(|side| heights[lane][side] - first[lane][side]),
            may_guess: self.territory.may_guess_lengths() && hoists_checks,
            may_keep_heap: guesses,
            may_deepen: header
                .is_none_or(|header| header.generation - header.drift.released < state::PATIENCE),
            comes_back: header.is_some_and(|header| own >= header.rank.time),
            is_explored,
            is_adrift,
        };
        (0..self.request.specs.len()).map(of_lane).collect()
    }
}
