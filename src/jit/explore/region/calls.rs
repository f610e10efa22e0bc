//! Calls and returns.
//!
//! A call is inlined by keeping its return address in the context. A recursion gives the context up,
//! and so does a call to an *outlined* routine, which is compiled once. Such a call is *open*: its
//! return is a switch on the open calls of that routine, and else goes through the table of entries.

use super::Explorer;
use crate::jit::atlas::Caller;
use crate::jit::explore::state::State;
use crate::jit::explore::state::path::Path;
use crate::jit::explore::trials::Call;
use crate::jit::expr::HeaderId;
use crate::jit::limits::calls::{ALL_COPIES, PASSED_CELLS, SMALL_ROUTINE};
use crate::jit::options::Pass;
use crate::machine::Pc;
use esojit_runtime::memory::Side;
use rustc_hash::{FxHashMap, FxHashSet, FxHasher};
use std::hash::{Hash, Hasher};

#[derive(Default)]
struct Routine {
    /// How often it has been inlined, and the size of all those copies.
    copies: usize,
    size: usize,
    /// Where its open calls come back to.
    open: Vec<Pc>,
}

#[derive(Default)]
pub struct Routines {
    known: FxHashMap<Pc, Routine>,
    open: FxHashSet<Pc>,
    /// Each return that has been compiled as a switch, by its tree and its routine, with how many open calls that had.
    returns: FxHashMap<(HeaderId, Option<Pc>), usize>,
    /// The targets of computed jumps that go through the table too.
    pub dispatched: FxHashSet<Pc>,
}

impl Routines {
    pub fn is_open(&self, back: Pc) -> bool {
        self.open.contains(&back)
    }

    pub fn has_open_calls(&self) -> bool {
        !self.open.is_empty()
    }

    pub fn open_calls(&self, routine: Option<Pc>) -> &[Pc] {
        routine.and_then(|routine| self.known.get(&routine)).map_or(&[], |routine| &routine.open)
    }

    pub fn note_return(&mut self, header: HeaderId, routine: Option<Pc>) {
        self.returns.insert((header, routine), self.open_calls(routine).len());
    }

    fn leave_open(&mut self, call: Call) -> bool {
        let is_new = self.open.insert(call.back);
        if is_new {
            self.known.entry(call.routine).or_default().open.push(call.back);
        }
        is_new
    }
}

impl Explorer<'_> {
    pub fn caller(&self, state: &State) -> Caller {
        let mut returns =
            self.tracer.returns(state).filter(|_| self.request.hints.call_stack.is_none()).peekable();
        returns.peek()?;
        let mut hasher = FxHasher::default();
        returns.for_each(|link| link.hash(&mut hasher));
        Some(hasher.finish())
    }

    /// Whether a path is in code that has been compiled for another caller. Without a call stack, the
    /// first call of some code counts as that code itself, and only later ones as inlined.
    pub fn is_second_call(&self, state: &State) -> bool {
        let elsewhere = || self.request.atlas.caller(state.pc).filter(|_| self.is_foreign(state.pc));
        let first = || self.territory.labels.get(&state.pc).copied().or_else(elsewhere);
        self.caller(state).is_some_and(|own| first().is_some_and(|first| first != Some(own)))
    }

    /// Goes on into a routine that is compiled once, with only a few of the caller's cells in registers.
    pub fn enter_routine(&mut self, path: &mut Path, lane: usize, call: Call) {
        self.forget_frames(&mut path.state);
        self.open(call);
        let mut writer = self.tracer.writer(path);
        let passed = writer.state.lanes[lane].depth(Side::Back).min(PASSED_CELLS);
        writer.reframe(lane, [0, passed]);
        writer.save_heap(|_| true);
        // Other callers have other depths.
        (path.state.lanes[lane].credit, path.state.heap.cells) = (None, Vec::new());
        self.joins.meetings.insert(path.state.pc);
    }

    /// Gives up the context, which leaves its calls open.
    pub fn forget_frames(&mut self, state: &mut State) {
        for address in self.tracer.frames(state) {
            self.calls.of(address).into_iter().for_each(|call| self.open(call));
        }
        state
            .lanes
            .iter_mut()
            .flat_map(|lane| &mut lane.cells)
            .for_each(|cell| self.tracer.make_plain(Some(cell)));
    }

    fn open(&mut self, call: Call) {
        if self.routines.leave_open(call) {
            self.territory.later_entries.push_back(call.back);
        }
    }

    /// Has returns explored again that have missed some open calls. Says whether there were any.
    pub fn revisit_returns(&mut self) -> bool {
        if !self.routines.returns.is_empty() {
            // A routine may have moved its return address out of sight, as into a frame in the heap.
            let mut lost: Vec<Call> = self.calls.all().collect();
            // No path has then come back from it, though one may have started there.
            lost.retain(|call| {
                !self.joins.labels.contains(call.back) || self.territory.entries.contains(&call.back)
            });
            lost.sort_unstable_by_key(|call| call.back);
            lost.into_iter().for_each(|call| self.open(call));
        }
        let Routines { returns, known, .. } = &mut self.routines;
        let open =
            |routine: Option<Pc>| routine.and_then(|own| known.get(&own)).map_or(0, |own| own.open.len());
        let stale: Vec<_> = returns.extract_if(|&(_, routine), seen| *seen < open(routine)).collect();
        stale.iter().for_each(|&((header, _), _)| self.reconsider(header));
        !stale.is_empty()
    }

    /// Notes that a path is the first to pass a label in its context.
    pub fn note_fresh_label(&mut self, path: &mut Path) {
        path.routines = self.calls.routines(&self.tracer.frames(&path.state));
        if path.routines.last() == Some(&path.state.pc) {
            self.routines.known.entry(path.state.pc).or_default().copies += 1;
        }
    }

    /// Charges code to the routines that a path is in, and outlines those that take too much.
    pub fn charge_routines(&mut self, path: &Path, added: usize) {
        for &pc in path.routines.iter().rev() {
            let routine = self.routines.known.entry(pc).or_default();
            routine.size += added;
            let (size, each) = (routine.size, routine.size / routine.copies.max(1));
            let is_repeated = routine.copies > 1 && each > SMALL_ROUTINE && size > ALL_COPIES;
            if (is_repeated || each > self.request.largest.max(2 * SMALL_ROUTINE) / 2)
                && !self.calls.is_outlined(self.request, pc)
            {
                self.log.note(Pass::Inline, pc, format_args!("no: its copies take {size} operations"));
                self.calls.outlined.push(pc);
                self.starts_again = true;
                return;
            }
        }
    }
}
