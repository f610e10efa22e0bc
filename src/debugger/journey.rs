//! Moves through a run. Each is made in short legs, so that a front end stays responsive without threads.

use super::Debugger;
use super::breakpoints::{Breakpoints, Hit, Number};
use super::command::Move;
use super::timeline::Leg;
use crate::engine::{Moment, Probe};
use crate::interpreter::Recollection;
use crate::lang::{OpenCall, WayBack};
use crate::source::Diagnostic;
use std::collections::VecDeque;
use std::ops::Range;

/// The most hits that going backward remembers at a time.
const MOST_REMEMBERED: usize = 1 << 16;
/// Leaving native code for a trap costs about as much as interpreting this many steps.
const STEPS_PER_PAUSE: u64 = 64;
/// How many traps may be met before the engine is chosen anew.
const TRIAL: u64 = 1024;

/// Why a move has ended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Arrival {
    /// It went as far as it was to, or to an end of the run.
    Done,
    Hit(Vec<Hit>),
    /// The journey may be taken up again.
    Interrupted,
}

/// A move that is under way.
pub struct Journey {
    course: Course,
    passes: Passes,
    /// How many more times it is to go back over an instruction or a call.
    retreats: u64,
}

/// How many hits are still to be passed: of one breakpoint, or else of any.
struct Passes(u64, Option<Number>);

impl Passes {
    fn stops_at(&mut self, hit: &Hit, breakpoints: &mut Breakpoints) -> bool {
        let counts = breakpoints.count(hit);
        let is_passed = counts && self.0 > 0 && self.1.is_none_or(|number| number == hit.number);
        self.0 -= u64::from(is_passed);
        counts && !is_passed
    }
}

/// How often traps have been met lately. Where that is often, the interpreter is the faster engine.
#[derive(Default)]
pub struct Traffic {
    steps: u64,
    traps: u64,
    is_heavy: bool,
}

impl Traffic {
    fn note(&mut self, steps: u64, traps: u64) {
        (self.steps, self.traps) = (self.steps + steps, self.traps + traps);
        if self.traps >= TRIAL || self.steps >= TRIAL * STEPS_PER_PAUSE {
            *self = Self { is_heavy: self.traps * STEPS_PER_PAUSE > self.steps, ..Self::default() };
        }
    }
}

enum Course {
    /// To a step, past all breakpoints.
    Seek(u64, Arrival),
    /// To a step, or a breakpoint.
    Forward(u64),
    /// Over this many more instructions, the first of which may be a call that is open.
    Over(u64, Option<WayBack>),
    Backward(Search),
    /// Back to before the instruction that has failed, which may have changed what is watched. A search of these
    /// steps follows.
    Undoing(Range<u64>),
    /// To the step before this one, to see which calls are open there. Then here again, to see which of them have returned.
    Peeking(u64, Option<Vec<OpenCall>>),
}

/// Going backward runs forward through each stretch between snapshots, the last one first.
struct Search {
    /// The steps at which a hit stops the move. Without one, it goes to the first of them.
    reach: Range<u64>,
    /// The reach starts where this was last met.
    goal: Option<WayBack>,
    start: u64,
    end: u64,
    /// Each with the step that it would stop at.
    hits: VecDeque<(u64, Hit)>,
}

impl Search {
    fn remember(&mut self, steps: u64, found: &mut Vec<Hit>) {
        // From behind, a change is met at the instruction that made it.
        found.sort_by_key(|hit| hit.change.is_none());
        let stops = found.drain(..).map(|hit| (steps - u64::from(hit.change.is_some()), hit));
        self.hits.extend(stops.filter(|(step, _)| self.reach.contains(step)));
        if self.hits.len() > MOST_REMEMBERED {
            // The earliest are found again if they are needed.
            let found_at = |(step, hit): &(u64, Hit)| step + u64::from(hit.change.is_some());
            self.start = found_at(&self.hits[0]);
            while self.hits.pop_front_if(|first| found_at(first) <= self.start).is_some() {}
        }
    }
}

