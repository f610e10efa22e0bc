//! Lowers the trees of a body to portable instructions.
//!
//! Every header takes its parameters in the first registers after the preloaded ones. Any other value gets the next register,
//! and keeps it for all the blocks below.

use super::instruction::{Instruction, Label, Opcode, Operand, Register};
use super::{Routine, WayOut, preload};
use crate::jit::backend::exits::ExitPlanner;
use crate::jit::expr::{Graph, HeaderId, Node, NodeMap, Space, Value};
use crate::jit::ir::{BlockId, Body, Statement, Terminator, Tree};
use crate::machine::Op;
use esojit_runtime::Service;
use esojit_runtime::memory::{Side, Width};
use esojit_runtime::native::Field;

const NONE: [Operand; 2] = [Operand::ZERO; 2];

/// What is at hand in a block, to go back to for its siblings.
#[derive(Clone, Copy, Default)]
struct Mark {
    values: usize,
    exits: usize,
    registers: usize,
    has_changed_fields: bool,
}

/// What leads to a block that is yet to be lowered.
enum Source {
    FallsThrough,
    Jump(usize),
    Case { switch: usize, case: usize },
}

pub(super) struct Lowerer<'a> {
    pub graph: &'a mut Graph,
    /// The values at hand, and the order in which they came to be.
    pub values: NodeMap<Operand>,
    history: Vec<Value>,
    /// The exits that have been planned on the way here.
    exits: Vec<(BlockId, Label)>,
    /// How many registers are in use here, and the most anywhere.
    registers: usize,
    most_registers: usize,
    /// Whether an end or the fuel may differ here from what was preloaded, and the heap's length anywhere.
    has_changed_fields: bool,
    moves_the_heap: bool,
    /// The instructions that go to a header.
    jumps: Vec<(usize, HeaderId)>,
    planner: ExitPlanner,
    routine: Routine,
}

/// There is none for a body that is too large. The graph may gain nodes.
pub fn lower(body: &mut Body) -> Option<Routine> {
    let moves_the_heap = body.moves_the_heap();
    let Body { graph, trees, entries, packed } = body;
    let registers = preload::END + trees.iter().map(|tree| tree.parameters.len()).max().unwrap_or(0);
    let (values, history, exits, jumps, routine) = Default::default();
    let planner = ExitPlanner::new(packed.clone());
    let mut lowerer = Lowerer {
        graph,
        values,
        history,
        exits,
        registers,
        most_registers: registers,
        has_changed_fields: false,
        moves_the_heap,
        jumps,
        planner,
        routine,
    };
    let tree = |(header, tree): (HeaderId, &Tree)| {
        lowerer.tree(
            header,
            tree,
            Mark { registers, has_changed_fields: !entries.contains(&header), ..Mark::default() },
        )
    };
    let starts: Vec<Label> = (0..).map(HeaderId).zip(&*trees).map(tree).collect();
    let Lowerer { mut routine, jumps, planner, most_registers, .. } = lowerer;
    jumps.into_iter().for_each(|(jump, to)| routine.instructions[jump].to = starts[to.index()].0);
    routine.entries = entries.iter().map(|entry| starts[entry.index()]).collect();
    routine.exits = planner.finish(graph.tables.as_slice().into())?;
    let labels = routine.instructions.len() + routine.spills.len();
    (labels.max(most_registers) < u16::MAX.into()).then_some(routine)
}

fn parameters() -> impl Iterator<Item = Register> {
    (preload::END as u16..=u16::MAX).map(Register)
}

/// The opcodes that load from a space, and that store to it if anything may.
fn access(space: Space) -> (Opcode, Option<Opcode>) {
    let (load, store) = match space {
        Space::Lane(lane, Width::Bit) => (Opcode::LoadBits(lane), Opcode::StoreBits(lane)),
        Space::Lane(lane, Width::Byte) => (Opcode::LoadByte(lane), Opcode::StoreByte(lane)),
        Space::Lane(lane, Width::Word) => (Opcode::LoadWord(lane), Opcode::StoreWord(lane)),
        Space::Row(lane, ..) => (Opcode::LoadRow(lane), Opcode::StoreRow(lane)),
        Space::Registers => (Opcode::LoadRegister, Opcode::StoreRegister),
        Space::Heap(1) => (Opcode::LoadHeap1, Opcode::StoreHeap1),
        Space::Heap(2) => (Opcode::LoadHeap2, Opcode::StoreHeap2),
        Space::Heap(4) => (Opcode::LoadHeap4, Opcode::StoreHeap4),
        Space::Heap(_) => (Opcode::LoadHeap8, Opcode::StoreHeap8),
        Space::Field(Field::End(lane, Side::Front)) => (Opcode::LoadFront(lane), Opcode::StoreFront(lane)),
        Space::Field(Field::End(lane, Side::Back)) => (Opcode::LoadBack(lane), Opcode::StoreBack(lane)),
        Space::Field(Field::Fuel) => (Opcode::LoadFuel, Opcode::StoreFuel),

        Space::Field(Field::HeapStarts(size)) => return (Opcode::LoadHeapStarts { size }, None),
        Space::Field(field) => unreachable!("{field:?} is never loaded or stored"),
    };
    (load, Some(store))
}

