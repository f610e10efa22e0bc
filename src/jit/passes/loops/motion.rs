//! The ways in which a parameter may change from round to round, each with its value after any number.

use super::series::{Gathering, Series};
use super::trial;
use crate::jit::expr::linear::{Linear, Wrap, low_mask};
use crate::jit::expr::{Graph, Value};
use crate::jit::log::{Attempt, Why};
use crate::machine::Op;
use rustc_hash::{FxHashMap, FxHashSet};

/// A parameter that gains the same in each round.
#[derive(Clone)]
pub struct Stepping {
    pub step: Linear,
    pub wrap: Wrap,
}

/// When the rare round of a cycle comes: after `first` usual ones, and from then on every `length`.
/// A length of 0 stands for 2^64.
#[derive(Clone, Copy)]
pub struct Period {
    pub first: Value,
    pub length: Value,
}

/// What the rare round does to a parameter.
pub enum Rare {
    Adds(Linear),
    Resets(Value),
}

pub enum Motion {
    Steps(Stepping),
    /// It sums values that step.
    Sums(Series, Gathering),
    Shifts {
        op: Op,
        count: i64,
        wrap: Wrap,
    },
    /// It steps, but for a rare round, as the remainder and the quotient do in a division by counting.
    Cycles {
        usual: Stepping,
        rare: Rare,
        period: Period,
    },
    /// It sums values that cycle, as the steps of such a division do.
    Tallies(Tally, Gathering),
}

/// What is summed in the usual rounds before the first rare one and after any, and in a whole cycle likewise.
pub struct Tally {
    pub period: Period,
    pub stretches: [Series; 2],
    pub cycles: [Value; 2],
}

/// The parameters of a round that step, and the values that rounds change.
pub struct Steppers {
    pub all: FxHashMap<Value, Stepping>,
    changing: FxHashSet<Value>,
    /// A sum that is not zero in any of the rounds, and so does not wrap as it falls by one.
    pub countdown: Option<Linear>,
}

impl Steppers {
    pub fn find(
        graph: &Graph,
        pairs: impl Iterator<Item = (Value, Value)>,
        changing: FxHashSet<Value>,
    ) -> Self {
        let all =
            pairs.filter_map(|(old, new)| Some((old, Stepping::of(graph, old, new, &changing)?))).collect();
        Self { all, changing, countdown: None }
    }

    /// Whether rounds change a value, which need not be one that the round computes.
    pub fn changes(&self, graph: &Graph, value: Value) -> bool {
        let mut is_found = false;
        graph.cone([value], |part| {
            is_found |= self.changing.contains(&part);
            !is_found
        });
        is_found
    }

    /// What a round adds to a sum, or why that is not the same each time.
    pub fn stride(&self, graph: &Graph, sum: &Linear) -> Attempt<Linear> {
        let mut moving = sum.terms.iter().filter(|&&(value, _)| self.changes(graph, value));
        moving.try_fold(Linear::constant(0, sum.bits), |all, (value, factor)| {
            let stepper = self
                .all
                .get(value)
                .filter(|stepper| stepper.wrap.bits() + factor.trailing_zeros() >= sum.bits);
            Ok(all.plus(&stepper.ok_or(Why("the test is not on a value that steps"))?.step, *factor))
        })
    }

    /// How a parameter moves, if it is in one way in every round.
    pub fn motion(&self, graph: &mut Graph, old: Value, new: Value) -> Option<Motion> {
        if let Some(stepping) = self.all.get(&old) {
            return Some(Motion::Steps(stepping.clone()));
        }
        let wrap = Wrap::of_parameter(graph, old);
        let sum = Linear::of(graph, new, wrap.bits());
        if let ([(own, factor @ 2..)], 0) = (sum.terms.as_slice(), sum.constant)
            && *own == old
            && factor.count_ones() == 1
        {
            return Some(Motion::Shifts { op: Op::ShiftLeft, count: factor.trailing_zeros().into(), wrap });
        }
        if let (Some((own, count @ 1..64)), Wrap::Unsigned(_)) =
            (graph.as_binary_with(Op::ShiftRight, new), wrap)
            && own == old
        {
            return Some(Motion::Shifts { op: Op::ShiftRight, count, wrap });
        }
        let gathering = Gathering::of(graph, old);
        let term = gathering.term(graph, old, new);
        Some(Motion::Sums(Series::of(graph, gathering, term, self)?, gathering))
    }
}

impl Stepping {
    fn of(graph: &Graph, old: Value, new: Value, changing: &FxHashSet<Value>) -> Option<Self> {
        let within = |wrap: Wrap| {
            let step = Linear::of(graph, new, wrap.bits()).minus(&Linear::of(graph, old, wrap.bits()));
            step.terms.iter().all(|(value, _)| !changing.contains(value)).then_some(Self { step, wrap })
        };
        let (own, narrower) = (Wrap::of_parameter(graph, old), Wrap::of_value(graph, new));
        let may_narrow = own == Wrap::Unsigned(64) && narrower.bits() > 0;
        let by_trial = || {
            Some(Self {
                step: Linear::constant(trial::constant_step(graph, new, old)?, own.bits()),
                wrap: own,
            })
        };
        within(own).or_else(|| may_narrow.then(|| within(narrower))?).or_else(by_trial)
    }

