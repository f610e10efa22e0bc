//! The flags.

use super::values::{parse_positive, parse_range, parse_size, parse_time};
use crate::count::parse_count;
use crate::engine::{DEFAULT_MEMORY, Engine, Settings};
use crate::jit::{self, Listing, Pass, Passes, Schedule, Top};
use crate::lang::{Dialect, Language};
use clap::{ArgGroup, Parser, ValueEnum, ValueHint};
use std::ffi::OsString;
use std::num::NonZeroU32;
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::time::Duration;

pub const USAGES: [&str; 2] = ["[OPTIONS] FILE [ARGS]...", "[OPTIONS] --lang LANG -e CODE [ARGS]..."];

pub const EXAMPLES: [(&str, &str); 6] = [
    ("esojit hello.usd", "Run a program; the extension names its language"),
    ("echo 14 | esojit --lang usm -e '? 3 * !'", "Run code from the command line"),
    ("esojit --dialect wide sum.karma", "Choose a dialect"),
    ("esojit cat.blarb -- -n notes.txt", "Pass arguments to a Blarb program"),
    ("esojit --sandbox --timeout 2s theirs.blarb", "Run someone else's program"),
    ("esojit --debug adder.sm", "Step through a program, forward and backward"),
];

pub const EXIT_STATUSES: [(&str, &str); 6] = [
    ("0", "A normal end, or the reader closed the output"),
    ("1", "A fault, or input or output failed"),
    ("2", "Wrong usage, or a load error"),
    ("3", "A limit was reached"),
    ("4", "The engines disagreed"),
    ("any", "A Blarb program's own status"),
];

fn after_help() -> String {
    let rows = |rows: &[(&str, &str)]| {
        let width = rows.iter().map(|(term, _)| term.len()).max().unwrap_or(0);
        rows.iter().map(|(term, meaning)| format!("\n  {term:width$}  {meaning}")).collect::<String>()
    };
    format!("Examples:{}\n\nExit status:{}", rows(&EXAMPLES), rows(&EXIT_STATUSES))
}

