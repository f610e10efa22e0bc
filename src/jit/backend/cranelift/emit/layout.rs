//! Shapes the control flow so that Cranelift sees the loops in it.
//!
//! It hoists work out of a loop only if that has one way in, and only until it meets a block that
//! has left the loop. It also takes the order of the blocks for a sign of how often they run. Of a
//! branch's two arms it puts the second first, so that is where the arm that stays in the loop goes.

use crate::jit::expr::HeaderId;
use crate::jit::ir::{Body, Order, Terminator, Tree};

pub struct Loops {
    pub order: Order,
    /// For each header, how many loops it lies in.
    depths: Vec<u32>,
    /// For each header, whether it starts a loop with several ways in. Those are to meet before it.
    pub needs_a_porch: Vec<bool>,
}

impl Loops {
    pub fn of(body: &Body) -> Self {
        let (order, count) = (body.order(), body.trees.len());
        let mut sources = vec![Vec::new(); count];
        for (from, tree) in body.live_trees() {
            tree.jumps().for_each(|(to, _)| sources[to.index()].push(from));
        }
        let (mut depths, mut needs_a_porch, mut last_loop) =
            (vec![0; count], vec![false; count], vec![None; count]);
        for &header in &order.headers {
            let (mut pending, outside): (Vec<HeaderId>, Vec<HeaderId>) =
                sources[header.index()].iter().partition(|&&from| order.closes_a_loop(from, header));
            needs_a_porch[header.index()] = !pending.is_empty() && outside.len() > 1;
            while let Some(member) = pending.pop() {
                if order.closes_a_loop(member, header)
                    && last_loop[member.index()].replace(header) != Some(header)
                {
                    depths[member.index()] += 1;
                    pending.extend(sources[member.index()].iter().filter(|_| member != header));
                }
            }
        }
        Self { order, depths, needs_a_porch }
    }

    /// For each block of a header's tree, how deep in loops it may go on.
    pub fn depths_in(&self, header: HeaderId, tree: &Tree) -> Vec<u32> {
        let (mut depths, mut blocks) = (vec![0; tree.blocks.len()], vec![Tree::ROOT]);
        for place in 0.. {
            let Some(&id) = blocks.get(place) else { break };
            blocks.extend(tree[id].terminator.successors());
        }
        for id in blocks.into_iter().rev() {
            depths[id.0 as usize] = match &tree[id].terminator {
                _ if tree[id].is_cold => 0,
                Terminator::Jump(to, _) if *to == header => u32::MAX,
                Terminator::Jump(to, _) => self.depths[to.index()],
                other => {
                    other.successors().into_iter().map(|next| depths[next.0 as usize]).max().unwrap_or(0)
                }
            };
        }
        depths
    }
}
