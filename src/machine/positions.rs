//! A set of positions that is quick to say no, as it is asked at every step.

use super::Pc;
use rustc_hash::FxHashSet;

/// The filter stays in the first cache.
const FILTER_WORDS: usize = 512;

pub struct Positions {
    members: FxHashSet<Pc>,
    /// A bit for each position, wrapping round.
    filter: [u64; FILTER_WORDS],
}

impl Default for Positions {
    fn default() -> Self {
        Self { members: FxHashSet::default(), filter: [0; FILTER_WORDS] }
    }
}

impl Positions {
    #[inline(always)]
    pub fn contains(&self, pc: Pc) -> bool {
        self.filter[pc.index() / 64 % FILTER_WORDS] >> (pc.index() % 64) & 1 != 0
            && self.members.contains(&pc)
    }

    pub fn insert(&mut self, pc: Pc) {
        self.filter[pc.index() / 64 % FILTER_WORDS] |= 1 << (pc.index() % 64);
        self.members.insert(pc);
    }
}
