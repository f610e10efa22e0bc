//! A program's data, and the limit on its total size.
//!
//! The limit is exact: a push fails only if the live cells and the heap would then exceed it. To
//! keep that off the fast path, each end of each lane is allowed a share of what is free, and the
//! shares are dealt again when one runs out.

pub mod code;
mod heap;
mod image;
mod lane;

pub use heap::{Caller, Heap, SCRATCH_SIZE, SCRATCH_START};
pub(crate) use image::MemoryImage;
pub use lane::{Lane, LaneSpec, Side, Width};

use crate::Limit;

pub const LANES: usize = 4;
/// Free memory is dealt to both ends of every lane, and to the heap.
const SHARES: i64 = 2 * LANES as i64 + 1;
/// No machine has more, and sums of such sizes cannot overflow.
const LARGEST_LIMIT: u64 = 1 << 56;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct LaneId(u8);

impl LaneId {
    #[inline(always)]
    pub const fn new(index: usize) -> Self {
        Self(index as u8)
    }

    #[inline(always)]
    pub const fn index(self) -> usize {
        self.0 as usize % LANES
    }
}

/// A word as an index or a size. One that the machine's addresses cannot hold is past the end of
/// anything, where a cast would wrap it around on 32 bits.
#[inline(always)]
pub fn size(word: i64) -> usize {
    usize::try_from(word as u64).unwrap_or(usize::MAX)
}

/// A number of cells for the front and the back of each lane.
pub type Margins = [[i64; 2]; LANES];

pub struct Memory {
    pub(crate) lanes: [Lane; LANES],
    pub heap: Heap,
    limit: u64,
    /// Bytes in use that are the program's text and not its data.
    exempt: i64,
    broken_assumptions: Vec<i64>,
}

impl Memory {
    pub fn new(specs: &[LaneSpec], heap_start: i64, limit: u64) -> Self {
        let unused = LaneSpec::stack("", Width::Byte);
        Self {
            lanes: std::array::from_fn(|index| Lane::new(*specs.get(index).unwrap_or(&unused))),
            heap: Heap::new(heap_start),
            limit,
            exempt: 0,
            broken_assumptions: Vec::new(),
        }
    }

    #[inline(always)]
    pub fn lane(&self, id: LaneId) -> &Lane {
        &self.lanes[id.index()]
    }

    #[inline(always)]
    pub fn lane_mut(&mut self, id: LaneId) -> &mut Lane {
        &mut self.lanes[id.index()]
    }

    /// Gives one end room for `count` more cells.
    ///
    /// # Errors
    /// That many would pass a limit.
    #[cold]
    pub fn reserve(&mut self, id: LaneId, side: Side, count: i64) -> Result<(), Limit> {
        let mut margins = Margins::default();
        margins[id.index()][side as usize] = count;
        self.reserve_all(&margins)
    }

    pub fn has_room(&self, margins: &Margins) -> bool {
        let suffices = |(lane, wanted): (&Lane, &[i64; 2])| {
            Side::BOTH.iter().all(|&side| lane.room(side) >= wanted[side as usize])
        };
        self.lanes.iter().zip(margins).all(suffices)
    }

    /// Gives every end its room at once.
    ///
    /// # Errors
    /// That many cells would pass a limit.
    pub fn reserve_all(&mut self, margins: &Margins) -> Result<(), Limit> {
        let mut free = self.free();
        let mut vacancies = [i64::MAX; LANES];
        for ((lane, wanted), vacancies) in self.lanes.iter().zip(margins).zip(&mut vacancies) {
            if let Some(capacity) = lane.spec.capacity {
                *vacancies = self.vacancies(capacity, margins)?;
            }
            free = free.saturating_sub(wanted[0].saturating_add(wanted[1]).saturating_mul(lane.spec.cost));
        }
        if free < 0 {
            return Err(Limit::Memory(self.limit));
        }
        for (lane, &wanted) in self.lanes.iter_mut().zip(margins) {
            lane.provide(wanted, free / lane.spec.cost)?;
        }
        for ((lane, &wanted), vacancies) in self.lanes.iter_mut().zip(margins).zip(vacancies) {
            lane.allow(wanted, vacancies.min(free / SHARES / lane.spec.cost));
        }
        self.heap.quota = self.heap.len + free / SHARES;
        Ok(())
    }

    /// How many cells beyond its margin each end may have, of those that share a capacity.
    fn vacancies(&self, capacity @ (cells, limit): (u64, Limit), margins: &Margins) -> Result<i64, Limit> {
        let (mut left, mut ends) = (cells.min(i64::MAX as u64) as i64, 0);
        for (lane, wanted) in
            self.lanes.iter().zip(margins).filter(|(lane, _)| lane.spec.capacity == Some(capacity))
        {
            left = (left - lane.len()).saturating_sub(wanted[0]).saturating_sub(wanted[1]);
            ends += 1 + i64::from(lane.spec.double_ended);
            if left < 0 {
                return Err(limit);
            }
        }
        Ok(left / ends)
    }

    /// Pushes `count` copies of a value.
    ///
    /// # Errors
    /// That many would pass a limit; then none is pushed.
    #[inline]
    pub fn append(&mut self, id: LaneId, side: Side, value: i64, count: i64) -> Result<(), Limit> {
        if self.lane(id).room(side) < count {
            self.reserve(id, side, count)?;
        }
        let lane = self.lane_mut(id);
        lane.extend(side, count);
        let first = lane.index(side, if side == Side::Front { 0 } else { count - 1 });
        lane.fill(first..first + count, value);
        Ok(())
    }

