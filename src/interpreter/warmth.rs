//! What the interpreter notes for the tier above it: which code is warm, and which expectations have failed.

use super::Observer;
use crate::machine::{Pc, Positions, Site};
use rustc_hash::FxBuildHasher;
use std::collections::BTreeMap;
use std::hash::{BuildHasher, Hash};

/// Their bills stay in the first cache.
const ACCOUNTS: usize = 4096;
/// Passing this many of Karma's lines takes about as long as a leap over any number.
const LONG_PASSAGE: u32 = 16;

/// What interpreted steps are charged to. Places may share one, which only makes them warm sooner.
#[derive(Clone, Copy, Default)]
pub struct Account(u16);

impl Account {
    #[inline(always)]
    pub fn of(place: impl Hash) -> Self {
        Self((FxBuildHasher.hash_one(place) % ACCOUNTS as u64) as u16)
    }

    #[inline(always)]
    fn index(self) -> usize {
        usize::from(self.0) % ACCOUNTS
    }
}

pub struct Warmth {
    /// The landings at which the interpreter is to pause.
    pub stops: Positions,
    /// How often each expectation has failed.
    pub surprises: BTreeMap<Site, u32>,
    bills: Box<[u16; ACCOUNTS]>,
    /// The account of the last landing.
    current: Account,
    /// How many steps have gone through since then.
    passes: u32,
}

impl Default for Warmth {
    fn default() -> Self {
        let (stops, surprises, current) = Default::default();
        Self { stops, surprises, bills: Box::new([0; ACCOUNTS]), current, passes: 0 }
    }
}

impl Warmth {
    /// The steps that have been charged to an account.
    #[inline(always)]
    pub fn bill(&mut self, account: Account) -> &mut u16 {
        &mut self.bills[account.index()]
    }

    /// Has the steps that follow charged to an account.
    #[inline(always)]
    pub fn start(&mut self, account: Account) {
        (self.current, self.passes) = (account, 0);
    }

    /// Whether the interpreter has paused in a long passage, and not at a landing. It says so only once.
    pub fn take_passage(&mut self) -> bool {
        let is_long = self.passes == LONG_PASSAGE;
        self.passes += u32::from(is_long);
        is_long
    }
}

/// Charges each step to the last landing. Pauses at the stops, and at a landing whose bill has reached the price.
pub struct Warming<'a> {
    pub warmth: &'a mut Warmth,
    /// There is none while nothing can be translated.
    pub price: Option<u16>,
    /// The steps that were left at the last landing.
    pub mark: u64,
}

impl Warming<'_> {
    #[inline(always)]
    pub(super) fn charge(&mut self, steps_left: u64) {
        let steps = std::mem::replace(&mut self.mark, steps_left) - steps_left;
        let bill = self.warmth.bill(self.warmth.current);
        *bill = (u64::from(*bill) + steps).min(u16::MAX.into()) as u16;
    }
}

impl Observer for Warming<'_> {
    #[cold]
    fn surprise(&mut self, site: Site) {
        let count = self.warmth.surprises.entry(site).or_default();
        *count = count.saturating_add(1);
    }

    #[inline(always)]
    fn pass(&mut self) -> bool {
        self.warmth.passes = self.warmth.passes.saturating_add(1);
        self.warmth.passes == LONG_PASSAGE
    }

    #[inline(always)]
    fn land(&mut self, pc: Pc, steps_left: u64) -> bool {
        self.charge(steps_left);
        self.warmth.start(Account::of(pc));
        self.price.is_some_and(|price| *self.warmth.bill(self.warmth.current) >= price)
            || self.warmth.stops.contains(pc)
    }
}
