//! Sums over the rounds of a loop, of a value that is not the same in each.

use super::motion::Steppers;
use crate::jit::expr::linear::{Linear, Wrap, low_mask};
use crate::jit::expr::{Graph, Name, Node, Value};
use crate::jit::ir::Toll;
use crate::jit::passes::rewrite::Rewriter;
use crate::machine::Op;
use rustc_hash::FxHashMap;

/// How a parameter takes in a term in each round.
#[derive(Clone, Copy)]
pub enum Gathering {
    Sum(Wrap),
    /// By `Or`. All that is wanted of the result is to have a high bit wherever some term has.
    Peak,
}

impl Gathering {
    pub fn of(graph: &Graph, parameter: Value) -> Self {
        match graph.node(parameter) {
            Node::Variable(Name::Peak, _) => Self::Peak,
            _ => Self::Sum(Wrap::of_parameter(graph, parameter)),
        }
    }

    /// The term that has brought a parameter to its new value.
    pub fn term(self, graph: &mut Graph, old: Value, new: Value) -> Value {
        match self {
            Self::Sum(wrap) => {
                Linear::of(graph, new, wrap.bits()).minus(&Linear::of(graph, old, wrap.bits())).build(graph)
            }
            Self::Peak => Rewriter::new(&[old], &[Value::ZERO]).value(graph, new),
        }
    }

    pub fn join(self, graph: &mut Graph, one: Value, other: Value) -> Value {
        graph.apply(if let Self::Peak = self { Op::Or } else { Op::Add }, one, other)
    }

    pub fn repeat(self, graph: &mut Graph, term: Value, times: Value) -> Value {
        if let Self::Peak = self {
            graph.select(times, term, Value::ZERO)
        } else {
            graph.apply(Op::Mul, times, term)
        }
    }

    /// A parameter that has taken in a total.
    pub fn finish(self, graph: &mut Graph, parameter: Value, total: Value) -> Value {
        let word = self.join(graph, parameter, total);
        if let Self::Sum(wrap) = self {
            wrap.build(graph, &Linear::of(graph, word, wrap.bits()))
        } else {
            word
        }
    }
}

/// A total in terms of the parameters in the first round, and of an unknown number of rounds.
#[derive(Clone, Copy)]
pub struct Series(pub Value);

impl Series {
    pub fn of(graph: &mut Graph, gathering: Gathering, term: Value, steppers: &Steppers) -> Option<Self> {
        let rounds = graph.variable(Name::Rounds, 64);
        let mut summation = Summation { steppers, rounds, known: FxHashMap::default() };
        match gathering {
            Gathering::Sum(wrap) => summation.sum(graph, &Linear::of(graph, term, wrap.bits())),
            Gathering::Peak => {
                summation.peak(graph, term).map(|peak| graph.select(rounds, peak, Value::ZERO))
            }
        }
        .map(Self)
    }

    pub fn after(self, graph: &mut Graph, rounds: Value) -> Value {
        let unknown = graph.variable(Name::Rounds, 64);
        Rewriter::new(&[unknown], &[rounds]).value(graph, self.0)
    }
}

struct Summation<'a> {
    steppers: &'a Steppers,
    rounds: Value,
    /// The arms of selects share their parts.
    known: FxHashMap<Value, Value>,
}

