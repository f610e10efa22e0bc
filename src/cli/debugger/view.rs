//! The debugger's replies, in words.

use crate::cli::report::{self, say};
use crate::cli::trace::position;
use crate::debugger::scene::{CodeLine, Excerpt, Scene};
use crate::debugger::{Arrival, Breakpoint, Debugger, Format, Hit, Number, Place, Trigger};
use crate::lang;
use crate::source::{Location, escape};
use anstyle::{AnsiColor, Style};

const LINE_WIDTH: usize = 120;
const HEAP_ROW: usize = 16;

const CURRENT: Style = AnsiColor::Green.on_default().bold();
const REWRITTEN: Style = AnsiColor::Yellow.on_default();

pub fn arrival(arrival: &Arrival, format: Format) {
    match arrival {
        Arrival::Done => {}
        Arrival::Interrupted => say("\nInterrupted."),
        Arrival::Hit(hits) => hits.iter().for_each(|Hit { number, change }| match change {
            None => say(format_args!("Breakpoint {number}.")),
            Some(change) => say(format_args!("Watchpoint {number}: {}.", escape(&change.in_words(format)))),
        }),
    }
}

/// Where a move has led.
pub fn stop(debugger: &Debugger) {
    let scene = debugger.scene(1);
    match &scene.outcome {
        None => here(&scene),
        Some(Ok(status)) => {
            say(format_args!("\nThe program ended with status {status}, after {} steps.", scene.step))
        }
        Some(Err(error)) => report::diagnostic(error),
    }
}

/// The next instruction in its line, with the stacks.
fn here(scene: &Scene) {
    let instruction = escape(scene.instruction.as_deref().unwrap_or_default());
    say(format_args!(
        "step {}, at {}: {CURRENT}{instruction}{CURRENT:#}",
        scene.step,
        position(scene.location.as_ref())
    ));
    scene.location.iter().filter(|_| !scene.is_rewritten).for_each(marked_line);
    scene.calls.iter().take(1).for_each(|call| say(format_args!("  {}", escape(&call.to_string()))));
    lanes(scene);
}

pub fn lanes(scene: &Scene) {
    scene.lanes.iter().for_each(|(name, ends)| say(format_args!("  {name} {ends}")));
}

pub fn whereabouts(scene: &Scene) {
    if scene.outcome.is_some() && scene.instruction.is_none() {
        say(format_args!("step {}, at the end", scene.step));
        return lanes(scene);
    }
    here(scene);
    scene.calls.iter().skip(1).for_each(|call| say(format_args!("  {}", escape(&call.to_string()))));
    if scene.has_more_calls {
        say("  and more, which `backtrace N` shows");
    }
}

fn marked_line(location: &Location) {
    let ((before, after), (indent, carets)) = (location.excerpt(), location.underline());
    say(format_args!("{CURRENT}=>{CURRENT:#}{:>5} | {before}{after}", location.line()));
    say(format_args!("{:>7} | {indent}{CURRENT}{carets}{CURRENT:#}", ""));
}

pub fn code_line(line: &CodeLine) {
    match line {
        CodeLine::Present(location) => marked_line(location),
        CodeLine::Text { number, text } => {
            say(format_args!("{number:>7} | {}", escape(&text.chars().take(LINE_WIDTH).collect::<String>())))
        }
        CodeLine::Cell { text, original, is_present, is_rewritten } => {
            let marker = if *is_present { "=>" } else { "  " };
            let number = original.as_ref().map_or("+".to_owned(), |original| original.line().to_string());
            let was = original
                .as_ref()
                .map_or("added".to_owned(), |original| format!("was {}", original.excerpt().1));
            let change = if *is_rewritten { format!("  * rewritten: {was}") } else { String::new() };
            say(format_args!(
                "{CURRENT}{marker}{CURRENT:#}{number:>5} | {text}{REWRITTEN}{change}{REWRITTEN:#}"
            ));
        }
    }
}

fn condition(breakpoint: &Breakpoint) -> String {
    breakpoint.condition.as_ref().map(|condition| format!(", if {}", condition.text)).unwrap_or_default()
}

pub fn added(number: Number, breakpoint: &Breakpoint, asked: Option<&Place>) {
    let condition = condition(breakpoint);
    say(escape(&match &breakpoint.trigger {
        Trigger::Change { formula, .. } => format!("Watchpoint {number} is on {}{condition}.", formula.text),
        Trigger::Place { place, .. } => {
            let reason = asked
                .filter(|asked| *asked != place)
                .map(|asked| format!(" No instruction starts at {asked}."));
            format!("Breakpoint {number} is at {place}{condition}.{}", reason.unwrap_or_default())
        }
    }));
}

pub fn breakpoints(all: &[(Number, Breakpoint)]) {
    if all.is_empty() {
        say("There are no breakpoints.");
    }
    for (number, breakpoint) in all {
        let subject = match &breakpoint.trigger {
            Trigger::Place { place, .. } => place.to_string(),
            Trigger::Change { formula, .. } => format!("a change of {}", formula.text),
        };
        let remarks = [
            (breakpoint.is_temporary, ", once".to_owned()),
            (!breakpoint.is_enabled, ", disabled".to_owned()),
            (breakpoint.hits > 0, format!(", hits: {}", breakpoint.hits)),
            (breakpoint.ignored > 0, format!(", to ignore: {}", breakpoint.ignored)),
        ];
        let remarks: String =
            remarks.into_iter().filter_map(|(applies, remark)| applies.then_some(remark)).collect();
        say(escape(&format!("{number}: {subject}{}{remarks}", condition(breakpoint))));
    }
}

pub fn part(Excerpt { part, length, origin, first, last }: &Excerpt, format: Format) {
    let name = part.name;
    let join = |values: &[i64]| values.iter().map(|&value| format.show(value)).collect::<Vec<_>>().join(" ");
    match part.place {
        lang::Place::Heap => {
            say(format_args!("{name}: {length} bytes from address {origin}"));
            for (address, row) in (*origin..).step_by(HEAP_ROW).zip(first.chunks(HEAP_ROW)) {
                say(format_args!("{address:>8}: {}", join(row)));
            }
        }
        lang::Place::Registers(_) => {
            let show = |(index, &value)| {
                let format = if index < part.positions { format.for_positions() } else { format };
                let shown = if part.is_unknown(value) { "?".to_owned() } else { format.show(value) };
                format!("{}={shown}", origin + index as i64)
            };
            let shown: Vec<_> = first.iter().enumerate().map(show).collect();
            say(format_args!(
                "{name}: {}{}",
                shown.join(" "),
                if *length > first.len() { " ..." } else { "" }
            ));
        }
        lang::Place::Lane(_) | lang::Place::Buffer => {
            let rest = if last.is_empty() { String::new() } else { format!(" ... {}", join(last)) };
            say(format_args!("{name} ({length}): [{}{rest}]", join(first)));
        }
    }
}
