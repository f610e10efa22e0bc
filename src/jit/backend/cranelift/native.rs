//! Cranelift itself: turning its IR into machine code, and running that. All of the compiler's
//! `unsafe` is here.

use super::emit::abi::{Departure, Helpers, Slot, SlotId, helper_signature, region_signature, signature};
use super::emit::{self, Emitted};
use super::perf_map;
use crate::jit::atlas::RegionId;
use crate::jit::backend::exits::Exits;
use crate::jit::explore::Abandoned;
use crate::jit::ir::Body;
use crate::jit::options::Listing;
use crate::machine::Pc;
use cranelift_codegen::ir::{self, InstBuilder, Signature, types::I64};
use cranelift_codegen::isa::{CallConv, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, default_libcall_names};
use esojit_runtime::Vm;
use esojit_runtime::alarm::Alarm;
use esojit_runtime::process::PAGE_SIZE;
use rustc_hash::FxHashMap;
use std::sync::{Arc, Mutex};

/// Machine code. It has a module to itself, since a module can only be freed whole.
struct Pages(Mutex<Option<JITModule>>);

impl Drop for Pages {
    fn drop(&mut self) {
        if let Some(module) = self.0.get_mut().ok().and_then(Option::take) {
            // SAFETY: code runs only inside `Switchboard::run`, and only that of regions and stubs
            // which the switchboard owns, and so keeps from being dropped.
            unsafe { module.free_memory() }
        }
    }
}

/// The small functions that every region relies on.
struct Stubs {
    /// Calls a region from Rust: `vm, code, argument -> departure`.
    enter: usize,
    /// Stands in a slot that has no region, and returns its argument.
    leave: usize,
    helpers: Helpers,
    _pages: Pages,
}

/// The address of the alarm that a run's code polls.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct AlarmAddress(usize);

impl AlarmAddress {
    pub fn of(alarm: &Alarm) -> Self {
        Self(std::ptr::from_ref(alarm).expose_provenance())
    }
}

/// A compiled region, with all that its code points to.
pub struct Code {
    region: RegionId,
    address: usize,
    pub size: usize,
    entries: Vec<(Pc, SlotId)>,
    links: Vec<(Pc, SlotId)>,
    exits: Exits,
    stubs: Arc<Stubs>,
    _pages: Pages,
}

impl Code {
    pub fn entries(&self) -> impl Iterator<Item = Pc> {
        self.entries.iter().map(|&(pc, _)| pc)
    }

    pub fn exits(&self) -> &Exits {
        &self.exits
    }

    /// Roughly the memory that it takes.
    pub fn footprint(&self) -> usize {
        self.size.next_multiple_of(PAGE_SIZE) + self.exits.footprint()
    }
}

pub struct Backend {
    isa: OwnedTargetIsa,
    stubs: Arc<Stubs>,
    slots: FxHashMap<Pc, SlotId>,
}

impl Backend {
    pub fn new(optimises: bool, alarm: AlarmAddress) -> Result<Self, Abandoned> {
        let mut flags = settings::builder();
        let settings = [
            ("opt_level", if optimises { "speed" } else { "none" }),
            // It would take most of a fuzzer's time.
            ("enable_verifier", if cfg!(all(debug_assertions, not(fuzzing))) { "true" } else { "false" }),
            ("is_pic", "false"),
            ("use_colocated_libcalls", "false"),
            ("unwind_info", "false"),
            // Tail calls need them.
            ("preserve_frame_pointers", "true"),
            // A large frame must not step over the stack's guard page.
            ("enable_probestack", "true"),
            ("probestack_strategy", "inline"),
        ];
        settings.into_iter().try_for_each(|(name, value)| flags.set(name, value)).map_err(failure)?;
        let isa = cranelift_native::builder()
            .map_err(failure)?
            .finish(settings::Flags::new(flags))
            .map_err(failure)?;
        Ok(Self { stubs: Self::stubs(&isa, alarm)?.into(), isa, slots: FxHashMap::default() })
    }

    fn stubs(isa: &OwnedTargetIsa, alarm: AlarmAddress) -> Result<Stubs, Abandoned> {
        let (convention, serve) =
            (isa.default_call_conv(), (esojit_runtime::native::serve as *const ()).expose_provenance());
        let mut batch = Batch::new(isa);
        batch.add_stub(signature(3, 1, convention), |builder, arguments| {
            let callee = builder.import_signature(region_signature());
            let call = builder.ins().call_indirect(callee, arguments[1], &[arguments[0], arguments[2]]);
            builder.inst_results(call).to_vec()
        })?;
        batch.add_stub(region_signature(), |_, arguments| vec![arguments[1]])?;
        batch.add_stub(helper_signature(CallConv::PreserveAll), |builder, arguments| {
            let (callee, serve) = (
                builder.import_signature(helper_signature(convention)),
                builder.ins().iconst(I64, serve as i64),
            );
            builder.ins().call_indirect(callee, serve, arguments);
            Vec::new()
        })?;
        let ([enter, leave, serve_preserving], pages) = batch.finish()?;
        Ok(Stubs {
            enter,
            leave,
            helpers: Helpers { serve, serve_preserving, convention, alarm: alarm.0 },
            _pages: pages,
        })
    }

