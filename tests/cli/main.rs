//! Tests of the `esojit` binary, as a user runs it.

#![cfg_attr(not(unix), allow(dead_code, unused_imports, reason = "the tests for Unix use the rest"))]

mod cases;
#[cfg(feature = "jit")]
mod compiler;
mod counting;
mod dap;
mod debugger;
mod dialects;
#[cfg(unix)]
mod ends;
mod examples;
#[cfg(unix)]
mod family;
mod files;
mod flags;
mod habits;
mod harness;
mod limits;
mod lsp;
#[cfg(feature = "jit")]
mod manual;
mod messages;
mod mistakes;
#[cfg(feature = "jit")]
mod passes;
#[cfg(unix)]
#[allow(unsafe_code)]
mod process;
mod regressions;
mod sandbox;
#[cfg(unix)]
mod signals;
mod standalone;
#[cfg(unix)]
mod streams;
mod syscalls;
#[cfg(unix)]
mod terminal;
mod tiers;
#[cfg(unix)]
mod wine;
mod wire;
