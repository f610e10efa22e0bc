//! A program under the debugger.

use super::breakpoints::Wishes;
use super::client::Client;
use super::frames::Numbering;
use super::launch::Launch;
use super::motion::{Motion, News, Stride};
use super::{Answer, parse};
use crate::cli::report;
use crate::debugger::{Allowance, Debugger, Move, Timeline};
use crate::engine;
use crate::source::{Diagnostic, Loader, Source};
use esojit_runtime::process::ALARM;
use esojit_runtime::world::{Host, ReadAhead, Stage, Supply};
use serde_json::{Value, json};
use std::sync::Arc;

/// A program has only one.
pub const THREAD: u32 = 1;

pub struct Run {
    pub client: Client,
    pub numbering: Numbering,
    pub debugger: Debugger<'static>,
    pub main: Arc<Source>,
    pub loader: Arc<Loader>,
    pub wishes: Wishes,
    pub motion: Option<Motion>,
    /// What the editor is to be told, once it has its response.
    pub news: Option<News>,
    /// The sources that are no files. The editor knows each by its place here, counted from 1.
    pub served: Vec<Arc<Source>>,
    stage: Stage<Host>,
}

impl Run {
    pub fn load(launch: &Launch, client: Client, numbering: Numbering) -> Result<Self, Diagnostic> {
        let args = launch.args()?;
        let main = args.source()?;
        let recipe = args.recipe(&main, false)?;
        let loader = Arc::new(Loader::new(recipe.reach.clone()));
        let mut program = engine::load_with(Arc::clone(&main), &recipe, Arc::clone(&loader))?;
        if !launch.no_debug {
            report::warnings(&program.take_warnings());
        }
        let stage = Stage::new(Host::new(ReadAhead::Free, args.max_processes));
        stage.reset(Supply::Bytes(launch.input()?));
        let mut timeline =
            Timeline::new(program, args.settings(), Allowance::default(), Box::new(stage.clone()), &ALARM);
        timeline.warn = report::warnings;
        let (debugger, (wishes, motion, news, served)) =
            (Debugger::new(timeline, Arc::clone(&main)), Default::default());
        Ok(Self { client, numbering, debugger, main, loader, wishes, motion, news, served, stage })
    }

    /// Delivers what the program has held back, and closes what it has opened.
    pub fn close(&mut self) {
        self.debugger.timeline.close();
        self.stage.reset(Supply::Onward);
    }

    pub fn take_over(&mut self, mut old: Self) {
        old.close();
        self.served = old.served;
        self.adopt(old.wishes);
    }

    pub fn answer(&mut self, command: &str, arguments: &Value) -> Answer {
        let stride =
            if arguments["granularity"] == "instruction" { Stride::Instruction } else { Stride::Line };
        match command {
            "setBreakpoints" => return self.set_breakpoints(parse(arguments)?),
            "setFunctionBreakpoints" => return self.set_function_breakpoints(parse(arguments)?),
            "setDataBreakpoints" => return self.set_data_breakpoints(parse(arguments)?),
            "source" => return self.source_text(arguments),
            "pause" => self.pause(),
            _ if self.is_moving() => return Err(Diagnostic::error("the program is running")),
            "continue" => {
                self.set_out(Move::Continue(1), Stride::Instruction)?;
                return Ok(json!({ "allThreadsContinued": true }));
            }
            "next" => self.set_out(Move::Over(1), stride)?,
            "stepIn" => self.set_out(Move::Step(1), stride)?,
            // Outside any call, the way out leads to the end.
            "stepOut" => self
                .set_out(Move::Finish, Stride::Instruction)
                .or_else(|_| self.set_out(Move::Continue(1), Stride::Instruction))?,
            "stepBack" => self.set_out(Move::ReverseOver(1), stride)?,
            "reverseContinue" => self.set_out(Move::Reverse(1), Stride::Instruction)?,
            "stackTrace" => return Ok(self.stack_trace(parse(arguments)?)),
            "exceptionInfo" => return self.exception(),
            "scopes" => return Ok(self.scopes()),
            "variables" => return self.variables(parse(arguments)?),
            "dataBreakpointInfo" => return Ok(self.data_breakpoint_info(parse(arguments)?)),
            "evaluate" => return self.evaluate(parse(arguments)?),
            "setVariable" | "setExpression" => return self.assign(parse(arguments)?),
            _ => return Err(Diagnostic::error(format!("there is no request `{command}` at this point"))),
        }
        Ok(json!({}))
    }
}
