//! The ways out of a region: exits, which spill a few words and return, and jumps to other regions.

use super::Emitter;
use super::abi::{Departure, Slot};
use crate::jit::backend::exits::{Exit, Operand, Term};
use crate::jit::expr::{Node, Value};
use crate::jit::ir::{BlockId, Snapshot, Tree};
use crate::jit::limits::emit::MOST_DEFERRED;
use crate::machine::Pc;
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData, types::I64};
use esojit_runtime::native::{Field, MOST_SPILLS};
use rustc_hash::FxHashSet;
use std::mem::offset_of;

/// What a term of the exits stands for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Source {
    Node(Value),
    /// Whatever an exit says that a carrier holds.
    Carrier(Value),
}

impl Emitter<'_, '_> {
    /// The word that a value is, or is one bit of.
    fn source(&self, value: Value) -> (Source, Option<u8>) {
        match (self.graph.node(value), self.packed.get(value)) {
            (_, Some((carrier, place))) => (Source::Carrier(carrier), Some(place)),
            (Node::Bit(word, place), _) if !word.is_inverted() && !self.graph.facts(word).is_mask => {
                (Source::Node(word), Some(place))
            }
            _ => (Source::Node(value.plain()), None),
        }
    }

    /// Splits what a snapshot depends on into the values at hand, and those left to the runtime.
    fn divide_work(&self, snapshot: &Snapshot) -> (Vec<Value>, Vec<Value>) {
        let (mut at_hand, mut deferred, mut seen) = (Vec::new(), Vec::new(), FxHashSet::default());
        let mut pending: Vec<Value> = snapshot.values().collect();
        while let Some((source, _)) = pending.pop().map(|value| self.source(value)) {
            match source {
                Source::Node(value) if seen.insert(value) => {
                    if self.values.contains_key(&value) {
                        at_hand.push(value);
                    } else {
                        deferred.push(value);
                        pending.extend(self.graph.node(value).operands());
                    }
                }
                _ => {}
            }
        }
        (at_hand, deferred)
    }

    /// Computes here what an exit needs, if earlier exits have needed much of it too. Otherwise a long
    /// calculation with many exits would keep all of its inputs alive, and each would spill them.
    pub(super) fn share_with(&mut self, tree: &Tree, exit: BlockId) {
        let Some(snapshot) = tree[exit].terminator.snapshot().filter(|_| self.deferred.len() > MOST_DEFERRED)
        else {
            return;
        };
        let (_, mut repeated) = self.divide_work(snapshot);
        repeated.retain(|value| self.deferred.contains(value));
        if repeated.len() <= MOST_DEFERRED {
            return;
        }
        let inner: FxHashSet<Value> =
            repeated.iter().flat_map(|&value| self.graph.node(value).operands()).map(Value::plain).collect();
        for value in repeated.into_iter().filter(|value| !inner.contains(value)) {
            // Cranelift moves a value to its uses, unless one of them is here.
            let value = self.value(value);
            self.set_field(Field::Result, value);
        }
    }

    fn term(&mut self, source: Source) -> usize {
        *self.terms.entry(source).or_insert_with(|| {
            self.output.exits.terms.push(None);
            self.output.exits.terms.len() - 1
        })
    }

    fn operand(&mut self, value: Value) -> Operand {
        let (source, bit) = self.source(value);
        Operand::new(self.term(source), bit, value.is_inverted())
    }

    /// Tells the runtime how to compute a value, whose operands it knows of.
    fn defer(&mut self, value: Value) {
        let (node, operands) = (self.graph.node(value), self.graph.node(value).operands());
        // What depends on a packed bit cannot be computed natively.
        let is_native = |operand: &Value| {
            self.graph.as_constant(*operand).is_some()
                || self.values.contains_key(&operand.plain())
                || self.deferred.contains(&operand.plain())
        };
        if !operands.is_empty() && !self.graph.facts(value).is_mask && operands.iter().all(is_native) {
            self.deferred.insert(value);
        }
        let mut term = Term { node, operands: Default::default(), arity: operands.len() as u8 };
        term.operands.iter_mut().zip(operands).for_each(|(own, operand)| *own = self.operand(operand));
        let index = self.term(Source::Node(value));
        self.output.exits.terms[index] = Some(term);
    }

    pub(super) fn exit(&mut self, snapshot: &Snapshot) {
        let (at_hand, mut deferred) = self.divide_work(snapshot);
        self.output.is_oversized |= at_hand.len() > MOST_SPILLS;
        deferred.sort_unstable();
        deferred.into_iter().for_each(|value| self.defer(value));
        for (place, value) in (0..MOST_SPILLS as u16).zip(&at_hand) {
            self.set_field(Field::Spill(place), self.values[value]);
        }
        let exit = Exit {
            spills: at_hand.into_iter().map(|value| self.term(Source::Node(value)) as u32).collect(),
            carriers: snapshot
                .carriers
                .iter()
                .map(|&(carrier, _)| self.term(Source::Carrier(carrier)) as u32)
                .collect(),
            snapshot: snapshot.map(|value| self.operand(value)),
        };
        let departure = Departure::Exit(self.region, self.output.exits.exits.len() as u32);
        self.output.exits.exits.push(exit);
        let departure = self.builder.ins().iconst(I64, departure.encode() as i64);
        self.builder.ins().jump(self.way_out, &[departure.into()]);
    }

    pub(super) fn link(&mut self, pc: Pc) {
        let slot = (self.slot_of)(pc);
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
