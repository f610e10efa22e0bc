//! What is said after a run, and the exit status.

use super::args::Args;
use super::program::is_dash;
use crate::engine::{Ending, Session};
use crate::jit::Stats;
use crate::lang::Failure;
use crate::source::Diagnostic;
use esojit_runtime::process::{self, family};
use esojit_runtime::standard::{self, Sink};
use esojit_runtime::{Limit, Stop};
use std::fmt;
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::Path;
use std::process::ExitCode;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

/// How many warnings may stand before a run.
const SHOWN_WARNINGS: usize = 5;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// The program's own.
    Exited(u8),
    Fault,
    Usage,
    Limit,
    Disagreement,
    Interrupted,
}

impl Status {
    pub const SUCCESS: Self = Self::Exited(0);

    pub fn of(ending: &Ending) -> Self {
        match ending {
            Ok(status) => Self::Exited(*status),
            Err(Failure::Stop(Stop::OutputClosed)) => Self::SUCCESS,
            Err(Failure::Stop(Stop::Fault(_) | Stop::Read(_) | Stop::Write(_))) => Self::Fault,
            Err(Failure::Load(_) | Failure::Stop(Stop::Unrepeatable(_))) => Self::Usage,
            Err(Failure::Stop(Stop::Limit(_))) => Self::Limit,
            Err(Failure::Stop(Stop::Diverged(_))) => Self::Disagreement,
            Err(Failure::Stop(Stop::Interrupted)) => Self::Interrupted,
        }
    }

    pub fn number(self) -> u8 {
        match self {
            Self::Exited(status) => status,
            Self::Fault => 1,
            Self::Usage => 2,
            Self::Limit => 3,
            Self::Disagreement => 4,
            Self::Interrupted => 130,
        }
    }

    /// This status, unless it is a success and the other is not.
    pub fn or(self, other: Self) -> Self {
        if self == Self::SUCCESS { other } else { self }
    }
}

impl From<Status> for ExitCode {
    fn from(status: Status) -> Self {
        Self::from(if status == Status::Interrupted { process::die_of_interrupt() } else { status.number() })
    }
}

/// Whether something could not be said, though somebody may have wanted it.
static IS_ANY_LOST: AtomicBool = AtomicBool::new(false);

/// Writes a line of its own to standard error in one piece, with colour only where it is welcome.
pub fn try_to_say(line: impl fmt::Display) -> io::Result<()> {
    static IS_COLOURED: OnceLock<bool> = OnceLock::new();
    let mut text = format!("{line}\n");
    if standard::is_mid_line() && !text.starts_with('\n') {
        text.insert(0, '\n');
    }
    if !IS_COLOURED.get_or_init(|| {
        anstream::AutoStream::choice(&io::stderr()) != anstream::ColorChoice::Never
            && process::takes_escapes()
    }) {
        text = anstream::adapter::strip_str(&text).to_string();
    }
    Sink::Error.write_all(text.as_bytes())
}

/// If standard error cannot be written, there is nowhere left to say so.
pub fn say(line: impl fmt::Display) {
    if try_to_say(line).is_err_and(|error| error.kind() != ErrorKind::BrokenPipe) {
        IS_ANY_LOST.store(true, Relaxed);
    }
}

pub fn diagnostic(diagnostic: &Diagnostic) {
    say(diagnostic.coloured());
}

pub fn warnings(warnings: &[Diagnostic]) {
    warnings.iter().take(SHOWN_WARNINGS).for_each(diagnostic);
    if let Some(rest @ 1..) = warnings.len().checked_sub(SHOWN_WARNINGS) {
        say(format_args!("notice: --check lists {rest} more"));
    }
}

/// Writes something of our own to standard output.
pub fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Status {
    let mut out = BufWriter::new(Sink::Output);
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            diagnostic(&Diagnostic::error(Stop::Write(error.to_string()).to_string()));
            Status::Fault
        }
        _ => Status::SUCCESS,
    }
}

/// A time to three or four figures.
pub fn time(time: Duration) -> String {
    match time.as_secs_f64() {
        seconds @ 1.0.. => format!("{seconds:.2} s"),
        seconds @ 0.001.. => format!("{:.2} ms", seconds * 1e3),
        seconds => format!("{:.0} µs", seconds * 1e6),
    }
}

/// Why a run ended early, unless that needs no words.
pub fn explanation(session: &Session, ending: &Ending) -> Option<Diagnostic> {
    match ending {
        Ok(_) | Err(Failure::Stop(Stop::OutputClosed | Stop::Interrupted)) => None,
        Err(Failure::Stop(Stop::Limit(Limit::Processes | Limit::Time))) if !family::claim_report() => None,
        Err(failure) => Some(session.diagnose(failure)),
    }
}

pub fn explain(session: &Session, ending: &Ending) {
    explanation(session, ending).iter().for_each(diagnostic);
    if ending.is_ok() {
        warnings(&session.program.afterword(&session.vm));
    }
}

