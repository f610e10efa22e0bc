//! Makes up a state from which a body gets past its entry.

use crate::jit::expr::{Graph, Node, Space, Value};
use crate::jit::ir::{Body, Statement, Tree};
use crate::machine::Op;
use crate::testing::Dice;
use esojit_runtime::alarm::Alarm;
use esojit_runtime::memory::{LANES, LaneId, LaneSpec, Side, Width, code};
use esojit_runtime::native::Field;
use esojit_runtime::syscall::Policy;
use esojit_runtime::world::World;
use esojit_runtime::{Layout, Vm};

const MEMORY: u64 = 1 << 20;
const ROOM: i64 = 4000;
const HEAP: usize = 512;

#[derive(Debug)]
pub struct Sample {
    pub entry: usize,
    specs: Vec<LaneSpec>,
    /// Front first.
    lanes: Vec<Vec<i64>>,
    registers: Vec<i64>,
    heap_start: i64,
    heap: Vec<u8>,
    /// The cells of mutable code that the body reads or writes, by position.
    code: Vec<(i64, i64)>,
    pub input: Vec<u8>,
    fuel: u64,
}

/// What a guard of an entry asks for.
enum Wish {
    Length(LaneId, i64),
    /// What the length leaves over a multiple of eight.
    Remainder(LaneId, i64),
    Register(usize, i64),
    /// A cell, by its offset from the index at an end.
    Cell(LaneId, Side, i64, i64),
}

/// The lane whose length, or the index at whose end, a value is.
fn end_of(graph: &Graph, value: Value) -> Option<(LaneId, Side)> {
    let value = graph.as_binary_with(Op::And, value).map_or(value, |(end, _)| end);
    match graph.node(graph.as_binary(Op::Sub, value).map_or(value, |(back, _)| back)) {
        Node::Load(Space::Field(Field::End(lane, side)), ..) => Some((lane, side)),
        _ => None,
    }
}

fn wish(graph: &mut Graph, condition: Value, dice: &mut Dice) -> Option<Wish> {
    let (core, holds) = graph.truth(condition);
    if let Some((fewer, length)) = graph.as_binary(Op::Less, core) {
        return Some(Wish::Length(
            end_of(graph, length)?.0,
            graph.as_constant(fewer)? + 1 + dice.pick(&[0, 1, 70]),
        ));
    }
    let (value, number) = if holds { graph.as_binary_with(Op::Equal, core)? } else { (core, 0) };
    match graph.node(value) {
        Node::Load(Space::Registers, index, _) => {
            Some(Wish::Register(graph.as_constant(index)? as usize, number))
        }
        Node::Load(Space::Lane(..), index, _) => {
            let (end, offset) = graph.as_offset(index);
            end_of(graph, end).map(|(lane, side)| Wish::Cell(lane, side, offset, number))
        }
        Node::Binary(Op::And, ..) => end_of(graph, value).map(|(lane, _)| Wish::Remainder(lane, number)),
        _ => end_of(graph, value).map(|(lane, _)| Wish::Length(lane, number)),
    }
}