const COMPILER: &str = "Studying the compiler (may change in any release)";

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Emit {
    /// The compiler's own IR of each region compiled; its text may change in any release
    Ir,
    /// Cranelift IR of each region compiled
    Clif,
    /// Machine code of each region compiled
    Asm,
    /// The parsed program, without running it; for SoulMate assembly, runnable raw code
    Code,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum ProfileView {
    /// The hottest lines and instructions
    Hottest,
    /// The whole source, with a count beside each line
    Source,
}

/// Runs USM, Karma, SLIP, SoulMate and Blarb programs as native code
#[derive(Debug, Parser)]
#[command(name = "esojit", version, after_help = after_help(), arg_required_else_help = true, max_term_width = 100)]
#[command(override_usage = USAGES.map(|usage| format!("esojit {usage}")).join("\n       "))]
// A script's own options come first, and its user's replace them.
#[command(args_override_self = true)]
#[command(group(ArgGroup::new("tool").args(["compare", "bench", "debug", "trace", "profile"])))]
#[command(group(ArgGroup::new("measured").args(["compare", "bench"])))]
#[command(group(ArgGroup::new("interpreted").args(["interp", "trace", "trace_steps", "profile"]).multiple(true).conflicts_with_all(["eager", "compare", "bench"])))]
pub struct Args {
    /// The program (`-`: from standard input)
    #[arg(value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub program: Option<OsString>,
    /// Arguments for a Blarb program; put `--` before any that start with a dash
    #[arg(value_name = "ARGS", allow_negative_numbers = true)]
    pub arguments: Vec<OsString>,

    /// The language [default: from the file's `#!` line or extension]
    #[arg(long, help_heading = "Program", ignore_case = true)]
    pub lang: Option<Language>,
    /// wide (Karma), 8bit (SLIP), asm or raw (SoulMate), 2017, 1.1, 1.2 or 2020 (Blarb)
    #[arg(
        long,
        help_heading = "Program",
        value_name = "NAME",
        ignore_case = true,
        hide_possible_values = true
    )]
    pub dialect: Option<Dialect>,
    /// The program itself, in place of a file
    #[arg(
        short = 'e',
        help_heading = "Program",
        value_name = "CODE",
        allow_hyphen_values = true,
        conflicts_with = "file"
    )]
    pub code: Option<OsString>,
    /// The program's file, as an option
    #[arg(short = 'f', help_heading = "Program", value_name = "FILE")]
    pub file: Option<PathBuf>,
    /// The SoulMate section to run [default: main]
    #[arg(long, help_heading = "Program", value_name = "NAME")]
    pub entry: Option<String>,
    /// Run Blarb's bundled library as Blarb source, not as native operations
    #[arg(long, help_heading = "Program")]
    pub pure_lib: bool,
    /// Write one executable that holds the engine, the program, its includes and these limits
    #[arg(long, help_heading = "Program", value_name = "OUT", value_hint = ValueHint::FilePath)]
    #[arg(conflicts_with_all = ["tool", "commands", "check", "emit", "stats", "dump_state", "log_passes", "schedule", "disable_pass", "tier"])]
    pub build: Option<PathBuf>,

    /// Compile code the first time it is reached [default: compile what gets hot]
    #[arg(long, help_heading = "Engine")]
    pub eager: bool,
    /// Never compile
    #[arg(long, help_heading = "Engine")]
    pub interp: bool,
    /// Run the interpreter and the JIT on the same input, and report whether they agree; a program that
    /// never ends needs --max-steps
    #[arg(long, help_heading = "Engine")]
    pub compare: bool,
    /// Time each engine over repeated runs on the same input; a program that never ends needs --max-steps
    #[arg(long, help_heading = "Engine", conflicts_with = "emit")]
    pub bench: bool,
    /// How many timed runs each engine gets
    #[arg(long, help_heading = "Engine", value_name = "N", default_value = "5", requires = "bench", value_parser = parse_positive)]
    pub runs: NonZeroU32,
    /// Give the report of --compare or --bench as JSON
    #[arg(long, help_heading = "Engine", requires = "measured")]
    pub json: bool,

    /// Load the program and its includes, report errors and warnings, and run nothing
    #[arg(long, help_heading = "Inspection", conflicts_with_all = ["tool", "commands", "emit", "dump_state"])]
    pub check: bool,
    /// Step through the program at a prompt
    #[arg(short, long, help_heading = "Inspection", visible_alias = "debugger")]
    pub debug: bool,
    /// Take the debugger's commands from a file, not from the terminal (`-`: from standard input)
    #[arg(long, help_heading = "Inspection", value_name = "FILE", conflicts_with_all = ["trace", "profile", "compare", "bench"])]
    pub commands: Option<PathBuf>,
    /// Log each instruction, and each system call
    #[arg(long, help_heading = "Inspection")]
    pub trace: bool,
    /// Trace these steps only, with their numbers: 100..200, 1M.., ..50, or `..` for all
    #[arg(long, help_heading = "Inspection", value_name = "RANGE", value_parser = parse_range)]
    #[arg(conflicts_with_all = ["compare", "bench", "debug", "commands", "profile", "check", "build"])]
    pub trace_steps: Option<RangeInclusive<u64>>,
    /// Afterwards, show execution counts
    #[arg(long, help_heading = "Inspection", value_name = "VIEW", num_args = 0..=1, require_equals = true, default_missing_value = "hottest")]
    pub profile: Option<ProfileView>,
    /// Afterwards, say what was compiled
    #[arg(long, help_heading = "Inspection")]
    pub stats: bool,
    /// Show compiled code, or the parsed program
    #[arg(long, help_heading = "Inspection", value_name = "WHAT")]
    pub emit: Option<Emit>,
    /// With `--emit code`, number the instructions as USM's and SLIP's jumps count them
    #[arg(long, help_heading = "Inspection", requires = "emit")]
    pub positions: bool,
    /// Write the final state as JSON (`-`: to stderr)
    #[arg(long, help_heading = "Inspection", value_name = "FILE")]
    pub dump_state: Option<PathBuf>,

    /// Stop after this many instructions, such as 5000, 1M or 1e9
    #[arg(long, help_heading = "Limits", value_name = "N", value_parser = parse_count)]
    pub max_steps: Option<u64>,
    /// The most data that the program may hold, such as 64M or 1GiB [default: 2GiB]
    #[arg(long, help_heading = "Limits", value_name = "SIZE", value_parser = parse_size)]
    pub max_memory: Option<u64>,
    /// The most that the program may write to standard output, and to standard error, such as 64K
    #[arg(long, help_heading = "Limits", value_name = "SIZE", value_parser = parse_size)]
    pub max_output: Option<u64>,
    /// Stop after this long, such as 500ms or 2s
    #[arg(long, help_heading = "Limits", value_name = "TIME", value_parser = parse_time)]
    pub timeout: Option<Duration>,
    /// The most entries in SLIP's buffer [default: 1048576]
    #[arg(long, help_heading = "Limits", value_name = "N", value_parser = parse_count)]
    pub io_limit: Option<u64>,
    /// The most processes that a Blarb program and its descendants may be at once
    #[arg(long, help_heading = "Limits", value_name = "N", default_value = "1024", value_parser = parse_positive)]
    pub max_processes: NonZeroU32,
    /// Allow only standard input and output, and includes from the program's folder
    #[arg(long, help_heading = "Limits")]
    pub sandbox: bool,

    /// The highest tier to use [default: native]
    #[arg(long, help_heading = COMPILER, value_name = "NAME")]
    tier: Option<Top>,
    /// Switch off these optimisations
    #[arg(long, help_heading = COMPILER, value_name = "NAME,...", value_delimiter = ',')]
    disable_pass: Vec<Pass>,
    /// Afterwards, say what each pass did and why it did not do more
    #[arg(long, help_heading = COMPILER)]
    pub log_passes: bool,
    /// Compile in step with the program, as `0` or as the schedule in the log of an earlier run says
    #[arg(long, help_heading = COMPILER, value_name = "TURNS")]
    schedule: Option<Schedule>,

    /// Serve an editor as a language server, on standard input and output
    #[arg(long, help_heading = "Editors", conflicts_with_all = ["program", "code", "file", "dap"])]
    pub lsp: bool,
    /// Serve an editor as a debug adapter, on standard input and output
    #[arg(long, help_heading = "Editors", conflicts_with_all = ["program", "code", "file"])]
    pub dap: bool,
    /// Some clients add it to say that.
    #[arg(long, hide = true)]
    stdio: bool,

    /// Print completions for a shell
    #[arg(long, help_heading = "Installation", value_name = "SHELL", exclusive = true)]
    pub completions: Option<clap_complete::Shell>,
    /// Print the manual page
    #[arg(long, help_heading = "Installation", exclusive = true)]
    pub man: bool,
}

