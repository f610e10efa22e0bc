//! Runs portable code. Every access is checked, so that wrong code can at worst panic.

use super::Routine;
use super::instruction::{Instruction, Label, Opcode, Operand, Register};
use crate::jit::backend::exits::Scratch;
use crate::jit::expr::{Node, Ripple, Value};
use crate::jit::ir::Reason;
use crate::machine::{Op, Pc};
use esojit_runtime::Vm;
use esojit_runtime::memory::{Side, Width};

/// One for each number that an instruction can hold, which spares a check.
const REGISTERS: usize = 1 << u16::BITS;

/// What portable code works in. Nothing in it lasts from one run to the next.
pub struct Registers {
    words: Box<[i64; REGISTERS]>,
    scratch: Scratch,
}

impl Default for Registers {
    fn default() -> Self {
        // Made this way, the pages that are not used stay untouched.
        let words = vec![0; REGISTERS].try_into().expect("it has that length");
        Self { words, scratch: Scratch::default() }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// By one of the routine's ways out, with the target if that is computed.
    Left { way: usize, target: i64 },
    /// By an exit, which has yet to be restored.
    Exited(usize),
}

fn evaluate(node: Node, a: i64, b: i64) -> i64 {
    node.evaluate([a, b, 0], &[]).expect("it is no unknown")
}

impl Instruction {
    #[inline(always)]
    fn operands(self, words: &[i64; REGISTERS]) -> [i64; 2] {
        let (Self { registers: [a, b], offsets, .. }, read) =
            (self, |register: Register| words[usize::from(register.0)]);
        [read(a).wrapping_add(offsets[0].into()), read(b).wrapping_add(offsets[1].into())]
    }
}

impl Routine {
    #[inline(always)]
    pub fn run(&self, entry: usize, vm: &mut Vm, registers: &mut Registers) -> Outcome {
        self.run_while(entry, vm, registers, || true).expect("nothing stops it")
    }

