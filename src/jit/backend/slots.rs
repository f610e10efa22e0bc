//! The tables through which generated code jumps from one region to another. Installing or dropping
//! a region changes only its slots, and no code is patched.

use super::Departure;
use crate::machine::Pc;
use esojit_runtime::native::Junction;
use rustc_hash::FxHashMap;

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

/// Gives each position its slot, as code is generated.
#[derive(Default)]
pub struct SlotNumbers(FxHashMap<Pc, SlotId>);

impl SlotNumbers {
    pub fn of(&mut self, pc: Pc) -> SlotId {
        let next = SlotId(self.0.len() as u32 + 1);
        *self.0.entry(pc).or_insert(next)
    }
}

/// Every slot in `targets` exists, and the last of them leads nowhere.
pub struct Slots {
    /// The function that returns its argument.
    leave: usize,
    slots: Vec<Slot>,
    targets: Vec<SlotId>,
}

impl Slots {
    pub fn new(leave: usize) -> Self {
        let nowhere = Slot { code: leave, argument: Departure::Undispatched.encode() };
        Self { leave, slots: vec![nowhere], targets: vec![SlotId::NOWHERE] }
    }

    /// Makes sure that a position's slot exists.
    pub fn open(&mut self, pc: Pc, slot: SlotId) {
        self.slots.resize(self.slots.len().max(slot.0 as usize + 1), self.slots[0]);
        self.vacate(pc, slot, self.leave);
    }

    /// Has a position's slot lead to an entry, and likewise the computed `target` that stands for it.
    pub fn fill(&mut self, pc: Pc, slot: SlotId, target: Option<u32>, entry: Slot) {
        self.open(pc, slot);
        self.slots[slot.0 as usize] = entry;
        if let Some(target) = target.map(|target| target as usize) {
            self.targets.resize(self.targets.len().max(target + 2), SlotId::NOWHERE);
            self.targets[target] = slot;
        }
    }

    /// Has a slot that leads to `code` return to the host instead.
    pub fn vacate(&mut self, pc: Pc, slot: SlotId, code: usize) {
        let own = &mut self.slots[slot.0 as usize];
        if own.code == code {
            *own = Slot { code: self.leave, argument: Departure::Unlinked(pc).encode() };
        }
    }

    /// Tells generated code where the tables are, until they next change.
    #[inline]
    pub fn publish(&self, junction: &mut Junction) {
        junction.slots = self.slots.as_ptr().expose_provenance();
        junction.slot_count = self.slots.len();
        junction.targets = self.targets.as_ptr().expose_provenance();
        junction.target_count = self.targets.len() - 1;
    }
}
