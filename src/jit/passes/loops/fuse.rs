//! Makes one tree of several, once the loops between them are gone.

use super::count::zero_test;
use super::toll;
use crate::jit::expr::linear::{Linear, Wrap};
use crate::jit::expr::{Graph, HeaderId, Space, Value};
use crate::jit::ir::{Block, BlockId, Body, Statement, Terminator, Tree};
use crate::jit::limits::merge::{WORTH_A_BRANCH, WORTH_A_GUARD};
use crate::jit::passes::rewrite::Rewriter;
use crate::machine::Op;
use rustc_hash::FxHashSet;

/// Whether a block's loads may run although the branch before it says otherwise, and it has nothing else but checks of
/// the fuel.
pub fn is_harmless(block: &Block) -> bool {
    !block.is_pinned && block.statements.iter().all(may_be_hoisted)
}

/// Moves an arm's statements to before its branch.
pub fn hoist(tree: &mut Tree, fork: BlockId, arm: BlockId) {
    let statements = std::mem::take(&mut tree[arm].statements);
    tree[fork].statements.extend(statements);
}

/// Has a block go on as `next` does, in place of its own end.
pub fn continue_with(tree: &mut Tree, block: BlockId, next: BlockId) {
    tree[block].is_pinned |= tree[next].is_pinned;
    hoist(tree, block, next);
    tree[block].terminator = std::mem::take(&mut tree[next].terminator);
}

/// Fuses every header that has one way in. Says which trees have changed.
pub fn fuse_all(body: &mut Body, may_go_on: &impl Fn(&Graph) -> bool) -> Vec<bool> {
    let (order, mut ways_in) = (body.order(), vec![0; body.trees.len()]);
    for header in &order.headers {
        body.trees[header.index()].jumps().for_each(|(to, _)| ways_in[to.index()] += 1);
    }
    let mut is_changed = vec![false; body.trees.len()];
    for header in order.headers {
        let mut tree = std::mem::take(&mut body.trees[header.index()]);
        if !tree.blocks.is_empty() && may_go_on(&body.graph) {
            is_changed[header.index()] = Fuser { body, ways_in: &mut ways_in, header, tree: &mut tree }.run();
        }
        body.trees[header.index()] = tree;
    }
    body.drop_unreachable();
    is_changed
}

struct Fuser<'a> {
    body: &'a mut Body,
    /// For each header, at least as many as the jumps to it.
    ways_in: &'a mut [usize],
    /// The tree that grows, which is out of the body meanwhile.
    header: HeaderId,
    tree: &'a mut Tree,
}

enum Visit {
    Down(BlockId),
    /// Both arms are done, and this many trees had been fused before them.
    Up(BlockId, usize),
}