    /// Whether [`Self::move_break`] can do its work without taking room back from the lanes.
    pub fn break_is_within_quota(&self, end: i64) -> bool {
        end.saturating_sub(self.heap.start()) <= self.heap.quota
    }

    /// Blarb's `brk`: moves the end of the heap, unless `end` is 0 or below its start. Returns the end.
    ///
    /// # Errors
    /// The heap would pass the memory limit.
    pub fn move_break(&mut self, end: i64) -> Result<i64, Limit> {
        if end != 0 && end >= self.heap.start() {
            let len = end - self.heap.start();
            if self.break_is_within_quota(end) {
                self.heap.resize(len)?;
            } else if len - self.heap.len > self.free() {
                return Err(Limit::Memory(self.limit));
            } else {
                self.heap.resize(len)?;
                self.reserve_all(&Margins::default())?;
            }
        }
        Ok(self.heap.end())
    }

    fn free(&self) -> i64 {
        let used: i64 = self.lanes.iter().map(Lane::bytes_used).sum();
        self.limit.min(LARGEST_LIMIT) as i64 + self.exempt - used - self.heap.len
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FIRST: LaneId = LaneId::new(0);
    const SECOND: LaneId = LaneId::new(1);

    #[test]
    fn the_limit_is_exact_across_lanes_and_heap() {
        let specs = [LaneSpec::stack("a", Width::Word), LaneSpec::deque("b", Width::Byte)];
        let mut memory = Memory::new(&specs, 0, 1000);
        assert_eq!(memory.move_break(100), Ok(100));
        assert_eq!(memory.append(FIRST, Side::Back, 7, 100), Ok(()));
        let pushes = (0..).take_while(|_| memory.append(SECOND, Side::Front, 1, 1).is_ok());
        assert_eq!(pushes.count(), 100);
        assert_eq!(memory.move_break(101), Err(Limit::Memory(1000)));
        memory.lane_mut(FIRST).extend(Side::Back, -1);
        assert_eq!(memory.move_break(108), Ok(108));
    }

    #[test]
    fn lanes_with_one_limit_share_it() {
        let spec = LaneSpec::stack("a", Width::Word).holding(100, Limit::Buffer(100));
        let mut memory = Memory::new(&[spec, spec], 0, 1 << 20);
        assert_eq!(memory.append(FIRST, Side::Back, 7, 30), Ok(()));
        assert_eq!((0..).take_while(|_| memory.append(SECOND, Side::Back, 1, 1).is_ok()).count(), 70);
        assert_eq!(memory.append(FIRST, Side::Back, 7, 1), Err(Limit::Buffer(100)));
    }

    #[test]
    fn a_queue_keeps_its_order_while_it_slides() {
        let mut memory = Memory::new(&[LaneSpec::deque("queue", Width::Word)], 0, 1 << 20);
        for value in 0..300_000 {
            memory.append(FIRST, Side::Back, value, 1).unwrap();
            if value >= 3 {
                memory.lane_mut(FIRST).extend(Side::Front, -1);
            }
        }
        assert!(memory.lane(FIRST).cells().eq([299_997, 299_998, 299_999]));
    }

    #[test]
    fn bits_pack_from_the_top() {
        for spec in [LaneSpec::stack("bits", Width::Bit), LaneSpec::mirrored_bits("bits")] {
            let mut memory = Memory::new(&[spec], 0, 1 << 20);
            for bit in [1, 1, 0, 1, 0, 0, 0, 0, 0, 0, 1] {
                memory.append(FIRST, Side::Back, bit, 1).unwrap();
            }
            assert!(memory.lane(FIRST).packed_from_top().eq([0b1000_0001, 0b0110_0000]));
        }
    }

    #[test]
    fn a_mirrored_stack_keeps_its_bits_while_it_grows() {
        let mut memory = Memory::new(&[LaneSpec::mirrored_bits("bits")], 0, 1 << 30);
        let bits = || (0..2_000_003u32).map(|index| -i64::from(index.count_ones() & 1));
        bits().for_each(|bit| memory.append(FIRST, Side::Back, bit, 1).unwrap());
        assert!(memory.lane(FIRST).cells().eq(bits()));
    }

    #[test]
    fn a_mirrored_stack_doubles_even_near_the_limit() {
        const BITS: i64 = 8 << 20;
        let mut memory = Memory::new(&[LaneSpec::mirrored_bits("bits")], 0, BITS as u64 + 1000);
        memory.reserve(FIRST, Side::Back, BITS).unwrap();
        memory.lane_mut(FIRST).extend(Side::Back, BITS);
        let lane = memory.lane_mut(FIRST);
        lane.provide([0, BITS / 8], 0).unwrap();
        let base = lane.base;
        lane.provide([0, BITS], 0).unwrap();
        assert_eq!(lane.base, base);
    }

    #[test]
    fn heap_bytes_are_zero_again_after_a_shrink() {
        let mut memory = Memory::new(&[], 16, 1 << 20);
        memory.move_break(20).unwrap();
        memory.heap.bytes_mut().fill(9);
        memory.move_break(17).unwrap();
        memory.move_break(19).unwrap();
        assert_eq!(memory.heap.bytes(), [9, 0, 0]);
    }
}
