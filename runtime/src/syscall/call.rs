//! A system call with its arguments checked and copied out of the heap.
//!
//! The kernel only ever sees these copies, each as long as the table says the kernel may go.

use super::abi::open;
use super::table::{Access, Entry, Kind, Parameter, Size, Sysno};
use crate::memory::{Caller, Heap};
use crate::{Fault, Limit, Stop};
use std::fmt;
use std::hash::{DefaultHasher, Hash, Hasher};

/// How much of a buffer a trace shows.
const SHOWN_BYTES: usize = 32;
/// More than any kernel accepts for a new program's arguments.
const MOST_ARGUMENT_BYTES: usize = 16 << 20;

#[derive(Clone, Debug, Hash)]
enum Argument {
    Number(i64),
    Null,
    /// A buffer, or a string with its terminator.
    Bytes(Vec<u8>),
    Strings(Vec<Vec<u8>>),
}

#[derive(Clone, Debug)]
pub struct Call {
    pub entry: &'static Entry,
    arguments: Vec<Argument>,
}

/// Follows a call's pointers.
pub(super) struct Checker<'a> {
    pub entry: &'static Entry,
    pub words: [i64; 6],
    pub heap: &'a mut Heap,
    pub caller: Caller,
}

impl Checker<'_> {
    fn fault(&self, index: usize, problem: &str) -> Fault {
        Fault::CallArgument {
            call: self.entry.name(),
            parameter: self.entry.parameters[index].name,
            problem: format!(
                "{problem} the heap, {}..{}: it is {}",
                self.heap.start(),
                self.heap.end(),
                self.words[index]
            ),
        }
    }

    /// The `length` bytes that the argument at `index` points to.
    pub fn span(&mut self, index: usize, length: i64) -> Result<&mut [u8], Fault> {
        let address = self.words[index];
        if (address, length) == (0, 0) {
            return Ok(&mut []);
        }
        let available = self.heap.tail(address, self.caller).map(|tail| tail.len() as u64);
        if available.is_none_or(|available| length as u64 > available) {
            return Err(self.fault(index, &format!("({length} bytes at {address}) is outside")));
        }
        Ok(&mut self.heap.tail(address, self.caller).unwrap_or_default()[..length as usize])
    }

    fn string(&mut self, index: usize, address: i64) -> Result<Vec<u8>, Stop> {
        let tail = self.heap.tail(address, self.caller).unwrap_or_default();
        match tail.iter().position(|&byte| byte == 0) {
            Some(end) => Ok(copy(&tail[..=end])?),
            None => Err(self
                .fault(index, &format!("(a string at {address}) is outside, or does not end in,"))
                .into()),
        }
    }

    fn strings(&mut self, index: usize) -> Result<Vec<Vec<u8>>, Stop> {
        let (mut strings, mut total) = (Vec::new(), 0);
        // The kernel refuses a list that has reached the bound, so the rest is not needed.
        while total < MOST_ARGUMENT_BYTES {
            let list = self.span(index, 8 * (strings.len() as i64 + 1))?;
            match list.last_chunk().map_or(0, |&address| i64::from_le_bytes(address)) {
                0 => break,
                address => strings.push(self.string(index, address)?),
            }
            total += 8 + strings.last().map_or(0, Vec::len);
        }
        Ok(strings)
    }

    fn argument(&mut self, index: usize, parameter: &Parameter) -> Result<Argument, Stop> {
        let word = self.words[index];
        Ok(match parameter.kind {
            Kind::Number => Argument::Number(word),
            // The kernel reads only the low half, so no other spelling can pass for descriptor 0.
            Kind::Descriptor => Argument::Number((word as i32).into()),
            _ if word == 0 && parameter.nullable => Argument::Null,
            Kind::String => Argument::Bytes(self.string(index, word)?),
            Kind::Strings => Argument::Strings(self.strings(index)?),
            Kind::Buffer(access, size) => {
                let length = match size {
                    Size::Bytes(bytes) => bytes as i64,
                    Size::Counted { index, unit } => self.words[index].saturating_mul(unit as i64),
                    // Without a length the kernel fails the call and writes nothing.
                    Size::PointedAt(index) if self.words[index] == 0 => 0,
                    Size::PointedAt(index) => self
                        .span(index, 4)?
                        .first_chunk()
                        .map_or(0, |&bytes| i32::from_le_bytes(bytes))
                        .into(),
                };
                let bytes = self.span(index, length)?;
                Argument::Bytes(match access {
                    // Zeroed pages cost nothing until the kernel fills them.
                    Access::Fill => bytemuck::try_zeroed_vec(bytes.len()).map_err(|()| Limit::Allocation)?,
                    Access::Read | Access::Update => copy(bytes)?,
                })
            }
        })
    }

    pub fn check(&mut self) -> Result<Call, Stop> {
        let parameters = self.entry.parameters.iter().enumerate();
        let arguments = parameters.map(|(index, parameter)| self.argument(index, parameter));
        Ok(Call { arguments: arguments.collect::<Result<_, _>>()?, entry: self.entry })
    }

    /// Copies what the kernel wrote back into the heap.
    pub fn deliver(&mut self, call: &Call, result: i64) -> Result<(), Fault> {
        for index in 0..call.arguments.len() {
            let written = call.written(index, result);
            if !written.is_empty() {
                self.span(index, written.len() as i64)?.copy_from_slice(written);
            }
        }
        Ok(())
    }
}

