//! Makes blocks when they are due, and throws away those that no longer hold.

use super::Base;
use super::block::{Block, Onward};
use super::pasted::Relocation;
use super::places::{PlaceId, Trial};
use super::translation::{Translation, Translator};
use crate::jit::explore::block::{Outline, Round, Sequel, Standing};
use crate::jit::explore::{Abandoned, Compilable, Surroundings};
use crate::jit::limits::base::{CELLS_PER_STRETCH, MOST_STEPS};
use crate::jit::limits::tier::{PER_EXIT, PER_STEP};
use crate::jit::options::{Listing, Pass, Top};
use crate::jit::pipeline::shielded;
use crate::machine::Site;
use esojit_runtime::Vm;
use std::rc::Rc;

impl Base {
    /// Gives a place a block, if it is warm. Says whether it has one now.
    pub(super) fn translate(&mut self, id: PlaceId, program: &dyn Compilable, vm: &mut Vm) -> bool {
        let (price, bill) = (self.price(), self.warmth.bill(self.places[id].account()));
        // Handing over to the interpreter and back is work too.
        *bill = bill.saturating_add((PER_EXIT / PER_STEP) as u16);
        if price.is_none_or(|price| *bill < price) {
            return false;
        }
        *bill = 0;
        if self.places[id].failed < Trial::Translating && !self.make(id, None, program, vm) {
            self.places[id].failed = Trial::Translating;
        }
        self.places[id].block.is_some()
    }

    /// Puts its closed form in the place of a block that keeps coming back to itself, if it has one.
    pub(super) fn close_loop(&mut self, id: PlaceId, way: usize, program: &dyn Compilable, vm: &mut Vm) {
        let is_due = self.setup.options.passes.has(Pass::Loops) && self.places[id].failed < Trial::Closing;
        let Some(block) = self.places[id].block.as_ref().filter(|_| is_due) else { return };
        let Some(round) = block.translation.course.ways[way].round else { return };
        let (rounds, runs) = (block.edges[way].taken, block.edges.iter().map(|edge| edge.taken).sum::<u64>());
        if !self.make(id, Some(round), program, vm) {
            self.places[id].failed = Trial::Closing;
        } else if let Some(block) = self.places[id].block.as_mut().filter(|_| !self.setup.counts_steps) {
            block.skips = u64::from(round.steps) * rounds / (runs - rounds + 1);
        }
    }

    /// With a round, it makes a closed loop. Says whether it could.
    fn make(&mut self, id: PlaceId, round: Option<Round>, program: &dyn Compilable, vm: &mut Vm) -> bool {
        let (place, kind) = (&self.places[id], usize::from(round.is_some()));
        let may_share =
            place.failed < Trial::Sharing && self.setup.traps.as_ref().is_none_or(|traps| traps.is_empty());
        let excerpt = may_share.then(|| program.excerpt(place.start.pc, MOST_STEPS as usize)).flatten();
        if let Some((translation, relocation)) =
            excerpt.as_ref().and_then(|own| self.libraries[kind].find(own))
        {
            self.install(id, translation, relocation, 0, vm);
            return true;
        }
        let translation = match self.translation(id, round, program, vm) {
            Ok(Some(translation)) => Rc::new(translation),
            Err(Abandoned::Failed(reason)) => {
                self.tally.failure = Some(reason);
                return false;
            }
            Ok(None) | Err(_) => return false,
        };
        self.footprint += translation.routine.footprint() + size_of_val(translation.course.trail.as_slice());
        excerpt.into_iter().for_each(|excerpt| self.libraries[kind].offer(excerpt, &translation));
        self.install(id, translation, Relocation::default(), self.warmth.surprises.len(), vm);
        true
    }

    fn translation(
        &mut self,
        id: PlaceId,
        round: Option<Round>,
        program: &dyn Compilable,
        vm: &Vm,
    ) -> Result<Option<Translation>, Abandoned> {
        let Self { setup, places, warmth, shortcuts, tally, .. } = self;
        let surroundings = Surroundings {
            program,
            hints: setup.hints(program),
            specs: &setup.specs,
            code: vm.memory.view_code(),
            has_surprised: &|sites| warmth.surprises.range(sites).next().is_some(),
            passes: setup.options.passes.without(Pass::BitTests),
            traps: setup.traps.as_deref(),
            overlaps: u32::MAX,
            heap_length: 0,
        };
        let standing = &|pc| match warmth.stops.contains(pc).then(|| places.find(pc)).flatten() {
            Some(id) if places[id].has_entry => Standing::Entry,
            Some(_) => Standing::Block,
            None => Standing::Nothing,
        };
        let outline =
            Outline { surroundings, start: &places[id].start, is_landing: places[id].is_landing, standing };
        let is_listed = setup.options.top == Top::Base && setup.options.listing == Some(Listing::Ir);
        let mut translator =
            Translator { outline, shortcuts, counts_steps: setup.counts_steps, is_listed, tally };
        shielded(|| match round {
            Some(round) => translator.closed_loop(round),
            None => translator.block().map(Some),
        })
    }

    fn install(
        &mut self,
        id: PlaceId,
        translation: Rc<Translation>,
        relocation: Relocation,
        surprises: usize,
        vm: &mut Vm,
    ) {
        self.discard(id);
        let (block, course) = (
            Block::new(Rc::clone(&translation), relocation, surprises, &mut self.places),
            &translation.course,
        );
        for stretch in course.assumed.chunk_by(|one, next| stretch_of(one.0) == stretch_of(next.0)) {
            stretch.iter().for_each(|&(position, _)| vm.memory.assume(position));
            self.dependents.entry(stretch_of(stretch[0].0)).or_default().push(id);
        }
        if translation.is_closed {
            // It counts no rounds, and its test has gone both ways.
            let site = |site: Site| Site { pc: block.relocation.apply(site.pc), ..site };
            self.unreported.extend(course.arms.iter().map(|arm| (site(arm.site), arm.outcome, 0)));
        }
        // The rest of a block that is only full is as warm as the block.
        if let ([way], [edge]) = (course.ways.as_slice(), &*block.edges)
            && let (Sequel::Rest(_), &Onward::Fixed(rest)) = (&way.sequel, &edge.onward)
        {
            self.make_warm(rest);
        }
        if self.places[id].is_landing {
            self.warmth.stops.insert(self.places[id].start.pc);
        }
        self.footprint += size_of_val(&self.places[id]) * (1 + block.edges.len());
        self.tally.blocks += 1;
        self.tally.closed_loops += usize::from(translation.is_closed);
        self.places[id].block = Some(block);
    }

    /// The place is translated anew when the run next comes to it.
    pub(super) fn discard(&mut self, id: PlaceId) {
        if let Some(mut block) = self.places[id].block.take() {
            block.report(|count| self.unreported.push(count));
            block.hand_in_visits(&mut self.visits);
            self.make_warm(id);
        }
    }

    /// Throws away the blocks that may have built in the opcode at any of these positions.
    pub fn invalidate(&mut self, positions: &[i64]) {
        for &position in positions {
            self.dependents
                .remove(&stretch_of(position))
                .into_iter()
                .flatten()
                .for_each(|id| self.discard(id));
        }
    }
}

fn stretch_of(position: i64) -> i64 {
    position.div_euclid(CELLS_PER_STRETCH)
}
