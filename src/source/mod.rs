//! Source files: reading them as people save them, and pointing into them.

#[cfg(feature = "cli")]
mod archive;
mod diagnostic;
mod findings;
mod loader;
mod location;
mod spelling;
mod wrapping;

#[cfg(feature = "cli")]
pub use archive::Archive;
pub use diagnostic::{Diagnostic, describe_character, escape};
pub use findings::Findings;
pub use loader::{FileId, FileKind, Loader, Reach, destination};
pub use location::{Cursor, Location};
pub use spelling::{near_miss, nearest};

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use wrapping::Wrapping;

/// Where a source's text came from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Origin {
    File(PathBuf),
    Inline,
    Bundle,
}

/// Decoded text whose lines all end in `\n`.
#[derive(Debug)]
pub struct Source {
    pub name: String,
    pub origin: Origin,
    text: String,
    /// What is around the program counts only in messages.
    wrapping: Wrapping,
    index: OnceLock<location::Index>,
}

impl Source {
    pub fn new(name: String, origin: Origin, mut text: String) -> Arc<Self> {
        if text.contains('\r') {
            text = text.replace("\r\n", "\n").replace('\r', "\n");
        }
        Arc::new(Self { name, origin, wrapping: Wrapping::of(&text), text, index: OnceLock::new() })
    }

    pub fn bundled(name: &str, text: &str) -> Arc<Self> {
        Self::new(format!("<bundled>/{name}"), Origin::Bundle, text.to_owned())
    }

    /// The program's text.
    pub fn code(&self) -> &str {
        &self.text[self.wrapping.code.clone()]
    }

    /// What follows `#!` on the first line, if anything.
    pub fn command(&self) -> &str {
        &self.text[self.wrapping.command.clone()]
    }

    /// The first word after the Markdown fence around the program, if anything.
    pub fn fence_label(&self) -> &str {
        self.text[self.wrapping.label.clone()].split_whitespace().next().unwrap_or_default()
    }

    /// The offset of a slice of [`Self::code`].
    pub fn offset_of(&self, part: &str) -> usize {
        part.as_ptr().addr() - self.text.as_ptr().addr()
    }

    pub fn text_from(&self, offset: usize) -> &str {
        &self.text[offset..]
    }

    /// The range of a slice of [`Self::code`].
    pub fn range_of(&self, part: &str) -> Range<usize> {
        self.offset_of(part)..self.offset_of(part) + part.len()
    }

    pub fn span(self: &Arc<Self>, range: Range<usize>) -> Location {
        Location { source: Arc::clone(self), offset: range.start, end: range.end }
    }

    /// The empty place before an offset.
    pub fn at(self: &Arc<Self>, offset: usize) -> Location {
        self.span(offset..offset)
    }

    pub fn character_at(self: &Arc<Self>, offset: usize) -> Location {
        self.span(offset..offset + self.text[offset..].chars().next().map_or(0, char::len_utf8))
    }

    /// The place of a slice of [`Self::code`].
    pub fn locate(self: &Arc<Self>, part: &str) -> Location {
        self.span(self.range_of(part))
    }

    /// The folder in which the files that it names are sought.
    pub fn folder(&self) -> &Path {
        match &self.origin {
            Origin::File(path) => path.parent().unwrap_or(Path::new("")),
            Origin::Inline | Origin::Bundle => Path::new(""),
        }
    }
}
