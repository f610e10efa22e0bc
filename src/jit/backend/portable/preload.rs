//! The machine's fields as a routine finds them, in registers of their own.
//!
//! A block of the base tier is a dozen instructions, and a third of them would only load these.

use super::instruction::Register;
use esojit_runtime::Vm;
use esojit_runtime::memory::{LANES, LaneId, Side};
use esojit_runtime::native::Field;

const FUEL: usize = 1;
const HEAP: usize = FUEL + 1;
const FIRST_LANE: usize = HEAP + 4;
/// The first register after them.
pub const END: usize = FIRST_LANE + 4 * LANES;

/// Which of them a routine uses.
#[derive(Clone, Copy, Default)]
pub struct Preload {
    lanes: usize,
    has_heap: bool,
}

impl Preload {
    pub fn register(&mut self, field: Field) -> Register {
        let mut of_lane = |lane: LaneId, place: usize| {
            self.lanes = self.lanes.max(lane.index() + 1);
            FIRST_LANE + 4 * lane.index() + place
        };
        Register(match field {
            Field::End(lane, side) => of_lane(lane, side as usize),
            Field::Bound(lane, side) => of_lane(lane, 2 + side as usize),
            Field::HeapStarts(size) => {
                self.has_heap = true;
                HEAP + size.ilog2() as usize
            }
            Field::Fuel => FUEL,
            _ => unreachable!("only a back end knows of {field:?}"),
        } as u16)
    }

    #[inline(always)]
    pub fn run(self, vm: &Vm, words: &mut [i64]) {
        words[FUEL] = vm.fuel as i64;
        if self.has_heap {
            words[HEAP..FIRST_LANE].copy_from_slice(vm.memory.heap.starts());
        }
        for index in 0..self.lanes.min(LANES) {
            let lane = vm.memory.lane(LaneId::new(index));
            let fields = [
                lane.end(Side::Front),
                lane.end(Side::Back),
                lane.bound(Side::Front),
                lane.bound(Side::Back),
            ];
            words[FIRST_LANE + 4 * index..][..4].copy_from_slice(&fields);
        }
    }
}
