//! A lane is a row of cells that grows at its ends: every stack, Karma's deque, SLIP's buffer
//! and SLIP's code are lanes.
//!
//! A cell keeps its index for as long as it lives. When a deque drifts to the edge of its storage,
//! the cells slide and only `origin` changes. Always `floor <= front <= back <= ceiling`, and
//! every index in `floor..ceiling` has storage, so a push needs a single comparison.

use crate::Limit;
use crate::platform::Pages;
use std::ops::Range;

/// The size of a lane's cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Width {
    /// Packed 64 to a word. A cell reads as 0 or -1, and takes the low bit of what is stored.
    Bit,
    Byte,
    Word,
}

impl Width {
    pub const fn bits(self) -> u32 {
        match self {
            Self::Bit => 1,
            Self::Byte => 8,
            Self::Word => 64,
        }
    }
}

/// An end of a lane. A stack's top is its back.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Side {
    Front,
    Back,
}

impl Side {
    pub const BOTH: [Self; 2] = [Self::Front, Self::Back];
}

#[derive(Clone, Copy, Debug)]
pub struct LaneSpec {
    /// What messages call it.
    pub name: &'static str,
    pub width: Width,
    /// Whether it also grows at the front.
    pub double_ended: bool,
    /// Whether it is a stack of bits whose storage runs downward. Bits that move between it and a plain one then
    /// keep their order in a word. The cell at `index` has the *position* `!index`.
    pub is_mirrored: bool,
    /// What a cell counts against the memory limit, in bytes.
    pub cost: i64,
    /// The most cells it may hold, and the limit that one more runs into. Lanes with the same limit share it.
    pub capacity: Option<(u64, Limit)>,
}

impl LaneSpec {
    pub const fn stack(name: &'static str, width: Width) -> Self {
        let cost = width.bits().div_ceil(8) as i64;
        Self { name, width, cost, double_ended: false, is_mirrored: false, capacity: None }
    }

    pub const fn deque(name: &'static str, width: Width) -> Self {
        Self { double_ended: true, ..Self::stack(name, width) }
    }

    pub const fn mirrored_bits(name: &'static str) -> Self {
        Self { is_mirrored: true, ..Self::stack(name, Width::Bit) }
    }

    pub const fn holding(self, cells: u64, limit: Limit) -> Self {
        Self { capacity: Some((cells, limit)), ..self }
    }

    pub fn grows_at(&self, side: Side) -> bool {
        side == Side::Back || self.double_ended
    }
}

/// Compiled code reads and writes packed bits a pair of words at a time, a little past both ends.
const BIT_PADDING: i64 = 256;
/// A deque slides at most once in this many pushes.
const LEAST_SLACK: i64 = 32 << 10;

pub struct Lane {
    pub(crate) front: i64,
    pub(crate) back: i64,
    pub(crate) floor: i64,
    pub(crate) ceiling: i64,
    /// The address that index 0 has, or would have.
    pub(crate) base: usize,
    /// The position of the first cell of `storage`.
    origin: i64,
    /// What turns an index into a position, by exclusive or.
    mirror: i64,
    storage: Pages,
    pub spec: LaneSpec,
}

impl Lane {
    pub(super) fn new(spec: LaneSpec) -> Self {
        let origin = if spec.width == Width::Bit { -BIT_PADDING } else { 0 };
        let (storage, mirror) = (Pages::default(), -i64::from(spec.is_mirrored));
        Self { front: 0, back: 0, floor: 0, ceiling: 0, base: 0, origin, mirror, storage, spec }
    }

    /// Where a cell lies in the storage, counted in cells.
    #[inline(always)]
    fn place(&self, width: Width, index: i64) -> u64 {
        (if width == Width::Bit { index ^ self.mirror } else { index } - self.origin) as u64
    }

