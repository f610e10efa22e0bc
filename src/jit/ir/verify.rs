//! Checks what every pass takes for granted. Tests and debug builds run it after each one.

use super::{BlockId, Body, Snapshot, Statement, Terminator, Tree};
use crate::jit::expr::{Epoch, Graph, Node, Space, Value};
use rustc_hash::FxHashSet;

/// # Errors
/// What is wrong, and in which header.
pub fn verify(body: &Body) -> Result<(), String> {
    if body.entries.iter().any(|entry| body.trees[entry.index()].blocks.is_empty()) {
        return Err("an entry has no code".to_owned());
    }
    body.live_trees().try_for_each(|(header, tree)| {
        let mut verifier =
            Verifier { body, graph: &body.graph, tree, defined: FxHashSet::default(), history: Vec::new() };
        verifier.tree().map_err(|problem| format!("header {}: {problem}", header.0))
    })?;
    super::epochs::verify(body)
}

struct Verifier<'a> {
    body: &'a Body,
    graph: &'a Graph,
    tree: &'a Tree,
    /// The values that can be computed here, and the order in which that was found.
    defined: FxHashSet<Value>,
    history: Vec<Value>,
}

fn ensure(holds: bool, problem: &str) -> Result<(), String> {
    if holds { Ok(()) } else { Err(problem.to_owned()) }
}

impl Verifier<'_> {
    fn define(&mut self, value: Value) {
        if self.defined.insert(value) {
            self.history.push(value);
        }
    }

    fn check_uses(&mut self, values: impl IntoIterator<Item = Value>) -> Result<(), String> {
        self.check_uses_at(values, None)
    }

    /// An exit may also use the bits that its carriers hold, and loads of its own.
    fn check_uses_at(
        &mut self,
        values: impl IntoIterator<Item = Value>,
        exit: Option<&Snapshot>,
    ) -> Result<(), String> {
        let carriers = exit.map_or(&[][..], |snapshot| &snapshot.carriers);
        for value in self.graph.cone(values, |value| !self.defined.contains(&value)) {
            match self.graph.node(value) {
                _ if self
                    .body
                    .packed
                    .get(value)
                    .is_some_and(|(carrier, _)| carriers.iter().any(|&(own, _)| own == carrier)) => {}
                Node::Load(Space::Lane(..), _, Epoch::AT_EXIT) if exit.is_some() => {}
                node @ (Node::Variable(..) | Node::Load(..)) => {
                    return Err(format!("{node:?} is used where it is not defined"));
                }
                _ if exit.is_none() => self.define(value),
                _ => {}
            }
        }
        Ok(())
    }

    fn tree(&mut self) -> Result<(), String> {
        for &parameter in &self.tree.parameters {
            let is_unknown =
                matches!(self.graph.node(parameter), Node::Variable(..)) && !parameter.is_inverted();
            ensure(is_unknown && !self.defined.contains(&parameter), "a parameter is no unknown of its own")?;
            self.define(parameter);
        }
        let mut is_reached = vec![false; self.tree.blocks.len()];
        let mut pending = vec![(Tree::ROOT, self.history.len())];
        while let Some((id, mark)) = pending.pop() {
            self.history.drain(mark..).for_each(|value| _ = self.defined.remove(&value));
            ensure(!std::mem::replace(&mut is_reached[id.0 as usize], true), "a block has two ways in")?;
            self.tree[id].statements.iter().try_for_each(|statement| self.statement(statement))?;
            let terminator = &self.tree[id].terminator;
            self.terminator(terminator)?;
            pending.extend(terminator.successors().into_iter().map(|next| (next, self.history.len())));
        }
        Ok(())
    }

    fn exit(&mut self, id: BlockId) -> Result<(), String> {
        let block = &self.tree[id];
        ensure(
            block.statements.is_empty() && block.terminator.snapshot().is_some(),
            "an exit is not just a snapshot",
        )?;
        self.terminator(&block.terminator)
    }

    fn statement(&mut self, statement: &Statement) -> Result<(), String> {
        self.check_uses(statement.uses())?;
        statement.exit().map_or(Ok(()), |exit| self.exit(exit))?;
        match *statement {
            Statement::Load(value) => {
                let Node::Load(_, index, _) = self.graph.node(value) else {
                    return ensure(false, "a load reads no memory");
                };
                self.check_uses([index])?;
                self.define(value);
            }
            Statement::Call { result, .. } => self.define(result),
            _ => {}
        }
        Ok(())
    }

    fn terminator(&mut self, terminator: &Terminator) -> Result<(), String> {
        self.check_uses(terminator.selector())?;
        match terminator {
            Terminator::Open => ensure(false, "a block has no end"),
            Terminator::Switch { cases, .. } => {
                ensure(cases.is_sorted_by(|a, b| a.0 < b.0), "the cases of a switch are out of order")
            }
            Terminator::Jump(header, arguments) => {
                let target = &self.body.trees[header.index()];
                ensure(
                    !target.blocks.is_empty() && !self.body.entries.contains(header),
                    "a jump goes to no header",
                )?;
                ensure(
                    target.parameters.len() == arguments.len(),
                    "a jump has the wrong number of arguments",
                )?;
                self.check_uses(arguments.iter().copied())
            }
            Terminator::Exit(snapshot) => self.check_uses_at(snapshot.values(), Some(snapshot)),
            Terminator::Branch { .. } | Terminator::Link(_) | Terminator::Dispatch(_) => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::jit::expr::{HeaderId, Name};

    /// An entry that jumps to a loop of one parameter, which passes on what `argument` picks.
    fn looping(argument: impl Fn([Value; 2]) -> Vec<Value>) -> Body {
        let mut graph = Graph::default();
        let unknowns = [0, 1].map(|number| graph.variable(Name::Hypothetical(number), 64));
        let tree = |parameters: &[Value], arguments| {
            let mut tree = Tree { parameters: parameters.to_vec(), ..Tree::default() };
            let root = tree.add();
            tree[root].terminator = Terminator::Jump(HeaderId(1), arguments);
            tree
        };
        let trees = vec![tree(&[], vec![Value::ZERO]), tree(&unknowns[..1], argument(unknowns))];
        Body { graph, trees, entries: vec![HeaderId(0)], packed: Default::default() }
    }

    #[test]
    fn broken_code_is_refused() {
        assert_eq!(verify(&looping(|[own, _]| vec![!own])), Ok(()));
        assert!(verify(&looping(|[_, other]| vec![other])).unwrap_err().contains("not defined"));
        assert!(verify(&looping(|_| vec![])).unwrap_err().contains("number of arguments"));
    }
}
