//! Lowers a linked region to one function of WebAssembly.
//!
//! A value is computed in the block that first needs it, and kept in a local for the blocks below that one. Locals are
//! handed out like a stack, with a tree's parameters at the bottom, so that a large region needs few.

mod code;
mod exit;
mod flow;
mod memory;
mod service;
mod value;

use super::nesting::{Nesting, Place};
use super::{Helpers, Host};
use crate::jit::atlas::RegionId;
use crate::jit::backend::exits::{ExitPlanner, Exits};
use crate::jit::backend::slots::{SlotId, SlotNumbers};
use crate::jit::expr::{Graph, Value};
use crate::jit::ir::{BlockId, Body, Statement, Terminator, Tree};
use crate::machine::Pc;
use code::{Code, Label, Local, Odds};
use exit::PlannedExit;
use rustc_hash::FxHashMap;
use wasm_encoder::{BlockType, BranchHint, Function, ValType};

const VM: Local = Local(0);
const ENTRY: Local = Local(1);
/// The polls that may pass before the host is asked whether to pause.
const COUNTDOWN: Local = Local(2);
/// For use within one statement, as are the spare words.
const SPARE_ADDRESS: Local = Local(3);
const FIRST_BASE: u32 = 4;
const FIRST_WORD: u32 = FIRST_BASE + memory::BASES as u32;
const SPARE_WORDS: [Local; 3] = [Local(FIRST_WORD), Local(FIRST_WORD + 1), Local(FIRST_WORD + 2)];
/// The place that a jump through side doors is bound for, or else 0.
const BOUND_FOR: Local = Local(FIRST_WORD + 3);
const FIRST_VALUE: u32 = FIRST_WORD + 4;

pub struct Emitted {
    pub function: Function,
    pub hints: Vec<BranchHint>,
    pub exits: Exits,
    /// The positions that it jumps to, with their slots.
    pub links: Vec<(Pc, SlotId)>,
    /// As in `Function`.
    pub resumptions: FxHashMap<u32, usize>,
    /// For each place of the row, how far before the function's end its code starts.
    pub starts: Vec<usize>,
}

/// What is left to do in a tree. No block falls out of its end.
enum Work {
    Block(BlockId),
    /// Ends a construct, and forgets all but this many values.
    Close(usize),
    Exit(BlockId, PlannedExit),
}

struct Emitter<'a> {
    code: Code,
    graph: &'a mut Graph,
    trees: &'a [Tree],
    nesting: &'a Nesting,
    planner: ExitPlanner,
    helpers: Helpers,
    /// The addresses of the graph's tables.
    tables: Vec<u32>,
    region: RegionId,
    slots: &'a mut SlotNumbers,
    links: Vec<(Pc, SlotId)>,
    /// The exits from which it can go on, each with its tree.
    resumptions: FxHashMap<u32, Place>,
    /// For each place, where a jump to it goes from the code that is being emitted.
    labels: Vec<Label>,
    current: Place,
    /// The values at hand, in the order of their locals.
    values: FxHashMap<Value, Local>,
    history: Vec<Value>,
    most_values: usize,
    pending: Vec<Work>,
    /// The exits whose code will follow the blocks that are open.
    exits: FxHashMap<BlockId, Label>,
}

/// There is nothing if the code would have to hand over more words than there is room for.
pub fn region(
    body: Body,
    nesting: &Nesting,
    region: RegionId,
    host: &impl Host,
    slots: &mut SlotNumbers,
) -> Option<Emitted> {
    let Body { mut graph, trees, entries, packed } = body;
    let most_values =
        trees.iter().map(|tree| tree.parameters.len()).max().filter(|&most| most <= flow::MOST_PARAMETERS)?;
    let (code, links, resumptions, values, history, pending, exits) = Default::default();
    let mut emitter = Emitter {
        code,
        tables: graph.tables.iter().map(|table| host.locate(table)).collect(),
        graph: &mut graph,
        trees: &trees,
        nesting,
        planner: ExitPlanner::new(packed),
        helpers: host.helpers(),
        region,
        slots,
        links,
        resumptions,
        labels: vec![Label::default(); nesting.row.len()],
        current: 0,
        values,
        history,
        most_values,
        pending,
        exits,
    };
    emitter.load_bases();
    let starts = emitter.row(&entries);
    let Emitter { code: Code { bytes, mut hints, .. }, planner, links, mut resumptions, most_values, .. } =
        emitter;
    resumptions.values_mut().for_each(|place| *place += entries.len());
    let words = FIRST_VALUE - FIRST_WORD + most_values as u32;
    let mut function = Function::new([(FIRST_WORD - SPARE_ADDRESS.0, ValType::I32), (words, ValType::I64)]);
    hints.iter_mut().for_each(|hint| hint.branch_func_offset += function.byte_len() as u32);
    let starts = starts.into_iter().map(|start| bytes.len() - start).collect();
    function.raw(bytes);
    Some(Emitted { function, hints, exits: planner.finish(graph.tables.into())?, links, resumptions, starts })
}

