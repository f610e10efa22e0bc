//! Lowers a linked region to Cranelift IR.
//!
//! A value is computed in the block that first needs it, and reused in the blocks below that one.
//! So what only an exit needs is computed only on the way out.

mod memory;
mod service;
mod value;

use super::expr::{Graph, Node, Value};
use super::ir::{Block, BlockId, HeaderId, Statement, Terminator, Tree};
use super::native::{Exit, Helpers};
use crate::machine::Op;
use cranelift_codegen::ir::{self, BlockArg, InstBuilder, types::I64};
use cranelift_frontend::{FunctionBuilder, Switch};
use esojit_runtime::native::Field;
use rustc_hash::{FxHashMap, FxHashSet};

/// Up to this many cases, comparing in turn predicts better than jumping through a table.
const FEW_CASES: usize = 4;
/// How many operations an exit may repeat from earlier exits.
const MOST_REPEATED: usize = 48;

struct Emitter<'a, 'f> {
    builder: &'a mut FunctionBuilder<'f>,
    graph: &'a mut Graph,
    helpers: &'a Helpers,
    vm: ir::Value,
    /// The addresses that stay the same while native code runs.
    bases: FxHashMap<Field, ir::Value>,
    headers: Vec<ir::Block>,
    /// The values at hand, and the order in which they came to be.
    values: FxHashMap<Value, ir::Value>,
    history: Vec<Value>,
    /// The exits of the current tree that have been emitted.
    exits: FxHashMap<BlockId, ir::Block>,
    /// The values that were computed for a block that has been left behind.
    dropped: FxHashSet<Value>,
    signatures: service::Signatures,
}

/// Fills a function that takes the address of the `Vm` and returns an [`Exit`].
pub fn region(builder: &mut FunctionBuilder, graph: &mut Graph, trees: &[Tree], helpers: &Helpers) {
    let headers: Vec<ir::Block> = trees.iter().map(|_| builder.create_block()).collect();
    let entry = headers[HeaderId::ENTRY.index()];
    builder.append_block_params_for_function_params(entry);
    let (vm, signatures) = (builder.block_params(entry)[0], service::Signatures::import(builder));
    let (bases, values, exits, dropped) = Default::default();
    let mut emitter = Emitter {
        builder,
        graph,
        helpers,
        vm,
        bases,
        headers,
        values,
        history: Vec::new(),
        exits,
        dropped,
        signatures,
    };
    for (index, tree) in trees.iter().enumerate().filter(|(_, tree)| !tree.blocks.is_empty()) {
        let header = emitter.headers[index];
        emitter.builder.switch_to_block(header);
        if header == entry {
            emitter.load_bases();
        }
        emitter.tree(tree, header);
    }
    builder.seal_all_blocks();
}

impl Emitter<'_, '_> {
    fn define(&mut self, value: Value, lowered: ir::Value) {
        if self.values.insert(value, lowered).is_none() {
            self.history.push(value);
        }
    }

    fn rewind(&mut self, mark: usize) {
        for value in self.history.drain(mark..) {
            self.values.remove(&value);
            self.dropped.insert(value);
        }
    }

