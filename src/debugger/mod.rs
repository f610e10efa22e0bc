//! The debugger's core, for all five languages: a [`Command`] goes in, and a [`Reply`] comes out. It
//! knows nothing of a terminal.

mod breakpoints;
mod command;
mod expression;
mod format;
mod journey;
mod pace;
mod place;
pub mod scene;
mod snapshots;
pub mod syntax;
mod timeline;

pub use breakpoints::{Breakpoint, Hit, Number, Trigger};
pub use command::{Command, Move, Reply};
pub use format::Format;
pub use journey::{Arrival, Journey};
pub use place::Place;
pub use snapshots::Allowance;
pub use timeline::Timeline;

use crate::engine::{Executable, Session};
use crate::interpreter::cells::Row;
use crate::interpreter::{Context, Expression};
use crate::source::{Diagnostic, Source};
use breakpoints::{Breakpoints, Formula};
use esojit_runtime::world::World;
use scene::{Excerpt, Scene};
use std::sync::Arc;

/// How many values are shown of each part in an overview, and of a part that was asked for.
const FEW_VALUES: usize = 16;
const MANY_VALUES: usize = 4096;

pub struct Debugger<'w> {
    pub timeline: Timeline<'w>,
    breakpoints: Breakpoints,
    /// The breakpoint at which the last move ended.
    stopped_by: Option<Number>,
    traffic: journey::Traffic,
    main: Arc<Source>,
}

/// The names that a command can use at some moment.
pub struct Vocabulary {
    /// The words that can start a value in an expression.
    pub values: Vec<&'static str>,
    program: Box<dyn Executable>,
}

impl Vocabulary {
    /// The routines and sections that are places, or will be.
    pub fn places(&self) -> Vec<String> {
        let mut program = self.program.duplicate();
        program.foresee();
        program.names()
    }
}

impl<'w> Debugger<'w> {
    pub fn new(timeline: Timeline<'w>, main: Arc<Source>) -> Self {
        Self {
            timeline,
            breakpoints: Breakpoints::default(),
            stopped_by: None,
            traffic: Default::default(),
            main,
        }
    }

    /// Starts a new run, with the same breakpoints.
    pub fn restart(&mut self, world: Box<dyn World + 'w>) {
        self.timeline.restart(world);
        self.breakpoints.restart();
        self.stopped_by = None;
    }

    pub fn scene(&self, most_calls: usize) -> Scene {
        Scene::new(&self.timeline, most_calls)
    }

    /// Each row of numbers that the state has, by name.
    pub fn rows(&self) -> Vec<(&'static str, Row)> {
        let mut rows = expression::rows(&self.timeline.session);
        // The first may have a second name.
        rows.retain(|&(name, row)| row != Row::Part(0) || name == self.timeline.session.parts()[0].name);
        rows
    }

    pub fn can_watch(&self, value: &str) -> Result<(), Diagnostic> {
        let session = &self.timeline.session;
        Trigger::on_change(Formula::parse(value, session)?, session).map(drop)
    }

    pub fn vocabulary(&self) -> Vocabulary {
        let session = &self.timeline.session;
        Vocabulary {
            values: expression::names(&expression::rows(session)).collect(),
            program: session.program.duplicate(),
        }
    }

    pub fn perform(&mut self, command: &Command) -> Result<Reply, Diagnostic> {
        let session = &self.timeline.session;
        let formula =
            |text: &Option<String>| text.as_deref().map(|text| Formula::parse(text, session)).transpose();
        match command {
            &Command::Move(way) => return self.set_out(way).map(Reply::Journey),
            Command::Break { place, condition, is_temporary } => {
                let (condition, (place, remark)) = (formula(condition)?, self.find(place.as_ref())?);
                return self.add(Trigger::at(place), condition, *is_temporary, remark);
            }
            Command::Watch { value, condition } => {
                let trigger = Trigger::on_change(Formula::parse(value, session)?, session)?;
                return self.add(trigger, formula(condition)?, false, None);
            }
            Command::Condition(number, condition) => {
                self.breakpoints.get(*number)?.condition = formula(condition)?
            }
            &Command::Ignore(number, count) => self.breakpoints.get(number)?.ignored = count,
            Command::Enable(numbers, is_enabled) => {
                for number in self.chosen(numbers)? {
                    self.breakpoints.get(number)?.is_enabled = *is_enabled;
                }
            }
            Command::Delete(numbers) => {
                self.chosen(numbers)?.into_iter().for_each(|number| self.breakpoints.remove(number))
            }
            Command::Breakpoints => return Ok(Reply::Breakpoints(self.breakpoints.all().to_vec())),
            Command::List(place) => {
                let around = place.as_ref().map(|place| place.line(session, &self.main)).transpose()?;
                return Ok(Reply::Listing(scene::listing(session, &self.main, around)));
            }
            Command::Print(subject) => return print(session, subject.as_deref()),
            &Command::Where(most_calls) => return Ok(Reply::Scene(self.scene(most_calls))),
            Command::Eval(text) => return self.editable()?.evaluate(text).map(|()| Reply::Edited),
            Command::Set { cell, value } => return self.set(cell, value).map(|()| Reply::Edited),
        }
        Ok(Reply::Done)
    }