impl Sample {
    pub fn new(body: &mut Body, entry: usize, specs: &[LaneSpec], layout: &Layout, dice: &mut Dice) -> Self {
        let statements = || body.blocks().flat_map(|block| &block.statements);
        let in_code = |statement: &Statement| match *statement {
            Statement::Store { space: Space::Lane(code::LANE, _), index, .. } => {
                body.graph.as_constant(index)
            }
            Statement::Load(load)
                if let Node::Load(Space::Lane(code::LANE, _), index, _) = body.graph.node(load) =>
            {
                body.graph.as_constant(index)
            }
            _ => None,
        };
        let code =
            statements().filter_map(in_code).map(|position| (position, dice.below(10) as i64)).collect();
        // A comparison mostly holds only for a number that the code has in it.
        let roots = body.blocks().flat_map(|block| block.roots());
        let constants: Vec<i64> = body
            .graph
            .cone(roots, |_| true)
            .into_iter()
            .filter_map(|value| body.graph.as_constant(value))
            .chain([0])
            .collect();
        let word = |dice: &mut Dice| match dice.below(8) {
            0..4 => dice.below(4) as i64,
            4 | 5 => {
                dice.pick(&constants).wrapping_add(dice.pick(&[0, 0, 1, 40])) ^ dice.pick(&[0, 0, 0, -1])
            }
            _ => dice.word(),
        };
        let guards = body.trees[body.entries[entry].index()][Tree::ROOT].statements.iter().filter_map(
            |own| match *own {
                Statement::Guard { condition, .. } => wish(&mut body.graph, condition, dice),
                _ => None,
            },
        );
        let wishes: Vec<Wish> = guards.collect();
        let mut sample = Self {
            entry,
            specs: specs.to_vec(),
            lanes: Vec::new(),
            heap_start: layout.heap_start,
            registers: (0..layout.registers).map(|_| word(dice)).collect(),
            heap: dice.noise(HEAP).into_iter().map(|byte| byte & if byte > 200 { 255 } else { 1 }).collect(),
            code,
            input: (0..dice.pick(&[40, 2])).map(|_| word(dice) as u8).collect(),
            fuel: dice.pick(&[u64::MAX, 500]),
        };
        let mut lengths = [None; LANES];
        for wish in &wishes {
            if let Wish::Length(lane, length) = *wish {
                lengths[lane.index()] = lengths[lane.index()].max(Some(length));
            }
        }
        for length in lengths.into_iter().take(specs.len()) {
            // The dice would run out on a long lane, whose middle seldom matters.
            let (length, pattern) =
                (length.unwrap_or(dice.pick(&[70, 70, 3, 0])), [0; 61].map(|_| word(dice)));
            sample.lanes.push(pattern.into_iter().cycle().take(length.clamp(0, 2000) as usize).collect());
        }
        wishes.into_iter().for_each(|wish| _ = sample.grant(wish));
        sample
    }

    fn grant(&mut self, wish: Wish) -> Option<()> {
        match wish {
            Wish::Length(..) => {}
            Wish::Remainder(lane, remainder) => {
                let cells = &mut self.lanes[lane.index()];
                cells.resize(cells.len() + ((remainder - cells.len() as i64) & 7) as usize, 1);
            }
            Wish::Register(index, number) => self.registers[index] = number,
            Wish::Cell(lane, side, offset, number) => {
                let cells = &mut self.lanes[lane.index()];
                let end = if side == Side::Back { cells.len() } else { 0 };
                *cells.get_mut(end.checked_add_signed(offset as isize)?)? = number;
            }
        }
        Some(())
    }

    pub fn machine<'w>(&self, world: Box<dyn World + 'w>, alarm: &'w Alarm) -> Vm<'w> {
        let mut lanes: Vec<LaneSpec> =
            self.specs.iter().map(|&spec| LaneSpec { capacity: None, ..spec }).collect();
        lanes.resize(LANES, LaneSpec::deque("code", Width::Byte));
        let mut vm = Vm::new(
            &Layout {
                lanes,
                registers: self.registers.len(),
                heap_start: self.heap_start,
                ..Layout::default()
            },
            MEMORY,
            world,
            alarm,
        );
        (vm.fuel, vm.policy) = (self.fuel, Policy::Sandbox);
        vm.registers_mut().copy_from_slice(&self.registers);
        let fits = "the sample is small";
        vm.memory.move_break(self.heap_start + HEAP as i64).expect(fits);
        vm.memory.heap.bytes_mut().copy_from_slice(&self.heap);
        self.code
            .iter()
            .for_each(|&(position, opcode)| vm.memory.rewrite(position, opcode as u8).expect(fits));
        let mut margins = [[0; 2]; LANES];
        for (lane, (cells, spec)) in self.lanes.iter().zip(&self.specs).enumerate() {
            cells
                .iter()
                .for_each(|&cell| vm.memory.append(LaneId::new(lane), Side::Back, cell, 1).expect(fits));
            margins[lane] = Side::BOTH.map(|side| if spec.grows_at(side) { ROOM } else { 0 });
        }
        vm.memory.reserve_all(&margins).expect(fits);
        vm
    }
}
