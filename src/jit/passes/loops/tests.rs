//! A loop's solution must be a state that the loop really comes to, however nearly it is a counted one.

use super::recurrence::{Form, Recurrence};
use crate::jit::expr::linear::{Linear, Wrap};
use crate::jit::expr::tests::evaluate;
use crate::jit::expr::{Graph, Name, Value};
use crate::machine::Op;
use crate::testing::Dice;
use std::cell::RefCell;

/// Enough for a byte to come to any value.
const MOST_ROUNDS: usize = 300;

fn wrapped(graph: &mut Graph, value: Value, bits: u32) -> Value {
    graph.apply_with(Op::And, value, (u64::MAX >> (64 - bits)) as i64)
}

/// A counter, a bound, and values that step, settle, or are derived. Now and then one does none of those.
fn random_loop(graph: &mut Graph, dice: &mut Dice) -> Recurrence {
    let widths = [0; 5].map(|_| dice.pick(&[8, 64, 8, 64, 4, 16]));
    let parameters: Vec<Value> =
        (0..).zip(widths).map(|(number, bits)| graph.variable(Name::Hypothetical(number), bits)).collect();
    let (counter, bound, fixed) = (parameters[0], parameters[1], parameters[2]);
    // In a cycle, the last parameter counts toward a rare round.
    let limit = graph.constant(dice.pick(&[0, 1, 7]));
    let square = graph.apply(Op::Mul, parameters[3], parameters[3]);
    let is_usual =
        graph.apply(Op::NotEqual, parameters[4], dice.pick(&[limit, limit, fixed, parameters[3], square]));
    let has_cycle = dice.one_in(3);
    let mut next = |place: usize| {
        let (old, other) = (parameters[place], dice.pick(&parameters));
        let step = graph.constant(dice.pick(&[-1, -1, 1, 1, -2, 3, -7, 8, 0]));
        let new = match (place, dice.below(12)) {
            (1 | 2, 0..11) => old,
            (0, 0..8) | (_, 0..3) => graph.apply(Op::Add, old, step),
            (0, _) => graph.apply(dice.pick(&[Op::Sub, Op::Add, Op::Sub, Op::And]), old, fixed),
            (_, 3..6) => graph.apply(dice.pick(&[Op::Add, Op::Sub]), old, fixed),
            (_, 6) if dice.one_in(2) => graph.apply_with(
                dice.pick(&[Op::ShiftLeft, Op::ShiftRight, Op::And]),
                old,
                dice.pick(&[1, 3, 6]),
            ),
            (_, 6) => dice.pick(&[step, fixed]),
            (_, 7) => graph.apply(Op::Mul, counter, fixed),
            (_, 8 | 9) => graph.apply(Op::Add, old, other),
            _ => graph.apply(dice.pick(&[Op::Xor, Op::Mul, Op::ShiftRight]), old, other),
        };
        let new = if has_cycle && place > 2 {
            let usual = graph.apply_with(Op::Add, old, dice.pick(&[1, -1, 1, -1, 0, 3, 2]));
            graph.select(is_usual, usual, dice.pick(&[new, new, step]))
        } else if has_cycle && place == 2 && dice.one_in(2) {
            let [usual, rare] =
                [0; 2].map(|_| graph.apply(Op::Add, old, dice.pick(&[parameters[3], parameters[4], step])));
            graph.select(is_usual, usual, rare)
        } else {
            new
        };
        let narrowing = if dice.one_in(10) { 1 } else { 0 };
        wrapped(graph, new, widths[place] - narrowing)
    };
    let arguments: Vec<Value> = (0..parameters.len()).map(&mut next).collect();
    let count = dice.pick(&[1, 1, 1, 2]);
    let test = |_| {
        let (tested, number) =
            (dice.pick(&[counter, counter, arguments[0], parameters[3]]), graph.constant(dice.word()));
        let (against, op) =
            (dice.pick(&[bound, fixed, number]), dice.pick(&[Op::Less, Op::UnsignedLess, Op::NotEqual]));
        let holds = match dice.below(6) {
            0 => tested,
            4 => {
                let one = graph.constant(1);
                graph.apply(Op::Div, one, tested)
            }
            1 => graph.apply(op, tested, against),
            2 => graph.apply(op, against, tested),
            3 => {
                let difference = graph.apply(Op::Sub, tested, against);
                let (op, operand) = dice.pick(&[(Op::ShiftRight, 63), (Op::And, i64::MIN), (Op::And, -4)]);
                graph.apply_with(op, difference, operand)
            }
            _ => Wrap::Signed(8).build(graph, &Linear::of(graph, tested, 8)),
        };
        if dice.one_in(3) { graph.apply(Op::Equal, holds, Value::ZERO) } else { holds }
    };
    let conditions = (0..count).map(test).collect();
    Recurrence { parameters, arguments, conditions, ..Recurrence::default() }
}

