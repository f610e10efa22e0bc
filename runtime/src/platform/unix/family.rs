//! A program and its descendants: counting them, and ending them all once they are too many.
//!
//! They share a table with a seat for each process allowed. Nobody gives a seat up, since a process
//! may be killed or replaced at any time: a seat is free once its process is gone.

use super::signals;
use crate::platform::{deadline, ticker};
use crate::{Limit, Stop};
use libc::pid_t;
use std::num::NonZeroU32;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicUsize, Ordering::SeqCst};
use std::{io, ptr, slice};

/// Linux has no more process numbers than this.
const MOST_SEATS: usize = 1 << 22;

#[repr(C)]
struct Shared {
    /// Where the search for a free seat goes on.
    next_seat: AtomicUsize,
    is_over: AtomicBool,
    /// Whether the first process has stopped looking at `is_over`.
    has_founder_left: AtomicBool,
    is_reported: AtomicBool,
}

struct Family {
    shared: &'static Shared,
    /// Each holds 0, a process, or minus the process that is forking one for it.
    seats: &'static [AtomicI32],
    founder: pid_t,
}

static FAMILY: OnceLock<Family> = OnceLock::new();

fn own_id() -> pid_t {
    std::process::id() as pid_t
}

/// One that has ended counts until it is waited for, as it still fills the system's table.
fn exists(process: pid_t) -> bool {
    // SAFETY: `kill` takes no pointer, and signal 0 is never sent.
    process > 0
        && (unsafe { libc::kill(process, 0) } == 0
            || io::Error::last_os_error().raw_os_error() != Some(libc::ESRCH))
}

impl Family {
    fn found(limit: NonZeroU32) -> Result<Self, Limit> {
        let count = MOST_SEATS.min(limit.get() as usize);
        let size = size_of::<Shared>() + count * size_of::<AtomicI32>();
        let (access, kind) = (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_SHARED | libc::MAP_ANON);
        // SAFETY: a new anonymous mapping aliases nothing.
        let start = unsafe { libc::mmap(ptr::null_mut(), size, access, kind, -1, 0) };
        if start == libc::MAP_FAILED {
            return Err(Limit::Allocation);
        }
        let start = start.cast::<Shared>();
        // SAFETY: the pages are aligned, zeroed, large enough and never unmapped, and hold only atomics.
        let (shared, seats) =
            unsafe { (&*start, slice::from_raw_parts(start.add(1).cast::<AtomicI32>(), count)) };
        seats[0].store(own_id(), SeqCst);
        Ok(Self { shared, seats, founder: own_id() })
    }

    fn reserve_seat(&self, mark: pid_t) -> Option<&AtomicI32> {
        let first = self.shared.next_seat.fetch_add(1, SeqCst);
        (0..self.seats.len()).map(|step| &self.seats[first.wrapping_add(step) % self.seats.len()]).find(
            |seat| {
                let holder = seat.load(SeqCst);
                !exists(holder.abs()) && seat.compare_exchange(holder, mark, SeqCst, SeqCst).is_ok()
            },
        )
    }

    fn end(&self) {
        if !self.shared.is_over.swap(true, SeqCst) {
            self.seats
                .iter()
                .map(|seat| seat.load(SeqCst))
                .filter(|&holder| holder > 0)
                .for_each(signals::wake);
        }
    }
}

/// Forks, unless that would make more than `limit` processes. The caller has waited for its helper.
pub(super) fn fork(limit: NonZeroU32) -> Result<i64, Stop> {
    let family = match FAMILY.get() {
        Some(family) => family,
        None => Family::found(limit).map(|family| FAMILY.get_or_init(|| family))?,
    };
    let mark = -own_id();
    let Some(seat) = family.reserve_seat(mark) else {
        family.end();
        return Err(Limit::Processes.into());
    };
    // SAFETY: no other thread holds a lock, so the child finds none held.
    let result = unsafe { libc::fork() };
    // Both fill the seat, as either may be killed first.
    let _ = seat.compare_exchange(mark, if result == 0 { own_id() } else { result.max(0) }, SeqCst, SeqCst);
    if result == 0 {
        if signals::start_ticker().is_err() && deadline::left().is_some() {
            return Err(Limit::Timer.into());
        }
        ticker::set(deadline::left());
    }
    Ok(result.into())
}

/// Whether this process is one that the program forked.
pub fn is_child() -> bool {
    FAMILY.get().is_some_and(|family| family.founder != own_id())
}

/// Whether some process of the family has met the limit.
pub fn is_over() -> bool {
    FAMILY.get().is_some_and(|family| family.shared.is_over.load(SeqCst))
}

/// Notes whether this process's part in the run is over, so that it will report nothing more.
pub fn set_left(has_left: bool) {
    if let Some(family) = FAMILY.get().filter(|family| family.founder == own_id()) {
        family.shared.has_founder_left.store(has_left, SeqCst);
    }
}

/// Whether it falls to this process to say that a limit has ended them all: the first one does, if it still can.
pub fn claim_report() -> bool {
    FAMILY.get().is_none_or(|&Family { shared, founder, .. }| {
        (founder == own_id() || shared.has_founder_left.load(SeqCst) || !exists(founder))
            && !shared.is_reported.swap(true, SeqCst)
    })
}
