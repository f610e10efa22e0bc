//! The word that compiled code returns.

use crate::jit::atlas::RegionId;
use crate::machine::Pc;

/// How compiled code ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Departure {
    /// By the exit with this number.
    Exit(RegionId, u32),
    /// By a jump to a position that has no entry.
    Unlinked(Pc),
    /// By a computed jump to such a position. The `Vm` has the target.
    Undispatched,
}

impl Departure {
    const UNLINKED: u32 = u32::MAX;
    const UNDISPATCHED: u32 = u32::MAX - 1;

    pub fn encode(self) -> u64 {
        let (high, low) = match self {
            Self::Exit(region, exit) => (region.0, exit),
            Self::Unlinked(pc) => (Self::UNLINKED, pc.0),
            Self::Undispatched => (Self::UNDISPATCHED, 0),
        };
        u64::from(high) << 32 | u64::from(low)
    }

    #[inline]
    pub fn decode(word: u64) -> Self {
        match (word >> 32) as u32 {
            Self::UNLINKED => Self::Unlinked(Pc(word as u32)),
            Self::UNDISPATCHED => Self::Undispatched,
            region => Self::Exit(RegionId(region), word as u32),
        }
    }
}
