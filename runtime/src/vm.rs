//! The whole state of one run.

use crate::alarm::Alarm;
use crate::helper::Helper;
use crate::io::{Io, Prompt, Screen};
use crate::memory::{LaneSpec, Memory};
use crate::native::{Junction, Mailbox};
use crate::syscall::Policy;
use crate::world::World;
use crate::{Stop, Stopwatch};
use std::time::Duration;

/// The storage that a language asks for.
#[derive(Clone, Debug, Default)]
pub struct Layout {
    pub lanes: Vec<LaneSpec>,
    pub registers: usize,
    pub heap_start: i64,
    pub prompt: Prompt,
}

pub struct Vm<'w> {
    pub memory: Memory,
    pub io: Io<'w>,
    /// The steps left before the step limit.
    pub fuel: u64,
    /// When a debugger wants the run back: so long after the stopwatch was started.
    pub curfew: Option<(Stopwatch, Duration)>,
    /// The exit status that the program has chosen.
    pub status: u8,
    /// Why native code returned, if a service stopped it.
    pub pending: Option<Stop>,
    pub policy: Policy,
    /// Receives a line for each system call, while tracing.
    pub call_log: Option<Vec<String>>,
    /// The thread that works beside the program.
    pub helper: Helper,
    pub junction: Junction,
    pub(crate) mailbox: Mailbox,
    pub(crate) registers_base: usize,
    pub(crate) screen: Screen,
    registers: Vec<i64>,
}

/// A view of a program's data.
#[derive(Clone, Copy)]
pub struct State<'a> {
    pub memory: &'a Memory,
    pub registers: &'a [i64],
}

/// A program's data after its run.
pub struct Remains {
    memory: Memory,
    registers: Vec<i64>,
}

impl Remains {
    pub fn state(&self) -> State<'_> {
        State { memory: &self.memory, registers: &self.registers }
    }
}

impl<'w> Vm<'w> {
    pub fn new(layout: &Layout, memory_limit: u64, world: Box<dyn World + 'w>, alarm: &'w Alarm) -> Self {
        let mut registers = vec![0; layout.registers];
        Self {
            memory: Memory::new(&layout.lanes, layout.heap_start, memory_limit),
            io: Io::new(world, alarm, layout.prompt),
            fuel: u64::MAX,
            curfew: None,
            status: 0,
            pending: None,
            policy: Policy::Open,
            call_log: None,
            helper: Helper::default(),
            junction: Junction::default(),
            mailbox: Mailbox::default(),
            registers_base: registers.as_mut_ptr().expose_provenance(),
            screen: Screen::default(),
            registers,
        }
    }

    pub fn state(&self) -> State<'_> {
        State { memory: &self.memory, registers: &self.registers }
    }

    pub fn is_past_curfew(&self) -> bool {
        self.curfew.is_some_and(|(started, allowed)| started.elapsed() >= allowed)
    }

    pub fn into_remains(self) -> Remains {
        Remains { memory: self.memory, registers: self.registers }
    }

    #[inline(always)]
    pub fn registers(&self) -> &[i64] {
        &self.registers
    }

    #[inline(always)]
    pub fn registers_mut(&mut self) -> &mut [i64] {
        &mut self.registers
    }
}
