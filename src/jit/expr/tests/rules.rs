//! Each row of the table must take its form, and keep its value at the edges.

use super::notation::Reading::{AsWritten, Simplified};
use super::notation::{Expression, numbers};
use super::table::ROWS;
use crate::jit::expr::{Node, Value};

const EDGES: [i64; 18] = [
    0,
    1,
    -1,
    2,
    -2,
    3,
    63,
    64,
    127,
    128,
    255,
    256,
    1 << 31,
    (1 << 32) - 1,
    1 << 32,
    i64::MAX,
    i64::MIN,
    i64::MIN + 1,
];

fn edges_of_width(bits: u8) -> Vec<i64> {
    let fit = |edge: i64| if bits == 1 { -(edge & 1) } else { edge & (u64::MAX >> (64 - bits)) as i64 };
    let mut edges = EDGES.map(fit).to_vec();
    edges.sort_unstable();
    edges.dedup();
    edges
}

/// Each variable of an expression, with its value in every combination of edges.
fn edge_cases(Expression { graph, root }: &Expression) -> Vec<(Value, Vec<i64>)> {
    let mut columns: Vec<(Value, Vec<i64>)> = Vec::new();
    for variable in graph.cone([*root], |_| true) {
        let Node::Variable(_, bits) = graph.node(variable) else { continue };
        let (edges, cases) = (edges_of_width(bits), case_count(&columns));
        columns.iter_mut().for_each(|(_, column)| *column = column.repeat(edges.len()));
        columns.push((variable, edges.iter().flat_map(|&edge| vec![edge; cases]).collect()));
    }
    columns
}

fn case_count(variables: &[(Value, Vec<i64>)]) -> usize {
    variables.first().map_or(1, |(_, column)| column.len())
}

/// The value in every case at once, as there are millions of cases.
fn evaluate_all(expression: &Expression, value: Value, variables: &[(Value, Vec<i64>)]) -> Vec<i64> {
    if value.is_inverted() {
        return evaluate_all(expression, !value, variables).iter().map(|number| !number).collect();
    }
    if let Some((_, column)) = variables.iter().find(|(variable, _)| *variable == value) {
        return column.clone();
    }
    let node = expression.graph.node(value);
    let mut cases = vec![[0; 3]; case_count(variables)];
    for (at, operand) in node.operands().into_iter().enumerate() {
        for (case, number) in cases.iter_mut().zip(evaluate_all(expression, operand, variables)) {
            case[at] = number;
        }
    }
    cases.into_iter().map(|case| node.evaluate(case, &expression.graph.tables).expect("a value")).collect()
}

fn assert_keeps_value(text: &str, replacements: &[(i64, i64)], variables: &[(Value, Vec<i64>)]) {
    let both = [AsWritten, Simplified].map(|reading| Expression::read_with(text, reading, replacements));
    let [expected, found] = both.each_ref().map(|own| evaluate_all(own, own.root, variables));
    if let Some(case) = expected.iter().zip(found).position(|(&expected, found)| expected != found) {
        let values: Vec<_> = variables.iter().map(|(_, column)| column[case]).collect();
        panic!("{} is not {} where its variables are {values:?}", both[0].show(), both[1].show());
    }
}

#[test]
fn each_row_takes_its_form() {
    let mut wrong = Vec::new();
    for &(text, form) in ROWS {
        let found = Expression::read(text, Simplified).show();
        if found != Expression::read(form, AsWritten).show() {
            wrong.push(format!("{text} became {found}, not {form}"));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn each_row_keeps_its_value_at_the_edges() {
    for &(text, _) in ROWS {
        assert_keeps_value(text, &[], &edge_cases(&Expression::read(text, AsWritten)));
    }
}

/// Equal numbers change together, so that a rule that needs them equal still fires.
#[test]
fn each_row_keeps_its_value_with_edges_for_one_or_two_of_its_constants() {
    for &(text, _) in ROWS {
        let variables = edge_cases(&Expression::read(text, AsWritten));
        let changes: Vec<_> = numbers(text).into_iter().flat_map(|old| EDGES.map(|new| (old, new))).collect();
        for &first in &changes {
            assert_keeps_value(text, &[first], &variables);
            for &second in changes.iter().filter(|second| second.0 > first.0) {
                assert_keeps_value(text, &[first, second], &variables);
            }
        }
    }
}

/// The rows do not come this way, as `rebuild` does not.
#[test]
fn asking_for_a_bit_of_a_mask_gives_the_mask() {
    let Expression { mut graph, root } = Expression::read("m", AsWritten);
    assert_eq!(graph.bit(root, 63), root);
}
