//! The system calls that Blarb programs may make. This one table drives checking, tracing and the
//! manual. Numbers and structure sizes are those of x86-64 Linux.

use std::fmt;
use syscalls::x86_64::Sysno;

/// How many bytes a pointer argument covers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Size {
    Bytes(usize),
    /// The argument at `index` counts items of `unit` bytes.
    Counted {
        index: usize,
        unit: usize,
    },
    /// The argument at this index points to a 32-bit length.
    PointedAt(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    Read,
    /// The kernel may read it and may write any of it.
    Update,
    /// The kernel writes as many bytes as the call returns.
    Fill,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Number,
    Descriptor,
    /// Bytes up to a zero.
    String,
    /// 8-byte addresses of strings, up to a zero.
    Strings,
    Buffer(Access, Size),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Parameter {
    pub name: &'static str,
    pub kind: Kind,
    /// Whether 0 means NULL.
    pub nullable: bool,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Entry {
    pub number: Sysno,
    pub parameters: &'static [Parameter],
}

impl Entry {
    pub fn find(number: Sysno) -> Option<&'static Self> {
        TABLE.iter().find(|entry| entry.number == number)
    }

    pub fn name(&self) -> &'static str {
        self.number.name()
    }
}

impl Parameter {
    const fn new(name: &'static str, kind: Kind) -> Self {
        Self { name, kind, nullable: false }
    }

    const fn or_null(self) -> Self {
        Self { nullable: true, ..self }
    }
}

const fn number(name: &'static str) -> Parameter {
    Parameter::new(name, Kind::Number)
}

const fn descriptor(name: &'static str) -> Parameter {
    Parameter::new(name, Kind::Descriptor)
}

const fn string(name: &'static str) -> Parameter {
    Parameter::new(name, Kind::String)
}

const fn strings(name: &'static str) -> Parameter {
    Parameter::new(name, Kind::Strings).or_null()
}

const fn buffer(name: &'static str, access: Access, length: usize) -> Parameter {
    Parameter::new(name, Kind::Buffer(access, Size::Counted { index: length, unit: 1 }))
}

const fn structure(name: &'static str, access: Access, bytes: usize) -> Parameter {
    Parameter::new(name, Kind::Buffer(access, Size::Bytes(bytes)))
}

const fn peer(length: usize) -> Parameter {
    Parameter::new("addr", Kind::Buffer(Update, Size::PointedAt(length))).or_null()
}

use Access::{Fill, Read, Update};

const FD: Parameter = descriptor("fd");
const PATH: Parameter = string("path");
const MODE: Parameter = number("mode");
const FLAGS: Parameter = number("flags");
const COUNT: Parameter = number("count");
const OFFSET: Parameter = number("offset");
const STAT: Parameter = structure("stat", Update, 144);
const PAIR: Parameter = structure("fds", Update, 8);
const POLLED: Parameter = Parameter::new("fds", Kind::Buffer(Update, Size::Counted { index: 1, unit: 8 }));
const PEER_LENGTH: Parameter = structure("addrlen", Update, 4).or_null();

macro_rules! table {
    ($($name:ident($($parameter:expr),*);)*) => {
        &[$(Entry { number: Sysno::$name, parameters: &[$($parameter),*] }),*]
    };
}

/// In order of number, so `read` and `write` are at their own.
pub static TABLE: &[Entry] = table! {
    read(FD, buffer("buf", Fill, 2), COUNT);
    write(FD, buffer("buf", Read, 2), COUNT);
    open(PATH, FLAGS, MODE);
    close(FD);
    stat(PATH, STAT);
    fstat(FD, STAT);
    lstat(PATH, STAT);
    poll(POLLED, number("nfds"), number("timeout"));
    lseek(FD, OFFSET, number("whence"));
    brk(number("end"));
    pread64(FD, buffer("buf", Fill, 2), COUNT, OFFSET);
    pwrite64(FD, buffer("buf", Read, 2), COUNT, OFFSET);
    access(PATH, MODE);
    pipe(PAIR);
    dup(FD);
    dup2(descriptor("oldfd"), descriptor("newfd"));
    nanosleep(structure("req", Read, 16), structure("rem", Update, 16).or_null());
    getpid();
    socket(number("domain"), number("type"), number("protocol"));
    connect(FD, buffer("addr", Read, 2), number("addrlen"));
    accept(FD, peer(2), PEER_LENGTH);
    sendto(FD, buffer("buf", Read, 2), COUNT, FLAGS, buffer("addr", Read, 5).or_null(), number("addrlen"));
    recvfrom(FD, buffer("buf", Fill, 2), COUNT, FLAGS, peer(5), PEER_LENGTH);
    shutdown(FD, number("how"));
    bind(FD, buffer("addr", Read, 2), number("addrlen"));
    listen(FD, number("backlog"));
    socketpair(number("domain"), number("type"), number("protocol"), PAIR);
    setsockopt(FD, number("level"), number("option"), buffer("value", Read, 4), number("length"));
    fork();
    execve(PATH, strings("argv"), strings("envp"));
    exit(number("status"));
    wait4(number("pid"), structure("status", Update, 4).or_null(), number("options"),
        structure("rusage", Update, 144).or_null());
    kill(number("pid"), number("signal"));
    uname(structure("buf", Update, 390));
    fsync(FD);
    ftruncate(FD, number("length"));
    getcwd(buffer("buf", Fill, 1), number("size"));
    chdir(PATH);
    rename(string("oldpath"), string("newpath"));
    mkdir(PATH, MODE);
    rmdir(PATH);
    creat(PATH, MODE);
    unlink(PATH);
    gettimeofday(structure("tv", Update, 16).or_null(), structure("tz", Update, 8).or_null());
    getuid();
    getgid();
    geteuid();
    getegid();
    getppid();
    time(structure("tloc", Update, 8).or_null());
    getdents64(FD, buffer("dirp", Fill, 2), COUNT);
    clock_gettime(number("clock"), structure("tp", Update, 16));
    exit_group(number("status"));
    openat(descriptor("dirfd"), PATH, FLAGS, MODE);
    getrandom(buffer("buf", Fill, 1), COUNT, FLAGS);
};

/// The entry as a row of the manual's table.
impl fmt::Display for Entry {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let describe = |parameter: &Parameter| {
            let null = if parameter.nullable { " or 0" } else { "" };
            let what = match parameter.kind {
                Kind::Number | Kind::Descriptor => return format!("`{}`", parameter.name),
                Kind::String => "string".to_owned(),
                Kind::Strings => "string list".to_owned(),
                Kind::Buffer(access, size) => {
                    let direction = if access == Read { "in" } else { "out" };
                    let name = |index: usize| self.parameters[index].name;
                    match size {
                        Size::Bytes(bytes) => format!("{bytes} bytes {direction}"),
                        Size::Counted { index, unit: 1 } => format!("`{}` bytes {direction}", name(index)),
                        Size::Counted { index, unit } => {
                            format!("{unit} × `{}` bytes {direction}", name(index))
                        }
                        Size::PointedAt(index) => format!("`*{}` bytes {direction}", name(index)),
                    }
                }
            };
            format!("`{}` ({what}{null})", parameter.name)
        };
        let parameters: Vec<_> = self.parameters.iter().map(describe).collect();
        write!(out, "| {} | `{}` | {} |", self.number.id(), self.name(), parameters.join(", "))
    }
}
