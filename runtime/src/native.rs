//! The contract between native code and the runtime: where a [`Vm`] keeps things, and the one
//! helper that native code calls.

use crate::memory::{Lane, LaneId, Side};
use crate::{Service, Vm};
use std::mem::offset_of;

pub const MOST_ARGUMENTS: usize = 7;

/// Carries a service's arguments and result, so that the call itself needs no registers.
#[derive(Default)]
pub(crate) struct Mailbox {
    arguments: [i64; MOST_ARGUMENTS],
    result: i64,
    refused: i64,
}

/// A 64-bit field of [`Vm`].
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
    HeapLen,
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
}

impl Field {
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
            Self::HeapLen => offset_of!(Vm, memory.heap.len),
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
        };
        offset as i32
    }
}

/// Performs a service on the arguments in the mailbox.
///
/// Native code holds the lanes' ends in registers, so a service that would need them is refused
/// and left to the interpreter. One that stops the program leaves the reason in [`Vm::pending`].
pub extern "C" fn serve(vm: &mut Vm, service: Service) {
    let arguments = vm.mailbox.arguments;
    vm.mailbox.refused = 1;
    if service == Service::MoveBreak && !vm.memory.break_is_within_quota(arguments[0]) {
        return;
    }
    match vm.serve(service, &arguments) {
        Ok(result) => (vm.mailbox.result, vm.mailbox.refused) = (result, 0),
        Err(stop) => vm.pending = Some(stop),
    }
}
