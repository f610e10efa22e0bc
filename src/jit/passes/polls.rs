//! Has every cycle look at the alarm once, so that Ctrl-C and the time limit end any loop.

use crate::jit::ir::{Body, Statement, Terminator, Tree};

pub fn place(body: &mut Body) {
    let (order, mut polls) = (body.order(), vec![false; body.trees.len()]);
    // A cycle through other regions passes an entry.
    body.entries.iter().for_each(|entry| polls[entry.index()] = true);
    for (from, tree) in body.live_trees() {
        tree.jumps().for_each(|(to, _)| polls[to.index()] |= order.closes_a_loop(from, to));
    }
    for (tree, polls) in body.trees.iter_mut().zip(polls) {
        if let Some(arrival) = tree.arrival.take().filter(|_| polls) {
            let exit = tree.add();
            tree[exit].terminator = Terminator::Exit(arrival);
            tree[Tree::ROOT].statements.insert(0, Statement::Poll { exit });
        }
    }
}
