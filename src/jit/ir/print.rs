//! The IR as text, for `--emit ir` and for tests, which `parse` reads back. The text may change.

use super::{BlockId, Body, Snapshot, Statement, Terminator, Tree};
use crate::jit::expr::{Epoch, Graph, HeaderId, Home, Name, Node, NodeMap, Ripple, Space, Until, Value};
use crate::machine::{Op, Pc};
use esojit_runtime::memory::{LaneId, Side, Width};
use esojit_runtime::native::Field;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;

/// `place` names a position of the program.
pub fn print(body: &Body, place: &dyn Fn(Pc) -> String) -> String {
    let (declarations, trees) = print_trees(body, place, Exits::Whole);
    declarations + &trees.concat()
}

/// How much is shown of each exit.
#[derive(Clone, Copy, PartialEq)]
pub enum Exits {
    Whole,
    #[cfg(any(test, feature = "web-engine"))]
    ReasonOnly,
}

/// Gives what belongs to the whole region, and the text of each header's tree.
pub fn print_trees(body: &Body, place: &dyn Fn(Pc) -> String, detail: Exits) -> (String, Vec<String>) {
    let headers: FxHashMap<HeaderId, usize> = body.live_trees().map(|(id, _)| id).zip(0..).collect();
    let (mut texts, mut shared) = (vec![String::new(); body.trees.len()], Shared::default());
    for (id, tree) in body.live_trees() {
        let (names, shown, exits) = Default::default();
        let mut printer = Printer {
            graph: &body.graph,
            packed: &body.packed,
            tree,
            header: headers[&id],
            headers: &headers,
            shared: &mut shared,
            epochs: 0,
            place,
            detail,
            names,
            shown,
            exits,
            text: &mut texts[id.index()],
        };
        printer.tree(if body.entries.contains(&id) { "entry" } else { "header" });
    }
    (shared.declarations(&body.graph), texts)
}

/// What the trees have mentioned that belongs to the whole region.
#[derive(Default)]
struct Shared {
    narrow_lanes: BTreeMap<LaneId, Width>,
    tables: Vec<u32>,
    /// The first tree to load in each epoch, and the epoch's number there.
    epochs: FxHashMap<Epoch, (usize, usize)>,
}

impl Shared {
    fn lane(&mut self, lane: LaneId, width: Width) -> String {
        if width != Width::Word {
            self.narrow_lanes.insert(lane, width);
        }
        format!("lane{}", lane.index())
    }

    fn table(&mut self, table: u32) -> String {
        let number = self.tables.iter().position(|&known| known == table).unwrap_or_else(|| {
            self.tables.push(table);
            self.tables.len() - 1
        });
        format!("table{number}")
    }

    fn declarations(&self, graph: &Graph) -> String {
        let lanes = self
            .narrow_lanes
            .iter()
            .map(|(lane, width)| format!("lane{}: u{}\n", lane.index(), width.bits()));
        let tables = self.tables.iter().enumerate().map(|(number, &table)| {
            let entries: Vec<_> = graph.tables[table as usize].iter().copied().map(literal).collect();
            format!("table{number} = [{}]\n", entries.join(", "))
        });
        lanes.chain(tables).collect()
    }
}

struct Printer<'a> {
    graph: &'a Graph,
    packed: &'a NodeMap<(Value, u8)>,
    tree: &'a Tree,
    header: usize,
    /// Headers, values, epochs and tables are numbered as they appear, so that a small change changes
    /// little text.
    headers: &'a FxHashMap<HeaderId, usize>,
    shared: &'a mut Shared,
    /// How many this tree was the first to load in.
    epochs: usize,
    place: &'a dyn Fn(Pc) -> String,
    detail: Exits,
    names: FxHashMap<Value, usize>,
    shown: FxHashSet<Value>,
    exits: Vec<BlockId>,
    text: &'a mut String,
}

fn end_name(lane: LaneId, side: Side) -> String {
    format!("lane{}.{}", lane.index(), if side == Side::Front { "front" } else { "back" })
}

