//! Has a closed loop count its steps.
//!
//! The fuel is a parameter like any other, and gets its final value with the rest. That value is right but for
//! wrapping, so what is left to do is to see that the fuel lasts. A loop that cannot be long is paid for in advance, by
//! the check before its tree. Any other gets a `Spend`, whose exit goes as far into the loop as the fuel does.

use super::recurrence::{Budget, Recurrence, Solution};
use crate::jit::expr::linear::Linear;
use crate::jit::expr::{Graph, HeaderId, Name, Value};
use crate::jit::ir::{Bill, BlockId, Statement, Toll, Tree};
use crate::jit::limits::loops::PREPAID_STEPS;
use crate::jit::log::{Attempt, Why, ensure};
use crate::jit::passes::rewrite::Rewriter;
use crate::machine::Op;

/// Writes the next round's fuel as this one's less a cost, which selects may have hidden.
fn expose_cost(graph: &mut Graph, recurrence: &mut Recurrence, toll: Toll) {
    let mut pairs = recurrence.parameters.iter().zip(&mut recurrence.arguments);
    if let Some((_, next)) = pairs.find(|&(&own, _)| own == toll.fuel) {
        let change = change(graph, toll.fuel, *next).build(graph);
        *next = graph.apply(Op::Add, toll.fuel, change);
    }
}

/// How `fuel` has come to be `left`, in terms that leave it out.
fn change(graph: &mut Graph, fuel: Value, left: Value) -> Linear {
    let change = Rewriter::new(&[fuel], &[Value::ZERO]).value(graph, left);
    Linear::of(graph, change, 64)
}

fn ensure_countable(toll: Toll) -> Attempt {
    ensure(toll.most_rounds() >= Toll::NARROW, "the steps of the nest could not be counted")
}

fn bills<'a>(tree: &'a Tree, blocks: &'a [BlockId]) -> impl Iterator<Item = Bill> {
    blocks.iter().flat_map(|&id| &tree[id].statements).filter_map(|statement| match *statement {
        Statement::Spend { bill, .. } => Some(bill),
        _ => None,
    })
}

/// A loop whose steps are counted.
pub struct Tolled<'a> {
    /// The loop, with two more parameters that gather its [`Rounds`].
    audit: Recurrence,
    way: &'a [BlockId],
    toll: Toll,
    rounds: Rounds,
}

/// What a solution has taken, as in a bill.
#[derive(Clone, Copy)]
struct Rounds {
    own: Value,
    inner: Value,
}

/// As [`Recurrence::solve`], for a loop with this way round. Also gives what it takes to count its steps, if they are.
pub fn solve<'a>(
    graph: &mut Graph,
    (header, tree): (HeaderId, &Tree),
    way: &'a [BlockId],
    recurrence: &Recurrence,
) -> Attempt<(Solution, Option<Tolled<'a>>)> {
    let Some(toll) = tree.toll else { return Ok((recurrence.solve(graph)?, None)) };
    let extra @ [counter, peak] = [Name::Turns(header), Name::Peak].map(|name| graph.variable(name, 64));
    let gathered = bills(tree, way).fold(peak, |all, bill| graph.apply(Op::Or, all, bill.rounds));
    let mut audit = recurrence.clone();
    expose_cost(graph, &mut audit, toll);
    audit.parameters.extend(extra);
    audit.arguments.extend([graph.apply_with(Op::Add, counter, 1), gathered]);
    let (solution, rounds) = solve_audit(graph, &audit)?;
    Ok((solution, Some(Tolled { audit, way, toll, rounds })))
}

fn solve_audit(graph: &mut Graph, audit: &Recurrence) -> Attempt<(Solution, Rounds)> {
    let (mut solution, own) = (audit.solve(graph)?, audit.parameters.len() - 2);
    let totals = solution.finals.split_off(own);
    let totals = Rewriter::new(&audit.parameters[own..], &[Value::ZERO; 2]).values(graph, &totals);
    Ok((solution, Rounds { own: totals[0], inner: totals[1] }))
}

