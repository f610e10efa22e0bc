//! Linux's calls on files, folders, pipes and time, made of Windows's.

use super::descriptors::{self, Open};
use crate::platform::deadline::{self, ALARM, Moment, TICK};
use crate::platform::portable::{self, path, refusal, since_epoch};
use crate::syscall::abi::{self, Clock, FolderEntry, Status, open};
use crate::syscall::{Call, Sysno};
use crate::{Fault, Stop};
use std::fs::{self, File, FileType, Metadata};
use std::io::{self, ErrorKind, SeekFrom};
use std::num::NonZeroU32;
use std::os::windows::io::FromRawHandle;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::{Duration, SystemTime};
use std::{ptr, thread};
use windows_sys::Win32::Foundation::FILETIME;
use windows_sys::Win32::System::Pipes::CreatePipe;
use windows_sys::Win32::System::Threading::{GetCurrentProcess, GetProcessTimes};

/// What Linux's hold. A program that writes to its own pipe counts on it.
const PIPE_SIZE: u32 = 64 << 10;
/// The type bits of a mode, shifted down.
const FIFO: u8 = 1;
const DEVICE: u8 = 2;
const FOLDER: u8 = 4;
const FILE: u8 = 8;
const LINK: u8 = 10;
const WRITABLE: i64 = 2;

/// Makes a checked call. Gives its result, or `None` if it was interrupted.
pub fn perform(call: &mut Call, _max_processes: NonZeroU32) -> Result<Option<i64>, Stop> {
    if call.entry.needs_unix() {
        return Err(Fault::ForeignCall { call: call.entry.name(), system: "Windows" }.into());
    }
    match make(call) {
        Ok(result) => Ok(Some(result)),
        Err(error) if error.kind() == ErrorKind::Interrupted => Ok(None),
        Err(error) => error.downcast().map_or(Ok(Some(-1)), Err),
    }
}

fn make(call: &mut Call) -> io::Result<i64> {
    let (first, second) = (call.number(0), call.number(1));
    let target = || descriptors::get(first);
    let natural = |number: i64| u64::try_from(number).map_err(|_| refusal());
    match call.entry.number {
        Sysno::read | Sysno::write => return transfer(call, &*target()?),
        Sysno::pread64 | Sysno::pwrite64 => {
            let target = target()?;
            let before = target.seek(SeekFrom::Current(0))?;
            target.seek(SeekFrom::Start(natural(call.number(3))?))?;
            let result = transfer(call, &target);
            return target.seek(SeekFrom::Start(before)).and(result);
        }
        Sysno::open | Sysno::openat | Sysno::creat => return descriptors::add(open(call)?),
        Sysno::dup => return descriptors::add(target()?),
        Sysno::dup2 => return descriptors::set(second, Some(target()?)),
        Sysno::lseek => {
            let to = match call.number(2) {
                0 => SeekFrom::Start(natural(second)?),
                1 => SeekFrom::Current(second),
                2 => SeekFrom::End(second),
                _ => return Err(refusal()),
            };
            return Ok(target()?.seek(to)? as i64);
        }
        Sysno::getdents64 => return list(&*target()?, call.buffer(1).unwrap_or_default()),
        Sysno::close => drop(target().and_then(|_| descriptors::set(first, None))?),
        // Windows refuses to flush what is open only for reading.
        Sysno::fsync => target()?
            .on_disk()?
            .sync_all()
            .or_else(|error| if error.kind() == ErrorKind::PermissionDenied { Ok(()) } else { Err(error) })?,
        Sysno::ftruncate => target()?.on_disk()?.set_len(natural(second)?)?,
        Sysno::mkdir => fs::create_dir(path(call, 0))?,
        Sysno::access => {
            let found = fs::metadata(path(call, 0))?;
            if second & WRITABLE != 0 && found.is_file() && found.permissions().readonly() {
                return Err(refusal());
            }
        }
        Sysno::stat => call.put(1, &status(&fs::metadata(path(call, 0))?).encode()),
        Sysno::lstat => call.put(1, &status(&fs::symlink_metadata(path(call, 0))?).encode()),
        Sysno::fstat => call.put(1, &status_of_open(&*target()?)?.encode()),
        Sysno::pipe => call.put(0, &abi::integers(pipe()?)),
        Sysno::nanosleep => sleep(abi::duration(call.bytes(0)).ok_or_else(refusal)?)?,
        Sysno::clock_gettime => {
            call.put(1, &abi::words(abi::timespec(read_clock(Clock::with_id(first).ok_or_else(refusal)?))))
        }
        _ => return portable::perform(call),
    }
    Ok(0)
}

fn transfer(call: &mut Call, target: &Open) -> io::Result<i64> {
    let count = match call.entry.number {
        Sysno::read | Sysno::pread64 => target.read(call.buffer(1).unwrap_or_default()),
        _ => target.write(call.bytes(1)),
    };
    count.map(|count| count as i64)
}

