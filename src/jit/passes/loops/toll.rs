//! Has a closed loop count its steps.
//!
//! The fuel is a parameter like any other, and gets its final value with the rest. That value is right but for
//! wrapping, so what is left to do is to see that the fuel lasts. A loop that cannot be long is paid for in advance, by
//! the check before its tree. Any other gets a `Spend`, whose exit goes as far into the loop as the fuel does.

use super::recurrence::{Budget, Recurrence, Solution};
use crate::jit::expr::{Graph, HeaderId, Name, Value};
use crate::jit::ir::{Bill, BlockId, Statement, Toll, Tree};
use crate::jit::limits::loops::PREPAID_STEPS;
use crate::jit::log::{Attempt, Why, ensure};
use crate::jit::passes::rewrite::Rewriter;
use crate::machine::Op;

/// The steps of a whole nest stay below this, so that adding to them cannot wrap.
const MOST_STEPS: u64 = 1 << 62;

/// Writes the next round's fuel as this one's less a cost, which selects may have hidden.
pub fn expose_cost(graph: &mut Graph, recurrence: &mut Recurrence, toll: Toll) {
    let mut pairs = recurrence.parameters.iter().zip(&mut recurrence.arguments);
    if let Some((_, next)) = pairs.find(|&(&own, _)| own == toll.fuel) {
        let steps = steps_until(graph, toll.fuel, *next);
        *next = graph.apply(Op::Sub, toll.fuel, steps);
    }
}

/// The steps by which `fuel` has come to be `left`, in terms that leave it out.
fn steps_until(graph: &mut Graph, fuel: Value, left: Value) -> Value {
    let change = Rewriter::new(&[fuel], &[Value::ZERO]).value(graph, left);
    graph.apply(Op::Sub, Value::ZERO, change)
}

fn bills<'a>(tree: &'a Tree, blocks: &'a [BlockId]) -> impl Iterator<Item = Bill> {
    blocks.iter().flat_map(|&id| &tree[id].statements).filter_map(|statement| match *statement {
        Statement::Spend { bill, .. } => Some(bill),
        _ => None,
    })
}

/// A loop, with the blocks of its way round.
pub struct Tolled<'a> {
    pub header: HeaderId,
    pub way: &'a [BlockId],
    pub recurrence: &'a Recurrence,
    pub toll: Toll,
}

/// What the rounds of a solution come to.
struct Audit {
    finals: Vec<Value>,
    rounds: Value,
    /// As a bill's, for the loops inside.
    inner_rounds: Value,
}

