//! Copies of a run along its way, in bounded memory. Going back starts from the nearest.

use crate::engine::{Checkpoint, Session};
use esojit_runtime::Limit;
use esojit_runtime::image::Ledger;
use esojit_runtime::world::Bookmark;
use std::time::Duration;

/// About ten milliseconds of the interpreter's.
const USUAL_INTERVAL: u64 = 1 << 20;
/// People take a pause, or a step back, for immediate if it comes within a few of these.
const USUAL_LEG: Duration = Duration::from_millis(20);
/// Larger states are copied less often, so that copying stays cheaper than interpreting.
const BYTES_PER_STEP: u64 = 16;
const MOST: usize = 4096;
/// Those within this many intervals of the present are the last to go, so that `back` stays quick.
const NEAR: u64 = 2;

/// How much history is kept.
#[derive(Clone, Copy, Debug)]
pub struct Allowance {
    pub bytes: usize,
    /// The fewest steps between two snapshots.
    pub interval: u64,
    /// How long a run goes on at a time, if a clock is to decide that.
    pub leg: Option<Duration>,
}

impl Default for Allowance {
    fn default() -> Self {
        Self { bytes: 512 << 20, interval: USUAL_INTERVAL, leg: Some(USUAL_LEG) }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Standing {
    /// Running from an earlier one would give it again.
    Spare,
    /// The start, or a state that was edited.
    Pinned,
}

pub struct Snapshot {
    pub steps: u64,
    pub checkpoint: Checkpoint,
    pub bookmark: Bookmark,
    pub standing: Standing,
}

pub struct Snapshots {
    /// In the order of the run.
    list: Vec<Snapshot>,
    ledger: Ledger,
    allowance: Allowance,
}

impl Snapshots {
    pub fn new(allowance: Allowance) -> Self {
        Self { list: Vec::new(), ledger: Ledger::default(), allowance }
    }

    pub fn allowance(&self) -> Allowance {
        self.allowance
    }

    fn count_to(&self, steps: u64) -> usize {
        self.list.partition_point(|snapshot| snapshot.steps <= steps)
    }

    /// The last that is no later than this step.
    pub fn latest(&self, steps: u64) -> Option<&Snapshot> {
        self.list[..self.count_to(steps)].last()
    }

    pub fn interval(&self, session: &Session) -> u64 {
        self.allowance.interval.max(session.vm.memory.image_size() as u64 / BYTES_PER_STEP)
    }

    /// The next step at which the state was edited.
    pub fn next_edit(&self, now: u64) -> Option<u64> {
        let later = &self.list[self.count_to(now)..];
        later.iter().find(|snapshot| snapshot.standing == Standing::Pinned).map(|snapshot| snapshot.steps)
    }

    pub fn is_due(&self, session: &Session) -> bool {
        let now = session.steps();
        self.latest(now).is_some_and(|latest| now - latest.steps >= self.interval(session))
            && session.vm.memory.image_size() <= self.allowance.bytes
    }

    /// Keeps the session's state, whose output has been flushed. A pinned one ends the history.
    pub fn take(&mut self, session: &Session, bookmark: Bookmark, standing: Standing) -> Result<(), Limit> {
        let steps = session.steps();
        let checkpoint =
            session.checkpoint(self.latest(steps).map(|latest| &latest.checkpoint), &self.ledger)?;
        if standing == Standing::Pinned {
            self.list.retain(|snapshot| snapshot.steps < steps);
        }
        self.list.insert(self.count_to(steps), Snapshot { steps, checkpoint, bookmark, standing });
        while (self.list.len() > MOST || self.ledger.total() > self.allowance.bytes)
            && let Some(index) = self.least_needed(steps, self.interval(session))
        {
            self.list.remove(index);
        }
        Ok(())
    }

    /// The one whose loss leaves the smallest gap.
    fn least_needed(&self, now: u64, interval: u64) -> Option<usize> {
        let spare = (1..self.list.len()).filter(|&index| self.list[index].standing == Standing::Spare);
        spare.min_by_key(|&index| {
            let distance = self.list[index].steps.abs_diff(now);
            let next = self.list.get(index + 1).map_or(u64::MAX, |next| next.steps);
            match distance <= NEAR * interval {
                true => (true, u64::MAX - distance),
                false => (false, next - self.list[index - 1].steps),
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::{Engine, Recipe, Settings, load};
    use crate::lang::Language;
    use crate::source::{Origin, Source};
    use esojit_runtime::alarm::Alarm;
    use esojit_runtime::world::{Journal, Streams};
    use std::io;

    #[test]
    fn a_long_run_is_covered_evenly_within_the_allowance() {
        let source = Source::new("count".to_owned(), Origin::Inline, "0,\n1+<".to_owned());
        let program = load(source, &Recipe::new(Language::Karma)).unwrap();
        let (alarm, journal) =
            (Alarm::new(), Journal::new(Box::new(Streams { input: io::empty(), output: io::sink() })));
        let settings = Settings { engine: Engine::Interpreter, ..Settings::default() };
        let mut session = Session::new(program, settings, journal.rewound(), &alarm);
        let allowance = Allowance { bytes: 8 << 10, interval: 100, leg: None };
        let mut snapshots = Snapshots::new(allowance);
        snapshots.take(&session, journal.bookmark(), Standing::Pinned).unwrap();
        while session.steps() < 1_000_000 {
            assert!(session.run_until(session.steps() + 100).is_none() && snapshots.is_due(&session));
            snapshots.take(&session, journal.bookmark(), Standing::Spare).unwrap();
            assert!(snapshots.ledger.total() <= allowance.bytes);
        }
        let steps: Vec<_> = snapshots.list.iter().map(|snapshot| snapshot.steps).collect();
        let widest = steps.windows(2).map(|pair| pair[1] - pair[0]).max().unwrap();
        assert!(steps.len() > 10 && widest < 3_000_000 / steps.len() as u64, "{steps:?}");
        assert!(steps[0] == 0 && steps.ends_with(&[999_800, 999_900, 1_000_000]), "{steps:?}");
    }
}
