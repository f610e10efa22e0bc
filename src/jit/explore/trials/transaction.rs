//! The one way to try code out.
//!
//! Paths are values, so a trial works on copies of them. What it shares with the code around it is the
//! draft, and there it may only add loads to its own block, and raise the demands. Its nodes stay in the
//! graph, but may never reach the code, and so do not count toward the region's size.

use super::Trials;
use crate::jit::explore::machine::Tracer;
use crate::jit::explore::state::draft::Demands;
use crate::jit::explore::state::path::Path;
use crate::jit::ir::BlockId;
use crate::jit::log::Attempt;

/// The draft as it was when a trial began.
#[must_use]
struct Transaction {
    block: BlockId,
    statements: usize,
    demands: Demands,
    tally: usize,
}

impl Transaction {
    fn begin(tracer: &Tracer, Path { block, .. }: &Path) -> Self {
        let statements = tracer.draft.tree[*block].statements.len();
        Self { block: *block, statements, demands: tracer.draft.demands, tally: tracer.tally() }
    }

    fn commit(self, tracer: &mut Tracer) {
        tracer.count_no_more_than(self.tally);
    }

    fn roll_back(self, tracer: &mut Tracer) {
        tracer.draft.tree[self.block].statements.truncate(self.statements);
        tracer.draft.demands = self.demands;
        tracer.count_no_more_than(self.tally);
    }
}

impl Trials<'_, '_> {
    /// Runs a trial from a path, and keeps its code if it succeeds.
    pub(super) fn attempt<T>(
        &mut self,
        from: &Path,
        trial: impl FnOnce(&mut Self) -> Attempt<T>,
    ) -> Attempt<T> {
        let transaction = Transaction::begin(self.tracer, from);
        let result = trial(self);
        match result {
            Ok(_) => transaction.commit(self.tracer),
            Err(_) => transaction.roll_back(self.tracer),
        }
        result
    }

    /// Runs a trial on a state that is only supposed, and keeps nothing. It starts with no demands, and so
    /// can read off its own.
    pub(super) fn suppose<T>(&mut self, from: &Path, trial: impl FnOnce(&mut Self) -> T) -> T {
        let transaction = Transaction::begin(self.tracer, from);
        self.tracer.draft.demands = Demands::default();
        let result = trial(self);
        transaction.roll_back(self.tracer);
        result
    }
}