fn value_local(number: usize) -> Local {
    Local(FIRST_VALUE + number as u32)
}

impl Emitter<'_> {
    /// Gives a value the next local.
    fn admit(&mut self, value: Value) -> Local {
        let local = value_local(self.history.len());
        self.values.insert(value, local);
        self.history.push(value);
        self.most_values = self.most_values.max(self.history.len());
        local
    }

    /// Takes a value from the operand stack.
    fn define(&mut self, value: Value) {
        let local = self.admit(value);
        self.code.set(local);
    }

    fn rewind(&mut self, mark: usize) {
        for value in self.history.drain(mark..) {
            self.values.remove(&value);
        }
    }

    fn tree(&mut self, tree: &Tree) {
        self.rewind(0);
        self.planner.start_tree();
        tree.parameters.iter().for_each(|&parameter| _ = self.admit(parameter));
        self.pending.push(Work::Block(Tree::ROOT));
        while let Some(work) = self.pending.pop() {
            match work {
                Work::Block(id) => self.block(tree, id),
                Work::Close(mark) => {
                    self.code.close();
                    self.rewind(mark);
                }
                Work::Exit(id, exit) => {
                    self.exits.remove(&id);
                    self.code.close();
                    self.exit(&exit);
                }
            }
        }
    }

    fn block(&mut self, tree: &Tree, id: BlockId) {
        tree[id].statements.iter().for_each(|statement| self.statement(tree, statement));
        match &tree[id].terminator {
            &Terminator::Branch { condition, then, otherwise } => {
                let is_cold = |arm: BlockId| tree[arm].is_cold || tree[arm].terminator.snapshot().is_some();
                let (inner, after) = if is_cold(otherwise) { (otherwise, then) } else { (then, otherwise) };
                self.flag(condition, inner == then);
                let odds = if is_cold(inner) && !is_cold(after) { Odds::Rare } else { Odds::Unknown };
                self.code.open_if(odds, BlockType::Empty);
                self.pending.extend([
                    Work::Block(after),
                    Work::Close(self.history.len()),
                    Work::Block(inner),
                ]);
            }
            Terminator::Switch { value, cases, default } => {
                self.value(*value);
                self.code.set(SPARE_WORDS[0]);
                let mark = self.history.len();
                let mut open = |arm: BlockId| {
                    self.pending.extend([Work::Block(arm), Work::Close(mark)]);
                    self.code.open_block()
                };
                let default = open(*default);
                let cases: Vec<_> = cases.iter().map(|&(number, case)| (number, open(case))).collect();
                self.switch(SPARE_WORDS[0], &cases, default);
            }
            Terminator::Jump(header, arguments) => self.jump(*header, arguments),
            Terminator::Link(pc) => self.link(*pc),
            Terminator::Dispatch(target) => self.dispatch(*target),
            Terminator::Exit(snapshot) => {
                let exit = self.plan(snapshot);
                self.exit(&exit);
            }
            Terminator::Open => unreachable!("the region is linked"),
        }
    }

    fn statement(&mut self, tree: &Tree, statement: &Statement) {
        match *statement {
            Statement::Load(value) => self.load(value),
            Statement::Store { space, index, value } => self.store(space, index, value),
            Statement::Guard { condition, exit } => {
                let exit = self.way_to(tree, exit);
                self.flag(condition, false);
                self.code.jump_if(Odds::Rare, exit);
            }
            Statement::Poll { exit } => {
                let exit = self.way_to_rest(tree, exit);
                self.poll(exit);
            }
            Statement::Call { service, ref arguments, result, exit } => {
                arguments.iter().for_each(|&argument| self.compute(argument));
                let exit = self.way_to(tree, exit);
                self.call(service, arguments, exit);
                self.define(result);
            }
            Statement::StoreBits { .. } | Statement::Spend { .. } => {
                unreachable!("a pass has replaced those")
            }
        }
    }
}
