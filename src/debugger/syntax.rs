//! The debugger's commands, as typed.

use super::{Command, Format, Move, Number, Place};
use crate::analysis::reference;
use crate::count::parse_count;
use crate::source::{Diagnostic, near_miss};

/// How many calls `where` shows unless it is told.
const USUAL_CALLS: usize = 100;

const HELP: &str = "\
step [N]                 s   run one instruction, or N; Enter repeats the last move
over [N]                 o   the same, but a call, a paste or a lower line counts as one
finish                       run until the present one of those is done
continue [N]             c   run to the next breakpoint, its Nth hit, or the end; Ctrl-C pauses
back [N]                 u   undo one instruction, or N
reverse [N]              r   as continue, but backward
reverse-over [N]         ro  as over, but backward
reverse-finish           rf  go back to where the present call was made
goto STEP                g   go to a step, `start` or `end`, past all breakpoints
restart [< FILE]             start again, and read input anew, or from a file

break PLACE [if VALUE]   b   stop at [FILE:]LINE[:COLUMN], a routine or a section; alone, list
tbreak PLACE [if VALUE]      the same, once
watch VALUE [if VALUE]       stop when a value changes
condition N [VALUE]          give breakpoint N a condition, or none
ignore N COUNT               let breakpoint N be passed so many times
disable, enable [N]...       switch breakpoints off or on
delete [N]...            d   remove breakpoints, or all

list [PLACE]             l   show the code around the current instruction, a line, a routine or a section
print [WHAT] [FORMAT]    p   show the state, all of one part (stack, deque, heap...), or a value
format FORMAT            f   signed, unsigned, hex, binary or char, from now on
where, backtrace [N]     w   show the current instruction, and the calls behind it
set CELL = VALUE             change a cell
eval CODE                e   run a line of Blarb in place
help [COMMAND]           h   show this, or more about one command
quit                     q   end the session

A VALUE has C's operators, numbers, 'c', step, len(PART) and cells: top, stack[0] (the bottom),
stack[-2], deque[0], r1, heap[ADDRESS] and code[POSITION].";

const MANUAL: &str = include_str!("../../docs/debugging.md");

const NAMES: [(&str, &[&str]); 28] = [
    ("step", &["s", "next", "n", "stepi", "si"]),
    ("over", &["o"]),
    ("finish", &["fin"]),
    ("continue", &["c", "run", "cont"]),
    ("back", &["u", "undo", "reverse-step", "rs"]),
    ("reverse", &["r", "rc", "reverse-continue"]),
    ("reverse-over", &["ro", "reverse-next", "rn"]),
    ("reverse-finish", &["rf"]),
    ("goto", &["g"]),
    ("restart", &[]),
    ("break", &["b"]),
    ("tbreak", &["tb"]),
    ("watch", &[]),
    ("condition", &["cond"]),
    ("ignore", &[]),
    ("disable", &[]),
    ("enable", &[]),
    ("delete", &["d"]),
    ("info", &["i"]),
    ("list", &["l"]),
    ("print", &["p", "state"]),
    ("format", &["f"]),
    ("where", &["w"]),
    ("backtrace", &["bt"]),
    ("set", &[]),
    ("eval", &["e"]),
    ("help", &["h", "?"]),
    ("quit", &["q", "exit"]),
];

/// Commands of gdb's that are not here, with what comes nearest.
const ABSENT: [(&[&str], &str); 6] = [
    (&["until", "advance"], "`tbreak PLACE` and `continue` do that"),
    (&["start", "starti"], "`restart` starts again"),
    (&["x", "display", "output"], "`print` shows a part or a value"),
    (&["up", "down", "frame"], "`backtrace` shows all calls"),
    (&["rwatch", "awatch"], "`watch` sees changes only"),
    (&["clear"], "`delete N` removes a breakpoint"),
];

/// A line at the prompt. Some are the front end's own business.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Request {
    /// With the format for its reply, if it has its own.
    Perform(Command, Option<Format>),
    /// With input from a file, or else as at first.
    Restart(Option<String>),
    Format(Format),
    Help(String),
    Quit,
}

pub fn command_names() -> impl Iterator<Item = &'static str> {
    NAMES.iter().map(|(name, _)| *name)
}

