//! What makes a run pause: reaching a place, or a change of a value.

use super::expression;
use super::format::Format;
use super::place::Place;
use crate::engine::{Moment, Session};
use crate::interpreter::{Context, Expression, Filter, Previous, Recollection, Spare, Traps, Watchpoint};
use crate::lang::Part;
use crate::machine::Pc;
use crate::source::{Diagnostic, Source};
use std::fmt;
use std::rc::Rc;

/// Breakpoints and watchpoints share their numbers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Number(pub u64);

impl fmt::Display for Number {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(out)
    }
}

/// An expression, with its text as it was typed.
#[derive(Clone, Debug)]
pub struct Formula {
    pub text: Rc<str>,
    expression: Expression,
}

impl Formula {
    pub fn parse(text: &str, session: &Session) -> Result<Self, Diagnostic> {
        Ok(Self { text: text.into(), expression: expression::parse(text, session)? })
    }
}

#[derive(Clone, Debug)]
pub enum Trigger {
    Place {
        place: Place,
        positions: Vec<Pc>,
        further: Vec<Pc>,
    },
    /// The parts are those of the moment that it was set, as SoulMate's stacks swap their names.
    Change {
        formula: Formula,
        parts: Vec<Part>,
        value: Option<i64>,
    },
}

impl Trigger {
    pub fn at(place: Place) -> Self {
        Self::Place { place, positions: Vec::new(), further: Vec::new() }
    }

    pub fn on_change(formula: Formula, session: &Session) -> Result<Self, Diagnostic> {
        if formula.expression.has(&|inner| matches!(inner, Expression::Step)) {
            return Err(
                Diagnostic::error("`step` cannot be watched").help("`goto N` goes to a step".to_owned())
            );
        }
        if !formula.expression.has(&|inner| matches!(inner, Expression::Cell(..) | Expression::Length(_))) {
            return Err(Diagnostic::error(format!("`{}` is a constant", formula.text)));
        }
        Ok(Self::Change { formula, parts: session.parts(), value: None })
    }
}

#[derive(Clone, Debug)]
pub struct Breakpoint {
    pub trigger: Trigger,
    pub condition: Option<Formula>,
    pub is_enabled: bool,
    /// Whether it is deleted when it stops the run.
    pub is_temporary: bool,
    pub hits: u64,
    /// How many more hits do not stop the run.
    pub ignored: u64,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Hit {
    pub number: Number,
    pub change: Option<Change>,
}

/// What one instruction did to a watched value.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Change {
    pub text: Rc<str>,
    pub before: Option<i64>,
    pub after: Option<i64>,
}

impl Change {
    pub fn in_words(&self, format: Format) -> String {
        let value = |value: Option<i64>| value.map_or("nothing".to_owned(), |value| format.show(value));
        format!("{} changes from {} to {}", self.text, value(self.before), value(self.after))
    }
}

#[derive(Default)]
pub struct Breakpoints {
    all: Vec<(Number, Breakpoint)>,
    last_number: Number,
    /// The edition of the program in which the positions were found.
    edition: Option<u64>,
    /// The step and the position at the last look.
    previous: Option<(u64, Pc)>,
    /// The parts at the position where a condition was last tried.
    parts: Option<(Pc, Vec<Part>)>,
}

impl Breakpoints {
    pub fn add(&mut self, trigger: Trigger, condition: Option<Formula>, is_temporary: bool) -> Number {
        self.last_number.0 += 1;
        self.all.push((
            self.last_number,
            Breakpoint { trigger, condition, is_enabled: true, is_temporary, hits: 0, ignored: 0 },
        ));
        self.edition = None;
        self.last_number
    }

    pub fn skip_number(&mut self) {
        self.last_number.0 += 1;
    }

    fn find(&mut self, number: Number) -> Option<&mut Breakpoint> {
        self.all.iter_mut().find(|(own, _)| *own == number).map(|(_, breakpoint)| breakpoint)
    }

    pub fn get(&mut self, number: Number) -> Result<&mut Breakpoint, Diagnostic> {
        self.find(number).ok_or_else(|| Diagnostic::error("there is no such breakpoint"))
    }

    pub fn remove(&mut self, number: Number) {
        self.all.retain(|(own, _)| *own != number);
    }

    pub fn all(&self) -> &[(Number, Breakpoint)] {
        &self.all
    }

    fn enabled(&self) -> impl Iterator<Item = &Breakpoint> {
        self.all.iter().map(|(_, breakpoint)| breakpoint).filter(|breakpoint| breakpoint.is_enabled)
    }

    pub fn can_stop(&self) -> bool {
        self.enabled().next().is_some()
    }

    pub fn watches(&self) -> bool {
        self.enabled().any(|own| matches!(own.trigger, Trigger::Change { .. }))
    }

    /// Forgets what belongs to one run.
    pub fn restart(&mut self) {
        self.edition = None;
        self.all.iter_mut().for_each(|(_, breakpoint)| breakpoint.hits = 0);
    }

    /// Finds the places anew if code has come or gone, and says whether it did.
    pub fn locate(&mut self, session: &Session, main: &Source) -> bool {
        if self.edition.replace(session.edition) == Some(session.edition) {
            return false;
        }
        for (_, breakpoint) in &mut self.all {
            if let Trigger::Place { place, positions, further } = &mut breakpoint.trigger {
                (*positions, *further) = place
                    .sites(&*session.program, &session.vm, main)
                    .map(|sites| (sites.positions, sites.further))
                    .unwrap_or_default();
            }
        }
        true
    }

