//! Calls and returns.
//!
//! A call is inlined by keeping its return address in the context. A recursion gives the context up,
//! and so does a call to an *outlined* routine, which is compiled once. Such a call is *open*: its
//! return is a switch on the open calls of that routine, and else goes through the table of entries.

use super::explorer::{Explorer, Interruption};
use crate::jit::atlas::Caller;
use crate::jit::explore::machine::obstacle::Obstacle;
use crate::jit::explore::machine::symbolic::Mode;
use crate::jit::explore::state::State;
use crate::jit::explore::state::path::Path;
use crate::jit::explore::state::window::Cell;
use crate::jit::expr::{HeaderId, Value};
use crate::jit::limits::calls::{ALL_COPIES, PASSED_CELLS, SMALL_ROUTINE};
use crate::jit::options::Pass;
use crate::lang::return_chain;
use crate::machine::Pc;
use esojit_runtime::memory::Side;
use rustc_hash::{FxHashMap, FxHashSet, FxHasher};
use smallvec::SmallVec;
use std::collections::BTreeMap;
use std::hash::{Hash, Hasher};

pub type Frames = SmallVec<[Value; 8]>;

#[derive(Clone, Copy)]
struct Call {
    routine: Pc,
    /// Where it comes back to.
    back: Pc,
}

#[derive(Default)]
struct Routine {
    /// How often it has been inlined, and the size of all those copies.
    copies: usize,
    size: usize,
    /// Where its open calls come back to.
    open: Vec<Pc>,
    /// The steps that have gone into calls that did not fold.
    wasted: u64,
}

#[derive(Default)]
pub struct Calls {
    /// By return address.
    sites: FxHashMap<Value, Call>,
    routines: BTreeMap<Pc, Routine>,
    open: FxHashSet<Pc>,
    /// Each return that has been compiled as a switch, with the number of open calls at the time.
    returns: FxHashMap<HeaderId, usize>,
}

impl Calls {
    pub fn is_open(&self, back: Pc) -> bool {
        self.open.contains(&back)
    }

    /// The open calls of the routine that a position seems to lie in.
    pub fn open_around(&self, pc: Pc) -> &[Pc] {
        self.routines.range(..=pc).next_back().map_or(&[], |(_, routine)| &routine.open)
    }

    pub fn note_return(&mut self, header: HeaderId) {
        self.returns.insert(header, self.open.len());
    }

    pub fn wasted_on_folding(&mut self, routine: Pc) -> &mut u64 {
        &mut self.routines.entry(routine).or_default().wasted
    }

    fn leave_open(&mut self, call: Call) -> bool {
        let is_new = self.open.insert(call.back);
        if is_new {
            self.routines.entry(call.routine).or_default().open.push(call.back);
        }
        is_new
    }
}

