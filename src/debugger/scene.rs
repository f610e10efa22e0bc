//! What there is to see at a stop.

use super::timeline::Timeline;
use crate::engine::Session;
use crate::interpreter::cells;
use crate::lang::{Call, Part, Place};
use crate::machine::Pc;
use crate::source::{Diagnostic, Location, Source};
use std::sync::Arc;

/// Lines on each side of the one listed.
const CONTEXT: usize = 5;

pub struct Scene {
    pub step: u64,
    pub instruction: Option<String>,
    /// Code that SLIP's `INT` has added has none.
    pub location: Option<Location>,
    pub is_rewritten: bool,
    /// Innermost first.
    pub calls: Vec<Call>,
    pub has_more_calls: bool,
    /// Each stack and deque, with its ends in words.
    pub lanes: Vec<(&'static str, String)>,
    /// The exit status or the error, once the run has ended.
    pub outcome: Option<Result<u8, Diagnostic>>,
}

impl Scene {
    pub fn new(Timeline { session, ending, .. }: &Timeline, most_calls: usize) -> Self {
        let Session { program, vm, pc, .. } = session;
        let mut calls = program.backtrace(vm, *pc, most_calls.saturating_add(1));
        let has_more_calls = calls.len() > most_calls;
        calls.truncate(most_calls);
        Self {
            step: session.steps(),
            instruction: session.instruction(),
            location: program.location(*pc),
            is_rewritten: program.was_rewritten(vm, *pc),
            calls,
            has_more_calls,
            lanes: session.lanes(),
            outcome: ending.clone().map(|ending| ending.map_err(|failure| session.diagnose(&failure))),
        }
    }
}

/// A part of the state, with its middle left out if it is long.
pub struct Excerpt {
    pub part: Part,
    pub length: usize,
    /// The index or address of the first value.
    pub origin: i64,
    pub first: Vec<i64>,
    pub last: Vec<i64>,
}

impl Excerpt {
    pub fn new(part: Part, session: &Session, most: usize) -> Self {
        let state = session.vm.state();
        let length = part.len(state);
        let has_top = matches!(part.place, Place::Lane(_) | Place::Buffer);
        let first: Vec<_> =
            part.values(state).take(if has_top && length > most { most / 4 } else { most }).collect();
        let mut last: Vec<_> = part.values(state).rev().take(most.min(length) - first.len()).collect();
        last.reverse();
        Self { part, length, origin: cells::origin(&part, state), first, last }
    }
}

pub enum CodeLine {
    Text {
        number: usize,
        text: String,
    },
    /// The line of the present instruction.
    Present(Location),
    /// An instruction of a program that rewrites itself, as it is now.
    Cell {
        text: String,
        original: Option<Location>,
        is_present: bool,
        is_rewritten: bool,
    },
}

pub fn listing(session: &Session, main: &Arc<Source>, around: Option<(Arc<Source>, usize)>) -> Vec<CodeLine> {
    let Session { program, vm, pc, .. } = session;
    if program.code_position(*pc).is_some() {
        let extent = program.extent(vm);
        let line_of = |pc: u32| program.location(Pc(pc)).map(|location| location.line());
        let wanted = around.and_then(|(_, line)| extent.clone().find(|&pc| line_of(pc) >= Some(line)));
        return cells_around(session, Pc(wanted.unwrap_or(pc.0)), CONTEXT as u32)
            .map(|(_, cell)| cell)
            .collect();
    }
    let present = program.location(*pc);
    let here = present.as_ref().map(|present| (Arc::clone(&present.source), present.line()));
    let (source, centre) = around.or(here).unwrap_or_else(|| (Arc::clone(main), 1));
    let line = |number| match &present {
        Some(location) if location.line() == number && location.source.name == source.name => {
            Some(CodeLine::Present(location.clone()))
        }
        _ => source.line(number).map(|text| CodeLine::Text { number, text: text.to_owned() }),
    };
    (centre.saturating_sub(CONTEXT).max(1)..=centre.saturating_add(CONTEXT)).filter_map(line).collect()
}

pub fn cells_around<'a>(
    session: &'a Session,
    centre: Pc,
    reach: u32,
) -> impl Iterator<Item = (Pc, CodeLine)> + 'a {
    let Session { program, vm, pc: present, .. } = session;
    let extent = program.extent(vm);
    let centre = centre.0.min(extent.end);
    (centre.saturating_sub(reach).max(extent.start)..extent.end.min(centre + reach + 1)).map(Pc).map(
        move |pc| {
            let (text, original) = (program.instruction(vm, pc).unwrap_or_default(), program.location(pc));
            (
                pc,
                CodeLine::Cell {
                    text,
                    original,
                    is_present: pc == *present,
                    is_rewritten: program.was_rewritten(vm, pc),
                },
            )
        },
    )
}
