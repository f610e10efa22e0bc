//! The real world: this process's standard streams and the kernel.

use super::World;
use crate::Stop;
use crate::syscall::{self, Call};
use libc::c_int;
use std::io::{self, ErrorKind, IsTerminal, Read, Write};
use std::os::fd::AsRawFd;

/// Whether input that the program has not asked for may be taken from a pipe or terminal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ReadAhead {
    Free,
    /// The program may yet share its input with another process, so it must stay there.
    Reversible,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Source {
    File,
    Pipe,
    Other,
}

pub struct Host {
    read_ahead: ReadAhead,
    source: Source,
    /// Bytes that were copied out of the input pipe but are still in it.
    peeked: usize,
}

impl Host {
    pub fn new(read_ahead: ReadAhead) -> Self {
        // SAFETY: all-zero is a valid `stat`, and `fstat` writes no more than one.
        let mode = unsafe {
            let mut status: libc::stat = std::mem::zeroed();
            libc::fstat(libc::STDIN_FILENO, &mut status);
            status.st_mode
        };
        let source = match mode & libc::S_IFMT {
            libc::S_IFREG => Source::File,
            libc::S_IFIFO => Source::Pipe,
            _ => Source::Other,
        };
        Self { read_ahead, source, peeked: 0 }
    }

    /// Copies what the input pipe holds, and leaves it there.
    fn peek(&mut self, into: &mut [u8]) -> io::Result<usize> {
        self.consume(self.peeked);
        let Ok((mut reader, writer)) = io::pipe() else { return read_input(&mut into[..1]) };
        // SAFETY: `tee` takes no pointer.
        let tee = || unsafe { libc::tee(libc::STDIN_FILENO, writer.as_raw_fd(), into.len(), 0) };
        self.peeked = patiently(libc::STDIN_FILENO, libc::POLLIN, tee)?;
        reader.read_exact(&mut into[..self.peeked])?;
        Ok(self.peeked)
    }

    /// Takes peeked bytes out of the pipe, and forgets the rest.
    fn consume(&mut self, mut count: usize) {
        let mut spent = vec![0; count];
        while let Ok(taken @ 1..) = read_input(&mut spent[..count]) {
            count -= taken;
        }
        self.peeked = 0;
    }
}

fn read_input(into: &mut [u8]) -> io::Result<usize> {
    if into.is_empty() {
        return Ok(0);
    }
    // SAFETY: the kernel writes at most `into.len()` bytes to `into`.
    let read = || unsafe { libc::read(libc::STDIN_FILENO, into.as_mut_ptr().cast(), into.len()) };
    patiently(libc::STDIN_FILENO, libc::POLLIN, read)
}

/// Makes a transfer, waiting for a descriptor that someone left non-blocking.
fn patiently(descriptor: c_int, events: i16, mut transfer: impl FnMut() -> isize) -> io::Result<usize> {
    loop {
        match usize::try_from(transfer()).map_err(|_| io::Error::last_os_error()) {
            Err(error) if error.kind() == ErrorKind::WouldBlock => {}
            result => return result,
        }
        let mut request = libc::pollfd { fd: descriptor, events, revents: 0 };
        // SAFETY: the pointer is to exactly one `pollfd`.
        if unsafe { libc::poll(&mut request, 1, -1) } < 0 {
            return Err(io::Error::last_os_error());
        }
    }
}

impl World for Host {
    fn read(&mut self, into: &mut [u8], wanted: usize) -> io::Result<usize> {
        match (self.read_ahead, self.source) {
            (ReadAhead::Free, _) | (_, Source::File) => read_input(into),
            (_, Source::Pipe) => self.peek(into),
            (_, Source::Other) => {
                let wanted = wanted.min(into.len());
                read_input(&mut into[..wanted])
            }
        }
    }

    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        // SAFETY: the kernel reads at most `bytes.len()` bytes from `bytes`.
        let write = || unsafe { libc::write(libc::STDOUT_FILENO, bytes.as_ptr().cast(), bytes.len()) };
        patiently(libc::STDOUT_FILENO, libc::POLLOUT, write)
    }

    fn perform(&mut self, call: &mut Call) -> Result<Option<i64>, Stop> {
        Ok(syscall::linux::perform(call))
    }

    fn unread(&mut self, count: usize) {
        if self.source == Source::File && count != 0 {
            // SAFETY: `lseek` takes no pointer.
            unsafe { libc::lseek(libc::STDIN_FILENO, -(count as libc::off_t), libc::SEEK_CUR) };
        }
        self.consume(self.peeked.saturating_sub(count));
    }

    fn prompt(&mut self, text: &str) {
        if self.source == Source::Other && io::stdin().is_terminal() && io::stderr().is_terminal() {
            // A prompt that cannot be shown is no reason to stop.
            let _ = io::stderr().write_all(text.as_bytes());
        }
    }

    fn input_is_file(&self) -> bool {
        self.source == Source::File
    }

    fn output_is_terminal(&self) -> bool {
        io::stdout().is_terminal()
    }

    fn terminal_width(&self) -> u32 {
        let mut size = libc::winsize { ws_row: 0, ws_col: 0, ws_xpixel: 0, ws_ypixel: 0 };
        // SAFETY: `TIOCGWINSZ` writes one `winsize`.
        unsafe { libc::ioctl(libc::STDOUT_FILENO, libc::TIOCGWINSZ, &mut size) };
        if size.ws_col == 0 { u32::MAX } else { size.ws_col.into() }
    }
}
