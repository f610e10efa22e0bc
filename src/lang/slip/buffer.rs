//! The I/O buffer: a stack of bytes and numbers, which takes two lanes so that a byte stays small.

use crate::machine::End;
use esojit_runtime::memory::{Memory, Width};

/// Each a byte, or [`NUMBER`] for the next of [`NUMBERS`].
pub const ENTRIES: End = End::back(1, Width::Half);
pub const NUMBERS: End = End::back(2, Width::Word);
pub const NUMBER: i64 = 256;

#[derive(Clone, Copy)]
pub enum Entry {
    Byte(u8),
    Number(i64),
}

impl Entry {
    pub fn value(self) -> i64 {
        match self {
            Self::Byte(byte) => byte.into(),
            Self::Number(number) => number,
        }
    }

    fn new(entry: i64, number: impl FnOnce() -> Option<i64>) -> Option<Self> {
        if entry == NUMBER { number().map(Self::Number) } else { Some(Self::Byte(entry as u8)) }
    }
}

struct Entries<E, N>(E, N);

impl<E: Iterator<Item = i64>, N: Iterator<Item = i64>> Iterator for Entries<E, N> {
    type Item = Entry;

    fn next(&mut self) -> Option<Entry> {
        Entry::new(self.0.next()?, || self.1.next())
    }
}

impl<E: DoubleEndedIterator<Item = i64>, N: DoubleEndedIterator<Item = i64>> DoubleEndedIterator
    for Entries<E, N>
{
    fn next_back(&mut self) -> Option<Entry> {
        Entry::new(self.0.next_back()?, || self.1.next_back())
    }
}

/// The buffer, oldest entry first.
pub fn entries(memory: &Memory) -> impl DoubleEndedIterator<Item = Entry> + '_ {
    Entries(memory.lane(ENTRIES.lane).cells(), memory.lane(NUMBERS.lane).cells())
}