    pub fn compile(
        &mut self,
        body: Body,
        region: RegionId,
        listing: Option<Listing>,
        source: &dyn Fn(Pc) -> String,
    ) -> Result<(Code, Option<String>), Abandoned> {
        let mut slot_of = |pc| {
            let next = SlotId(self.slots.len() as u32 + 1);
            *self.slots.entry(pc).or_insert(next)
        };
        let entries = body
            .entries
            .iter()
            .map(|entry| body.trees[entry.index()].pc)
            .map(|pc| (pc, slot_of(pc)))
            .collect();
        let (mut batch, mut emitted) = (Batch::new(&self.isa), Emitted::default());
        let is_listed = listing == Some(Listing::Assembly);
        let context = batch.add(region_signature(), is_listed, |builder| {
            emitted = emit::region(builder, body, region, self.stubs.helpers, is_listed, &mut slot_of);
        })?;
        let Emitted { exits, links, is_oversized: false, marks } = emitted else {
            return Err(Abandoned::TooHard);
        };
        let ([address], pages) = batch.finish()?;
        let size = context.compiled_code().map_or(0, |code| code.code_buffer().len());
        let text = match listing {
            Some(Listing::Clif) => Some(context.func.display().to_string()),
            Some(Listing::Assembly) => context
                .compiled_code()
                .and_then(|code| code.vcode.as_ref())
                .map(|text| emit::marks::annotate(text, &marks.unwrap_or_default(), source)),
            Some(Listing::Ir) | None => None,
        };
        Ok((
            Code {
                region,
                address,
                size,
                entries,
                links,
                exits,
                stubs: Arc::clone(&self.stubs),
                _pages: pages,
            },
            text,
        ))
    }
}

fn failure(error: impl std::fmt::Debug) -> Abandoned {
    Abandoned::Failed(format!("{error:?}"))
}

/// Functions that are to share their pages.
struct Batch {
    pages: Pages,
    functions: Vec<cranelift_module::FuncId>,
}

impl Batch {
    fn new(isa: &OwnedTargetIsa) -> Self {
        let module = JITModule::new(JITBuilder::with_isa(isa.clone(), default_libcall_names()));
        Self { pages: Pages(Mutex::new(Some(module))), functions: Vec::new() }
    }

    fn module(&mut self) -> &mut JITModule {
        self.pages.0.get_mut().ok().and_then(Option::as_mut).expect("only dropping takes the module")
    }

    fn add(
        &mut self,
        signature: Signature,
        disassembles: bool,
        build: impl FnOnce(&mut FunctionBuilder),
    ) -> Result<cranelift_codegen::Context, Abandoned> {
        let module = self.module();
        let id = module.declare_anonymous_function(&signature).map_err(failure)?;
        let (mut context, mut scratch) = (module.make_context(), FunctionBuilderContext::new());
        context.func.signature = signature;
        let mut builder = FunctionBuilder::new(&mut context.func, &mut scratch);
        build(&mut builder);
        builder.finalize(module.isa().frontend_config());
        context.set_disasm(disassembles);
        perf_map::check().map_err(Abandoned::Failed)?;
        module.define_function(id, &mut context).map_err(failure)?;
        self.functions.push(id);
        Ok(context)
    }

    /// Adds a function of one block. `build` goes from its arguments to its results.
    fn add_stub(
        &mut self,
        signature: Signature,
        build: impl FnOnce(&mut FunctionBuilder, &[ir::Value]) -> Vec<ir::Value>,
    ) -> Result<(), Abandoned> {
        let context = self.add(signature, false, |builder| {
            let block = builder.create_block();
            builder.append_block_params_for_function_params(block);
            builder.switch_to_block(block);
            let arguments = builder.block_params(block).to_vec();
            let results = build(builder, &arguments);
            builder.ins().return_(&results);
            builder.seal_all_blocks();
        });
        context.map(drop)
    }

