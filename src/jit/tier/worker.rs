//! Where and when a job is done. This is the only part of tiering that knows of threads.
//!
//! A job starts once the work outside optimised code has paid for the jobs before it. With a second core it
//! runs there, and costs only the little by which it slows the program. Without, it runs on the program's
//! thread, and a long run takes at most about twice as long as if it had known what to compile. Under a
//! schedule a job runs at once, and its result is held back for some ticks, which is all that the program can
//! tell of a thread.

use super::compiler::{Compiler, Job, Outcome};
use crate::jit::limits::base::CREDIT;
use crate::jit::limits::effort::WORK_PER_UNIT;
use crate::jit::limits::tier::{OTHER_CORE, PER_STEP};
use crate::jit::options::{Schedule, Turn};
use esojit_runtime::Vm;
use esojit_runtime::helper::Helper;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

pub type Done = (Box<Compiler>, Outcome);

enum Progress {
    Waiting(Box<Compiler>, Job),
    Done(Box<Done>),
}

/// What the two threads share. The progress is missing while the job runs.
#[derive(Default)]
struct Desk {
    progress: Mutex<Option<Progress>>,
    is_done: AtomicBool,
    is_cancelled: AtomicBool,
}

impl Desk {
    fn replace(&self, progress: Option<Progress>) -> Option<Progress> {
        std::mem::replace(&mut self.progress.lock().unwrap_or_else(PoisonError::into_inner), progress)
    }

    fn work(&self, effort: Option<u64>, is_cancelled: &dyn Fn() -> bool) {
        if let Some(Progress::Waiting(mut compiler, job)) = self.replace(None) {
            let outcome = compiler.work(job, effort, is_cancelled);
            self.replace(Some(Progress::Done(Box::new((compiler, outcome)))));
            self.is_done.store(true, Ordering::Release);
        }
    }
}

/// A job that has been handed in. Dropping it cancels the job.
pub struct Ticket {
    desk: Arc<Desk>,
    /// The ticks so far, and how many must pass at least.
    ticks: u32,
    latency: u32,
}

impl Drop for Ticket {
    fn drop(&mut self) {
        self.desk.is_cancelled.store(true, Ordering::Relaxed);
    }
}

#[derive(Default)]
pub struct Worker {
    pub schedule: Option<Schedule>,
    /// Finding out takes system calls, so it waits for the first job.
    has_a_core: Option<bool>,
    /// The work outside optimised code, and the effort of the jobs that the program has had to wait for.
    pub work: u64,
    spent: u64,
    /// As in `Tuning`.
    pub advance: u64,
    /// What jobs on a second core have cost it.
    nuisance: u64,
    pub turns: Vec<Turn>,
}

impl Worker {
    /// Whether a job may start. `steps` are those that the run has taken outside optimised code.
    pub fn is_ready(&self, steps: u64, credit: u64) -> bool {
        self.spent.saturating_sub(self.advance) + self.nuisance.saturating_sub(credit)
            <= self.work.min(self.headroom(steps) / 2) / WORK_PER_UNIT
    }

    /// What jobs may take: a fifth of what interpreting the run's steps would, and all that the base tier has saved.
    fn headroom(&self, steps: u64) -> u64 {
        let interpreting = steps.saturating_mul(PER_STEP);
        (interpreting / 5).saturating_add(interpreting.saturating_sub(self.work))
    }

    /// A job is given up where it would run the account too far into debt, or use up the headroom.
    fn allowance(&self, steps: u64) -> u64 {
        (CREDIT + self.advance + (3 * self.work).min(self.headroom(steps)) / WORK_PER_UNIT)
            .saturating_sub(self.spent)
    }

    pub fn submit(&mut self, compiler: Box<Compiler>, job: Job, steps: u64, vm: &mut Vm) -> Ticket {
        let desk = Arc::new(Desk::default());
        desk.replace(Some(Progress::Waiting(compiler, job)));
        let scheduled = self.schedule.as_ref().map(|schedule| schedule.turn(self.turns.len()));
        if scheduled.is_none() {
            let desk = Arc::clone(&desk);
            let task = move || desk.work(None, &|| desk.is_cancelled.load(Ordering::Relaxed));
            self.has_a_core =
                Some(self.has_a_core.unwrap_or_else(Helper::has_a_core) && vm.helper.start(task).is_ok());
        }
        let own = (self.has_a_core == Some(false))
            .then(|| Turn { latency: 0, effort: Some(self.allowance(steps)) });
        let turn = scheduled.or(own);
        if let Some(turn) = turn.filter(|turn| turn.latency != u32::MAX) {
            desk.work(turn.effort, &|| vm.io.alarm.check().is_err());
        }
        // As far as the run can tell, a job that outlasts it takes for ever.
        self.turns.push(Turn { latency: u32::MAX, effort: turn.and_then(|turn| turn.effort) });
        Ticket { desk, ticks: 0, latency: turn.map_or(0, |turn| turn.latency) }
    }

    /// Looks at a job once a tick, and gives it back when it is done.
    pub fn collect(&mut self, ticket: &mut Ticket) -> Option<Done> {
        let (ticks, turn) = (ticket.ticks, self.turns.last_mut()?);
        ticket.ticks = ticks.saturating_add(1);
        if ticks < ticket.latency || !ticket.desk.is_done.load(Ordering::Acquire) {
            return None;
        }
        let Some(Progress::Done(done)) = ticket.desk.replace(None) else { return None };
        turn.latency = ticks;
        match turn.effort {
            Some(_) => self.spent += done.1.effort,
            None => self.nuisance += done.1.effort / OTHER_CORE,
        }
        Some(*done)
    }
}
