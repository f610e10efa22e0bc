//! Has every cycle look at the alarm once, so that Ctrl-C and the time limit end any loop, and at the fuel.
//!
//! Until now code has only counted its steps. Each check is for the most steps that there may be before the next, so
//! the last steps before a limit are left to a lower tier.

use crate::jit::ir::{Body, Order, Statement, Tree};
use crate::machine::Op;

#[derive(Clone, Copy, PartialEq)]
pub enum Checks {
    Fuel,
    FuelAndAlarm,
}

pub fn place(body: &mut Body, checks: Checks) {
    let order = body.order();
    let mut is_checked = body.loop_heads(&order);
    // A cycle through other regions passes an entry.
    body.entries.iter().for_each(|entry| is_checked[entry.index()] = true);
    let needs = needs(body, &order, &is_checked);
    for ((tree, is_checked), need) in body.trees.iter_mut().zip(is_checked).zip(needs) {
        let mut guards = Vec::new();
        if let Some(arrival) = tree.arrival.take().filter(|_| is_checked) {
            let exit = tree.add_exit(arrival);
            guards.extend((checks == Checks::FuelAndAlarm).then_some(Statement::Poll { exit }));
            if let Some(toll) = tree.toll {
                guards.extend(tree.parameters.is_empty().then_some(Statement::Load(toll.fuel)));
                // One step more, so that no bookkeeping runs ahead of the interpreter's at the limit.
                let need = body.graph.constant(need as i64);
                guards.push(Statement::Guard {
                    condition: body.graph.apply(Op::UnsignedLess, need, toll.fuel),
                    exit,
                });
            }
            tree[Tree::ROOT].statements.splice(..0, guards);
        }
        for statement in tree.blocks.iter_mut().flat_map(|block| &mut block.statements) {
            if let (&mut Statement::Spend { bill, exit }, Some(toll)) = (&mut *statement, tree.toll) {
                *statement =
                    Statement::Guard { condition: bill.is_covered(&mut body.graph, toll, need), exit };
            }
        }
    }
}

/// For each header, the most steps from there to the next check.
fn needs(body: &Body, order: &Order, is_checked: &[bool]) -> Vec<u64> {
    let mut needs = vec![0; body.trees.len()];
    for header in order.headers.iter().rev() {
        let tree = &body.trees[header.index()];
        let Some(toll) = tree.toll else { break };
        let onward = tree.jumps().filter(|(to, _)| !is_checked[to.index()]).map(|(to, _)| needs[to.index()]);
        needs[header.index()] = toll.unchecked.saturating_add(onward.max().unwrap_or(0));
    }
    needs
}
