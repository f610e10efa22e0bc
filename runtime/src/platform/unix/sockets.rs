//! Sockets of the Unix, IPv4 and IPv6 families.

use super::calls::{Table, outcome, translate, translate_back, translate_flags};
use crate::platform::portable::refusal;
use crate::syscall::abi::{self, open};
use crate::syscall::{Call, Sysno};
use libc::{c_int, sockaddr_storage, socklen_t};
use std::{io, ptr, slice};

const FAMILIES: &Table =
    &[(0, libc::AF_UNSPEC), (1, libc::AF_UNIX), (2, libc::AF_INET), (10, libc::AF_INET6)];
const KINDS: &Table =
    &[(1, libc::SOCK_STREAM), (2, libc::SOCK_DGRAM), (3, libc::SOCK_RAW), (5, libc::SOCK_SEQPACKET)];
const MESSAGE_FLAGS: &Table = &[
    (0x1, libc::MSG_OOB),
    (0x2, libc::MSG_PEEK),
    (0x4, libc::MSG_DONTROUTE),
    (0x40, libc::MSG_DONTWAIT),
    (0x80, libc::MSG_EOR),
    (0x100, libc::MSG_WAITALL),
    // `MSG_NOSIGNAL` always holds, and `MSG_MORE` is only a hint.
    (0xc000, 0),
];
/// Every family's address has two bytes for the family, or for that and a length. The rest is alike.
const HEAD: usize = 2;

/// macOS's `SO_LINGER` counts ticks of its clock.
#[cfg(target_vendor = "apple")]
const LINGER_IN_SECONDS: c_int = libc::SO_LINGER_SEC;
#[cfg(not(target_vendor = "apple"))]
const LINGER_IN_SECONDS: c_int = libc::SO_LINGER;

/// What a socket option's value is made of.
#[derive(Clone, Copy)]
enum Value {
    Integer,
    Linger,
    Time,
}

/// Linux's level and option, and this system's.
const OPTIONS: &[([i32; 2], [c_int; 2], Value)] = &[
    ([1, 2], [libc::SOL_SOCKET, libc::SO_REUSEADDR], Value::Integer),
    ([1, 6], [libc::SOL_SOCKET, libc::SO_BROADCAST], Value::Integer),
    ([1, 7], [libc::SOL_SOCKET, libc::SO_SNDBUF], Value::Integer),
    ([1, 8], [libc::SOL_SOCKET, libc::SO_RCVBUF], Value::Integer),
    ([1, 9], [libc::SOL_SOCKET, libc::SO_KEEPALIVE], Value::Integer),
    ([1, 10], [libc::SOL_SOCKET, libc::SO_OOBINLINE], Value::Integer),
    ([1, 13], [libc::SOL_SOCKET, LINGER_IN_SECONDS], Value::Linger),
    ([1, 15], [libc::SOL_SOCKET, libc::SO_REUSEPORT], Value::Integer),
    ([1, 20], [libc::SOL_SOCKET, libc::SO_RCVTIMEO], Value::Time),
    ([1, 21], [libc::SOL_SOCKET, libc::SO_SNDTIMEO], Value::Time),
    ([0, 1], [libc::IPPROTO_IP, libc::IP_TOS], Value::Integer),
    ([0, 2], [libc::IPPROTO_IP, libc::IP_TTL], Value::Integer),
    ([6, 1], [libc::IPPROTO_TCP, libc::TCP_NODELAY], Value::Integer),
    ([41, 26], [libc::IPPROTO_IPV6, libc::IPV6_V6ONLY], Value::Integer),
];

struct Address {
    storage: sockaddr_storage,
    length: socklen_t,
}

impl Address {
    fn room() -> Self {
        // SAFETY: all-zero is a valid `sockaddr_storage`.
        Self { storage: unsafe { std::mem::zeroed() }, length: size_of::<sockaddr_storage>() as _ }
    }

    fn bytes(&mut self) -> &mut [u8] {
        // SAFETY: the storage is plain integers with no gaps between them, and is borrowed for as long.
        unsafe {
            slice::from_raw_parts_mut(ptr::from_mut(&mut self.storage).cast(), size_of::<sockaddr_storage>())
        }
    }

    fn from_linux(bytes: &[u8]) -> io::Result<Self> {
        let (&family, rest) = bytes.split_first_chunk::<HEAD>().ok_or_else(refusal)?;
        let mut address = Self { length: bytes.len() as _, ..Self::room() };
        address.bytes().get_mut(HEAD..bytes.len()).ok_or_else(refusal)?.copy_from_slice(rest);
        address.storage.ss_family = translate(FAMILIES, u16::from_le_bytes(family).into())? as _;
        Ok(address)
    }

    fn into_linux(mut self) -> Vec<u8> {
        let (family, length) = (translate_back(FAMILIES, self.storage.ss_family.into()) as u16, self.length);
        family
            .to_le_bytes()
            .into_iter()
            .chain(self.bytes()[HEAD..].iter().copied())
            .take(length as usize)
            .collect()
    }
}

/// Sets the flags that Linux takes with a socket's kind. An accepted one must not inherit them.
fn set_flags(socket: c_int, flags: c_int) {
    // SAFETY: these commands take no pointer.
    unsafe {
        libc::fcntl(socket, libc::F_SETFL, if flags & open::NONBLOCK != 0 { libc::O_NONBLOCK } else { 0 });
        libc::fcntl(socket, libc::F_SETFD, if flags & open::CLOEXEC != 0 { libc::FD_CLOEXEC } else { 0 });
    }
}

