//! The places at which blocks start, or may come to.

use super::block::Block;
use crate::interpreter::Account;
use crate::jit::explore::block::Start;
use crate::jit::profile::Landing;
use crate::machine::Pc;
use rustc_hash::FxHashMap;
use std::ops::{Index, IndexMut};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PlaceId(u32);

/// What has been tried at a place. It only ever moves down this list, so no place is translated for ever.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Trial {
    Nothing,
    /// It has met the unexpected, and so is not like other copies of its text.
    Sharing,
    /// Its loop has no closed form, or not one that holds here.
    Closing,
    Translating,
}

pub struct Place {
    pub start: Start,
    pub block: Option<Block>,
    /// Whether optimised code may be asked to start here, and whether some does.
    pub is_landing: bool,
    pub has_entry: bool,
    /// The state on every visit, if it is a landing.
    pub seen: Option<Box<Landing>>,
    /// The work that has been done outside optimised code, from here to the next landing that has a block.
    pub bill: u64,
    /// How often its block has run, and how often it had at the last survey and at the last report.
    pub runs: u64,
    pub surveyed: u64,
    pub reported: Option<u64>,
    /// How many blocks had run when it last did.
    pub last_run: u64,
    pub failed: Trial,
}

impl Place {
    fn new(start: Start) -> Self {
        let (block, is_landing, has_entry, seen, bill, runs, surveyed, reported, last_run) =
            Default::default();
        Self {
            start,
            block,
            is_landing,
            has_entry,
            seen,
            bill,
            runs,
            surveyed,
            reported,
            last_run,
            failed: Trial::Nothing,
        }
    }

    pub fn account(&self) -> Account {
        if self.start.answers.is_empty() { Account::of(self.start.pc) } else { Account::of(&self.start) }
    }
}

#[derive(Default)]
pub struct Places {
    all: Vec<Place>,
    plain: FxHashMap<Pc, PlaceId>,
    /// Those that start with answers.
    answered: FxHashMap<Start, PlaceId>,
}

impl Places {
    pub fn len(&self) -> usize {
        self.all.len()
    }

    pub fn ids(&self) -> impl Iterator<Item = PlaceId> + use<> {
        (0..self.all.len() as u32).map(PlaceId)
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut Place> {
        self.all.iter_mut()
    }

    pub fn find(&self, pc: Pc) -> Option<PlaceId> {
        self.plain.get(&pc).copied()
    }

    /// Makes the place if there is none.
    pub fn at(&mut self, start: Start) -> PlaceId {
        let next = PlaceId(self.all.len() as u32);
        let id = *if start.answers.is_empty() {
            self.plain.entry(start.pc).or_insert(next)
        } else {
            self.answered.entry(start.clone()).or_insert(next)
        };
        if id == next {
            self.all.push(Place::new(start));
        }
        id
    }

    pub fn landing(&mut self, pc: Pc) -> PlaceId {
        let id = self.find(pc).unwrap_or_else(|| self.at(pc.into()));
        self[id].is_landing = true;
        id
    }
}

impl Index<PlaceId> for Places {
    type Output = Place;

    #[inline(always)]
    fn index(&self, id: PlaceId) -> &Place {
        &self.all[id.0 as usize]
    }
}

impl IndexMut<PlaceId> for Places {
    #[inline(always)]
    fn index_mut(&mut self, id: PlaceId) -> &mut Place {
        &mut self.all[id.0 as usize]
    }
}
