//! The standard streams, waited for even if someone left them non-blocking. A signal may interrupt
//! any transfer.

use crate::standard::Sink;
use libc::c_int;
use std::io::{self, ErrorKind, IsTerminal};

pub fn read(into: &mut [u8]) -> io::Result<usize> {
    // SAFETY: the kernel writes at most `into.len()` bytes to `into`.
    let read = || unsafe { libc::read(libc::STDIN_FILENO, into.as_mut_ptr().cast(), into.len()) };
    when_ready(libc::STDIN_FILENO, libc::POLLIN, read)
}

pub fn write(sink: Sink, bytes: &[u8]) -> io::Result<usize> {
    // SAFETY: the kernel reads at most `bytes.len()` bytes from `bytes`.
    let write = || unsafe { libc::write(sink as c_int, bytes.as_ptr().cast(), bytes.len()) };
    when_ready(sink as c_int, libc::POLLOUT, write)
}

pub fn input_is_file() -> bool {
    status(libc::STDIN_FILENO).st_mode & libc::S_IFMT == libc::S_IFREG
}

/// Moves back in a file.
pub fn unread(count: usize) {
    // SAFETY: `lseek` takes no pointer.
    unsafe { libc::lseek(libc::STDIN_FILENO, -(count as libc::off_t), libc::SEEK_CUR) };
}

/// Output that goes down a pipe may well come out on the terminal.
pub fn output_meets_messages() -> bool {
    let [output, error] = [Sink::Output, Sink::Error].map(|sink| status(sink as c_int));
    (output.st_dev, output.st_ino) == (error.st_dev, error.st_ino)
        || output.st_mode & libc::S_IFMT == libc::S_IFIFO && io::stderr().is_terminal()
}

pub(super) fn status(descriptor: c_int) -> libc::stat {
    // SAFETY: all-zero is a valid `stat`, and `fstat` writes no more than one.
    unsafe {
        let mut status = std::mem::zeroed();
        libc::fstat(descriptor, &mut status);
        status
    }
}

fn when_ready(descriptor: c_int, events: i16, mut transfer: impl FnMut() -> isize) -> io::Result<usize> {
    loop {
        match usize::try_from(transfer()).map_err(|_| io::Error::last_os_error()) {
            Err(error) if error.kind() == ErrorKind::WouldBlock => {}
            result => return result,
        }
        super::readiness::poll(&mut [libc::pollfd { fd: descriptor, events, revents: 0 }], -1)?;
    }
}
