//! The ways out of a region: exits, which spill a few words and return, and jumps to other regions.

use super::code::{Label, Local};
use super::flow::parcel;
use super::memory::at;
use super::{COUNTDOWN, Emitter, SPARE_ADDRESS, VM, Work, value_local};
use crate::jit::backend::Departure;
use crate::jit::backend::slots::{Slot, SlotId};
use crate::jit::backend::wasm::module::Signature;
use crate::jit::expr::Value;
use crate::jit::ir::{BlockId, Snapshot, Tree};
use crate::machine::Pc;
use esojit_runtime::native::Field;
use std::mem::offset_of;

pub struct PlannedExit {
    number: u32,
    /// With where each goes.
    spills: Vec<(Field, Local)>,
}

impl Emitter<'_> {
    /// The label of a statement's exit. Its code comes after all that follows the statement, and so out of the way.
    pub(super) fn way_to(&mut self, tree: &Tree, exit: BlockId) -> Label {
        if let Some(&label) = self.exits.get(&exit) {
            return label;
        }
        let snapshot = tree[exit].terminator.snapshot().expect("an exit is just a snapshot");
        for value in
            self.planner.worth_computing(self.graph, snapshot, |value| self.values.contains_key(&value))
        {
            self.compute(value);
        }
        let (planned, label) = (self.plan(snapshot), self.code.open_block());
        self.pending.push(Work::Exit(exit, planned));
        self.exits.insert(exit, label);
        label
    }

    /// As `way_to`, for the exit at the start of a tree. That keeps the parameters, so that the run can go on from there.
    pub(super) fn way_to_rest(&mut self, tree: &Tree, exit: BlockId) -> Label {
        let label = self.way_to(tree, exit);
        if let (Some(Work::Exit(_, planned)), true) =
            (self.pending.last_mut(), self.nesting.resting_places.contains(&self.current))
        {
            planned.spills.extend(
                (0..tree.parameters.len()).map(|parameter| (parcel(parameter), value_local(parameter))),
            );
            self.resumptions.insert(planned.number, self.current);
        }
        label
    }

    pub(super) fn plan(&mut self, snapshot: &Snapshot) -> PlannedExit {
        let (number, spills) =
            self.planner.plan(self.graph, snapshot, |value| self.values.contains_key(&value));
        PlannedExit {
            number,
            spills: (0..).map(Field::Spill).zip(spills.iter().map(|value| self.values[value])).collect(),
        }
    }

    pub(super) fn exit(&mut self, exit: &PlannedExit) {
        for &(field, local) in &exit.spills {
            self.set_field(field, |emitter| emitter.code.get(local));
        }
        self.code.put().i64_const(Departure::Exit(self.region, exit.number).encode() as i64).return_();
    }

    pub(super) fn link(&mut self, pc: Pc) {
        let slot = self.slots.of(pc);
        self.links.push((pc, slot));
        self.code.put().i32_const(slot.0 as i32);
        self.jump_through_slot();
    }

    pub(super) fn dispatch(&mut self, target: Value) {
        self.set_field(Field::Target, |emitter| emitter.value(target));
        // The table has one entry more than its count, which leads nowhere.
        self.at_hand(target);
        self.code.put().i32_wrap_i64();
        self.field(Field::TargetCount);
        self.code.put().local_tee(SPARE_ADDRESS.0);
        self.at_hand(target);
        self.code.put().local_get(SPARE_ADDRESS.0).i64_extend_i32_u().i64_lt_u().select();
        self.code.put().i32_const(size_of::<SlotId>() as i32).i32_mul();
        self.field(Field::Targets);
        self.code.put().i32_add().i32_load(at(0));
        self.jump_through_slot();
    }

    /// Takes the slot's number from the operand stack.
    fn jump_through_slot(&mut self) {
        self.code.put().i32_const(size_of::<Slot>() as i32).i32_mul();
        self.field(Field::Slots);
        self.code.put().i32_add().local_set(SPARE_ADDRESS.0).local_get(VM.0);
        self.code.put().local_get(SPARE_ADDRESS.0).i64_load(at(offset_of!(Slot, argument) as i32));
        self.code.put().local_get(COUNTDOWN.0);
        self.code.put().local_get(SPARE_ADDRESS.0).i32_load(at(offset_of!(Slot, code) as i32));
        self.code.put().return_call_indirect(0, Signature::Region as u32);
    }
}
