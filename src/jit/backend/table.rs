//! The table of entries: the regions that can run, by the positions at which they start.

use super::cranelift::Switchboard;
use super::exits::{Exits, Scratch};
use super::{Code, Departure};
use crate::jit::atlas::RegionId;
use crate::jit::ir::Reason;
use crate::lang::Structure;
use crate::machine::Pc;
use esojit_runtime::Vm;
use rustc_hash::FxHashMap;

/// Why compiled code returned, and from which region if by an exit.
#[derive(Clone, Copy)]
pub struct Return {
    pub reason: Reason,
    pub region: Option<RegionId>,
}

struct Region {
    entries: Vec<Pc>,
    exits: Exits,
}

#[derive(Default)]
pub struct Table {
    regions: FxHashMap<RegionId, Region>,
    /// Each with its number in its region.
    entries: FxHashMap<Pc, (RegionId, usize)>,
    switchboard: Switchboard,
    scratch: Scratch,
}

impl Table {
    pub fn has_entry(&self, pc: Pc) -> bool {
        self.entries.contains_key(&pc)
    }

    /// Makes a region's entries the ones that jumps lead to.
    pub fn insert(&mut self, region: RegionId, code: Code, program: &dyn Structure) {
        let Code { entries, exits, executable, .. } = code;
        self.switchboard.connect(region, executable, |pc| program.target_of(pc));
        self.entries.extend(entries.iter().enumerate().map(|(number, &pc)| (pc, (region, number))));
        self.regions.insert(region, Region { entries, exits });
    }

    /// Frees a region. Gives the positions that are left without an entry.
    pub fn remove(&mut self, region: RegionId) -> Vec<Pc> {
        self.switchboard.disconnect(region);
        let mut lost = self.regions.remove(&region).map(|own| own.entries).unwrap_or_default();
        lost.retain(|pc| self.entries.get(pc).is_some_and(|&(own, _)| own == region));
        lost.iter().for_each(|pc| _ = self.entries.remove(pc));
        lost
    }

    /// Runs compiled code from `pc`, if there is an entry there, and makes the machine whole again.
    #[inline]
    pub fn run(&mut self, program: &dyn Structure, vm: &mut Vm, pc: &mut Pc) -> Option<Return> {
        let &(region, entry) = self.entries.get(pc)?;
        let (reason, source);
        ((reason, *pc), source) = match self.switchboard.run(region, entry, vm) {
            Departure::Unlinked(to) => ((Reason::Unlinked, to), None),
            Departure::Undispatched => ((Reason::Unlinked, program.destination(vm.junction.target)), None),
            Departure::Exit(region, exit) => {
                (self.regions[&region].exits.restore(exit as usize, vm, &mut self.scratch), Some(region))
            }
        };
        Some(Return { reason, region: source })
    }
}
