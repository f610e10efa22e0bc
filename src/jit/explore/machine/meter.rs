//! Measures the region's size, and the effort that goes into it.

use crate::jit::explore::region::explorer::{Explorer, Interruption};
use crate::jit::explore::request::Abandoned;
use crate::jit::explore::state::path::Path;
use crate::jit::limits::{effort, size};

#[derive(Default)]
pub struct Meter {
    /// The steps explored, which is the explorer's clock.
    pub steps: u64,
    /// The effort that is neither steps nor nodes.
    other_effort: u64,
    /// What has gone into lessons, and so will not be needed again.
    invested: u64,
    next_look: u64,
    /// Roughly the operations in the region. Code that is explored again counts once.
    pub size: usize,
    /// How much of what has been written is accounted for, in gates.
    mark: usize,
    /// How many tries are under way.
    tries: usize,
}

impl Meter {
    pub fn after(effort: u64) -> Self {
        Self { other_effort: effort, invested: effort, ..Self::default() }
    }

    pub fn invest(&mut self, effort: u64) {
        (self.other_effort, self.invested) = (self.other_effort + effort, self.invested + effort);
    }
}

impl Explorer<'_> {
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
    pub fn tick(&mut self) {
        self.meter.steps += 1;
        if self.effort() < self.meter.next_look {
            return;
        }
        self.meter.next_look = self.effort() + effort::BETWEEN_LOOKS;
        if (self.request.is_cancelled)() {
            self.interruption = Some(Interruption::Abandoned(Abandoned::Cancelled));
        } else if self.effort() > self.request.most_effort || self.graph.len() > effort::MOST_NODES {
            self.interruption = Some(Interruption::Abandoned(Abandoned::TooHard));
        }
    }

    /// Counts the work of going through a path's state, as in copying it.
    pub fn handle(&mut self, path: &Path) {
        self.meter.other_effort += (path.state.extent() / effort::CELLS_PER_UNIT) as u64 + 1;
    }

    /// Runs `work`, whose nodes may never reach the code, and so do not count toward the size.
    pub fn try_out<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let before = self.written();
        self.meter.tries += 1;
        let result = work(self);
        self.meter.tries -= 1;
        if self.meter.tries == 0 {
            self.meter.mark += self.written() - before;
        }
        result
    }

    fn written(&mut self) -> usize {
        self.graph.weight() + self.draft().size * size::GATES_PER_OPERATION
    }

    /// Starts counting for another path.
    pub fn start_counting(&mut self) {
        self.meter.mark = self.written();
    }

    /// The operations written since a path was last charged.
    pub fn uncounted(&mut self) -> usize {
        (self.written() - self.meter.mark) / size::GATES_PER_OPERATION
    }

    /// Charges what a path has written to the region, and to the routines that it is in.
    pub fn count(&mut self, path: &mut Path) {
        let size = self.uncounted();
        self.meter.mark += size * size::GATES_PER_OPERATION;
        self.handle(path);
        if path.is_fresh {
            (self.meter.size, path.size) = (self.meter.size + size, path.size + size);
            self.charge_routines(path, size);
        }
    }
}
