//! Loops with two kinds of round: the usual one, and a rare one whenever some counter comes to zero.
//! That is how a program divides when it can only count.

use super::cases::{first_decision, given};
use super::count::{until_zero, zero_test};
use super::motion::{Motion, Period, Rare, Steppers, Stepping, Tally};
use super::recurrence::Recurrence;
use super::series::{Gathering, Series};
use crate::jit::expr::linear::{Linear, Wrap, low_mask};
use crate::jit::expr::{Graph, Value};
use crate::jit::passes::rewrite::Rewriter;
use crate::machine::Op;
use rustc_hash::FxHashMap;

/// The motion of each parameter that steps in the usual round and is simple in the rare one, or that sums such values.
pub fn motions(graph: &mut Graph, recurrence: &Recurrence) -> Option<FxHashMap<Value, Motion>> {
    let changing = recurrence.changing(graph);
    let pivot = first_decision(graph, &recurrence.arguments, |value| changing.contains(&value))?;
    let (tested, holds) = zero_test(graph, pivot);
    let [usual_round, rare_round] = [holds, !holds].map(|verdict| Recurrence {
        arguments: given(graph, &recurrence.arguments, pivot, verdict),
        ..recurrence.clone()
    });
    let [mut usual, rare] = [&usual_round, &rare_round].map(|round| {
        let moving = recurrence.moving().map(|(old, _)| old);
        Steppers::find(graph, round.pairs(), round.depending_on(graph, moving))
    });
    // What is tested is zero in the rare round, so it then comes to just what that round adds.
    let sum = tested.build(graph);
    let next = Rewriter::new(&recurrence.parameters, &rare_round.arguments).value(graph, sum);
    let next = Linear::of(graph, next, tested.bits);
    let is_fixed = |sum: &Linear| sum.terms.iter().all(|&(value, _)| !usual.changes(graph, value));
    let restart = [next.clone(), next.minus(&tested)].into_iter().find(is_fixed)?;
    let step = usual.stride(graph, &tested).ok()?;
    let counters: Vec<_> =
        tested.terms.iter().filter(|(value, _)| usual.changes(graph, *value)).copied().collect();
    let bits = tested.bits;
    usual.countdown = Some(tested.clone());
    let [first, between] =
        [tested, restart].map(|start| until_zero(graph, &start, &step).ok().filter(|count| count.is_exact));
    let (first, between) = (first?.rounds, between?.rounds);
    let period = Period { first, length: graph.apply_with(Op::Add, between, 1) };
    let motion = |(old, new): (Value, Value)| {
        let wrap = Wrap::of_parameter(graph, old);
        let own =
            |steppers: &Steppers| steppers.all.get(&old).filter(|stepping| stepping.wrap == wrap).cloned();
        let usual = own(&usual)?;
        let rare = match own(&rare) {
            Some(stepping) => Rare::Adds(stepping.step),
            None => Rare::Resets(reset(graph, recurrence, [old, new], &usual, [first, between])?),
        };
        Some((old, Motion::Cycles { usual, rare, period }))
    };
    let mut motions: FxHashMap<_, _> = rare_round.pairs().filter_map(motion).collect();

    let counter = counters.as_array().filter(|[(_, factor)]| factor % 2 != 0).map(|&[(own, _)]| (own, bits));
    let is_periodic = |old: &Value| match motions.get(old) {
        Some(Motion::Cycles { rare: Rare::Resets(_), .. }) => true,
        motion => motion.is_some() && counter.is_some_and(|(own, _)| own == *old),
    };
    let periodic = recurrence.moving().map(|(old, _)| old).filter(is_periodic).collect();
    let cycle = Cycle {
        recurrence,
        rounds: [&usual_round, &rare_round],
        usual: &usual,
        periodic,
        counter,
        period,
        between,
    };
    for (place, &old) in recurrence.parameters.iter().enumerate() {
        if !motions.contains_key(&old) {
            motions.extend(cycle.tally(graph, place).map(|motion| (old, motion)));
        }
    }
    Some(motions)
}