impl Explorer<'_> {
    /// The return addresses on the call stack, outermost first.
    pub fn frames(&self, state: &State) -> Frames {
        let cells = self.request.hints.call_stack.iter().flat_map(|lane| &state.lanes[lane.index()].cells);
        cells.filter_map(|cell| cell.address()).collect()
    }

    /// The return registers that hold known addresses, newest first.
    pub fn returns(&self, state: &State) -> impl Iterator<Item = (usize, i64)> {
        return_chain(self.request.program, |index| self.graph.as_constant(state.register(index).address()?))
    }

    pub fn caller(&self, state: &State) -> Caller {
        let mut returns = self.returns(state).filter(|_| self.request.hints.call_stack.is_none()).peekable();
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

    pub fn routines(&self, state: &State) -> SmallVec<[Pc; 4]> {
        self.frames(state).iter().filter_map(|address| Some(self.calls.sites.get(address)?.routine)).collect()
    }

    /// Where the outermost of these calls comes back to.
    pub fn outermost_call(&self, frames: &[Value]) -> Option<Pc> {
        Some(self.calls.sites.get(frames.first()?)?.back)
    }

    fn is_outlined(&self, routine: Pc) -> bool {
        !self.request.passes.has(Pass::Inline)
            || self.lessons.outlined.contains(&routine)
            || self.request.atlas.outlined.contains(&routine)
    }

    /// Looks at a jump from `from`, which is a call if it has left its own address on the stack.
    pub fn note_call(&mut self, path: &mut Path, from: Pc, mode: Mode) -> Result<(), Obstacle> {
        let Some(lane) = self.request.hints.call_stack.map(|lane| lane.index()) else { return Ok(()) };
        let Some(address) = path.state.lanes[lane].cell(Side::Back, 0).address() else { return Ok(()) };
        let back = self.graph.as_constant(address).map(|target| self.request.program.destination(target));
        let Some(back) = self.request.program.return_point(from).filter(|&expected| Some(expected) == back)
        else {
            if !self.calls.sites.contains_key(&address) {
                self.make_plain(path.state.lanes[lane].cells.back_mut());
            }
            return Ok(());
        };
        let routine = path.state.pc;
        self.calls.sites.insert(address, Call { routine, back });
        self.calls.routines.entry(routine).or_default();
        if self.skip_routine(path) {
            return Ok(());
        }
        let is_outlined = self.is_outlined(routine);
        let recurs = || self.routines(&path.state).iter().filter(|&&own| own == routine).count() > 1;
        let may_fold = mode == Mode::Firm && (is_outlined || recurs());
        let has_folded = may_fold && self.fold_call(path, lane, back);
        if has_folded || !is_outlined {
            return Ok(());
        }
        if mode == Mode::Tentative {
            return Err(Obstacle::Commitment);
        }
        self.forget_frames(&mut path.state);
        let mut writer = self.writer(path);
        let passed = writer.state.lanes[lane].depth(Side::Back).min(PASSED_CELLS);
        writer.reframe(lane, [0, passed]);
        writer.save_heap(|_| true);
        // Other callers have other depths.
        (path.state.lanes[lane].credit, path.state.heap.cells) = (None, Vec::new());
        self.joins.meetings.insert(routine);
        Ok(())
    }

    /// Whether a position starts a routine that has been called without inlining it.
    pub fn is_shared_routine(&self, pc: Pc) -> bool {
        self.calls.routines.contains_key(&pc) && self.is_outlined(pc)
    }

    fn make_plain(&mut self, cell: Option<&mut Cell>) {
        if let Some(Cell::Clean(value) | Cell::Dirty(value)) = cell
            && let Some(number) = self.graph.as_constant(*value)
        {
            *value = self.graph.constant(number);
        }
    }

    /// Gives up the context, which leaves its calls open.
    pub fn forget_frames(&mut self, state: &mut State) {
        for address in self.frames(state) {
            self.calls.sites.get(&address).copied().into_iter().for_each(|call| self.open(call));
        }
        state.lanes.iter_mut().flat_map(|lane| &mut lane.cells).for_each(|cell| self.make_plain(Some(cell)));
    }

    fn open(&mut self, call: Call) {
        if self.calls.leave_open(call) {
            self.territory.later_entries.push_back(call.back);
        }
    }

    /// Has returns explored again that have missed some open calls. Says whether there were any.
    pub fn revisit_returns(&mut self) -> bool {
        if !self.calls.returns.is_empty() {
            // A routine may have moved its return address out of sight, as into a frame in the heap.
            let mut lost: Vec<Call> = self.calls.sites.values().copied().collect();
            lost.retain(|call| !self.joins.labels.contains(&call.back));
            lost.sort_unstable_by_key(|call| call.back);
            lost.into_iter().for_each(|call| self.open(call));
        }
        let open = self.calls.open.len();
        let stale: Vec<_> = self.calls.returns.extract_if(|_, known| *known < open).collect();
        stale.iter().for_each(|&(header, _)| self.reconsider(header));
        !stale.is_empty()
    }

    /// Notes that a path is the first to pass a label in its context.
    pub fn note_fresh_label(&mut self, path: &mut Path) {
        path.routines = self.routines(&path.state);
        if path.routines.last() == Some(&path.state.pc) {
            self.calls.routines.entry(path.state.pc).or_default().copies += 1;
        }
    }

    /// Charges code to the routines that a path is in, and outlines those that take too much.
    pub fn charge_routines(&mut self, path: &Path, added: usize) {
        for &pc in path.routines.iter().rev() {
            let routine = self.calls.routines.entry(pc).or_default();
            routine.size += added;
            let (size, each) = (routine.size, routine.size / routine.copies.max(1));
            let is_repeated = routine.copies > 1 && each > SMALL_ROUTINE && size > ALL_COPIES;
            if (is_repeated || each > self.request.largest.max(2 * SMALL_ROUTINE) / 2)
                && !self.is_outlined(pc)
            {
                self.log.note(Pass::Inline, pc, format_args!("no: its copies take {size} operations"));
                self.lessons.outlined.push(pc);
                self.interruption.get_or_insert(Interruption::StartAgain);
                return;
            }
        }
    }
}
