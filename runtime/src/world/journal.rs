//! Records what a run takes from the world, so that later runs can have the same without doing
//! anything twice. `--compare`, `--bench` and stepping backward all rest on this.

use super::World;
use crate::Stop;
use crate::syscall::{Call, Sysno};
use std::cell::RefCell;
use std::hash::{DefaultHasher, Hasher};
use std::io::{self, ErrorKind};
use std::rc::Rc;
use std::time::{Duration, Instant};

enum Event {
    Input(Result<Vec<u8>, String>),
    Call { request: String, digest: u64, answered: Call, result: i64 },
}

impl Event {
    fn request(&self) -> &str {
        match self {
            Self::Input(_) => "a read of standard input",
            Self::Call { request, .. } => request,
        }
    }
}

struct Record<'w> {
    world: Box<dyn World + 'w>,
    events: Vec<Event>,
    /// Output bytes that have really been written.
    delivered: u64,
    /// Whether the recording is complete, so that nothing more reaches the world.
    sealed: bool,
    /// Whether output is dropped, not delivered.
    muted: bool,
    time_outside: Duration,
    next_event: usize,
    written: u64,
    digest: DefaultHasher,
}

/// A handle on a recording. A run replays it as far as it goes, and then extends it.
#[derive(Clone)]
pub struct Journal<'w>(Rc<RefCell<Record<'w>>>);

impl<'w> Journal<'w> {
    pub fn new(world: Box<dyn World + 'w>) -> Self {
        Self(Rc::new(RefCell::new(Record {
            world,
            events: Vec::new(),
            delivered: 0,
            sealed: false,
            muted: false,
            time_outside: Duration::ZERO,
            next_event: 0,
            written: 0,
            digest: DefaultHasher::new(),
        })))
    }

    /// The world for a new run, which starts at the beginning of the recording.
    pub fn rewound(&self) -> Box<dyn World + 'w> {
        let mut record = self.0.borrow_mut();
        (record.next_event, record.written, record.digest) = (0, 0, DefaultHasher::new());
        Box::new(self.clone())
    }

    /// Ends the recording: a run that asks for more has diverged.
    pub fn seal(&self) {
        self.0.borrow_mut().sealed = true;
    }

    /// Drops standard output from now on.
    pub fn mute(&self) {
        self.0.borrow_mut().muted = true;
    }

    /// Cuts the recording at the current run's place, since that run is about to take a new course.
    pub fn forget_the_future(&self) {
        let record = &mut *self.0.borrow_mut();
        record.events.truncate(record.next_event);
        record.delivered = record.written;
    }

    /// The time that the real world has taken so far.
    pub fn time_outside(&self) -> Duration {
        self.0.borrow().time_outside
    }

    /// The length and a digest of the current run's output.
    pub fn output(&self) -> (u64, u64) {
        let record = self.0.borrow();
        (record.written, record.digest.finish())
    }

    /// How many reads and system calls the current run has made.
    pub fn requests(&self) -> usize {
        self.0.borrow().next_event
    }
}

impl Record<'_> {
    fn outside<T>(&mut self, act: impl FnOnce(&mut dyn World) -> T) -> T {
        let started = Instant::now();
        let result = act(&mut *self.world);
        self.time_outside += started.elapsed();
        result
    }

    fn is_live(&self) -> bool {
        !self.sealed && self.next_event == self.events.len()
    }

    fn diverged(&self, request: &str) -> Stop {
        let recorded = self.events.get(self.next_event).map_or("no further call", Event::request);
        Stop::Diverged(format!("made {request} where the recorded run made {recorded}"))
    }
}

impl World for Journal<'_> {
    fn read(&mut self, into: &mut [u8], wanted: usize) -> io::Result<usize> {
        let record = &mut *self.0.borrow_mut();
        if record.is_live() {
            let outcome = match record.outside(|world| world.read(into, wanted)) {
                Err(error) if error.kind() == ErrorKind::Interrupted => return Err(error),
                outcome => outcome.map(|count| into[..count].to_vec()),
            };
            record.events.push(Event::Input(outcome.map_err(|error| error.to_string())));
        }
        let Some(Event::Input(outcome)) = record.events.get(record.next_event) else {
            return Err(io::Error::other(record.diverged("a read of standard input")));
        };
        record.next_event += 1;
        let bytes = outcome.as_ref().map_err(|error| io::Error::other(error.clone()))?;
        into[..bytes.len()].copy_from_slice(bytes);
        Ok(bytes.len())
    }

    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let record = &mut *self.0.borrow_mut();
        let count = match record.delivered.saturating_sub(record.written) {
            _ if record.sealed || record.muted => bytes.len(),
            0 => record.outside(|world| world.write(bytes))?,
            repeated => bytes.len().min(repeated as usize),
        };
        record.digest.write(&bytes[..count]);
        record.written += count as u64;
        record.delivered = record.delivered.max(record.written);
        Ok(count)
    }

    fn perform(&mut self, call: &mut Call) -> Result<Option<i64>, Stop> {
        if matches!(call.entry.number, Sysno::fork | Sysno::execve) {
            return Err(Stop::Unrepeatable(call.entry.name()));
        }
        let record = &mut *self.0.borrow_mut();
        let asked = call.digest();
        if record.is_live() {
            let request = call.to_string();
            let Some(result) = record.outside(|world| world.perform(call))? else { return Ok(None) };
            let answered = call.answer(result);
            record.events.push(Event::Call { request, digest: asked, answered, result });
        }
        match record.events.get(record.next_event) {
            Some(Event::Call { digest, answered, result, .. }) if *digest == asked => {
                record.next_event += 1;
                call.clone_from(answered);
                Ok(Some(*result))
            }
            _ => Err(record.diverged(&call.to_string())),
        }
    }

    fn unread(&mut self, count: usize) {
        let record = &mut *self.0.borrow_mut();
        if record.is_live() {
            record.world.unread(count);
        }
    }

    fn prompt(&mut self, text: &str) {
        let record = &mut *self.0.borrow_mut();
        if record.is_live() {
            record.world.prompt(text);
        }
    }

    fn input_is_file(&self) -> bool {
        self.0.borrow().world.input_is_file()
    }

    fn output_is_terminal(&self) -> bool {
        let record = self.0.borrow();
        !record.muted && record.world.output_is_terminal()
    }

    fn terminal_width(&self) -> u32 {
        self.0.borrow().world.terminal_width()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::world::Streams;

    #[test]
    fn a_replay_gets_the_same_answers_and_a_different_call_diverges() {
        let journal = Journal::new(Box::new(Streams { input: &b"in"[..], output: io::sink() }));
        let run = |text: &[u8]| {
            let (mut world, mut input) = (journal.rewound(), [0; 4]);
            assert_eq!((world.read(&mut input, 4).unwrap(), &input), (2, b"in\0\0"));
            world.perform(&mut Call::write_output(text.to_vec()))
        };
        let recorded = run(b"one");
        journal.seal();
        assert_eq!(run(b"one"), recorded);
        let expected = r#"made write(1, "two", 3) where the recorded run made write(1, "one", 3)"#;
        assert_eq!(run(b"two"), Err(Stop::Diverged(expected.to_owned())));
    }
}
