//! The `esojit` command.

mod args;
mod bench;
mod compare;
mod dap;
mod debugger;
mod folders;
mod listing;
mod lsp;
mod man;
mod overwrite;
mod profile;
mod program;
mod report;
mod standalone;
mod timed;
mod trace;
mod values;
mod wire;

use crate::analysis::Analysis;
use crate::engine::{self, Executable, Session, Settings};
use crate::jit;
use crate::lang::{Declared, Language};
use crate::source::{Diagnostic, Loader, Source};
use args::{Args, Emit};
use clap::{CommandFactory, Parser};
use esojit_runtime::Limit;
use esojit_runtime::process::{self, family};
use esojit_runtime::world::{Host, ReadAhead, World};
use report::{Status, print, say};
use std::io::{self, IsTerminal};
use std::process::ExitCode;
use std::sync::Arc;

/// A loaded program that is to be run more than once.
struct Job {
    args: Args,
    source: Arc<Source>,
    program: Box<dyn Executable>,
    host: Host,
}

impl Job {
    fn host(&self) -> Box<dyn World> {
        Box::new(self.host)
    }

    /// Starts a run, with a time limit of its own.
    fn session(&self, settings: Settings, world: Box<dyn World>) -> Session<'static> {
        process::restart(self.args.timeout);
        Session::new(self.program.duplicate(), settings, world, &process::ALARM)
    }

    /// The run that the user sees.
    fn main_session(&self, settings: Settings, world: Box<dyn World>) -> Session<'static> {
        let mut session = self.session(settings, world);
        session.warn = report::warnings;
        session
    }
}

/// The entry point of the binary. It is no part of the embedding API.
pub fn main() -> ExitCode {
    let status = process::with_ample_stack(|| {
        let outcome = standalone::carried().and_then(|carried| match carried {
            Some(carried) => run_carried(carried),
            None => run(Args::parse_from(program::command_line())),
        });
        outcome.unwrap_or_else(|error| {
            report::diagnostic(&error);
            Status::Usage
        })
    });
    if process::is_terminated() { Status::Interrupted } else { status }.into()
}

fn run_carried(
    standalone::Carried { args, source, loader }: standalone::Carried,
) -> Result<Status, Diagnostic> {
    let recipe = args.recipe(&source, shows_live(&args))?;
    let mut program = engine::load_with(source.clone(), &recipe, loader.into())?;
    // They were shown when it was built.
    program.take_warnings();
    start(args, source, program, recipe.language, |_| {})
}

/// Whether a person watches the output as it is made.
fn shows_live(args: &Args) -> bool {
    io::stdout().is_terminal()
        && !args.is_debugging()
        && !args.bench
        && !args.is_tracing()
        && process::takes_escapes()
}

fn run(args: Args) -> Result<Status, Diagnostic> {
    if let Some(shell) = args.completions {
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut Args::command(), "esojit", &mut script);
        return Ok(print(|out| out.write_all(&script)));
    }
    if args.lsp {
        return lsp::serve();
    }
    if args.dap {
        return dap::serve();
    }
    if args.man {
        return Ok(print(man::write));
    }
    let source = args.source()?;
    if !args.check {
        report::warnings(&Declared::by(&source).warnings);
    }
    let recipe = args.recipe(&source, shows_live(&args))?;
    let loader = Arc::new(Loader::new(recipe.reach.clone()));
    if args.check {
        return Ok(check(&Analysis::of(source, &recipe, loader).findings));
    }
    let mut program = engine::load_with(source.clone(), &recipe, loader.clone())?;
    report::warnings(&program.take_warnings());
    if args.emit == Some(Emit::Code) {
        return Ok(listing::print(&*program, args.positions));
    }
    if let Some(out) = &args.build {
        return standalone::build(out, &args, &recipe, &source, &mut *program, &loader);
    }
    if let Some(path) =
        args.dump_state.as_ref().filter(|path| !program::is_dash(path) && overwrite::holds_data(path))
    {
        loader.identify(&source);
        program.duplicate().read_includes(&source);
        overwrite::check("--dump-state", path, &args, &loader)?;
    }
    start(args, source, program, recipe.language, report::warnings)
}

fn start(
    mut args: Args,
    source: Arc<Source>,
    program: Box<dyn Executable>,
    language: Language,
    warn: fn(&[Diagnostic]),
) -> Result<Status, Diagnostic> {
    if let Some(obstacle) = args.asks_for_the_compiler().then(jit::obstacle).flatten() {
        say(format_args!("notice: {obstacle}, so the program runs as portable code"));
    }
    // The program may change the working directory.
    args.dump_state = args
        .dump_state
        .map(|path| if program::is_dash(&path) { path } else { std::path::absolute(&path).unwrap_or(path) });
    // What a program left of a typed line, the debugger would take for a command.
    let takes_whole_lines = args.is_debugging() && io::stdin().is_terminal();
    let read_ahead = if language == Language::Blarb && !takes_whole_lines {
        ReadAhead::Reversible
    } else {
        ReadAhead::Free
    };
    let host = Host::new(read_ahead, args.max_processes);
    if let (Err(error), Some(_)) = (process::install(), args.timeout) {
        report::diagnostic(&Diagnostic::error(format!("{}: {error}", Limit::Timer)));
        return Ok(Status::Limit);
    }
    if !(args.compare || args.bench || args.is_debugging()) {
        return Ok(run_once(&args, program, host, warn));
    }
    let job = Job { args, source, program, host };
    match &job.args {
        args if args.compare => Ok(compare::run(&job)),
        args if args.bench => Ok(bench::run(&job)),
        _ => debugger::run(&job),
    }
}

fn check(findings: &[Diagnostic]) -> Status {
    findings.iter().for_each(report::diagnostic);
    if findings.iter().any(Diagnostic::is_error) { Status::Usage } else { Status::SUCCESS }
}

fn run_once(args: &Args, program: Box<dyn Executable>, host: Host, warn: fn(&[Diagnostic])) -> Status {
    process::restart(args.timeout);
    let mut session = Session::new(program, args.settings(), Box::new(host), &process::ALARM);
    session.warn = warn;
    let ending = match args.profile {
        Some(view) => profile::run(&mut session, view),
        None if args.is_tracing() => trace::run(&mut session, args.trace_steps.as_ref()),
        None => session.run(),
    };
    family::set_left(true);
    let ending = if family::is_over() { Err(Limit::Processes.into()) } else { ending };
    report::conclude(args, &session, &ending)
}
