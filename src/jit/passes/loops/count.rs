//! How many rounds a condition goes on holding, when what it tests changes by the same in each.

use super::motion::Steppers;
use crate::jit::expr::linear::{Linear, Wrap, inverse, low_mask};
use crate::jit::expr::{Graph, Node, Value};
use crate::jit::log::{Attempt, Why, ensure};
use crate::machine::Op;

pub struct Count {
    /// The condition holds at the start of at least this many rounds, and is 0 if it fails at once.
    pub rounds: Value,
    /// Whether it is sure to fail in the round after those.
    pub is_exact: bool,
}

/// A condition as a sum. It holds if the sum is not zero or, given `false`, is zero.
pub fn zero_test(graph: &mut Graph, condition: Value) -> (Linear, bool) {
    let (core, holds) = graph.truth(condition);
    let Some((a, b)) = graph.as_binary(Op::Equal, core) else {
        return (Linear::of(graph, core, Wrap::of_value(graph, core).bits()).without_twos(), holds);
    };
    let bits = match (Wrap::of_value(graph, a), Wrap::of_value(graph, b)) {
        (Wrap::Unsigned(one), Wrap::Unsigned(other)) => one.max(other),
        (Wrap::Signed(one), Wrap::Unsigned(other)) if other < one => one,
        _ => 64,
    };
    (Linear::of(graph, a, bits).minus(&Linear::of(graph, b, bits)).without_twos(), !holds)
}

pub fn count(graph: &mut Graph, condition: Value, steppers: &Steppers) -> Attempt<Count> {
    if !steppers.changes(graph, condition) && graph.as_constant(condition).is_none() {
        return Ok(Count { rounds: graph.select(condition, Value::ONES, Value::ZERO), is_exact: false });
    }
    let (core, holds) = graph.truth(condition);
    let core = as_sign_test(graph, core).unwrap_or(core);
    match graph.node(core) {
        Node::Binary(op @ (Op::Less | Op::UnsignedLess), a, b) if !core.is_inverted() => {
            let (low, high) = if holds { (a, b) } else { (b, a) };
            if let (Op::UnsignedLess, Some(rounds)) = (op, until_wrapping(graph, [low, high], steppers)) {
                return Ok(Count { rounds: graph.select(condition, rounds, Value::ZERO), is_exact: false });
            }
            let count = until_crossing(graph, [low, high], holds, steppers)?;
            // A step that cannot wrap beyond the bound is sure to end the loop.
            let room = graph
                .as_constant(low)
                .map(|bound| if op == Op::Less { bound ^ i64::MIN } else { bound } as u64);
            let fall = steppers
                .stride(graph, &Linear::of(graph, high, Wrap::of_value(graph, high).bits()))?
                .times(-1)
                .as_constant();
            let stops = room.zip(fall).is_some_and(|(room, fall)| {
                let is_whole = op == Op::UnsignedLess || Wrap::of_value(graph, high).bits() == 64;
                is_whole && fall > 0 && fall as u64 - u64::from(holds) <= room
            });
            Ok(Count {
                rounds: graph.select(condition, count.rounds, Value::ZERO),
                is_exact: count.is_exact || stops,
            })
        }
        // Only a small value has none of the high bits. This is what a test of `1 / x` comes to.
        Node::Binary(Op::And, word, mask)
            if holds && !core.is_inverted() && graph.as_constant(mask).is_some_and(|mask| mask < 0) =>
        {
            let far = until_crossing(graph, [!mask, word], true, steppers)?.rounds;
            let (is_far, is_set) =
                (graph.apply(Op::UnsignedLess, !mask, word), graph.apply(Op::NotEqual, core, Value::ZERO));
            Ok(Count { rounds: graph.select(is_far, far, is_set), is_exact: false })
        }
        _ => {
            let (tested, holds) = zero_test(graph, condition);
            ensure(holds, "the loop goes on only while its test is zero")?;
            let step = steppers.stride(graph, &tested)?;
            until_zero(graph, &tested, &step)
        }
    }
}

