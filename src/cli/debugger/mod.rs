//! `--debug`: the debugger at a prompt.

mod completion;
mod editor;
mod history;
mod prompt;
mod view;

use super::report::{self, Status, say};
use super::{Job, program};
use crate::debugger::syntax::{self, Request};
use crate::debugger::{Allowance, Command, Debugger, Format, Move, Reply, Timeline};
use crate::source::Diagnostic;
use esojit_runtime::process::{self, ALARM};
use esojit_runtime::world::{Host, Stage, Supply};
use prompt::Prompt;
use std::collections::HashSet;
use std::io::{self, IsTerminal};
use std::path::PathBuf;

struct Console {
    stage: Stage<Host>,
    /// The working directory at the start.
    home: PathBuf,
    debugger: Debugger<'static>,
    format: Format,
}

pub fn run(job: &Job) -> Result<Status, Diagnostic> {
    let mut prompt = Prompt::new(job.args.commands.as_deref())?;
    let (stage, home) = (Stage::new(job.host), std::env::current_dir().unwrap_or_default());
    let mut timeline = Timeline::new(
        job.program.duplicate(),
        job.args.settings(),
        Allowance::default(),
        Box::new(stage.clone()),
        &ALARM,
    );
    timeline.warn = report::warnings;
    let mut console = Console {
        stage,
        home,
        debugger: Debugger::new(timeline, job.source.clone()),
        format: Format::default(),
    };
    say("Type `help` for the commands. Enter steps.");
    view::stop(&console.debugger);
    let (mut repeated, mut cautions) = (Request::Perform(Command::Move(Move::Step(1)), None), HashSet::new());
    while !process::is_terminated()
        && let Some(line) = prompt.read(&console.debugger)
    {
        let line = line.trim();
        match if line.is_empty() { Ok(repeated.clone()) } else { Request::parse(line) } {
            Ok(Request::Quit) => break,
            Ok(request) => {
                if let Some(caution) = syntax::caution(line).filter(|&caution| cautions.insert(caution)) {
                    say(format_args!("notice: {caution}"));
                }
                // The time limit counts for each command apart.
                process::restart(job.args.timeout);
                console.stage.before_waiting(io::stdin().is_terminal().then_some(announce_wait));
                let outcome = console.serve(&request);
                console.rest();
                outcome.unwrap_or_else(|error| report::diagnostic(&error));
                repeated = if request.repeats() { request } else { repeated };
            }
            Err(error) => report::diagnostic(&error),
        }
    }
    // A Ctrl-C at the prompt is not meant for the reports.
    console.rest();
    let timeline = &mut console.debugger.timeline;
    timeline.close();
    let status = timeline.ending.as_ref().map_or(Status::SUCCESS, Status::of);
    Ok(status.or(report::reports(&job.args, &timeline.session)))
}

fn announce_wait() {
    say("The program is waiting for input. Ctrl-D ends that, and Ctrl-C pauses.");
}

impl Console {
    fn rest(&mut self) {
        process::restart(None);
        self.debugger.timeline.flush();
    }

    fn serve(&mut self, request: &Request) -> Result<(), Diagnostic> {
        match request {
            Request::Perform(command, format) => {
                let reply = self.debugger.perform(command)?;
                self.show(reply, command, format.unwrap_or(self.format));
            }
            Request::Restart(file) => {
                self.stage.reset(match file {
                    Some(name) => Supply::Bytes(program::read_input(&self.home, name.as_ref())?),
                    None if io::stdin().is_terminal() => Supply::Onward,
                    None => Supply::Again,
                });
                // If it is gone, the run starts where the last one ended.
                let _ = std::env::set_current_dir(&self.home);
                self.debugger.restart(Box::new(self.stage.clone()));
                view::stop(&self.debugger);
            }
            &Request::Format(format) => self.format = format,
            Request::Help(text) => say(text),
            Request::Quit => {}
        }
        Ok(())
    }

    fn show(&mut self, reply: Reply, command: &Command, format: Format) {
        match reply {
            Reply::Done => {}
            Reply::Journey(mut journey) => {
                let arrival = loop {
                    if let Some(arrival) = self.debugger.proceed(&mut journey) {
                        break arrival;
                    }
                };
                self.rest();
                view::arrival(&arrival, format);
                view::stop(&self.debugger);
            }
            Reply::Added { number, breakpoint, remark } => {
                remark.iter().for_each(report::diagnostic);
                let asked = if let Command::Break { place, .. } = command { place.as_ref() } else { None };
                view::added(number, &breakpoint, asked);
            }
            Reply::Breakpoints(all) => view::breakpoints(&all),
            Reply::Listing(lines) => lines.iter().for_each(view::code_line),
            Reply::Parts(parts) => parts.iter().for_each(|part| view::part(part, format)),
            Reply::Value(value) => say(format.show(value)),
            Reply::Scene(scene) => view::whereabouts(&scene),
            Reply::Edited => {
                self.rest();
                view::lanes(&self.debugger.scene(0));
            }
        }
    }
}
