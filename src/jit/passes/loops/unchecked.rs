//! Checks a counted loop once, where it has effects and so has to run.
//!
//! Its own test, and its checks of bounds and room, mostly compare a value that steps with one that
//! stands still. So the rounds for which they are all sure to hold can be counted beforehand. Those
//! run in a copy of the loop that has no such tests, several to a turn. The loop itself does the rest,
//! and so also every fault, and any round that turns out to take a rare branch.

use super::count::count;
use super::motion::Steppers;
use super::recurrence::Recurrence;
use super::round::Round;
use crate::jit::expr::linear::Linear;
use crate::jit::expr::{Graph, HeaderId, Name, Node, Space, Value};
use crate::jit::ir::{BlockId, Body, Statement, Terminator, Tree};
use crate::jit::limits::loops::{LARGEST_TURN, MOST_ROUNDS_TO_A_TURN};
use crate::jit::log::{Attempt, Log, ensure};
use crate::jit::options::Pass;
use crate::jit::passes::rewrite::{Epochs, Rewriter, successor};
use crate::machine::Op;

/// What is known of a loop before it starts.
struct Forecast {
    round: Round,
    /// The conditions that hold throughout, and the number of rounds for which they do.
    proven: Vec<Value>,
    rounds: Value,
    rounds_to_a_turn: i64,
    cursors: Vec<Cursor>,
}

/// An index that steps, less its constant. The copy carries it, and need not compute it.
#[derive(PartialEq)]
struct Cursor {
    start: Linear,
    step: i64,
}

/// An index as a sum without a constant, and that constant.
fn split(graph: &Graph, index: Value) -> (Linear, i64) {
    let sum = Linear::of(graph, index, 64);
    (Linear { constant: 0, ..sum.clone() }, sum.constant)
}

fn cursors(graph: &Graph, tree: &Tree, round: &Round, steppers: &Steppers) -> Vec<Cursor> {
    let mut cursors = Vec::new();
    for statement in round.statements(tree) {
        let index = match *statement {
            Statement::Store { index, .. } => index,
            Statement::Load(load) if let Node::Load(_, index, _) = graph.node(load) => index,
            _ => continue,
        };
        let (start, _) = split(graph, index);
        let step = steppers
            .stride(graph, &start)
            .ok()
            .and_then(|step| step.as_constant())
            .filter(|_| start.terms.len() > 1);
        cursors.extend(step.map(|step| Cursor { start, step }).filter(|cursor| !cursors.contains(cursor)));
    }
    cursors
}

/// Gives the number of loops that it has done this to.
pub fn check_once(body: &mut Body, log: &mut Log) -> usize {
    let mut done = 0;
    for header in body.order().headers {
        let tree = &body.trees[header.index()];
        if tree.jumps().any(|(to, _)| to == header) {
            let attempt = forecast(&mut body.graph, header, tree);
            if let Some(forecast) =
                log.verdict(Pass::CountChecks, tree.pc, "the loop is checked once", attempt)
            {
                install(body, header, &forecast);
                done += 1;
            }
        }
    }
    done
}

fn is_field(graph: &Graph, load: Value) -> bool {
    matches!(graph.node(load), Node::Load(Space::Field(_), ..))
}

fn forecast(graph: &mut Graph, header: HeaderId, tree: &Tree) -> Attempt<Forecast> {
    let round = Round::of(graph, header, tree)?;
    let Recurrence { arguments, conditions, loads, .. } = &round.recurrence;
    let moves_a_bound = |statement: &Statement| {
        matches!(statement, Statement::Call { .. } | Statement::Store { space: Space::Field(_), .. })
    };
    ensure(!round.statements(tree).any(moves_a_bound), "the loop calls the runtime")?;
    ensure(!round.is_short(tree), "it has been seen to end soon")?;
    let work = round.statements(tree).flat_map(Statement::uses).chain(arguments.iter().copied());
    let size = graph.cone(work, |value| graph.weight_of(value) > 0).len() + round.statements(tree).count();
    ensure(size <= LARGEST_TURN, "its checks are a small part of it")?;
    let sources = round
        .recurrence
        .moving()
        .map(|(old, _)| old)
        .chain(loads.iter().copied().filter(|&load| !is_field(graph, load)));
    let steppers =
        Steppers::find(graph, round.recurrence.moving(), round.recurrence.depending_on(graph, sources));
    let (mut proven, mut rounds, mut has_an_end) = (Vec::new(), Value::ONES, false);
    for &condition in conditions {
        let own = count(graph, condition, &steppers).map(|count| count.rounds).ok();
        // It has to be known before anything is loaded.
        let is_known = |&own: &Value| {
            graph.cone([own], |_| true).iter().all(|value| !loads.contains(value) || is_field(graph, *value))
        };
        let Some(own) = own.filter(is_known) else {
            let mut places = (0..round.branches.len()).filter(|&place| round.branches[place] == condition);
            ensure(
                places.all(|place| round.may_give_up_at(tree, place)),
                "a branch in it cannot be counted",
            )?;
            continue;
        };
        let is_fewer = graph.apply(Op::UnsignedLess, own, rounds);
        (rounds, has_an_end) =
            (graph.select(is_fewer, own, rounds), has_an_end || steppers.changes(graph, condition));
        proven.push(condition);
    }
    // A loop that has only guards has been unrolled already.
    let gains = proven.len() > 1 || round.branches.iter().any(|branch| !proven.contains(branch));
    ensure(has_an_end && gains, "it has no checks that can be counted")?;
    let rounds_to_a_turn = 1 << (LARGEST_TURN / size.max(1)).min(MOST_ROUNDS_TO_A_TURN).ilog2();
    Ok(Forecast { cursors: cursors(graph, tree, &round, &steppers), round, proven, rounds, rounds_to_a_turn })
}

