//! One run of one program, from its start to its last byte of output.

use super::{Engine, Executable, Settings};
use crate::interpreter::{Instruments, Pause, Pausing, Recollection, Spare, Tally, Traps, Watch};
use crate::jit::{Setup, Stats, Tier};
use crate::lang::{Failure, Part};
use crate::machine::{Flow, Pc};
use crate::source::Diagnostic;
use esojit_runtime::alarm::Alarm;
use esojit_runtime::memory::code;
use esojit_runtime::syscall::Policy;
use esojit_runtime::world::World;
use esojit_runtime::{Limit, Stop, Stopwatch, Vm};
use std::sync::Arc;
use std::time::Duration;

/// The most steps between two looks at the alarm.
pub(super) const SLICE: u64 = 1 << 16;

/// How a run ended: with an exit status, or early.
pub type Ending = Result<u8, Failure>;

#[derive(Clone, Copy)]
pub(super) enum Pace {
    Steps,
    /// One instruction, or one piece of bookkeeping.
    OnePiece,
}

pub struct Session<'w> {
    pub program: Box<dyn Executable>,
    pub vm: Vm<'w>,
    pub pc: Pc,
    /// Called with the warnings about a file that is included on the way.
    pub warn: fn(&[Diagnostic]),
    /// Changes whenever code is added to the program.
    pub edition: u64,
    pub(super) editions: u64,
    pub(super) max_steps: u64,
    pub(super) tier: Option<Box<Tier>>,
    pub(super) traps: Arc<Traps>,
    /// What the traps knew when they were last tried.
    pub recollection: Recollection,
    /// Set when a trap or a probe pauses the run.
    pub was_trapped: bool,
    /// The instructions that have been counted outside the tiers.
    pub(super) visits: Tally,
}

impl<'w> Session<'w> {
    pub fn new(
        program: Box<dyn Executable>,
        settings: Settings,
        world: Box<dyn World + 'w>,
        alarm: &'w Alarm,
    ) -> Self {
        let mut layout = program.layout();
        let mut traps = Traps::default();
        traps.own_registers = layout.registers;
        let traps = Arc::new(traps);
        layout.registers += if settings.is_steered { Spare::COUNT } else { 0 };
        let mut vm = Vm::new(&layout, settings.max_memory, world, alarm);
        vm.fuel = settings.max_steps.unwrap_or(u64::MAX);
        vm.io.limit_output(settings.max_output.unwrap_or(u64::MAX));
        vm.policy = if settings.is_sandboxed { Policy::Sandbox } else { Policy::Open };
        let pc = program.start(&mut vm).unwrap_or_else(|limit| {
            vm.pending = Some(limit.into());
            Pc::default()
        });
        let compiles = settings.engine != Engine::Interpreter;
        let setup = Setup {
            options: settings.compiler,
            // Mutable code is not pushed or popped.
            specs: layout.lanes.iter().copied().take(code::LANE.index()).collect(),
            layout,
            counts_steps: settings.max_steps.is_some() || settings.is_steered,
            traps: settings.is_steered.then(|| Arc::clone(&traps)),
            is_eager: settings.engine == Engine::Eager,
        };
        let tier = compiles.then(|| Tier::new(setup).into());
        Self {
            program,
            max_steps: vm.fuel,
            vm,
            pc,
            warn: |_| {},
            edition: 0,
            editions: 0,
            tier,
            traps,
            recollection: Recollection::default(),
            was_trapped: false,
            visits: Tally::default(),
        }
    }

    /// The steps so far. Without a step limit, compiled code does not count its own.
    pub fn steps(&self) -> u64 {
        self.max_steps - self.vm.fuel
    }

    pub fn stats(&self) -> Stats {
        self.tier.as_ref().map(|tier| tier.stats()).unwrap_or_default()
    }

    /// Runs the program to its end, and delivers its output.
    pub fn run(&mut self) -> Ending {
        self.land();
        loop {
            let outcome = self.advance(|session| match &mut session.tier {
                Some(tier) => tier.advance(&*session.program, &mut session.vm, &mut session.pc),
                None => session.interpret(SLICE, Pace::Steps),
            });
            if let Some(ending) = outcome {
                return self.finish(ending);
            }
        }
    }

    /// Interprets for about this long. If the program ends meanwhile, its output is delivered.
    pub fn interpret_for(&mut self, time: Duration) -> Option<Ending> {
        let Some(started) = Stopwatch::start() else { return Some(self.finish(Err(Limit::Timer.into()))) };
        while started.elapsed() < time {
            if let Some(ending) = self.run_until(self.steps().saturating_add(SLICE)) {
                return Some(self.finish(ending));
            }
        }
        None
    }