pub fn create(call: &mut Call) -> io::Result<i64> {
    let flags = call.number(1) as c_int & (open::NONBLOCK | open::CLOEXEC);
    let (family, kind) =
        (translate(FAMILIES, call.number(0))?, translate(KINDS, call.number(1) & !i64::from(flags))?);
    let (protocol, mut pair) = (call.number(2) as c_int, [0; 2]);
    if call.entry.number == Sysno::socket {
        // SAFETY: `socket` takes no pointer.
        return outcome(unsafe { libc::socket(family, kind, protocol) })
            .inspect(|&socket| set_flags(socket as _, flags));
    }
    // SAFETY: the call writes two descriptors.
    outcome(unsafe { libc::socketpair(family, kind, protocol, pair.as_mut_ptr()) })?;
    pair.into_iter().for_each(|socket| set_flags(socket, flags));
    call.put(3, &abi::integers(pair));
    Ok(0)
}

pub fn to_address(call: &Call) -> io::Result<i64> {
    let (socket, data) = (call.number(0) as c_int, call.bytes(1));
    let given = if call.entry.number == Sysno::sendto { call.bytes(4) } else { data };
    let address = Some(given).filter(|given| !given.is_empty()).map(Address::from_linux).transpose()?;
    let (address, length) = address
        .as_ref()
        .map_or((ptr::null(), 0), |address| (ptr::from_ref(&address.storage).cast(), address.length));
    // SAFETY: the address is null or as long as stated, and so is the data.
    unsafe {
        match call.entry.number {
            Sysno::bind => outcome(libc::bind(socket, address, length)),
            Sysno::connect => outcome(libc::connect(socket, address, length)),
            _ => {
                let flags = translate_flags(MESSAGE_FLAGS, call.number(3))?;
                let (bytes, others) = (data.as_ptr().cast(), flags & !libc::MSG_DONTWAIT);
                let send = || outcome(libc::sendto(socket, bytes, data.len(), others, address, length));
                if flags == others { send() } else { without_waiting(socket, send) }
            }
        }
    }
}

/// Despite `MSG_DONTWAIT`, macOS waits for room to send, unless the socket itself is non-blocking.
fn without_waiting(socket: c_int, send: impl FnOnce() -> io::Result<i64>) -> io::Result<i64> {
    // SAFETY: these commands take no pointer.
    let control = |command, flags: c_int| outcome(unsafe { libc::fcntl(socket, command, flags) });
    let flags = control(libc::F_GETFL, 0)? as c_int;
    control(libc::F_SETFL, flags | libc::O_NONBLOCK)?;
    let result = send();
    control(libc::F_SETFL, flags).and(result)
}

pub fn from_address(call: &mut Call) -> io::Result<i64> {
    let (socket, mut peer) = (call.number(0) as c_int, Address::room());
    let address = ptr::from_mut(&mut peer.storage).cast();
    let (result, index) = if call.entry.number == Sysno::accept {
        // SAFETY: the kernel writes no more of the address than its length says.
        let accepted = outcome(unsafe { libc::accept(socket, address, &mut peer.length) })?;
        set_flags(accepted as c_int, 0);
        (accepted, 1)
    } else {
        let flags = translate_flags(MESSAGE_FLAGS, call.number(3))?;
        let data = call.buffer(1).unwrap_or_default();
        // SAFETY: as above, and no more of the data than there is room for.
        let count = unsafe {
            libc::recvfrom(socket, data.as_mut_ptr().cast(), data.len(), flags, address, &mut peer.length)
        };
        (outcome(count)?, 4)
    };
    if call.buffer(index).is_some() {
        let peer = peer.into_linux();
        call.put(index, &peer);
        call.put(index + 1, &abi::integers([peer.len() as i32]));
    }
    Ok(result)
}

pub fn manage(call: &Call) -> io::Result<i64> {
    let [socket, how] = [0, 1].map(|index| call.number(index) as c_int);
    // SAFETY: neither takes a pointer.
    outcome(unsafe {
        if call.entry.number == Sysno::listen {
            libc::listen(socket, how)
        } else {
            libc::shutdown(socket, how)
        }
    })
}

pub fn set_option(call: &Call) -> io::Result<i64> {
    fn set<T>(socket: i64, [level, option]: [c_int; 2], value: T) -> io::Result<i64> {
        // SAFETY: the kernel reads no more than the value, which holds no pointer.
        outcome(unsafe {
            libc::setsockopt(socket as _, level, option, ptr::from_ref(&value).cast(), size_of::<T>() as _)
        })
    }
    let (socket, asked) = (call.number(0), [1, 2].map(|index| call.number(index) as i32));
    let &(_, option, value) = OPTIONS.iter().find(|row| row.0 == asked).ok_or_else(refusal)?;
    let integer = |index| abi::integer_at(call.bytes(3), index).ok_or_else(refusal);
    let word = |index| abi::word_at(call.bytes(3), index).ok_or_else(refusal);
    match value {
        Value::Integer => set(socket, option, integer(0)?),
        Value::Linger => set(socket, option, libc::linger { l_onoff: integer(0)?, l_linger: integer(1)? }),
        Value::Time => set(socket, option, libc::timeval { tv_sec: word(0)? as _, tv_usec: word(1)? as _ }),
    }
}