impl Summation<'_> {
    fn sum(&mut self, graph: &mut Graph, term: &Linear) -> Option<Value> {
        let (mut even, mut total) = (term.clone(), Value::ZERO);
        for &(part, factor) in &term.terms {
            let alone =
                Linear { terms: [(part, factor)].into_iter().collect(), constant: 0, bits: term.bits };
            if self.steppers.stride(graph, &alone).is_err() {
                let own =
                    self.known.get(&part).copied().or_else(|| self.uneven_sum(graph, part, term.bits))?;
                self.known.insert(part, own);
                let own = graph.apply_with(Op::Mul, own, factor);
                (even, total) = (even.minus(&alone), graph.apply(Op::Add, total, own));
            }
        }
        let (first, gain) = (even.build(graph), self.steppers.stride(graph, &even).ok()?.build(graph));
        let pairs = pairs(graph, self.rounds);
        let parts = [graph.apply(Op::Mul, self.rounds, first), graph.apply(Op::Mul, pairs, gain)];
        Some(parts.into_iter().fold(total, |total, part| graph.apply(Op::Add, total, part)))
    }

    /// Given that there is a round. A value that steps lies between its first and its last, unless it wraps, and then
    /// one of those or the count is large.
    fn peak(&mut self, graph: &mut Graph, value: Value) -> Option<Value> {
        if let Some(known) =
            self.known.get(&value).or((!self.steppers.changes(graph, value)).then_some(&value))
        {
            return Some(*known);
        }
        let peak = match graph.node(value) {
            _ if graph.facts(value).largest() < Toll::NARROW => Value::ZERO,
            Node::Binary(Op::And, a, b) if value.is_inverted() => {
                let (a, b) = (self.peak(graph, !a)?, self.peak(graph, !b)?);
                graph.apply(Op::Or, a, b)
            }
            Node::Select(condition, then, otherwise) if !self.steppers.changes(graph, condition) => {
                let [then, otherwise] =
                    [then, otherwise].map(|arm| self.peak(graph, arm.invert_if(value.is_inverted())));
                graph.select(condition, then?, otherwise?)
            }
            _ => {
                let Wrap::Unsigned(bits) = Wrap::of_value(graph, value) else { return None };
                let step =
                    self.steppers.stride(graph, &Linear::of(graph, value, bits)).ok()?.as_constant()?;
                i8::try_from(step).ok()?;
                let before_last = graph.apply_with(Op::Sub, self.rounds, 1);
                let distance = graph.apply_with(Op::Mul, before_last, step);
                let last = graph.apply(Op::Add, value, distance);
                [last, before_last].into_iter().fold(value, |all, own| graph.apply(Op::Or, all, own))
            }
        };
        self.known.insert(value, peak);
        Some(peak)
    }

    /// For a value that does not gain the same in each round.
    fn uneven_sum(&mut self, graph: &mut Graph, value: Value, bits: u32) -> Option<Value> {
        let (steppers, rounds) = (self.steppers, self.rounds);
        let mut of = |graph: &mut Graph, value| self.sum(graph, &Linear::of(graph, value, bits));
        let is_fixed = |value| !steppers.changes(graph, value);
        match graph.node(value) {
            Node::Select(condition, then, otherwise) if is_fixed(condition) => {
                let (then, otherwise) = (of(graph, then)?, of(graph, otherwise)?);
                Some(graph.select(condition, then, otherwise))
            }
            Node::Binary(Op::Mul, a, b) if is_fixed(a) || is_fixed(b) => {
                let (factor, varying) = if is_fixed(a) { (a, b) } else { (b, a) };
                let varying = of(graph, varying)?;
                Some(graph.apply(Op::Mul, factor, varying))
            }
            _ => wrapping_sum(graph, value, rounds, steppers),
        }
    }
}

/// For a narrow value that counts up or down by one, and wraps.
fn wrapping_sum(graph: &mut Graph, value: Value, rounds: Value, steppers: &Steppers) -> Option<Value> {
    let Wrap::Unsigned(bits @ 1..64) = Wrap::of_value(graph, value) else { return None };
    let (mask, step) =
        (low_mask(bits), steppers.stride(graph, &Linear::of(graph, value, bits)).ok()?.as_constant()?);
    if step == -1 && steppers.countdown.as_ref() == Some(&Linear::of(graph, value, bits)) {
        let (full, fallen) = (graph.apply(Op::Mul, rounds, value), pairs(graph, rounds));
        return Some(graph.apply(Op::Sub, full, fallen));
    }
    let is_rising = step & mask == 1;
    (is_rising || step & mask == mask).then_some(())?;
    // What one that falls lacks of its largest value rises.
    let start = graph.apply_with(Op::Xor, value, if is_rising { 0 } else { mask });
    let (laps, rest) =
        (graph.apply_with(Op::ShiftRight, rounds, bits.into()), graph.apply_with(Op::And, rounds, mask));
    let end = graph.apply(Op::Add, start, rest);
    let (carry, end) =
        (graph.apply_with(Op::ShiftRight, end, bits.into()), graph.apply_with(Op::And, end, mask));
    let laps = graph.apply(Op::Add, laps, carry);
    let (whole, [before, after]) =
        (graph.apply_with(Op::Mul, laps, mask << (bits - 1)), [start, end].map(|own| pairs(graph, own)));
    let partial = graph.apply(Op::Sub, after, before);
    let rising = graph.apply(Op::Add, whole, partial);
    let full = graph.apply_with(Op::Mul, rounds, mask);
    Some(if is_rising { rising } else { graph.apply(Op::Sub, full, rising) })
}

/// `n * (n - 1) / 2`, with the even factor halved first.
fn pairs(graph: &mut Graph, n: Value) -> Value {
    let (half, before) = (graph.apply_with(Op::ShiftRight, n, 1), graph.apply_with(Op::Sub, n, 1));
    let odd = graph.apply_with(Op::Or, before, 1);
    graph.apply(Op::Mul, half, odd)
}
