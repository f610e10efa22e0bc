//! Finds the values that a loop's parameters end with.
//!
//! A parameter may stay as it is, move in one of the ways of `motion`, or be *derived* anew in each
//! round from those two kinds. One that a second round would leave as it is has *settled* after the
//! first, so that round is run as it stands and the rest are solved.

use super::count::{self, Count};
use super::fuse::{choose, extra_work};
use super::motion::{Motion, Steppers};
use super::{cases, cycle, trial};
use crate::jit::expr::linear::low_mask;
use crate::jit::expr::{Graph, Value};
use crate::jit::ir::Toll;
use crate::jit::limits::loops::LARGEST_ROUND;
use crate::jit::limits::merge::WORTH_A_BRANCH;
use crate::jit::log::{Attempt, Why, ensure};
use crate::jit::passes::rewrite::Rewriter;
use crate::machine::Op;
use rustc_hash::{FxHashMap, FxHashSet};

/// One round of a loop that has no effects.
#[derive(Clone, Default)]
pub struct Recurrence {
    pub parameters: Vec<Value>,
    /// What the parameters are in the next round.
    pub arguments: Vec<Value>,
    /// There is a next round if none of these is zero.
    pub conditions: Vec<Value>,
    pub loads: Vec<Value>,
    pub budget: Option<Budget>,
}

/// Ends a loop before its fuel does.
#[derive(Clone, Copy)]
pub struct Budget {
    pub toll: Toll,
    pub is_first_round_paid: bool,
}

impl Budget {
    /// How many rounds are sure to leave some fuel.
    fn rounds(self, graph: &mut Graph, steppers: &Steppers) -> Value {
        let cost = match steppers.all.get(&self.toll.fuel) {
            Some(stepping) => stepping.step.times(-1).build(graph),
            None => graph.constant(self.toll.dearest() as i64),
        };
        let spare = graph.apply_with(Op::Sub, self.toll.fuel, 1);
        let (rounds, least) =
            (graph.apply(Op::UnsignedDiv, spare, cost), graph.constant(self.is_first_round_paid.into()));
        graph.select(rounds, rounds, least)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// The test fails on the final values.
    Whole,
    /// Likewise, and there is at most one round.
    Once,
    /// They are only those of some later round.
    Partial,
}

/// It holds wherever the conditions that no round changes do.
pub struct Solution {
    pub finals: Vec<Value>,
    pub form: Form,
    /// The last of the conditions that rounds change.
    pub test: Value,
}

impl Recurrence {
    pub fn pairs(&self) -> impl Iterator<Item = (Value, Value)> {
        self.parameters.iter().copied().zip(self.arguments.iter().copied())
    }

    pub fn moving(&self) -> impl Iterator<Item = (Value, Value)> {
        self.pairs().filter(|(old, new)| old != new)
    }

    /// The values of a round that depend on some of these.
    pub fn depending_on(&self, graph: &Graph, sources: impl Iterator<Item = Value>) -> FxHashSet<Value> {
        let mut found: FxHashSet<Value> = sources.collect();
        for value in
            graph.cone(self.arguments.iter().chain(&self.conditions).chain(&self.loads).copied(), |_| true)
        {
            if graph.node(value).operands().iter().any(|operand| found.contains(&operand.plain())) {
                found.insert(value);
            }
        }
        found
    }

    pub fn changing(&self, graph: &Graph) -> FxHashSet<Value> {
        self.depending_on(graph, self.moving().map(|(old, _)| old))
    }

    pub fn solve(&self, graph: &mut Graph) -> Attempt<Solution> {
        let changing = self.changing(graph);
        ensure(changing.len() <= LARGEST_ROUND, "a round computes too much")?;
        ensure(!self.loads.iter().any(|load| changing.contains(load)), "the loop walks through memory")?;
        let tests: Vec<Value> = self
            .conditions
            .iter()
            .copied()
            .filter(|condition| changing.contains(&condition.plain()))
            .collect();
        let &test = tests.last().ok_or(Why("nothing that the loop changes can end it"))?;
        let first_round = |graph: &mut Graph, later: &[Value]| {
            let holds =
                tests.iter().fold(graph.constant(1), |all, &test| graph.select(test, all, Value::ZERO));
            self.parameters
                .iter()
                .zip(later)
                .map(|(&old, &new)| choose(graph, old, holds, new, old))
                .collect()
        };
        if tests.len() == 1
            && Rewriter::new(&self.parameters, &self.arguments).value(graph, test) == Value::ZERO
        {
            ensure(
                extra_work(graph, test, &self.arguments, &[]) <= WORTH_A_BRANCH,
                "its one round is more work than a branch",
            )?;
            return Ok(Solution { finals: first_round(graph, &self.arguments), form: Form::Once, test });
        }
        let direct = Self { conditions: tests.clone(), loads: Vec::new(), ..self.clone() };
        let (finals, form) = direct.closed_form(graph).or_else(|why| {
            let (finals, form) = direct.after_first_round(graph, &changing).ok_or(why)?.closed_form(graph)?;
            let finals = Rewriter::new(&self.parameters, &self.arguments).values(graph, &finals);
            Ok((first_round(graph, &finals), form))
        })?;
        Ok(Solution { finals, form, test })
    }