    /// Computes here what an exit needs, if earlier exits have computed much of it already. Otherwise
    /// a long calculation with many exits would be repeated in each.
    fn share_with(&mut self, exit: &Block) {
        let is_missing =
            |value: Value| !self.values.contains_key(&value) && !self.graph.node(value).operands().is_empty();
        let is_repeated = |value: &Value| self.dropped.contains(value);
        let repeated: Vec<Value> =
            self.graph.cone(exit.roots(), is_missing).into_iter().filter(is_repeated).collect();
        // What depends on a load that only the exit makes cannot be had here.
        let needs_a_load = || {
            self.graph
                .cone(repeated.iter().copied(), is_missing)
                .into_iter()
                .any(|value| matches!(self.graph.node(value), Node::Load(..)))
        };
        if repeated.len() <= MOST_REPEATED || needs_a_load() {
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

    fn tree(&mut self, tree: &Tree, header: ir::Block) {
        self.rewind(0);
        self.exits.clear();
        self.dropped.clear();
        for &parameter in &tree.parameters {
            let lowered = self.builder.append_block_param(header, I64);
            self.define(parameter, lowered);
        }
        let mut pending = Vec::new();
        self.block(tree, Tree::ROOT, &mut pending);
        while let Some((id, block, mark)) = pending.pop() {
            self.rewind(mark);
            self.builder.switch_to_block(block);
            self.block(tree, id, &mut pending);
        }
    }

    /// Emits a block. Its successors go to `pending`, with how much of the history they inherit.
    fn block(&mut self, tree: &Tree, id: BlockId, pending: &mut Vec<(BlockId, ir::Block, usize)>) {
        for statement in &tree[id].statements {
            self.statement(tree, statement);
        }
        let mut successor = |emitter: &mut Self, id: BlockId| {
            let block = emitter.builder.create_block();
            if let Terminator::Return(..) = tree[id].terminator {
                emitter.builder.set_cold_block(block);
            }
            pending.push((id, block, emitter.history.len()));
            block
        };
        match &tree[id].terminator {
            Terminator::Branch { condition, then, otherwise } => {
                let flag = self.condition(*condition);
                let (otherwise, then) = (successor(self, *otherwise), successor(self, *then));
                self.builder.ins().brif(flag, then, &[], otherwise, &[]);
            }
            Terminator::Switch { value, cases, default } if cases.len() <= FEW_CASES => {
                for &(number, case) in cases {
                    let is_case = self.graph.apply_with(Op::Equal, *value, number);
                    let flag = self.condition(is_case);
                    let (case, next) = (successor(self, case), self.builder.create_block());
                    self.builder.ins().brif(flag, case, &[], next, &[]);
                    self.builder.switch_to_block(next);
                }
                let default = successor(self, *default);
                self.builder.ins().jump(default, &[]);
            }
            Terminator::Switch { value, cases, default } => {
                let value = self.value(*value);
                let default = successor(self, *default);
                let cases: Vec<_> =
                    cases.iter().map(|&(number, case)| (number, successor(self, case))).collect();
                self.switch(value, &cases, default);
            }
            Terminator::Jump(header, arguments) => {
                let arguments: Vec<BlockArg> =
                    arguments.iter().map(|&argument| self.value(argument).into()).collect();
                self.builder.ins().jump(self.headers[header.index()], &arguments);
            }
            &Terminator::Return(reason, pc) => {
                let exit = self.builder.ins().iconst(I64, Exit { reason, pc }.encode());
                self.builder.ins().return_(&[exit]);
            }
            Terminator::Open | Terminator::Arrive(..) | Terminator::Leave(..) => {
                unreachable!("the region is linked")
            }
        }
    }

    /// Jumps through one table where the cases are dense enough, and else by a binary search.
    fn switch(&mut self, value: ir::Value, cases: &[(i64, ir::Block)], default: ir::Block) {
        const SPARSEST: u64 = 64;
        let (first, span) = (cases[0].0, cases[cases.len() - 1].0.abs_diff(cases[0].0));
        let offset = self.builder.ins().iadd_imm_s(value, first.wrapping_neg());
        if span / SPARSEST > cases.len() as u64 {
            let mut switch = Switch::new();
            cases.iter().for_each(|&(number, block)| switch.set_entry(number.abs_diff(first).into(), block));
            return switch.emit(self.builder, offset, default);
        }
        // Every gap goes through one block, so that the table's edges stay few.
        let gap = self.builder.create_block();
        let mut targets = vec![self.builder.func.dfg.block_call(gap, &[]); span as usize + 1];
        for &(number, block) in cases {
            targets[number.abs_diff(first) as usize] = self.builder.func.dfg.block_call(block, &[]);
        }
        let beyond = self.builder.ins().iconst(I64, span as i64 + 1);
        let index = self.builder.ins().umin(offset, beyond);
        let index = self.builder.ins().ireduce(ir::types::I32, index);
        let otherwise = self.builder.func.dfg.block_call(gap, &[]);
        let table = self.builder.create_jump_table(ir::JumpTableData::new(otherwise, &targets));
        self.builder.ins().br_table(index, table);
        self.builder.switch_to_block(gap);
        self.builder.ins().jump(default, &[]);
    }

    fn statement(&mut self, tree: &Tree, statement: &Statement) {
        if let Statement::Guard { exit, .. } | Statement::Call { exit, .. } = statement
            && !self.exits.contains_key(exit)
        {
            self.share_with(&tree[*exit]);
        }
        match statement {
            Statement::Load(value) => self.load(*value),
            Statement::Store { space, index, value } => self.store(*space, *index, *value),
            Statement::Guard { condition, exit } => {
                let flag = self.condition(*condition);
                let onward = self.builder.create_block();
                self.branch_or_exit(tree, flag, onward, *exit);
            }
            Statement::Poll { exit } => {
                // An atomic load, so that it is never taken for one that was done already.
                let address = self.builder.ins().iconst(I64, self.helpers.alarm as i64);
                let alarm =
                    self.builder.ins().atomic_load(ir::types::I32, ir::MemFlagsData::trusted(), address);
                let is_quiet = self.builder.ins().icmp_imm_s(ir::condcodes::IntCC::Equal, alarm, 0);
                let onward = self.builder.create_block();
                self.branch_or_exit(tree, is_quiet, onward, *exit);
            }
            Statement::Call { service, arguments, result, exit } => {
                self.call(tree, *service, arguments, *result, *exit)
            }
            Statement::StoreBits { .. } => unreachable!("the region's bits are packed"),
        }
    }

    /// Ends the current block, and goes on in `onward`, which is reached if the flag is set.
    fn branch_or_exit(&mut self, tree: &Tree, flag: ir::Value, onward: ir::Block, exit: BlockId) {
        let emitted = self.exits.get(&exit).copied();
        let block = emitted.unwrap_or_else(|| self.builder.create_block());
        self.builder.ins().brif(flag, onward, &[], block, &[]);
        if emitted.is_none() {
            self.exits.insert(exit, block);
            self.builder.set_cold_block(block);
            self.builder.switch_to_block(block);
            let mark = self.history.len();
            self.block(tree, exit, &mut Vec::new());
            self.rewind(mark);
        }
        self.builder.switch_to_block(onward);
    }
}
