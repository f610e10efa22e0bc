//! Remembers where a run of [`Flow::Through`](crate::machine::Flow::Through) steps leads.
//!
//! A call by number in Karma passes every line on its way, and each compares the number with its own.
//! Constants decide all of that, so it leaves no code. The run is followed once, on a machine that
//! has nothing but those constants, and its result is reused whenever the tree is explored again.

use super::Tracer;
use super::constants::{Constants, Ends, Shortcut};
use crate::jit::explore::state::path::Path;
use crate::jit::explore::state::window::Window;
use crate::jit::explore::state::{Fact, State};
use crate::jit::limits::effort::FOLDED_STEPS_PER_UNIT;
use crate::jit::limits::state::STEERING_CELLS;
use crate::jit::options::Pass;
use crate::machine::Pc;
use esojit_runtime::memory::Side;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::rc::Rc;

/// All that a run may depend on.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Premises {
    pc: Pc,
    ends: Ends,
    return_address: Option<(usize, i64)>,
}

#[derive(Default)]
pub struct Shortcuts(FxHashMap<Premises, Option<Rc<Shortcut>>>);

impl Tracer<'_> {
    /// Moves a path that has just taken such a step past as many more as constants decide.
    pub(super) fn take_shortcut(&mut self, path: &mut Path) {
        let may_overflow = path.state.steps > u32::MAX / 2;
        // A debugger may stop on the way, and shows the lines that were passed.
        if may_overflow || self.surroundings.traps.is_some() || !self.surroundings.passes.has(Pass::Summaries)
        {
            return;
        }
        let premises = self.premises(&path.state);
        if !self.shortcuts.0.contains_key(&premises) {
            let shortcut = self.find_shortcut(&premises).map(Rc::new);
            self.shortcuts.0.insert(premises.clone(), shortcut);
        }
        let Some(shortcut) = self.shortcuts.0[&premises].clone() else { return };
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

    fn find_shortcut(&mut self, premises: &Premises) -> Option<Shortcut> {
        let shortcut = self
            .surroundings
            .program
            .follow(Constants::new(&premises.ends, premises.return_address), premises.pc)?;
        self.meter.invest(u64::from(shortcut.steps) / FOLDED_STEPS_PER_UNIT);
        Some(shortcut)
    }
}
