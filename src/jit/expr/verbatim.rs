//! Nodes that are not simplified, so that a test gets the IR that it has written.

use super::{Graph, Node, Value};
use crate::machine::Op;

impl Graph {
    /// The value of a node as it stands. Only an `Or` changes, as no graph has one.
    pub fn verbatim(&mut self, node: Node) -> Value {
        match node {
            Node::Binary(Op::Or, a, b) => !self.intern(Node::Binary(Op::And, !a, !b)),
            _ => self.intern(node),
        }
    }
}
