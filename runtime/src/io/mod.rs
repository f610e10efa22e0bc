//! Buffered standard input and output.

mod image;
mod number;
mod quota;
mod screen;

pub(crate) use image::IoImage;
pub use number::{is_blank, is_minus};
pub(crate) use quota::Outlet;
pub(crate) use screen::Screen;

use crate::Stop;
use crate::alarm::{Alarm, Patience, Phase};
use crate::syscall::Call;
use crate::world::World;
use quota::Quota;
use std::io::ErrorKind;

const BUFFER_SIZE: usize = 64 << 10;
/// A write that fills the buffer looks at the alarm, and one of this size does not.
const PIECE_SIZE: usize = 4 << 10;

/// What to tell a person at a terminal before waiting for their input.
#[derive(Clone, Copy, Debug, Default)]
pub enum Prompt {
    #[default]
    None,
    Once(&'static str),
    Always(&'static str),
}

/// Bytes `next..end` of `bytes` are unread input, or free room for output.
pub(crate) struct Buffer {
    pub(crate) base: usize,
    pub(crate) next: usize,
    pub(crate) end: usize,
    bytes: Vec<u8>,
    /// The program has taken control of the descriptor, so its own system calls on it are no longer
    /// buffered.
    raw: bool,
}

impl Buffer {
    fn new(end: usize) -> Self {
        let mut bytes = vec![0; BUFFER_SIZE];
        Self { base: bytes.as_mut_ptr().expose_provenance(), next: 0, end, bytes, raw: false }
    }
}

pub struct Io<'w> {
    pub(crate) input: Buffer,
    /// At a terminal `end` stays 0, so that every byte takes the path that looks for newlines.
    pub(crate) output: Buffer,
    is_line_buffered: bool,
    quota: Quota,
    pub(crate) world: Box<dyn World + 'w>,
    pub alarm: &'w Alarm,
    /// Whether the run may go on after an interruption, as it does in the debugger.
    pub is_resumable: bool,
    prompt: Prompt,
    input_ended: bool,
    encoding: number::Encoding,
}

impl<'w> Io<'w> {
    pub fn new(world: Box<dyn World + 'w>, alarm: &'w Alarm, prompt: Prompt) -> Self {
        let is_line_buffered = world.output_is_terminal();
        Self {
            input: Buffer::new(0),
            output: Buffer::new(if is_line_buffered { 0 } else { BUFFER_SIZE }),
            is_line_buffered,
            quota: Quota::new(u64::MAX),
            world,
            alarm,
            is_resumable: false,
            prompt,
            input_ended: false,
            encoding: number::Encoding::Unknown,
        }
    }

    /// A run that may go on must not be left in the middle of an instruction, so there an interruption waits.
    pub(crate) fn check_alarm(&self, phase: Phase) -> Result<(), Stop> {
        match self.alarm.check() {
            Err(Stop::Interrupted) if self.is_resumable && phase == Phase::Midway => Ok(()),
            outcome => outcome,
        }
    }

    #[inline(always)]
    pub(crate) fn take_buffered(&mut self) -> Option<u8> {
        (self.input.next != self.input.end).then(|| {
            self.input.next += 1;
            self.input.bytes[self.input.next - 1]
        })
    }

    /// The next byte of input, or `None` at its end.
    #[inline]
    pub fn read_byte(&mut self) -> Result<Option<u8>, Stop> {
        self.read_byte_at(Phase::Start)
    }

    #[inline]
    fn read_byte_at(&mut self, phase: Phase) -> Result<Option<u8>, Stop> {
        if self.input.next == self.input.end && (self.input_ended || !self.refill(1, phase)?) {
            return Ok(None);
        }
        Ok(self.take_buffered())
    }

    /// As [`Self::read_byte`], but an end of the input is not taken to be for ever.
    #[inline]
    pub(crate) fn read_byte_afresh(&mut self) -> Result<Option<u8>, Stop> {
        self.input_ended = false;
        self.read_byte()
    }

    /// Reads as `read` does: all that fits from a file, and from anything else what has arrived.
    pub(crate) fn read(&mut self, into: &mut [u8]) -> Result<usize, Stop> {
        let mut count = 0;
        while count < into.len() {
            let may_refill = count == 0 || self.world.input_is_file();
            if self.input.next == self.input.end
                && !(may_refill && self.refill(into.len() - count, Phase::after(count))?)
            {
                break;
            }
            let unread = &self.input.bytes[self.input.next..self.input.end];
            let taken = unread.len().min(into.len() - count);
            into[count..count + taken].copy_from_slice(&unread[..taken]);
            self.input.next += taken;
            count += taken;
        }
        Ok(count)
    }

    /// Refills the empty input buffer, for a reader that has use for `wanted` bytes.
    #[cold]
    fn refill(&mut self, wanted: usize, phase: Phase) -> Result<bool, Stop> {
        self.flush()?;
        if let Prompt::Once(text) | Prompt::Always(text) = self.prompt {
            self.world.prompt(text);
        }
        if let Prompt::Once(_) = self.prompt {
            self.prompt = Prompt::None;
        }
        let count = if self.input.raw {
            let mut call = Call::read_input_byte();
            let count = self.perform(&mut call)?.clamp(0, 1) as usize;
            self.input.bytes[..count].copy_from_slice(&call.bytes(1)[..count]);
            count
        } else {
            loop {
                self.check_alarm(phase)?;
                match self.world.read(&mut self.input.bytes, wanted) {
                    Ok(count) => break count.min(BUFFER_SIZE),
                    Err(error) if error.kind() == ErrorKind::Interrupted => {}
                    Err(error) => {
                        return Err(error.downcast().unwrap_or_else(|error| Stop::Read(error.to_string())));
                    }
                }
            }
        };
        (self.input.next, self.input.end) = (0, count);
        self.input_ended = count == 0 && !self.input.raw;
        Ok(count != 0)
    }

