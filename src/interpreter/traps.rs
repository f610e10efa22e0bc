//! Where a debugger may want the run to pause, before the instruction there has run.
//!
//! Every tier tries conditions and watches itself, so that the debugger hears only of those that hold. What
//! they must remember is in spare registers, which compiled code treats like any others.

use super::{Context, Expression};
use crate::lang::{Part, Program};
use crate::machine::{Flow, Pc};
use esojit_runtime::Vm;

/// A register after the program's own.
#[derive(Clone, Copy)]
pub enum Spare {
    /// The position of the last instruction, or a [`Previous`] of another kind.
    Previous,
    /// The fuel at step 0.
    Origin,
    /// Whether the watch with this index had a value when it was last tried, and that value, or else 0.
    Had(usize),
    Value(usize),
    /// How far a block has got, while instructions are counted.
    Trail,
}

impl Spare {
    pub const MOST_WATCHES: usize = 4;
    pub const COUNT: usize = 3 + 2 * Self::MOST_WATCHES;
}

/// What has run just before.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Previous {
    #[default]
    Unknown,
    /// A first part of the present instruction.
    Preparation,
    At(Pc),
}

impl Previous {
    /// There is no change after mere bookkeeping.
    pub fn after(pc: Pc, flow: Flow) -> Option<Self> {
        if flow == Flow::Pass(pc) {
            Some(Self::Preparation)
        } else {
            (!flow.is_bookkeeping()).then_some(Self::At(pc))
        }
    }

    pub fn number(self) -> i64 {
        match self {
            Self::Unknown => -1,
            Self::Preparation => -2,
            Self::At(pc) => pc.0.into(),
        }
    }

    fn from_number(number: i64) -> Self {
        let others = if number == Self::Preparation.number() { Self::Preparation } else { Self::Unknown };
        u32::try_from(number).map_or(others, |pc| Self::At(Pc(pc)))
    }
}

/// What the spare registers hold between two runs.
#[derive(Clone, Default)]
pub struct Recollection {
    pub previous: Previous,
    pub watched: Vec<Option<i64>>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
struct Bits(Vec<u64>);

impl Bits {
    #[inline(always)]
    fn contains(&self, pc: Pc) -> bool {
        self.0.get(pc.index() / 64).is_some_and(|word| word >> (pc.index() % 64) & 1 != 0)
    }

