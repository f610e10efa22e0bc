//! The table of entries: the regions that can run, by the positions at which they start.

use super::portable::{Outcome, Registers, Routine};
use super::switchboard::Switchboard;
use super::{Code, Executable};
use crate::jit::atlas::RegionId;
use crate::jit::ir::Reason;
use crate::lang::Structure;
use crate::machine::Pc;
use esojit_runtime::Vm;
use rustc_hash::FxHashMap;

/// Why compiled code returned, where to, and from which region if by an exit.
#[derive(Clone, Copy)]
pub struct Return {
    pub reason: Reason,
    pub pc: Pc,
    pub region: Option<RegionId>,
    pub resumption: Option<Resumption>,
}

/// An entry by which code goes on from an exit. It may be taken only if the machine has not changed since.
#[derive(Clone, Copy)]
pub struct Resumption(pub(super) RegionId, pub(super) usize);

impl Return {
    pub(super) fn unlinked(pc: Pc) -> Self {
        Self { reason: Reason::Unlinked, pc, region: None, resumption: None }
    }

    pub(super) fn by_exit(region: RegionId, (reason, pc): (Reason, Pc)) -> Self {
        Self { reason, pc, region: Some(region), resumption: None }
    }
}

#[derive(Default)]
pub struct Table {
    /// Each with its number in its region.
    entries: FxHashMap<Pc, (RegionId, usize)>,
    routines: FxHashMap<RegionId, Routine>,
    registers: Option<Registers>,
    switchboard: Switchboard,
}

impl Table {
    /// Makes a region's entries the ones that jumps lead to.
    pub fn insert(&mut self, region: RegionId, code: Code, program: &dyn Structure) {
        self.entries.extend(code.entries.iter().enumerate().map(|(number, &pc)| (pc, (region, number))));
        match code.executable {
            Executable::Generated(function) => self.switchboard.connect(region, *function, program),
            Executable::Portable(routine) => _ = self.routines.insert(region, *routine),
        }
    }

    /// Frees a region, which had these entries. Gives the positions that are left without one.
    pub fn remove(&mut self, region: RegionId, mut entries: Vec<Pc>) -> Vec<Pc> {
        self.switchboard.disconnect(region);
        self.routines.remove(&region);
        entries.retain(|pc| self.entries.get(pc).is_some_and(|&(own, _)| own == region));
        entries.iter().for_each(|pc| _ = self.entries.remove(pc));
        entries
    }

    /// Runs compiled code from `pc`, if there is an entry there, and makes the machine whole again.
    #[inline]
    pub fn run(&mut self, program: &dyn Structure, vm: &mut Vm, pc: Pc) -> Option<Return> {
        let &(region, entry) = self.entries.get(&pc)?;
        Some(match self.routines.is_empty() {
            true => self.switchboard.run(region, entry, program, vm),
            false => self.run_portable(program, vm, (region, entry)),
        })
    }

    pub fn resume(
        &mut self,
        Resumption(region, entry): Resumption,
        program: &dyn Structure,
        vm: &mut Vm,
    ) -> Return {
        self.switchboard.run(region, entry, program, vm)
    }

    fn run_portable(&mut self, program: &dyn Structure, vm: &mut Vm, mut next: (RegionId, usize)) -> Return {
        let registers = self.registers.get_or_insert_default();
        loop {
            let ((region, entry), routine) = (next, &self.routines[&next.0]);
            let pc = match routine.run(entry, vm, registers) {
                Outcome::Left { way, target } => {
                    routine.ways_out[way].destination.unwrap_or_else(|| program.destination(target))
                }
                Outcome::Exited(exit) => {
                    return Return::by_exit(region, routine.restore(exit, vm, registers));
                }
            };
            let Some(&onward) = self.entries.get(&pc) else { return Return::unlinked(pc) };
            next = onward;
        }
    }
}
