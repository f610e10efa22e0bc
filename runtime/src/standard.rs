//! This process's standard streams, unbuffered and binary.

use crate::alarm::Patience;
use crate::process::{ALARM, streams};
use std::io::{self, ErrorKind, Read, Write};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// Whether the place where messages appear is in the middle of a line.
static IS_MID_LINE: AtomicBool = AtomicBool::new(false);

pub struct Input;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sink {
    Output = 1,
    Error = 2,
}

impl Read for Input {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        streams::read(into)
    }
}

impl Sink {
    pub(crate) fn with_descriptor(descriptor: i64) -> Option<Self> {
        [Self::Output, Self::Error].into_iter().find(|&sink| sink as i64 == descriptor)
    }

    /// One attempt, which a signal may interrupt.
    pub(crate) fn write_once(self, bytes: &[u8]) -> io::Result<usize> {
        streams::write(self, bytes).inspect(|&count| self.note(&bytes[..count]))
    }

    /// Notes bytes that have appeared here.
    pub(crate) fn note(self, bytes: &[u8]) {
        if let Some(&last) = bytes.last().filter(|_| self == Self::Error || output_meets_messages()) {
            IS_MID_LINE.store(last != b'\n', Relaxed);
        }
    }
}

/// Once the alarm is raised, a reader that takes nothing is given up for good. The error then wraps
/// the alarm's [`crate::Stop`].
impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        static GIVEN_UP: [OnceLock<crate::Stop>; 2] = [OnceLock::new(), OnceLock::new()];
        let (given_up, mut patience) = (&GIVEN_UP[*self as usize - 1], Patience::default());
        loop {
            if let Some(stop) = given_up.get() {
                return Err(io::Error::other(stop.clone()));
            }
            match self.write_once(bytes) {
                Err(error) if error.kind() == ErrorKind::Interrupted => {
                    patience.wait_on(ALARM.check()).unwrap_or_else(|stop| _ = given_up.set(stop))
                }
                outcome => return outcome,
            }
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Whether a message would start in the middle of a line.
pub fn is_mid_line() -> bool {
    IS_MID_LINE.load(Relaxed)
}

fn output_meets_messages() -> bool {
    static MEETS: OnceLock<bool> = OnceLock::new();
    *MEETS.get_or_init(streams::output_meets_messages)
}
