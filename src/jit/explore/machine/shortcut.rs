//! Remembers where a run of [`Flow::Through`](crate::machine::Flow::Through) steps leads.
//!
//! A call by number in Karma passes every line on its way, and each compares the number with its own.
//! Constants decide all of that, so it leaves no code. The run is followed once, on a machine that
//! has nothing but those constants, and its result is reused whenever the tree is explored again. Code that
//! is not warm yet takes the same leap, from the numbers that the program has.

use super::constants::{Constants, Row};
use super::corridor::{Corridors, Leap};
use super::stencil::Stencil;
use super::term::Term;
use super::{Compilable, Tracer};
use crate::jit::explore::state::draft::PerEnd;
use crate::jit::explore::state::path::Path;
use crate::jit::explore::state::window::Window;
use crate::jit::explore::state::{Fact, State};
use crate::jit::limits::effort::FOLDED_STEPS_PER_UNIT;
use crate::jit::limits::state::STEERING_CELLS;
use crate::jit::limits::summary::LONGEST_SHORTCUT;
use crate::jit::options::Pass;
use crate::lang::Paste;
use crate::machine::Pc;
use esojit_runtime::Vm;
use esojit_runtime::memory::{LaneId, Side};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::rc::Rc;

/// For each lane, the constants at its front and its back, outermost last.
type Ends = SmallVec<[[SmallVec<[i64; STEERING_CELLS]>; 2]; 2]>;

struct Shortcut {
    pc: Pc,
    /// What takes the place of the constants at its start.
    ends: Ends,
    steps: u32,
    /// The most that each end grows on the way.
    room: PerEnd,
}

/// All that a run may depend on.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Premises {
    pc: Pc,
    ends: Ends,
    return_address: Option<(usize, i64)>,
}

#[derive(Default)]
pub struct Shortcuts {
    known: FxHashMap<Premises, Option<Rc<Shortcut>>>,
    pub corridors: Corridors,
    pub(super) stencils: FxHashMap<Paste, Option<Rc<Stencil>>>,
}

impl Tracer<'_> {
    /// Moves a path that has just taken such a step past as many more as constants decide.
    pub(super) fn take_shortcut(&mut self, path: &mut Path) {
        let may_overflow = path.state.steps > u32::MAX / 2;
        if may_overflow || self.surroundings.shows() || !self.surroundings.passes.has(Pass::Summaries) {
            return;
        }
        let premises = self.premises(&path.state);
        if !self.shortcuts.known.contains_key(&premises) {
            let mut work = 0;
            let shortcut = self.shortcuts.find(self.surroundings.program, &premises, &mut work).map(Rc::new);
            self.meter.invest(work / FOLDED_STEPS_PER_UNIT);
            self.shortcuts.known.insert(premises.clone(), shortcut);
        }
        let Some(shortcut) = self.shortcuts.known[&premises].clone() else { return };
        for (lane, window) in path.state.lanes.iter_mut().enumerate() {
            for side in Side::BOTH {
                let room = &mut self.draft.demands.room[lane][side as usize];
                *room = (window.end(side).growth + shortcut.room[lane][side as usize]).max(*room);
                let [old, new] = [&premises.ends, &shortcut.ends].map(|ends| &ends[lane][side as usize]);
                let kept = old.iter().zip(new).take_while(|(old, new)| old == new).count();
                window.discard(side, old.len() - kept);
                new.iter().skip(kept).for_each(|&number| window.push(side, self.graph.constant(number)));
            }
        }
        (path.state.pc, path.state.steps) = (shortcut.pc, path.state.steps + shortcut.steps);
    }

    fn premises(&mut self, state: &State) -> Premises {
        let return_address = self.surroundings.program.return_register().and_then(|index| {
            let Fact::Is(address) = state.fact(&self.graph, state.register(index).value()?)? else {
                return None;
            };
            Some((index, address))
        });
        Premises { pc: state.pc, ends: self.constant_ends(state), return_address }
    }

    fn constant_ends(&mut self, state: &State) -> Ends {
        let of_lane = |(lane, window): (usize, &Window)| {
            let mut left = window.cells.len();
            Side::BOTH.map(|side| {
                let depth =
                    if self.surroundings.specs[lane].grows_at(side) { STEERING_CELLS.min(left) } else { 0 };
                let constant = |depth| state.number(&mut self.graph, window.cell(side, depth).value()?);
                let mut constants: SmallVec<_> = (0..depth).map_while(constant).collect();
                constants.reverse();
                left -= constants.len();
                constants
            })
        };
        state.lanes.iter().enumerate().map(of_lane).collect()
    }
}

