//! A debugger that is asked to pause in the middle of an instruction must go on as if it had not been.

use crate::debugger::{Allowance, Timeline};
use crate::engine::{Engine, Recipe, Settings, load};
use crate::lang::Language;
use crate::source::{Origin, Source};
use esojit_runtime::Stop;
use esojit_runtime::alarm::{Alarm, Cause};
use esojit_runtime::syscall::Call;
use esojit_runtime::world::World;
use std::io::{self, ErrorKind, Read};
use std::thread;
use std::time::Duration;

/// Asks for a pause during each read and write.
struct Restless<'a> {
    alarm: &'a Alarm,
    input: &'a [u8],
    output: &'a mut Vec<u8>,
    /// How many writes are refused before the first is taken.
    stalls: u32,
}

impl World for Restless<'_> {
    fn read(&mut self, into: &mut [u8], wanted: usize) -> io::Result<usize> {
        self.alarm.raise(Cause::Interrupt);
        self.input.by_ref().take(wanted as u64).read(into)
    }

    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.alarm.raise(Cause::Interrupt);
        if let Some(stalls) = self.stalls.checked_sub(1) {
            self.stalls = stalls;
            thread::sleep(Duration::from_millis(300));
            return Err(ErrorKind::Interrupted.into());
        }
        self.output.extend(bytes);
        assert!(self.output.len() < 1 << 20, "the output is repeated");
        Ok(bytes.len())
    }

    fn perform(&mut self, call: &mut Call) -> Result<Option<i64>, Stop> {
        panic!("no program here makes {call}")
    }

    fn input_is_file(&self) -> bool {
        true
    }
}

#[track_caller]
fn expect(alarm: &Alarm, language: Language, code: &str, input: &[u8], stalls: u32, expected: &[u8]) {
    for engine in [Engine::Interpreter, Engine::Eager] {
        let source = Source::new("program".to_owned(), Origin::Inline, code.to_owned());
        let (program, mut output) = (load(source, &Recipe::new(language)).unwrap(), Vec::new());
        let world = Box::new(Restless { alarm, input, output: &mut output, stalls });
        let settings = Settings { engine, ..Settings::default() };
        let mut timeline = Timeline::new(program, settings, Allowance::default(), world, alarm);
        while timeline.ending.is_none() {
            let _ = timeline.advance(u64::MAX, None);
        }
        assert!(matches!(timeline.ending, Some(Ok(0))), "{engine:?} fails");
        drop(timeline);
        let start = output[..output.len().min(40)].escape_ascii();
        assert!(output == expected, "{engine:?} writes {} bytes: {start}", output.len());
    }
}

#[test]
fn a_number_is_read_whole() {
    expect(&Alarm::new(), Language::Usm, "? ! ? !", "123 \u{2212}45".as_bytes(), 0, b"123\n-45\n");
}

#[test]
fn a_long_read_and_a_long_write_happen_once() {
    let code = "\"@sys/lib\" @\n300000 0$brki\n0 0 0 300000 0 0 0 %\n0 0 0 300000 0 1 1 %\n0 0$exit";
    let input = Vec::from_iter((0..300_000).map(|index| (index % 251) as u8));
    expect(&Alarm::new(), Language::Blarb, code, &input, 0, &input);
}

#[test]
fn a_reader_that_stalls_loses_no_output() {
    expect(&Alarm::new(), Language::Usm, "7 ! ? !", b"8", 4, b"7\n8\n");
}

#[test]
fn all_copies_are_pushed() {
    let alarm = Alarm::new();
    thread::scope(|scope| {
        let run = scope.spawn(|| expect(&alarm, Language::Usm, "7 9999999 @ $ !", b"", 0, b"10000000\n"));
        while !run.is_finished() {
            alarm.raise(Cause::Interrupt);
            thread::sleep(Duration::from_millis(1));
        }
    });
}
