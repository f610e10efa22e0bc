//! All that depends on the operating system. Nothing outside this folder asks which one it is.
//!
//! | System | For |
//! |---|---|
//! | `linux` | Linux on the processors whose structures are x86-64's. It is `unix` with shortcuts. |
//! | `unix` | macOS, and any other Unix. The feature `plain-unix` runs it on Linux, to test it. |
//! | `windows` | |
//! | `bare` | Without the feature `host`: no streams, signals or clock, as in WebAssembly. |

#![allow(unsafe_code)]

cfg_if::cfg_if! {
    if #[cfg(not(feature = "host"))] {
        mod bare;
        mod pages;
        use bare as system;
    } else if #[cfg(all(
        target_os = "linux",
        any(target_arch = "x86_64", target_arch = "aarch64", target_arch = "riscv64"),
        target_pointer_width = "64",
        target_endian = "little",
        not(feature = "plain-unix")
    ))] {
        mod linux;
        mod unix;
        use linux::{calls::perform as make_call, pages, ticker};
        use unix as system;
    } else if #[cfg(unix)] {
        mod pages;
        mod ticker;
        mod unix;
        use unix::{self as system, calls::perform as make_call};
    } else if #[cfg(windows)] {
        mod pages;
        mod ticker;
        mod windows;
        use windows as system;
    } else {
        compile_error!("the features `jit` and `cli` need Unix or Windows; try --no-default-features");
    }
}

#[cfg(feature = "host")]
pub mod annex;
#[cfg(feature = "host")]
mod deadline;
#[cfg(feature = "host")]
mod portable;

pub(crate) use pages::Pages;
pub(crate) use system::without_signals;
pub use system::{Stopwatch, os_string};

/// Offers a clock to a build that has none of its own.
pub fn lend_clock(_clock: fn() -> std::time::Duration) {
    #[cfg(not(feature = "host"))]
    bare::lend_clock(_clock);
}

/// Whether the system is one on which Cranelift may write a map for `perf`.
pub const HAS_PERF_MAPS: bool = cfg!(unix);

/// What only a process of its own has.
#[cfg(feature = "host")]
pub mod process {
    pub use super::annex;
    pub use super::deadline::{ALARM, interrupt, is_terminated, restart, was_interrupted};
    pub(crate) use super::system::perform;
    pub(crate) use super::system::streams;
    pub use super::system::{
        EditorSignals, PAGE_SIZE, create_executable, die_of_interrupt, diversion, family, install,
        open_terminal, takes_escapes, with_ample_stack, without_signals,
    };
}
