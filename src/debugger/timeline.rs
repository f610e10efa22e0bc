//! A run that can go backward. It returns to a snapshot, and runs on from there on a recording of its
//! input and system calls.

use super::pace::Pace;
use super::snapshots::{Allowance, Snapshots, Standing};
use crate::engine::{Ending, Executable, Goal, Probe, Session, Settings};
use crate::interpreter::{Tally, Traps};
use crate::lang::Failure;
use crate::source::Diagnostic;
use esojit_runtime::alarm::Alarm;
use esojit_runtime::world::{Journal, World};
use esojit_runtime::{Stop, Stopwatch};

/// The most steps that a line run in place may take.
const LONGEST_EVALUATION: u64 = 1_000_000_000;
/// A replay of up to this many intervals is interpreted, if there are traps.
const LONGEST_INTERPRETED_REPLAY: u64 = 2;
/// A longer one puts up with pausing at them for this many legs, as removing them costs all compiled code.
const LEGS_AMONG_TRAPS: u32 = 256;

/// Whether the user has asked for a pause. That is no ending: the run can go on.
#[derive(Clone, Copy, PartialEq, Eq)]
#[must_use]
pub enum Leg {
    Whole,
    Interrupted,
}

/// Between moves it stands before an instruction, or at the end.
pub struct Timeline<'w> {
    /// As it was loaded.
    program: Box<dyn Executable>,
    settings: Settings,
    journal: Journal<'w>,
    snapshots: Snapshots,
    pace: Pace,
    /// The most steps that the run has made.
    furthest: u64,
    /// Those of the present replay.
    legs: u32,
    /// How often each instruction has run up to some step. No later step is skipped before it has been counted.
    tally: Option<(Tally, u64)>,
    pub warn: fn(&[Diagnostic]),
    pub session: Session<'w>,
    pub ending: Option<Ending>,
}

impl<'w> Timeline<'w> {
    pub fn new(
        program: Box<dyn Executable>,
        settings: Settings,
        allowance: Allowance,
        world: Box<dyn World + 'w>,
        alarm: &'w Alarm,
    ) -> Self {
        let (journal, settings) = (Journal::new(world), Settings { is_steered: true, ..settings });
        let mut session = Session::new(program.duplicate(), settings.clone(), journal.rewound(), alarm);
        session.vm.io.is_resumable = true;
        let snapshots = Snapshots::new(allowance);
        let mut timeline = Self {
            program,
            settings,
            journal,
            snapshots,
            pace: Pace::new(allowance.leg),
            furthest: 0,
            legs: 0,
            tally: None,
            warn: |_| {},
            session,
            ending: None,
        };
        let failure = timeline.session.vm.pending.take().or_else(|| timeline.keep(Standing::Pinned).err());
        let _ = timeline.settle(failure.map(|stop| Err(stop.into())));
        timeline
    }

    /// Starts a new run, which remembers nothing of this one.
    pub fn restart(&mut self, world: Box<dyn World + 'w>) {
        let (allowance, alarm) = (self.snapshots.allowance(), self.session.vm.io.alarm);
        let fresh = Self::new(self.program.duplicate(), self.settings.clone(), allowance, world, alarm);
        *self = Self { warn: self.warn, ..fresh };
    }

    pub fn steps(&self) -> u64 {
        self.session.steps()
    }

    #[cfg(feature = "web-engine")]
    pub fn furthest(&self) -> u64 {
        self.furthest
    }

    /// Starts counting instructions, from the start of the run, or ends that.
    #[cfg(any(test, feature = "web-engine"))]
    pub fn set_counting(&mut self, is_counting: bool) {
        self.session.set_counting(is_counting);
        self.session.take_visits();
        self.tally = is_counting.then(Default::default);
    }

    #[cfg(any(test, feature = "web-engine"))]
    pub fn tally(&self) -> Option<&Tally> {
        self.tally.as_ref().map(|(tally, _)| tally)
    }

    /// How many bytes the run has written up to here.
    #[cfg(feature = "web-engine")]
    pub fn written(&self) -> u64 {
        self.journal.output().0
    }

    /// Whether it takes no time to speak of to go back to a step.
    #[cfg(feature = "web-engine")]
    pub fn is_near(&self, steps: u64) -> bool {
        let allowed = LONGEST_INTERPRETED_REPLAY * self.snapshots.allowance().interval;
        self.snapshots.latest(steps).is_some_and(|latest| steps - latest.steps <= allowed)
    }