    #[inline(always)]
    pub fn len(&self) -> i64 {
        self.back - self.front
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn has_storage(&self) -> bool {
        !self.storage.is_empty()
    }

    /// The index of the cell `depth` in from an end.
    #[inline(always)]
    pub fn index(&self, side: Side, depth: i64) -> i64 {
        match side {
            Side::Front => self.front + depth,
            Side::Back => self.back - 1 - depth,
        }
    }

    /// Reads a cell. `width` is the lane's own; as an argument it is a constant where it matters.
    #[inline(always)]
    pub fn get(&self, width: Width, index: i64) -> i64 {
        debug_assert!((self.front..self.back).contains(&index));
        self.load(width, index)
    }

    /// As [`Self::get`], for compiled code, which has its own idea of where the ends are.
    #[inline(always)]
    pub fn load(&self, width: Width, index: i64) -> i64 {
        debug_assert!(width == self.spec.width);
        let place = self.place(width, index);
        let at = place as usize;
        match width {
            Width::Bit => -i64::from(self.storage[(place / 8) as usize] >> (place % 8) & 1),
            Width::Byte => self.storage[at].into(),
            Width::Word => i64::from_le_bytes(self.storage.as_chunks().0[at]),
        }
    }

    /// Writes as much of `value` as a cell holds.
    #[inline(always)]
    pub fn set(&mut self, width: Width, index: i64, value: i64) {
        debug_assert!((self.front..self.back).contains(&index));
        self.store(width, index, value);
    }

    /// As [`Self::set`], for compiled code.
    #[inline(always)]
    pub fn store(&mut self, width: Width, index: i64, value: i64) {
        debug_assert!(width == self.spec.width && (self.floor..self.ceiling).contains(&index));
        let place = self.place(width, index);
        let at = place as usize;
        match width {
            Width::Bit => {
                let byte = &mut self.storage[(place / 8) as usize];
                *byte = *byte & !(1 << (place % 8)) | (value as u8 & 1) << (place % 8);
            }
            Width::Byte => self.storage[at] = value as u8,
            Width::Word => self.storage.as_chunks_mut().0[at] = value.to_le_bytes(),
        }
    }

    /// Some cells from an index on as one number, the first lowest. They are no bits, and fit a word.
    #[inline]
    pub fn load_row(&self, index: i64, cells: i64) -> i64 {
        let bytes = &self.storage[self.places(index..index + cells)];
        match bytes.as_array() {
            Some(&word) => i64::from_le_bytes(word),
            None => bytes.iter().rev().fold(0, |row, &byte| row << 8 | i64::from(byte)),
        }
    }

    #[inline]
    pub fn store_row(&mut self, index: i64, cells: i64, row: i64) {
        debug_assert!(self.floor <= index && index + cells <= self.ceiling);
        let places = self.places(index..index + cells);
        let bytes = &mut self.storage[places];
        match bytes.as_mut_array() {
            Some(word) => *word = row.to_le_bytes(),
            None => bytes.iter_mut().zip(row.to_le_bytes()).for_each(|(own, byte)| *own = byte),
        }
    }

    /// The aligned word that holds a bit, and how far into it the bit lies.
    #[inline(always)]
    fn bit_place(&self, position: i64) -> (usize, u32) {
        let place = (position - self.origin) as u64;
        ((place / 64) as usize, (place % 64) as u32)
    }

    /// The 64 bits from a position on.
    #[inline(always)]
    pub fn load_bits(&self, position: i64) -> i64 {
        let ((at, shift), words) = (self.bit_place(position), self.storage.as_chunks().0);
        let pair =
            u128::from(u64::from_le_bytes(words[at + 1])) << 64 | u128::from(u64::from_le_bytes(words[at]));
        (pair >> shift) as i64
    }

    #[inline(always)]
    pub fn store_bits(&mut self, position: i64, bits: i64) {
        let ((at, shift), words) = (self.bit_place(position), self.storage.as_chunks_mut().0);
        let pair = u128::from(bits as u64) << shift;
        let above = u64::MAX << shift;
        words[at] = (u64::from_le_bytes(words[at]) & !above | pair as u64).to_le_bytes();
        words[at + 1] = (u64::from_le_bytes(words[at + 1]) & above | (pair >> 64) as u64).to_le_bytes();
    }

    /// The index at an end: of the first cell, or just past the last.
    #[inline(always)]
    pub fn end(&self, side: Side) -> i64 {
        if side == Side::Front { self.front } else { self.back }
    }

    /// How far that index may move outward.
    #[inline(always)]
    pub fn bound(&self, side: Side) -> i64 {
        if side == Side::Front { self.floor } else { self.ceiling }
    }

    #[inline]
    pub(super) fn fill(&mut self, cells: Range<i64>, value: i64) {
        if self.spec.width == Width::Word {
            let places = (cells.start - self.origin) as usize..(cells.end - self.origin) as usize;
            self.storage.as_chunks_mut().0[places].fill(value.to_le_bytes());
        } else {
            cells.for_each(|index| self.set(self.spec.width, index, value));
        }
    }

    /// How many cells an end may gain before [`super::Memory`] must be asked for more.
    #[inline(always)]
    pub fn room(&self, side: Side) -> i64 {
        match side {
            Side::Front => self.front - self.floor,
            Side::Back => self.ceiling - self.back,
        }
    }

    /// Moves an end outward, or inward for a negative count. New cells hold stale values.
    #[inline(always)]
    pub fn extend(&mut self, side: Side, count: i64) {
        debug_assert!((-self.len()..=self.room(side)).contains(&count));
        match side {
            Side::Front => self.front -= count,
            Side::Back => self.back += count,
        }
    }

    /// Puts an end where compiled code has moved it to.
    #[inline]
    pub fn place_end(&mut self, side: Side, index: i64) {
        assert!(
            (self.floor..=self.ceiling).contains(&index),
            "compiled code keeps to the room that it checked"
        );
        match side {
            Side::Front => self.front = index,
            Side::Back => self.back = index,
        }
    }

    /// The cells, front first.
    pub fn cells(&self) -> impl DoubleEndedIterator<Item = i64> + '_ {
        (self.front..self.back).map(|index| self.get(self.spec.width, index))
    }

