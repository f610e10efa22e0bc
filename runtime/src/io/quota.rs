//! The limit on output. The buffer never has more room than the limit leaves, so compiled code keeps it for free.

use super::{BUFFER_SIZE, Io};
use crate::{Limit, Stop};

/// A descriptor whose output is limited.
#[derive(Clone, Copy)]
pub(crate) enum Outlet {
    Output,
    Errors,
}

impl Outlet {
    pub(crate) fn with_descriptor(descriptor: i32) -> Option<Self> {
        match descriptor {
            1 => Some(Self::Output),
            2 => Some(Self::Errors),
            _ => None,
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Quota {
    limit: u64,
    /// What each outlet has had. That leaves out what is still in the buffer.
    spent: [u64; 2],
}

impl Quota {
    pub(super) const fn new(limit: u64) -> Self {
        Self { limit, spent: [0; 2] }
    }
}

impl Io<'_> {
    /// Allows this many bytes of standard output, and as many of standard error.
    pub fn limit_output(&mut self, bytes: u64) {
        self.set_quota(Quota::new(bytes));
    }

    pub(super) fn set_quota(&mut self, quota: Quota) {
        self.quota = quota;
        let room = self.room(Outlet::Output).min(BUFFER_SIZE as u64);
        self.output.end = if self.is_line_buffered { 0 } else { room as usize };
    }

    pub(crate) fn room(&self, outlet: Outlet) -> u64 {
        self.quota.limit.saturating_sub(self.quota.spent[outlet as usize])
    }

    pub(crate) fn spend(&mut self, outlet: Outlet, bytes: u64) {
        self.quota.spent[outlet as usize] += bytes;
        self.set_quota(self.quota);
    }

    pub(crate) fn output_limit(&self) -> Stop {
        Limit::Output(self.quota.limit).into()
    }
}
