//! The values of [`Constants`](super::constants::Constants): numbers, and just enough unknowns to tell that a line
//! compares some cells with its own number.

use crate::machine::Op;
use esojit_runtime::memory::Width;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

/// A cell at the start of a run: its row, and its depth there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Slot(u8);

impl Slot {
    const PER_ROW: usize = 4;

    pub fn new(row: usize, depth: usize) -> Self {
        debug_assert!(depth < Self::PER_ROW);
        Self((row * Self::PER_ROW + depth) as u8)
    }

    pub fn row_and_depth(self) -> (usize, usize) {
        (usize::from(self.0) / Self::PER_ROW, usize::from(self.0) % Self::PER_ROW)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Slots(u32);

impl Slots {
    pub fn iter(self) -> impl Iterator<Item = Slot> {
        (0..32).filter(move |slot| self.0 >> slot & 1 == 1).map(Slot)
    }
}

/// A number for each of some cells. The numbers are hashed, as taking one pattern for another only costs time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Pattern {
    pub slots: Slots,
    hash: u32,
}

impl Pattern {
    pub fn new(slot: Slot, number: i64) -> Self {
        // Hashes are added, so a linear one would not do.
        let hash = BuildHasherDefault::<DefaultHasher>::new().hash_one((slot.0, number));
        Self { slots: Slots(1 << slot.0), hash: hash as u32 }
    }

    /// There is none if both name one cell.
    pub fn and(self, other: Self) -> Option<Self> {
        (self.slots.0 & other.slots.0 == 0).then_some(Self {
            slots: Slots(self.slots.0 | other.slots.0),
            hash: self.hash.wrapping_add(other.hash),
        })
    }
}

/// A case in which a run would go another way.
#[derive(Clone, Copy, Debug)]
pub enum Door {
    Cells(Pattern),
    RegisterAbove(i64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Term {
    Number(i64),
    /// What a cell had at the start. Outside a lane, it has the width of the one that it came from.
    Cell(Slot, Option<Width>),
    /// What the known register had.
    Register,
    /// This number, unless the cells at the start fit the pattern.
    Unless(Pattern, i64),
}

impl Default for Term {
    fn default() -> Self {
        Self::Number(0)
    }
}

impl Term {
    pub fn number(self) -> Option<i64> {
        if let Self::Number(number) = self { Some(number) } else { None }
    }

    #[inline(always)]
    pub fn apply(self, op: Op, other: Self) -> Option<Self> {
        Some(match (op, self, other) {
            (_, Self::Number(left), Self::Number(right)) => Self::Number(op.apply(left, right)),
            (Op::Equal | Op::NotEqual, Self::Cell(slot, _), Self::Number(number))
            | (Op::Equal | Op::NotEqual, Self::Number(number), Self::Cell(slot, _)) => {
                Self::Unless(Pattern::new(slot, number), (op == Op::NotEqual).into())
            }
            (_, Self::Unless(pattern, left), Self::Number(right))
            | (_, Self::Number(left), Self::Unless(pattern, right)) => {
                Self::Unless(pattern, op.apply(left, right))
            }
            // Either zero is enough.
            (Op::And | Op::Mul, Self::Unless(one, 0), Self::Unless(other, 0)) => {
                Self::Unless(one.and(other)?, 0)
            }
            _ => return None,
        })
    }
}
