//! What the debugger can be asked, and what it answers.

use super::breakpoints::{Breakpoint, Number};
use super::journey::Journey;
use super::place::Place;
use super::scene::{CodeLine, Excerpt, Scene};
use crate::source::Diagnostic;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Move {
    Step(u64),
    Back(u64),
    /// As `Step`, but a call counts as one instruction.
    Over(u64),
    /// Out of the present call.
    Finish,
    /// As `Over` and `Finish`, but backward: they come to the instruction that made the call.
    ReverseOver(u64),
    ReverseFinish,
    /// To a breakpoint's hit of this ordinal.
    Continue(u64),
    Reverse(u64),
    Goto(u64),
}

/// Expressions come as text, since their names depend on the program.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Command {
    Move(Move),
    /// Without a place, at the present instruction.
    Break {
        place: Option<Place>,
        condition: Option<String>,
        is_temporary: bool,
    },
    Watch {
        value: String,
        condition: Option<String>,
    },
    Condition(Number, Option<String>),
    Ignore(Number, u64),
    /// Without numbers, these apply to all.
    Enable(Vec<Number>, bool),
    Delete(Vec<Number>),
    Breakpoints,
    /// Around a place, or else the present instruction.
    List(Option<Place>),
    /// A part or an expression, or else all parts.
    Print(Option<String>),
    /// With at most so many calls.
    Where(usize),
    Eval(String),
    Set {
        cell: String,
        value: String,
    },
}

pub enum Reply {
    Done,
    /// It is for the front end to [proceed](super::Debugger::proceed) with.
    Journey(Journey),
    Added {
        number: Number,
        breakpoint: Breakpoint,
        remark: Option<Diagnostic>,
    },
    Breakpoints(Vec<(Number, Breakpoint)>),
    Listing(Vec<CodeLine>),
    Parts(Vec<Excerpt>),
    Value(i64),
    Scene(Scene),
    /// The state has been edited.
    Edited,
}
