//! Stretches of a source, and their lines and columns.

use super::{Source, escape};
use std::fmt;
use std::ops::Range;
use std::sync::Arc;
use unicode_width::UnicodeWidthStr;

/// How many characters of a long line are shown on each side of a place's start.
const CONTEXT: usize = 60;

/// A stretch of a source, such as a token. It may be empty.
#[derive(Clone, Debug)]
pub struct Location {
    pub source: Arc<Source>,
    pub offset: usize,
    pub end: usize,
}

/// A place as editors count: lines from 0, and UTF-16 units from the start of the line.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cursor {
    pub line: usize,
    pub unit: usize,
}

/// What makes a column quick to find, however long its line.
#[derive(Debug)]
pub(super) struct Index {
    line_starts: Vec<u32>,
    /// After each character that is not ASCII.
    tallies: Vec<Tally>,
}

/// The length of the text up to some place, in three units.
#[derive(Clone, Copy, Debug, Default)]
struct Tally {
    bytes: u32,
    characters: u32,
    units: u32,
}

impl Tally {
    /// With ASCII up to an offset.
    fn extended(self, offset: usize) -> Self {
        let more = offset as u32 - self.bytes;
        Self { bytes: offset as u32, characters: self.characters + more, units: self.units + more }
    }
}

impl Index {
    fn of(text: &str) -> Self {
        let later = text.match_indices('\n').map(|(at, _)| at as u32 + 1);
        let foreign =
            if text.is_ascii() { "" } else { text }.char_indices().filter(|(_, own)| !own.is_ascii());
        let tallies = foreign.scan(Tally::default(), |tally, (at, character)| {
            let Tally { bytes, characters, units } = tally.extended(at);
            *tally = Tally {
                bytes: bytes + character.len_utf8() as u32,
                characters: characters + 1,
                units: units + character.len_utf16() as u32,
            };
            Some(*tally)
        });
        Self { line_starts: [0].into_iter().chain(later).collect(), tallies: tallies.collect() }
    }

    /// The line of an offset, from 0, and the tallies at the start of that line and at the offset.
    fn find(&self, offset: usize) -> (usize, [Tally; 2]) {
        let line = self.line_starts.partition_point(|&start| start as usize <= offset) - 1;
        let tally = |offset: usize| {
            let before =
                &self.tallies[..self.tallies.partition_point(|tally| tally.bytes as usize <= offset)];
            before.last().copied().unwrap_or_default().extended(offset)
        };
        (line, [self.line_starts[line] as usize, offset].map(tally))
    }
}

impl Source {
    fn index(&self) -> &Index {
        self.index.get_or_init(|| Index::of(&self.text))
    }

    /// The text of a line, counting from 1.
    pub fn line(&self, number: usize) -> Option<&str> {
        let start = *self.index().line_starts.get(number.checked_sub(1)?)? as usize;
        self.text[start..].lines().next()
    }

    /// The offset of a line and column, or of that line's end if it is shorter.
    pub fn offset_at(&self, line: usize, column: usize) -> Option<usize> {
        let text = self.line(line)?;
        let within =
            text.char_indices().nth(column.saturating_sub(1)).map_or(text.len(), |(within, _)| within);
        Some(self.offset_of(text) + within)
    }

    pub fn cursor(&self, offset: usize) -> Cursor {
        let (line, [start, here]) = self.index().find(offset);
        Cursor { line, unit: (here.units - start.units) as usize }
    }

    /// The offset that is nearest to a cursor, and on its line if there is one.
    pub fn offset_under(&self, cursor: Cursor) -> usize {
        let Some(text) = self.line(cursor.line.saturating_add(1)) else { return self.text.len() };
        let mut units = 0;
        let within = text.find(|character: char| {
            units += character.len_utf16();
            units > cursor.unit
        });
        self.offset_of(text) + within.unwrap_or(text.len())
    }
}

impl Location {
    pub fn range(&self) -> Range<usize> {
        self.offset..self.end
    }

    pub fn text(&self) -> &str {
        &self.source.text[self.range()]
    }

    /// Whether a cursor at this offset of a source is in it, or at one of its ends.
    pub fn touches(&self, source: &Arc<Source>, offset: usize) -> bool {
        (self.offset..=self.end).contains(&offset) && Arc::ptr_eq(&self.source, source)
    }

    /// Counts from 1.
    pub fn line(&self) -> usize {
        self.source.index().find(self.offset).0 + 1
    }

    /// Counts from 1, in characters.
    pub fn column(&self) -> usize {
        let (_, [start, here]) = self.source.index().find(self.offset);
        1 + (here.characters - start.characters) as usize
    }

    /// The text of its line, before it and from it on.
    pub fn split_line(&self) -> (&str, &str) {
        let (_, [start, _]) = self.source.index().find(self.offset);
        let rest = &self.source.text[self.offset..];
        (&self.source.text[start.bytes as usize..self.offset], rest.split('\n').next().unwrap_or(rest))
    }

    /// Its line, before it and from it on, escaped and cut to fit a screen.
    pub fn excerpt(&self) -> (String, String) {
        let (before, after) = self.split_line();
        let before = match before.char_indices().rev().nth(CONTEXT) {
            Some((cut, _)) => format!("...{}", escape(&before[cut..])),
            None => escape(before),
        };
        let after = match after.char_indices().nth(CONTEXT) {
            Some((cut, _)) => format!("{}...", escape(&after[..cut])),
            None => escape(after),
        };
        (before, after)
    }

    /// What goes under the excerpt: spaces up to it, and carets all along it.
    pub fn underline(&self) -> (String, String) {
        let shown: String = self.text().chars().take_while(|&next| next != '\n').take(CONTEXT).collect();
        (" ".repeat(self.excerpt().0.width()), "^".repeat(escape(&shown).width().max(1)))
    }
}

impl fmt::Display for Location {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}:{}:{}", escape(&self.source.name), self.line(), self.column())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::source::Origin;

    #[test]
    fn columns_count_characters_and_cursors_count_units() {
        let source = Source::new("a".to_owned(), Origin::Inline, "é\r\n😀a€b\rc".to_owned());
        let places = ["a", "b", "c"].map(|letter| source.at(source.code().find(letter).unwrap()));
        assert_eq!(places.each_ref().map(Location::to_string), ["a:2:2", "a:2:4", "a:3:1"]);
        let cursors = places.each_ref().map(|place| source.cursor(place.offset));
        assert_eq!(cursors.map(|cursor| (cursor.line, cursor.unit)), [(1, 2), (1, 4), (2, 0)]);
        assert_eq!(cursors.map(|cursor| source.offset_under(cursor)), places.map(|place| place.offset));
        let under = |line, unit| source.offset_under(Cursor { line, unit });
        assert_eq!([under(1, 1), under(0, 9), under(9, 0)], [3, 2, source.code().len()]);
    }
}
