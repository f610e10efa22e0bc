//! Runs chained blocks, and the interpreter where there are none.

use super::Base;
use super::block::Onward;
use super::places::{PlaceId, Trial};
use super::visits::instruments;
use crate::interpreter::{Account, Interpretable, Pause, Watch};
use crate::jit::backend::portable::Outcome;
use crate::jit::explore::Compilable;
use crate::jit::explore::block::Sequel;
use crate::jit::ir::Reason;
use crate::jit::limits::base::{CACHED_BLOCKS, PER_COLD_RUN};
use crate::jit::limits::tier::{PER_EXIT, PER_STEP};
use crate::jit::options::Pass;
use crate::jit::profile::Landing;
use crate::machine::Pc;
use esojit_runtime::Vm;

/// Who is to go on from where the base tier has stopped.
#[derive(Clone, Copy)]
pub enum Handover {
    /// Optimised code if the place has an entry, and else the base tier again.
    Place(PlaceId),
    /// The interpreter, for one step that only it can take.
    Step,
    /// The interpreter, up to a landing that has code.
    Interpreter,
}

/// Why a chain of blocks has broken off.
enum Break {
    /// At a place with an entry, or with the work used up.
    Arrived,
    Untranslated,
    Unresolved {
        way: usize,
        outcome: i64,
    },
    /// The block has come back to itself often enough to be looked at as a loop.
    Looping {
        way: usize,
    },
    Exited(usize),
}

impl Base {
    /// Interprets for about this much work at most, and gives the work that it has done.
    pub fn interpret(
        &mut self,
        program: &dyn Interpretable,
        vm: &mut Vm,
        pc: &mut Pc,
        most: u64,
    ) -> (Pause, u64) {
        // A step is always allowed, so that the run cannot stall.
        let (granted, price) = ((most / PER_STEP).max(1), self.price());
        let watch = if self.is_resting() {
            self.debtor = None;
            Watch::Nothing
        } else {
            Watch::Warmth(&mut self.warmth, price, instruments(self.setup.traps.as_deref(), &mut self.visits))
        };
        let mut left = granted;
        let pause = program.interpret(vm, pc, &mut left, watch);
        self.tally.interpreted_steps += granted - left;
        (pause, self.charge((granted - left) * PER_STEP))
    }

    /// Interprets one step.
    pub fn step(&mut self, program: &dyn Interpretable, vm: &mut Vm, pc: &mut Pc) -> Pause {
        let instruments = instruments(self.setup.traps.as_deref(), &mut self.visits);
        program.interpret(vm, pc, &mut 1, instruments.map_or(Watch::Nothing, Watch::With))
    }

    /// If the interpreter has paused in a long passage, takes the run through the rest of it, and gives that work.
    pub fn finish_passage(&mut self, program: &dyn Compilable, vm: &mut Vm, pc: &mut Pc) -> Option<u64> {
        let mut run = self.warmth.take_passage().then_some(0)?;
        let shows = self.setup.traps.as_ref().is_some_and(|traps| traps.keeps_what_is_shown());
        if !shows && self.setup.options.passes.has(Pass::Summaries) {
            let steps = self.shortcuts.leap(program, self.setup.specs.len(), vm, pc, &mut run).unwrap_or(0);
            self.tally.skipped_steps = self.tally.skipped_steps.saturating_add(steps.into());
        }
        self.tally.work += run * PER_STEP;
        Some(self.charge(run * PER_STEP))
    }

    /// Adds work to the bill of the last landing, and gives it back.
    pub fn charge(&mut self, work: u64) -> u64 {
        self.debtor.into_iter().for_each(|debtor| self.places[debtor].bill += work);
        work
    }

    /// Runs from a place, even if it has an entry, for about this much work at most. Gives the work that it has done.
    pub fn run(
        &mut self,
        mut id: PlaceId,
        program: &dyn Compilable,
        vm: &mut Vm,
        pc: &mut Pc,
        most: u64,
    ) -> (Handover, u64) {
        let mut work = 0;
        loop {
            let (fuel, steps) = (vm.fuel, self.tally.steps);
            let outcome = self.chain(&mut id, program, vm, &mut work, most);
            let skipped = (fuel - vm.fuel).saturating_sub(self.tally.steps - steps);
            self.tally.skipped_steps = self.tally.skipped_steps.saturating_add(skipped);
            *pc = self.places[id].start.pc;
            let handover = match outcome {
                Break::Arrived => Handover::Place(id),
                Break::Untranslated if self.translate(id, program, vm) => continue,
                Break::Untranslated => {
                    work += u64::from(work > 0) * PER_EXIT;
                    self.hand_to_interpreter(self.places[id].account())
                }
                Break::Looping { way } => {
                    self.close_loop(id, way, program, vm);
                    Handover::Place(id)
                }
                Break::Unresolved { way, outcome } => {
                    work += self.charge(PER_EXIT);
                    self.resolve(id, way, outcome, program, pc)
                }
                Break::Exited(exit) => {
                    work += self.charge(PER_EXIT);
                    self.exit(id, exit, vm, pc)
                }
            };
            self.tally.work += work;
            return (handover, work);
        }
    }

