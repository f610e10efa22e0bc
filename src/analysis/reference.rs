//! What each command and library routine does. The tables of the manual are the one place that says it.
//!
//! A table counts if it has a column for the stack. The name stands before that, and the description last.

use crate::lang::Language;

#[derive(Clone, Debug)]
pub struct Entry {
    /// As it is written, with any operands: `PUSH n`. A literal has words instead: `a number`.
    pub form: String,
    pub is_literal: bool,
    pub effect: String,
    /// Markdown without links.
    pub about: String,
}

impl Entry {
    pub fn name(&self) -> &str {
        if self.is_literal { &self.form } else { self.form.split(' ').next().unwrap_or_default() }
    }
}

fn page(language: Language) -> &'static str {
    match language {
        Language::Usm => include_str!("../../docs/usm.md"),
        Language::Karma => include_str!("../../docs/karma.md"),
        Language::Slip => include_str!("../../docs/slip.md"),
        Language::SoulMate => include_str!("../../docs/soulmate.md"),
        Language::Blarb => include_str!("../../docs/blarb.md"),
    }
}

/// A link leads nowhere outside the manual, so only its text is kept.
pub fn without_links(mut text: &str) -> String {
    let mut plain = String::new();
    while let Some((before, (_, after))) =
        text.split_once("](").and_then(|(before, rest)| Some((before, rest.split_once(')')?)))
    {
        plain.extend(before.rsplit_once('[').map_or([before, ""], Into::into));
        text = after;
    }
    plain + text
}

/// The cells of each line of a page. A line outside a table has none.
pub fn rows(page: &str) -> impl Iterator<Item = Vec<&str>> {
    page.lines().filter(|line| !line.starts_with("|-")).map(|line| {
        let cuts = line
            .match_indices('|')
            .map(|(at, _)| at)
            .filter(|&at| line.starts_with('|') && !line[..at].ends_with('\\'));
        cuts.clone().zip(cuts.skip(1)).map(|(start, end)| line[start + 1..end].trim()).collect()
    })
}

/// In the manual's order.
pub fn entries(language: Language) -> Vec<Entry> {
    let (mut entries, mut stack_column) = (Vec::new(), None::<usize>);
    let code = |cell: &str| cell.trim_matches('`').replace("\\|", "|");
    for cells in rows(page(language)) {
        match (stack_column, cells.last()) {
            (Some(column), Some(about)) => entries.push(Entry {
                form: code(cells[column - 1]),
                is_literal: !cells[column - 1].starts_with('`'),
                effect: code(cells[column]),
                about: without_links(about).replace("\\|", "|"),
            }),
            _ => stack_column = cells.iter().position(|cell| cell.ends_with("tack, top on the right")),
        }
    }
    entries
}

pub fn find(language: Language, name: &str) -> Option<Entry> {
    entries(language).into_iter().find(|entry| entry.name() == name)
}