    fn add(
        &mut self,
        trigger: Trigger,
        condition: Option<Formula>,
        is_temporary: bool,
        remark: Option<Diagnostic>,
    ) -> Result<Reply, Diagnostic> {
        let number = self.breakpoints.add(trigger, condition, is_temporary);
        Ok(Reply::Added { number, breakpoint: self.breakpoints.get(number)?.clone(), remark })
    }

    fn chosen(&mut self, numbers: &[Number]) -> Result<Vec<Number>, Diagnostic> {
        let all = || self.breakpoints.all().iter().map(|&(number, _)| number).collect();
        let chosen: Vec<_> = if numbers.is_empty() { all() } else { numbers.to_vec() };
        chosen.iter().try_for_each(|&number| self.breakpoints.get(number).map(drop))?;
        if chosen.is_empty() { Err(Diagnostic::error("there is no such breakpoint")) } else { Ok(chosen) }
    }

    /// Where a breakpoint will fire, and a warning if that is not known yet.
    fn find(&mut self, place: Option<&Place>) -> Result<(Place, Option<Diagnostic>), Diagnostic> {
        let Session { program, vm, pc, .. } = &self.timeline.session;
        let Some(place) = place else {
            let here = program.location(*pc).ok_or_else(|| Diagnostic::error("there is no line here"))?;
            return Ok((Place::of(&here, &self.main), None));
        };
        let mut program = program.duplicate();
        let may_grow = program.foresee() && !matches!(place, Place::Position { file: None, .. });
        match place.sites(&*program, vm, &self.main) {
            Ok(sites) => Ok((sites.place, None)),
            Err(error) if may_grow => {
                let note = "the breakpoint is kept, in case a file that is included later defines it";
                Ok((place.clone(), Some(error.into_warning().note(note.to_owned()))))
            }
            Err(error) => {
                // Scripts count on a number for any place that may exist, although nothing runs there.
                let may_exist = match *place {
                    Place::Position { file: None, line, .. } => self.main.line(line).is_some(),
                    Place::Position { .. } => true,
                    Place::Label(_) => program.can_include(),
                };
                may_exist.then(|| self.breakpoints.skip_number());
                Err(error)
            }
        }
    }

    fn editable(&mut self) -> Result<&mut Timeline<'w>, Diagnostic> {
        match self.timeline.ending {
            Some(_) => Err(Diagnostic::error("the program has ended")
                .help("`back` goes to its last instruction".to_owned())),
            None => Ok(&mut self.timeline),
        }
    }

    fn set(&mut self, cell: &str, value: &str) -> Result<(), Diagnostic> {
        let timeline = self.editable()?;
        let session = &timeline.session;
        let Expression::Cell(row, index) = expression::parse(cell, session)? else {
            return Err(Diagnostic::error(format!("`{cell}` is not a cell")));
        };
        let (index, value) =
            (present(&index, session)?, present(&expression::parse(value, session)?, session)?);
        let store = row.setter(&session.parts(), session.vm.state(), index, value)?;
        timeline.amend(|session| {
            store(&mut session.vm);
            Ok(())
        })
    }
}

fn present(expression: &Expression, session: &Session) -> Result<i64, Diagnostic> {
    expression
        .value(&Context { state: session.vm.state(), parts: &session.parts(), steps: session.steps() })
        .ok_or_else(|| Diagnostic::error("it has no value: a cell is absent, or a divisor is zero"))
}

fn print(session: &Session, subject: Option<&str>) -> Result<Reply, Diagnostic> {
    let parts = session.parts();
    let Some(subject) = subject else {
        return Ok(Reply::Parts(
            parts.into_iter().map(|part| Excerpt::new(part, session, FEW_VALUES)).collect(),
        ));
    };
    match expression::rows(session).into_iter().find(|(name, _)| *name == subject) {
        Some((_, Row::Part(index))) => {
            Ok(Reply::Parts(vec![Excerpt::new(parts[index], session, MANY_VALUES)]))
        }
        Some((_, Row::Code)) => Ok(Reply::Listing(
            scene::cells_around(session, session.pc, MANY_VALUES as u32).map(|(_, cell)| cell).collect(),
        )),
        None => present(&expression::parse(subject, session)?, session).map(Reply::Value),
    }
}
