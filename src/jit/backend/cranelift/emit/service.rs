//! Calls to the runtime, and the inline paths that make most of them needless.

use super::Emitter;
use super::abi::{helper_signature, region_signature};
use crate::jit::expr::Value;
use crate::jit::ir::{BlockId, Statement, Tree};
use crate::jit::limits::emit::FEW_BLOCKS;
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData, condcodes::IntCC, types::I64};
use cranelift_codegen::isa::CallConv;
use cranelift_frontend::FunctionBuilder;
use esojit_runtime::Service;
use esojit_runtime::native::Field;

pub struct Signatures {
    plain: ir::SigRef,
    preserving: ir::SigRef,
    pub region: ir::SigRef,
}

impl Signatures {
    pub fn import(builder: &mut FunctionBuilder, convention: CallConv) -> Self {
        let [plain, preserving] = [convention, CallConv::PreserveAll]
            .map(|convention| builder.import_signature(helper_signature(convention)));
        Self { plain, preserving, region: builder.import_signature(region_signature()) }
    }
}

impl Emitter<'_, '_> {
    /// Has a small region keep a copy of its buffers' positions. A loop would otherwise load what its
    /// last round has stored, which is free on some processors and takes five cycles on others.
    pub(super) fn keep_positions(&mut self, trees: &[Tree]) {
        let blocks = || trees.iter().flat_map(|tree| &tree.blocks);
        let is_small = blocks().count() <= FEW_BLOCKS;
        for statement in blocks().filter(|_| is_small).flat_map(|block| &block.statements) {
            if let Statement::Call { service, .. } = *statement
                && let Some([_, next, _]) = Field::buffer_of(service)
            {
                self.positions.entry(next).or_insert_with(|| self.builder.declare_var(I64));
            }
        }
        self.load_positions();
    }

    fn load_positions(&mut self) {
        for (field, variable) in self.positions.clone() {
            let position = self.field(field);
            self.builder.def_var(variable, position);
        }
    }

    fn position(&mut self, field: Field) -> ir::Value {
        match self.positions.get(&field) {
            Some(&variable) => self.builder.use_var(variable),
            None => self.field(field),
        }
    }

    pub(super) fn call(
        &mut self,
        tree: &Tree,
        service: Service,
        arguments: &[Value],
        result: Value,
        exit: BlockId,
    ) {
        let arguments: Vec<ir::Value> = arguments.iter().map(|&argument| self.value(argument)).collect();
        let Some([base, next, end]) = Field::buffer_of(service) else {
            let answer = self.ask(tree, service, &arguments, exit, false);
            return self.define(result, answer);
        };
        let [fast, slow, done] = std::array::from_fn(|_| self.builder.create_block());
        let answer = self.builder.append_block_param(done, I64);
        let (position, end) = (self.position(next), self.field(end));
        let is_ready = self.builder.ins().icmp(IntCC::UnsignedLessThan, position, end);
        self.builder.ins().brif(is_ready, fast, &[], slow, &[]);

        self.builder.switch_to_block(fast);
        let base = self.field(base);
        let address = self.builder.ins().iadd(base, position);
        let byte = match arguments.first() {
            Some(&byte) => {
                self.builder.ins().istore8(MemFlagsData::trusted(), byte, address, 0);
                byte
            }
            None => self.builder.ins().uload8(I64, MemFlagsData::trusted(), address, 0),
        };
        let advanced = self.builder.ins().iadd_imm_u(position, 1);
        self.set_field(next, advanced);
        self.positions.get(&next).into_iter().for_each(|&variable| self.builder.def_var(variable, advanced));
        self.builder.ins().jump(done, &[byte.into()]);

        self.builder.set_cold_block(slow);
        self.builder.switch_to_block(slow);
        let byte = self.ask(tree, service, &arguments, exit, true);
        self.builder.ins().jump(done, &[byte.into()]);

        self.builder.switch_to_block(done);
        self.define(result, answer);
    }

    /// Calls the runtime. A rare call preserves all registers, so that it costs the loop around it
    /// nothing.
    fn ask(
        &mut self,
        tree: &Tree,
        service: Service,
        arguments: &[ir::Value],
        exit: BlockId,
        is_rare: bool,
    ) -> ir::Value {
        for (index, &argument) in (0..).zip(arguments) {
            self.set_field(Field::Argument(index), argument);
        }
        let (signature, helper) = match is_rare {
            true => (self.signatures.preserving, self.helpers.serve_preserving),
            false => (self.signatures.plain, self.helpers.serve),
        };
        let [helper, service] =
            [helper as i64, service as i64].map(|number| self.builder.ins().iconst(I64, number));
        self.builder.ins().call_indirect(signature, helper, &[self.vm, service]);
        self.load_positions();
        let refused = self.field(Field::Refused);
        let is_refused = self.builder.ins().icmp_imm_s(IntCC::NotEqual, refused, 0);
        let onward = self.builder.create_block();
        if is_rare {
            self.builder.set_cold_block(onward);
        }
        self.branch_or_exit(tree, is_refused, onward, exit);
        self.field(Field::Result)
    }
}
