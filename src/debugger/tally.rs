//! How often each instruction has run, from the start of a run to as far as it has been.

use crate::engine::Moment;
use crate::machine::Pc;
use std::ops::Range;

#[cfg_attr(not(feature = "web-engine"), allow(dead_code, reason = "only the playground keeps one"))]
pub struct Tally {
    first: u32,
    counts: Vec<u64>,
    /// The steps that have been counted.
    pub(super) reach: u64,
    /// What is running, and at which step. It counts once that step is over.
    running: Option<(Pc, u64)>,
}

#[cfg_attr(not(feature = "web-engine"), allow(dead_code, reason = "only the playground keeps one"))]
impl Tally {
    pub fn new(positions: Range<u32>) -> Self {
        Self { first: positions.start, counts: vec![0; positions.len()], reach: 0, running: None }
    }

    pub fn of(&self, pc: Pc) -> u64 {
        self.counts.get(pc.0.wrapping_sub(self.first) as usize).copied().unwrap_or(0)
    }

    #[inline]
    pub(super) fn count(&mut self, moment: &Moment, goes_on: bool) {
        self.close_at(moment.steps);
        self.running = goes_on.then_some((moment.pc, moment.steps));
    }

    #[inline]
    pub(super) fn close_at(&mut self, steps: u64) {
        if let Some((pc, _)) = self.running.take().filter(|&(_, started)| started < steps) {
            self.counts
                .get_mut(pc.0.wrapping_sub(self.first) as usize)
                .into_iter()
                .for_each(|count| *count += 1);
        }
        self.reach = steps;
    }
}