fn cells(space: Space) -> u16 {
    if let Space::Row(.., cells) = space { cells.into() } else { 1 }
}

impl Lowerer<'_> {
    /// Gives the instruction's place.
    pub fn emit(&mut self, opcode: Opcode, to: u16, operands: [Operand; 2]) -> usize {
        let (registers, offsets) = (operands.map(|own| own.register), operands.map(|own| own.offset));
        self.routine.instructions.push(Instruction { opcode, to, registers, offsets });
        self.routine.instructions.len() - 1
    }

    /// Emits an instruction whose result gets a new register.
    pub fn assign(&mut self, opcode: Opcode, operands: [Operand; 2]) -> Operand {
        let register = Register(self.registers as u16);
        self.registers += 1;
        self.most_registers = self.most_registers.max(self.registers);
        self.emit(opcode, register.0, operands);
        register.into()
    }

    fn copy(&mut self, operand: Operand) -> Operand {
        self.assign(Opcode::Add, [operand, Operand::ZERO])
    }

    pub fn define(&mut self, value: Value, operand: Operand) {
        *self.values.slot(value) = Some(operand);
        self.history.push(value);
    }

    fn here(&self) -> Label {
        Label(self.routine.instructions.len() as u16)
    }

    fn mark(&self) -> Mark {
        Mark {
            values: self.history.len(),
            exits: self.exits.len(),
            registers: self.registers,
            has_changed_fields: self.has_changed_fields,
        }
    }

    fn rewind(&mut self, mark: Mark) {
        self.history.drain(mark.values..).for_each(|value| *self.values.slot(value) = None);
        self.exits.truncate(mark.exits);
        (self.registers, self.has_changed_fields) = (mark.registers, mark.has_changed_fields);
    }

    fn tree(&mut self, header: HeaderId, tree: &Tree, empty: Mark) -> Label {
        self.rewind(empty);
        self.planner.start_tree();
        for (register, &parameter) in parameters().zip(&tree.parameters) {
            self.define(parameter, register.into());
        }
        let root = (!tree.blocks.is_empty()).then(|| (Tree::ROOT, Source::FallsThrough, self.mark()));
        let (start, mut pending) = (self.here(), Vec::from_iter(root));
        while let Some((id, source, mark)) = pending.pop() {
            self.rewind(mark);
            match source {
                Source::FallsThrough => {}
                Source::Jump(jump) => self.routine.instructions[jump].to = self.here().0,
                Source::Case { switch, case } => self.routine.switches[switch][case].1 = self.here(),
            }
            tree[id].statements.iter().for_each(|statement| self.statement(tree, statement));
            self.terminator(header, tree, id, &mut pending);
        }
        start
    }

    fn statement(&mut self, tree: &Tree, statement: &Statement) {
        match *statement {
            Statement::Load(value) => {
                if let (Node::Load(space, index, _), false) =
                    (self.graph.node(value), self.values.contains(value))
                {
                    let loaded = self.load(space, index);
                    self.define(value, loaded);
                }
            }
            Statement::Store { space, index, value } => self.store(space, index, value),
            Statement::StoreBits { lane, index, ref bits } => {
                let word = (0..).zip(bits).fold(Value::ZERO, |word, (place, &bit)| {
                    let bit = self.graph.apply_with(Op::And, bit, 1 << place);
                    self.graph.xor(word, bit)
                });
                self.store(Space::Lane(lane, Width::Bit), index, word);
            }
            Statement::Guard { condition, exit } => {
                let ((opcode, operands), exit) = (self.test(condition, false), self.exit(tree, exit));
                self.emit(opcode, exit.0, operands);
            }
            Statement::Spend { bill, exit } => {
                let condition = bill.is_covered(self.graph, tree.toll.expect("steps are counted"), 0);
                self.statement(tree, &Statement::Guard { condition, exit });
            }
            Statement::Poll { exit } => {
                let exit = self.exit(tree, exit);
                self.emit(Opcode::IfAlarmed, exit.0, NONE);
            }
            Statement::Call { service, ref arguments, result, exit } => {
                let exit = self.exit(tree, exit);
                let answer = self.call(service, arguments, exit);
                self.define(result, answer);
            }
        }
    }

    fn load(&mut self, space: Space, index: Value) -> Operand {
        let is_as_found = |field| match field {
            Field::Bound(..) => true,
            Field::HeapStarts(_) => !self.moves_the_heap,
            _ => !self.has_changed_fields,
        };
        if let Space::Field(field) = space
            && is_as_found(field)
        {
            return self.routine.preload.register(field).into();
        }
        let index = self.value(index);
        self.assign(access(space).0, [index, Operand::constant(cells(space).into())])
    }

    fn store(&mut self, space: Space, index: Value, value: Value) {
        self.has_changed_fields |= matches!(space, Space::Field(_));
        // A narrow store drops the high bits by itself.
        let value = self.graph.narrow(value, u64::MAX >> (64 - space.bits()));
        let operands = [index, value].map(|operand| self.value(operand));
        self.emit(access(space).1.expect("only the runtime moves a bound"), cells(space), operands);
    }

    fn call(&mut self, service: Service, arguments: &[Value], exit: Label) -> Operand {
        let operands: Vec<Operand> = arguments.iter().map(|&argument| self.value(argument)).collect();
        self.has_changed_fields = true;
        let first = self.copy(operands.first().copied().unwrap_or_default());
        operands.iter().skip(1).for_each(|&operand| _ = self.copy(operand));
        self.emit(Opcode::Call(service), exit.0, [first, Operand::constant(operands.len() as i32)]);
        first
    }

    /// The successor that is to come next goes to `pending` last.
    fn terminator(
        &mut self,
        header: HeaderId,
        tree: &Tree,
        id: BlockId,
        pending: &mut Vec<(BlockId, Source, Mark)>,
    ) {
        let mut leave = |destination, target| {
            let target = self.value(target);
            self.emit(Opcode::Leave, self.routine.ways_out.len() as u16, [target, Operand::ZERO]);
            self.routine.ways_out.push(WayOut { block: (header, id), destination });
        };
        match tree[id].terminator {
            Terminator::Link(pc) => leave(Some(pc), Value::ZERO),
            Terminator::Dispatch(target) => leave(None, target),
            Terminator::Branch { condition, then, otherwise } => {
                let (opcode, operands) = self.test(condition, false);
                let jump = Source::Jump(self.emit(opcode, 0, operands));
                pending.extend([(otherwise, jump, self.mark()), (then, Source::FallsThrough, self.mark())]);
            }
            Terminator::Switch { value, ref cases, default } => {
                let (value, switch) = (self.value(value), self.routine.switches.len());
                self.emit(Opcode::Switch, 0, [value, Operand::constant(switch as i32)]);
                self.routine.switches.push(cases.iter().map(|&(number, _)| (number, Label(0))).collect());
                let cases = cases.iter().enumerate();
                pending
                    .extend(cases.map(|(case, &(_, id))| (id, Source::Case { switch, case }, self.mark())));
                pending.push((default, Source::FallsThrough, self.mark()));
            }
            Terminator::Jump(to, ref arguments) => self.jump(to, arguments),
            Terminator::Exit(_) => {
                let exit = self.exit(tree, id);
                self.emit(Opcode::Goto, exit.0, NONE);
            }
            Terminator::Open => unreachable!("the body is linked"),
        }
    }

    fn jump(&mut self, to: HeaderId, arguments: &[Value]) {
        let mut sources: Vec<Operand> = arguments.iter().map(|&argument| self.value(argument)).collect();
        // The parameters are written in order, so what a later one needs of an earlier one is saved first.
        for place in 0..sources.len() {
            let earlier =
                usize::from(sources[place].register.0).checked_sub(preload::END).filter(|&own| own < place);
            if earlier.is_some_and(|own| sources[own] != sources[place].register.into()) {
                sources[place] = self.copy(sources[place]);
            }
        }
        for (register, source) in parameters().zip(sources) {
            if source != register.into() {
                self.emit(Opcode::Add, register.0, [source, Operand::ZERO]);
            }
        }
        let jump = self.emit(Opcode::Goto, 0, NONE);
        self.jumps.push((jump, to));
    }

    fn exit(&mut self, tree: &Tree, id: BlockId) -> Label {
        if let Some(&(_, label)) = self.exits.iter().rev().find(|(own, _)| *own == id) {
            return label;
        }
        let snapshot = tree[id].terminator.snapshot().expect("an exit is a snapshot");
        for value in self.planner.worth_computing(self.graph, snapshot, |value| self.values.contains(value)) {
            self.value(value);
        }
        let (number, spills) = self.planner.plan(self.graph, snapshot, |value| self.values.contains(value));
        self.routine.spills.push(spills.into_iter().filter_map(|value| self.values.get(value)).collect());
        self.exits.push((id, Label::of_exit(number)));
        Label::of_exit(number)
    }
}
