//! Takes neighbouring cells of a narrow lane several to a word.
//!
//! A lane has no holes, so a row may be read wherever its first and its last cell may.

use super::{Rewriter, Store};
use crate::jit::expr::linear::low_mask;
use crate::jit::expr::{Epoch, Graph, Node, Space, Value};
use crate::jit::ir::{BlockId, Statement};
use crate::machine::Op;
use rustc_hash::FxHashSet;
use std::collections::BTreeMap;

/// The rows that a lane's cells can make, longest first, each with its length.
fn rows(space: Space) -> impl Iterator<Item = (Space, i64)> {
    [8, 4, 2].into_iter().filter_map(move |cells: u8| match space {
        Space::Lane(lane, width) if width.bits() >= 8 && width.bits() * u32::from(cells) <= 64 => {
            Some((Space::Row(lane, width, cells), cells.into()))
        }
        _ => None,
    })
}

/// Cells as one number.
fn pack(space: Space, cells: impl DoubleEndedIterator<Item = i64>) -> i64 {
    cells.rev().fold(0, |row, cell| row << space.bits() | cell & low_mask(space.bits()))
}

/// Where stored cells come from. Those of one origin can be stored together.
#[derive(Clone, Copy, PartialEq)]
enum Origin {
    Constant,
    /// They lie `shift` further from `base` than they will from their own.
    Lane {
        space: Space,
        base: Value,
        shift: i64,
        epoch: Epoch,
    },
}

impl Rewriter<'_> {
    /// The origin of what is stored to a space at an offset.
    fn origin(&self, to: Space, offset: i64, value: Value) -> Option<Origin> {
        match self.graph.node(value) {
            Node::Load(space, index, epoch) if self.source(value).is_some() && space.bits() == to.bits() => {
                let (base, own) = self.graph.as_offset(index);
                Some(Origin::Lane { space, base, shift: own - offset, epoch })
            }
            _ => self.graph.as_constant(value).map(|_| Origin::Constant),
        }
    }

    /// Notes what a guard that has held says of some cells.
    pub(super) fn learn(&mut self, condition: Value) -> Option<()> {
        let (load, number) = self.graph.as_binary_with(Op::Equal, condition)?;
        let (space, index) = self.source(load)?;
        let (space, cells) = if let Space::Row(lane, width, cells) = space {
            (Space::Lane(lane, width), cells)
        } else {
            (space, 1)
        };
        let (base, first) = self.graph.as_offset(index);
        let cell = |place: i64| {
            (
                (space, base, first + place),
                number >> (place * i64::from(space.bits())) & low_mask(space.bits()),
            )
        };
        self.loads.guarded.extend((0..cells.into()).map(cell));
        Some(())
    }

    /// Stores that do the same as some to one lane, whose indices differ only by constants.
    pub(super) fn in_rows(&mut self, stores: &[Store]) -> Vec<Store> {
        let (space, base) = (stores[0].space, self.graph.as_offset(stores[0].index).0);
        let mut cells: BTreeMap<i64, Store> =
            stores.iter().map(|&store| (self.graph.as_offset(store.index).1, store)).collect();
        cells.retain(|&offset, store| {
            let known = self.loads.guarded.get(&(space, base, offset)).copied();
            self.source(store.value) != Some((space, store.index))
                && known.is_none_or(|known| self.graph.as_constant(store.value) != Some(known))
        });
        // A row may pass over cells of another origin, which are stored after it.
        let mut merged = Vec::new();
        while let Some((&first, &store)) = cells.first_key_value() {
            let origin = self.origin(space, first, store.value);
            let is_alike =
                |own: &Self, offset: i64, store: &Store| own.origin(space, offset, store.value) == origin;
            let fits = |&(_, length): &(Space, i64)| {
                cells.range(first..first + length).count() as i64 == length
                    && cells
                        .range(first + length - 1..)
                        .take(length as usize)
                        .any(|(&offset, store)| is_alike(self, offset, store))
                    && 2 * cells
                        .range(first..first + length)
                        .filter(|&(&offset, store)| is_alike(self, offset, store))
                        .count() as i64
                        > length
            };
            let Some((origin, (row, length))) = origin.zip(rows(space).find(fits)) else {
                merged.extend(cells.remove(&first));
                continue;
            };
            let value = match origin {
                Origin::Constant => {
                    let numbers = (first..first + length)
                        .map(|offset| self.graph.as_constant(cells[&offset].value).unwrap_or(0));
                    self.graph.constant(pack(space, numbers))
                }
                Origin::Lane { space: from, base, shift, epoch } => {
                    let (from, _) =
                        rows(from).find(|&(_, own)| own == length).expect("its cells are as wide");
                    let index = self.graph.apply_with(Op::Add, base, first + shift);
                    let load = self.graph.build(Node::Load(from, index, epoch));
                    from.lane().into_iter().for_each(|lane| self.delay(lane, load));
                    load
                }
            };
            merged.push(Store { space: row, index: self.graph.apply_with(Op::Add, base, first), value });
            cells
                .extract_if(first..first + length, |&offset, store| is_alike(self, offset, store))
                .for_each(drop);
        }
        merged
    }
}

