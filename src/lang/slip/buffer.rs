//! The I/O buffer: a stack of bytes and numbers. Each kind has a lane, so that a program which uses only one pays
//! nothing for the other.

use crate::machine::{End, Machine, Op, Step};
use esojit_runtime::Limit;
use esojit_runtime::memory::{Lane, LaneId, LaneSpec, Memory, Width};
use std::ops::Range;

/// A cell has the byte in its low eight bits, and above them how many numbers came before it.
const BYTES: End = End::back(1, Width::Word);
const NUMBERS: End = End::back(2, Width::Word);

pub const LANES: [LaneId; 2] = [BYTES.lane, NUMBERS.lane];

#[derive(Clone, Copy)]
pub enum Entry<V = i64> {
    Byte(V),
    Number(V),
}

impl<V> Entry<V> {
    pub fn value(self) -> V {
        let (Self::Byte(value) | Self::Number(value)) = self;
        value
    }
}

/// The lanes of a buffer that holds this many entries.
pub fn lanes(entries: u64) -> [LaneSpec; 2] {
    [2, 10].map(|cost| LaneSpec {
        cost,
        ..LaneSpec::stack("buffer", Width::Word).holding(entries, Limit::Buffer(entries))
    })
}

/// Decides what the newest entry is.
#[inline(always)]
pub fn newest<M: Machine>(m: &mut M) -> Step<Option<Entry<M::Value>>> {
    if m.is_empty(BYTES)? {
        return Ok(m.holds(NUMBERS, 1)?.then(|| Entry::Number(m.peek(NUMBERS, 0))));
    }
    let ([cell], numbers) = (m.top(BYTES)?, m.len(NUMBERS));
    let earlier = m.apply_with(Op::ShiftRight, cell, 8);
    let has_later = m.apply(Op::NotEqual, earlier, numbers);
    Ok(Some(match m.expect(has_later)? {
        true => Entry::Number(m.top::<1>(NUMBERS)?[0]),
        false => Entry::Byte(m.apply_with(Op::And, cell, 255)),
    }))
}

/// Takes out the entry that [`newest`] gave.
#[inline(always)]
pub fn remove<M: Machine>(m: &mut M, newest: Entry<M::Value>) {
    match newest {
        Entry::Byte(_) => m.discard(BYTES, 1),
        Entry::Number(_) => m.discard(NUMBERS, 1),
    }
}

#[inline(always)]
pub fn push<M: Machine>(m: &mut M, entry: Entry<M::Value>) -> Step {
    match entry {
        Entry::Number(number) => m.push(NUMBERS, number),
        Entry::Byte(byte) => {
            let numbers = m.len(NUMBERS);
            let earlier = m.apply_with(Op::ShiftLeft, numbers, 8);
            let cell = m.apply(Op::Add, earlier, byte);
            m.push(BYTES, cell)
        }
    }
}

/// Each lane, with its indices that are still to come.
struct Entries<'a> {
    bytes: (&'a Lane, Range<i64>),
    numbers: (&'a Lane, Range<i64>),
}

impl Entries<'_> {
    /// Takes a byte if `is_next` holds of its count of earlier numbers, and else a number.
    fn take(
        &mut self,
        take: fn(&mut Range<i64>) -> Option<i64>,
        is_next: impl Fn(i64) -> bool,
    ) -> Option<Entry> {
        let ((bytes, places), (numbers, others)) = (&mut self.bytes, &mut self.numbers);
        match take(&mut places.clone()).map(|index| bytes.get(Width::Word, index)) {
            Some(cell) if is_next(cell >> 8) => take(places).map(|_| Entry::Byte(cell & 255)),
            _ => take(others).map(|index| Entry::Number(numbers.get(Width::Word, index))),
        }
    }
}

impl Iterator for Entries<'_> {
    type Item = Entry;

    fn next(&mut self) -> Option<Entry> {
        let passed = self.numbers.1.start;
        self.take(Range::next, |earlier| earlier <= passed)
    }
}

impl DoubleEndedIterator for Entries<'_> {
    fn next_back(&mut self) -> Option<Entry> {
        let left = self.numbers.1.end;
        self.take(Range::next_back, |earlier| earlier >= left)
    }
}

/// The buffer, oldest entry first.
pub fn entries(memory: &Memory) -> impl DoubleEndedIterator<Item = Entry> + '_ {
    let [bytes, numbers] =
        [BYTES, NUMBERS].map(|end| memory.lane(end.lane)).map(|lane| (lane, 0..lane.len()));
    Entries { bytes, numbers }
}
