//! What native code and its host agree on: signatures, and the addresses of helpers.

use cranelift_codegen::ir::{AbiParam, Signature, types::I64};
use cranelift_codegen::isa::CallConv;

/// The addresses that native code has built in.
#[derive(Clone, Copy)]
pub struct Helpers {
    pub serve: usize,
    /// As `serve`, but leaves every register as it was.
    pub serve_preserving: usize,
    /// The convention of `serve`.
    pub convention: CallConv,
    pub alarm: usize,
}

pub fn signature(parameters: usize, results: usize, call_conv: CallConv) -> Signature {
    Signature {
        params: vec![AbiParam::new(I64); parameters],
        returns: vec![AbiParam::new(I64); results],
        call_conv,
    }
}

/// Of a helper, which takes the `Vm` and a service.
pub fn helper_signature(convention: CallConv) -> Signature {
    signature(2, 0, convention)
}

/// Of a region, which takes the `Vm` and the number of an entry, and gives a departure.
pub fn region_signature() -> Signature {
    signature(2, 1, CallConv::Tail)
}