impl Tolled<'_> {
    fn audit(&self, graph: &mut Graph, tree: &Tree, budget: Option<Budget>) -> Attempt<Audit> {
        let extra @ [counter, peak] =
            [Name::Turns(self.header), Name::Peak].map(|name| graph.variable(name, 64));
        let gathered = bills(tree, self.way).fold(peak, |all, bill| graph.apply(Op::Or, all, bill.rounds));
        let mut recurrence = Recurrence { budget, ..self.recurrence.clone() };
        recurrence.parameters.extend(extra);
        recurrence.arguments.extend([graph.apply_with(Op::Add, counter, 1), gathered]);
        let mut finals = recurrence.solve(graph)?.finals;
        let totals = finals.split_off(self.recurrence.parameters.len());
        let totals = Rewriter::new(&extra, &[Value::ZERO; 2]).values(graph, &totals);
        Ok(Audit { finals, rounds: totals[0], inner_rounds: totals[1] })
    }

    /// What the tree takes if the loop is short enough to be paid for in advance.
    fn prepaid(&self, graph: &Graph, rounds: Value) -> Option<Toll> {
        let most = graph.facts(rounds).largest().checked_add(1)?.checked_mul(self.toll.most)?;
        (self.toll.most == self.toll.unchecked && most <= PREPAID_STEPS).then_some(Toll {
            unchecked: most,
            most,
            ..self.toll
        })
    }

    /// The parameters after as many rounds as are sure to be paid for, given that the first is.
    fn within_the_fuel(&self, graph: &mut Graph, tree: &Tree) -> Attempt<Vec<Value>> {
        let budget = Budget { toll: self.toll, is_first_round_paid: true };
        let Audit { finals, inner_rounds, .. } = self.audit(graph, tree, Some(budget))?;
        let is_sure = graph.apply_with(Op::UnsignedLess, inner_rounds, Bill::MOST_ROUNDS);
        Ok(finals
            .iter()
            .zip(&self.recurrence.arguments)
            .map(|(&far, &next)| graph.select(is_sure, far, next))
            .collect())
    }

    /// For a loop that stays, and skips ahead after its first round. Gives the parameters to skip to.
    pub fn skip(&self, graph: &mut Graph, tree: &mut Tree) -> Attempt<Vec<Value>> {
        let Audit { finals, rounds, .. } = self.audit(graph, tree, None)?;
        let Some(toll) = self.prepaid(graph, rounds) else { return self.within_the_fuel(graph, tree) };
        tree.toll = Some(toll);
        Ok(finals)
    }

    /// For a loop that goes, and whose test runs a last time on the final values. Gives the check to take its place.
    pub fn pay(&self, graph: &mut Graph, tree: &mut Tree, solution: &Solution) -> Attempt<Option<Statement>> {
        let (Audit { rounds, inner_rounds, .. }, fuel) = (self.audit(graph, tree, None)?, self.toll.fuel);
        if let Some(toll) = self.prepaid(graph, rounds) {
            tree.toll = Some(toll);
            return Ok(None);
        }
        let most_rounds = graph.facts(rounds).largest().min(Bill::MOST_ROUNDS as u64);
        let most = self.toll.most.saturating_mul(most_rounds + 1);
        ensure(most < MOST_STEPS, "the steps of the nest could not be counted")?;
        let exit = self.way_out(graph, tree)?;

        let mut at_the_end = Rewriter::new(&tree.parameters, &solution.finals);
        let left = at_the_end.value(graph, fuel);
        let own_rounds = if most_rounds < Bill::MOST_ROUNDS as u64 { Value::ZERO } else { rounds };
        let mut bill = Bill {
            fuel,
            steps: steps_until(graph, fuel, left),
            rounds: graph.apply(Op::Or, own_rounds, inner_rounds),
        };
        for last in bills(tree, &self.way[..self.way.len() - 1]) {
            let [steps, rounds] = [last.steps, last.rounds].map(|value| at_the_end.value(graph, value));
            (bill.steps, bill.rounds) =
                (graph.apply(Op::Add, bill.steps, steps), graph.apply(Op::Or, bill.rounds, rounds));
        }
        tree.toll = Some(Toll { most, ..self.toll });
        Ok(Some(Statement::Spend { bill, exit }))
    }

    /// An exit at the start of the last round that can be reached. It costs no code, as the runtime works it out.
    fn way_out(&self, graph: &mut Graph, tree: &mut Tree) -> Attempt<BlockId> {
        let Recurrence { parameters, arguments, .. } = self.recurrence;
        let (fuel, left) =
            (self.toll.fuel, Rewriter::new(parameters, arguments).value(graph, self.toll.fuel));
        let rounds =
            bills(tree, self.way).fold(Value::ZERO, |all, bill| graph.apply(Op::Or, all, bill.rounds));
        let has_a_round = Bill { fuel, steps: graph.apply(Op::Sub, fuel, left), rounds }.is_covered(graph, 0);
        let far = self.within_the_fuel(graph, tree)?;
        let reached: Vec<Value> =
            far.iter().zip(parameters).map(|(&far, &old)| graph.select(has_a_round, far, old)).collect();
        let mut there = Rewriter::new(parameters, &reached);
        let arrival = tree.arrival.as_ref().ok_or(Why("the loop has no way out at its start"))?;
        Ok(tree.add_exit(arrival.map(|value| there.value(graph, value)).into()))
    }
}

/// Has a check that is moved before a branch pass, unless the condition for its arm holds.
pub fn make_conditional(graph: &mut Graph, statement: &mut Statement, condition: Value) {
    if let Statement::Spend { bill: Bill { fuel, steps, rounds }, .. } = statement {
        for (value, otherwise) in [(fuel, Value::ONES), (steps, Value::ZERO), (rounds, Value::ZERO)] {
            *value = graph.select(condition, *value, otherwise);
        }
    }
}
