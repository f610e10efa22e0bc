//! Files, folders and pipes.

// With 32-bit addresses, glibc's plain one gives up at the first offset that does not fit.
#[cfg(not(target_env = "gnu"))]
use libc::readdir;
#[cfg(target_env = "gnu")]
use libc::readdir64 as readdir;

use super::calls::{Table, known_flags, outcome, translate};
use crate::platform::portable::refusal;
use crate::syscall::abi::{self, FolderEntry, Status, open};
use crate::syscall::{Call, Sysno};
use libc::c_int;
use std::cell::RefCell;
use std::collections::{HashMap, hash_map::Entry};
use std::ffi::CStr;
use std::io;

const OPEN_FLAGS: &Table = &[
    (open::CREATE, libc::O_CREAT),
    (open::EXCLUSIVE, libc::O_EXCL),
    (open::NOCTTY, libc::O_NOCTTY),
    (open::TRUNCATE, libc::O_TRUNC),
    (open::APPEND, libc::O_APPEND),
    (open::NONBLOCK, libc::O_NONBLOCK),
    (open::DSYNC | open::SYNC, libc::O_SYNC),
    (open::DIRECTORY, libc::O_DIRECTORY),
    (open::NOFOLLOW, libc::O_NOFOLLOW),
    (open::CLOEXEC, libc::O_CLOEXEC),
];
const ORIGINS: &Table = &[(0, libc::SEEK_SET), (1, libc::SEEK_CUR), (2, libc::SEEK_END)];
const EVENTS: [(i16, i16); 8] = [
    (0x1, libc::POLLIN),
    (0x2, libc::POLLPRI),
    (0x4, libc::POLLOUT),
    (0x8, libc::POLLERR),
    (0x10, libc::POLLHUP),
    (0x20, libc::POLLNVAL),
    (0x40, libc::POLLRDNORM),
    (0x100, libc::POLLWRNORM),
];
/// The most that Linux transfers at once. macOS refuses more.
const LONGEST_TRANSFER: usize = 0x7fff_f000;

thread_local! {
    /// The folders that are being listed, by descriptor, each with how far that has got.
    static LISTINGS: RefCell<HashMap<c_int, (Vec<FolderEntry>, usize)>> = RefCell::default();
}

fn string(call: &Call, index: usize) -> io::Result<&CStr> {
    CStr::from_bytes_until_nul(call.bytes(index)).map_err(|_| refusal())
}

#[allow(clippy::useless_conversion, reason = "an offset has 32 bits on some systems")]
fn offset(call: &Call, index: usize) -> io::Result<libc::off_t> {
    call.number(index).try_into().map_err(|_| refusal())
}

pub fn transfer(call: &mut Call) -> io::Result<i64> {
    let (number, descriptor, offset) = (call.entry.number, call.number(0) as c_int, offset(call, 3)?);
    let buffer = call.buffer(1).unwrap_or_default();
    let (bytes, length) = (buffer.as_mut_ptr().cast(), buffer.len().min(LONGEST_TRANSFER));
    // SAFETY: the kernel touches at most `length` bytes of the buffer.
    outcome(unsafe {
        match number {
            Sysno::read => libc::read(descriptor, bytes, length),
            Sysno::write => libc::write(descriptor, bytes, length),
            Sysno::pread64 => libc::pread(descriptor, bytes, length, offset),
            _ => libc::pwrite(descriptor, bytes, length, offset),
        }
    })
}

pub fn open(call: &Call) -> io::Result<i64> {
    let (folder, path, flags, mode) = call.opening();
    if flags & open::LINUX_ONLY != 0 {
        return Err(refusal());
    }
    let folder = if folder == open::WORKING_DIRECTORY { libc::AT_FDCWD } else { folder as c_int };
    let flags = flags & open::ACCESS_MODE | known_flags(OPEN_FLAGS, flags);
    // SAFETY: the path ends in its terminator.
    outcome(unsafe { libc::openat(folder, string(call, path)?.as_ptr(), flags, mode) })
}

pub fn manage(call: &Call) -> io::Result<i64> {
    let [descriptor, other] = [0, 1].map(|index| call.number(index) as c_int);
    match call.entry.number {
        Sysno::close | Sysno::lseek => {
            LISTINGS.with_borrow_mut(|listings| drop(listings.remove(&descriptor)))
        }
        Sysno::dup2 => LISTINGS.with_borrow_mut(|listings| drop(listings.remove(&other))),
        _ => {}
    }
    // SAFETY: none of these takes a pointer, and esojit keeps no descriptor of its own open.
    unsafe {
        match call.entry.number {
            Sysno::close => outcome(libc::close(descriptor)),
            Sysno::dup => outcome(libc::dup(descriptor)),
            Sysno::dup2 => outcome(libc::dup2(descriptor, other)),
            Sysno::lseek => {
                outcome(libc::lseek(descriptor, offset(call, 1)?, translate(ORIGINS, call.number(2))?))
            }
            Sysno::fsync => outcome(libc::fsync(descriptor)),
            _ => outcome(libc::ftruncate(descriptor, offset(call, 1)?)),
        }
    }
}

