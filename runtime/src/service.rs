//! The work that instructions hand to the runtime, the same from either engine.

use crate::memory::Caller;
use crate::{Fault, Stop, Vm};

/// Each takes up to seven words and gives one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(u8)]
pub enum Service {
    /// `-> byte`, or -1 at the end of input.
    ReadByte,
    /// `-> byte`, or 0 at the end of input.
    ReadByteOrZero,
    /// As `ReadByteOrZero`, but also 0 if the input cannot be read, as after a failed `read`.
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
}

impl Vm<'_> {
    /// # Errors
    /// Whatever stops the program: a fault, a limit, or failed I/O.
    #[inline(always)]
    pub fn serve(&mut self, service: Service, arguments: &[i64]) -> Result<i64, Stop> {
        let first = arguments.first().copied().unwrap_or(0);
        match service {
            Service::ReadByte => return Ok(self.io.read_byte()?.map_or(-1, i64::from)),
            Service::ReadByteOrZero => return Ok(self.io.read_byte()?.map_or(0, i64::from)),
            Service::ReadByteQuietly => match self.io.read_byte() {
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
                let byte = bytes.and_then(<[u8]>::first_mut).ok_or(Fault::HeapAddress)?;
                return Ok(std::mem::replace(byte, arguments[1] as u8).into());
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
}