    /// Says whether there was room.
    #[inline(always)]
    pub(crate) fn put_buffered(&mut self, byte: u8) -> bool {
        let has_room = self.output.next < self.output.end;
        if has_room {
            self.output.bytes[self.output.next] = byte;
            self.output.next += 1;
        }
        has_room
    }

    #[inline]
    pub fn write_byte(&mut self, byte: u8) -> Result<(), Stop> {
        if self.put_buffered(byte) { Ok(()) } else { self.write_slowly(&[byte]) }
    }

    #[inline]
    pub fn write(&mut self, bytes: &[u8]) -> Result<(), Stop> {
        if self.output.next + bytes.len() > self.output.end {
            return self.write_slowly(bytes);
        }
        self.output.bytes[self.output.next..][..bytes.len()].copy_from_slice(bytes);
        self.output.next += bytes.len();
        Ok(())
    }

    pub fn write_number(&mut self, number: i64) -> Result<(), Stop> {
        self.write(itoa::Buffer::new().format(number).as_bytes())
    }

    /// Writes a long run of bytes, such as a program's final stack. The alarm does not cut it short.
    pub fn write_all(&mut self, mut bytes: impl Iterator<Item = u8>) -> Result<(), Stop> {
        loop {
            match bytes.by_ref().take(PIECE_SIZE).collect::<Vec<_>>() {
                piece if piece.is_empty() => return Ok(()),
                piece => self.write(&piece)?,
            }
        }
    }

    #[cold]
    fn write_slowly(&mut self, bytes: &[u8]) -> Result<(), Stop> {
        let room = self.room(Outlet::Output) - self.output.next as u64;
        let (bytes, surplus) = bytes.split_at(room.min(bytes.len() as u64) as usize);
        for (index, chunk) in bytes.chunks(BUFFER_SIZE).enumerate() {
            if chunk.len() == BUFFER_SIZE {
                self.check_alarm(Phase::after(index))?;
            }
            if self.output.next + chunk.len() > BUFFER_SIZE {
                self.flush()?;
            }
            self.output.bytes[self.output.next..][..chunk.len()].copy_from_slice(chunk);
            self.output.next += chunk.len();
        }
        if !surplus.is_empty() {
            return self.flush().and(Err(self.output_limit()));
        }
        if self.is_line_buffered && bytes.contains(&b'\n') { self.flush() } else { Ok(()) }
    }

    /// Delivers the pending output. After a write error what was pending is dropped.
    pub fn flush(&mut self) -> Result<(), Stop> {
        let pending = std::mem::take(&mut self.output.next);
        self.spend(Outlet::Output, pending as u64);
        let (mut done, mut patience) = (0, Patience::default());
        while done < pending {
            match self.world.write(&self.output.bytes[done..pending]) {
                Ok(0) => return Err(Stop::Write("it takes no more bytes".to_owned())),
                Ok(count) => (done, patience) = (done + count, Patience::default()),
                // A pipe of the program's own choosing is no reader that has seen enough.
                Err(error) if error.kind() == ErrorKind::BrokenPipe && !self.output.raw => {
                    return Err(Stop::OutputClosed);
                }
                Err(error) if error.kind() != ErrorKind::Interrupted => {
                    return Err(error.downcast().unwrap_or_else(|error| Stop::Write(error.to_string())));
                }
                Err(_) => patience.wait_on(self.check_alarm(Phase::Midway))?,
            }
        }
        Ok(())
    }

    /// Makes a system call, again if a signal interrupts it for no reason of ours.
    pub(crate) fn perform(&mut self, call: &mut Call) -> Result<i64, Stop> {
        loop {
            self.alarm.check()?;
            if let Some(result) = self.world.perform(call)? {
                return Ok(result);
            }
        }
    }

    pub(crate) fn input_is_buffered(&self) -> bool {
        !self.input.raw
    }

    pub(crate) fn output_is_buffered(&self) -> bool {
        !self.output.raw
    }

    /// The input that was read ahead, and has not been used.
    pub fn unused_input(&self) -> &[u8] {
        &self.input.bytes[self.input.next..self.input.end]
    }

    /// Gives back the input that was read ahead, and reads ahead no more.
    pub fn release_input(&mut self) {
        if !std::mem::replace(&mut self.input.raw, true) {
            self.give_back_input();
            (self.input.next, self.input.end, self.input_ended) = (0, 0, false);
        }
    }

    /// For the end of a run.
    pub fn give_back_input(&mut self) {
        self.world.unread(self.input.end - self.input.next);
    }

    /// Notes that descriptor 1 is about to stop being standard output.
    pub(crate) fn release_output(&mut self) {
        self.output.raw = true;
    }
}
