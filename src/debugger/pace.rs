//! Cuts a run into legs of about equal time. Closed loops make the steps in a second vary a millionfold.

use std::time::Duration;

/// A run takes this many times as long as its snapshots do, at least.
const TIME_PER_SNAPSHOT: u32 = 8;
/// How many times as long as the last one a leg may be, in steps.
const GROWTH: u64 = 4;

pub struct Pace {
    /// How long a leg should take. Without this, no clock has a say.
    pub leg: Option<Duration>,
    /// The steps that the next may take. Native code reads no clock, and comes back only when it has used them.
    pub stride: u64,
    /// How long the run has to go on before its next snapshot.
    debt: Duration,
}

impl Pace {
    pub fn new(leg: Option<Duration>) -> Self {
        Self { leg, stride: 0, debt: Duration::ZERO }
    }

    /// Learns from a leg, and from its stride if nothing else has cut it short.
    pub fn note_leg(&mut self, stride: Option<u64>, steps: u64, time: Duration) {
        let Some(leg) = self.leg else { return };
        self.debt = self.debt.saturating_sub(time);
        match stride {
            Some(stride) if time < leg / 2 => self.stride = stride.saturating_mul(GROWTH),
            // Otherwise the time has gone into compiling, or waiting.
            Some(stride) if time > 2 * leg && steps > stride / 2 => {
                self.stride = (steps as f64 * leg.div_duration_f64(time)) as u64;
            }
            _ => {}
        }
    }

    pub fn note_snapshot(&mut self, time: Duration) {
        self.debt = self.leg.map_or(Duration::ZERO, |_| time * TIME_PER_SNAPSHOT);
    }

    pub fn affords_a_snapshot(&self) -> bool {
        self.debt.is_zero()
    }
}
