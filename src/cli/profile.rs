//! `--profile`: execution counts, hottest first or beside the source.

use super::args::ProfileView;
use super::report::say;
use super::trace::position;
use crate::engine::{Ending, Session};
use crate::interpreter::Tally;
use crate::machine::Pc;
use crate::source::{Location, Origin, Source, escape};
use anstyle::AnsiColor;
use rustc_hash::FxHashMap;
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::Arc;

const SHOWN_LINES: usize = 40;
const SHOWN_INSTRUCTIONS: usize = 10;
const BAR_WIDTH: u64 = 10;
const GAUGE_WIDTH: usize = 30;
const LINE_WIDTH: usize = 64;

type LineCounts = BTreeMap<usize, u64>;

struct Counts {
    instructions: FxHashMap<Pc, u64>,
    categories: BTreeMap<&'static str, u64>,
}

pub fn run(session: &mut Session, view: ProfileView) -> Ending {
    session.set_counting(true);
    let (ending, Tally { positions, opcodes }) = (session.run(), session.take_visits());
    let mut counts = Counts { instructions: positions, categories: BTreeMap::new() };
    let by_position = counts.instructions.iter().map(|(&pc, &count)| (session.program.category(pc), count));
    let by_opcode =
        opcodes.into_iter().map(|(opcode, count)| (session.program.category_of_opcode(opcode), count));
    for (name, count) in by_position.chain(by_opcode).filter_map(|(name, count)| Some((name?, count))) {
        *counts.categories.entry(name).or_default() += count;
    }
    if !esojit_runtime::process::family::is_child() {
        match view {
            ProfileView::Hottest => counts.show_hottest(session),
            ProfileView::Source => counts.show_source(session),
        }
        say(format_args!("\nTotals:\n{:>12} steps", session.steps()));
        counts.categories.iter().for_each(|(name, count)| say(format_args!("{count:>12} {name}")));
    }
    ending
}

/// A count, with its share and a bar.
fn gauge(count: u64, hottest: u64, total: u64) -> String {
    let length = (u128::from(count) * u128::from(BAR_WIDTH)).div_ceil(hottest.into()) as usize;
    let colour = match length {
        7.. => AnsiColor::Red,
        3.. => AnsiColor::Yellow,
        _ => AnsiColor::Blue,
    };
    let (style, bar, share) = (colour.on_default(), "█".repeat(length), 100.0 * count as f64 / total as f64);
    format!("{count:>12} {share:>5.1}% {style}{bar:<10}{style:#}")
}

fn row(count: u64, hottest: u64, total: u64, place: &str, text: &str) -> String {
    let more = if text.chars().nth(LINE_WIDTH).is_some() { "..." } else { "" };
    let text: String = text.chars().take(LINE_WIDTH).collect();
    format!("{} {place:<20} {}{more}", gauge(count, hottest, total), escape(&text))
}

impl Counts {
    /// Each file that has run, whole. Of a bundled library, only the lines that have.
    fn show_source(&self, session: &Session) {
        let mut files: BTreeMap<(bool, String), (Arc<Source>, LineCounts)> = BTreeMap::new();
        let mut added = 0;
        for (&pc, &count) in &self.instructions {
            let Some(location) = session.program.location(pc) else {
                added += count;
                continue;
            };
            let key = (location.source.origin == Origin::Bundle, location.source.name.clone());
            let (_, lines) = files.entry(key).or_insert_with(|| (location.source.clone(), BTreeMap::new()));
            *lines.entry(location.line()).or_default() += count;
        }
        let hottest = files.values().flat_map(|(_, lines)| lines.values().copied()).fold(added, u64::max);
        for ((is_bundled, name), (source, lines)) in &files {
            say(format_args!("\n{}:", escape(name)));
            for (number, text) in (1..).map_while(|number| Some((number, source.line(number)?))) {
                match lines.get(&number) {
                    Some(&count) => say(format_args!(
                        "{} {number:>5} | {}",
                        gauge(count, hottest, session.steps()),
                        escape(text)
                    )),
                    None if *is_bundled => {}
                    None => say(format_args!("{:GAUGE_WIDTH$} {number:>5} | {}", "", escape(text))),
                }
            }
        }
        if added > 0 {
            say(format_args!("{} {}", gauge(added, hottest, session.steps()), position(None)));
        }
    }

    fn show_hottest(&self, session: &Session) {
        let total = session.steps();
        let mut instructions: Vec<(Pc, u64)> =
            self.instructions.iter().map(|(&pc, &count)| (pc, count)).collect();
        instructions.sort_unstable_by_key(|&(pc, count)| (Reverse(count), pc));
        let located: Vec<Option<Location>> =
            instructions.iter().map(|&(pc, _)| session.program.location(pc)).collect();
        let mut by_line: BTreeMap<Option<(&str, usize)>, (u64, &str)> = BTreeMap::new();
        for (location, &(_, count)) in located.iter().zip(&instructions) {
            let key = location.as_ref().map(|location| (location.source.name.as_str(), location.line()));
            let text = || {
                location
                    .as_ref()
                    .and_then(|location| location.source.line(location.line()))
                    .unwrap_or_default()
            };
            by_line.entry(key).or_insert_with(|| (0, text().trim())).0 += count;
        }
        let mut lines: Vec<_> = by_line.into_iter().collect();
        lines.sort_by_key(|&(_, (count, _))| Reverse(count));

        say("\nLines, hottest first:");
        for &(key, (count, text)) in lines.iter().take(SHOWN_LINES) {
            let place = key.map_or(position(None), |(name, line)| format!("{}:{line}", escape(name)));
            say(row(count, lines[0].1.0, total, &place, text));
        }
        if let Some(rest @ 1..) = lines.len().checked_sub(SHOWN_LINES) {
            say(format_args!("{:>12} and {rest} cooler lines", ""));
        }
        say("\nInstructions, hottest first:");
        for (&(pc, count), location) in instructions.iter().zip(&located).take(SHOWN_INSTRUCTIONS) {
            let place = position(location.as_ref());
            say(row(
                count,
                instructions[0].1,
                total,
                &place,
                &session.program.instruction(&session.vm, pc).unwrap_or_default(),
            ));
        }
    }
}