    /// The base tier's inner loop.
    #[inline(never)]
    fn chain(
        &mut self,
        at: &mut PlaceId,
        program: &dyn Compilable,
        vm: &mut Vm,
        work: &mut u64,
        most: u64,
    ) -> Break {
        if self.places[*at].block.is_none() {
            return Break::Untranslated;
        }
        let Self { places, registers, debtor, tally, setup, last_fuel, .. } = self;
        let counting = setup.traps.as_deref().filter(|traps| traps.is_counting);
        let (registers, rounds) =
            (registers.get_or_insert_default(), setup.options.tuning.rounds_before_closing);
        loop {
            let (id, place) = (*at, &mut places[*at]);
            let Some(block) = &mut place.block else { return Break::Untranslated };
            if place.is_landing {
                *debtor = Some(id);
                place
                    .seen
                    .get_or_insert_with(|| Landing::of(program, vm).into())
                    .observe(vm, setup.specs.len());
            }
            (place.runs, tally.runs) = (place.runs + 1, tally.runs + 1);
            let is_cold = tally.runs - std::mem::replace(&mut place.last_run, tally.runs) > CACHED_BLOCKS;
            *work += block.cost + u64::from(is_cold) * PER_COLD_RUN;
            *last_fuel = vm.fuel;
            let (cost, (way, outcome)) = match block.translation.routine.run(0, vm, registers) {
                Outcome::Left { way, target } => (block.cost, (way, target)),
                Outcome::Exited(exit) => return Break::Exited(exit),
            };
            counting.into_iter().for_each(|traps| block.count_visit(traps, vm, *last_fuel));
            let edge = &mut block.edges[way];
            edge.taken += 1;
            tally.steps += u64::from(edge.steps);
            tally.skipped_steps = tally.skipped_steps.saturating_add(block.skips);
            let next = match &edge.onward {
                &Onward::Fixed(to) if edge.taken == rounds && to == id => Err(Break::Looping { way }),
                &Onward::Fixed(to) => Ok(to),
                Onward::Computed(cases) => match cases.binary_search_by_key(&outcome, |&(own, _)| own) {
                    Ok(case) => Ok(cases[case].1),
                    Err(_) => Err(Break::Unresolved { way, outcome }),
                },
                Onward::Anywhere => Ok(places.landing(program.destination(outcome))),
            };
            debtor.iter().for_each(|&debtor| places[debtor].bill += cost);
            match next {
                Ok(next) => *at = next,
                Err(stop) => return stop,
            }
            if *work >= most || places[*at].has_entry {
                return Break::Arrived;
            }
        }
    }

    fn hand_to_interpreter(&mut self, account: Account) -> Handover {
        self.warmth.start(account);
        Handover::Interpreter
    }

    fn resolve(
        &mut self,
        id: PlaceId,
        way: usize,
        outcome: i64,
        program: &dyn Compilable,
        pc: &mut Pc,
    ) -> Handover {
        if let Some(to) = self.places.resolve(id, way, outcome, program) {
            *pc = self.places[to].start.pc;
            return Handover::Place(to);
        }
        match self.places[id].block.as_ref().map(|block| &block.translation.course.ways[way].sequel) {
            Some(Sequel::Choice(site, _)) => *pc = site.pc,
            _ => unreachable!("only a choice may have no place"),
        }
        Handover::Step
    }

    fn exit(&mut self, id: PlaceId, exit: usize, vm: &mut Vm, pc: &mut Pc) -> Handover {
        let place = &mut self.places[id];
        let (block, registers) =
            place.block.as_mut().zip(self.registers.as_mut()).expect("the block has just run");
        let (reason, at) = block.translation.routine.restore(exit, vm, registers);
        *pc = block.relocation.apply(at);
        if let Some(traps) = self.setup.traps.as_deref().filter(|traps| traps.is_counting) {
            block.count_visit(traps, vm, self.last_fuel);
        }
        let failed = match reason {
            Reason::Interpret => return Handover::Step,
            // Where there is no such room, the interpreter runs on into the limit.
            Reason::Room => {
                let _ = vm.memory.reserve_all(&block.translation.margins);
                None
            }
            Reason::Shape | Reason::Miss if block.translation.is_closed => Some(Trial::Closing),
            // The interpreter has seen an expectation fail, and it may be one of this block's.
            Reason::Miss if block.surprises < self.warmth.surprises.len() => Some(Trial::Sharing),
            _ => None,
        };
        if let Some(failed) = failed {
            place.failed = place.failed.max(failed);
            self.discard(id);
        }
        self.hand_to_interpreter(Account::of(*pc))
    }
}