    /// Whether the instruction here has been tried, so that there is a moment before that.
    pub fn has_failed_here(&self) -> bool {
        matches!(self.ending, Some(Err(_))) && self.session.instruction().is_some()
    }

    /// Runs on toward a step, for a bounded while. Without a probe, it pauses at any trap but the one that
    /// it stands on.
    pub fn advance(&mut self, target: u64, probe: Option<Probe>) -> Leg {
        let now = self.steps();
        let is_trapped = probe.is_none() && self.session.is_at_a_trap();
        if now == 0 {
            self.session.land();
        }
        let leg =
            self.run(target, |session, goal| match is_trapped || probe.is_none() && goal.steps == now + 1 {
                true => session.step(),
                false => session.run_to(goal, probe),
            });
        if is_trapped && !self.session.traps().is_sure(self.session.pc) {
            self.session.land();
        }
        leg
    }

    /// As `advance`, but past all traps, which it may remove.
    pub fn replay(&mut self, target: u64) -> Leg {
        let interval = self.snapshots.allowance().interval;
        let is_short = target - self.steps() <= LONGEST_INTERPRETED_REPLAY * interval;
        if is_short && self.tally.is_none() && !self.session.traps().is_empty() {
            return self.run(target, |session, goal| session.run_until(goal.steps));
        }
        self.legs = self.legs.saturating_add(1);
        if self.legs > LEGS_AMONG_TRAPS || target > self.furthest {
            self.session.set_traps(Traps::default());
        }
        if is_short || target == u64::MAX {
            return self.advance(target, None);
        }
        // A snapshot just before the target makes it quick to step back from there.
        let leg = self.advance(target - interval, None);
        if self.steps() == target - interval {
            self.keep_a_spare();
        }
        leg
    }

