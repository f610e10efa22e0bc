//! Cranelift itself: turning its IR into machine code, and calling that.

use super::emit::abi::{Helpers, helper_signature, region_signature, signature};
use super::emit::{self, Emitted};
use super::perf_map;
use crate::jit::atlas::RegionId;
use crate::jit::backend::slots::{Slot, SlotNumbers};
use crate::jit::backend::switchboard::{Function, Harness};
use crate::jit::backend::{Generate, Listed, Showing};
use crate::jit::explore::Abandoned;
use crate::jit::ir::Body;
use crate::jit::options::Listing;
use cranelift_codegen::ir::{self, InstBuilder, Signature, types::I64};
use cranelift_codegen::isa::{CallConv, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, default_libcall_names};
use esojit_runtime::Vm;
use esojit_runtime::alarm::Alarm;
use esojit_runtime::process::PAGE_SIZE;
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
#[derive(Clone, Copy)]
struct AlarmAddress(usize);

impl AlarmAddress {
    fn of(alarm: &Alarm) -> Self {
        Self(std::ptr::from_ref(alarm).expose_provenance())
    }
}

impl Harness for Stubs {
    fn leave(&self) -> usize {
        self.leave
    }

    unsafe fn enter(&self, Slot { code, argument }: Slot, vm: &mut Vm) -> u64 {
        assert!(AlarmAddress::of(vm.io.alarm).0 == self.helpers.alarm, "compiled code belongs to one run");
        let enter = std::ptr::with_exposed_provenance::<u8>(self.enter);
        // SAFETY: the stub was built with this signature, and the caller keeps alive all code that it can reach.
        // That code touches the `Vm` only at the offsets in `Field`, and the memory behind them only at indices
        // that it has checked against the bounds kept there (see "Memory safety" in docs/limits.md). The alarm
        // that it polls is the one that `vm` borrows.
        unsafe {
            std::mem::transmute::<*const u8, extern "C" fn(&mut Vm, usize, u64) -> u64>(enter)(
                vm, code, argument,
            )
        }
    }
}

pub struct Generator {
    optimises: bool,
    alarm: AlarmAddress,
    /// Cranelift is not started until something is hot.
    started: Option<(OwnedTargetIsa, Arc<Stubs>)>,
    slots: SlotNumbers,
}

impl Generator {
    pub fn new(optimises: bool, alarm: &Alarm) -> Self {
        Self { optimises, alarm: AlarmAddress::of(alarm), started: None, slots: SlotNumbers::default() }
    }

    fn start(optimises: bool, alarm: AlarmAddress) -> Result<(OwnedTargetIsa, Arc<Stubs>), Abandoned> {
        let mut flags = settings::builder();
        let settings = [
            ("opt_level", if optimises { "speed" } else { "none" }),
            // It would take most of a fuzzer's time.
            (
                "enable_verifier",
                if cfg!(all(any(test, debug_assertions), not(fuzzing))) { "true" } else { "false" },
            ),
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
        let stubs = Self::stubs(&isa, alarm)?;
        Ok((isa, stubs.into()))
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
}

impl Generate for Generator {
    fn generate(
        &mut self,
        body: Body,
        region: RegionId,
        showing: &Showing,
    ) -> Result<(Function, Option<Listed>), Abandoned> {
        let &Showing { listing, source, .. } = showing;
        let (isa, stubs) = match &self.started {
            Some(started) => started,
            None => self.started.insert(Self::start(self.optimises, self.alarm)?),
        };
        let entries = body.entry_positions().into_iter().map(|pc| (pc, self.slots.of(pc))).collect();
        let (mut batch, mut emitted) = (Batch::new(isa), Emitted::default());
        let is_listed = listing == Some(Listing::Assembly);
        let context = batch.add(region_signature(), is_listed, |builder| {
            emitted = emit::region(builder, body, region, stubs.helpers, is_listed, &mut self.slots);
        })?;
        let Emitted { exits, links, marks } = emitted;
        let exits = exits.ok_or(Abandoned::TooHard)?;
        let ([address], pages) = batch.finish()?;
        let size = context.compiled_code().map_or(0, |code| code.code_buffer().len());
        let text = match listing {
            Some(Listing::Clif) => Some(context.func.display().to_string()),
            Some(Listing::Assembly) => context
                .compiled_code()
                .and_then(|code| code.vcode.as_ref())
                .map(|text| emit::marks::annotate(text, &marks.unwrap_or_default(), source)),
            _ => None,
        };
        let (footprint, harness, _storage) =
            (size.next_multiple_of(PAGE_SIZE), stubs.clone(), Box::new(pages));
        Ok((
            Function {
                address,
                size,
                footprint,
                entries,
                links,
                exits,
                resumptions: Default::default(),
                harness,
                _storage,
            },
            text.map(Listed::Text),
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