    /// Whether every tier can try all conditions and watches. If not, the interpreter asks about them.
    pub fn are_compilable(&self, parts: &[Part]) -> bool {
        let is_compilable = |Formula { expression, .. }: &Formula| expression.is_compilable(parts);
        let is_fine = |breakpoint: &Breakpoint| match &breakpoint.trigger {
            Trigger::Change { formula, .. } => {
                breakpoint.condition.iter().chain([formula]).all(is_compilable)
            }
            Trigger::Place { .. } => breakpoint.condition.iter().all(is_compilable),
        };
        let watches = self.enabled().filter(|own| matches!(own.trigger, Trigger::Change { .. }));
        watches.count() <= Spare::MOST_WATCHES && self.enabled().all(is_fine)
    }

    pub fn traps(&self, parts: &[Part]) -> Traps {
        let (mut traps, are_compiled) = (Traps::default(), self.are_compilable(parts));
        for Breakpoint { trigger, condition, .. } in self.enabled() {
            match (trigger.clone(), condition.as_ref().map(|own| own.expression.clone())) {
                (Trigger::Place { positions, further, .. }, Some(condition)) if are_compiled => {
                    traps.add_filter(Filter { positions, further, condition })
                }
                (Trigger::Place { positions, .. }, _) => {
                    positions.into_iter().for_each(|pc| traps.insert(pc))
                }
                (Trigger::Change { formula, parts, .. }, condition) if are_compiled => {
                    traps.watchpoints.push(Watchpoint { value: formula.expression, condition, parts })
                }
                (Trigger::Change { .. }, _) => {}
            }
        }
        traps
    }

    fn watched(&mut self) -> impl Iterator<Item = &mut Option<i64>> {
        self.all.iter_mut().filter_map(|(_, breakpoint)| match &mut breakpoint.trigger {
            Trigger::Change { value, .. } if breakpoint.is_enabled => Some(value),
            _ => None,
        })
    }

    /// For the tiers to go on from the last look.
    pub fn brief(&mut self) -> Recollection {
        Recollection { previous: Previous::Unknown, watched: self.watched().map(|value| *value).collect() }
    }

    /// Takes over what the tiers have seen since, as if it had looked all the way.
    pub fn debrief(&mut self, recollection: Recollection, &Moment { pc, steps, .. }: &Moment) {
        self.watched().zip(recollection.watched).for_each(|(value, seen)| *value = seen);
        match recollection.previous {
            Previous::Unknown => {}
            Previous::Preparation => self.previous = Some((steps, pc)),
            Previous::At(last) => self.previous = Some((steps - 1, last)),
        }
    }

    /// Starts watching from here. Gives what would have been hits, had the run just come here.
    pub fn start(&mut self, moment: &Moment) -> Vec<Hit> {
        let mut hits = Vec::new();
        self.previous = None;
        self.look(moment, false, &mut hits);
        hits
    }

    /// Adds the hits since the last look. There must have been one at each trap and change in between.
    #[inline]
    pub fn look(
        &mut self,
        &Moment { program, vm, pc, steps }: &Moment,
        is_in_passing: bool,
        hits: &mut Vec<Hit>,
    ) {
        let previous = self.previous.replace((steps, pc));
        for (number, breakpoint) in self.all.iter_mut().filter(|(_, breakpoint)| breakpoint.is_enabled) {
            let values = match &mut breakpoint.trigger {
                Trigger::Place { positions, further, .. } => {
                    let has = |pc| positions.binary_search(&pc).is_ok();
                    // One on a line fires as the line is entered.
                    let is_further_along = |(then, last)| {
                        then + 1 == steps && last < pc && has(last) && further.binary_search(&pc).is_ok()
                    };
                    if !has(pc) || previous == Some((steps, pc)) || previous.is_some_and(is_further_along) {
                        continue;
                    }
                    None
                }
                Trigger::Change { formula, parts, value } => {
                    let now = formula.expression.value(&Context { state: vm.state(), parts, steps });
                    // Bookkeeping belongs to the step before it. Only some runs look in between, and all must agree.
                    if now == *value || is_in_passing && program.instruction(vm, pc).is_none() {
                        continue;
                    }
                    Some((&formula.text, &*parts, std::mem::replace(value, now), now))
                }
            };
            let holds = |condition: &Formula| {
                self.parts.take_if(|(own, _)| *own != pc);
                let parts = match values {
                    Some((_, watched, ..)) => watched,
                    None => &self.parts.get_or_insert_with(|| (pc, program.parts(pc))).1,
                };
                condition.expression.holds(&Context { state: vm.state(), parts, steps })
            };
            if breakpoint.condition.as_ref().is_none_or(holds) {
                hits.push(Hit {
                    number: *number,
                    change: values.map(|(text, _, before, after)| Change {
                        text: text.clone(),
                        before,
                        after,
                    }),
                });
            }
        }
    }

    /// The changes that were made between this moment and the last look, which was at a later one.
    pub fn undone(&mut self, moment: &Moment) -> Vec<Hit> {
        let mut hits = Vec::new();
        self.look(moment, false, &mut hits);
        let reversed = |Change { text, before, after }| Change { text, before: after, after: before };
        hits.into_iter().filter_map(|hit| Some(Hit { change: Some(reversed(hit.change?)), ..hit })).collect()
    }

    /// Counts a hit, and says whether it is one that is not ignored.
    pub fn count(&mut self, hit: &Hit) -> bool {
        self.find(hit.number).is_some_and(|breakpoint| {
            breakpoint.hits += 1;
            let is_ignored = breakpoint.ignored > 0;
            breakpoint.ignored -= u64::from(is_ignored);
            !is_ignored
        })
    }

    /// Notes that these have stopped the run.
    pub fn spend(&mut self, hits: &[Hit]) {
        self.all.retain(|(number, breakpoint)| {
            !breakpoint.is_temporary || hits.iter().all(|hit| hit.number != *number)
        });
    }
}