pub fn by_path(call: &Call) -> io::Result<i64> {
    let (path, mode) = (string(call, 0)?.as_ptr(), call.number(1));
    // SAFETY: the path ends in its terminator.
    outcome(unsafe {
        if call.entry.number == Sysno::access {
            libc::access(path, mode as _)
        } else {
            libc::mkdir(path, mode as _)
        }
    })
}

pub fn status(call: &mut Call) -> io::Result<i64> {
    // SAFETY: all-zero is a valid `stat`, each function writes one, and a path ends in its terminator.
    let found = unsafe {
        let mut found: libc::stat = std::mem::zeroed();
        outcome(match call.entry.number {
            Sysno::stat => libc::stat(string(call, 0)?.as_ptr(), &mut found),
            Sysno::lstat => libc::lstat(string(call, 0)?.as_ptr(), &mut found),
            _ => libc::fstat(call.number(0) as c_int, &mut found),
        })?;
        found
    };
    let status = Status {
        device: found.st_dev as _,
        inode: found.st_ino as _,
        links: found.st_nlink as _,
        mode: found.st_mode as _,
        user: found.st_uid,
        group: found.st_gid,
        special_device: found.st_rdev as _,
        size: found.st_size as _,
        block_size: found.st_blksize as _,
        blocks: found.st_blocks as _,
        times: [
            [found.st_atime as _, found.st_atime_nsec as _],
            [found.st_mtime as _, found.st_mtime_nsec as _],
            [found.st_ctime as _, found.st_ctime_nsec as _],
        ],
    };
    call.put(1, &status.encode());
    Ok(0)
}

pub fn list(call: &mut Call) -> io::Result<i64> {
    let descriptor = call.number(0) as c_int;
    LISTINGS.with_borrow_mut(|listings| {
        let (entries, position) = match listings.entry(descriptor) {
            Entry::Occupied(listing) => listing.into_mut(),
            Entry::Vacant(place) => place.insert((read_folder(descriptor)?, 0)),
        };
        let filled = FolderEntry::fill(entries, position, call.buffer(1).unwrap_or_default());
        filled.map(|filled| filled as i64).ok_or_else(refusal)
    })
}

fn read_folder(descriptor: c_int) -> io::Result<Vec<FolderEntry>> {
    let mut entries = Vec::new();
    // SAFETY: the stream owns the new descriptor and is closed once. An entry is read only before the
    // next call, by its fields, as it may be shorter than its type; its name ends in a terminator.
    unsafe {
        let own =
            outcome(libc::openat(descriptor, c".".as_ptr(), libc::O_RDONLY | libc::O_DIRECTORY))? as c_int;
        let stream = libc::fdopendir(own);
        if stream.is_null() {
            libc::close(own);
            return Err(refusal());
        }
        while let Some(entry) = Some(readdir(stream)).filter(|entry| !entry.is_null()) {
            let name = CStr::from_ptr((&raw const (*entry).d_name).cast()).to_bytes().to_vec();
            let inode = (&raw const (*entry).d_ino).read_unaligned() as i64;
            entries.push(FolderEntry { inode, kind: (&raw const (*entry).d_type).read(), name });
        }
        libc::closedir(stream);
    }
    Ok(entries)
}

pub fn pipe(call: &mut Call) -> io::Result<i64> {
    let mut ends = [0; 2];
    // SAFETY: the call writes two descriptors.
    outcome(unsafe { libc::pipe(ends.as_mut_ptr()) })?;
    call.put(0, &abi::integers(ends));
    Ok(0)
}

pub fn poll(call: &mut Call) -> io::Result<i64> {
    let timeout = call.number(2) as c_int;
    let records = call.buffer(0).unwrap_or_default().as_chunks_mut().0;
    let request = |&[a, b, c, d, low, high, _, _]: &[u8; 8]| {
        let asked = EVENTS.iter().filter(|pair| i16::from_le_bytes([low, high]) & pair.0 != 0);
        libc::pollfd {
            fd: i32::from_le_bytes([a, b, c, d]),
            events: asked.fold(0, |all, pair| all | pair.1),
            revents: 0,
        }
    };
    let mut requests: Vec<_> = records.iter().map(request).collect();
    let ready = super::readiness::poll(&mut requests, timeout)?;
    for (record, request) in records.iter_mut().zip(requests) {
        // Some events share a value here. The three of an error need not be asked for.
        let wanted = i16::from_le_bytes([record[4], record[5]]) | 0x38;
        let seen =
            EVENTS.iter().filter(|pair| request.revents & pair.1 != 0).fold(0, |all, pair| all | pair.0);
        record[6..].copy_from_slice(&(seen & wanted).to_le_bytes());
    }
    Ok(ready)
}