/// The full name of the command that a line starts with, and the rest.
pub fn split(line: &str) -> Result<(&'static str, &str), Diagnostic> {
    let (word, rest) =
        line.split_at(line.find(|c: char| c.is_whitespace() || c == '/').unwrap_or(line.len()));
    let found = NAMES.iter().find(|(name, short)| *name == word || short.contains(&word));
    found.map(|(name, _)| (*name, rest.trim())).ok_or_else(|| {
        let nearest =
            ABSENT.iter().find(|(names, _)| names.contains(&word)).map(|(_, help)| (*help).to_owned());
        let help = nearest
            .or_else(|| near_miss(word, command_names()))
            .unwrap_or("`help` lists the commands".to_owned());
        Diagnostic::error(format!("unknown command `{word}`")).help(help)
    })
}

/// What the manual says of a command.
fn help(name: &str) -> String {
    let is_about =
        |cell: &str| cell.split('`').skip(1).step_by(2).any(|form| form.split(' ').next() == Some(name));
    let row = reference::rows(MANUAL).find(|cells| cells.len() == 3 && is_about(cells[0]));
    let (form, about) = row.map_or((name.to_owned(), String::new()), |cells| {
        (cells[0].replace('`', ""), reference::without_links(cells[2]))
    });
    let others = NAMES.iter().filter(|(own, others)| *own == name && !others.is_empty());
    let others: String = others.map(|(_, others)| format!("\n  Also: {}", others.join(", "))).collect();
    let values = HELP.rsplit_once("\n\n").filter(|_| form.contains("VALUE") || form.contains("WHAT"));
    format!(
        "{form}\n  {about}{others}{}",
        values.map(|(_, values)| format!("\n\n{values}")).unwrap_or_default()
    )
}

/// What a habit from gdb should be told about a line.
pub fn caution(line: &str) -> Option<&'static str> {
    match line.split_whitespace().next()? {
        "next" | "n" => Some("`next` is `step` here; `over` passes over calls"),
        "run" => Some("`run` is `continue` here; `restart` starts again"),
        _ => None,
    }
}

fn number(text: &str) -> Result<u64, Diagnostic> {
    parse_count(text).map_err(|_| Diagnostic::error(format!("`{text}` is not a whole number")))
}

fn optional(text: &str) -> Option<String> {
    (!text.is_empty()).then(|| text.to_owned())
}

/// Cuts `if CONDITION` from the end.
fn with_condition(text: &str) -> Result<(&str, Option<String>), Diagnostic> {
    let starts_word = |at: usize| text[..at].chars().next_back().is_none_or(char::is_whitespace);
    let ends_word =
        |at: usize| text[at..].chars().next().is_none_or(|next| next.is_whitespace() || next == '(');
    // Alone, it is the name of a routine.
    match text.match_indices("if").map(|(at, _)| at).filter(|&at| starts_word(at) && ends_word(at + 2)).last()
    {
        Some(at) if text != "if" => match optional(text[at + 2..].trim()) {
            None => Err(Diagnostic::error("`if` needs a condition")),
            condition => Ok((text[..at].trim(), condition)),
        },
        _ => Ok((text, None)),
    }
}

fn print(text: &str) -> Request {
    let (formats, words): (Vec<_>, Vec<_>) = text.split(' ').partition(|word| Format::parse(word).is_some());
    Request::Perform(
        Command::Print(optional(words.join(" ").trim())),
        formats.into_iter().find_map(Format::parse),
    )
}

