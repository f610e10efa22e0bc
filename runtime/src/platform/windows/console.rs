//! A console deals in UTF-16 and CRLF. Programs see it as UTF-8 and LF, like a Unix terminal.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::os::windows::io::{AsRawHandle, RawHandle};
use std::ptr;
use std::sync::{Mutex, MutexGuard, PoisonError};
use windows_sys::Win32::Foundation::{ERROR_OPERATION_ABORTED, GetLastError, SetLastError};
use windows_sys::Win32::System::Console::{
    ENABLE_VIRTUAL_TERMINAL_PROCESSING, FlushConsoleInputBuffer, GetConsoleMode, INPUT_RECORD,
    INPUT_RECORD_0, KEY_EVENT, KEY_EVENT_RECORD, ReadConsoleW, SetConsoleMode, WriteConsoleInputW,
    WriteConsoleW,
};

const CHUNK: usize = 4096;
/// Both the key and its character.
const ENTER: u16 = 13;
/// Ctrl-Z is Windows's end of input, and Ctrl-D what the other systems' users type.
const ENDS: [char; 2] = ['\x1a', '\x04'];

/// The bytes that have been typed and not read, or else the start of a character being written.
#[derive(Default)]
pub(super) struct Console(RefCell<VecDeque<u8>>);

#[derive(Clone, Copy, PartialEq, Eq)]
enum LineRead {
    Idle,
    Underway,
    /// By a key of ours.
    Ended,
}

static LINE_READ: Mutex<LineRead> = Mutex::new(LineRead::Idle);

impl LineRead {
    fn lock() -> MutexGuard<'static, Self> {
        LINE_READ.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn replace(self) -> Self {
        std::mem::replace(&mut Self::lock(), self)
    }
}

/// Ends a wait for a line by pressing Enter. Were the read cancelled instead, the console would go on with it,
/// and discard the next line that is typed.
pub(super) fn end_read() {
    let mut state = LineRead::lock();
    if *state == LineRead::Underway
        && let Ok([keyboard, _]) = open_terminal()
    {
        let mut key =
            KEY_EVENT_RECORD { bKeyDown: 1, wRepeatCount: 1, wVirtualKeyCode: ENTER, ..Default::default() };
        key.uChar.UnicodeChar = ENTER;
        let record = INPUT_RECORD { EventType: KEY_EVENT as u16, Event: INPUT_RECORD_0 { KeyEvent: key } };
        // SAFETY: the call reads one record, and writes one count.
        if unsafe { WriteConsoleInputW(keyboard.as_raw_handle(), &record, 1, &mut 0) } != 0 {
            *state = LineRead::Ended;
        }
    }
}

fn mode(handle: RawHandle) -> Option<u32> {
    let mut mode = 0;
    // SAFETY: the call writes one mode, and refuses what is no console.
    (unsafe { GetConsoleMode(handle, &mut mode) } != 0).then_some(mode)
}

/// Turns escape codes on where that is needed, and says whether the console, if there is one, takes them.
pub fn takes_escapes() -> bool {
    [io::stdout().as_raw_handle(), io::stderr().as_raw_handle()].into_iter().all(|handle| {
        // SAFETY: the handle is a console's.
        mode(handle).is_none_or(
            |mode| unsafe { SetConsoleMode(handle, mode | ENABLE_VIRTUAL_TERMINAL_PROCESSING) } != 0,
        )
    })
}

/// The person's keyboard and screen, wherever the standard streams lead.
pub fn open_terminal() -> io::Result<[File; 2]> {
    let open = |name| File::options().read(true).write(true).open(name);
    Ok([open("CONIN$")?, open("CONOUT$")?])
}

impl Console {
    pub fn of(file: &File) -> Option<Self> {
        mode(file.as_raw_handle()).map(|_| Self::default())
    }

    pub fn read(&self, file: &File, into: &mut [u8]) -> io::Result<usize> {
        let mut typed = self.0.borrow_mut();
        while typed.is_empty() && !into.is_empty() {
            let (mut units, mut count) = ([0u16; CHUNK], 0);
            LineRead::Underway.replace();
            // SAFETY: the call writes at most `CHUNK` units, and their count.
            let (is_read, code) = unsafe {
                SetLastError(0);
                let result = ReadConsoleW(
                    file.as_raw_handle(),
                    units.as_mut_ptr().cast(),
                    CHUNK as u32,
                    &mut count,
                    ptr::null(),
                );
                (result != 0, GetLastError())
            };
            if LineRead::Idle.replace() == LineRead::Ended {
                // SAFETY: the handle is live. This removes the key, in case the read had ended without it.
                unsafe { FlushConsoleInputBuffer(file.as_raw_handle()) };
                return Err(ErrorKind::Interrupted.into());
            }
            // Ctrl-C ends a read with nothing, and that code.
            if !is_read || count == 0 && code == ERROR_OPERATION_ABORTED {
                return Err(match code {
                    ERROR_OPERATION_ABORTED => ErrorKind::Interrupted.into(),
                    _ => io::Error::from_raw_os_error(code as i32),
                });
            }
            let line = String::from_utf16_lossy(&units[..count as usize]);
            if line.is_empty() || line.starts_with(ENDS) {
                return Ok(0);
            }
            typed.extend(line.bytes().filter(|&byte| byte != b'\r'));
        }
        typed.read(into)
    }

    pub fn write(&self, file: &File, bytes: &[u8]) -> io::Result<usize> {
        let (bytes, mut pending) = (&bytes[..bytes.len().min(CHUNK)], self.0.borrow_mut());
        pending.extend(bytes);
        let text = pending.make_contiguous();
        let last = text.utf8_chunks().last().map_or(&[][..], |chunk| chunk.invalid());
        let is_unfinished = str::from_utf8(last).is_err_and(|error| error.error_len().is_none());
        let whole = text.len() - if is_unfinished { last.len() } else { 0 };
        let units: Vec<u16> = String::from_utf8_lossy(&text[..whole]).encode_utf16().collect();
        pending.drain(..whole);
        let mut rest = &units[..];
        while !rest.is_empty() {
            let mut count = 0;
            // SAFETY: the call reads no more units than there are, and writes their count.
            match unsafe {
                WriteConsoleW(file.as_raw_handle(), rest.as_ptr(), rest.len() as u32, &mut count, ptr::null())
            } {
                0 => return Err(io::Error::last_os_error()),
                _ if count == 0 => return Err(ErrorKind::WriteZero.into()),
                _ => rest = &rest[count as usize..],
            }
        }
        Ok(bytes.len())
    }
}