struct Cycle<'a> {
    recurrence: &'a Recurrence,
    /// The usual one and the rare one.
    rounds: [&'a Recurrence; 2],
    usual: &'a Steppers,
    /// The parameters that start each cycle but the first with the same values.
    periodic: Vec<Value>,
    /// The one that is tested, if there is just one. It is periodic only in this many low bits.
    counter: Option<(Value, u32)>,
    period: Period,
    /// The usual rounds between two rare ones.
    between: Value,
}

impl Cycle<'_> {
    /// The motion of a parameter, if what each round adds to it depends on periodic ones alone.
    fn tally(&self, graph: &mut Graph, place: usize) -> Option<Motion> {
        let old = self.recurrence.parameters[place];
        let gathering = Gathering::of(graph, old);
        let [usual, rare] = self.rounds.map(|round| gathering.term(graph, old, round.arguments[place]));
        let sources = graph.cone([usual, rare], |_| true);
        let is_stray = |(other, _)| sources.contains(&other) && !self.periodic.contains(&other);
        if self.recurrence.moving().any(is_stray) {
            return None;
        }
        if let Some((counter, bits)) = self.counter {
            let low = graph.apply_with(Op::And, counter, low_mask(bits));
            let mut narrowed = Rewriter::new(&[counter], &[low]);
            let is_whole = Wrap::of_parameter(graph, counter).bits() <= bits;
            (is_whole || narrowed.values(graph, &[usual, rare]) == [usual, rare]).then_some(())?;
        }
        let series = Series::of(graph, gathering, usual, self.usual)?;
        let (mut start, mut stretches, mut cycles) = (self.periodic.clone(), [series; 2], [Value::ZERO; 2]);
        for (number, rounds) in [self.period.first, self.between].into_iter().enumerate() {
            stretches[number] = Series(Rewriter::new(&self.periodic, &start).value(graph, series.0));
            let before_rare = |(old, &start): (&Value, &Value)| {
                let stepping = &self.usual.all[old];
                let sum = stepping.after(graph, start, rounds);
                stepping.wrap.build(graph, &sum)
            };
            let end: Vec<Value> = self.periodic.iter().zip(&start).map(before_rare).collect();
            let mut at_rare = Rewriter::new(&self.periodic, &end);
            let (stretch, last) = (stretches[number].after(graph, rounds), at_rare.value(graph, rare));
            cycles[number] = gathering.join(graph, stretch, last);
            let next = self.rounds[1].pairs().filter(|(old, _)| self.periodic.contains(old));
            let restart = |(old, new)| match (at_rare.value(graph, new), self.counter) {
                (new, Some((counter, bits))) if counter == old => {
                    Wrap::Unsigned(bits).build(graph, &Linear::of(graph, new, bits))
                }
                (new, _) => new,
            };
            start = next.map(restart).collect();
        }
        Some(Motion::Tallies(Tally { period: self.period, stretches, cycles }, gathering))
    }
}

/// What the rare round makes of a parameter, if that is the same every time.
fn reset(
    graph: &mut Graph,
    recurrence: &Recurrence,
    [old, new]: [Value; 2],
    usual: &Stepping,
    [first, between]: [Value; 2],
) -> Option<Value> {
    let cone = graph.cone([new], |_| true);
    let stands_alone = recurrence.moving().all(|(other, _)| other == old || !cone.contains(&other));
    let mut after_a_cycle = |start: Value, rounds: Value| {
        let sum = usual.after(graph, start, rounds);
        let before = usual.wrap.build(graph, &sum);
        Rewriter::new(&[old], &[before]).value(graph, new)
    };
    let value = after_a_cycle(old, first);
    (stands_alone && after_a_cycle(value, between) == value).then_some(value)
}
