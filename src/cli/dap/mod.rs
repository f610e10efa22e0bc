//! `--dap`: the debugger for editors, by the Debug Adapter Protocol.
//!
//! The protocol has the real standard streams, out of the program's reach. The program's are pipes, and
//! what comes out of those goes to the editor as events.

mod breakpoints;
mod client;
mod frames;
mod launch;
mod motion;
mod plain;
mod run;
mod variables;

use super::report::Status;
use super::wire;
use crate::source::Diagnostic;
use client::Client;
use esojit_runtime::process;
use frames::Numbering;
use launch::Launch;
use plain::Plain;
use run::Run;
use serde::Deserialize;
use serde_json::{Value, json};
use std::io;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::mpsc::{RecvTimeoutError, TryRecvError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

/// A signal to end does not wake a thread that waits for a request.
const BETWEEN_LOOKS: Duration = Duration::from_millis(200);

/// While it is set, a request interrupts the program, which may be waiting in a system call.
static IS_MOVING: AtomicBool = AtomicBool::new(false);

/// The body of a response.
type Answer = Result<Value, Diagnostic>;

enum Session {
    None,
    Debugged(Box<Run>),
    /// It starts once the editor is ready.
    Plain(Option<Plain>),
}

struct Adapter {
    client: Client,
    numbering: Numbering,
    /// The working directory at the start.
    home: PathBuf,
    launch: Launch,
    session: Session,
    /// What is to be sent after the response.
    events: Vec<(&'static str, Value)>,
}

fn spawn(task: impl FnOnce() + Send + 'static) -> io::Result<JoinHandle<()>> {
    process::without_signals(|| thread::Builder::new().spawn(task))
}

fn parse<'a, T: Deserialize<'a>>(arguments: &'a Value) -> Result<T, Diagnostic> {
    T::deserialize(arguments).map_err(|error| Diagnostic::error(format!("the request is malformed: {error}")))
}

/// A message for a place that shows no source.
fn in_words(error: &Diagnostic) -> String {
    let place = error
        .location
        .as_ref()
        .filter(|place| !place.source.name.starts_with('<'))
        .map(|place| format!("{place}: "));
    error.remarks().fold(place.unwrap_or_default() + &error.message, |text, remark| text + "\n" + &remark)
}

fn capabilities() -> Value {
    let supported = [
        "ConfigurationDoneRequest",
        "ConditionalBreakpoints",
        "HitConditionalBreakpoints",
        "FunctionBreakpoints",
        "DataBreakpoints",
        "StepBack",
        "SteppingGranularity",
        "RestartRequest",
        "TerminateRequest",
        "EvaluateForHovers",
        "SetVariable",
        "SetExpression",
        "ValueFormattingOptions",
        "ExceptionInfoRequest",
    ];
    supported.into_iter().map(|feature| (format!("supports{feature}"), true)).collect()
}

pub fn serve() -> Result<Status, Diagnostic> {
    let connect = || {
        let ([requests, replies], pipes) = process::diversion::divert()?;
        process::install()?;
        let interrupt = || {
            if IS_MOVING.load(SeqCst) {
                process::interrupt()
            }
        };
        Ok((wire::listen(requests, interrupt)?, Client::new(replies, pipes)?))
    };
    let (requests, client) = connect()
        .map_err(|error: io::Error| Diagnostic::error(format!("the debug adapter cannot start: {error}")))?;
    let (numbering, launch, events) = Default::default();
    let mut adapter = Adapter {
        client,
        numbering,
        home: std::env::current_dir().unwrap_or_default(),
        launch,
        session: Session::None,
        events,
    };
    while !process::is_terminated() {
        let is_moving = matches!(&adapter.session, Session::Debugged(run) if run.is_moving());
        process::restart(None);
        IS_MOVING.store(is_moving, SeqCst);
        let next = if is_moving {
            requests.try_recv().map_err(|error| error == TryRecvError::Disconnected)
        } else {
            requests.recv_timeout(BETWEEN_LOOKS).map_err(|error| error == RecvTimeoutError::Disconnected)
        };
        match (next, &mut adapter.session) {
            (Ok(Ok(request)), _) if request["type"] == "request" => {
                IS_MOVING.store(false, SeqCst);
                process::restart(None);
                let answer =
                    adapter.answer(request["command"].as_str().unwrap_or_default(), &request["arguments"]);
                adapter.client.respond(&request, answer.map_err(|error| in_words(&error)));
                if request["command"] == "disconnect" {
                    break;
                }
            }
            (Ok(Err(reason)), _) => {
                adapter.client.output("console", &format!("a message is no JSON: {reason}\n"))
            }
            (Err(true), _) => break,
            (Err(false), Session::Debugged(run)) => run.proceed(),
            _ => {}
        }
        adapter.events.drain(..).for_each(|(event, body)| adapter.client.event(event, body));
        if let Session::Debugged(run) = &mut adapter.session {
            run.announce();
        }
    }
    Ok(Status::SUCCESS)
}

impl Adapter {
    fn answer(&mut self, command: &str, arguments: &Value) -> Answer {
        match (command, &mut self.session) {
            ("initialize", _) => {
                self.numbering = Numbering::of(arguments);
                return Ok(capabilities());
            }
            ("launch", Session::None) => {
                self.launch = parse(arguments)?;
                self.session =
                    self.load().inspect_err(|error| self.client.output("stderr", &format!("{error}\n")))?;
                self.events.push(("initialized", json!({})));
            }
            ("threads", _) => return Ok(json!({ "threads": [{ "id": run::THREAD, "name": "program" }] })),
            ("setExceptionBreakpoints", _) => return Ok(json!({ "breakpoints": [] })),
            ("disconnect" | "terminate", session) => {
                if let Session::Debugged(run) = session {
                    run.close();
                }
                self.session = Session::None;
                self.events.push(("terminated", json!({})));
            }
            ("restart", Session::Debugged(_) | Session::Plain(_)) => self.restart(&arguments["arguments"])?,
            // Helix goes by these two events, which the protocol leaves to the adapter.
            ("configurationDone", Session::Debugged(run)) => {
                self.events.push(("thread", json!({ "reason": "started", "threadId": run::THREAD })));
                run.begin(self.launch.stop_on_entry)
            }
            ("configurationDone", Session::Plain(run @ None)) => {
                *run = Some(Plain::start(&self.launch, &self.client)?)
            }
            (_, Session::Debugged(run)) => {
                let (was_moving, answer) = (run.is_moving(), run.answer(command, arguments));
                let has_set_out = run.is_moving() && !was_moving;
                self.events.extend(has_set_out.then(|| ("continued", json!({ "threadId": run::THREAD }))));
                return answer;
            }
            ("setBreakpoints" | "setFunctionBreakpoints" | "setDataBreakpoints", Session::Plain(_)) => {
                let asked = arguments["breakpoints"].as_array().into_iter().flatten();
                return Ok(
                    json!({ "breakpoints": asked.map(|_| json!({ "verified": false })).collect::<Value>() }),
                );
            }
            _ => {
                return Err(Diagnostic::error(format!("`{command}` needs a program that is being debugged")));
            }
        }
        Ok(json!({}))
    }

    fn load(&self) -> Result<Session, Diagnostic> {
        self.launch.enter(&self.home)?;
        let run = Run::load(&self.launch, self.client.clone(), self.numbering)?;
        Ok(if self.launch.no_debug { Session::Plain(None) } else { Session::Debugged(run.into()) })
    }

    /// The program is read anew, as it may have been edited.
    fn restart(&mut self, launch: &Value) -> Result<(), Diagnostic> {
        if !launch.is_null() {
            self.launch = parse(launch)?;
        }
        let fresh = self.load()?;
        match (std::mem::replace(&mut self.session, fresh), &mut self.session) {
            (Session::Debugged(old), Session::Debugged(new)) => new.take_over(*old),
            (Session::Debugged(mut old), _) => old.close(),
            _ => {}
        }
        self.answer("configurationDone", &Value::Null).map(drop)
    }
}