impl Fuser<'_> {
    fn run(&mut self) -> bool {
        let (mut pending, mut fused) = (vec![Visit::Down(Tree::ROOT)], 0);
        while let Some(visit) = pending.pop() {
            match visit {
                Visit::Down(id) => {
                    while self.fuse_successor(id) {
                        fused += 1;
                    }
                    pending.push(Visit::Up(id, fused));
                    pending.extend(self.tree[id].terminator.successors().into_iter().map(Visit::Down));
                }
                Visit::Up(id, before) if self.merge_arms(id, fused > before) => {
                    fused += 1;
                    pending.push(Visit::Down(id))
                }
                Visit::Up(..) => {}
            }
        }
        if fused > 0 {
            self.tree.prune();
        }
        fused > 0
    }

    fn fuse_successor(&mut self, id: BlockId) -> bool {
        let Terminator::Jump(next, arguments) = &self.tree[id].terminator else { return false };
        if *next == self.header || self.ways_in[next.index()] != 1 {
            return false;
        }
        let mut next = std::mem::take(&mut self.body.trees[next.index()]);
        Rewriter::new(&next.parameters, arguments).subtree(&mut self.body.graph, &mut next, Tree::ROOT);
        let root = BlockId(self.tree.blocks.len() as u32);
        next.blocks.iter_mut().for_each(|block| block.renumber(|old| BlockId(root.0 + old.0)));
        self.tree.blocks.append(&mut next.blocks);
        self.tree.add_toll(next.toll);
        continue_with(self.tree, id, root);
        true
    }

    /// A block's two arms, the condition for the first, and a switch's exit for any other value.
    fn two_arms(&mut self, id: BlockId) -> Option<([BlockId; 2], Value, Option<Statement>)> {
        match self.tree[id].terminator {
            Terminator::Branch { condition, then, otherwise } => Some(([then, otherwise], condition, None)),
            Terminator::Switch { value, ref cases, default } => {
                let (&[(one, first), (other, second)], graph) =
                    (cases.as_slice().as_array()?, &mut self.body.graph);
                self.tree[default]
                    .terminator
                    .snapshot()
                    .filter(|_| self.tree[default].statements.is_empty())?;
                let [is_one, is_other] =
                    [one, other].map(|number| graph.apply_with(Op::Equal, value, number));
                let guard =
                    Statement::Guard { condition: graph.apply(Op::Or, is_one, is_other), exit: default };
                Some(([first, second], is_one, Some(guard)))
            }
            _ => None,
        }
    }

    /// Makes selects of two arms that only store to the same places, and go to one header.
    fn merge_arms(&mut self, id: BlockId, have_changed: bool) -> bool {
        let Some((ids, condition, guard)) = self.two_arms(id) else { return false };
        let arms = ids.map(|arm| &self.tree[arm]);
        let [Terminator::Jump(to, ones), Terminator::Jump(other, others)] = arms.map(|arm| &arm.terminator)
        else {
            return false;
        };
        let ([Some((places, stored)), Some((same_places, also_stored))], to) = (arms.map(stores), *to) else {
            return false;
        };
        // Without stores, arms that are as they were have been found not worth merging before.
        if to != *other || places != same_places || places.is_empty() && !have_changed {
            return false;
        }
        let (graph, allowance) = (
            &mut self.body.graph,
            if arms.iter().any(|arm| arm.is_cold) { WORTH_A_GUARD } else { WORTH_A_BRANCH },
        );
        let target = if to == self.header { &*self.tree } else { &self.body.trees[to.index()] };
        let parameters = &target.parameters;
        // Counting steps is to change no decision.
        let [first, second] = [(ones, &stored), (others, &also_stored)].map(|(arguments, stored)| {
            let own = parameters
                .iter()
                .zip(arguments)
                .filter(|&(&own, _)| target.toll.is_none_or(|toll| toll.fuel != own));
            own.map(|(_, &argument)| argument).chain(stored.iter().copied()).collect::<Vec<_>>()
        });
        if extra_work(graph, condition, &first, &second).min(extra_work(graph, condition, &second, &first))
            > allowance
        {
            return false;
        }
        let arguments = (0..ones.len())
            .map(|place| choose(graph, parameters[place], condition, ones[place], others[place]))
            .collect();
        self.tree[id].statements.extend(guard);
        for (arm, comparison) in ids.into_iter().zip([Op::NotEqual, Op::Equal]) {
            let statements = &mut self.tree[arm].statements;
            let mut early: Vec<Statement> =
                statements.drain(..statements.iter().take_while(|own| may_be_hoisted(own)).count()).collect();
            for check in early.iter_mut().filter(|own| !is_a_load(own)) {
                let is_taken = graph.apply(comparison, condition, Value::ZERO);
                toll::make_conditional(graph, check, is_taken);
            }
            statements.retain(is_a_load);
            self.tree[id].statements.extend(early);
        }
        for (place, (space, index)) in places.into_iter().enumerate() {
            let value = graph.select(condition, stored[place], also_stored[place]);
            self.tree[id].statements.push(Statement::Store { space, index, value });
        }
        ids.into_iter().for_each(|arm| hoist(self.tree, id, arm));
        self.tree[id].terminator = Terminator::Jump(to, arguments);
        self.ways_in[to.index()] -= 1;
        true
    }
}

type Place = (Space, Value);

pub fn is_a_load(statement: &Statement) -> bool {
    matches!(statement, Statement::Load(_))
}

fn may_be_hoisted(statement: &Statement) -> bool {
    matches!(statement, Statement::Load(_) | Statement::Spend { .. })
}

/// The places and the values of an arm's stores, if it has only safe loads before and after them.
fn stores(arm: &Block) -> Option<(Vec<Place>, Vec<Value>)> {
    let end = arm.statements.iter().rposition(|statement| !is_a_load(statement)).map_or(0, |last| last + 1);
    let rest = arm.statements[..end].iter().skip_while(|statement| may_be_hoisted(statement));
    let store = |statement: &Statement| match *statement {
        Statement::Store { space, index, value } => Some(((space, index), value)),
        _ => None,
    };
    rest.map(store).collect::<Option<_>>().filter(|_| !arm.is_pinned)
}

/// The operations that `values` take, given `present` and the condition. It stops counting past any allowance.
pub fn extra_work(graph: &Graph, condition: Value, values: &[Value], present: &[Value]) -> usize {
    let given = present.iter().chain([&condition]);
    let present: FxHashSet<Value> = given
        .flat_map(|&value| graph.node(value).operands().into_iter().chain([value]))
        .map(Value::plain)
        .collect();
    let mut work = 0;
    graph.cone(values.iter().copied(), |value| {
        let counts = work <= WORTH_A_BRANCH && !present.contains(&value) && graph.weight_of(value) > 0;
        work += usize::from(counts);
        counts
    });
    work
}

/// A select of two values for a parameter. There is none where the condition is that something is
/// not zero, and the two are the same if it is: a loop that did not run has added nothing.
pub fn choose(graph: &mut Graph, parameter: Value, condition: Value, then: Value, otherwise: Value) -> Value {
    if then == otherwise {
        return then;
    }
    let wrap = Wrap::of_parameter(graph, parameter);
    let (tested, holds) = zero_test(graph, condition);
    let [general, special] = if holds { [then, otherwise] } else { [otherwise, then] }
        .map(|value| Linear::of(graph, value, wrap.bits()));
    if general.clone().minus(&special).is_multiple_of(&tested) {
        return wrap.build(graph, &general);
    }
    graph.select(condition, then, otherwise)
}