    /// Interprets until this many steps have run in all.
    pub fn run_until(&mut self, steps: u64) -> Option<Ending> {
        while let Some(left @ 1..) = steps.checked_sub(self.steps()) {
            if let Some(ending) = self.advance(|session| session.interpret(left.min(SLICE), Pace::Steps)) {
                return Some(ending);
            }
        }
        None
    }

    /// Interprets one instruction, or one piece of bookkeeping between two.
    pub fn step(&mut self) -> Option<Ending> {
        let (pc, fuel) = (self.pc, self.vm.fuel);
        let opcode = self.program.code_position(pc).and_then(|position| self.vm.memory.opcode(position));
        self.advance(|session| {
            let pause = session.interpret(1, Pace::OnePiece);
            if session.traps.is_counting && session.vm.fuel < fuel {
                session.visits.add(pc, opcode, 1);
            }
            pause
        })
    }

    pub fn instruction(&self) -> Option<String> {
        self.program.instruction(&self.vm, self.pc)
    }

    pub(super) fn interpret(&mut self, mut steps: u64, pace: Pace) -> Pause {
        self.tier.iter_mut().for_each(|tier| tier.displace());
        let watch = match pace {
            Pace::Steps if self.traps.is_counting => {
                Watch::With(Instruments { pausing: Pausing::Never, tally: Some(&mut self.visits) })
            }
            Pace::Steps => Watch::Nothing,
            Pace::OnePiece => Watch::OneStep,
        };
        self.program.interpret(&mut self.vm, &mut self.pc, &mut steps, watch)
    }

    /// Lets `run` move the program on, unless a limit stands in the way.
    pub(super) fn advance(&mut self, run: impl FnOnce(&mut Self) -> Pause) -> Option<Ending> {
        let pause = match self.vm.pending.take().map_or_else(|| self.vm.io.alarm.check(), Err) {
            Err(stop) => Pause::Stopped(stop),
            Ok(()) if self.vm.fuel > 0 => run(self),
            Ok(()) if self.instruction().is_some() => Pause::Stopped(Limit::Steps(self.max_steps).into()),
            Ok(()) => self.interpret(0, Pace::OnePiece),
        };
        match pause {
            Pause::Spent | Pause::Short | Pause::Observed | Pause::Trapped => None,
            Pause::End => Some(Ok(self.vm.status)),
            Pause::Stopped(stop) => Some(Err(stop.into())),
            Pause::Extend => self.extend().err().map(Err),
        }
    }

    fn extend(&mut self) -> Result<(), Failure> {
        let extension = self.program.extend(&mut self.vm, self.pc)?;
        (self.warn)(&self.program.take_warnings());
        if self.traps.is_counting {
            self.visits.add(self.pc, None, 1);
        }
        self.traps.note_step(&mut self.vm, self.pc, Flow::Extend);
        self.pc = extension.next;
        self.vm.fuel -= 1;
        if extension.grew {
            self.note_new_code();
        }
        self.land();
        Ok(())
    }

    /// Throws away what was compiled from the program as it was.
    pub fn note_new_code(&mut self) {
        self.editions += 1;
        self.edition = self.editions;
        self.tier.iter_mut().for_each(|tier| tier.forget());
    }

    /// Lets compiled code start here, although nothing jumped here.
    pub fn land(&mut self) {
        self.tier.iter_mut().for_each(|tier| tier.land(self.pc));
    }

    /// Ends the run for good.
    pub fn finish(&mut self, ending: Ending) -> Ending {
        self.tier.iter_mut().for_each(|tier| tier.finish());
        let ending = self.deliver(ending);
        self.vm.io.give_back_input();
        ending
    }

    /// As `finish`, for a run whose output has been delivered.
    pub fn close(&mut self) {
        self.tier.iter_mut().for_each(|tier| tier.finish());
        self.vm.io.give_back_input();
    }

    /// Delivers the output that is still held back. Failing to is the worse news.
    pub fn deliver(&mut self, ending: Ending) -> Ending {
        let is_writable = !matches!(ending, Err(Failure::Stop(Stop::OutputClosed | Stop::Write(_))));
        let mut delivered = Ok(());
        if is_writable {
            delivered =
                self.program.finish(&mut self.vm, self.pc, ending.is_ok()).and_then(|()| self.vm.io.flush());
        }
        match (ending, delivered) {
            (Ok(_), Err(stop))
            | (Err(Failure::Stop(Stop::Fault(_) | Stop::Limit(_))), Err(stop @ Stop::Write(_))) => {
                Err(stop.into())
            }
            (ending, _) => ending,
        }
    }

    pub fn parts(&self) -> Vec<Part> {
        self.program.parts(self.pc)
    }
}