/// Puts a tree that counts the rounds before the loop, and the copy between the two.
fn install(body: &mut Body, header: HeaderId, forecast: &Forecast) {
    let [counting, copy] = [0, 1].map(|offset| HeaderId(body.trees.len() as u32 + offset));
    let own_edge = (header, forecast.round.way[forecast.round.way.len() - 1]);
    for (from, tree) in (0..).map(HeaderId).zip(&mut body.trees) {
        for (id, block) in (0..).map(BlockId).zip(&mut tree.blocks) {
            if let Terminator::Jump(to, _) = &mut block.terminator
                && *to == header
                && (from, id) != own_edge
            {
                *to = counting;
            }
        }
    }
    let (graph, original) = (&mut body.graph, &body.trees[header.index()]);
    let trees = [
        Copier::new(graph, original, counting).counting(forecast, [header, copy]),
        Copier::new(graph, original, copy).unchecked(forecast, header),
    ];
    body.trees.extend(trees);
}

/// Writes a new tree from pieces of a loop's.
struct Copier<'a> {
    graph: &'a mut Graph,
    original: &'a Tree,
    header: HeaderId,
    tree: Tree,
    block: BlockId,
    /// What the loop's parameters are at the start of the round that is being copied.
    state: Vec<Value>,
    cursors: Vec<Value>,
    epochs: Epochs,
}

impl<'a> Copier<'a> {
    fn new(graph: &'a mut Graph, original: &'a Tree, header: HeaderId) -> Self {
        let (mut tree, _) = successor(graph, original, header);
        tree.add();
        let state = tree.parameters.clone();
        Self {
            graph,
            original,
            header,
            tree,
            block: Tree::ROOT,
            state,
            cursors: Vec::new(),
            epochs: Epochs::of(header),
        }
    }

    /// Ends the tree with a choice of two jumps.
    fn branch(mut self, condition: Value, arms: [(HeaderId, Vec<Value>); 2]) -> Tree {
        let [then, otherwise] = arms.map(|(to, arguments)| {
            let arm = self.tree.add();
            self.tree[arm].terminator = Terminator::Jump(to, arguments);
            arm
        });
        self.tree[self.block].terminator = Terminator::Branch { condition, then, otherwise };
        self.tree
    }

    fn counting(mut self, forecast: &Forecast, [original, copy]: [HeaderId; 2]) -> Tree {
        let mut bounds = forecast.round.recurrence.loads.clone();
        bounds.retain(|&load| is_field(self.graph, load));
        let mut rewriter = Rewriter::new(&self.original.parameters, &self.state);
        self.epochs.adopt(self.graph, &mut rewriter, bounds.clone());
        self.tree[Tree::ROOT]
            .statements
            .extend(rewriter.values(self.graph, &bounds).into_iter().map(Statement::Load));
        let starts: Vec<Value> =
            forecast.cursors.iter().map(|cursor| cursor.start.build(self.graph)).collect();
        let (rounds, starts) =
            (rewriter.value(self.graph, forecast.rounds), rewriter.values(self.graph, &starts));
        let (turns, fewest) = (
            self.graph.apply_with(Op::UnsignedDiv, rounds, forecast.rounds_to_a_turn),
            self.graph.constant(2 * MOST_ROUNDS_TO_A_TURN as i64 - 1),
        );
        let is_long = self.graph.apply(Op::UnsignedLess, fewest, rounds);
        let arms = [(copy, [&self.state[..], &starts, &[turns]].concat()), (original, self.state.clone())];
        self.branch(is_long, arms)
    }