impl Request {
    pub fn parse(line: &str) -> Result<Self, Diagnostic> {
        let (name, rest) = split(line)?;
        // Where a command takes no text, a comment may follow it.
        let plain = rest.split('#').next().unwrap_or(rest).trim();
        let usage =
            |form: &str| Diagnostic::error(format!("the form is `{}`", format!("{name} {form}").trim()));
        let count = || optional(plain).as_deref().map_or(Ok(1), number);
        let index = || {
            optional(plain)
                .as_deref()
                .map(number)
                .transpose()
                .map(|index| index.map(|index| index.try_into().unwrap_or(usize::MAX)))
        };
        let numbers =
            || plain.split_whitespace().map(|word| number(word).map(Number)).collect::<Result<Vec<_>, _>>();
        let command = match name {
            "step" => Command::Move(Move::Step(count()?)),
            "over" => Command::Move(Move::Over(count()?)),
            "continue" if line.starts_with("run") && !plain.is_empty() => {
                return Err(Diagnostic::error("`run` takes no arguments")
                    .help("`restart < FILE` starts again on other input".to_owned()));
            }
            "continue" => Command::Move(Move::Continue(count()?)),
            "reverse" | "back" if let Ok((way @ ("over" | "finish"), rest)) = split(rest) => {
                return Self::parse(&format!("reverse-{way} {rest}"));
            }
            "back" => Command::Move(Move::Back(count()?)),
            "reverse" => Command::Move(Move::Reverse(count()?)),
            "reverse-over" => Command::Move(Move::ReverseOver(count()?)),
            "reverse-finish" if plain.is_empty() => Command::Move(Move::ReverseFinish),
            "finish" if plain.is_empty() => Command::Move(Move::Finish),
            "finish" | "reverse-finish" => return Err(usage("")),
            "goto" => Command::Move(Move::Goto(match plain {
                "" => return Err(usage("STEP")),
                "start" => 0,
                "end" => u64::MAX,
                step => number(step)?,
            })),
            "restart" => {
                return Ok(Self::Restart(optional(
                    rest.split(" #")
                        .next()
                        .filter(|_| !plain.is_empty())
                        .unwrap_or_default()
                        .trim_start_matches('<')
                        .trim(),
                )));
            }
            "break" if rest.is_empty() => Command::Breakpoints,
            "break" | "tbreak" => {
                let (place, condition) = with_condition(rest)?;
                Command::Break {
                    place: optional(place).as_deref().map(Place::parse),
                    condition,
                    is_temporary: name == "tbreak",
                }
            }
            "watch" => with_condition(rest)
                .map(|(value, condition)| Command::Watch { value: value.to_owned(), condition })?,
            "condition" if rest.is_empty() => return Err(usage("N [VALUE]")),
            "condition" => {
                let (which, condition) = rest.split_once(char::is_whitespace).unwrap_or((rest, ""));
                Command::Condition(Number(number(which)?), optional(condition.trim()))
            }
            "ignore" => match numbers()?[..] {
                [which, Number(count)] => Command::Ignore(which, count),
                _ => return Err(usage("N COUNT")),
            },
            "enable" | "disable" => Command::Enable(numbers()?, name == "enable"),
            "delete" => Command::Delete(numbers()?),
            "info" => match plain {
                "b" | "break" | "breakpoints" | "watch" | "watchpoints" => Command::Breakpoints,
                "r" | "registers" => Command::Print(Some("registers".to_owned())),
                "stack" => Command::Where(USUAL_CALLS),
                _ => return Err(usage("breakpoints|registers|stack")),
            },
            "list" => Command::List(match index() {
                Ok(Some(line)) => Some(Place::Position { file: None, line, column: None }),
                // A `#` with a blank after it starts a comment.
                _ => rest.split_whitespace().next().filter(|&word| word != "#").map(Place::parse),
            }),
            "print" => return Ok(print(rest)),
            "format" => {
                let error = || Diagnostic::error("the formats are signed, unsigned, hex, binary and char");
                return Format::parse(plain).map(Self::Format).ok_or_else(error);
            }
            "where" | "backtrace" => Command::Where(index()?.unwrap_or(USUAL_CALLS)),
            "set" => {
                let assignment =
                    ["var ", "variable "].iter().find_map(|word| rest.strip_prefix(word)).unwrap_or(rest);
                let (cell, value) = assignment.split_once('=').ok_or_else(|| usage("CELL = VALUE"))?;
                Command::Set { cell: cell.trim().to_owned(), value: value.trim().to_owned() }
            }
            "eval" => Command::Eval(rest.to_owned()),
            "help" if plain.is_empty() => return Ok(Self::Help(HELP.to_owned())),
            "help" => return Ok(Self::Help(help(split(plain)?.0))),
            _ => return Ok(Self::Quit),
        };
        Ok(Self::Perform(command, None))
    }

    /// Whether Enter does it again.
    pub fn repeats(&self) -> bool {
        matches!(self, Self::Perform(Command::Move(way), _) if !matches!(way, Move::Goto(_)))
    }
}
