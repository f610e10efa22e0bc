//! Finds what a function of one narrow parameter is by trying every input. Gates add and compare in
//! too many ways for their form to show it.

use crate::jit::expr::linear::{Linear, Wrap, low_mask};
use crate::jit::expr::{Graph, Node, Value};
use crate::jit::limits::bits::NARROW;
use crate::jit::limits::loops::TRIED_NODES;

/// What `new` adds to a parameter, if that is always the same.
pub fn constant_step(graph: &Graph, new: Value, parameter: Value) -> Option<i64> {
    let (results, mask) =
        (try_all(graph, new, parameter)?, low_mask(Wrap::of_parameter(graph, parameter).bits()));
    (0..)
        .zip(&results)
        .all(|(input, result)| result.wrapping_sub(input).wrapping_sub(results[0]) & mask == 0)
        .then_some(results[0])
}

/// A sum that is zero just where a condition on one narrow parameter fails.
pub fn sole_zero(graph: &Graph, condition: Value) -> Option<Linear> {
    let is_unknown = |&value: &Value| matches!(graph.node(value), Node::Variable(..));
    let parameter = graph.cone([condition], |_| true).into_iter().find(is_unknown)?;
    let mut zeros = (0..).zip(try_all(graph, condition, parameter)?).filter(|&(_, result)| result == 0);
    let (Some((zero, _)), None) = (zeros.next(), zeros.next()) else { return None };
    Some(Linear::of(graph, parameter, Wrap::of_parameter(graph, parameter).bits()).plus_constant(-zero))
}

/// What a value is for each value of a narrow parameter, if it depends on no other.
fn try_all(graph: &Graph, root: Value, parameter: Value) -> Option<Vec<i64>> {
    let (bits, cone) = (Wrap::of_parameter(graph, parameter).bits(), graph.cone([root], |_| true));
    if bits as usize > NARROW || cone.len() > TRIED_NODES {
        return None;
    }
    let place =
        |value: Value| (cone.partition_point(|&own| own < value.plain()), -i64::from(value.is_inverted()));
    let mut columns: Vec<Vec<i64>> = Vec::with_capacity(cone.len());
    for &value in &cone {
        let (node, operands) =
            (graph.node(value), graph.node(value).operands().into_iter().map(place).collect::<Vec<_>>());
        let result = |input: i64| {
            let operand = |index| {
                operands
                    .get(index)
                    .map_or(0, |&(column, flip): &(usize, i64)| columns[column][input as usize] ^ flip)
            };
            if value == parameter {
                Some(input)
            } else {
                node.evaluate([0, 1, 2].map(operand), &graph.tables)
            }
        };
        let column = (0..1 << bits).map(result).collect::<Option<_>>()?;
        columns.push(column);
    }
    let (column, flip) = place(root);
    Some(columns[column].iter().map(|result| result ^ flip).collect())
}
