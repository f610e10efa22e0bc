//! What the base tier's counts tell the planner and the optimiser.

use super::places::Place;
use super::{Base, PlaceId};
use crate::jit::profile::{Landing, Profile};
use crate::lang::Structure;
use crate::machine::Pc;
use esojit_runtime::Vm;
use esojit_runtime::memory::LaneId;

/// The work that has been done from one landing, outside optimised code.
#[derive(Clone, Copy, Debug)]
pub struct Bill {
    pub pc: Pc,
    pub work: u64,
    pub runs: u64,
    /// The size of its block.
    pub operations: u64,
    /// The least that the call stack has held there.
    pub depth: i64,
}

impl Base {
    /// How many places a survey or a report looks at.
    pub fn extent(&self) -> usize {
        self.places.len()
    }

    /// The bills of the landings that have no entry, and have run since the last survey.
    pub fn survey(&mut self, call_stack: Option<LaneId>) -> Vec<Bill> {
        let is_billed = |place: &mut Place| {
            std::mem::replace(&mut place.surveyed, place.runs) != place.runs
                && place.is_landing
                && !place.has_entry
        };
        let bills =
            self.places.iter_mut().filter_map(|place| is_billed(place).then_some(place)).map(|place| Bill {
                pc: place.start.pc,
                work: place.bill,
                runs: place.runs,
                operations: place.block.as_ref().map_or(0, |block| block.cost),
                depth: call_stack
                    .zip(place.seen.as_ref())
                    .map_or(0, |(lane, seen)| seen.lengths[lane.index()].least),
            });
        bills.collect()
    }

    /// Clears the bill of a position, as it has been compiled.
    pub fn forgive(&mut self, pc: Pc) {
        self.places.find(pc).into_iter().for_each(|id| self.places[id].bill = 0);
    }

    /// Has the profile agree with a new entry on who calls there, until the entry refuses a state. No block sees that
    /// place any more, so the region's successor would otherwise know less, and have to compile much more.
    pub fn reinstate(&mut self, pc: Pc, expected: Landing) {
        let id = self.places.landing(pc);
        let place = &mut self.places[id];
        let lengths = place.seen.as_ref().map_or(expected.lengths, |seen| seen.lengths);
        (place.seen, place.reported) = (Some(Landing { lengths, ..expected }.into()), None);
    }

    /// Notes the state at a landing that no block is about to see. If optimised code has refused that state,
    /// what it took for granted there is never guessed again.
    pub fn observe(&mut self, id: PlaceId, program: &dyn Structure, vm: &Vm, is_refused: bool) {
        let place = &mut self.places[id];
        match &mut place.seen {
            Some(seen) if is_refused => self.refutations += u64::from(seen.refute(vm)),
            Some(seen) => seen.observe(vm, self.setup.specs.len()),
            None => {
                (place.seen, self.refutations) = (Some(Landing::of(program, vm).into()), self.refutations + 1)
            }
        }
        place.reported = None;
    }

    /// Brings a profile up to date.
    pub fn report(&mut self, profile: &mut Profile) {
        profile.start_report();
        profile.lessons += std::mem::take(&mut self.refutations);
        for (&site, times) in self.warmth.surprises.iter_mut().filter(|(_, times)| **times > 0) {
            profile.decide(site, 0, std::mem::take(times).into());
        }
        let mut count = |(site, outcome, times)| profile.decide(site, outcome, times);
        self.unreported.drain(..).for_each(&mut count);
        self.places
            .iter_mut()
            .filter_map(|place| place.block.as_mut())
            .for_each(|block| block.report(&mut count));
        for place in self.places.iter_mut() {
            if let Some(seen) = place.seen.as_deref().filter(|_| place.reported != Some(place.runs)) {
                profile.land(place.start.pc, seen.clone());
                place.reported = Some(place.runs);
            }
        }
    }
}
