//! The regions that can run, and what each takes for granted.

use crate::jit::atlas::RegionId;
use crate::jit::backend::{Code, Table};
use crate::lang::Structure;
use crate::machine::Pc;
use esojit_runtime::Vm;
use esojit_runtime::memory::Margins;
use rustc_hash::FxHashMap;

struct Region {
    entries: Vec<Pc>,
    /// The room that it wants at each end of each lane.
    margins: Margins,
    /// The positions of mutable code whose opcodes it has built in, in order.
    assumed: Vec<i64>,
    footprint: usize,
}

#[derive(Default)]
pub struct Installed {
    pub table: Table,
    regions: FxHashMap<RegionId, Region>,
    /// Roughly the memory that the regions take.
    pub footprint: usize,
}

impl Installed {
    pub fn len(&self) -> usize {
        self.regions.len()
    }

    pub fn insert(
        &mut self,
        id: RegionId,
        code: Code,
        margins: Margins,
        assumed: Vec<i64>,
        program: &dyn Structure,
        vm: &mut Vm,
    ) {
        assumed.iter().for_each(|&position| vm.memory.assume(position));
        let footprint = code.footprint + size_of_val(assumed.as_slice());
        self.footprint += footprint;
        self.regions.insert(id, Region { entries: code.entries.clone(), margins, assumed, footprint });
        self.table.insert(id, code, program);
        // Without its room the first entry would only come back to ask for it.
        self.make_room(id, vm);
    }

    /// Says whether there was too little, and is enough now.
    pub fn make_room(&self, id: RegionId, vm: &mut Vm) -> bool {
        let margins = &self.regions[&id].margins;
        !vm.memory.has_room(margins) && vm.memory.reserve_all(margins).is_ok() && vm.memory.has_room(margins)
    }

    /// Frees a region, if it is there. Gives the positions that are left without an entry.
    pub fn remove(&mut self, id: RegionId) -> Option<Vec<Pc>> {
        let region = self.regions.remove(&id)?;
        self.footprint -= region.footprint;
        Some(self.table.remove(id, region.entries))
    }

    /// The regions that have built in the opcode at any of these positions.
    pub fn assuming(&self, positions: &[i64]) -> Vec<RegionId> {
        let is_stale =
            |region: &Region| positions.iter().any(|position| region.assumed.binary_search(position).is_ok());
        self.regions.iter().filter(|(_, region)| is_stale(region)).map(|(&id, _)| id).collect()
    }
}