    fn insert(&mut self, pc: Pc) {
        self.0.resize(self.0.len().max(pc.index() / 64 + 1), 0);
        self.0[pc.index() / 64] |= 1 << (pc.index() % 64);
    }
}

/// A breakpoint with a condition. Both lists are in order.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Filter {
    pub positions: Vec<Pc>,
    /// Those that do not count when they are reached from the one before.
    pub further: Vec<Pc>,
    pub condition: Expression,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Watchpoint {
    pub value: Expression,
    pub condition: Option<Expression>,
    pub parts: Vec<Part>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Traps {
    /// Where there is any breakpoint, and where there is one that always pauses.
    any: Bits,
    sure: Bits,
    filters: Vec<Filter>,
    pub watchpoints: Vec<Watchpoint>,
    /// Whether each instruction is counted.
    pub is_counting: bool,
    /// How many registers the program has itself.
    pub own_registers: usize,
}

impl Traps {
    #[inline(always)]
    pub fn contains(&self, pc: Pc) -> bool {
        self.any.contains(pc)
    }

    pub fn is_sure(&self, pc: Pc) -> bool {
        self.sure.contains(pc)
    }

    /// Whether the run never pauses.
    pub fn is_empty(&self) -> bool {
        self.any.0.is_empty() && self.watchpoints.is_empty()
    }

    /// Whether several steps may be taken as one.
    pub fn allows_leaps(&self) -> bool {
        self.is_empty() && !self.is_counting
    }

    /// Whether compiled code has to set the registers that are only shown. It then takes no shortcut through Karma's
    /// lines, which costs a program little as long as a loop can carry all of its registers.
    pub fn keeps_what_is_shown(&self) -> bool {
        const FEW_REGISTERS: usize = 101;
        !self.allows_leaps() || self.own_registers <= FEW_REGISTERS
    }

    pub fn has_filters(&self) -> bool {
        !self.filters.is_empty()
    }

    pub fn insert(&mut self, pc: Pc) {
        self.any.insert(pc);
        self.sure.insert(pc);
    }

    pub fn add_filter(&mut self, filter: Filter) {
        filter.positions.iter().for_each(|&pc| self.any.insert(pc));
        self.filters.push(filter);
    }

    /// The conditions at a position, each with what must not have run just before.
    pub fn filters_at(&self, pc: Pc) -> impl Iterator<Item = (&Expression, [Previous; 2])> {
        self.filters.iter().filter_map(move |filter| {
            let before = filter.positions[..filter.positions.binary_search(&pc).ok()?].last();
            let before = before.filter(|_| filter.further.binary_search(&pc).is_ok());
            Some((
                &filter.condition,
                [Previous::Preparation, before.map_or(Previous::Preparation, |&pc| Previous::At(pc))],
            ))
        })
    }

    pub fn register(&self, spare: Spare) -> usize {
        self.own_registers
            + match spare {
                Spare::Previous => 0,
                Spare::Origin => 1,
                Spare::Had(watch) => 2 + 2 * watch,
                Spare::Value(watch) => 3 + 2 * watch,
                // The compiler forgets low registers first.
                Spare::Trail => Spare::COUNT - 1,
            }
    }

    fn set(&self, vm: &mut Vm, spare: Spare, number: i64) {
        vm.registers_mut()[self.register(spare)] = number;
    }

    fn watched(&self, vm: &Vm, watch: usize) -> Option<i64> {
        let [had, value] =
            [Spare::Had(watch), Spare::Value(watch)].map(|spare| vm.registers()[self.register(spare)]);
        (had != 0).then_some(value)
    }

    fn remember(&self, vm: &mut Vm, watch: usize, value: Option<i64>) {
        self.set(vm, Spare::Had(watch), value.is_some().into());
        self.set(vm, Spare::Value(watch), value.unwrap_or(0));
    }

    /// Fills the spare registers, for a run whose fuel was `origin` at its start.
    pub fn remind(&self, vm: &mut Vm, recollection: &Recollection, origin: u64) {
        self.set(vm, Spare::Previous, recollection.previous.number());
        self.set(vm, Spare::Origin, origin as i64);
        (0..self.watchpoints.len())
            .zip(&recollection.watched)
            .for_each(|(watch, &value)| self.remember(vm, watch, value));
    }

    pub fn recollect(&self, vm: &Vm) -> Recollection {
        Recollection {
            previous: Previous::from_number(vm.registers()[self.register(Spare::Previous)]),
            watched: (0..self.watchpoints.len()).map(|watch| self.watched(vm, watch)).collect(),
        }
    }

    pub fn note_step(&self, vm: &mut Vm, pc: Pc, flow: Flow) {
        if let Some(previous) = Previous::after(pc, flow).filter(|_| self.has_filters()) {
            self.set(vm, Spare::Previous, previous.number());
        }
    }

    pub fn has_breakpoint_that_holds(
        &self,
        program: &dyn Program,
        vm: &Vm,
        pc: Pc,
        steps: u64,
        previous: Previous,
    ) -> bool {
        let holds = |(condition, barred): (&Expression, [Previous; 2])| {
            !barred.contains(&previous)
                && condition.holds(&Context { state: vm.state(), parts: &program.parts(pc), steps })
        };
        self.contains(pc) && (self.is_sure(pc) || self.filters_at(pc).any(holds))
    }

    /// Says whether to pause before the instruction at `pc`, with this much fuel left.
    pub(super) fn spring(&self, program: &dyn Program, vm: &mut Vm, pc: Pc, fuel: u64) -> bool {
        let spare = |spare| vm.registers()[self.register(spare)];
        let (steps, previous) =
            ((spare(Spare::Origin) as u64).wrapping_sub(fuel), Previous::from_number(spare(Spare::Previous)));
        self.has_breakpoint_that_holds(program, vm, pc, steps, previous)
            || self.watchpoints.iter().enumerate().any(|(watch, Watchpoint { value, condition, parts })| {
                let context = Context { state: vm.state(), parts, steps };
                let now = value.value(&context);
                let is_hit = now != self.watched(vm, watch)
                    && condition.as_ref().is_none_or(|own| own.holds(&context));
                if !is_hit {
                    self.remember(vm, watch, now);
                }
                is_hit
            })
    }
}