fn literal(number: i64) -> String {
    if number.unsigned_abs() >> 24 == 0 { number.to_string() } else { format!("{number:#x}") }
}

/// What a snapshot that names no carriers has: those of the tree's own parameters, as they came in.
pub(super) fn own_carriers(graph: &Graph, tree: &Tree) -> Vec<(Value, Value)> {
    let is_carrier = |value: &&Value| matches!(graph.node(**value), Node::Variable(Name::Packed { .. }, _));
    tree.parameters.iter().filter(is_carrier).map(|&carrier| (carrier, carrier)).collect()
}

pub(super) fn ending(until: Until) -> &'static str {
    match until {
        Until::NoOverlap => "no overlap",
        Until::NoCarry => "no carry",
    }
}

pub(super) fn symbol(op: Op) -> &'static str {
    match op {
        Op::Add => "+",
        Op::Sub => "-",
        Op::Mul => "*",
        Op::Div => "/",
        Op::Rem => "%",
        Op::UnsignedDiv => "/u",
        Op::UnsignedRem => "%u",
        Op::And => "&",
        Op::Or => "|",
        Op::Xor => "^",
        Op::ShiftLeft => "<<",
        Op::ShiftRight => ">>u",
        Op::SignedShiftRight => ">>",
        Op::Equal => "==",
        Op::NotEqual => "!=",
        Op::Less => "<",
        Op::UnsignedLess => "<u",
    }
}