fn open(call: &Call) -> io::Result<Rc<Open>> {
    let (folder, index, flags, _) = call.opening();
    let has = |flag: i32| flags & flag != 0;
    let path = match path(call, index).to_string_lossy().as_ref() {
        "" => return Err(refusal()),
        "/dev/stdin" => return descriptors::get(0),
        "/dev/stdout" => return descriptors::get(1),
        "/dev/stderr" => return descriptors::get(2),
        "/dev/null" => PathBuf::from("NUL"),
        name if folder == open::WORKING_DIRECTORY || Path::new(name).has_root() => name.into(),
        name => match &*descriptors::get(folder)? {
            Open::Folder { path, .. } => path.join(name),
            _ => return Err(refusal()),
        },
    };
    let (reads, writes) = (flags & open::ACCESS_MODE != open::WRITE_ONLY, has(open::ACCESS_MODE));
    let is_new = has(open::CREATE) && has(open::EXCLUSIVE);
    if has(open::LINUX_ONLY)
        || has(open::NOFOLLOW) && path.is_symlink()
        || has(open::DIRECTORY) && !path.is_dir()
    {
        return Err(refusal());
    }
    if path.is_dir() && !writes && !has(open::CREATE) {
        return Ok(Rc::new(Open::Folder { path: std::path::absolute(path)?, listing: None.into() }));
    }
    let change = || -> io::Result<Open> {
        let mut options = File::options();
        options.read(reads).write(true).create(has(open::CREATE)).create_new(is_new);
        let opened = Open::new(options.open(&path)?, has(open::APPEND));
        // A device such as `NUL` refuses to be truncated, where Linux ignores the flag.
        opened.on_disk().ok().filter(|_| has(open::TRUNCATE)).map_or(Ok(()), |file| file.set_len(0))?;
        Ok(opened)
    };
    // Only a writer can create or truncate here.
    if !writes && (is_new || has(open::TRUNCATE) || has(open::CREATE) && !path.exists()) {
        change()?;
    }
    Ok(Rc::new(if writes { change()? } else { Open::new(File::open(&path)?, false) }))
}

fn type_of(found: FileType) -> u8 {
    match found {
        _ if found.is_symlink() => LINK,
        _ if found.is_dir() => FOLDER,
        _ => FILE,
    }
}

fn mode(kind: u8, permissions: u32) -> u32 {
    u32::from(kind) << 12 | permissions
}

fn status(found: &Metadata) -> Status {
    let permissions = match found.permissions().readonly() {
        _ if found.is_dir() => 0o755,
        true => 0o444,
        false => 0o644,
    };
    let time = |time: io::Result<SystemTime>| abi::timespec(time.map(since_epoch).unwrap_or_default());
    Status {
        links: 1,
        mode: mode(type_of(found.file_type()), permissions),
        size: found.len() as i64,
        block_size: 4096,
        blocks: found.len().div_ceil(512) as i64,
        times: [time(found.accessed()), time(found.modified()), time(found.modified())],
        ..Status::default()
    }
}

fn status_of_open(target: &Open) -> io::Result<Status> {
    let kind = match target {
        Open::Disk { file, .. } => return Ok(status(&file.metadata()?)),
        Open::Folder { path, .. } => return Ok(status(&fs::metadata(path)?)),
        Open::Pipe(_) => FIFO,
        Open::Console(..) | Open::Device(_) => DEVICE,
    };
    Ok(Status { links: 1, mode: mode(kind, 0o600), block_size: 4096, ..Status::default() })
}

fn list(target: &Open, buffer: &mut [u8]) -> io::Result<i64> {
    let Open::Folder { path, listing } = target else { return Err(refusal()) };
    let mut listing = listing.borrow_mut();
    let (entries, position) = match &mut *listing {
        Some(begun) => begun,
        none => none.insert((read_folder(path)?, 0)),
    };
    FolderEntry::fill(entries, position, buffer).map(|filled| filled as i64).ok_or_else(refusal)
}

fn read_folder(path: &Path) -> io::Result<Vec<FolderEntry>> {
    let mut names = vec![(FOLDER, b".".to_vec()), (FOLDER, b"..".to_vec())];
    for entry in fs::read_dir(path)? {
        let entry = entry?;
        names.push((type_of(entry.file_type()?), entry.file_name().into_encoded_bytes()));
    }
    // Readers skip an entry whose inode is 0.
    Ok((1..).zip(names).map(|(inode, (kind, name))| FolderEntry { inode, kind, name }).collect())
}

fn pipe() -> io::Result<[i32; 2]> {
    let (mut reader, mut writer) = (ptr::null_mut(), ptr::null_mut());
    // SAFETY: the call writes two handles, and on success they are new, and ours alone.
    let [reader, writer] = unsafe {
        if CreatePipe(&mut reader, &mut writer, ptr::null(), PIPE_SIZE) == 0 {
            return Err(io::Error::last_os_error());
        }
        [reader, writer].map(|end| Rc::new(Open::new(File::from_raw_handle(end), false)))
    };
    let first = descriptors::add(reader)?;
    let second = descriptors::add(writer).inspect_err(|_| _ = descriptors::set(first, None))?;
    Ok([first as i32, second as i32])
}

fn sleep(time: Duration) -> io::Result<()> {
    let end = Moment::never();
    end.set(Some(time));
    while !end.has_come() {
        ALARM.check().map_err(|_| ErrorKind::Interrupted)?;
        thread::sleep(end.left().map_or(TICK, |left| left.min(TICK)));
    }
    Ok(())
}

fn read_clock(clock: Clock) -> Duration {
    match clock {
        Clock::Real => since_epoch(SystemTime::now()),
        Clock::Monotonic => deadline::uptime(),
        Clock::Process | Clock::Thread => {
            let mut times = [FILETIME { dwLowDateTime: 0, dwHighDateTime: 0 }; 4];
            let [created, ended, kernel, user] = &mut times;
            // SAFETY: the call writes four times.
            unsafe { GetProcessTimes(GetCurrentProcess(), created, ended, kernel, user) };
            let ticks =
                |time: &FILETIME| u64::from(time.dwHighDateTime) << 32 | u64::from(time.dwLowDateTime);
            Duration::from_nanos((ticks(kernel) + ticks(user)) * 100)
        }
    }
}