fn values(graph: &Graph, recurrence: &Recurrence, roots: &[Value], state: &[i64]) -> Vec<i64> {
    let known: Vec<_> = recurrence.parameters.iter().copied().zip(state.iter().copied()).collect();
    roots.iter().map(|&root| evaluate(graph, root, &known)).collect()
}

#[test]
fn a_solution_is_a_state_that_the_loop_comes_to() {
    let forms = RefCell::new(Vec::new());
    Dice::for_many(10_000, |entropy| {
        let (mut dice, mut graph) = (Dice::new(entropy), Graph::default());
        let recurrence = random_loop(&mut graph, &mut dice);
        let Ok(solution) = recurrence.solve(&mut graph) else { return };
        let of = |roots: &[Value], state: &[i64]| values(&graph, &recurrence, roots, state);
        let goes_on = |state: &[i64]| !of(&recurrence.conditions, state).contains(&0);
        for _ in 0..8 {
            let start: Vec<i64> = recurrence
                .parameters
                .iter()
                .map(|&own| dice.word() & graph.facts(own).largest() as i64)
                .collect();
            let round = |state: &Vec<i64>| goes_on(state).then(|| of(&recurrence.arguments, state));
            let states: Vec<Vec<i64>> =
                std::iter::successors(Some(start.clone()), round).take(MOST_ROUNDS).collect();
            // A test that no round changes is made before the solution is used.
            if states.len() == 1 && (solution.form == Form::Partial || of(&[solution.test], &start) != [0]) {
                continue;
            }
            let finals = of(&solution.finals, &start);
            match (solution.form, states.len() < MOST_ROUNDS) {
                (Form::Partial, true) => {
                    assert!(states[1..].contains(&finals), "{start:?} never leads to {finals:?}")
                }
                (Form::Partial, false) => {}
                (_, true) => assert_eq!(Some(&finals), states.last(), "from {start:?}"),
                (form, false) => assert!(form == Form::Whole && !goes_on(&finals), "from {start:?}"),
            }
            forms.borrow_mut().push(solution.form);
        }
    });
    for form in [Form::Whole, Form::Once, Form::Partial] {
        assert!(forms.borrow().contains(&form), "no loop had the form {form:?}");
    }
}

#[test]
fn a_loop_that_may_never_end_is_not_removed() {
    let mut graph = Graph::default();
    let counter = graph.variable(Name::Hypothetical(0), 8);
    for (step, form) in [(-1, Form::Whole), (3, Form::Whole), (-2, Form::Partial)] {
        let sum = graph.apply_with(Op::Add, counter, step);
        let arguments = vec![wrapped(&mut graph, sum, 8)];
        let recurrence = Recurrence {
            parameters: vec![counter],
            arguments,
            conditions: vec![counter],
            ..Recurrence::default()
        };
        let solution = recurrence.solve(&mut graph).expect("the loop is counted");
        assert_eq!(solution.form, form);
        // An odd counter never comes to zero in twos.
        assert_eq!(values(&graph, &recurrence, &solution.finals, &[7]) == [0], form == Form::Whole);
    }
}

#[test]
fn a_count_of_all_words_does_not_wrap_to_none() {
    let mut graph = Graph::default();
    let parameters = [0, 1, 2].map(|number| graph.variable(Name::Hypothetical(number), 64));
    let [index, last, fuel] = parameters;
    let is_past = graph.apply(Op::Less, last, index);
    let conditions = vec![graph.apply(Op::Equal, is_past, Value::ZERO), fuel];
    let arguments = vec![graph.apply_with(Op::Add, index, 1), last, graph.apply_with(Op::Sub, fuel, 1)];
    let recurrence =
        Recurrence { parameters: parameters.into(), arguments, conditions, ..Recurrence::default() };
    let solution = recurrence.solve(&mut graph).expect("the loop is counted");
    assert_eq!(
        values(&graph, &recurrence, &solution.finals, &[i64::MIN, i64::MAX, 100]),
        [i64::MIN + 100, i64::MAX, 0]
    );
}
