//! Cranelift itself: turning IR into machine code, and calling it. All of the compiler's `unsafe`
//! is here.

use super::ir::Reason;
use super::{Abandoned, Listing};
use crate::machine::Pc;
use cranelift_codegen::ir::{AbiParam, InstBuilder, Signature, types::I64};
use cranelift_codegen::isa::{CallConv, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, default_libcall_names};
use esojit_runtime::Vm;
use esojit_runtime::alarm::Alarm;
use std::mem::ManuallyDrop;
use std::rc::Rc;
use target_lexicon::{Architecture, Triple};

/// Where native code stopped, and why.
#[derive(Clone, Copy, Debug)]
pub struct Exit {
    pub reason: Reason,
    pub pc: Pc,
}

impl Exit {
    pub(super) fn encode(self) -> i64 {
        (self.reason as i64) << 32 | i64::from(self.pc.0)
    }

    #[inline]
    fn decode(word: u64) -> Self {
        Self { reason: Reason::ALL[(word >> 32) as usize % Reason::ALL.len()], pc: Pc(word as u32) }
    }
}

/// The addresses that native code has built in.
pub(super) struct Helpers {
    pub serve: usize,
    /// As `serve`, but leaves every register as it was.
    pub serve_preserving: usize,
    pub alarm: usize,
}

pub(super) fn helper_signature(convention: CallConv) -> Signature {
    Signature { params: vec![AbiParam::new(I64); 2], returns: Vec::new(), call_conv: convention }
}

/// One function. It has a module to itself, since a module can only be freed whole.
struct Function {
    module: ManuallyDrop<JITModule>,
    address: *const u8,
    size: usize,
}

impl Drop for Function {
    fn drop(&mut self) {
        // SAFETY: the module is not used again. Its code runs only inside `Code::run`, which borrows
        // this function or, for the shared helper, holds a reference to it.
        unsafe { ManuallyDrop::take(&mut self.module).free_memory() }
    }
}

/// A compiled region, with all that its code points to.
pub struct Code {
    function: Function,
    alarm: *const Alarm,
    _helper: Rc<Function>,
    _tables: Vec<Box<[i64]>>,
}

impl Code {
    pub fn size(&self) -> usize {
        self.function.size
    }

    /// Runs the region on the machine that it was compiled for.
    #[inline]
    pub fn run(&self, vm: &mut Vm) -> Exit {
        assert!(std::ptr::eq(self.alarm, vm.io.alarm), "compiled code belongs to one run");
        // SAFETY: the function was built with this signature, and is alive. It touches the `Vm` only
        // at the offsets in `Field`, and the memory behind them only at indices that it has checked
        // against the bounds kept there (see "Memory safety" in docs/limits.md). The alarm that it
        // polls is the one that `vm` borrows.
        let word = unsafe {
            std::mem::transmute::<*const u8, extern "C" fn(&mut Vm) -> u64>(self.function.address)(vm)
        };
        Exit::decode(word)
    }
}

pub struct Backend {
    isa: OwnedTargetIsa,
    helper: Rc<Function>,
}

impl Backend {
    /// Why there can be no native code on this host, if that is so.
    pub fn obstacle() -> Option<String> {
        let host = Triple::host();
        let is_known = matches!(
            host.architecture,
            Architecture::X86_64 | Architecture::Aarch64(_) | Architecture::Riscv64(_)
        );
        (!is_known || cfg!(target_endian = "big"))
            .then(|| format!("there is no code generator for {}", host.architecture))
    }

    pub fn new(verifies: bool) -> Result<Self, Abandoned> {
        Self::obstacle().map_or(Ok(()), |why| Err(Abandoned::Backend(why)))?;
        let mut flags = settings::builder();
        let verifier = if verifies { "true" } else { "false" };
        let settings = [
            ("opt_level", "speed"),
            ("enable_verifier", verifier),
            ("is_pic", "false"),
            ("use_colocated_libcalls", "false"),
            // A large frame must not step over the stack's guard page.
            ("enable_probestack", "true"),
            ("probestack_strategy", "inline"),
        ];
        settings.into_iter().try_for_each(|(name, value)| flags.set(name, value)).map_err(failure)?;
        let isa = cranelift_native::builder()
            .map_err(failure)?
            .finish(settings::Flags::new(flags))
            .map_err(failure)?;
        let convention = isa.default_call_conv();
        let (helper, _) = define(&isa, helper_signature(CallConv::PreserveAll), None, |builder| {
            let entry = builder.create_block();
            builder.append_block_params_for_function_params(entry);
            builder.switch_to_block(entry);
            let (signature, arguments) = (
                builder.import_signature(helper_signature(convention)),
                builder.block_params(entry).to_vec(),
            );
            let serve = builder.ins().iconst(I64, serve_address() as i64);
            builder.ins().call_indirect(signature, serve, &arguments);
            builder.ins().return_(&[]);
            builder.seal_all_blocks();
        })?;
        Ok(Self { isa, helper: Rc::new(helper) })
    }

    /// Compiles the function that `build` fills. It gives back the tables that the code points to.
    pub(super) fn compile(
        &self,
        alarm: &Alarm,
        listing: Option<Listing>,
        build: impl FnOnce(&mut FunctionBuilder, &Helpers) -> Vec<Box<[i64]>>,
    ) -> Result<(Code, Option<String>), Abandoned> {
        let alarm = std::ptr::from_ref(alarm);
        let helpers = Helpers {
            serve: serve_address(),
            serve_preserving: self.helper.address.addr(),
            alarm: alarm.expose_provenance(),
        };
        let word = vec![AbiParam::new(I64)];
        let signature =
            Signature { params: word.clone(), returns: word, call_conv: self.isa.default_call_conv() };
        let mut tables = Vec::new();
        let (function, text) =
            define(&self.isa, signature, listing, |builder| tables = build(builder, &helpers))?;
        Ok((Code { function, alarm, _helper: Rc::clone(&self.helper), _tables: tables }, text))
    }
}

fn serve_address() -> usize {
    (esojit_runtime::native::serve as *const ()).expose_provenance()
}

fn failure(error: impl std::fmt::Debug) -> Abandoned {
    Abandoned::Backend(format!("{error:?}"))
}

fn define(
    isa: &OwnedTargetIsa,
    signature: Signature,
    listing: Option<Listing>,
    build: impl FnOnce(&mut FunctionBuilder),
) -> Result<(Function, Option<String>), Abandoned> {
    let module = JITModule::new(JITBuilder::with_isa(isa.clone(), default_libcall_names()));
    let mut function = Function { module: ManuallyDrop::new(module), address: std::ptr::null(), size: 0 };
    let id = function.module.declare_anonymous_function(&signature).map_err(failure)?;
    let mut context = function.module.make_context();
    context.func.signature = signature;
    let mut scratch = FunctionBuilderContext::new();
    let mut builder = FunctionBuilder::new(&mut context.func, &mut scratch);
    build(&mut builder);
    builder.finalize(isa.frontend_config());
    context.set_disasm(listing == Some(Listing::Assembly));
    function.module.define_function(id, &mut context).map_err(failure)?;
    // The pages turn from writable to executable here, and are never both.
    function.module.finalize_definitions().map_err(failure)?;
    function.address = function.module.get_finalized_function(id);
    function.size = context.compiled_code().map_or(0, |code| code.code_buffer().len());
    let text = listing.and_then(|listing| match listing {
        Listing::Clif => Some(context.func.display().to_string()),
        Listing::Assembly => context.compiled_code()?.vcode.clone(),
    });
    Ok((function, text))
}
