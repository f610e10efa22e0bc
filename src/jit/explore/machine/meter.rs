//! Measures the effort that goes into some code, and how much of that code there is.

use super::Tracer;
use crate::jit::explore::state::path::Path;
use crate::jit::limits::{effort, size};

/// Why a compilation did not come to its end.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Abandoned {
    /// The run is over, or the program has changed.
    Cancelled,
    /// It would take more time or memory than it may have.
    TooHard,
    /// The compiler has a bug, or the system refuses it something.
    Failed(String),
}

pub struct Meter<'a> {
    /// The steps explored, which is the explorer's clock.
    pub steps: u64,
    /// Set once the work has to end.
    pub abandoned: Option<Abandoned>,
    /// The effort that is neither steps nor nodes.
    other_effort: u64,
    /// What has gone into lessons, and so will not be needed again.
    invested: u64,
    most_effort: u64,
    is_cancelled: &'a dyn Fn() -> bool,
    next_look: u64,
    /// How much of what has been written is accounted for, in gates.
    mark: usize,
}

impl<'a> Meter<'a> {
    /// `spent` has gone into earlier starts on the same code.
    pub fn new(spent: u64, most_effort: u64, is_cancelled: &'a dyn Fn() -> bool) -> Self {
        Self {
            steps: 0,
            abandoned: None,
            other_effort: spent,
            invested: spent,
            most_effort,
            is_cancelled,
            next_look: 0,
            mark: 0,
        }
    }

    pub(super) fn invest(&mut self, effort: u64) {
        (self.other_effort, self.invested) = (self.other_effort + effort, self.invested + effort);
    }
}

impl Tracer<'_> {
    pub fn effort(&self) -> u64 {
        self.meter.steps + self.meter.other_effort + self.graph.len() as u64 * effort::PER_NODE
    }

    /// Whether the time has come to finish what has been started, and start nothing more.
    pub fn is_weary(&self) -> bool {
        self.effort() > effort::AMPLE + self.meter.invested.min(2 * effort::AMPLE)
            || self.graph.len() > effort::AMPLE_NODES
    }

    /// Counts a step, and interrupts exploring if it has to end.
    #[inline]
    pub(super) fn tick(&mut self) {
        self.meter.steps += 1;
        if self.effort() < self.meter.next_look {
            return;
        }
        self.meter.next_look = self.effort() + effort::BETWEEN_LOOKS;
        if (self.meter.is_cancelled)() {
            self.meter.abandoned = Some(Abandoned::Cancelled);
        } else if self.effort() > self.meter.most_effort || self.graph.len() > effort::MOST_NODES {
            self.meter.abandoned = Some(Abandoned::TooHard);
        }
    }

    /// Counts the work of going through a path's state, as in copying it.
    pub fn handle(&mut self, path: &Path) {
        self.meter.other_effort += (path.state.extent() / effort::CELLS_PER_UNIT) as u64 + 1;
    }

    fn written(&self) -> usize {
        self.graph.weight() + self.draft.size * size::GATES_PER_OPERATION
    }

    /// Starts counting for another path.
    pub fn start_counting(&mut self) {
        self.meter.mark = self.written();
    }

    /// The operations written since they were last counted.
    pub fn uncounted(&self) -> usize {
        (self.written() - self.meter.mark) / size::GATES_PER_OPERATION
    }

    /// As `uncounted`, and they are counted from now on.
    pub fn count(&mut self) -> usize {
        let size = self.uncounted();
        self.meter.mark += size * size::GATES_PER_OPERATION;
        size
    }

    /// The gates that have not been counted, for [`Self::count_no_more_than`].
    pub fn tally(&self) -> usize {
        self.written() - self.meter.mark
    }

    /// Leaves out of the count all that has been written since a tally.
    pub fn count_no_more_than(&mut self, tally: usize) {
        self.meter.mark = self.written() - tally;
    }
}
