//! Has the browser compile the modules, into the engine's own memory and table of functions.

use super::module::{self, ENGINE, EXPORT, MEMORY, Signature, TABLE};
use super::{Helpers, Host};
use crate::jit::backend::slots::Slot;
use crate::jit::backend::switchboard::Harness;
use esojit_runtime::Vm;
use esojit_runtime::native::{must_pause, serve};
use js_sys::WebAssembly::{self, Instance, Module, Table};
use js_sys::{Array, Object, Reflect, Uint8Array};
use std::cell::RefCell;
use wasm_bindgen::prelude::*;

type Region = extern "C" fn(&mut Vm, u64, i32) -> u64;

extern "C" fn leave(_: &mut Vm, departure: u64, _: i32) -> u64 {
    departure
}

thread_local! {
    /// The places in the table whose regions are gone. A table cannot shrink.
    static VACANT: RefCell<Vec<u32>> = RefCell::default();
}

/// Why this browser cannot run the modules, if that is so.
pub fn obstacle() -> Option<String> {
    let mut probe = wasm_encoder::Function::new([]);
    probe.instructions().unreachable().return_call_indirect(0, Signature::Region as u32).end();
    let is_valid = WebAssembly::validate(&Uint8Array::from(module::wrap(&probe, &[]).as_slice()));
    (is_valid != Ok(true)).then(|| "this browser's WebAssembly has no tail calls".to_owned())
}

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(catch, js_namespace = Reflect, js_name = apply)]
    fn call_from_outside(work: &mut dyn FnMut(), this: &JsValue, arguments: &Array) -> Result<(), JsValue>;
}

/// Gives nothing if the work panics. Here that is a trap, which only JavaScript can catch. What the work owned is lost.
#[cfg(panic = "abort")]
pub fn catch_trap<T>(work: impl FnOnce() -> T) -> Option<T> {
    let (mut work, mut outcome) = (Some(work), None);
    call_from_outside(&mut || outcome = work.take().map(|work| work()), &JsValue::UNDEFINED, &Array::new())
        .ok()?;
    outcome
}

fn table() -> Table {
    wasm_bindgen::function_table().unchecked_into()
}

/// A region's place in the table.
struct Tenancy(u32);

impl Drop for Tenancy {
    fn drop(&mut self) {
        // That lets the browser collect the module.
        let _ = table().get(Browser.leave() as u32).and_then(|leave| table().set(self.0, &leave));
        VACANT.with_borrow_mut(|vacant| vacant.push(self.0));
    }
}

pub struct Browser;

impl Browser {
    fn instantiate(bytes: &[u8]) -> Result<Tenancy, JsValue> {
        let (engine, imports) = (Object::new(), Object::new());
        Reflect::set(&engine, &MEMORY.into(), &wasm_bindgen::memory())?;
        Reflect::set(&engine, &TABLE.into(), &table())?;
        Reflect::set(&imports, &ENGINE.into(), &engine)?;
        let instance = Instance::new(&Module::new(&Uint8Array::from(bytes))?, &imports)?;
        let function = Reflect::get(&instance.exports(), &EXPORT.into())?;
        let tenancy = Tenancy(VACANT.with_borrow_mut(Vec::pop).map_or_else(|| table().grow(1), Ok)?);
        table().set(tenancy.0, function.unchecked_ref())?;
        Ok(tenancy)
    }
}

impl Harness for Browser {
    fn leave(&self) -> usize {
        (leave as Region as *const ()).expose_provenance()
    }

    unsafe fn enter(&self, Slot { code, argument }: Slot, vm: &mut Vm) -> u64 {
        // SAFETY: a pointer to a function is its place in the table, and the browser checks the signature. The
        // code touches the `Vm` and the memory behind it just as Cranelift's does.
        let region =
            unsafe { std::mem::transmute::<*const (), Region>(std::ptr::with_exposed_provenance(code)) };
        // With no countdown it asks at once whether to pause, as many short stays may add up to a long time.
        region(vm, argument, 0)
    }
}

impl Host for Browser {
    fn helpers(&self) -> Helpers {
        let [serve, must_pause] =
            [serve as *const (), must_pause as *const ()].map(|own| own.expose_provenance() as u32);
        Helpers { serve, must_pause }
    }

    fn locate(&self, table: &[i64]) -> u32 {
        table.as_ptr().expose_provenance() as u32
    }

    fn install(&self, module: &[u8]) -> Result<(usize, Box<dyn Send>), String> {
        let describe = |error: JsValue| {
            format!("the browser refused it: {}", error.unchecked_into::<Object>().to_string())
        };
        Self::instantiate(module)
            .map(|tenancy| (tenancy.0 as usize, Box::new(tenancy) as _))
            .map_err(describe)
    }
}
