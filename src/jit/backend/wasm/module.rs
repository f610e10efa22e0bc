//! What a region's module and its host agree on: imports, signatures and the one export.

use wasm_encoder::ValType::{I32, I64};
use wasm_encoder::{
    BranchHint, BranchHints, CodeSection, ExportKind, ExportSection, Function, FunctionSection,
    ImportSection, MemoryType, Module, RefType, TableType, TypeSection,
};

pub const ENGINE: &str = "engine";
pub const MEMORY: &str = "memory";
pub const TABLE: &str = "table";
pub const EXPORT: &str = "run";

/// In the order of their numbers. Each function takes the `Vm` first.
#[derive(Clone, Copy)]
pub enum Signature {
    /// `entry countdown -> departure`
    Region,
    /// `service ->`
    Serve,
    /// `-> flag`
    MustPause,
}

/// The function's code comes last, so that a place in it can be found from the module's end.
pub fn wrap(function: &Function, hints: &[BranchHint]) -> Vec<u8> {
    let mut types = TypeSection::new();
    types.ty().function([I32, I64, I32], [I64]);
    types.ty().function([I32, I32], []);
    types.ty().function([I32], [I32]);
    let memory =
        MemoryType { minimum: 0, maximum: None, memory64: false, shared: false, page_size_log2: None };
    let table = TableType {
        element_type: RefType::FUNCREF,
        table64: false,
        minimum: 0,
        maximum: None,
        shared: false,
    };
    let mut branches = BranchHints::new();
    branches.function_hints(0, hints.iter().copied());
    let mut module = Module::new();
    module
        .section(&types)
        .section(ImportSection::new().import(ENGINE, MEMORY, memory).import(ENGINE, TABLE, table))
        .section(FunctionSection::new().function(Signature::Region as u32))
        .section(ExportSection::new().export(EXPORT, ExportKind::Func, 0))
        .section(&branches)
        .section(CodeSection::new().function(function));
    module.finish()
}