/// Reports on a finished run as the flags ask.
pub fn conclude(args: &Args, session: &Session, ending: &Ending) -> Status {
    explain(session, ending);
    Status::of(ending).or(reports(args, session))
}

/// The reports that do not depend on how the run ended.
pub fn reports(args: &Args, session: &Session) -> Status {
    // A forked child leaves the reports to its parent.
    if family::is_child() {
        return Status::SUCCESS;
    }
    if !process::was_interrupted() {
        process::restart(None);
    }
    let (stats, mut status) = (session.stats(), Status::SUCCESS);
    if let Some(reason) = &stats.failure {
        say(format_args!("notice: a lower tier ran code that could not be compiled: {reason}"));
    }
    if args.emit.is_some() {
        if stats.listings.is_empty() {
            say("notice: nothing was compiled; --eager compiles code that is not hot");
        }
        status = print(|out| stats.listings.iter().try_for_each(|listing| write!(out, "\n{listing}")));
    }
    if args.log_passes {
        stats.log.iter().for_each(say);
        say(format_args!("to repeat this run: --schedule {}", stats.schedule()));
    }
    if args.stats {
        say(describe(&stats));
    }
    if let Some((path, Err(error))) = args.dump_state.as_ref().map(|path| (path, dump_state(session, path))) {
        diagnostic(&Diagnostic::error(format!("cannot write the state to `{}`: {error}", path.display())));
        status = Status::Fault;
    }
    match status {
        _ if process::was_interrupted() => Status::Interrupted,
        _ if IS_ANY_LOST.load(Relaxed) && args.reports_on_stderr() => Status::Fault,
        status => status,
    }
}

/// The kinds that have a count, with their counts.
fn tally<N: fmt::Display + Default + PartialEq>(
    counts: impl IntoIterator<Item = (&'static str, N)>,
) -> Option<String> {
    let found = counts.into_iter().filter(|(_, count)| *count != N::default());
    Some(found.map(|(kind, count)| format!("{kind}: {count}")).collect::<Vec<_>>().join(", "))
        .filter(|text| !text.is_empty())
}

fn describe(stats: &Stats) -> String {
    let share = |part: Duration| {
        format!(
            "{} ({:.1}%)",
            time(part),
            100.0 * part.div_duration_f64(stats.run_time.max(Duration::from_nanos(1)))
        )
    };
    let outside = stats.run_time.saturating_sub(stats.optimised_time);
    let rows = [
        ("regions compiled", stats.regions.to_string()),
        ("regions replaced", stats.replaced.to_string()),
        ("regions invalidated", stats.invalidated.to_string()),
        ("compile time", time(stats.compile_time)),
        ("code size", format!("{} bytes", stats.code_size)),
        ("blocks translated", format!("{} ({} as closed loops)", stats.base.blocks, stats.base.closed_loops)),
        ("time in native code", share(stats.optimised_time)),
        ("time outside it", share(outside)),
        ("time in the base tier", share(stats.base_time)),
        ("time in the interpreter", share(outside.saturating_sub(stats.base_time + stats.waiting_time))),
        ("time waiting to compile", share(stats.waiting_time)),
        ("steps in the base tier", stats.base.steps.to_string()),
        ("steps in the interpreter", stats.base.interpreted_steps.to_string()),
        ("returns to the interpreter", stats.all_returns().to_string()),
        ("returns by reason", tally(stats.returns_by_reason()).unwrap_or("none".to_owned())),
        ("recovered from gates", tally(stats.recovered.counts()).unwrap_or("nothing".to_owned())),
        ("recovered from loops", tally(stats.recovered.loops()).unwrap_or("nothing".to_owned())),
        ("recovered from the heap", tally(stats.recovered.heap()).unwrap_or("nothing".to_owned())),
        ("recovered from branches", tally(stats.recovered.branches()).unwrap_or("nothing".to_owned())),
    ];
    rows.map(|(name, value)| format!("{:<28}{value}", format!("{name}:"))).join("\n")
}

fn dump_state(session: &Session, path: &Path) -> io::Result<()> {
    if !is_dash(path) {
        return super::overwrite::write(path, |file| write_state(session, file));
    }
    if standard::is_mid_line() {
        Sink::Error.write_all(b"\n")?;
    }
    write_state(session, &mut Sink::Error)
}

/// Streams the JSON, as the state may be as large as memory.
fn write_state(session: &Session, sink: &mut dyn Write) -> io::Result<()> {
    let mut out = BufWriter::new(sink);
    for (index, part) in session.parts().into_iter().filter(|part| part.is_promised()).enumerate() {
        write!(out, "{}\"{}\":[", if index == 0 { '{' } else { ',' }, part.name)?;
        for (index, value) in part.values(session.vm.state()).enumerate() {
            write!(out, "{}{value}", if index == 0 { "" } else { "," })?;
        }
        out.write_all(b"]")?;
    }
    out.write_all(b"}\n")?;
    out.flush()
}