impl Printer<'_> {
    fn line(&mut self, line: String) {
        *self.text += &format!("    {line}\n");
    }

    fn name(&mut self, value: Value) -> String {
        if let Some(number) = self.graph.as_constant(value) {
            return literal(number);
        }
        let next = self.names.len();
        let name = match self.packed.get(value) {
            Some((word, place)) => format!("{}.{place}", self.name(word)),
            None => format!("v{}", self.names.entry(value.plain()).or_insert(next)),
        };
        if value.is_inverted() { format!("~{name}") } else { name }
    }

    /// The name of a value, after a line for each of its operations that has had none. A load has its
    /// line where its statement stands.
    fn operand(&mut self, value: Value) -> String {
        let is_computed = |node: Node| match node {
            Node::Load(.., epoch) => epoch == Epoch::AT_EXIT,
            _ => !node.operands().is_empty(),
        };
        let is_new = |value| !self.shown.contains(&value) && is_computed(self.graph.node(value));
        for value in self.graph.cone([value], is_new) {
            let definition = self.definition(value);
            self.line(definition);
            self.shown.insert(value);
        }
        self.name(value)
    }

    fn definition(&mut self, value: Value) -> String {
        let operation = self.operation(self.graph.node(value));
        format!("{} = {operation}", self.name(value))
    }

    fn list(&mut self, values: &[Value]) -> String {
        values.iter().map(|&value| self.operand(value)).collect::<Vec<_>>().join(", ")
    }

    fn operation(&mut self, node: Node) -> String {
        let operands: Vec<String> = node.operands().into_iter().map(|operand| self.name(operand)).collect();
        let call = |name: &str| format!("{name}({})", operands.join(", "));
        match node {
            Node::Binary(op, ..) => format!("{} {} {}", operands[0], symbol(op), operands[1]),
            Node::Load(space, _, epoch) => {
                format!("load {}{}", self.memory(space, &operands[0]), self.epoch(epoch))
            }
            Node::Bit(_, index) => format!("{}.{index}", operands[0]),
            Node::Select(..) => call("select"),
            Node::Majority(..) => call("majority"),
            Node::Reciprocal(_) => call("reciprocal"),
            Node::CountOnes(_) => call("count_ones"),
            Node::Reverse(_) => call("reverse"),
            Node::Rotate { count, width, .. } => call(&format!("rotate{width}_by{count}")),
            Node::Lookup(table, _) => call(&self.shared.table(table)),
            Node::LastSum(Ripple(.., until)) => format!("{} until {}", call("last_sum"), ending(until)),
            Node::LastCarry(Ripple(.., until)) => format!("{} until {}", call("last_carry"), ending(until)),
            Node::Rounds(Ripple(.., until)) => format!("{} until {}", call("rounds"), ending(until)),
            Node::Constant(_) | Node::Address(_) | Node::Variable(..) => {
                unreachable!("these have no operands")
            }
        }
    }

    /// A tree's first epoch goes without saying.
    fn epoch(&mut self, epoch: Epoch) -> String {
        if epoch == Epoch::AT_EXIT {
            return " at exit".to_owned();
        }
        let (owner, number) = *self.shared.epochs.entry(epoch).or_insert_with(|| {
            self.epochs += 1;
            (self.header, self.epochs - 1)
        });
        match number {
            _ if owner != self.header => format!(" in h{owner}.e{number}"),
            0 => String::new(),
            _ => format!(" in e{number}"),
        }
    }

    /// That of an unknown, unless it is a whole word.
    fn width(&self, value: Value) -> Option<String> {
        match self.graph.node(value) {
            Node::Variable(_, bits @ ..64) => Some(format!("u{bits}")),
            _ => None,
        }
    }

    fn memory(&mut self, space: Space, index: &str) -> String {
        match space {
            Space::Lane(lane, width) => format!("{}[{index}]", self.shared.lane(lane, width)),
            Space::Row(lane, width, cells) => format!("{}[{index}, {cells}]", self.shared.lane(lane, width)),
            Space::Registers => format!("register[{index}]"),
            Space::Heap(size) => format!("heap{size}[{index}]"),
            Space::Field(Field::End(lane, side)) => end_name(lane, side),
            Space::Field(Field::Bound(lane, side)) => format!("{}.bound", end_name(lane, side)),
            Space::Field(field) => format!("{field:?}"),
        }
    }

    fn parameter(&mut self, value: Value) -> String {
        let home = match self.graph.node(value) {
            Node::Variable(Name::Parameter(_, Home::Cell { lane, side, depth }), _) => {
                format!("{}[{depth}]", end_name(lane, side))
            }
            Node::Variable(Name::Parameter(_, Home::End(lane, side)), _) => end_name(lane, side),
            Node::Variable(Name::Parameter(_, Home::AlignedEnd(lane)), _) => {
                end_name(lane, Side::Back) + ".aligned"
            }
            Node::Variable(Name::Parameter(_, Home::Register(index)), _) => format!("register[{index}]"),
            Node::Variable(Name::Parameter(_, Home::Heap { offset, size }), _) => {
                format!("heap{size}[{offset:+}]")
            }
            Node::Variable(Name::Parameter(_, Home::Fuel), _) => "fuel".to_owned(),
            Node::Variable(Name::Packed { width, .. }, _) => format!("bits{width}"),
            Node::Variable(Name::Turns(_), _) => "turns".to_owned(),
            Node::Variable(Name::Cursor(..), _) => "index".to_owned(),
            _ => "postponed".to_owned(),
        };
        let width = self.width(value).map_or_else(String::new, |width| width + " ");
        format!("{}: {width}{home}", self.name(value))
    }

    fn tree(&mut self, kind: &str) {
        let parameters: Vec<_> = self.tree.parameters.iter().map(|&value| self.parameter(value)).collect();
        let place = (self.place)(self.tree.pc);
        *self.text += &format!("{kind} h{}({}) at {place}\n", self.header, parameters.join(", "));
        if let Some(arrival) = &self.tree.arrival {
            let snapshot = self.snapshot(arrival);
            self.line(format!("arrival {snapshot}"));
        }
        let mut pending = vec![Tree::ROOT];
        while let Some(id) = pending.pop() {
            self.block(id);
            pending.extend(self.tree[id].terminator.successors().into_iter().rev());
        }
        std::mem::take(&mut self.exits).into_iter().for_each(|exit| self.block(exit));
    }

    fn block(&mut self, id: BlockId) {
        let block = &self.tree[id];
        let marks = [(block.is_cold, " cold"), (block.is_common, " common"), (block.is_pinned, " pinned")];
        let marks: String = marks.into_iter().filter_map(|(is_set, mark)| is_set.then_some(mark)).collect();
        if id != Tree::ROOT || !marks.is_empty() {
            *self.text += &format!("  b{}:{marks}\n", id.0);
        }
        block.statements.iter().for_each(|statement| self.statement(statement));
        let line = match &block.terminator {
            Terminator::Open => "open".to_owned(),
            Terminator::Branch { condition, then, otherwise } => {
                format!("if {} then b{} else b{}", self.operand(*condition), then.0, otherwise.0)
            }
            Terminator::Switch { value, cases, default } => {
                let cases: String =
                    cases.iter().map(|(number, case)| format!("{number}: b{}, ", case.0)).collect();
                format!("switch {} {{{cases}else b{}}}", self.operand(*value), default.0)
            }
            Terminator::Jump(header, arguments) => {
                format!("jump h{}({})", self.headers[header], self.list(arguments))
            }
            Terminator::Link(pc) => format!("link to {}", (self.place)(*pc)),
            Terminator::Dispatch(target) => format!("dispatch {}", self.operand(*target)),
            Terminator::Exit(snapshot) => format!("exit {}", self.snapshot(snapshot)),
        };
        self.line(line);
    }

    fn statement(&mut self, statement: &Statement) {
        let line = match statement {
            Statement::Load(value) => {
                self.list(&self.graph.node(*value).operands());
                self.definition(*value)
            }
            Statement::Store { space, index, value } => {
                let index = self.operand(*index);
                format!("store {} = {}", self.memory(*space, &index), self.operand(*value))
            }
            Statement::StoreBits { lane, index, bits } => {
                let lane = self.shared.lane(*lane, Width::Bit);
                format!("store {lane}[{}..] = {}", self.operand(*index), self.list(bits))
            }
            Statement::Guard { condition, .. } => format!("guard {}", self.operand(*condition)),
            Statement::Spend { .. } => format!("spend {}", self.list(&statement.uses())),
            Statement::Poll { .. } => "poll".to_owned(),
            Statement::Call { service, arguments, result, .. } => {
                let arguments = self.list(arguments);
                let width = self.width(*result).map_or_else(String::new, |width| format!(": {width}"));
                format!("{}{width} = {service:?}({arguments})", self.name(*result))
            }
        };
        let Some(exit) = statement.exit() else { return self.line(line) };
        if !self.exits.contains(&exit) {
            self.exits.push(exit);
        }
        self.line(format!("{line} else b{}", exit.0));
    }

    fn carriers(&mut self, carriers: &[(Value, Value)]) -> Vec<String> {
        match carriers {
            _ if carriers == own_carriers(self.graph, self.tree) => Vec::new(),
            [] => vec!["no carriers".to_owned()],
            _ => carriers
                .iter()
                .map(|&(carrier, word)| format!("{} is {}", self.name(carrier), self.operand(word)))
                .collect(),
        }
    }

    fn snapshot(&mut self, snapshot: &Snapshot) -> String {
        if self.detail != Exits::Whole {
            return format!("({})", snapshot.reason.name());
        }
        let mut writes = self.carriers(&snapshot.carriers);
        for end in &snapshot.ends {
            let name = end_name(end.lane, end.side);
            writes.extend(end.index.map(|index| format!("{name} = {}", self.operand(index))));
            let cells: Vec<_> = end
                .cells
                .iter()
                .map(|cell| cell.map_or("_".to_owned(), |value| self.operand(value)))
                .collect();
            writes.extend((!cells.is_empty()).then(|| format!("{name}[..] = {}", cells.join(" "))));
        }
        writes.extend(
            snapshot
                .registers
                .iter()
                .map(|&(index, value)| format!("register[{index}] = {}", self.operand(value))),
        );
        for write in &snapshot.heap {
            let index = self.operand(write.base);
            writes.push(format!(
                "heap{}[{index}{:+}] = {}",
                write.size,
                write.offset,
                self.operand(write.value)
            ));
        }
        writes.extend(snapshot.fuel.map(|fuel| format!("fuel = {}", self.operand(fuel))));
        format!("({}) at {} {{{}}}", snapshot.reason.name(), (self.place)(snapshot.pc), writes.join(", "))
    }
}
