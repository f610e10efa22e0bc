//! Follows the words on the stack through a program, without running it.
//!
//! It is a forward data-flow analysis. Each routine is followed once, on operands that it knows by
//! their places alone, and what it leaves is then applied at each of its calls.

mod line;
mod stack;

pub use stack::{Origin, Shadow, Sources, Word};

use super::Blarb;
use super::listing::END;
use crate::machine::Pc;
use line::{Onward, Pointees, Walk};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

/// How many lines may be walked over.
#[derive(Clone, Copy)]
pub enum Effort {
    /// Nobody notices it at the end of a run.
    Slight = 5_000,
    Ample = 100_000,
}

/// The first line of a routine. The program's own lines are in none.
pub type Scope = Option<u32>;

/// A line, as one routine comes to it.
pub struct Visit {
    pub scope: Scope,
    line: i64,
    before: Shadow,
    pub pointees: Pointees,
    /// The call that it makes, with the routine and the stack.
    pub call: Option<(Pc, u32, Shadow)>,
    /// Where it sets register 0 to something other than the routine's return line, and to what.
    pub leap: Option<(Pc, Word)>,
}

#[derive(Default)]
pub struct Summary {
    /// The stack after it has returned.
    pub after: Option<Shadow>,
    /// The last line before the end of the program, if it comes to that.
    pub runs_off_at: Option<i64>,
    /// The visits that call it.
    pub callers: BTreeSet<usize>,
}

#[derive(Default)]
pub struct Shadows {
    pub visits: Vec<Visit>,
    pub routines: FxHashMap<u32, Summary>,
    known: FxHashMap<(Scope, i64), usize>,
    /// By line, so that a loop is finished before what follows it.
    pending: BTreeSet<(i64, usize)>,
}

impl Shadows {
    /// It finds nothing in a program that takes more effort.
    pub fn of(program: &Blarb, effort: Effort) -> Self {
        let mut shadows = Self::default();
        shadows.arrive(None, 0, Shadow::unknown());
        for _ in 0..effort as usize {
            let Some((_, visit)) = shadows.pending.pop_first() else { return shadows };
            shadows.walk(program, visit);
        }
        Self::default()
    }

    fn arrive(&mut self, scope: Scope, line: i64, shadow: Shadow) {
        let visit = *self.known.entry((scope, line)).or_insert(self.visits.len());
        if visit == self.visits.len() {
            let (pointees, call, leap) = Default::default();
            self.visits.push(Visit { scope, line, before: shadow, pointees, call, leap });
        } else if !self.visits[visit].before.join(shadow) {
            return;
        }
        self.pending.insert((line, visit));
    }

    fn walk(&mut self, program: &Blarb, visit: usize) {
        let Visit { scope, line, ref before, .. } = self.visits[visit];
        if program.listing.start_of(line) == END {
            return;
        }
        let Walk { ways, pointees, .. } = Walk::over(program, line, before.clone());
        self.visits[visit].pointees = pointees;
        for (onward, shadow) in ways {
            match onward {
                Onward::Line(next) => self.go_on(program, visit, next, shadow),
                Onward::Call(pc, routine) => {
                    self.arrive(Some(routine), routine.into(), Shadow::called());
                    let summary = self.routines.entry(routine).or_default();
                    summary.callers.insert(visit);
                    if let Some(after) = summary.after.as_ref().map(|after| apply(after, pc, shadow.clone()))
                    {
                        self.go_on(program, visit, line + 1, after);
                    }
                    self.visits[visit].call = Some((pc, routine, shadow));
                }
                Onward::Leap(_, word) if word.is(Origin::Return) => self.come_back(scope, shadow),
                // It may lead anywhere, and so back as well.
                Onward::Leap(pc, word) => {
                    self.visits[visit].leap = Some((pc, word));
                    self.come_back(scope, Shadow::unknown());
                }
            }
        }
    }

    fn go_on(&mut self, program: &Blarb, visit: usize, next: i64, shadow: Shadow) {
        let Visit { scope, line, .. } = self.visits[visit];
        match scope {
            _ if program.listing.start_of(next) != END => self.arrive(scope, next, shadow),
            Some(routine) => self.routines.entry(routine).or_default().runs_off_at = Some(line),
            None => {}
        }
    }

    fn come_back(&mut self, scope: Scope, shadow: Shadow) {
        let Some(summary) = scope.map(|routine| self.routines.entry(routine).or_default()) else { return };
        let has_changed = match &mut summary.after {
            Some(after) => after.join(shadow),
            none => none.replace(shadow).is_none(),
        };
        let callers = summary.callers.iter().filter(|_| has_changed);
        self.pending.extend(callers.map(|&caller| (self.visits[caller].line, caller)));
    }
}

/// The caller's stack, which has the return line on top, once a routine has left `after`.
fn apply(after: &Shadow, call: Pc, mut caller: Shadow) -> Shadow {
    let mut translate = |word: &Word| match word.origin {
        Origin::Operand(number) if word.is_changed => caller.get(Some(number.into())).changed(Sources::LINE),
        Origin::Operand(number) => caller.get(Some(number.into())),
        _ if word.sources.meets(Sources::LINE) => Word::new(Origin::Made(call), Sources::LINE),
        _ => {
            let used = (1..after.under.unwrap_or(u64::BITS))
                .filter(|&number| word.sources.meets(Sources::operand(number)));
            let sources = used
                .fold(Sources::default(), |all, number| all.with(caller.get(Some(number.into())).sources));
            Word::new(Origin::Made(call), sources)
        }
    };
    let results: Vec<_> = after.words.iter().map(&mut translate).collect();
    caller.discard(after.under.map(i64::from));
    results.into_iter().for_each(|word| caller.push(word));
    Shadow { registers: Shadow::unknown().registers, ..caller }
}
