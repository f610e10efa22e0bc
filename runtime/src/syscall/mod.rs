//! Blarb's system calls: which are allowed, and how they keep step with buffered I/O.

pub mod abi;
mod call;
pub mod table;

pub use call::Call;
pub use table::Sysno;

use crate::io::{Io, Outlet};
use crate::memory::Caller;
use crate::{Fault, Stop, Vm};
use call::Checker;
use table::Entry;

/// How much of the system a program may touch.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Policy {
    #[default]
    Open,
    /// Only `brk`, `exit`, and `read` and `write` on descriptors 0 to 2.
    Sandbox,
}

impl Policy {
    fn admit(self, number: i64, first_argument: i64) -> Result<&'static Entry, Fault> {
        // Every policy admits the standard streams, and programs may use them a byte at a time.
        if let (0 | 1, 0..=2) = (number, first_argument) {
            return Ok(&table::TABLE[number as usize]);
        }
        let name =
            || table::name_of(number).map_or(number.to_string(), |name| format!("`{name}` ({number})"));
        match (self, number) {
            (Self::Open, _) => Entry::find(number).ok_or_else(|| Fault::UnsupportedCall(name())),
            (Self::Sandbox, 0 | 1) => {
                Err(Fault::Sandboxed(format!("{} on descriptor {first_argument}", name())))
            }
            (Self::Sandbox, _) => Err(Fault::Sandboxed(name())),
        }
    }
}

/// Socket options whose value holds a further pointer, which the table cannot check.
fn hides_a_pointer(call: &Call) -> bool {
    let (level, option) = (call.number(1) as i32, call.number(2) as i32);
    call.entry.number == Sysno::setsockopt
        && match level {
            // SO_ATTACH_FILTER, SO_ATTACH_REUSEPORT_CBPF
            1 => matches!(option, 26 | 51),
            // The netfilter tables of IPv4, ARP, bridges and IPv6.
            0 => matches!(option, 64 | 96 | 128 | 129),
            41 => option == 64,
            // SCTP_SOCKOPT_CONNECTX3
            132 => option == 111,
            // PACKET_FANOUT_DATA
            263 => option == 22,
            // RDS and XDP register the caller's memory.
            276 | 283 => true,
            _ => false,
        }
}

impl Vm<'_> {
    /// Makes any call but `brk` and `exit`, which the language does itself.
    pub(crate) fn syscall(&mut self, number: i64, arguments: &[i64], caller: Caller) -> Result<i64, Stop> {
        let words = std::array::from_fn(|index| arguments.get(index).copied().unwrap_or(0));
        let entry = self.policy.admit(number, words[0])?;
        let mut checker = Checker { entry, words, heap: &mut self.memory.heap, caller };
        let shown = self.call_log.as_ref().and_then(|_| checker.check().ok());
        let result = match (entry.number, words[0] as i32) {
            (Sysno::read, 0) if self.io.input_is_buffered() => match self.io.read(checker.span(1, words[2])?)
            {
                Err(Stop::Read(_)) => -1,
                outcome => outcome? as i64,
            },
            // The library looks at no result, so its output must be delivered whole, or reported.
            (Sysno::write, 1) if self.io.output_is_buffered() || caller == Caller::Library => {
                self.io.write(checker.span(1, words[2])?).map(|()| words[2])?
            }
            _ => {
                let mut call = checker.check()?;
                if hides_a_pointer(&call) {
                    let problem = "holds a pointer that cannot be checked".to_owned();
                    return Err(
                        Fault::CallArgument { call: entry.name(), parameter: "value", problem }.into()
                    );
                }
                self.io.flush()?;
                if self.policy == Policy::Open && touches_input(&call) {
                    self.io.release_input();
                }
                if call.replaces_output() {
                    self.io.release_output();
                }
                if entry.number == Sysno::fork {
                    self.helper.wait();
                }
                let result = match Outlet::with_descriptor(words[0] as i32).filter(|_| call.sends()) {
                    Some(outlet) => write_within_limit(&mut self.io, outlet, &mut call)?,
                    None => self.io.perform(&mut call)?,
                };
                checker.deliver(&call, result)?;
                result
            }
        };
        if let (Some(log), Some(call)) = (&mut self.call_log, shown) {
            log.push(format!("{call} = {result}"));
        }
        Ok(result)
    }
}

/// Makes a call that sends bytes, with as many as the limit on output leaves room for.
fn write_within_limit(io: &mut Io, outlet: Outlet, call: &mut Call) -> Result<i64, Stop> {
    let room = io.room(outlet);
    let is_cut = call.bytes(1).len() as u64 > room;
    if is_cut {
        call.send_only(room as usize);
    }
    let result = io.perform(call)?;
    io.spend(outlet, result.max(0) as u64);
    if is_cut && result == room as i64 { Err(io.output_limit()) } else { Ok(result) }
}

/// Whether the call could notice, or spoil, input that has been read ahead.
fn touches_input(call: &Call) -> bool {
    match call.entry.number {
        Sysno::fork | Sysno::execve | Sysno::poll => true,
        Sysno::open | Sysno::openat => {
            let path = call.bytes(usize::from(call.entry.number == Sysno::openat));
            path.ends_with(b"/stdin\0") || path.ends_with(b"/fd/0\0")
        }
        _ => call.mentions_descriptor(0),
    }
}