/// A guard that a cell has some value.
#[derive(Clone, Copy)]
struct Test {
    /// Tests that agree in this are of one moment, and can be made together.
    kind: (Space, Value, Epoch, BlockId),
    offset: i64,
    expected: i64,
}

impl Test {
    /// `current` has the loads that could be made again here.
    fn of(graph: &mut Graph, statement: &Statement, current: &FxHashSet<Value>) -> Option<Self> {
        let &Statement::Guard { condition, exit } = statement else { return None };
        let (cell, expected) =
            graph.as_binary_with(Op::Equal, condition).filter(|(cell, _)| current.contains(cell))?;
        let Node::Load(space, index, epoch) = graph.node(cell) else { return None };
        let (base, offset) = graph.as_offset(index);
        let fits = expected & !low_mask(space.bits()) == 0 && rows(space).next().is_some();
        fits.then_some(Self { kind: (space, base, epoch, exit), offset, expected })
    }
}

/// Tests rows in the place of single cells, where only loads come between the guards and they share an exit.
///
/// No test of a cell can be what makes it safe to load another at a fixed distance from it, so the loads from that
/// lane may pass the guards. Any other load comes after them all.
pub fn merge_guards(graph: &mut Graph, statements: Vec<Statement>) -> Vec<Statement> {
    let (mut merged, mut tests, mut loads) = (Vec::new(), Vec::<Test>::new(), Vec::new());
    let mut current = FxHashSet::default();
    for statement in statements {
        match statement {
            Statement::Load(load) => _ = current.insert(load),
            Statement::Guard { .. } => {}
            _ => current = FxHashSet::default(),
        }
        let test = Test::of(graph, &statement, &current);
        match (test, tests.first()) {
            (Some(test), Some(first)) if test.kind == first.kind => tests.push(test),
            (None, Some(_)) if matches!(statement, Statement::Load(_)) => loads.push(statement),
            _ => {
                finish(graph, &mut merged, std::mem::take(&mut tests), &mut loads);
                tests.extend(test);
                merged.extend(test.is_none().then_some(statement));
            }
        }
    }
    finish(graph, &mut merged, tests, &mut loads);
    merged
}

fn finish(graph: &mut Graph, merged: &mut Vec<Statement>, mut tests: Vec<Test>, loads: &mut Vec<Statement>) {
    tests.sort_by_key(|test| test.offset);
    let mut rest = tests.as_slice();
    while let [first @ Test { kind: (space, base, epoch, exit), .. }, ..] = *rest {
        let is_whole = |&(_, length): &(Space, i64)| {
            rest.iter().map(|test| test.offset).take(length as usize).eq(first.offset..first.offset + length)
        };
        let (row, length) = rows(space).find(is_whole).unwrap_or((space, 1));
        let own = rest.split_off(..length as usize).expect("the row is whole");
        let index = graph.apply_with(Op::Add, base, first.offset);
        let load = graph.build(Node::Load(row, index, epoch));
        let condition = graph.apply_with(Op::Equal, load, pack(space, own.iter().map(|test| test.expected)));
        merged.extend([Statement::Load(load), Statement::Guard { condition, exit }]);
    }
    merged.append(loads);
}
