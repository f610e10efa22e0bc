//! Lowers a linked region to Cranelift IR.
//!
//! A value is computed in the block that first needs it, and reused in the blocks below that one.

pub mod abi;
mod exit;
mod layout;
pub mod marks;
mod memory;
mod service;
mod value;

use crate::jit::atlas::RegionId;
use crate::jit::backend::exits::{ExitPlanner, Exits};
use crate::jit::backend::slots::{SlotId, SlotNumbers};
use crate::jit::expr::{Graph, HeaderId, Value};
use crate::jit::ir::{BlockId, Body, Statement, Terminator, Tree};
use crate::jit::limits::emit::{FEW_CASES, SPARSEST_TABLE};
use crate::machine::{Op, Pc};
use abi::Helpers;
use cranelift_codegen::ir::{self, BlockArg, InstBuilder, types::I64};
use cranelift_frontend::{FunctionBuilder, Switch, Variable};
use esojit_runtime::native::Field;
use layout::Loops;
use marks::Mark;
use rustc_hash::FxHashMap;

/// What a region's code needs at run time.
#[derive(Default)]
pub struct Emitted {
    /// Without these, the code must not run.
    pub exits: Option<Exits>,
    /// The positions that it jumps to, with their slots.
    pub links: Vec<(Pc, SlotId)>,

    /// If the code is to be listed.
    pub marks: Option<Vec<Mark>>,
}

struct Emitter<'a, 'f> {
    builder: &'a mut FunctionBuilder<'f>,
    graph: &'a mut Graph,
    planner: ExitPlanner,
    helpers: Helpers,
    region: RegionId,
    slots: &'a mut SlotNumbers,
    vm: ir::Value,
    /// The addresses that stay the same while native code runs.
    bases: FxHashMap<Field, ir::Value>,
    /// Copies of the positions in the buffers. Memory is kept up to date too.
    positions: FxHashMap<Field, Variable>,
    /// For each header, its block, and the one by which it is entered from outside its loop.
    headers: Vec<[ir::Block; 2]>,
    loops: Loops,
    /// The header whose tree is being emitted.
    current: HeaderId,
    /// How deep in loops each of its blocks may go on.
    depths: Vec<u32>,
    /// The block that returns its argument.
    way_out: ir::Block,
    /// The values at hand, and the order in which they came to be.
    values: FxHashMap<Value, ir::Value>,
    history: Vec<Value>,
    /// The exits of the current tree that have been emitted.
    exits: FxHashMap<BlockId, ir::Block>,

    signatures: service::Signatures,
    output: Emitted,
}

