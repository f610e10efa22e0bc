//! The work that instructions hand to the runtime, the same from either engine.

use crate::alarm::Phase;
use crate::memory::{Caller, LaneId, Side, Width};
use crate::{Stop, Vm};

/// Each takes up to seven words and gives one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(u8)]
pub enum Service {
    /// `-> byte`, or -1 at the end of input.
    ReadByte,
    /// `-> byte`, or 0 at the end of input.
    ReadByteOrZero,
    /// `-> byte`, as by a `read` of its own: 0 if that fails or gives nothing.
    ReadByteQuietly,
    /// `byte ->`
    WriteByte,
    /// `-> number`
    ReadNumber,
    /// `number ->`
    WriteNumber,
    /// `byte ->`, shown at once on the terminal.
    ShowByte,
    /// `number ->`, shown at once on the terminal.
    ShowNumber,
    /// Erases what was shown last.
    Erase,
    /// `status ->`
    SetStatus,
    /// `end -> end`
    MoveBreak,
    /// `number arguments... -> result`
    Syscall,
    /// As `Syscall`, for the bundled library.
    LibrarySyscall,
    /// `address byte -> old byte`, in the bundled library's scratch area.
    ExchangeScratch,
    /// `lane count ->`: puts `count` copies of the second word of a stack in place of its top one.
    PushCopies,
    /// `lane depth -> length`: how many words of a stack, from a depth inward, come before a zero.
    /// It is -1 if there is no zero.
    StringLength,
    /// `lane depth count ->`: writes words of a stack as bytes, from a depth inward.
    WriteCells,
}

impl Service {
    pub fn reads_a_byte(self) -> bool {
        matches!(self, Self::ReadByte | Self::ReadByteOrZero | Self::ReadByteQuietly)
    }

    pub fn reaches_the_heap(self) -> bool {
        matches!(self, Self::MoveBreak | Self::Syscall | Self::LibrarySyscall | Self::ExchangeScratch)
    }
}

/// How many cells are pushed between two looks at the alarm.
const COPIES_AT_ONCE: i64 = 1 << 16;

impl Vm<'_> {
    /// A service whose work grows with the program's data looks at the alarm first, whichever engine asks.
    ///
    /// # Errors
    /// Whatever stops the program: a fault, a limit, or failed I/O.
    #[inline(always)]
    pub fn serve(&mut self, service: Service, arguments: &[i64]) -> Result<i64, Stop> {
        let first = arguments.first().copied().unwrap_or(0);
        match service {
            Service::ReadByte => return Ok(self.io.read_byte()?.map_or(-1, i64::from)),
            Service::ReadByteOrZero => return Ok(self.io.read_byte()?.map_or(0, i64::from)),
            Service::ReadByteQuietly => match self.io.read_byte_afresh() {
                Err(Stop::Read(_)) => {}
                outcome => return Ok(outcome?.map_or(0, i64::from)),
            },
            Service::ReadNumber => return self.io.read_number(),
            Service::MoveBreak => {
                // Shrinking a large heap takes long.
                self.io.alarm.check()?;
                return Ok(self.memory.move_break(first)?);
            }
            Service::Syscall => return self.syscall(first, &arguments[1..], Caller::Program),
            Service::LibrarySyscall => return self.syscall(first, &arguments[1..], Caller::Library),
            Service::ExchangeScratch => {
                let bytes = self.memory.heap.tail(first, Caller::Library);
                let Some(byte) = bytes.and_then(<[u8]>::first_mut) else {
                    return Err(self.memory.heap.fault(first, 1).into());
                };
                return Ok(std::mem::replace(byte, arguments[1] as u8).into());
            }
            Service::StringLength => return self.string_length(LaneId::new(first as usize), arguments[1]),
            Service::PushCopies => self.push_copies(LaneId::new(first as usize), arguments[1])?,
            Service::WriteCells => {
                self.write_cells(LaneId::new(first as usize), arguments[1], arguments[2])?
            }
            Service::WriteByte => self.io.write_byte(first as u8)?,
            Service::WriteNumber => self.io.write_number(first)?,
            Service::ShowByte => self.screen.show(&mut self.io, &[first as u8])?,
            Service::ShowNumber => self.screen.show(&mut self.io, first.to_string().as_bytes())?,
            Service::Erase => self.screen.erase(&mut self.io)?,
            Service::SetStatus => self.status = first as u8,
        }
        Ok(0)
    }

    /// As [`Self::serve`], if all that it takes is to move a byte to or from a buffer.
    #[inline(always)]
    pub fn serve_from_buffer(&mut self, service: Service, first: i64) -> Option<i64> {
        match service {
            Service::ReadByte | Service::ReadByteOrZero | Service::ReadByteQuietly => {
                self.io.take_buffered().map(i64::from)
            }
            Service::WriteByte => self.io.put_buffered(first as u8).then_some(0),
            _ => None,
        }
    }

    /// As [`Self::serve`], for compiled code. That holds the lanes' addresses and room, so a service that would
    /// change them is refused, and left to the interpreter. One that stops the program leaves the reason in
    /// [`Vm::pending`].
    pub fn serve_in_place(&mut self, service: Service, arguments: &[i64]) -> Option<i64> {
        let fits = match service {
            Service::MoveBreak => self.memory.break_is_within_quota(arguments[0]),
            Service::PushCopies => {
                arguments[1] <= self.memory.lane(LaneId::new(arguments[0] as usize)).room(Side::Back)
            }
            _ => true,
        };
        fits.then(|| self.serve(service, arguments))?.map_err(|stop| self.pending = Some(stop)).ok()
    }

    #[inline]
    fn push_copies(&mut self, id: LaneId, mut count: i64) -> Result<(), Stop> {
        self.io.alarm.check()?;
        let stack = self.memory.lane_mut(id);
        stack.extend(Side::Back, -1);
        let value = stack.get(Width::Word, stack.index(Side::Back, 0));
        if stack.room(Side::Back) < count {
            self.memory.reserve(id, Side::Back, count)?;
        }
        while count > COPIES_AT_ONCE {
            self.memory.append(id, Side::Back, value, COPIES_AT_ONCE)?;
            self.io.check_alarm(Phase::Midway)?;
            count -= COPIES_AT_ONCE;
        }
        Ok(self.memory.append(id, Side::Back, value, count)?)
    }

    fn string_length(&self, id: LaneId, depth: i64) -> Result<i64, Stop> {
        self.io.alarm.check()?;
        let stack = self.memory.lane(id);
        let ends = |depth| stack.get(Width::Word, stack.index(Side::Back, depth)) == 0;
        Ok((depth..stack.len()).position(ends).map_or(-1, |length| length as i64))
    }

    fn write_cells(&mut self, id: LaneId, depth: i64, count: i64) -> Result<(), Stop> {
        self.io.alarm.check()?;
        let stack = self.memory.lane(id);
        (depth..depth + count).try_for_each(|depth| {
            self.io.write_byte(stack.get(Width::Word, stack.index(Side::Back, depth)) as u8)
        })
    }
}