/// Takes the hits at a step, and says whether they stop the run.
type Judge<'a> = &'a mut dyn FnMut(&mut Breakpoints, u64, &mut Vec<Hit>) -> bool;

impl Debugger<'_> {
    pub(super) fn set_out(&mut self, way: Move) -> Result<Journey, Diagnostic> {
        self.timeline.come_to_rest();
        let (now, session) = (self.timeline.steps(), &self.timeline.session);
        // After a fault, the first step back is to just before the instruction that failed.
        let bound = now + u64::from(self.timeline.has_failed_here());
        let open_calls = || session.program.open_calls(&session.vm, session.pc).into_iter();
        let outside = || Diagnostic::error("the run is not inside a call");
        let course = match way {
            Move::Step(count) => Course::Forward(now.saturating_add(count)),
            Move::Continue(_) => Course::Forward(u64::MAX),
            Move::Over(count) => Course::Over(count, None),
            Move::Finish => {
                let call = open_calls().next().filter(|_| self.timeline.ending.is_none());
                Course::Over(1, Some(call.ok_or_else(outside)?.way_out))
            }
            Move::ReverseFinish => {
                let call = open_calls().find(|call| !call.way_in.has_led_to(&session.vm, session.pc));
                self.search(0..now, Some(call.ok_or_else(outside)?.way_in), now)
            }
            Move::ReverseOver(_) => Course::Seek(now, Arrival::Done),
            Move::Back(count) => self.go_back(bound.saturating_sub(count).min(now)..bound),
            Move::Goto(step) => self.seek(step, Arrival::Done),
            Move::Reverse(_) => self.go_back(0..bound),
        };
        let count = if let Move::Continue(count) | Move::Reverse(count) = way { count } else { 1 };
        let retreats = if let Move::ReverseOver(count) = way { count } else { 0 };
        let journey =
            Journey { course, passes: Passes(count.saturating_sub(1), self.stopped_by.take()), retreats };
        self.take_up(&journey);
        Ok(journey)
    }

    /// Has a journey heed the breakpoints as they are now.
    pub fn take_up(&mut self, journey: &Journey) {
        self.timeline.come_to_rest();
        self.arm_for(&journey.course);
    }

    fn arm_for(&mut self, course: &Course) {
        match course {
            Course::Forward(_) => self.arm(None),
            Course::Over(_, way) | Course::Backward(Search { goal: way, .. }) => self.arm(way.as_ref()),
            Course::Seek(..) | Course::Undoing(_) | Course::Peeking(..) => {}
        }
    }

    /// The breakpoints at the first instruction of a run, which no move leads to.
    pub fn hits_at_the_start(&mut self) -> Option<Arrival> {
        self.breakpoints.locate(&self.timeline.session, &self.main);
        let mut hits = self.breakpoints.start(&self.timeline.session.moment());
        hits.retain(|hit| {
            hit.change.is_none() && self.timeline.ending.is_none() && self.breakpoints.count(hit)
        });
        (!hits.is_empty()).then(|| self.stop(hits))
    }

    /// Makes one leg of a journey.
    pub fn proceed(&mut self, journey: &mut Journey) -> Option<Arrival> {
        let arrival = self.make_leg(journey)?;
        let now = self.timeline.steps();
        if arrival != Arrival::Done || journey.retreats == 0 || now == 0 && !self.timeline.has_failed_here() {
            return Some(arrival);
        }
        journey.retreats -= 1;
        journey.course = match self.timeline.ending {
            Some(Err(_)) if self.timeline.has_failed_here() => self.go_back(now..now + 1),
            _ => {
                self.timeline.approach(now - 1);
                Course::Peeking(now, None)
            }
        };
        self.take_up(journey);
        None
    }

    fn make_leg(&mut self, Journey { course, passes, .. }: &mut Journey) -> Option<Arrival> {
        let (now, has_ended) = (self.timeline.steps(), self.timeline.ending.is_some());
        let mut hits = Vec::new();
        let mut stops = |breakpoints: &mut Breakpoints, _, found: &mut Vec<Hit>| {
            hits.extend(found.drain(..).filter(|hit| passes.stops_at(hit, breakpoints)));
            !hits.is_empty()
        };
        let leg = match course {
            Course::Seek(target, arrival) if has_ended || now >= *target => return Some(arrival.clone()),
            Course::Seek(target, _) => self.timeline.replay(*target),
            Course::Forward(target) if has_ended || now >= *target => return Some(Arrival::Done),
            Course::Forward(target) => self.advance(*target, None, &mut stops),
            Course::Over(count, _) if has_ended || *count == 0 => return Some(Arrival::Done),
            Course::Over(count, way) => self.pass_over(count, way, &mut stops),
            Course::Undoing(reach) if !has_ended && now + 1 < reach.end => {
                self.timeline.replay(reach.end - 1)
            }
            Course::Undoing(reach) => {
                let mut changes = self.breakpoints.undone(&self.timeline.session.moment());
                if !stops(&mut self.breakpoints, now, &mut changes) {
                    self.arm(None);
                    *course = self.search(reach.clone(), None, now);
                }
                Leg::Whole
            }
            Course::Peeking(from, calls) if !has_ended && now + u64::from(calls.is_none()) < *from => {
                self.timeline.replay(*from - u64::from(calls.is_none()))
            }
            Course::Peeking(_, calls @ None) => {
                let session = &self.timeline.session;
                *calls = Some(session.program.open_calls(&session.vm, session.pc));
                Leg::Whole
            }
            Course::Peeking(_, Some(calls)) => {
                let session = &self.timeline.session;
                let returned = calls.drain(..).rfind(|call| call.way_out.has_led_to(&session.vm, session.pc));
                *course = match returned {
                    Some(returned) => self.search(0..now, Some(returned.way_in), now),
                    None => self.search(now.saturating_sub(1)..now, None, now),
                };
                self.arm_for(course);
                Leg::Whole
            }
            Course::Backward(search) if now >= search.end => {
                *course = self.conclude(search, passes);
                return None;
            }
            Course::Backward(_) if has_ended => return Some(Arrival::Done),
            Course::Backward(search) => self.look_ahead(search),
        };
        match hits.is_empty() {
            true => (leg == Leg::Interrupted).then_some(Arrival::Interrupted),
            false => Some(self.stop(hits)),
        }
    }

    fn stop(&mut self, hits: Vec<Hit>) -> Arrival {
        self.breakpoints.spend(&hits);
        self.stopped_by =
            hits.first().map(|hit| hit.number).filter(|&number| self.breakpoints.get(number).is_ok());
        Arrival::Hit(hits)
    }

    fn arm(&mut self, way: Option<&WayBack>) {
        self.breakpoints.locate(&self.timeline.session, &self.main);
        self.breakpoints.start(&self.timeline.session.moment());
        self.set_traps(way);
    }

    /// Moves the traps if code has come or gone.
    fn follow_the_code(&mut self, way: Option<&WayBack>) {
        if self.breakpoints.locate(&self.timeline.session, &self.main) {
            self.set_traps(way);
        }
    }

    fn set_traps(&mut self, way: Option<&WayBack>) {
        let mut traps = self.breakpoints.traps(&self.timeline.session.parts());
        way.iter().flat_map(|way| &way.places).for_each(|&pc| traps.insert(pc));
        self.timeline.session.set_traps(traps);
    }

    fn advance(&mut self, target: u64, way: Option<&WayBack>, stops: Judge) -> Leg {
        let Self { timeline, breakpoints, traffic, .. } = self;
        let (before, watches, session) = (timeline.steps(), breakpoints.watches(), &timeline.session);
        let are_compiled = breakpoints.are_compilable(&session.parts());
        let is_asking = watches && !are_compiled
            || !session.traps().is_empty() && (traffic.is_heavy || !session.compiles());
        timeline.session.recollection = if is_asking { Recollection::default() } else { breakpoints.brief() };
        let (mut found, mut traps) = (Vec::new(), 1);
        let pauses = &mut |moment: &Moment| {
            breakpoints.look(moment, true, &mut found);
            // Where the tiers would have paused.
            traps += u64::from(
                !found.is_empty() || !are_compiled || way.is_some_and(|way| way.places.contains(&moment.pc)),
            );
            let is_hit = !found.is_empty() && stops(breakpoints, moment.steps, &mut found);
            is_hit || moment.steps > before && way.is_some_and(|way| way.has_led_to(moment.vm, moment.pc))
        };
        let leg =
            timeline.advance(target, is_asking.then_some(Probe { is_asked_everywhere: watches, pauses }));
        if !is_asking {
            breakpoints
                .debrief(std::mem::take(&mut timeline.session.recollection), &timeline.session.moment());
        }
        traffic.note(timeline.steps() - before, traps);
        self.follow_the_code(way);
        self.breakpoints.look(&self.timeline.session.moment(), false, &mut found);
        stops(&mut self.breakpoints, self.timeline.steps(), &mut found);
        leg
    }

    fn look_ahead(&mut self, search: &mut Search) -> Leg {
        let goal = search.goal.take();
        let leg = self.advance(search.end, goal.as_ref(), &mut |_, steps, found| {
            search.remember(steps, found);
            false
        });
        let (now, session) = (self.timeline.steps(), &self.timeline.session);
        if search.reach.contains(&now)
            && goal.as_ref().is_some_and(|goal| goal.has_led_to(&session.vm, session.pc))
        {
            search.reach.start = now;
        }
        search.goal = goal;
        leg
    }

    fn pass_over(&mut self, count: &mut u64, way: &mut Option<WayBack>, stops: Judge) -> Leg {
        let (now, session) = (self.timeline.steps(), &self.timeline.session);
        if way.is_none() {
            *way = session.program.way_over(&session.vm, session.pc);
            way.iter().for_each(|way| self.set_traps(Some(way)));
        }
        let leg = self.advance(if way.is_some() { u64::MAX } else { now + 1 }, way.as_ref(), stops);
        let session = &self.timeline.session;
        if session.steps() > now && way.as_ref().is_none_or(|way| way.has_led_to(&session.vm, session.pc)) {
            (*count, *way) = (*count - 1, None);
        }
        leg
    }

    fn seek(&mut self, target: u64, arrival: Arrival) -> Course {
        self.timeline.approach(target);
        Course::Seek(target, arrival)
    }

    fn go_back(&mut self, reach: Range<u64>) -> Course {
        let now = self.timeline.steps();
        if !(self.timeline.has_failed_here() && self.breakpoints.watches()) {
            return self.search(reach, None, now);
        }
        self.arm(None);
        self.timeline.approach(now);
        Course::Undoing(reach)
    }

    /// Starts on the stretch that leads up to `end`.
    fn search(&mut self, reach: Range<u64>, goal: Option<WayBack>, end: u64) -> Course {
        if end == 0
            || end < reach.start
            || reach.is_empty()
            || !self.breakpoints.can_stop() && (goal.is_none() || reach.start > 0)
        {
            return self.seek(reach.start, Arrival::Done);
        }
        self.timeline.rewind(end - 1);
        self.follow_the_code(goal.as_ref());
        self.breakpoints.start(&self.timeline.session.moment());
        Course::Backward(Search { reach, goal, start: self.timeline.steps(), end, hits: VecDeque::new() })
    }

    fn conclude(&mut self, search: &mut Search, passes: &mut Passes) -> Course {
        while let Some(&(step, _)) = search.hits.back().filter(|(step, _)| search.reach.contains(step)) {
            let here = std::iter::from_fn(|| search.hits.pop_back_if(|(own, _)| *own == step));
            let mut hits: Vec<_> =
                here.map(|(_, hit)| hit).filter(|hit| passes.stops_at(hit, &mut self.breakpoints)).collect();
            if !hits.is_empty() {
                hits.sort_by_key(|hit| hit.number);
                let arrival = self.stop(hits);
                return self.seek(step, arrival);
            }
        }
        self.search(search.reach.clone(), search.goal.take(), search.start)
    }
}
