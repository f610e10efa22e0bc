//! Simplification must keep every expression's value, and known bits must be true.

mod notation;
mod rules;
mod table;

use super::{Graph, Name, Node, Ripple, Until, Value};
use crate::machine::Op;
use crate::testing::Dice;
use rustc_hash::FxHashMap;

/// The value of an expression, given those of its variables.
pub fn evaluate(graph: &Graph, root: Value, variables: &[(Value, i64)]) -> i64 {
    let mut values: FxHashMap<Value, i64> = variables.iter().copied().collect();
    let get = |values: &FxHashMap<Value, i64>, value: Value| {
        values[&value.plain()] ^ -i64::from(value.is_inverted())
    };
    for value in graph.cone([root], |value| variables.iter().all(|&(variable, _)| variable != value)) {
        let get = |value| get(&values, value);
        let ripple = |Ripple(p, q, until)| {
            let (mut p, mut q) = (get(p), get(q));
            while (p & q) << i64::from(until == Until::NoCarry) != 0 {
                (p, q) = (p ^ q, (p & q) << 1);
            }
            (p, q)
        };
        let result = match graph.node(value) {
            Node::Constant(number) | Node::Address(number) => number,
            Node::Binary(op, a, b) => op.apply(get(a), get(b)),
            Node::Select(condition, then, otherwise) => {
                get(if get(condition) != 0 { then } else { otherwise })
            }
            Node::Majority(a, b, c) => get(a) & get(b) | get(b) & get(c) | get(a) & get(c),
            Node::Bit(word, index) => -(get(word) >> index & 1),
            Node::Reciprocal(divisor) => Op::Div.apply(1, get(divisor)),
            Node::CountOnes(word) => get(word).count_ones().into(),
            Node::Reverse(word) => get(word).reverse_bits(),
            Node::Rotate { word, count, width } => {
                (0..width).fold(0, |all, bit| all | (get(word) >> bit & 1) << ((bit + count) % width))
            }
            Node::Lookup(table, index) => graph.tables[table as usize][get(index) as usize],
            Node::LastSum(operands) => ripple(operands).0,
            Node::LastCarry(operands) => ripple(operands).1,
            node @ (Node::Variable(..) | Node::Load(..) | Node::Rounds(_)) => panic!("{node:?} has no value"),
        };
        values.insert(value, result);
    }
    get(&values, root)
}

const SAMPLES: usize = 6;

#[test]
fn simplification_keeps_the_value() {
    Dice::for_many(4000, |entropy| {
        let (mut dice, mut graph) = (Dice::new(entropy), Graph::default());
        let mut pool: Vec<(Value, [i64; SAMPLES])> = Vec::new();
        for (number, bits) in (0..).zip([64, 64, 8, 1]) {
            let fit = |word: i64| {
                [word, word & 255, -(word & 1)][[64, 8, 1].iter().position(|&own| own == bits).unwrap()]
            };
            pool.push((
                graph.variable(Name::Hypothetical(number), bits),
                std::array::from_fn(|_| fit(dice.word())),
            ));
        }
        let variables = pool.clone();
        let ops: &[Op] = dice.pick(&[
            &Op::ALL[..],
            &Op::ALL[7..10],
            &[Op::Add, Op::And, Op::Xor, Op::ShiftLeft, Op::Or, Op::Sub],
        ]);
        for _ in 0..40 {
            let mut operand = |dice: &mut Dice| match dice.below(8) {
                0 | 1 => Some(dice.word()).map(|number| (graph.constant(number), [number; SAMPLES])).unwrap(),
                2 => Some(dice.pick(&pool))
                    .map(|(value, samples)| (!value, samples.map(|sample| !sample)))
                    .unwrap(),
                _ => dice.pick(&pool[pool.len().saturating_sub(5)..]),
            };
            let [(a, x), (b, y), (c, z)] = [0; 3].map(|_| operand(&mut dice));
            let (op, until) = (dice.pick(ops), dice.pick(&[Until::NoCarry, Until::NoOverlap]));
            let (value, expected) = match dice.below(12) {
                0 | 1 => {
                    (graph.select(a, b, c), std::array::from_fn(|at| if x[at] != 0 { y[at] } else { z[at] }))
                }
                2 => {
                    let last =
                        [Node::LastSum, Node::LastCarry].map(|part| graph.build(part(Ripple(a, b, until))));
                    let sample = |value, at: usize| {
                        evaluate(
                            &graph,
                            value,
                            &variables.iter().map(|(own, all)| (*own, all[at])).collect::<Vec<_>>(),
                        )
                    };
                    let expected =
                        std::array::from_fn(|at| op.apply(sample(last[0], at), sample(last[1], at)));
                    (graph.apply(op, last[0], last[1]), expected)
                }
                _ => (graph.apply(op, a, b), std::array::from_fn(|at| op.apply(x[at], y[at]))),
            };
            let ((core, holds), facts) = (graph.truth(value), graph.facts(value));
            for (at, &expected) in expected.iter().enumerate() {
                let values: Vec<_> =
                    variables.iter().map(|(variable, samples)| (*variable, samples[at])).collect();
                assert_eq!(evaluate(&graph, value, &values), expected, "{op:?} gave {:?}", graph.node(value));
                assert_eq!((expected as u64 & facts.zeros, !expected as u64 & facts.ones), (0, 0));
                if let Some((condition, numbers)) = graph.as_either(value) {
                    assert_eq!(numbers[usize::from(evaluate(&graph, condition, &values) != 0)], expected);
                }
                assert!(!facts.is_mask || matches!(expected, 0 | -1));
                assert_eq!(evaluate(&graph, core, &values) != 0, (expected != 0) == holds);
                assert!(
                    graph.derive(value).is_none_or(|derived| derived.results().any(|one| one == expected))
                );
            }
            pool.push((value, expected));
        }
    });
}

#[test]
fn nand_networks_become_the_gate_that_they_compute() {
    let mut graph = Graph::default();
    let [a, b, c] = [0, 1, 2].map(|number| graph.variable(Name::Hypothetical(number), 64));
    let both = !graph.and(a, b);
    let (left, right) = (!graph.and(a, both), !graph.and(b, both));
    let half = !graph.and(left, right);
    assert_eq!(graph.node(half), Node::Binary(Op::Xor, a, b));
    let passed = !graph.and(half, c);
    let carry = !graph.and(both, passed);
    assert_eq!(carry, graph.build(Node::Majority(c, b, a)));
}
