//! What native code and its host agree on: signatures, slots, and the word that native code returns.

use crate::jit::atlas::RegionId;
use crate::machine::Pc;
use cranelift_codegen::ir::{AbiParam, Signature, types::I64};
use cranelift_codegen::isa::CallConv;

/// The addresses that native code has built in.
#[derive(Clone, Copy)]
pub struct Helpers {
    pub serve: usize,
    /// As `serve`, but leaves every register as it was.
    pub serve_preserving: usize,
    /// The convention of `serve`.
    pub convention: CallConv,
    pub alarm: usize,
}

pub fn signature(parameters: usize, results: usize, call_conv: CallConv) -> Signature {
    Signature {
        params: vec![AbiParam::new(I64); parameters],
        returns: vec![AbiParam::new(I64); results],
        call_conv,
    }
}

/// Of a helper, which takes the `Vm` and a service.
pub fn helper_signature(convention: CallConv) -> Signature {
    signature(2, 0, convention)
}

/// Of a region, which takes the `Vm` and the number of an entry, and gives a [`Departure`].
pub fn region_signature() -> Signature {
    signature(2, 1, CallConv::Tail)
}

/// A place in the table through which regions jump. Each position that is jumped to has one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(transparent)]
pub struct SlotId(pub u32);

impl SlotId {
    /// Where a computed target without a slot of its own leads.
    pub const NOWHERE: Self = Self(0);
}

/// A region and the number of one of its entries, or else a function that returns its argument.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Slot {
    pub code: usize,
    pub argument: u64,
}

/// How native code ended.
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
