//! Takes neighbouring cells of a narrow lane several to a word.
//!
//! A lane has no holes, so a row may be read wherever its first and its last cell may.

use super::{Rewriter, Store};
use crate::jit::expr::linear::low_mask;
use crate::jit::expr::{Epoch, Node, Space, Value};
use crate::machine::Op;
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

    /// Stores that do the same as some to one lane, whose indices differ only by constants.
    pub(super) fn in_rows(&mut self, stores: &[Store]) -> Vec<Store> {
        let (space, base) = (stores[0].space, self.graph.as_offset(stores[0].index).0);
        let mut cells: BTreeMap<i64, Store> =
            stores.iter().map(|&store| (self.graph.as_offset(store.index).1, store)).collect();
        cells.retain(|_, store| self.source(store.value) != Some((space, store.index)));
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
