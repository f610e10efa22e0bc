//! The ways out of a region: exits, which spill a few words and return, and jumps to other regions.

use super::Emitter;
use crate::jit::backend::Departure;
use crate::jit::backend::slots::Slot;
use crate::jit::expr::Value;
use crate::jit::ir::{BlockId, Snapshot, Tree};
use crate::machine::Pc;
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData, types::I64};
use esojit_runtime::native::Field;
use std::mem::offset_of;

impl Emitter<'_, '_> {
    pub(super) fn share_with(&mut self, tree: &Tree, exit: BlockId) {
        let Some(snapshot) = tree[exit].terminator.snapshot() else { return };
        for value in
            self.planner.worth_computing(self.graph, snapshot, |value| self.values.contains_key(&value))
        {
            // Cranelift moves a value to its uses, unless one of them is here.
            let value = self.value(value);
            self.set_field(Field::Result, value);
        }
    }

    pub(super) fn exit(&mut self, snapshot: &Snapshot) {
        let (number, spills) =
            self.planner.plan(self.graph, snapshot, |value| self.values.contains_key(&value));
        for (place, value) in (0..).zip(&spills) {
            self.set_field(Field::Spill(place), self.values[value]);
        }
        let departure = Departure::Exit(self.region, number);
        let departure = self.builder.ins().iconst(I64, departure.encode() as i64);
        self.builder.ins().jump(self.way_out, &[departure.into()]);
    }

    pub(super) fn link(&mut self, pc: Pc) {
        let slot = self.slots.of(pc);
        self.output.links.push((pc, slot));
        let slot = self.builder.ins().iconst(I64, i64::from(slot.0));
        self.jump_through(slot);
    }

    pub(super) fn dispatch(&mut self, target: Value) {
        let target = self.value(target);
        self.set_field(Field::Target, target);
        // The table has one entry more than its count, which leads nowhere.
        let (table, count) = (self.field(Field::Targets), self.field(Field::TargetCount));
        let index = self.builder.ins().umin(target, count);
        let offset = self.builder.ins().ishl_imm_u(index, 2);
        let address = self.builder.ins().iadd(table, offset);
        let slot = self.builder.ins().uload32(MemFlagsData::trusted(), address, 0);
        self.jump_through(slot);
    }

    fn jump_through(&mut self, slot: ir::Value) {
        let table = self.field(Field::Slots);
        let offset = self.builder.ins().imul_imm_u(slot, size_of::<Slot>() as i64);
        let address = self.builder.ins().iadd(table, offset);
        let [code, argument] = [offset_of!(Slot, code), offset_of!(Slot, argument)]
            .map(|offset| self.builder.ins().load(I64, MemFlagsData::trusted(), address, offset as i32));
        self.builder.ins().return_call_indirect(self.signatures.region, code, &[self.vm, argument]);
    }
}
