//! Reads the text that `print` writes, so that a test can hand a pass its IR.
//!
//! Nothing is simplified, and statements keep their order. A value's name holds from its line to the end
//! of its tree. Whether the value can be computed where it is used is for `verify` to say, as is whether
//! loads keep to their epochs.

mod blocks;
mod line;
mod places;
mod snapshots;
#[cfg(test)]
mod tests;
mod values;

use super::{BlockId, Body, Tree};
use crate::jit::expr::{Graph, HeaderId, NodeMap, Value};
use esojit_runtime::memory::{LANES, Width};
use line::{Line, Parsed, ensure};
use rustc_hash::{FxHashMap, FxHashSet};

/// # Errors
/// What is wrong, and on which line.
pub fn parse(text: &str) -> Result<Body, String> {
    let mut parser = Parser::new();
    let read = text.lines().try_for_each(|line| parser.line(line)).and_then(|()| parser.finish());
    read.map_err(|problem| format!("line {}: {problem}", parser.line_number))?;
    Ok(parser.body)
}

/// What may be named before it is defined.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Label {
    Header(HeaderId),
    Block(HeaderId, BlockId),
}

impl std::fmt::Display for Label {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::Header(header) => write!(f, "h{}", header.0),
            Self::Block(_, block) => write!(f, "b{}", block.0),
        }
    }
}

struct Parser {
    body: Body,
    widths: [Width; LANES],
    line_number: usize,
    labels: FxHashSet<Label>,
    /// Each use of a label, with its line.
    mentions: Vec<(Label, usize)>,
    /// The tree that is being read, and its values by their numbers.
    header: HeaderId,
    names: FxHashMap<u32, Value>,
    /// The block that has yet to end.
    block: Option<BlockId>,
}

impl Parser {
    fn new() -> Self {
        let (graph, packed) = (Graph::default(), NodeMap::default());
        Self {
            body: Body { graph, trees: Vec::new(), entries: Vec::new(), packed },
            widths: [Width::Word; LANES],
            line_number: 0,
            labels: FxHashSet::default(),
            mentions: Vec::new(),
            header: HeaderId(0),
            names: FxHashMap::default(),
            block: None,
        }
    }

    fn tree(&mut self) -> &mut Tree {
        &mut self.body.trees[self.header.index()]
    }

    fn line(&mut self, text: &str) -> Parsed {
        self.line_number += 1;
        let line = &mut Line::new(text.split_once(';').map_or(text, |(code, _)| code));
        if line.is_empty() {
            return Ok(());
        }
        if line.eat("entry") {
            self.start_tree(line)?;
            self.body.entries.push(self.header);
        } else if line.eat("header") {
            self.start_tree(line)?;
        } else if self.body.trees.is_empty() {
            self.declaration(line)?;
        } else {
            self.code(line)?;
        }
        line.finish()
    }

    /// `lane0: u8` or `table0 = [1, 2]`
    fn declaration(&mut self, line: &mut Line) -> Parsed {
        if let Some(lane) = places::lane(line)? {
            line.expect(":")?;
            let bits = places::width(line)?;
            let widths = [Width::Bit, Width::Byte, Width::Word];
            let width = widths.into_iter().find(|width| Some(width.bits()) == bits);
            self.widths[lane.index()] = width.ok_or("a lane is u1, u8 or u64")?;
        } else if let Some(table) = line.numbered::<usize>("table")? {
            ensure(table == self.body.graph.tables.len(), "tables are numbered in order")?;
            line.expect("=")?;
            let entries: Vec<i64> = line.list(["[", "]"], Line::number)?;
            ensure(entries.len().is_power_of_two(), "a table's length is a power of two")?;
            self.body.graph.tables.push(entries.into());
        } else {
            return Err(line.expected("a lane, a table or a tree"));
        }
        Ok(())
    }

    /// `h1(v0: lane0.back) at @4`
    fn start_tree(&mut self, line: &mut Line) -> Parsed {
        self.ensure_block_has_ended()?;
        self.header = HeaderId(line.expect_numbered("h")?);
        ensure(self.header.index() == self.body.trees.len(), "trees are numbered in order")?;
        self.labels.insert(Label::Header(self.header));
        self.names.clear();
        let parameters = line.list(["(", ")"], |line| self.parameter(line))?;
        line.expect("at")?;
        let mut tree = Tree { pc: line.position()?, parameters, ..Tree::default() };
        self.block = Some(tree.add());
        self.labels.insert(Label::Block(self.header, Tree::ROOT));
        self.body.trees.push(tree);
        Ok(())
    }

    fn mention(&mut self, label: Label) {
        self.mentions.push((label, self.line_number));
    }

    fn ensure_block_has_ended(&self) -> Parsed {
        self.block.map_or(Ok(()), |block| Err(format!("b{} has no end", block.0)))
    }

    fn finish(&mut self) -> Parsed {
        self.ensure_block_has_ended()?;
        let Some(&(label, line_number)) =
            self.mentions.iter().find(|(label, _)| !self.labels.contains(label))
        else {
            return Ok(());
        };
        self.line_number = line_number;
        Err(format!("{label} is not defined"))
    }
}
