//! Holds each pass to its input, in tests and fuzzers.
//!
//! The body is run as portable code before the passes and after each, from the same made-up states, and must
//! end in the same way. Those states need not be ones that the program can reach, so a rare path needs no rare
//! input, and the first pass to change a result is named.

mod sample;

use super::backend::portable::{self, Outcome, Registers, Routine};
use super::ir::{Body, Reason};
use crate::machine::Pc;
use crate::testing::Dice;
use esojit_runtime::alarm::Alarm;
use esojit_runtime::memory::{LANES, LaneId, LaneSpec};
use esojit_runtime::world::Streams;
use esojit_runtime::{Layout, Stop};
use sample::Sample;

/// A run that is longer shows nothing. It is enough for a byte to come to any value, some times over.
const MOST_JUMPS: u32 = 3000;

#[derive(Debug, PartialEq)]
enum End {
    Link(Pc),
    Dispatch(i64),
    Exit(Reason, Pc),
}

/// All that a run leaves behind.
#[derive(Debug, PartialEq)]
struct Observation {
    end: End,
    lanes: [Vec<i64>; LANES],
    registers: Vec<i64>,
    heap: Vec<u8>,
    output: Vec<u8>,
    unread: usize,
    fuel: u64,
    status: u8,
    pending: Option<Stop>,
}

pub struct Oracle {
    /// Each with how it has ended before, if it has.
    samples: Vec<(Sample, Option<Observation>)>,
    registers: Registers,
}

impl Oracle {
    /// Makes up `count` states for a body, on a machine with these lanes and the layout's registers and heap.
    pub fn new(body: &mut Body, specs: &[LaneSpec], layout: &Layout, count: usize) -> Self {
        let sample = |number: usize| {
            let mut dice = Dice::seeded((body.graph.len() * count + number) as u64);
            (Sample::new(body, number % body.entries.len(), specs, layout, &mut dice), None)
        };
        Self { samples: (0..count).map(sample).collect(), registers: Registers::default() }
    }

    /// # Errors
    /// The body does something else than it did at an earlier check.
    pub fn check(&mut self, body: &mut Body) -> Result<(), String> {
        let Some(routine) = portable::lower(body) else { return Ok(()) };
        for (sample, expected) in &mut self.samples {
            match (observe(&routine, sample, &mut self.registers), &expected) {
                (Some(found), Some(expected)) if found != *expected => {
                    return Err(format!(
                        "the code means something else\nfrom {sample:?}\nit came to {expected:?}\nand now to {found:?}"
                    ));
                }
                (found @ Some(_), None) => *expected = found,
                _ => {}
            }
        }
        Ok(())
    }
}

fn observe(routine: &Routine, sample: &Sample, registers: &mut Registers) -> Option<Observation> {
    let (alarm, mut output, mut jumps) = (Alarm::new(), Vec::new(), 0..MOST_JUMPS);
    let mut vm =
        sample.machine(Box::new(Streams { input: sample.input.as_slice(), output: &mut output }), &alarm);
    let end = match routine.run_while(sample.entry, &mut vm, registers, || jumps.next().is_some())? {
        Outcome::Left { way, target } => {
            routine.ways_out[way].destination.map_or(End::Dispatch(target), End::Link)
        }
        Outcome::Exited(exit) => {
            let (reason, pc) = routine.restore(exit, &mut vm, registers);
            // A check of the fuel may come sooner after a pass.
            (reason != Reason::Limit).then_some(End::Exit(reason, pc))?
        }
    };
    vm.io.flush().expect("the output is in memory");
    let observation = Observation {
        end,
        lanes: std::array::from_fn(|lane| vm.memory.lane(LaneId::new(lane)).cells().collect()),
        registers: vm.registers().to_vec(),
        heap: vm.memory.heap.bytes().to_vec(),
        output: Vec::new(),
        unread: vm.io.unused_input().len(),
        fuel: vm.fuel,
        status: vm.status,
        pending: vm.pending.take(),
    };
    drop(vm);
    Some(Observation { output, ..observation })
}
