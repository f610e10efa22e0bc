//! Loads and stores. Every index that arrives here has been checked, or is within checked room.

use super::Emitter;
use crate::jit::expr::{Node, Space, Value};
use crate::machine::Op;
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData, types};
use esojit_runtime::memory::{LANES, LaneId, Width};
use esojit_runtime::native::Field;
use types::I64;

/// Heap accesses may be unaligned.
fn flags() -> MemFlagsData {
    MemFlagsData::new().with_notrap()
}

impl Emitter<'_, '_> {
    pub(super) fn load_bases(&mut self, is_heap_fixed: bool) {
        let lanes = (0..LANES).map(|lane| Field::LaneBase(LaneId::new(lane)));
        for field in lanes.chain([Field::RegistersBase]).chain(is_heap_fixed.then_some(Field::HeapBase)) {
            let base = self.field(field);
            self.bases.insert(field, base);
        }
    }

    pub(super) fn field(&mut self, field: Field) -> ir::Value {
        self.builder.ins().load(I64, MemFlagsData::trusted(), self.vm, field.offset())
    }

    pub(super) fn set_field(&mut self, field: Field, value: ir::Value) {
        self.builder.ins().store(MemFlagsData::trusted(), value, self.vm, field.offset());
    }

    /// A cold block loads a base anew, so that no register holds it through a loop for that alone.
    fn base(&mut self, field: Field) -> ir::Value {
        let is_cold =
            self.builder.current_block().is_some_and(|block| self.builder.func.layout.is_cold(block));
        self.bases.get(&field).copied().filter(|_| !is_cold).unwrap_or_else(|| self.field(field))
    }

    fn location(&mut self, space: Space, index: Value) -> (ir::Value, i32) {
        let (base, size) = match space {
            Space::Field(field) => return (self.vm, field.offset()),
            Space::Lane(lane, Width::Bit) => {
                let (varying, offset) = self.graph.as_offset(index);
                let varying = self.graph.apply_with(Op::Add, varying, offset.rem_euclid(8));
                let (base, varying) = (self.base(Field::LaneBase(lane)), self.value(varying));
                let bytes = self.builder.ins().sshr_imm_u(varying, 3);
                return (self.builder.ins().iadd(base, bytes), offset.div_euclid(8) as i32);
            }
            Space::Lane(lane, width) | Space::Row(lane, width, _) => {
                (self.base(Field::LaneBase(lane)), i64::from(width.bits() / 8))
            }
            Space::Registers => (self.base(Field::RegistersBase), 8),
            Space::Heap(_) => (self.base(Field::HeapBase), 1),
        };
        let split = self
            .graph
            .as_constant(index)
            .map(|number| (Value::ZERO, number))
            .or(self.graph.as_binary_with(Op::Add, index));
        let small = split
            .and_then(|(varying, number)| Some((varying, i32::try_from(number.checked_mul(size)?).ok()?)));
        let (varying, offset) = small.unwrap_or((index, 0));
        let varying = self.value(varying);
        let scaled = self.builder.ins().ishl_imm_u(varying, i64::from(size.trailing_zeros()));
        (self.builder.ins().iadd(base, scaled), offset)
    }

    /// The aligned word that holds a bit, as an address and an offset, and how far into it the bit lies. Always
    /// using the same words lets the processor forward a store to the next load.
    fn bit_location(&mut self, lane: LaneId, index: Value) -> (ir::Value, i32, ir::Value) {
        // Accesses that are whole words apart share all but the offset.
        let (varying, offset) = self.graph.as_offset(index);
        let index = self.graph.apply_with(Op::Add, varying, offset.rem_euclid(64));
        let (base, index) = (self.base(Field::LaneBase(lane)), self.value(index));
        let word = self.builder.ins().sshr_imm_u(index, 6);
        let scaled = self.builder.ins().ishl_imm_u(word, 3);
        (self.builder.ins().iadd(base, scaled), offset.div_euclid(64) as i32 * 8, index)
    }

    pub(super) fn load(&mut self, value: Value) {
        let Node::Load(space, index, _) = self.graph.node(value) else { return };
        if self.values.contains_key(&value) {
            return;
        }
        let loaded = if let Some(lane) = space.lane().filter(|_| self.graph.is_unaligned(space, index)) {
            let (address, offset, shift) = self.bit_location(lane, index);
            let [low, high] =
                [offset, offset + 8].map(|offset| self.builder.ins().load(I64, flags(), address, offset));
            let (low, rest) = (self.builder.ins().ushr(low, shift), self.builder.ins().bnot(shift));
            let high = self.builder.ins().ishl_imm_u(high, 1);
            let high = self.builder.ins().ishl(high, rest);
            self.builder.ins().bor(low, high)
        } else {
            let (address, offset) = self.location(space, index);
            match space.bits() {
                8 => self.builder.ins().uload8(I64, flags(), address, offset),
                16 => self.builder.ins().uload16(I64, flags(), address, offset),
                32 => self.builder.ins().uload32(flags(), address, offset),
                _ => self.builder.ins().load(I64, flags(), address, offset),
            }
        };
        self.define(value, loaded);
    }

    pub(super) fn store(&mut self, space: Space, index: Value, value: Value) {
        // A narrow store drops the high bits by itself.
        let value = self.graph.narrow(value, u64::MAX >> (64 - space.bits()));
        let value = self.value(value);
        if let Some(lane) = space.lane().filter(|_| self.graph.is_unaligned(space, index)) {
            let (address, offset, shift) = self.bit_location(lane, index);
            let [old, above] =
                [offset, offset + 8].map(|offset| self.builder.ins().load(I64, flags(), address, offset));
            let ones = self.builder.ins().iconst(I64, -1);
            let (replaced, new) =
                (self.builder.ins().ishl(ones, shift), self.builder.ins().ishl(value, shift));
            let kept = self.builder.ins().band_not(old, replaced);
            let low = self.builder.ins().bor(kept, new);
            let (halved, rest) = (self.builder.ins().ushr_imm_u(value, 1), self.builder.ins().bnot(shift));
            let (high, kept) =
                (self.builder.ins().ushr(halved, rest), self.builder.ins().band(above, replaced));
            let high = self.builder.ins().bor(kept, high);
            self.builder.ins().store(flags(), low, address, offset);
            self.builder.ins().store(flags(), high, address, offset + 8);
            return;
        }
        let (address, offset) = self.location(space, index);
        match space.bits() {
            8 => self.builder.ins().istore8(flags(), value, address, offset),
            16 => self.builder.ins().istore16(flags(), value, address, offset),
            32 => self.builder.ins().istore32(flags(), value, address, offset),
            _ => self.builder.ins().store(flags(), value, address, offset),
        };
    }
}
