//! Windows has handles, and programs want small numbers. This is the table between them.

use super::console::Console;
use super::interrupts::{reading, writing};
use crate::platform::portable::refusal;
use crate::syscall::abi::FolderEntry;
use std::cell::RefCell;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::os::windows::io::{AsHandle, AsRawHandle, BorrowedHandle};
use std::path::PathBuf;
use std::rc::Rc;
use windows_sys::Win32::Storage::FileSystem::{FILE_TYPE_DISK, FILE_TYPE_PIPE, GetFileType};

/// Linux's usual limit.
const MOST_DESCRIPTORS: usize = 1024;

/// What a descriptor and its duplicates stand for.
pub enum Open {
    Disk {
        file: File,
        appends: bool,
    },
    /// It has no handle, which would keep it from being removed. The listing, once begun, comes with how
    /// far it has got.
    Folder {
        path: PathBuf,
        listing: RefCell<Option<(Vec<FolderEntry>, usize)>>,
    },
    Pipe(File),
    Console(File, Console),
    Device(File),
}

thread_local! {
    static TABLE: RefCell<Vec<Option<Rc<Open>>>> = {
        let own = |handle: BorrowedHandle| Some(Rc::new(Open::new(handle.try_clone_to_owned().ok()?.into(), false)));
        RefCell::new(vec![own(io::stdin().as_handle()), own(io::stdout().as_handle()), own(io::stderr().as_handle())])
    };
}

pub fn get(descriptor: i64) -> io::Result<Rc<Open>> {
    TABLE.with_borrow(|table| table.get(usize::try_from(descriptor).ok()?)?.clone()).ok_or_else(refusal)
}

/// Takes the lowest number that is free.
pub fn add(open: Rc<Open>) -> io::Result<i64> {
    let free = TABLE.with_borrow(|table| table.iter().take_while(|entry| entry.is_some()).count());
    set(free as i64, Some(open))
}

pub fn set(descriptor: i64, open: Option<Rc<Open>>) -> io::Result<i64> {
    let index =
        usize::try_from(descriptor).ok().filter(|&index| index < MOST_DESCRIPTORS).ok_or_else(refusal)?;
    TABLE.with_borrow_mut(|table| {
        table.resize(table.len().max(index + 1), None);
        table[index] = open;
    });
    Ok(descriptor)
}

impl Open {
    pub fn new(file: File, appends: bool) -> Self {
        // SAFETY: the handle is live.
        match unsafe { GetFileType(file.as_raw_handle()) } {
            FILE_TYPE_DISK => Self::Disk { file, appends },
            FILE_TYPE_PIPE => Self::Pipe(file),
            _ => match Console::of(&file) {
                Some(console) => Self::Console(file, console),
                None => Self::Device(file),
            },
        }
    }

    pub fn on_disk(&self) -> io::Result<&File> {
        if let Self::Disk { file, .. } = self { Ok(file) } else { Err(refusal()) }
    }

    pub fn read(&self, into: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::Folder { .. } | Self::Disk { .. } => self.on_disk()?.read(into),
            Self::Console(file, console) => console.read(file, into),
            // Windows would wait for data even so.
            _ if into.is_empty() => Ok(0),
            Self::Pipe(file) | Self::Device(file) => reading(|| Read::read(&mut &*file, into)),
        }
    }

    pub fn write(&self, bytes: &[u8]) -> io::Result<usize> {
        if let Self::Disk { appends: true, .. } = self {
            self.seek(SeekFrom::End(0))?;
        }
        match self {
            Self::Folder { .. } | Self::Disk { .. } => self.on_disk()?.write(bytes),
            Self::Console(file, console) => console.write(file, bytes),
            // Windows would send a message that reads as the end.
            _ if bytes.is_empty() => Ok(0),
            Self::Pipe(file) | Self::Device(file) => writing(|| Write::write(&mut &*file, bytes)),
        }
    }

    pub fn seek(&self, to: SeekFrom) -> io::Result<u64> {
        match (self, to) {
            (Self::Folder { listing, .. }, SeekFrom::Start(0)) => {
                listing.take();
                Ok(0)
            }
            (Self::Device(_), _) => Ok(0),
            _ => self.on_disk()?.seek(to),
        }
    }
}