impl ValueEnum for Language {
    fn value_variants<'a>() -> &'a [Self] {
        &Self::ALL
    }

    fn to_possible_value(&self) -> Option<clap::builder::PossibleValue> {
        Some(self.name().into())
    }
}

impl ValueEnum for Dialect {
    fn value_variants<'a>() -> &'a [Self] {
        &Self::ALL
    }

    fn to_possible_value(&self) -> Option<clap::builder::PossibleValue> {
        Some(self.name().into())
    }
}

impl ValueEnum for Pass {
    fn value_variants<'a>() -> &'a [Self] {
        &Self::ALL
    }

    fn to_possible_value(&self) -> Option<clap::builder::PossibleValue> {
        Some(self.name().into())
    }
}

impl Args {
    pub fn reports_on_stderr(&self) -> bool {
        self.stats || self.profile.is_some() || self.log_passes || self.compare
    }

    pub fn asks_for_the_compiler(&self) -> bool {
        self.eager || self.compare || self.bench || self.stats || self.emit.is_some()
    }

    pub fn is_debugging(&self) -> bool {
        self.debug || self.commands.is_some()
    }

    pub fn is_tracing(&self) -> bool {
        self.trace || self.trace_steps.is_some()
    }

    pub fn settings(&self) -> Settings {
        let is_interpreted = self.interp || self.is_tracing();
        Settings {
            engine: if is_interpreted {
                Engine::Interpreter
            } else if self.eager {
                Engine::Eager
            } else {
                Engine::Tiered
            },
            max_steps: self.max_steps,
            max_memory: self.max_memory.unwrap_or(DEFAULT_MEMORY),
            max_output: self.max_output,
            is_sandboxed: self.sandbox,
            is_steered: self.profile.is_some(),
            compiler: jit::Options {
                passes: self.disable_pass.iter().copied().fold(Passes::default(), Passes::without),
                listing: match self.emit {
                    Some(Emit::Ir) => Some(Listing::Ir),
                    Some(Emit::Clif) => Some(Listing::Clif),
                    Some(Emit::Asm) => Some(Listing::Assembly),
                    Some(Emit::Code) | None => None,
                },
                logs: self.log_passes,
                times_tiers: self.stats,
                top: self.tier.unwrap_or_default(),
                schedule: self.schedule.clone(),
                ..jit::Options::default()
            },
        }
    }
}