fn copy(bytes: &[u8]) -> Result<Vec<u8>, Limit> {
    let mut copy = Vec::new();
    copy.try_reserve_exact(bytes.len()).map_err(|_| Limit::Allocation)?;
    copy.extend_from_slice(bytes);
    Ok(copy)
}

impl Call {
    fn transfer(number: Sysno, descriptor: i64, bytes: Vec<u8>) -> Self {
        let count = Argument::Number(bytes.len() as i64);
        Self {
            entry: Entry::find(number.id()).expect("the table has read and write"),
            arguments: vec![Argument::Number(descriptor), Argument::Bytes(bytes), count],
        }
    }

    pub(crate) fn read_input_byte() -> Self {
        Self::transfer(Sysno::read, 0, vec![0])
    }

    pub(crate) fn on_numbers(number: Sysno, numbers: &[i64]) -> Self {
        let entry = Entry::find(number.id()).expect("each number has its entry");
        Self { entry, arguments: numbers.iter().copied().map(Argument::Number).collect() }
    }

    #[cfg(test)]
    pub(crate) fn write_output(bytes: Vec<u8>) -> Self {
        Self::transfer(Sysno::write, 1, bytes)
    }

    /// A numeric argument, or 0.
    pub fn number(&self, index: usize) -> i64 {
        match self.arguments.get(index) {
            Some(&Argument::Number(number)) => number,
            _ => 0,
        }
    }

    /// A buffer or string argument, or nothing.
    pub fn bytes(&self, index: usize) -> &[u8] {
        match self.arguments.get(index) {
            Some(Argument::Bytes(bytes)) => bytes,
            _ => &[],
        }
    }

    /// The same, to be written to. NULL has none.
    pub fn buffer(&mut self, index: usize) -> Option<&mut [u8]> {
        match self.arguments.get_mut(index) {
            Some(Argument::Bytes(bytes)) => Some(bytes),
            _ => None,
        }
    }

    /// Answers in a buffer, with as much as fits.
    pub fn put(&mut self, index: usize, answer: &[u8]) {
        self.buffer(index).into_iter().flatten().zip(answer).for_each(|(slot, &byte)| *slot = byte);
    }

    /// A list of strings, each with its terminator.
    pub fn strings(&self, index: usize) -> &[Vec<u8>] {
        match self.arguments.get(index) {
            Some(Argument::Strings(strings)) => strings,
            _ => &[],
        }
    }

