//! Runs USM, Karma, SLIP, SoulMate and Blarb programs as native code.
//!
//! Load a [`Program`] once, then run it as often as you like, from any number of threads.
//!
//! ```
//! use esojit::{Engine, Language, Options, Outcome, Program};
//!
//! let program = Program::load(Language::Usm, "7 ? 3 * !")?;
//! let options = Options::default().engine(Engine::Eager).max_steps(1000);
//! let mut output = Vec::new();
//! let run = program.run("14\n".as_bytes(), &mut output, &options);
//!
//! assert_eq!(run.outcome(), &Outcome::Exited(0));
//! assert_eq!(output, b"42\n");
//! assert!(run.state("stack").is_some_and(|stack| stack.eq([7])));
//! # Ok::<(), esojit::LoadError>(())
//! ```
//!
//! Embedded programs always run as under `--sandbox`: they reach their input and output, the bundled
//! libraries, and nothing else of the process.
//!
//! # Features
//!
//! Both are on by default. With neither, the crate needs no operating system, and builds for
//! `wasm32-unknown-unknown`.
//!
//! - `jit`: native code, through Cranelift. Without it, what gets hot is compiled to portable code.
//! - `cli`: the `esojit` command.

#![warn(missing_docs)]
#![cfg_attr(
    not(all(feature = "jit", feature = "cli")),
    allow(dead_code, unused_imports, reason = "the compiler and the command use the rest")
)]

mod analysis;
mod api;
#[cfg(feature = "cli")]
mod cli;
mod count;
mod debugger;
mod engine;
mod interpreter;
mod jit;
mod lang;
mod machine;
mod source;
#[cfg(any(test, fuzzing))]
#[doc(hidden)]
pub mod testing;
#[cfg(feature = "web")]
#[allow(unsafe_code, reason = "wasm-bindgen's glue has it")]
mod web;

/// The README's example is a test too.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

pub use api::{LoadError, Options, Outcome, Program, Run};
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::main as command_line_main;
pub use engine::Engine;
pub use lang::{Dialect, Language};