    /// The same loop, given that the parameters which settle have done so. There is none if none does.
    fn after_first_round(&self, graph: &mut Graph, changing: &FxHashSet<Value>) -> Option<Self> {
        // What each parameter is known to be after a round: its new value, or that its low bits are clear.
        let known = |(old, new): (Value, Value)| {
            let mut sources = graph.cone([new], |value| changing.contains(&value)).into_iter();
            let stands_alone = sources.all(|value| value == old || !self.parameters.contains(&value));
            let kept = !low_mask(graph.facts(new).largest().trailing_zeros());
            (old, new, if stands_alone { new } else { graph.apply_with(Op::And, old, kept) })
        };
        let mut settling: Vec<(Value, Value, Value)> = self.moving().map(known).collect();
        settling.retain(|&(old, new, value)| {
            value != old && (value != new || Rewriter::new(&[old], &[new]).value(graph, new) == new)
        });
        let (settled, mut rewriter) = loop {
            let (settled, values): (Vec<Value>, Vec<Value>) =
                settling.iter().map(|&(old, _, value)| (old, value)).unzip();
            let mut rewriter = Rewriter::new(&settled, &values);
            settling.retain(|&(_, new, value)| {
                let again = rewriter.value(graph, new);
                cases::is_always(graph, again, value)
            });
            if settling.len() == settled.len() {
                break (settled, rewriter);
            }
        };
        settled.first()?;
        let next = |(old, new)| if settled.contains(&old) { old } else { rewriter.value(graph, new) };
        let arguments = self.pairs().map(next).collect();
        let budget = self.budget.map(|budget| Budget { is_first_round_paid: false, ..budget });
        Some(Self { arguments, conditions: rewriter.values(graph, &self.conditions), budget, ..self.clone() })
    }

    /// How each parameter moves, but for those that stay as they are or are derived.
    fn motions(&self, graph: &mut Graph, steppers: &Steppers) -> Attempt<FxHashMap<Value, Motion>> {
        let is_complete = |graph: &Graph, motions: &FxHashMap<Value, Motion>| {
            let derived = || self.moving().filter(|(old, _)| !motions.contains_key(old));
            let tangled = self.depending_on(graph, derived().map(|(old, _)| old));
            derived().all(|(_, new)| !tangled.contains(&new.plain()))
        };
        let mut motions =
            self.moving().filter_map(|(old, new)| Some((old, steppers.motion(graph, old, new)?))).collect();
        if is_complete(graph, &motions) {
            return Ok(motions);
        }
        for (old, motion) in cycle::motions(graph, self).into_iter().flatten() {
            if self.moving().any(|(own, _)| own == old) {
                motions.entry(old).or_insert(motion);
            }
        }
        ensure(is_complete(graph, &motions), "a value changes in no simple way").map(|()| motions)
    }

    /// The number of rounds for which all the conditions hold, at least.
    fn count(&self, graph: &mut Graph, steppers: &Steppers) -> Attempt<Count> {
        let mut counts = Vec::new();
        for &condition in &self.conditions {
            let by_trial = |graph: &mut Graph, why| {
                let tested = trial::sole_zero(graph, condition).ok_or(why)?;
                let step = steppers.stride(graph, &tested)?;
                count::until_zero(graph, &tested, &step)
            };
            counts.push(count::count(graph, condition, steppers).or_else(|why| by_trial(graph, why))?);
        }
        counts.extend(
            self.budget.map(|budget| Count { rounds: budget.rounds(graph, steppers), is_exact: false }),
        );
        let fewer = |one: Count, other: Count| {
            let is_less = graph.apply(Op::UnsignedLess, one.rounds, other.rounds);
            Count { rounds: graph.select(is_less, one.rounds, other.rounds), is_exact: false }
        };
        counts.into_iter().reduce(fewer).ok_or(Why("nothing can end the loop"))
    }

    fn closed_form(&self, graph: &mut Graph) -> Attempt<(Vec<Value>, Form)> {
        let steppers = Steppers::find(graph, self.moving(), self.changing(graph));
        let Count { rounds, is_exact } = self.count(graph, &steppers)?;
        let motions = self.motions(graph, &steppers)?;
        let after = |graph: &mut Graph, rounds: Value| -> Vec<Value> {
            self.parameters
                .iter()
                .map(|old| motions.get(old).map_or(*old, |motion| motion.after(graph, *old, rounds)))
                .collect()
        };
        let (all_but_one, mut finals) = (graph.apply_with(Op::Sub, rounds, 1), after(graph, rounds));
        let has_derived = self.moving().any(|(old, _)| !motions.contains_key(&old));
        let mut before_last = if has_derived { after(graph, all_but_one) } else { self.parameters.clone() };
        for (value, old) in before_last.iter_mut().zip(&self.parameters) {
            if motions.get(old).is_some_and(|motion| !motion.may_stand_still(graph, *old)) {
                *value = graph.select(all_but_one, *value, *old);
            }
        }
        let mut last_round = Rewriter::new(&self.parameters, &before_last);
        for (value, (old, new)) in finals.iter_mut().zip(self.pairs()).filter(|(_, (old, new))| old != new) {
            match motions.get(&old) {
                Some(motion) if motion.may_stand_still(graph, old) => continue,
                Some(_) => {}
                None => *value = last_round.value(graph, new),
            }
            *value = graph.select(rounds, *value, old);
        }
        Ok((finals, if is_exact { Form::Whole } else { Form::Partial }))
    }
}
