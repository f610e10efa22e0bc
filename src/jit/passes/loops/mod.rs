//! Removes the loops that stand in for operations: clearing, moving, multiplying, dividing.
//!
//! A tree that jumps to itself with no effect on the way is a *recurrence* on its parameters. Where
//! that has a closed form, the loop is *closed*: its parameters get their final values at once. Its
//! header then has one way in, so its tree is *fused* into the one before it, and the loop around it
//! may be a single tree in turn. That is how nests go, from the inside out.

mod cases;
mod cells;
mod count;
mod cycle;
mod fuse;
mod motion;
mod recurrence;
mod round;
mod series;
#[cfg(test)]
mod tests;
mod toll;
mod trial;
mod unchecked;

pub use unchecked::check_once;

use super::rewrite::Rewriter;
use crate::jit::expr::{Graph, HeaderId};
use crate::jit::ir::{Body, Terminator, Tree};
use crate::jit::limits::loops::DEEPEST_NEST;
use crate::jit::log::{Attempt, Log, ensure};
use crate::jit::options::Pass;
use crate::jit::recovered::Recovered;
use recurrence::Form;
use round::Round;

/// `may_go_on` says whether there is time and memory for another level of the nests.
pub fn close_all(
    body: &mut Body,
    recovered: &mut Recovered,
    log: &mut Log,
    may_go_on: impl Fn(&Graph) -> bool,
) {
    fuse::fuse_all(body, &may_go_on);
    let mut is_changed = vec![true; body.trees.len()];
    let mut is_shortened = vec![false; body.trees.len()];
    for _ in 0..DEEPEST_NEST {
        let mut has_removed = false;
        for (header, tree) in (0..).map(HeaderId).zip(&mut body.trees) {
            let is_candidate = is_changed[header.index()] && !is_shortened[header.index()];
            if !is_candidate || tree.jumps().all(|(to, _)| to != header) || !may_go_on(&body.graph) {
                continue;
            }
            let (count, text) = match close(&mut body.graph, header, tree) {
                Ok(Form::Whole) => (&mut recovered.closed_loops, "the loop has a closed form"),
                Ok(Form::Once) => (&mut recovered.single_rounds, "the loop runs at most once"),
                Ok(Form::Partial) => {
                    is_shortened[header.index()] = true;
                    (&mut recovered.shortened_loops, "the loop skips to its last round")
                }
                Err(why) => {
                    log.verdict(Pass::Loops, tree.pc, "", Err::<(), _>(why));
                    continue;
                }
            };
            *count += 1;
            has_removed |= !is_shortened[header.index()];
            log.note(Pass::Loops, tree.pc, text);
        }
        if !has_removed {
            return;
        }
        is_changed = fuse::fuse_all(body, &may_go_on);
    }
}

fn close(graph: &mut Graph, header: HeaderId, tree: &mut Tree) -> Attempt<Form> {
    let round = Round::of(graph, header, tree)?;
    if round.effects(tree) > 0 {
        return cells::shorten(graph, header, tree, round).map(|()| Form::Partial);
    }
    let Round { way, recurrence, .. } = round;
    let (solution, tolled) = toll::solve(graph, (header, tree), &way, &recurrence)?;
    let (&end, before) = way.split_last().expect("a way has a block");
    // The loop can go if the test that ends it is the last thing that it does, but for safe loads.
    let way_out = before.last().and_then(|&fork| match tree[fork].terminator {
        Terminator::Branch { then, otherwise, .. } => {
            Some((fork, if then == end { otherwise } else { then }))
        }
        _ => None,
    });
    let is_removable = solution.form != Form::Partial
        && recurrence.conditions.last() == Some(&solution.test)
        && fuse::is_harmless(&tree[end]);
    let Some((fork, rest)) = way_out.filter(|_| is_removable) else {
        ensure(solution.form != Form::Once, "the loop runs at most once, but has checks in it")?;
        let finals = toll::skip(graph, tree, tolled, solution)?;
        tree[end].terminator = Terminator::Jump(header, finals);
        return Ok(Form::Partial);
    };
    let check = tolled.map(|tolled| tolled.pay(graph, tree, &solution)).transpose()?.flatten();
    Rewriter::new(&tree.parameters, &solution.finals).subtree(graph, tree, rest);
    tree[end].statements.retain(fuse::is_a_load);
    fuse::hoist(tree, fork, end);
    tree[fork].statements.extend(check);
    fuse::continue_with(tree, fork, rest);
    tree.prune();
    Ok(solution.form)
}
