//! Takes the standard streams for a protocol. A program has only the table of descriptors, so it cannot reach them.

use super::descriptors::{self, Open};
use std::fs::File;
use std::io::{self, PipeReader};
use std::os::windows::io::{AsHandle, AsRawHandle, OwnedHandle};
use std::ptr::null_mut;
use windows_sys::Win32::System::Pipes::PeekNamedPipe;

/// Gives what were standard input and output, and the far ends of the new standard output and error.
pub fn divert() -> io::Result<([File; 2], [PipeReader; 2])> {
    let replace = |standard, file| descriptors::set(standard, Some(Open::new(file, false).into()));
    let pipe = |standard| {
        io::pipe()
            .and_then(|(reader, writer)| replace(standard, OwnedHandle::from(writer).into()).map(|_| reader))
    };
    let protocol =
        [io::stdin().as_handle().try_clone_to_owned()?, io::stdout().as_handle().try_clone_to_owned()?];
    replace(0, File::open("NUL")?)?;
    Ok((protocol.map(Into::into), [pipe(1)?, pipe(2)?]))
}

/// How many bytes can be read without waiting.
pub fn waiting_in(pipe: &PipeReader) -> usize {
    let mut count = 0;
    // SAFETY: the handle is live, and the only pointer that is not null is to a `u32`.
    unsafe { PeekNamedPipe(pipe.as_raw_handle(), null_mut(), 0, null_mut(), &raw mut count, null_mut()) };
    count as usize
}
