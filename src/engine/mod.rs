//! Runs programs: loading one, a run on some engine, and comparing one engine with another.

pub mod compare;
mod load;
mod session;
mod steering;
mod summary;

pub use load::{Executable, Recipe, load, load_with, read};
pub use session::{Ending, Session};
pub use steering::{Checkpoint, Goal, Moment, Probe};

use crate::jit;

pub const DEFAULT_MEMORY: u64 = 2 << 30;

/// How a program is run. All engines give the same results.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Engine {
    /// Starts at once in the interpreter, and compiles what gets hot.
    #[default]
    Tiered,
    /// Compiles code the first time that it is reached.
    Eager,
    /// Never compiles.
    Interpreter,
}

#[derive(Clone, Debug)]
pub struct Settings {
    pub engine: Engine,
    pub max_steps: Option<u64>,
    pub max_memory: u64,
    pub max_output: Option<u64>,
    pub is_sandboxed: bool,
    /// Whether the run can be stopped at any step, with all that a debugger shows up to date.
    pub is_steered: bool,
    pub compiler: jit::Options,
}

impl Default for Settings {
    fn default() -> Self {
        let (engine, compiler) = Default::default();
        Self {
            engine,
            max_steps: None,
            max_memory: DEFAULT_MEMORY,
            max_output: None,
            is_sandboxed: false,
            is_steered: false,
            compiler,
        }
    }
}
