//! The world of a program in a page: input that is typed, and output of any length in bounded memory.

use esojit_runtime::Stop;
use esojit_runtime::alarm::{Alarm, Cause};
use esojit_runtime::syscall::{Call, Sysno};
use esojit_runtime::world::{Streams, World};
use std::cell::RefCell;
use std::collections::VecDeque;
use std::io::{self, ErrorKind, Read};
use std::ops::Range;
use std::rc::Rc;

/// How much is kept of the output's start, and of its end.
const KEPT: usize = 1 << 20;
const KEPT_ERRORS: usize = 4096;

/// A read that has to wait raises it, which pauses the run before that instruction.
pub static ALARM: Alarm = Alarm::new();

#[derive(Default)]
pub struct State {
    pub input: VecDeque<u8>,
    pub has_input_ended: bool,
    /// The start of what has gone to standard error.
    pub errors: Vec<u8>,
    head: Vec<u8>,
    tail: VecDeque<u8>,
    written: u64,
}

#[derive(Clone, Default)]
pub struct Console(pub Rc<RefCell<State>>);

impl State {
    /// The latest stretch of the output that is kept, ends no later than `end`, and has at most so many bytes.
    pub fn latest(&self, end: u64, most: usize) -> Range<u64> {
        let (head_end, tail_start) = (self.head.len() as u64, self.written - self.tail.len() as u64);
        let kept = match end.min(self.written) {
            end if tail_start == head_end => 0..end,
            end if end > tail_start => tail_start..end,
            end => 0..end.min(head_end),
        };
        kept.start.max(kept.end.saturating_sub(most as u64))..kept.end
    }

    pub fn bytes(&self, range: Range<u64>) -> Vec<u8> {
        let tail_start = self.written - self.tail.len() as u64;
        range
            .map(|at| {
                at.checked_sub(tail_start).map_or_else(|| self.head[at as usize], |at| self.tail[at as usize])
            })
            .collect()
    }
}

impl World for Console {
    fn read(&mut self, into: &mut [u8], _wanted: usize) -> io::Result<usize> {
        let state = &mut *self.0.borrow_mut();
        if state.input.is_empty() && !state.has_input_ended {
            ALARM.raise(Cause::Interrupt);
            return Err(ErrorKind::Interrupted.into());
        }
        state.input.read(into)
    }

    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let state = &mut *self.0.borrow_mut();
        let (early, late) = bytes.split_at(bytes.len().min(KEPT - state.head.len()));
        state.head.extend(early);
        state.tail.extend(late);
        state.tail.drain(..state.tail.len().saturating_sub(KEPT));
        state.written += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn perform(&mut self, call: &mut Call) -> Result<Option<i64>, Stop> {
        if call.entry.number == Sysno::write && call.number(0) == 2 {
            let errors = &mut self.0.borrow_mut().errors;
            errors.extend(call.bytes(1).iter().take(KEPT_ERRORS - errors.len()));
        }
        Streams { input: io::empty(), output: io::sink() }.perform(call)
    }
}