    fn run(&mut self, target: u64, run: impl FnOnce(&mut Session<'w>, Goal) -> Option<Ending>) -> Leg {
        let before = self.steps();
        self.session.warn = if before >= self.furthest { self.warn } else { |_| {} };
        let edges = [
            Some(self.furthest),
            self.tally.as_ref().map(|&(_, reach)| reach),
            self.snapshots.next_edit(before),
        ];
        let edge = edges.into_iter().flatten().filter(|&edge| edge > before).fold(target, u64::min);
        let (stride, started) =
            (self.pace.stride.max(self.snapshots.interval(&self.session)), Stopwatch::start());
        let goal = Goal { steps: edge.min(before.saturating_add(stride)), is_rough: stride < edge - before };
        self.session.vm.curfew = started.zip(self.pace.leg);
        let ending = run(&mut self.session, goal);
        self.session.vm.curfew = None;
        // Where traps end the legs, their time says nothing of how far a stride would go.
        let is_full = !std::mem::take(&mut self.session.was_trapped) && goal.is_rough;
        let time = started.map(Stopwatch::elapsed).unwrap_or_default();
        self.pace.note_leg(is_full.then_some(stride), self.steps() - before, time);
        let now = self.steps();
        self.furthest = self.furthest.max(now);
        if let Some((tally, reach)) = &mut self.tally
            && let visits = self.session.take_visits()
            && *reach == before
        {
            tally.absorb(visits);
            *reach = now;
        }
        if self
            .snapshots
            .latest(now)
            .is_some_and(|latest| latest.steps > before && latest.standing == Standing::Pinned)
        {
            self.restore(now);
        }
        // Even bookkeeping would keep parked code from going on.
        let leg = if ending.is_none() && self.session.is_parked() { Leg::Whole } else { self.settle(ending) };
        if self.pace.affords_a_snapshot() {
            self.keep_a_spare();
        }
        leg
    }

    fn keep_a_spare(&mut self) {
        if self.ending.is_none() && self.snapshots.is_due(&self.session) {
            self.flush();
            let started = Stopwatch::start();
            // Without this one, going back only takes longer.
            let _ = self.ending.is_none().then(|| self.keep(Standing::Spare));
            self.pace.note_snapshot(started.map(Stopwatch::elapsed).unwrap_or_default());
        }
    }

    /// To be called if a move is left between two legs, where the run may be short of an instruction.
    pub fn come_to_rest(&mut self) {
        let _ = self.settle(None);
    }

    /// Takes note of how a stretch has ended, and moves over bookkeeping to the next instruction.
    fn settle(&mut self, mut ending: Option<Ending>) -> Leg {
        let mut leg = Leg::Whole;
        loop {
            match ending {
                Some(Err(Failure::Stop(Stop::Interrupted))) => {
                    self.session.vm.io.alarm.clear();
                    leg = Leg::Interrupted;
                }
                Some(ending) => return self.end(ending),
                None => {}
            }
            if self.ending.is_some() || self.session.instruction().is_some() {
                return leg;
            }
            ending = self.session.step();
        }
    }

    fn end(&mut self, ending: Ending) -> Leg {
        self.ending = Some(self.session.deliver(ending));
        Leg::Whole
    }

    fn keep(&mut self, standing: Standing) -> Result<(), Stop> {
        Ok(self.snapshots.take(&self.session, self.journal.bookmark(), standing)?)
    }

    /// Goes to the nearest state that is kept at or before a step. That may be the present one.
    pub fn approach(&mut self, target: u64) {
        self.legs = 0;
        let target = self.tally.as_ref().map_or(target, |&(_, reach)| target.min(reach));
        let kept = self.snapshots.latest(target).map_or(0, |latest| latest.steps);
        if !(kept..=target).contains(&self.steps()) || self.steps() == target && self.ending.is_some() {
            self.rewind(target);
        }
    }

    /// Goes to the last snapshot at or before a step.
    pub fn rewind(&mut self, steps: u64) {
        self.flush();
        self.restore(steps);
        let _ = self.settle(None);
    }

    fn restore(&mut self, steps: u64) {
        if let Some(snapshot) = self.snapshots.latest(steps) {
            self.journal.seek(snapshot.bookmark);
            self.ending = self.session.restore(&snapshot.checkpoint).err().map(|limit| Err(limit.into()));
        }
    }

    /// Changes the state, and with it what happens next, so the recording ends here.
    pub fn amend(
        &mut self,
        change: impl FnOnce(&mut Session<'w>) -> Result<(), Diagnostic>,
    ) -> Result<(), Diagnostic> {
        self.flush();
        if self.journal.forget_the_future() {
            let note = "they are not undone, and the run may now make them again".to_owned();
            (self.warn)(&[Diagnostic::warning("the run had made system calls after this step").note(note)]);
        }
        self.session.warn = self.warn;
        let outcome = change(&mut self.session);
        self.session.note_new_code();
        self.furthest = self.steps();
        self.flush();
        if let Err(stop) = self.keep(Standing::Pinned) {
            self.ending = Some(Err(stop.into()));
        }
        outcome
    }

    /// Runs a line in place.
    pub fn evaluate(&mut self, text: &str) -> Result<(), Diagnostic> {
        // A line that does not load must not cost the recording its future.
        in_place(&mut self.session, |session| session.program.duplicate().admit_line(&mut session.vm, text))?;
        self.amend(|session| {
            in_place(session, |session| {
                session.pc = session.program.admit_line(&mut session.vm, text)?;
                match session.run_until(session.steps().saturating_add(LONGEST_EVALUATION)) {
                    Some(Ok(_)) => Ok(()),
                    Some(Err(failure)) => Err(session.diagnose(&failure)),
                    None => Err(Diagnostic::error("the line did not come to an end")),
                }
            })
        })
    }

    /// Delivers the output so far.
    pub fn flush(&mut self) {
        if let Err(stop) = self.session.vm.io.flush() {
            self.ending.get_or_insert(Err(stop.into()));
        }
    }

    /// Ends the run, and delivers the output of one that was left unfinished.
    pub fn close(&mut self) {
        self.session.vm.io.is_resumable = false;
        if self.ending.is_none() {
            let _ = self.session.deliver(Err(Stop::Interrupted.into()));
        }
        self.session.close();
    }
}

/// Puts back what a line run in place borrows, which includes register 0.
fn in_place<'w, T>(session: &mut Session<'w>, act: impl FnOnce(&mut Session<'w>) -> T) -> T {
    let (pc, fuel, status, line) =
        (session.pc, session.vm.fuel, session.vm.status, session.vm.registers().first().copied());
    let outcome = act(session);
    (session.pc, session.vm.fuel, session.vm.status) = (pc, fuel, status);
    session.vm.registers_mut().iter_mut().zip(line).for_each(|(register, line)| *register = line);
    outcome
}
