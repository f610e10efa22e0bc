//! Runs generated code, and lets one region jump to another. Cranelift's code and WebAssembly differ here only in
//! their [`Harness`].

use super::Departure;
use super::exits::{Exits, Scratch};
use super::slots::{Slot, SlotId, Slots};
use super::table::{Resumption, Return};
use crate::jit::atlas::RegionId;
use crate::lang::Structure;
use crate::machine::Pc;
use esojit_runtime::Vm;
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// What all the functions of one generator rely on.
pub trait Harness: Send + Sync {
    /// The function that stands in a slot without a region, and returns its argument.
    fn leave(&self) -> usize;

    /// Calls a region with the number of one of its entries, and gives its departure.
    ///
    /// # Safety
    /// The `Vm`'s junction leads to every slot that the region can reach. Each of those, like `entry`, holds
    /// [`Self::leave`] or a function of this harness that stays alive during the call.
    unsafe fn enter(&self, entry: Slot, vm: &mut Vm) -> u64;
}

/// A region's code, with all that it points to.
pub struct Function {
    pub address: usize,
    pub size: usize,
    pub footprint: usize,
    pub entries: Vec<(Pc, SlotId)>,
    /// The positions that it jumps to.
    pub links: Vec<(Pc, SlotId)>,
    pub exits: Exits,
    /// The exits from which it can go on, each with the entry for that.
    pub resumptions: FxHashMap<u32, usize>,
    pub harness: Arc<dyn Harness>,
    /// Dropping this frees the code.
    pub _storage: Box<dyn Send>,
}

/// Owns the functions of one generator, and the slots through which they jump to one another.
///
/// Each slot holds a function that is here, or the one that leaves. Every slot that such a function
/// names exists.
#[derive(Default)]
pub struct Switchboard {
    /// By region.
    functions: Vec<Option<Function>>,
    wiring: Option<(Arc<dyn Harness>, Slots)>,
    scratch: Scratch,
}

impl Switchboard {
    pub fn connect(&mut self, region: RegionId, function: Function, program: &dyn Structure) {
        let (harness, slots) = self
            .wiring
            .get_or_insert_with(|| (Arc::clone(&function.harness), Slots::new(function.harness.leave())));
        assert!(Arc::ptr_eq(harness, &function.harness), "two generators do not agree on their slots");
        let index = region.0 as usize;
        self.functions.resize_with(self.functions.len().max(index + 1), || None);
        assert!(self.functions[index].is_none(), "a region's number is its own");
        function.links.iter().for_each(|&(pc, slot)| slots.open(pc, slot));
        for (argument, &(pc, slot)) in (0..).zip(&function.entries) {
            slots.fill(pc, slot, program.target_of(pc), Slot { code: function.address, argument });
        }
        self.functions[index] = Some(function);
    }

    /// Frees a region's function, if it is here, so that jumps to it return to the host.
    pub fn disconnect(&mut self, region: RegionId) {
        let function = self.functions.get_mut(region.0 as usize).and_then(Option::take);
        if let Some((function, (_, slots))) = function.zip(self.wiring.as_mut()) {
            function.entries.iter().for_each(|&(pc, slot)| slots.vacate(pc, slot, function.address));
        }
    }

    /// Runs a region from one of its entries, and makes the machine whole again.
    #[inline]
    pub fn run(&mut self, region: RegionId, entry: usize, program: &dyn Structure, vm: &mut Vm) -> Return {
        const UNCONNECTED: &str = "only connected code runs";
        let function = |region: RegionId| self.functions[region.0 as usize].as_ref().expect(UNCONNECTED);
        let (harness, slots) = self.wiring.as_ref().expect(UNCONNECTED);
        slots.publish(&mut vm.junction);
        // SAFETY: by the invariant above, all code that can be reached is this harness's, and is alive while
        // `self` is borrowed.
        let word =
            unsafe { harness.enter(Slot { code: function(region).address, argument: entry as u64 }, vm) };
        esojit_runtime::native::resume_panic(vm);
        match Departure::decode(word) {
            Departure::Unlinked(to) => Return::unlinked(to),
            Departure::Undispatched => Return::unlinked(program.destination(vm.junction.target)),
            Departure::Exit(region, exit) => {
                let Function { exits, resumptions, .. } = function(region);
                let resumption = resumptions.get(&exit).map(|&entry| Resumption(region, entry));
                Return {
                    resumption,
                    ..Return::by_exit(region, exits.restore(exit as usize, vm, &mut self.scratch))
                }
            }
        }
    }
}
