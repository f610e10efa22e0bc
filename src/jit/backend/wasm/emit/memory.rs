//! Loads and stores. Every index that arrives here has been checked, or is within checked room.

use super::code::Local;
use super::{Emitter, FIRST_BASE, SPARE_ADDRESS, VM};
use crate::jit::backend::wasm::LOWEST_ADDRESS;
use crate::jit::expr::{Node, Space, Value};
use crate::jit::ir::Statement;
use crate::machine::Op;
use esojit_runtime::memory::{LANES, Width};
use esojit_runtime::native::Field;
use wasm_encoder::MemArg;

/// The lanes, the registers and the heap.
pub const BASES: usize = LANES + 2;
/// An access's offset cannot be negative, and does not wrap. So each base is kept this much too low.
const BIAS: i32 = LOWEST_ADDRESS / 2;

/// Alignment is only a hint, and heap accesses have none.
pub fn at(offset: i32) -> MemArg {
    MemArg { offset: offset as u64, align: 0, target: Default::default(), ordering: None }
}

fn base_of(space: Space) -> Option<(Field, Local)> {
    let (field, number) = match space {
        Space::Lane(lane, _) | Space::Row(lane, ..) => (Field::LaneBase(lane), lane.index()),
        Space::Registers => (Field::RegistersBase, LANES),
        Space::Heap(_) => (Field::HeapBase, LANES + 1),
        Space::Field(_) => return None,
    };
    Some((field, Local(FIRST_BASE + number as u32)))
}

impl Emitter<'_> {
    /// Loads those that the region uses.
    pub(super) fn load_bases(&mut self) {
        let mut used = [None; BASES];
        for statement in self.trees.iter().flat_map(|tree| &tree.blocks).flat_map(|block| &block.statements) {
            let space = match *statement {
                Statement::Store { space, .. } => space,
                Statement::Load(load) if let Node::Load(space, ..) = self.graph.node(load) => space,
                _ => continue,
            };
            base_of(space)
                .into_iter()
                .for_each(|(_, local)| used[(local.0 - FIRST_BASE) as usize] = Some(space));
        }
        used.into_iter().flatten().for_each(|space| self.load_base(space));
    }

    pub(super) fn load_base(&mut self, space: Space) {
        if let Some((field, local)) = base_of(space) {
            self.field(field);
            self.code.put().i32_const(BIAS).i32_sub().local_set(local.0);
        }
    }

    /// Pushes 32 bits if the field is an address or a size, and else 64.
    pub(super) fn field(&mut self, field: Field) {
        self.code.get(VM);
        match field.is_a_word() {
            true => self.code.put().i64_load(at(field.offset())),
            false => self.code.put().i32_load(at(field.offset())),
        };
    }

    pub(super) fn set_field(&mut self, field: Field, push: impl FnOnce(&mut Self)) {
        self.code.get(VM);
        push(self);
        match field.is_a_word() {
            true => self.code.put().i64_store(at(field.offset())),
            false => self.code.put().i32_store(at(field.offset())),
        };
    }

    /// Pushes an address, and gives the offset that is to go with it.
    fn location(&mut self, space: Space, index: Value) -> i32 {
        let size = match space {
            Space::Field(field) => {
                self.code.get(VM);
                return field.offset();
            }
            Space::Lane(_, Width::Bit) => return self.bit_location(space, index, 8).0,
            Space::Lane(_, width) | Space::Row(_, width, _) => width.bits() / 8,
            Space::Registers => 8,
            Space::Heap(_) => 1,
        };
        let (varying, offset) = self.graph.as_offset(index);
        self.address(space, varying, 0, size, offset.wrapping_mul(size.into()))
    }

    /// As `location`, for `(index >> shift) * size + offset` bytes into a space.
    fn address(&mut self, space: Space, index: Value, shift: u32, size: u32, offset: i64) -> i32 {
        self.code.get(base_of(space).expect("a field has no index").1);
        if index != Value::ZERO {
            self.value(index);
            if shift > 0 {
                self.code.put().i64_const(shift.into()).i64_shr_s();
            }
            self.code.put().i32_wrap_i64();
            if size > 1 {
                self.code.put().i32_const(size.ilog2() as i32).i32_shl();
            }
            self.code.put().i32_add();
        }
        if offset.unsigned_abs() <= BIAS as u64 {
            return BIAS + offset as i32;
        }
        self.code.put().i32_const(offset as i32).i32_add();
        BIAS
    }

    /// As `location`, for the aligned group of 8 or 64 bits that holds one. Also gives an index that lies equally far
    /// into its group. Accesses that are whole groups apart share all but the offset.
    fn bit_location(&mut self, space: Space, index: Value, group: u32) -> (i32, Value) {
        let (varying, offset) = self.graph.as_offset(index);
        let index = self.graph.apply_with(Op::Add, varying, offset.rem_euclid(group.into()));
        let bytes = offset.div_euclid(group.into()) * i64::from(group / 8);
        (self.address(space, index, group.ilog2(), group / 8, bytes), index)
    }

    pub(super) fn load(&mut self, value: Value) {
        let Node::Load(space, index, _) = self.graph.node(value) else { return };
        if self.values.contains_key(&value) {
            return;
        }
        if self.graph.is_unaligned(space, index) {
            let (offset, shift) = self.bit_location(space, index, 64);
            self.code.put().local_tee(SPARE_ADDRESS.0).i64_load(at(offset));
            self.value(shift);
            self.code
                .put()
                .i64_shr_u()
                .local_get(SPARE_ADDRESS.0)
                .i64_load(at(offset + 8))
                .i64_const(1)
                .i64_shl();
            self.value(!shift);
            self.code.put().i64_shl().i64_or();
        } else {
            let place = at(self.location(space, index));
            match space.bits() {
                8 => self.code.put().i64_load8_u(place),
                16 => self.code.put().i64_load16_u(place),
                32 => self.code.put().i64_load32_u(place),
                _ => self.code.put().i64_load(place),
            };
        }
        self.define(value);
    }

    pub(super) fn store(&mut self, space: Space, index: Value, value: Value) {
        // A narrow store drops the high bits by itself.
        let value = self.graph.narrow(value, u64::MAX >> (64 - space.bits()));
        self.compute(value);
        if self.graph.is_unaligned(space, index) {
            return self.store_bits(space, index, value);
        }
        let place = at(self.location(space, index));
        self.at_hand(value);
        match space.bits() {
            8 => self.code.put().i64_store8(place),
            16 => self.code.put().i64_store16(place),
            32 => self.code.put().i64_store32(place),
            _ => self.code.put().i64_store(place),
        };
    }

    /// Puts 64 bits into the two aligned words that they lie in.
    fn store_bits(&mut self, space: Space, index: Value, bits: Value) {
        let (offset, shift) = self.bit_location(space, index, 64);
        self.code.set(SPARE_ADDRESS);
        let graph = &mut *self.graph;
        let (replaced, halved) =
            (graph.apply(Op::ShiftLeft, Value::ONES, shift), graph.apply_with(Op::ShiftRight, bits, 1));
        let (low, high) =
            (graph.apply(Op::ShiftLeft, bits, shift), graph.apply(Op::ShiftRight, halved, !shift));
        for (offset, kept, new) in [(offset, !replaced, low), (offset + 8, replaced, high)] {
            self.code.put().local_get(SPARE_ADDRESS.0).local_get(SPARE_ADDRESS.0).i64_load(at(offset));
            self.value(kept);
            self.code.put().i64_and();
            self.value(new);
            self.code.put().i64_or().i64_store(at(offset));
        }
    }
}
