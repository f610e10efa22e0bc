//! A world in which a program can be run again as if for the first time: its input can be given back
//! whatever it comes from, and the descriptors of a run do not outlive it.

use super::World;
use crate::Stop;
use crate::syscall::{Call, Sysno};
use std::cell::RefCell;
use std::collections::BTreeSet;
use std::io;
use std::rc::Rc;

/// Where copies of descriptors 0 to 2 are kept, once a run replaces them. macOS allows 256 at first.
const SPARE_DESCRIPTORS: i64 = 250;
const SEEK_SET: i64 = 0;
const SEEK_CUR: i64 = 1;

/// What a new run reads.
pub enum Supply {
    /// What the first one did.
    Again,
    /// Only what comes from now on, as suits a terminal.
    Onward,
    Bytes(Vec<u8>),
}

#[derive(Default)]
struct Tape {
    bytes: Vec<u8>,
    position: usize,
}

struct State<W> {
    world: W,
    /// The offset that an input file had at first. Any other input is kept on the tape.
    start: Option<i64>,
    tape: Tape,
    substitute: Option<Tape>,
    opened: BTreeSet<i64>,
    replaced: BTreeSet<i64>,
    announce: Option<fn()>,
}

#[derive(Clone)]
pub struct Stage<W>(Rc<RefCell<State<W>>>);

/// Gives the result if the call succeeds.
fn call(world: &mut impl World, number: Sysno, arguments: &[i64]) -> Option<i64> {
    world.perform(&mut Call::on_numbers(number, arguments)).ok()?.filter(|&result| result >= 0)
}

impl<W: World> Stage<W> {
    pub fn new(mut world: W) -> Self {
        let start =
            world.input_is_file().then(|| call(&mut world, Sysno::lseek, &[0, 0, SEEK_CUR]).unwrap_or(0));
        let (tape, substitute, opened, replaced) = Default::default();
        Self(Rc::new(RefCell::new(State {
            world,
            start,
            tape,
            substitute,
            opened,
            replaced,
            announce: None,
        })))
    }

    /// Has this called once, when the run next needs input that it has not had yet.
    pub fn before_waiting(&self, announce: Option<fn()>) {
        self.0.borrow_mut().announce = announce;
    }

    pub fn reset(&self, supply: Supply) {
        let state = &mut *self.0.borrow_mut();
        for descriptor in std::mem::take(&mut state.replaced) {
            call(&mut state.world, Sysno::dup2, &[SPARE_DESCRIPTORS + descriptor, descriptor]);
            state.opened.insert(SPARE_DESCRIPTORS + descriptor);
        }
        for &descriptor in std::mem::take(&mut state.opened).range(3..) {
            call(&mut state.world, Sysno::close, &[descriptor]);
        }
        state.start.and_then(|start| call(&mut state.world, Sysno::lseek, &[0, start, SEEK_SET]));
        (state.tape.position, state.substitute) = (0, None);
        match supply {
            Supply::Again => {}
            Supply::Onward => state.tape.bytes.clear(),
            Supply::Bytes(bytes) => state.substitute = Some(Tape { bytes, position: 0 }),
        }
    }
}

impl Tape {
    fn play(&mut self, into: &mut [u8]) -> usize {
        let count = into.len().min(self.bytes.len() - self.position);
        into[..count].copy_from_slice(&self.bytes[self.position..][..count]);
        self.position += count;
        count
    }
}

impl<W: World> State<W> {
    /// Reads what needs no real read.
    fn replay(&mut self, into: &mut [u8]) -> Option<usize> {
        match &mut self.substitute {
            Some(substitute) => Some(substitute.play(into)),
            None => Some(self.tape.play(into)).filter(|&count| count > 0),
        }
    }

    /// Gives the world, to be asked for input.
    fn wait(&mut self) -> &mut W {
        self.announce.take().inspect(|announce| announce());
        &mut self.world
    }

    fn record(&mut self, input: &[u8]) {
        if self.start.is_none() {
            self.tape.bytes.extend(input);
            self.tape.position = self.tape.bytes.len();
        }
    }

    fn note_descriptors(&mut self, call: &Call, result: i64) {
        let pair =
            |index| call.bytes(index).as_chunks().0.iter().map(|&bytes| i64::from(i32::from_le_bytes(bytes)));
        match call.entry.number {
            Sysno::open
            | Sysno::openat
            | Sysno::creat
            | Sysno::dup
            | Sysno::dup2
            | Sysno::socket
            | Sysno::accept => {
                self.opened.insert(result);
            }
            Sysno::pipe => self.opened.extend(pair(0)),
            Sysno::socketpair => self.opened.extend(pair(3)),
            Sysno::close => self.opened.retain(|&descriptor| descriptor != call.number(0)),
            _ => {}
        }
    }
}

impl<W: World> World for Stage<W> {
    fn read(&mut self, into: &mut [u8], wanted: usize) -> io::Result<usize> {
        let state = &mut *self.0.borrow_mut();
        match state.replay(into) {
            Some(count) => Ok(count),
            None => state.wait().read(into, wanted).inspect(|&count| state.record(&into[..count])),
        }
    }

    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.borrow_mut().world.write(bytes)
    }

    fn perform(&mut self, asked: &mut Call) -> Result<Option<i64>, Stop> {
        let state = &mut *self.0.borrow_mut();
        let (number, first, second) = (asked.entry.number, asked.number(0), asked.number(1));
        if let (Sysno::close, standard @ 0..=2, _) | (Sysno::dup2, _, standard @ 0..=2) =
            (number, first, second)
            && state.replaced.insert(standard)
        {
            call(&mut state.world, Sysno::dup2, &[standard, SPARE_DESCRIPTORS + standard]);
        }
        let reads_input = (number, first) == (Sysno::read, 0) && !state.replaced.contains(&0);
        if reads_input && let Some(count) = asked.buffer(1).and_then(|buffer| state.replay(buffer)) {
            return Ok(Some(count as i64));
        }
        let result = if reads_input { state.wait() } else { &mut state.world }.perform(asked)?;
        match result {
            Some(count @ 0..) if reads_input => {
                state.record(asked.bytes(1).get(..count as usize).unwrap_or_default())
            }
            Some(result @ 0..) => state.note_descriptors(asked, result),
            _ => {}
        }
        Ok(result)
    }

    fn unread(&mut self, count: usize) {
        let State { world, start, tape, substitute, .. } = &mut *self.0.borrow_mut();
        match substitute.as_mut().or(start.is_none().then_some(tape)) {
            Some(tape) => tape.position = tape.position.saturating_sub(count),
            None => world.unread(count),
        }
    }

    fn prompt(&mut self, text: &str) {
        let state = &mut *self.0.borrow_mut();
        if state.substitute.is_none() && state.tape.position == state.tape.bytes.len() {
            state.wait().prompt(text);
        }
    }

    fn input_is_file(&self) -> bool {
        let state = self.0.borrow();
        state.start.is_some() || state.substitute.is_some()
    }

    fn output_is_terminal(&self) -> bool {
        self.0.borrow().world.output_is_terminal()
    }

    fn terminal_width(&self) -> u32 {
        self.0.borrow().world.terminal_width()
    }
}
