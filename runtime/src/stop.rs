//! The reasons for which a program stops before its end.

use crate::HAS_FLAGS;
use std::ops::Range;
use thiserror::Error;

/// Why a run cannot go on.
#[derive(Clone, Debug, Error, PartialEq, Eq)]
pub enum Stop {
    #[error(transparent)]
    Fault(#[from] Fault),
    #[error(transparent)]
    Limit(#[from] Limit),
    #[error("interrupted")]
    Interrupted,
    #[error("the output was closed")]
    OutputClosed,
    #[error("cannot write the output: {0}")]
    Write(String),
    #[error("cannot read the input: {0}")]
    Read(String),
    /// The call's effect cannot be shown a second time.
    #[error("`{0}` cannot be recorded and replayed")]
    Unrepeatable(&'static str),
    /// A replayed run asked for something else than the recorded one did.
    #[error("the replayed run {0}")]
    Diverged(String),
}

/// A mistake of the running program.
#[derive(Clone, Debug, Error, PartialEq, Eq)]
pub enum Fault {
    #[error("the {lane} is {}, and this instruction needs {}", shortness(*.length), counted(*.needed, "value"))]
    Underflow { lane: &'static str, length: i64, needed: i64 },
    #[error("the string has no end: there is no 0 under it on the stack")]
    Unterminated,
    #[error("division by zero")]
    DivisionByZero,
    #[error("`@` needs a count of at least 1, and has {0}")]
    CopyCount(i64),
    #[error("the input ended where a number was expected")]
    InputEnded,
    #[error("the input `{0}` is not a 64-bit integer")]
    NotANumber(String),
    #[error("unknown command {0}")]
    UnknownCommand(String),
    #[error("there is no line above the first")]
    NoLineAbove,
    #[error("there is no line below the last")]
    NoLineBelow,
    #[error("WRITE needs a value from 0 to 255, and has {0}")]
    NotAByte(i64),
    #[error("index {index} is out of range: the stack holds {}", counted(*.length, "word"))]
    StackIndex { index: i64, length: i64 },
    #[error("index {0} is out of range: a routine's indices count from 1")]
    RoutineIndex(i64),
    #[error("the length {0} is negative")]
    NegativeLength(i64),
    #[error("no such register as {0}: they are numbered 0 to 7")]
    Register(i64),
    #[error("unknown label `{0}`")]
    UnknownLabel(String),
    #[error("{} outside the heap, which {}", access(*.address, *.size), extent(.heap))]
    HeapAddress { address: i64, size: u8, heap: Range<i64> },
    #[error("cannot include `{name}`: {reason}")]
    Include { name: String, reason: String },
    #[error("system call {0} is not supported")]
    UnsupportedCall(String),
    #[error("system call `{call}` cannot be made on {system}")]
    ForeignCall { call: &'static str, system: &'static str },
    #[error("system call `{call}`: `{parameter}` {problem}")]
    CallArgument { call: &'static str, parameter: &'static str, problem: String },
    #[error("{} refuses system call {}", if HAS_FLAGS { "--sandbox" } else { "the sandbox" }, .0)]
    Sandboxed(String),
}

/// A number of things, in words.
pub fn counted(count: i64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Names the flag that sets a limit.
fn flag(name: &str) -> String {
    if HAS_FLAGS { format!(" ({name})") } else { String::new() }
}

fn shortness(length: i64) -> String {
    if length == 0 { "empty".to_owned() } else { format!("too short: it holds {length}") }
}

fn access(address: i64, size: u8) -> String {
    if size == 1 {
        format!("address {address} is")
    } else {
        format!("{size} bytes at address {address} reach")
    }
}

fn extent(heap: &Range<i64>) -> String {
    match heap.end - heap.start {
        0 => "is empty".to_owned(),
        length => format!("has {} from address {}", counted(length, "byte"), heap.start),
    }
}

/// A resource that ran out.
#[derive(Clone, Copy, Debug, Error, PartialEq, Eq)]
pub enum Limit {
    #[error("step limit reached: the program ran {} steps{}", .0, flag("--max-steps"))]
    Steps(u64),
    #[error("memory limit reached: the program's data would pass {} bytes{}", .0, flag("--max-memory"))]
    Memory(u64),
    #[error("memory limit reached: the system has no more to give{}", if HAS_FLAGS { ", short of --max-memory" } else { "" })]
    Allocation,
    #[error("output limit reached: the program would write more than {} bytes{}", .0, flag("--max-output"))]
    Output(u64),
    #[error("time limit reached{}", flag("--timeout"))]
    Time,
    #[error("the system has no timer to give, so --timeout cannot be kept")]
    Timer,
    #[error(
        "process limit reached: the program and its descendants would be too many{}",
        flag("--max-processes")
    )]
    Processes,
    #[error("I/O buffer limit reached: it holds {} entries{}", .0, flag("--io-limit"))]
    Buffer(u64),
    #[error("stack limit reached: it holds {} values in this dialect{}", .0, flag("--dialect"))]
    Stack(u64),
    #[error("program size limit reached: it would pass {0} instructions")]
    Code(u64),
}
