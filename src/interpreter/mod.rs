//! The interpreter: a language's steps, run on the machine whose values are words. It knows nothing
//! of the compiler.

pub mod cells;
mod concrete;
mod expression;
mod instruments;
mod observer;
mod tally;
mod traps;
mod warmth;

pub use expression::{Context, Expression};
pub use instruments::{Instruments, Pausing};
pub use observer::Observer;
pub use tally::Tally;
pub use traps::{Filter, Previous, Recollection, Spare, Traps, Watchpoint};
pub use warmth::{Account, Warmth};

use crate::lang::{Semantics, Structure};
use crate::machine::{Flow, Halt, Pc, Site};
use concrete::Concrete;
use esojit_runtime::{Stop, Vm};
use instruments::Instrumented;
use observer::OneStep;
use warmth::Warming;

/// Why the interpreter came back.
#[derive(Debug)]
pub enum Pause {
    /// It has used its steps.
    Spent,
    /// Optimised code has too few steps left to go on, or too little time.
    Short,
    /// Its observer wants a look at this position.
    Observed,
    /// A debugger does.
    Trapped,
    End,
    Extend,
    Stopped(Stop),
}

/// The observers that a program can be run with, whatever its language.
pub enum Watch<'a> {
    Nothing,
    OneStep,
    With(Instruments<'a>),
    /// For the tier above, with its price.
    Warmth(&'a mut Warmth, Option<u16>, Option<Instruments<'a>>),
}

/// A program that can be interpreted, whatever its language.
pub trait Interpretable: Structure {
    /// Interprets at most `budget` steps, and takes them from `budget` and from the fuel.
    fn interpret(&self, vm: &mut Vm, pc: &mut Pc, budget: &mut u64, watch: Watch) -> Pause;
}

impl<S: Semantics> Interpretable for S {
    fn interpret(&self, vm: &mut Vm, pc: &mut Pc, budget: &mut u64, watch: Watch) -> Pause {
        let granted = vm.fuel.min(*budget);
        let reserve = vm.fuel - granted;
        let instrumented = |instruments, warming| Instrumented {
            program: self,
            instruments,
            warming,
            reserve,
            opcode: None,
        };
        let (pause, left) = match watch {
            Watch::Nothing => run(self, vm, pc, granted, &mut ()),
            Watch::OneStep => run(self, vm, pc, granted, &mut OneStep),
            Watch::With(instruments) => run(self, vm, pc, granted, &mut instrumented(instruments, None)),
            Watch::Warmth(warmth, price, instruments) => {
                let mut warming = Warming { warmth, price, mark: granted };
                let (pause, left) = match instruments {
                    Some(instruments) => {
                        run(self, vm, pc, granted, &mut instrumented(instruments, Some(&mut warming)))
                    }
                    None => run(self, vm, pc, granted, &mut warming),
                };
                warming.charge(left);
                (pause, left)
            }
        };
        vm.fuel -= granted - left;
        *budget -= granted - left;
        pause
    }
}

#[inline(never)]
fn run<O: Observer>(
    program: &impl Semantics,
    vm: &mut Vm,
    position: &mut Pc,
    mut steps: u64,
    observer: &mut O,
) -> (Pause, u64) {
    let mut pc = *position;
    let mut machine = Concrete { vm, observer, site: Site { pc, ordinal: 0 } };
    let pause = loop {
        if steps == 0 && !O::PAUSES_ALWAYS {
            break Pause::Spent;
        }
        if machine.observer.traps(machine.vm, pc, steps) {
            break Pause::Trapped;
        }
        machine.site = Site { pc, ordinal: 0 };
        let has_landed;
        let flow =
            program.step(&mut machine, pc).inspect(|&flow| machine.observer.step(machine.vm, pc, flow));
        (pc, steps, has_landed) = match flow {
            Ok(Flow::Through(to)) if machine.observer.pass() => {
                (pc, steps) = (to, steps - 1);
                break Pause::Observed;
            }
            Ok(Flow::Next(to) | Flow::Through(to)) => (to, steps - 1, false),
            Ok(Flow::Jump(to)) => (to, steps - 1, true),
            Ok(Flow::Pass(to)) => (to, steps, false),
            Ok(Flow::PassJump(to)) => (to, steps, true),
            Ok(Flow::Dispatch | Flow::PassDispatch) => unreachable!("this machine decides every target"),
            Ok(Flow::End) => break Pause::End,
            Ok(Flow::Extend) => break Pause::Extend,
            Err(Halt) => break Pause::Stopped(machine.vm.pending.take().expect("a halt leaves its reason")),
        };
        if has_landed && machine.observer.land(pc, steps) || O::PAUSES_ALWAYS {
            break Pause::Observed;
        }
    };
    *position = pc;
    (pause, steps)
}