/// A test of the top bit, as a comparison.
fn as_sign_test(graph: &mut Graph, core: Value) -> Option<Value> {
    let masked = graph.as_binary_with(Op::And, core).filter(|&(_, mask)| mask == i64::MIN);
    let (word, _) =
        masked.or_else(|| graph.as_binary_with(Op::ShiftRight, core).filter(|&(_, count)| count == 63))?;
    Some(graph.apply(Op::Less, word, Value::ZERO))
}

/// The rounds until a sum is zero, if each adds `step` to it.
pub fn until_zero(graph: &mut Graph, tested: &Linear, step: &Linear) -> Attempt<Count> {
    let step = step.as_constant().filter(|&step| step != 0).ok_or(Why("the test's step is no constant"))?;
    let twos = step.trailing_zeros();
    let scaled =
        Wrap::Unsigned(tested.bits).build(graph, &tested.times(inverse(step >> twos).wrapping_neg()));
    // An even step never comes to zero from some starts, and then any count is right.
    let (rest, whole) = (
        graph.apply_with(Op::And, scaled, low_mask(twos)),
        graph.apply_with(Op::ShiftRight, scaled, twos.into()),
    );
    let one = graph.constant(1);
    Ok(Count { rounds: graph.select(rest, one, whole), is_exact: twos == 0 })
}

/// The rounds for which `low` stays below `high`, or not above it, given that it is so at first. One
/// of them must stand still. The other is counted only until it passes that one, and cannot wrap before.
fn until_crossing(
    graph: &mut Graph,
    [low, high]: [Value; 2],
    is_strict: bool,
    steppers: &Steppers,
) -> Attempt<Count> {
    let wraps = [low, high].map(|side| Wrap::of_value(graph, side));
    let [Wrap::Unsigned(low_bits), Wrap::Unsigned(high_bits)] = wraps else {
        return Err(Why("the test compares narrow signed values"));
    };
    let rise = steppers.stride(graph, &Linear::of(graph, low, low_bits))?;
    let fall = steppers.stride(graph, &Linear::of(graph, high, high_bits))?.times(-1);
    let (approach, bound_bits) = match (rise.as_constant(), fall.as_constant()) {
        (_, Some(0)) => (rise, high_bits),
        (Some(0), _) => (fall, low_bits),
        _ => return Err(Why("both sides of the test change")),
    };
    ensure(bound_bits <= approach.bits, "the test's bound is wider than what it bounds")?;
    ensure(approach.as_constant().is_none_or(|step| step > 0), "the test moves away from its bound")?;
    let (step, distance) =
        (Wrap::Unsigned(approach.bits).build(graph, &approach), graph.apply(Op::Sub, high, low));
    let spare = graph.apply_with(Op::Sub, distance, is_strict.into());
    let further = graph.apply(Op::UnsignedDiv, spare, step);
    // A loop over all words would have one round more than a word can count.
    let one_more = if is_strict { graph.constant(1) } else { graph.apply_with(Op::NotEqual, further, -1) };
    Ok(Count {
        rounds: graph.apply(Op::Add, further, one_more),
        is_exact: is_strict && approach.as_constant() == Some(1),
    })
}

/// The rounds for which a word that moves away from a fixed bound does not wrap, at least.
fn until_wrapping(graph: &mut Graph, [low, high]: [Value; 2], steppers: &Steppers) -> Option<Value> {
    // The complement of one that climbs falls.
    let (falling, bound) = if steppers.changes(graph, low) { (low, high) } else { (!high, low) };
    let fall = steppers.stride(graph, &Linear::of(graph, falling, 64)).ok()?.times(-1);
    let step = fall.as_constant().filter(|&step| step > 0 && !steppers.changes(graph, bound))?;
    let further = graph.apply_with(Op::UnsignedDiv, falling, step);
    let is_last = graph.apply(Op::Equal, further, Value::ZERO);
    Some(graph.apply(Op::Add, further, is_last))
}