    /// Gives the functions' addresses. The pages turn from writable to executable here, and are never both.
    fn finish<const N: usize>(mut self) -> Result<([usize; N], Pages), Abandoned> {
        self.module().finalize_definitions().map_err(failure)?;
        let addresses = std::array::from_fn(|index| {
            let id = self.functions[index];
            self.module().get_finalized_function(id).expose_provenance()
        });
        Ok((addresses, self.pages))
    }
}

/// Owns the regions of one backend, and the tables through which they jump to one another.
///
/// Each slot holds a region that is here, or the stub that leaves. Every slot that such a region
/// names exists, and so does every slot in `targets`, whose last entry leads nowhere.
#[derive(Default)]
pub struct Switchboard {
    regions: Vec<Option<Code>>,
    slots: Vec<Slot>,
    targets: Vec<SlotId>,
    entries: FxHashMap<Pc, (RegionId, SlotId)>,
    stubs: Option<Arc<Stubs>>,
}

impl Switchboard {
    pub fn code(&self, region: RegionId) -> Option<&Code> {
        self.regions.get(region.0 as usize)?.as_ref()
    }

    /// The region that has an entry at `pc`.
    pub fn region_at(&self, pc: Pc) -> Option<RegionId> {
        self.entries.get(&pc).map(|&(region, _)| region)
    }

    /// Makes a region's entries the ones that jumps lead to. `target_of` is as in `Structure`.
    pub fn connect(&mut self, code: Code, target_of: impl Fn(Pc) -> Option<u32>) {
        let stubs = self.stubs.get_or_insert_with(|| Arc::clone(&code.stubs));
        assert!(Arc::ptr_eq(stubs, &code.stubs), "regions of two backends do not agree on their slots");
        let nowhere = Slot { code: stubs.leave, argument: Departure::Undispatched.encode() };
        let (index, leave) = (code.region.0 as usize, stubs.leave);
        for &(pc, slot) in code.links.iter().chain(&code.entries) {
            self.slots.resize(self.slots.len().max(slot.0 as usize + 1), nowhere);
            if !self.entries.contains_key(&pc) {
                self.slots[slot.0 as usize] =
                    Slot { code: leave, argument: Departure::Unlinked(pc).encode() };
            }
        }
        self.targets.resize(self.targets.len().max(1), SlotId::NOWHERE);
        self.regions.resize_with(self.regions.len().max(index + 1), || None);
        assert!(self.regions[index].is_none(), "a region's number is its own");
        for (argument, &(pc, slot)) in (0..).zip(&code.entries) {
            self.slots[slot.0 as usize] = Slot { code: code.address, argument };
            self.entries.insert(pc, (code.region, slot));
            if let Some(target) = target_of(pc).map(|target| target as usize) {
                self.targets.resize(self.targets.len().max(target + 2), SlotId::NOWHERE);
                self.targets[target] = slot;
            }
        }
        self.regions[index] = Some(code);
    }

    /// Takes a region out, so that jumps to it return to the interpreter.
    pub fn disconnect(&mut self, region: RegionId) -> Option<Code> {
        let code = self.regions.get_mut(region.0 as usize)?.take()?;
        for &(pc, slot) in &code.entries {
            if self.region_at(pc) == Some(region) {
                self.entries.remove(&pc);
                self.slots[slot.0 as usize] =
                    Slot { code: code.stubs.leave, argument: Departure::Unlinked(pc).encode() };
            }
        }
        Some(code)
    }

    /// Runs native code from `pc`, if there is an entry there.
    #[inline]
    pub fn run(&self, pc: Pc, vm: &mut Vm) -> Option<Departure> {
        let (&(_, slot), stubs) = (self.entries.get(&pc)?, self.stubs.as_ref()?);
        assert!(AlarmAddress::of(vm.io.alarm).0 == stubs.helpers.alarm, "compiled code belongs to one run");
        vm.junction.slots = self.slots.as_ptr().expose_provenance();
        (vm.junction.targets, vm.junction.target_count) =
            (self.targets.as_ptr().expose_provenance(), self.targets.len() - 1);
        let (Slot { code, argument }, enter) =
            (self.slots[slot.0 as usize], std::ptr::with_exposed_provenance::<u8>(stubs.enter));
        // SAFETY: the stub was built with this signature. By the invariant above, it and all code that
        // it can reach are alive while `self` is borrowed. That code touches the `Vm` only at the
        // offsets in `Field`, and the memory behind them only at indices that it has checked against
        // the bounds kept there (see "Memory safety" in docs/limits.md). The alarm that it polls is
        // the one that `vm` borrows.
        let word = unsafe {
            std::mem::transmute::<*const u8, extern "C" fn(&mut Vm, usize, u64) -> u64>(enter)(
                vm, code, argument,
            )
        };
        esojit_runtime::native::resume_panic(vm);
        Some(Departure::decode(word))
    }
}
