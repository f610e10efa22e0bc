//! The contract between native code and the runtime: where a [`Vm`] keeps things, and the
//! helpers that native code calls.

use crate::memory::{Lane, LaneId, Side};
use crate::{Service, Vm};
use std::any::Any;
use std::mem::offset_of;
use std::panic::{self, AssertUnwindSafe};

pub const MOST_ARGUMENTS: usize = 7;

/// Carries a service's arguments and result, so that the call itself needs no registers.
#[derive(Default)]
pub(crate) struct Mailbox {
    arguments: [i64; MOST_ARGUMENTS],
    result: i64,
    refused: i64,
    /// A panic cannot unwind through native code, so it waits here until that has returned.
    panic: Option<Box<dyn Any + Send>>,
}

/// The most words that an exit can hand over.
pub const MOST_SPILLS: usize = 512;

/// How native code finds other native code, and what it leaves behind when it returns.
pub struct Junction {
    /// The address and the length of the table of slots, through which one region jumps to another.
    pub slots: usize,
    pub slot_count: usize,
    /// The address and the length of the table that gives a computed jump's target its slot.
    pub targets: usize,
    pub target_count: usize,
    /// The target of the last computed jump that went through that table.
    pub target: i64,
    pub spills: [i64; MOST_SPILLS],
}

impl Default for Junction {
    fn default() -> Self {
        Self { slots: 0, slot_count: 0, targets: 0, target_count: 0, target: 0, spills: [0; MOST_SPILLS] }
    }
}

/// A field of [`Vm`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Field {
    /// The index at an end of a lane: of the first cell, or just past the last.
    End(LaneId, Side),
    /// How far that index may move outward.
    Bound(LaneId, Side),
    /// The address of a lane's index 0. It changes only while no native code runs.
    LaneBase(LaneId),
    RegistersBase,
    HeapBase,
    /// At how many offsets of the heap an access of this many bytes may start: 1, 2, 4 or 8.
    HeapStarts(u8),
    InputBase,
    InputNext,
    InputEnd,
    OutputBase,
    OutputNext,
    OutputEnd,
    Fuel,
    Argument(u8),
    Result,
    /// Not zero if the last service was not done, and native code must return.
    Refused,
    Slots,
    Targets,
    TargetCount,
    Target,
    Spill(u16),
}

impl Field {
    /// Whether it has 64 bits. The others are as wide as an address.
    pub fn is_a_word(self) -> bool {
        use Field::{Argument, Bound, End, Fuel, HeapStarts, Refused, Result, Spill, Target};
        matches!(
            self,
            End(..) | Bound(..) | HeapStarts(_) | Fuel | Argument(_) | Result | Refused | Target | Spill(_)
        )
    }

    /// The start of the buffer that a service may be done in, the position in it, and its end.
    pub fn buffer_of(service: Service) -> Option<[Self; 3]> {
        match service {
            _ if service.reads_a_byte() => Some([Self::InputBase, Self::InputNext, Self::InputEnd]),
            Service::WriteByte => Some([Self::OutputBase, Self::OutputNext, Self::OutputEnd]),
            _ => None,
        }
    }

    pub fn offset(self) -> i32 {
        let lane = |id: LaneId| offset_of!(Vm, memory.lanes) + id.index() * size_of::<Lane>();
        let offset = match self {
            Self::End(id, Side::Front) => lane(id) + offset_of!(Lane, front),
            Self::End(id, Side::Back) => lane(id) + offset_of!(Lane, back),
            Self::Bound(id, Side::Front) => lane(id) + offset_of!(Lane, floor),
            Self::Bound(id, Side::Back) => lane(id) + offset_of!(Lane, ceiling),
            Self::LaneBase(id) => lane(id) + offset_of!(Lane, base),
            Self::RegistersBase => offset_of!(Vm, registers_base),
            Self::HeapBase => offset_of!(Vm, memory.heap.base),
            Self::HeapStarts(size) => {
                assert!(matches!(size, 1 | 2 | 4 | 8));
                offset_of!(Vm, memory.heap.starts) + size.ilog2() as usize * 8
            }
            Self::InputBase => offset_of!(Vm, io.input.base),
            Self::InputNext => offset_of!(Vm, io.input.next),
            Self::InputEnd => offset_of!(Vm, io.input.end),
            Self::OutputBase => offset_of!(Vm, io.output.base),
            Self::OutputNext => offset_of!(Vm, io.output.next),
            Self::OutputEnd => offset_of!(Vm, io.output.end),
            Self::Fuel => offset_of!(Vm, fuel),
            Self::Argument(index) => {
                assert!(usize::from(index) < MOST_ARGUMENTS);
                offset_of!(Vm, mailbox.arguments) + usize::from(index) * 8
            }
            Self::Result => offset_of!(Vm, mailbox.result),
            Self::Refused => offset_of!(Vm, mailbox.refused),
            Self::Slots => offset_of!(Vm, junction.slots),
            Self::Targets => offset_of!(Vm, junction.targets),
            Self::TargetCount => offset_of!(Vm, junction.target_count),
            Self::Target => offset_of!(Vm, junction.target),
            Self::Spill(index) => {
                assert!(usize::from(index) < MOST_SPILLS);
                offset_of!(Vm, junction.spills) + usize::from(index) * 8
            }
        };
        offset as i32
    }
}

/// Performs a service on the arguments in the mailbox, as [`Vm::serve_in_place`] does.
pub extern "C" fn serve(vm: &mut Vm, service: Service) {
    let arguments = vm.mailbox.arguments;
    vm.mailbox.refused = 1;
    match panic::catch_unwind(AssertUnwindSafe(|| vm.serve_in_place(service, &arguments))) {
        Ok(Some(result)) => (vm.mailbox.result, vm.mailbox.refused) = (result, 0),
        Ok(None) => {}
        Err(panic) => vm.mailbox.panic = Some(panic),
    }
}

/// What code asks where no other thread could raise the alarm.
pub extern "C" fn must_pause(vm: &mut Vm) -> bool {
    vm.io.alarm.check().is_err() || vm.is_past_curfew()
}

/// To be called when native code has returned: goes on with a panic from an embedder's reader or writer.
#[inline]
pub fn resume_panic(vm: &mut Vm) {
    if let Some(panic) = vm.mailbox.panic.take() {
        panic::resume_unwind(panic);
    }
}
