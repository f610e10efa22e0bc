//! The regions that can run, and what it takes to run them.

use crate::interpreter::Stops;
use crate::jit::atlas::RegionId;
use crate::jit::backend::{Code, Return, Table};
use crate::jit::ir::Reason;
use crate::lang::Structure;
use crate::machine::Pc;
use esojit_runtime::Vm;
use esojit_runtime::memory::Margins;
use rustc_hash::FxHashMap;

/// What a region takes for granted.
pub struct Premises {
    /// The room at each end of each lane.
    pub margins: Margins,
    /// The positions of mutable code whose opcodes it has built in, in order.
    pub assumed: Vec<i64>,
}

#[derive(Default)]
pub struct Installed {
    pub table: Table,
    /// The positions that have an entry.
    pub stops: Stops,
    /// Each with the memory that it takes.
    premises: FxHashMap<RegionId, (Premises, usize)>,
    /// Roughly the memory that the regions take.
    pub footprint: usize,
}

impl Installed {
    pub fn len(&self) -> usize {
        self.premises.len()
    }

    pub fn insert(
        &mut self,
        region: RegionId,
        code: Code,
        premises: Premises,
        program: &dyn Structure,
        vm: &mut Vm,
    ) {
        premises.assumed.iter().for_each(|&position| vm.memory.assume(position));
        // Without this room the first entry would only come back to ask for it.
        if !vm.memory.has_room(&premises.margins) {
            let _ = vm.memory.reserve_all(&premises.margins);
        }
        code.entries.iter().for_each(|&pc| self.stops.insert(pc));
        let footprint = code.footprint() + size_of_val(premises.assumed.as_slice());
        self.footprint += footprint;
        self.premises.insert(region, (premises, footprint));
        self.table.insert(region, code, program);
    }

    /// Frees a region. Says whether it was there.
    pub fn remove(&mut self, region: RegionId) -> bool {
        let Some((_, footprint)) = self.premises.remove(&region) else { return false };
        self.table.remove(region).into_iter().for_each(|pc| self.stops.remove(pc));
        self.footprint -= footprint;
        true
    }

    /// The regions that have built in the opcode at any of these positions.
    pub fn assuming(&self, positions: &[i64]) -> Vec<RegionId> {
        let is_stale = |premises: &Premises| {
            positions.iter().any(|position| premises.assumed.binary_search(position).is_ok())
        };
        self.premises
            .iter()
            .filter(|(_, (premises, _))| is_stale(premises))
            .map(|(&region, _)| region)
            .collect()
    }

    /// Runs native code from `pc`, if there is an entry there, and makes the machine whole again.
    #[inline]
    pub fn run(&mut self, program: &dyn Structure, vm: &mut Vm, pc: &mut Pc) -> Option<Return> {
        let Return { reason, region } = self.table.run(program, vm, pc)?;
        if let (Reason::Room, Some(region)) = (reason, region) {
            // Where there is no such room, the interpreter runs on into the limit.
            let _ = vm.memory.reserve_all(&self.premises[&region].0.margins);
        }
        Some(Return { reason, region })
    }
}