impl Shortcuts {
    /// As [`Tracer::take_shortcut`], for the program itself. Gives the steps that it has taken, and adds those that it
    /// has run to `work`. It stops short of any limit.
    pub fn leap(
        &mut self,
        program: &dyn Compilable,
        lanes: usize,
        vm: &mut Vm,
        pc: &mut Pc,
        work: &mut u64,
    ) -> Option<u32> {
        let of_lane = |lane: usize| {
            let lane = vm.memory.lane(LaneId::new(lane));
            let mut left = lane.len();
            Side::BOTH.map(|side| {
                let depth = if lane.spec.grows_at(side) { left.min(STEERING_CELLS as i64) } else { 0 };
                left -= depth;
                (0..depth).rev().map(|depth| lane.get(lane.spec.width, lane.index(side, depth))).collect()
            })
        };
        let return_address = program.return_register().map(|index| (index, vm.registers()[index]));
        let premises = Premises { pc: *pc, ends: (0..lanes).map(of_lane).collect(), return_address };
        let shortcut = self.find(program, &premises, work)?;
        if vm.fuel <= shortcut.steps.into() || !vm.memory.has_room(&shortcut.room) {
            return None;
        }
        for (lane, (old, new)) in premises.ends.iter().zip(&shortcut.ends).enumerate() {
            let lane = vm.memory.lane_mut(LaneId::new(lane));
            Side::BOTH.into_iter().for_each(|side| lane.extend(side, -(old[side as usize].len() as i64)));
            for (side, &number) in Side::BOTH
                .into_iter()
                .flat_map(|side| new[side as usize].iter().map(move |number| (side, number)))
            {
                lane.extend(side, 1);
                lane.set(lane.spec.width, lane.index(side, 0), number);
            }
        }
        (*pc, vm.fuel) = (shortcut.pc, vm.fuel - u64::from(shortcut.steps));
        Some(shortcut.steps)
    }

    /// Runs as far as the constants decide, and gives the way to the last step that went through.
    fn find(&mut self, program: &dyn Compilable, premises: &Premises, work: &mut u64) -> Option<Shortcut> {
        let start = premises.ends.as_flattened();
        let rows = start.iter().map(|cells| Row::new(cells.iter().copied().map(Term::Number))).collect();
        let mut machine = Constants::new(
            rows,
            premises.return_address.map(|(index, address)| (index, Term::Number(address))),
        );
        let (mut pc, mut steps, mut rows) = (premises.pc, 0, machine.rows.clone());
        while steps < LONGEST_SHORTCUT.into()
            && let Some((to, own)) = program.hop(&mut machine, pc)
        {
            (pc, steps, *work) = (to, steps + u64::from(own), *work + u64::from(own));
            let was_idle = machine.rows.iter().map(Row::cells).eq(rows.iter().map(Row::cells));
            if was_idle
                && let Some(Leap { to, steps: spared }) = self.corridors.leap(program, &mut machine, pc, work)
            {
                (pc, steps) = (to, steps + spared);
            }
            rows.clone_from(&machine.rows);
        }
        let mut room = PerEnd::default();
        for ((room, row), start) in room.as_flattened_mut().iter_mut().zip(&rows).zip(start) {
            *room = (row.peak - start.len()) as i64;
        }
        let numbers = |row: &Row| row.cells().iter().filter_map(|cell| cell.number()).collect();
        let ends = rows.as_chunks().0.iter().map(|rows: &[Row; 2]| rows.each_ref().map(numbers)).collect();
        let steps = u32::try_from(steps).ok().filter(|steps| (1..u32::MAX / 4).contains(steps))?;
        Some(Shortcut { pc, ends, steps, room })
    }
}
