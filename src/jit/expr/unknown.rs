//! Where unknown values come from: a header's parameters, and memory.

use esojit_runtime::memory::{LaneId, Side, Width};
use esojit_runtime::native::Field;

/// A place where paths meet, and the tree of blocks that starts there.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct HeaderId(pub u32);

impl HeaderId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// The part of the machine's state that a parameter carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Home {
    Cell {
        lane: LaneId,
        side: Side,
        depth: u32,
    },
    /// The index at an end of a lane.
    End(LaneId, Side),
    /// The index at the back of a lane of bits, rounded down to a whole byte.
    AlignedEnd(LaneId),
    Register(u32),
    /// Bytes of the heap, counted from the header's anchor.
    Heap {
        offset: i32,
        size: u8,
    },
    /// The steps that are left, where they are counted.
    Fuel,
}

/// A stretch of one header's code in which memory does not change.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Epoch {
    pub header: HeaderId,
    pub count: u32,
}

impl Epoch {
    /// That of a load which has no statement, and is left to the runtime by whichever exit has it in its snapshot.
    pub const AT_EXIT: Self = Self { header: HeaderId(u32::MAX), count: 0 };
}

/// Memory that native code indexes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Space {
    /// In a lane of bits it is the 64 cells from a position on, which in a mirrored one is no index.
    Lane(LaneId, Width),
    /// This many cells of a lane of bytes as one number, the first lowest. They take 2, 4 or 8 bytes.
    Row(LaneId, Width, u8),
    Registers,
    /// This many bytes of the heap.
    Heap(u8),
    /// The index is ignored.
    Field(Field),
}

impl Space {
    /// The size of what is loaded or stored.
    pub fn bits(self) -> u32 {
        match self {
            Self::Lane(_, Width::Bit) | Self::Registers | Self::Field(_) => 64,
            Self::Lane(_, width) => width.bits(),
            Self::Row(_, width, cells) => width.bits() * u32::from(cells),
            Self::Heap(bytes) => u32::from(bytes) * 8,
        }
    }

    pub fn lane(self) -> Option<LaneId> {
        match self {
            Self::Lane(lane, _) | Self::Row(lane, ..) => Some(lane),
            _ => None,
        }
    }
}