    pub fn after(&self, graph: &mut Graph, start: Value, rounds: Value) -> Linear {
        Linear::of(graph, start, self.wrap.bits()).plus(&product(graph, &self.step, rounds), 1)
    }
}

fn product(graph: &mut Graph, sum: &Linear, count: Value) -> Linear {
    match sum.as_constant() {
        Some(number) => Linear::of(graph, count, sum.bits).times(number),
        None => {
            let word = sum.build(graph);
            let product = graph.apply(Op::Mul, count, word);
            Linear::of(graph, product, sum.bits)
        }
    }
}

impl Motion {
    /// Whether [`Self::after`] is right for no rounds too. It is not where the first round narrows a value.
    pub fn may_stand_still(&self, graph: &Graph, parameter: Value) -> bool {
        !matches!(self, Self::Steps(stepping) if stepping.wrap != Wrap::of_parameter(graph, parameter))
    }

    /// The parameter after some rounds.
    pub fn after(&self, graph: &mut Graph, parameter: Value, rounds: Value) -> Value {
        let (sum, wrap) = match *self {
            Self::Steps(ref stepping) => (stepping.after(graph, parameter, rounds), stepping.wrap),
            Self::Sums(series, gathering) => {
                let total = series.after(graph, rounds);
                return gathering.finish(graph, parameter, total);
            }
            Self::Tallies(ref tally, gathering) => {
                let total = tally.after(graph, gathering, rounds);
                return gathering.finish(graph, parameter, total);
            }
            Self::Shifts { op, count, wrap } => {
                let (distance, is_near) = (
                    graph.apply_with(Op::Mul, rounds, count),
                    graph.apply_with(Op::UnsignedLess, rounds, 63 / count + 1),
                );
                let shifted = graph.apply(op, parameter, distance);
                let word = graph.select(is_near, shifted, Value::ZERO);
                (Linear::of(graph, word, wrap.bits()), wrap)
            }
            Self::Cycles { ref usual, ref rare, period } => {
                return period.after(graph, parameter, rounds, usual, rare);
            }
        };
        wrap.build(graph, &sum)
    }
}

/// How far some rounds go into the cycles.
struct Phase {
    /// Whether the first rare round has come. The rest count only then.
    has_come: Value,
    /// The whole cycles after it, and the rounds after those.
    cycles: Value,
    since: Value,
}

impl Tally {
    fn after(&self, graph: &mut Graph, gathering: Gathering, rounds: Value) -> Value {
        let Phase { has_come, cycles, since } = self.period.phase(graph, rounds);
        let parts = [gathering.repeat(graph, self.cycles[1], cycles), self.stretches[1].after(graph, since)];
        let then = parts.into_iter().fold(self.cycles[0], |total, part| gathering.join(graph, total, part));
        let otherwise = self.stretches[0].after(graph, rounds);
        graph.select(has_come, then, otherwise)
    }
}

impl Period {
    fn phase(self, graph: &mut Graph, rounds: Value) -> Phase {
        let (has_come, beyond) =
            (graph.apply(Op::UnsignedLess, self.first, rounds), graph.apply(Op::Sub, rounds, self.first));
        // The rounds after the first rare one. They count only if it has come, and so are no wider than the count.
        let later = graph.apply_with(Op::Sub, beyond, 1);
        let later = graph.apply_with(Op::And, later, low_mask(Wrap::of_value(graph, rounds).bits()));
        let cycles = graph.apply(Op::UnsignedDiv, later, self.length);
        let whole = graph.apply(Op::Mul, cycles, self.length);
        Phase { has_come, cycles, since: graph.apply(Op::Sub, later, whole) }
    }

    fn after(
        self,
        graph: &mut Graph,
        parameter: Value,
        rounds: Value,
        usual: &Stepping,
        rare: &Rare,
    ) -> Value {
        let Phase { has_come, cycles, since } = self.phase(graph, rounds);
        let plain = usual.after(graph, parameter, rounds);
        match *rare {
            Rare::Adds(ref step) => {
                let all = graph.apply_with(Op::Add, cycles, 1);
                let rare_rounds = graph.select(has_come, all, Value::ZERO);
                let extra = product(graph, &step.clone().minus(&usual.step), rare_rounds);
                usual.wrap.build(graph, &plain.plus(&extra, 1))
            }
            Rare::Resets(start) => {
                let [then, otherwise] = [usual.after(graph, start, since), plain].map(|sum| sum.build(graph));
                let word = graph.select(has_come, then, otherwise);
                usual.wrap.build(graph, &Linear::of(graph, word, usual.wrap.bits()))
            }
        }
    }
}
