//! Takes the standard streams for a protocol, and keeps a program from ever reaching them.

use crate::syscall::table::Kind;
use crate::syscall::{Call, Sysno};
use libc::c_int;
use std::fs::File;
use std::io::{self, PipeReader};
use std::os::fd::{AsFd, AsRawFd, FromRawFd, OwnedFd};
use std::sync::OnceLock;

/// Far from the numbers that a program gets, and under the 256 that macOS allows at first.
const FIRST_RESERVED: c_int = 240;

/// The protocol's two descriptors, and then the pipes'.
static RESERVED: OnceLock<[c_int; 4]> = OnceLock::new();

fn succeed(result: c_int) -> io::Result<c_int> {
    if result < 0 { Err(io::Error::last_os_error()) } else { Ok(result) }
}

fn set_aside(descriptor: impl AsFd) -> io::Result<OwnedFd> {
    // SAFETY: the call takes no pointer, and nothing else owns the descriptor that it makes.
    unsafe {
        succeed(libc::fcntl(descriptor.as_fd().as_raw_fd(), libc::F_DUPFD_CLOEXEC, FIRST_RESERVED))
            .map(|copy| OwnedFd::from_raw_fd(copy))
    }
}

fn replace(standard: c_int, by: impl AsFd) -> io::Result<()> {
    // SAFETY: the call takes no pointer, and a standard descriptor stays open.
    succeed(unsafe { libc::dup2(by.as_fd().as_raw_fd(), standard) }).map(drop)
}

/// Gives what were standard input and output, and the far ends of the new standard output and error.
pub fn divert() -> io::Result<([File; 2], [PipeReader; 2])> {
    let pipe = |standard| {
        io::pipe().and_then(|(reader, writer)| replace(standard, writer).and_then(|()| set_aside(reader)))
    };
    let (input, output) = (set_aside(io::stdin())?, set_aside(io::stdout())?);
    replace(libc::STDIN_FILENO, File::open("/dev/null")?)?;
    let pipes = [pipe(libc::STDOUT_FILENO)?, pipe(libc::STDERR_FILENO)?];
    RESERVED.get_or_init(|| [&input, &output, &pipes[0], &pipes[1]].map(AsRawFd::as_raw_fd));
    Ok(([input.into(), output.into()], pipes.map(Into::into)))
}

/// How many bytes can be read without waiting.
pub fn waiting_in(pipe: &PipeReader) -> usize {
    let mut count: c_int = 0;
    // SAFETY: this request writes one `int`.
    unsafe { libc::ioctl(pipe.as_raw_fd(), libc::FIONREAD, &raw mut count) };
    count as usize
}

/// Makes a call as if the reserved descriptors were not open, and their streams had no path.
pub(super) fn guarded(call: &mut Call, make: impl FnOnce(&mut Call) -> io::Result<i64>) -> io::Result<i64> {
    let Some(reserved) = RESERVED.get() else { return make(call) };
    let mut descriptors =
        call.entry.parameters.iter().enumerate().filter(|(_, own)| own.kind == Kind::Descriptor);
    if descriptors.any(|(index, _)| reserved.contains(&(call.number(index) as c_int))) {
        return Ok(-1);
    }
    let result = make(call)?;
    let identity = |descriptor| {
        let status = super::streams::status(descriptor);
        (status.st_dev, status.st_ino)
    };
    if matches!(call.entry.number, Sysno::open | Sysno::openat | Sysno::creat)
        && reserved[..2].iter().any(|&own| identity(own) == identity(result as c_int))
    {
        // SAFETY: the descriptor has just been made, and nobody has been told of it.
        drop(unsafe { OwnedFd::from_raw_fd(result as c_int) });
        return Ok(-1);
    }
    Ok(result)
}