    /// `open` or `creat` as an `openat`: its folder, the index of its path, its flags and its mode.
    pub fn opening(&self) -> (i64, usize, i32, u32) {
        let [first, second, third, fourth] = std::array::from_fn(|index| self.number(index));
        match self.entry.number {
            Sysno::openat => (first, 1, third as i32, fourth as u32),
            Sysno::creat => {
                (open::WORKING_DIRECTORY, 0, open::WRITE_ONLY | open::CREATE | open::TRUNCATE, second as u32)
            }
            _ => (open::WORKING_DIRECTORY, 0, second as i32, third as u32),
        }
    }

    pub(super) fn mentions_descriptor(&self, descriptor: i64) -> bool {
        let mut parameters = self.entry.parameters.iter().enumerate();
        parameters
            .any(|(index, parameter)| parameter.kind == Kind::Descriptor && self.number(index) == descriptor)
    }

    /// Whether it sends bytes. Each such call starts with the descriptor, the bytes and their count.
    pub(super) fn sends(&self) -> bool {
        matches!(self.entry.number, Sysno::write | Sysno::pwrite64 | Sysno::sendto)
    }

    pub(super) fn send_only(&mut self, count: usize) {
        if let [_, Argument::Bytes(bytes), stated, ..] = &mut self.arguments[..] {
            bytes.truncate(count);
            *stated = Argument::Number(bytes.len() as i64);
        }
    }

    /// Whether descriptor 1 may be something other than standard output afterwards.
    pub(crate) fn replaces_output(&self) -> bool {
        matches!(
            (self.entry.number, self.number(0), self.number(1)),
            (Sysno::close, 1, _) | (Sysno::dup2, _, 1)
        )
    }

    /// The part of an argument that the kernel may have written.
    fn written(&self, index: usize, result: i64) -> &[u8] {
        let bytes = self.bytes(index);
        match self.entry.parameters[index].kind {
            Kind::Buffer(Access::Update, _) => bytes,
            Kind::Buffer(Access::Fill, _) => &bytes[..result.clamp(0, bytes.len() as i64) as usize],
            _ => &[],
        }
    }

    /// The call with no more in it than a replay must hand back.
    pub(crate) fn answer(&self, result: i64) -> Self {
        let keep = |(index, argument): (usize, &Argument)| match argument {
            Argument::Bytes(_) => Argument::Bytes(self.written(index, result).to_vec()),
            _ => argument.clone(),
        };
        Self { entry: self.entry, arguments: self.arguments.iter().enumerate().map(keep).collect() }
    }

    /// Tells apart calls that ask for different things.
    pub(crate) fn digest(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        self.entry.number.id().hash(&mut hasher);
        let pairs = self.entry.parameters.iter().zip(&self.arguments);
        let asked = pairs.filter(|(parameter, _)| !matches!(parameter.kind, Kind::Buffer(Access::Fill, _)));
        asked.for_each(|(_, argument)| argument.hash(&mut hasher));
        hasher.finish()
    }
}

impl fmt::Display for Call {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let quote = |bytes: &[u8]| {
            let more = if bytes.len() > SHOWN_BYTES { "..." } else { "" };
            format!("\"{}\"{more}", bytes[..bytes.len().min(SHOWN_BYTES)].escape_ascii())
        };
        let text = |bytes: &Vec<u8>| quote(bytes.strip_suffix(&[0]).unwrap_or(bytes));
        let show = |(parameter, argument): (&Parameter, &Argument)| match (argument, parameter.kind) {
            (Argument::Number(number), _) => number.to_string(),
            (Argument::Null, _) => "NULL".to_owned(),
            (Argument::Bytes(bytes), Kind::String) => text(bytes),
            (Argument::Bytes(bytes), Kind::Buffer(Access::Read, _)) => quote(bytes),
            (Argument::Bytes(_), _) => format!("<{}>", parameter.name),
            (Argument::Strings(strings), _) => {
                format!("[{}]", strings.iter().map(text).collect::<Vec<_>>().join(", "))
            }
        };
        let arguments: Vec<_> = self.entry.parameters.iter().zip(&self.arguments).map(show).collect();
        write!(out, "{}({})", self.entry.name(), arguments.join(", "))
    }
}