    /// As `run`, but gives up at a jump unless `may_go_on`.
    #[inline(always)]
    pub fn run_while(
        &self,
        entry: usize,
        vm: &mut Vm,
        registers: &mut Registers,
        mut may_go_on: impl FnMut() -> bool,
    ) -> Option<Outcome> {
        const ANY: Value = Value::ZERO;
        let (words, code) = (&mut *registers.words, self.instructions.as_slice());
        self.preload.run(vm, words);
        let mut rest = code[self.entries[entry].0.into()..].iter();
        // The way out of the loop also keeps a jump from becoming a conditional move, which the next instruction would wait for.
        macro_rules! go {
            ($label:expr) => {
                match code.get(usize::from($label)..) {
                    Some(onward) => rest = onward.iter(),
                    None => return Some(Outcome::Exited(Label($label).exit())),
                }
            };
        }
        loop {
            let mut instruction = *rest.next().expect("code ends in a jump");
            let Instruction { opcode, to, registers: [first, _], .. } = instruction;
            let ([a, b], memory) = (instruction.operands(words), &mut vm.memory);
            // Dispatching costs more than most instructions do, so a row of like ones is dispatched once.
            macro_rules! row {
                (|$to:pat_param, $a:pat_param, $b:pat_param| $work:expr) => {
                    loop {
                        let ($to, [$a, $b]) = (instruction.to, instruction.operands(words));
                        $work;
                        let Some(next) = rest.as_slice().first().filter(|next| next.opcode == opcode) else {
                            break;
                        };
                        instruction = *next;
                        rest.next();
                    }
                };
            }
            let (left, result) = (usize::from(first.0), &mut words[usize::from(to)]);
            match opcode {
                Opcode::Add => *result = Op::Add.apply(a, b),
                Opcode::Sub => *result = Op::Sub.apply(a, b),
                Opcode::Mul => *result = Op::Mul.apply(a, b),
                Opcode::Div => *result = Op::Div.apply(a, b),
                Opcode::Rem => *result = Op::Rem.apply(a, b),
                Opcode::UnsignedDiv => *result = Op::UnsignedDiv.apply(a, b),
                Opcode::UnsignedRem => *result = Op::UnsignedRem.apply(a, b),
                Opcode::And => *result = Op::And.apply(a, b),
                Opcode::Xor => *result = Op::Xor.apply(a, b),
                Opcode::ShiftLeft => *result = Op::ShiftLeft.apply(a, b),
                Opcode::ShiftRight => *result = Op::ShiftRight.apply(a, b),
                Opcode::SignedShiftRight => *result = Op::SignedShiftRight.apply(a, b),
                Opcode::Equal => *result = Op::Equal.apply(a, b),
                Opcode::NotEqual => *result = Op::NotEqual.apply(a, b),
                Opcode::Less => *result = Op::Less.apply(a, b),
                Opcode::UnsignedLess => *result = Op::UnsignedLess.apply(a, b),
                Opcode::AndNot => *result = a & !b,
                Opcode::Nor => *result = !(a | b),
                Opcode::Join => *result = a << 32 | i64::from(b as u32),
                Opcode::MoveIf => *result = if a != 0 { b } else { *result },
                Opcode::Bit => *result = -(Op::ShiftRight.apply(a, b) & 1),
                Opcode::CountOnes => *result = a.count_ones().into(),
                Opcode::Reverse => *result = a.reverse_bits(),
                Opcode::Rotate { width } => {
                    *result = evaluate(Node::Rotate { word: ANY, count: b as u8, width }, a, b)
                }
                Opcode::Lookup => *result = self.exits.tables[b as usize][a as usize],
                Opcode::LastSum(until) => *result = evaluate(Node::LastSum(Ripple(ANY, ANY, until)), a, b),
                Opcode::LastCarry(until) => {
                    *result = evaluate(Node::LastCarry(Ripple(ANY, ANY, until)), a, b)
                }
                Opcode::Rounds(until) => *result = evaluate(Node::Rounds(Ripple(ANY, ANY, until)), a, b),
                Opcode::LoadBits(lane) => *result = memory.lane(lane).load_bits(a),
                Opcode::LoadByte(lane) => {
                    row!(|to, a, _| words[usize::from(to)] = memory.lane(lane).load(Width::Byte, a))
                }
                Opcode::LoadWord(lane) => {
                    row!(|to, a, _| words[usize::from(to)] = memory.lane(lane).load(Width::Word, a))
                }
                Opcode::LoadRow(lane) => *result = memory.lane(lane).load_row(a, b),
                Opcode::LoadRegister => *result = vm.registers()[a as usize],
                Opcode::LoadHeap1 => *result = memory.heap.load::<1>(a),
                Opcode::LoadHeap2 => *result = memory.heap.load::<2>(a),
                Opcode::LoadHeap4 => *result = memory.heap.load::<4>(a),
                Opcode::LoadHeap8 => *result = memory.heap.load::<8>(a),
                Opcode::LoadFront(lane) => *result = memory.lane(lane).end(Side::Front),
                Opcode::LoadBack(lane) => *result = memory.lane(lane).end(Side::Back),

                Opcode::LoadHeapStarts { size } => *result = memory.heap.starts()[size.ilog2() as usize],
                Opcode::LoadFuel => *result = vm.fuel as i64,
                Opcode::StoreBits(lane) => memory.lane_mut(lane).store_bits(a, b),
                Opcode::StoreByte(lane) => row!(|_, a, b| memory.lane_mut(lane).store(Width::Byte, a, b)),
                Opcode::StoreWord(lane) => row!(|_, a, b| memory.lane_mut(lane).store(Width::Word, a, b)),
                Opcode::StoreRow(lane) => memory.lane_mut(lane).store_row(a, to.into(), b),
                Opcode::StoreRegister => row!(|_, a, b| vm.registers_mut()[a as usize] = b),
                Opcode::StoreHeap1 => memory.heap.store::<1>(a, b),
                Opcode::StoreHeap2 => memory.heap.store::<2>(a, b),
                Opcode::StoreHeap4 => memory.heap.store::<4>(a, b),
                Opcode::StoreHeap8 => memory.heap.store::<8>(a, b),
                Opcode::StoreFront(lane) => memory.lane_mut(lane).place_end(Side::Front, b),
                Opcode::StoreBack(lane) => memory.lane_mut(lane).place_end(Side::Back, b),
                Opcode::StoreFuel => vm.fuel = b as u64,
                Opcode::Goto if !may_go_on() => return None,
                Opcode::Goto => go!(to),
                Opcode::IfEqual if a == b => go!(to),
                Opcode::IfNotEqual if a != b => go!(to),
                Opcode::IfLess if a < b => go!(to),
                Opcode::IfNotLess => row!(|to, a, b| if a >= b {
                    break go!(to);
                }),
                Opcode::IfBelow if (a as u64) < b as u64 => go!(to),
                Opcode::IfNotBelow if a as u64 >= b as u64 => go!(to),
                Opcode::IfNone if a & b == 0 => go!(to),
                Opcode::IfAny if a & b != 0 => go!(to),
                Opcode::IfAlarmed if vm.io.alarm.check().is_err() => go!(to),
                Opcode::IfEqual
                | Opcode::IfNotEqual
                | Opcode::IfLess
                | Opcode::IfNone
                | Opcode::IfAny
                | Opcode::IfBelow
                | Opcode::IfNotBelow
                | Opcode::IfAlarmed => {}
                Opcode::Call(service) => match vm
                    .serve_from_buffer(service, words[left])
                    .or_else(|| vm.serve_in_place(service, &words[left..][..b as usize]))
                {
                    Some(answer) => words[left] = answer,
                    None => go!(to),
                },
                Opcode::Switch => {
                    let cases = &self.switches[b as usize];
                    if let Ok(case) = cases.binary_search_by_key(&a, |&(number, _)| number) {
                        go!(cases[case].1.0);
                    }
                }
                Opcode::Leave => return Some(Outcome::Left { way: to.into(), target: a }),
            }
        }
    }

    /// Brings the machine up to date after the code has left by an exit.
    pub fn restore(&self, exit: usize, vm: &mut Vm, registers: &mut Registers) -> (Reason, Pc) {
        for (spill, &Operand { register, offset }) in vm.junction.spills.iter_mut().zip(&self.spills[exit]) {
            *spill = registers.words[usize::from(register.0)].wrapping_add(offset.into());
        }
        self.exits.restore(exit, vm, &mut registers.scratch)
    }
}
