//! All that the page shows of a run.

use super::heat::Spot;
use super::rows::{Memento, Row};
use crate::debugger::scene::{self, CodeLine};
use crate::engine::Session;
use crate::lang::Call;
use crate::machine::Pc;
use crate::source::{Location, Origin};
use crate::web::Finding;
use crate::web::span::Span;
use serde::Serialize;

/// How many of SLIP's cells are shown on each side of the present one.
const CODE_REACH: u32 = 100;
const MOST_DESTINATIONS: usize = 500;

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct View {
    pub step: u64,
    pub furthest: u64,
    pub status: Option<u8>,
    pub failure: Option<Finding>,
    pub is_at_breakpoint: bool,
    /// The watches that have stopped the run, in words.
    pub changes: Vec<String>,
    /// The value of each watch, if it has one.
    pub watched: Vec<Option<String>>,
    pub instruction: Option<String>,
    /// In the program's own text: the instruction, or the paste that it comes from.
    pub span: Option<Span>,
    /// That paste, as it is written.
    pub paste: Option<String>,
    pub calls: Vec<Frame>,
    pub rows: Vec<Row>,
    pub destinations: Vec<Destination>,
    pub code: Vec<CodeCell>,
    pub heat: Option<Vec<Spot>>,
    /// How many bytes have been written, and where those of `Machine::output` start.
    pub written: u64,
    pub output_start: u64,
    pub errors: String,
}

#[derive(Serialize)]
pub struct Destination {
    position: i64,
    /// There is none outside the program.
    span: Option<Span>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct CodeCell {
    position: i64,
    text: String,
    /// What the source has there, if that is no longer so.
    original: Option<String>,
    is_added: bool,
    is_present: bool,
    is_changed: bool,
}

/// A call that is open.
#[derive(Serialize)]
pub struct Frame {
    name: String,
    /// The index of its return line on the stack.
    cell: Option<i64>,
    /// Where it was made, if that is in the program's own text.
    span: Option<Span>,
}

impl From<&Call> for Frame {
    fn from(call: &Call) -> Self {
        Self {
            name: call.callee.title(),
            cell: call.return_cell,
            span: call.site.as_ref().and_then(Span::of),
        }
    }
}

/// The instruction, or else the call or paste in the program's own text that has led to it.
pub fn own_place(Session { program, vm, .. }: &Session, pc: Pc) -> Option<Location> {
    let is_own = |place: &Location| place.source.origin == Origin::Inline;
    let site = || program.calls(vm, pc, usize::MAX).into_iter().filter_map(|call| call.site).find(is_own);
    program.location(pc).filter(is_own).or_else(site)
}

fn span(session: &Session, pc: Pc) -> Option<Span> {
    Span::of(&session.program.location(pc)?)
}

pub fn destinations(session: &Session) -> Vec<Destination> {
    let all = session.program.destinations(&session.vm, session.pc).into_iter().take(MOST_DESTINATIONS);
    // The end of a line is shown before its comment.
    let after_last = |pc: Pc, own: Span| {
        let last = span(session, Pc(pc.0.checked_sub(1)?))
            .filter(|_| session.program.instruction(&session.vm, pc).is_none())?;
        (last.line == own.line).then_some(Span { from: last.to, ..last })
    };
    all.map(|pc| Destination {
        position: session.program.code_position(pc).unwrap_or(pc.0.into()),
        span: span(session, pc).map(|own| after_last(pc, own).unwrap_or(own)),
    })
    .collect()
}

pub fn code(session: &Session, before: Option<&Memento>) -> Vec<CodeCell> {
    let cell = |(pc, line)| {
        let CodeLine::Cell { text, original, is_present, is_rewritten } = line else { return None };
        let position = session.program.code_position(pc)?;
        let is_changed =
            before.is_some_and(|before| before.opcode(position) != session.vm.memory.opcode(position));
        let was = original.as_ref().filter(|_| is_rewritten).map(|old| old.text().to_owned());
        Some(CodeCell { position, text, original: was, is_added: original.is_none(), is_present, is_changed })
    };
    match session.program.code_position(session.pc) {
        Some(_) => scene::cells_around(session, session.pc, CODE_REACH).filter_map(cell).collect(),
        None => Vec::new(),
    }
}
