//! The reasons for which a program stops before its end.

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
    #[error("the {0} is empty, or too short for this instruction")]
    Underflow(&'static str),
    #[error("division by zero")]
    DivisionByZero,
    #[error("`@` needs a count of at least 1")]
    CopyCount,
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
    #[error("WRITE needs a value from 0 to 255")]
    NotAByte,
    #[error("stack index or count out of range")]
    StackIndex,
    #[error("no such register: they are numbered 0 to 7")]
    Register,
    #[error("unknown label `{0}`")]
    UnknownLabel(String),
    #[error("address outside the heap")]
    HeapAddress,
    #[error("cannot include `{name}`: {reason}")]
    Include { name: String, reason: String },
    #[error("system call {0} is not supported")]
    UnsupportedCall(String),
    #[error("system call `{call}` cannot be made on {system}")]
    ForeignCall { call: &'static str, system: &'static str },
    #[error("system call `{call}`: `{parameter}` {problem}")]
    CallArgument { call: &'static str, parameter: &'static str, problem: String },
    #[error("--sandbox refuses system call {0}")]
    Sandboxed(String),
}

/// A resource that ran out.
#[derive(Clone, Copy, Debug, Error, PartialEq, Eq)]
pub enum Limit {
    #[error("step limit reached: the program ran {0} steps (--max-steps)")]
    Steps(u64),
    #[error("memory limit reached: the program's data would pass {0} bytes (--max-memory)")]
    Memory(u64),
    #[error("memory limit reached: the system has no more to give, short of --max-memory")]
    Allocation,
    #[error("output limit reached: the program would write more than {0} bytes (--max-output)")]
    Output(u64),
    #[error("time limit reached (--timeout)")]
    Time,
    #[error("the system has no timer to give, so --timeout cannot be kept")]
    Timer,
    #[error("process limit reached: the program and its descendants would be too many (--max-processes)")]
    Processes,
    #[error("I/O buffer limit reached: it holds {0} entries (--io-limit)")]
    Buffer(u64),
    #[error("stack limit reached: it holds {0} values in this dialect (--dialect)")]
    Stack(u64),
    #[error("program size limit reached: it would pass {0} instructions")]
    Code(u64),
}