    fn unchecked(mut self, forecast: &Forecast, original: HeaderId) -> Tree {
        let turns = self.graph.variable(Name::Turns(self.header), 64);
        let cursor = |number: usize| self.graph.variable(Name::Cursor(self.header, number as u32), 64);
        self.cursors = (0..forecast.cursors.len()).map(cursor).collect();
        self.tree.parameters.extend(self.cursors.iter().copied().chain([turns]));
        (0..forecast.rounds_to_a_turn).for_each(|_| self.round(forecast, original));
        (1..forecast.rounds_to_a_turn).for_each(|_| self.tree.add_toll(self.original.toll));
        let left = self.graph.apply_with(Op::Sub, turns, 1);
        let arms = [
            (self.header, [&self.state[..], &self.cursors, &[left]].concat()),
            (original, self.state.clone()),
        ];
        self.branch(left, arms)
    }

    fn round(&mut self, forecast: &Forecast, original: HeaderId) {
        let Forecast { round, proven, cursors, .. } = forecast;
        let mut rewriter = Rewriter::new(&self.original.parameters, &self.state);
        self.epochs.start_afresh();
        for (place, &id) in round.way.iter().enumerate() {
            for statement in &self.original[id].statements {
                let copy = self.statement(statement, forecast, &mut rewriter);
                self.tree[self.block].statements.extend(copy);
            }
            if let Some(&condition) =
                round.branches.get(place).filter(|condition| !proven.contains(condition))
            {
                let (condition, [then, otherwise]) =
                    (rewriter.value(self.graph, condition), [0; 2].map(|_| self.tree.add()));
                self.tree[otherwise].terminator = Terminator::Jump(original, self.state.clone());
                (self.tree[otherwise].is_cold, self.tree[then].is_pinned) = (true, true);
                self.tree[self.block].terminator = Terminator::Branch { condition, then, otherwise };
                self.block = then;
            }
        }
        self.state = rewriter.values(self.graph, &round.recurrence.arguments);
        for (value, cursor) in self.cursors.iter_mut().zip(cursors) {
            *value = self.graph.apply_with(Op::Add, *value, cursor.step);
        }
    }

    /// There is no copy of a guard that is sure to hold.
    fn statement(
        &mut self,
        statement: &Statement,
        Forecast { proven, cursors, .. }: &Forecast,
        rewriter: &mut Rewriter,
    ) -> Option<Statement> {
        Some(match *statement {
            Statement::Guard { condition, .. } if proven.contains(&condition) => return None,
            Statement::Guard { condition, exit } => Statement::Guard {
                condition: rewriter.value(self.graph, condition),
                exit: self.exit(rewriter, exit),
            },
            Statement::Spend { bill, exit } => {
                let mut copy = Statement::Spend { bill, exit: self.exit(rewriter, exit) };
                copy.rewrite(|value| rewriter.value(self.graph, value));
                copy
            }
            Statement::Load(old) => {
                let Node::Load(space, index, epoch) = self.graph.node(old) else { return None };
                let (index, epoch) = (self.index(rewriter, cursors, index), self.epochs.rename(epoch));
                let new = self.graph.build(Node::Load(space, index, epoch));
                rewriter.replace(old, new);
                Statement::Load(new)
            }
            Statement::Store { space, index, value } => Statement::Store {
                space,
                index: self.index(rewriter, cursors, index),
                value: rewriter.value(self.graph, value),
            },
            ref other => unreachable!("{other:?} is in no such loop"),
        })
    }

    /// The rounds of a turn share an index but for its constant, which the address takes for free.
    fn index(&mut self, rewriter: &mut Rewriter, cursors: &[Cursor], old: Value) -> Value {
        let (start, offset) = split(self.graph, old);
        if let Some(number) = cursors.iter().position(|cursor| cursor.start == start) {
            return self.graph.apply_with(Op::Add, self.cursors[number], offset);
        }
        let index = rewriter.value(self.graph, old);
        Linear::of(self.graph, index, 64).build(self.graph)
    }

    fn exit(&mut self, rewriter: &mut Rewriter, old: BlockId) -> BlockId {
        let new = self.tree.add();
        self.tree[new] = self.original[old].clone();
        self.tree[new].rewrite(|value| rewriter.value(self.graph, value));
        new
    }
}