/// Fills a function that has [`abi::region_signature`].
pub fn region(
    builder: &mut FunctionBuilder,
    body: Body,
    region: RegionId,
    helpers: Helpers,
    is_listed: bool,
    slots: &mut SlotNumbers,
) -> Emitted {
    let moves_the_heap = body.moves_the_heap();
    let loops = Loops::of(&body);
    let Body { mut graph, trees, entries, packed } = body;
    let [start, way_out] = std::array::from_fn(|_| builder.create_block());
    builder.append_block_params_for_function_params(start);
    builder.switch_to_block(start);
    let (vm, entry) = (builder.block_params(start)[0], builder.block_params(start)[1]);
    let (bases, positions, values, history, exits) = Default::default();
    let output = Emitted { marks: is_listed.then(Vec::new), ..Emitted::default() };
    let mut emitter = Emitter {
        headers: loops
            .needs_a_porch
            .iter()
            .map(|&needs_one| {
                let block = builder.create_block();
                [block, if needs_one { builder.create_block() } else { block }]
            })
            .collect(),
        loops,
        depths: Vec::new(),
        current: HeaderId::default(),
        signatures: service::Signatures::import(builder, helpers.convention),
        builder,
        graph: &mut graph,
        planner: ExitPlanner::new(packed),
        helpers,
        region,
        slots,
        vm,
        bases,
        positions,
        way_out,
        values,
        history,
        exits,
        output,
    };
    emitter.load_bases(!moves_the_heap);
    emitter.keep_positions(&trees);
    let entries: Vec<_> = (0..).zip(entries.iter().map(|entry| emitter.headers[entry.index()][0])).collect();
    emitter.switch(entry, &entries[1..], entries[0].1);
    for (header, tree) in (0..).map(HeaderId).zip(&trees).filter(|(_, tree)| !tree.blocks.is_empty()) {
        emitter.tree(header, tree);
    }
    let Emitter { output, planner, .. } = emitter;
    let departure = builder.append_block_param(way_out, I64);
    builder.set_cold_block(way_out);
    builder.switch_to_block(way_out);
    builder.ins().return_(&[departure]);
    builder.seal_all_blocks();
    Emitted { exits: planner.finish(graph.tables.into()), ..output }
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
        }
    }

    fn tree(&mut self, id: HeaderId, tree: &Tree) {
        let [header, porch] = self.headers[id.index()];
        if porch != header {
            let arguments: Vec<BlockArg> =
                tree.parameters.iter().map(|_| self.builder.append_block_param(porch, I64).into()).collect();
            self.builder.switch_to_block(porch);
            self.builder.ins().jump(header, &arguments);
        }
        (self.current, self.depths) = (id, self.loops.depths_in(id, tree));
        self.rewind(0);
        self.exits.clear();
        self.planner.start_tree();
        self.builder.switch_to_block(header);
        for &parameter in &tree.parameters {
            let lowered = self.builder.append_block_param(header, I64);
            self.define(parameter, lowered);
        }
        self.mark(Mark::Start(tree.pc));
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
            if tree[id].is_cold || tree[id].terminator.snapshot().is_some() {
                emitter.builder.set_cold_block(block);
            }
            pending.push((id, block, emitter.history.len()));
            block
        };
        match &tree[id].terminator {
            Terminator::Branch { condition, then, otherwise } => {
                let then_stays = self.depths[then.0 as usize] > self.depths[otherwise.0 as usize];
                let flag = self.flag(*condition, !then_stays);
                let (leaving, staying) = if then_stays { (otherwise, then) } else { (then, otherwise) };
                let (staying, leaving) = (successor(self, *staying), successor(self, *leaving));
                self.builder.ins().brif(flag, leaving, &[], staying, &[]);
            }
            Terminator::Switch { value, cases, default } if cases.len() <= FEW_CASES => {
                for &(number, case) in cases {
                    let is_case = self.graph.apply_with(Op::Equal, *value, number);
                    let flag = self.flag(is_case, true);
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
                let is_from_outside = !self.loops.order.closes_a_loop(self.current, *header);
                self.builder
                    .ins()
                    .jump(self.headers[header.index()][usize::from(is_from_outside)], &arguments);
            }
            Terminator::Link(pc) => {
                self.mark(Mark::Link(*pc));
                self.link(*pc)
            }
            Terminator::Dispatch(target) => self.dispatch(*target),
            Terminator::Exit(snapshot) => {
                self.mark(Mark::Exit(snapshot.pc));
                self.exit(snapshot)
            }
            Terminator::Open => unreachable!("the region is linked"),
        }
    }

    /// Jumps through one table where the cases are dense enough, and else by a binary search.
    fn switch(&mut self, value: ir::Value, cases: &[(i64, ir::Block)], default: ir::Block) {
        let (Some(&(first, _)), Some(&(last, _))) = (cases.first(), cases.last()) else {
            self.builder.ins().jump(default, &[]);
            return;
        };
        let span = last.abs_diff(first);
        let offset = self.builder.ins().iadd_imm_s(value, first.wrapping_neg());
        if span / SPARSEST_TABLE > cases.len() as u64 {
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
        if let Some(exit) = statement.exit().filter(|exit| !self.exits.contains_key(exit)) {
            self.share_with(tree, exit);
        }
        match statement {
            Statement::Load(value) => self.load(*value),
            Statement::Store { space, index, value } => self.store(*space, *index, *value),
            Statement::Guard { condition, exit } => {
                let flag = self.flag(*condition, false);
                let onward = self.builder.create_block();
                self.branch_or_exit(tree, flag, onward, *exit);
            }
            Statement::Poll { exit } => {
                // An atomic load, so that it is never taken for one that was done already.
                let address = self.builder.ins().iconst(I64, self.helpers.alarm as i64);
                let alarm =
                    self.builder.ins().atomic_load(ir::types::I32, ir::MemFlagsData::trusted(), address);
                let is_raised = self.builder.ins().icmp_imm_s(ir::condcodes::IntCC::NotEqual, alarm, 0);
                let onward = self.builder.create_block();
                self.branch_or_exit(tree, is_raised, onward, *exit);
            }
            Statement::Call { service, arguments, result, exit } => {
                self.call(tree, *service, arguments, *result, *exit)
            }
            Statement::StoreBits { .. } | Statement::Spend { .. } => {
                unreachable!("a pass has replaced those")
            }
        }
    }

    /// Ends the current block, and goes on in `onward`, unless the flag is set.
    fn branch_or_exit(&mut self, tree: &Tree, flag: ir::Value, onward: ir::Block, exit: BlockId) {
        let emitted = self.exits.get(&exit).copied();
        let block = emitted.unwrap_or_else(|| self.builder.create_block());
        self.builder.ins().brif(flag, block, &[], onward, &[]);
        if emitted.is_none() {
            self.exits.insert(exit, block);
            self.builder.set_cold_block(block);
            self.builder.switch_to_block(block);
            self.block(tree, exit, &mut Vec::new());
        }
        self.builder.switch_to_block(onward);
    }
}