impl Tolled<'_> {
    /// Has the check before the tree pay for the loop, if that cannot be long. Says whether it does.
    fn prepay(&self, graph: &Graph, tree: &mut Tree) -> bool {
        let most = graph.facts(self.rounds.own).largest().saturating_add(1).saturating_mul(self.toll.most);
        let is_short =
            self.toll.most == self.toll.unchecked && self.toll.wide_levels == 0 && most <= PREPAID_STEPS;
        if is_short {
            tree.toll = Some(Toll { unchecked: most, most, ..self.toll });
        }
        is_short
    }

    /// The parameters after as many rounds as are sure to be paid for, given that the first is.
    fn within_the_fuel(&self, graph: &mut Graph) -> Attempt<Vec<Value>> {
        ensure_countable(self.toll)?;
        let budget = Some(Budget { toll: self.toll, is_first_round_paid: true });
        let (Solution { finals, .. }, rounds) =
            solve_audit(graph, &Recurrence { budget, ..self.audit.clone() })?;
        let is_sure = self.toll.admits(graph, rounds.inner);
        Ok(finals
            .iter()
            .zip(&self.audit.arguments)
            .map(|(&far, &next)| graph.select(is_sure, far, next))
            .collect())
    }

    /// For a loop that goes, and whose test runs a last time on the final values. Gives the check to take its place.
    pub fn pay(&self, graph: &mut Graph, tree: &mut Tree, solution: &Solution) -> Attempt<Option<Statement>> {
        if self.prepay(graph, tree) {
            return Ok(None);
        }
        let (Rounds { own, inner: inner_rounds }, fuel) = (self.rounds, self.toll.fuel);
        let (toll, own_rounds) = match graph.facts(own).largest() {
            most @ ..Toll::NARROW => {
                (Toll { most: self.toll.most.saturating_mul(most + 1), ..self.toll }, Value::ZERO)
            }
            _ => (Toll { wide_levels: self.toll.wide_levels + 1, ..self.toll }, own),
        };
        ensure_countable(toll)?;
        let exit = self.way_out(graph, tree)?;

        let mut at_the_end = Rewriter::new(&tree.parameters, &solution.finals);
        let left = at_the_end.value(graph, fuel);
        let mut bill = Bill {
            fuel,
            steps: change(graph, fuel, left).times(-1).build(graph),
            rounds: graph.apply(Op::Or, own_rounds, inner_rounds),
        };
        for last in bills(tree, &self.way[..self.way.len() - 1]) {
            let [steps, rounds] = [last.steps, last.rounds].map(|value| at_the_end.value(graph, value));
            (bill.steps, bill.rounds) =
                (graph.apply(Op::Add, bill.steps, steps), graph.apply(Op::Or, bill.rounds, rounds));
        }
        tree.toll = Some(toll);
        Ok(Some(Statement::Spend { bill, exit }))
    }

    /// An exit at the start of the last round that can be reached. It costs no code, as the runtime works it out.
    fn way_out(&self, graph: &mut Graph, tree: &mut Tree) -> Attempt<BlockId> {
        let Recurrence { parameters, arguments, .. } = &self.audit;
        let (fuel, left) =
            (self.toll.fuel, Rewriter::new(parameters, arguments).value(graph, self.toll.fuel));
        let rounds =
            bills(tree, self.way).fold(Value::ZERO, |all, bill| graph.apply(Op::Or, all, bill.rounds));
        let has_a_round =
            Bill { fuel, steps: graph.apply(Op::Sub, fuel, left), rounds }.is_covered(graph, self.toll, 0);
        let far = self.within_the_fuel(graph)?;
        let reached: Vec<Value> =
            far.iter().zip(parameters).map(|(&far, &old)| graph.select(has_a_round, far, old)).collect();
        let mut there = Rewriter::new(&tree.parameters, &reached);
        let arrival = tree.arrival.as_ref().ok_or(Why("the loop has no way out at its start"))?;
        Ok(tree.add_exit(arrival.map(|value| there.value(graph, value)).into()))
    }
}

/// For a loop that stays, and skips ahead after its first round. Gives the parameters to skip to.
pub fn skip(
    graph: &mut Graph,
    tree: &mut Tree,
    tolled: Option<Tolled>,
    solution: Solution,
) -> Attempt<Vec<Value>> {
    tolled
        .filter(|tolled| !tolled.prepay(graph, tree))
        .map_or(Ok(solution.finals), |tolled| tolled.within_the_fuel(graph))
}

/// Has a check that is moved before a branch pass, unless the condition for its arm holds.
pub fn make_conditional(graph: &mut Graph, statement: &mut Statement, condition: Value) {
    if let Statement::Spend { bill: Bill { fuel, steps, rounds }, .. } = statement {
        for (value, otherwise) in [(fuel, Value::ONES), (steps, Value::ZERO), (rounds, Value::ZERO)] {
            *value = graph.select(condition, *value, otherwise);
        }
    }
}