    /// The bytes that hold the cells.
    pub(super) fn bytes(&self) -> &[u8] {
        &self.storage[self.places(self.front..self.back)]
    }

    fn places(&self, cells: Range<i64>) -> Range<usize> {
        let place =
            |index: i64| (((index - self.origin) * i64::from(self.spec.width.bits()) + 7) / 8) as usize;
        match self.spec.is_mirrored {
            _ if cells.is_empty() => 0..0,
            true => place(-cells.end - 7)..place(-cells.start),
            false => place(cells.start)..place(cells.end),
        }
    }

    /// Gives the lane these cells and no room beyond them, and gives their bytes to be filled.
    pub(super) fn reset(&mut self, cells: Range<i64>) -> Result<&mut [u8], Limit> {
        (self.front, self.back, self.floor, self.ceiling) =
            (cells.start, cells.start, cells.start, cells.start);
        if self.spec.double_ended {
            self.origin = cells.start;
        }
        self.provide([0, cells.end - cells.start], 0)?;
        self.update_base();
        (self.back, self.ceiling) = (cells.end, cells.end);
        let places = self.places(self.front..self.back);
        Ok(&mut self.storage[places])
    }

    /// A lane of bits as bytes: top first, high bit first, the last byte padded with zeros.
    pub fn packed_from_top(&self) -> impl Iterator<Item = u8> + '_ {
        let word = |taken: i64| {
            let left = self.back - taken;
            let bits = match self.spec.is_mirrored {
                true => self.load_bits(-left).reverse_bits(),
                false => self.load_bits(left - 64),
            };
            (bits & -1 << (64 - left.min(64))).to_be_bytes()
        };
        (0..self.back).step_by(64).flat_map(word).take((self.back as usize).div_ceil(8))
    }

    pub(super) fn bytes_used(&self) -> i64 {
        self.len() * self.spec.cost
    }

    /// How many cells have storage beyond each end.
    fn slack(&self) -> [i64; 2] {
        let cells = self.storage.len() as i64 * 8 / i64::from(self.spec.width.bits());
        let before = if self.spec.double_ended { self.front - self.origin } else { 0 };
        let padding = if self.spec.width == Width::Bit { BIT_PADDING } else { 0 };
        let end = if self.spec.is_mirrored { -self.origin } else { self.origin + cells };
        [before, (end - padding - self.back).max(0)]
    }

    /// Provides storage for `wanted` more cells at each end, and up to `spare` more to come.
    pub(super) fn provide(&mut self, wanted: [i64; 2], spare: i64) -> Result<(), Limit> {
        let [before, after] = self.slack();
        if before >= wanted[0] && after >= wanted[1] {
            return Ok(());
        }
        let bits = i64::from(self.spec.width.bits());
        let bytes = |cells: i64| super::size(cells.saturating_mul(bits).saturating_add(7) / 8);
        if self.spec.double_ended {
            let slack = (self.len() / 4).max(LEAST_SLACK);
            let lead = wanted[0] + slack;
            let size = bytes(lead + self.len() + wanted[1] + slack);
            self.storage.grow(size, size)?;
            let cells = bytes(self.front - self.origin)..bytes(self.back - self.origin);
            self.storage.copy_within(cells, bytes(lead));
            self.origin = self.front - lead;
        } else {
            let needed = self.back + wanted[1] + 2 * BIT_PADDING + 64 * i64::from(self.spec.is_mirrored);
            // A mirrored lane is copied whenever it grows, and its bits take far less than they count.
            let more = if self.spec.is_mirrored { self.len() } else { self.len().min(spare) };
            self.storage.grow(bytes(needed), bytes(needed + more))?;
            if self.spec.is_mirrored {
                let cells = self.places(0..self.back);
                self.origin = BIT_PADDING - self.storage.len() as i64 / 8 * 64;
                let start = self.places(0..self.back).start;
                self.storage.copy_within(cells, start);
            }
        }
        self.update_base();
        Ok(())
    }

    fn update_base(&mut self) {
        let offset = self.origin * i64::from(self.spec.width.bits()) / 8;
        self.base = self.storage.address().wrapping_sub(offset as usize);
    }

    /// Lets each end grow by `wanted`, which has storage, and by up to `extra` where it has too.
    pub(super) fn allow(&mut self, wanted: [i64; 2], extra: i64) {
        let [before, after] = self.slack();
        self.floor = self.front - before.min(wanted[0] + extra);
        self.ceiling = self.back + after.min(wanted[1] + extra);
    }
}
