//! The regions that can run, and what it takes to run them.

use crate::interpreter::Stops;
use crate::jit::atlas::RegionId;
use crate::jit::backend::cranelift::emit::abi::Departure;
use crate::jit::backend::cranelift::native::{Code, Switchboard};
use crate::jit::backend::exits::Scratch;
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
    pub board: Switchboard,
    /// The positions that have an entry.
    pub stops: Stops,
    premises: FxHashMap<RegionId, Premises>,
    scratch: Scratch,
    /// Roughly the memory that the regions take.
    pub footprint: usize,
}

/// Why native code returned, and from which region if by an exit.
#[derive(Clone, Copy)]
pub struct Return {
    pub reason: Reason,
    pub region: Option<RegionId>,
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
        code.entries().for_each(|pc| self.stops.insert(pc));
        self.footprint += code.footprint() + size_of_val(premises.assumed.as_slice());
        self.premises.insert(region, premises);
        self.board.connect(code, |pc| program.target_of(pc));
    }

    /// Frees a region. Says whether it was there.
    pub fn remove(&mut self, region: RegionId) -> bool {
        let Some((code, premises)) = self.board.disconnect(region).zip(self.premises.remove(&region)) else {
            return false;
        };
        code.entries().filter(|&pc| self.board.region_at(pc).is_none()).for_each(|pc| self.stops.remove(pc));
        self.footprint -= code.footprint() + size_of_val(premises.assumed.as_slice());
        true
    }

    /// The regions that have built in the opcode at any of these positions.
    pub fn assuming(&self, positions: &[i64]) -> Vec<RegionId> {
        let is_stale = |premises: &Premises| {
            positions.iter().any(|position| premises.assumed.binary_search(position).is_ok())
        };
        self.premises.iter().filter(|(_, premises)| is_stale(premises)).map(|(&region, _)| region).collect()
    }

    /// Runs native code from `pc`, if there is an entry there, and makes the machine whole again.
    #[inline]
    pub fn run(&mut self, program: &dyn Structure, vm: &mut Vm, pc: &mut Pc) -> Option<Return> {
        let (reason, region);
        ((reason, *pc), region) = match self.board.run(*pc, vm)? {
            Departure::Unlinked(to) => ((Reason::Unlinked, to), None),
            Departure::Undispatched => ((Reason::Unlinked, program.destination(vm.junction.target)), None),
            Departure::Exit(region, exit) => {
                let code = self.board.code(region).expect("only installed code runs");
                (code.exits().restore(exit as usize, vm, &mut self.scratch), Some(region))
            }
        };
        if let (Reason::Room, Some(region)) = (reason, region) {
            // Where there is no such room, the interpreter runs on into the limit.
            let _ = vm.memory.reserve_all(&self.premises[&region].margins);
        }
        Some(Return { reason, region })
    }
}
