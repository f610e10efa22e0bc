//! Messages that name a cause and point at it.

use super::{Location, spelling};
use anstyle::{AnsiColor, Style};
use std::fmt::{self, Write};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Severity {
    Error,
    Warning,
}

/// An edit that an editor can offer.
#[derive(Clone, Debug)]
pub struct Fix {
    pub location: Location,
    pub replacement: String,
}

/// A message, and any that were found along with it.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    severity: Severity,
    pub message: String,
    pub location: Option<Location>,
    notes: Vec<(&'static str, String)>,
    rare: Option<Box<Rare>>,
}

#[derive(Clone, Debug, Default)]
struct Rare {
    fix: Option<Fix>,
    others: Vec<Diagnostic>,
}

impl Diagnostic {
    pub fn error(message: impl Into<String>) -> Self {
        let (location, notes, rare) = Default::default();
        Self { severity: Severity::Error, message: message.into(), location, notes, rare }
    }

    pub fn warning(message: impl Into<String>) -> Self {
        Self::error(message).into_warning()
    }

    pub fn into_warning(self) -> Self {
        Self { severity: Severity::Warning, ..self }
    }

    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }

    pub fn at(self, location: impl Into<Option<Location>>) -> Self {
        Self { location: location.into(), ..self }
    }

    pub fn note(mut self, text: impl Into<Option<String>>) -> Self {
        self.notes.extend(text.into().map(|text| ("note", text)));
        self
    }

    pub fn help(mut self, text: impl Into<Option<String>>) -> Self {
        self.notes.extend(text.into().map(|text| ("help", text)));
        self
    }

    pub fn with_fix(mut self, location: Location, replacement: String) -> Self {
        self.rare.get_or_insert_default().fix = Some(Fix { location, replacement });
        self
    }

    /// Asks whether a name was meant, and offers it in place of the one at `location`.
    pub fn suggest(self, location: Location, meant: Option<&str>) -> Self {
        let Some(meant) = meant else { return self };
        self.help(spelling::question(meant)).with_fix(location, meant.to_owned())
    }

    /// What two that say the same have in common.
    pub fn gist(&self) -> (Option<String>, String) {
        (self.location.as_ref().map(Location::to_string), self.message.clone())
    }

    pub fn fix(&self) -> Option<&Fix> {
        self.rare.as_ref()?.fix.as_ref()
    }

    /// Has another told after this one.
    pub fn and(mut self, other: Self) -> Self {
        self.rare.get_or_insert_default().others.extend(other.into_each());
        self
    }

    /// Itself, and those that are told after it.
    pub fn into_each(mut self) -> impl Iterator<Item = Self> {
        let others = self.rare.as_mut().map(|rare| std::mem::take(&mut rare.others));
        [self].into_iter().chain(others.into_iter().flatten())
    }

    /// Its notes and hints, each after its label.
    pub fn remarks(&self) -> impl Iterator<Item = String> {
        self.notes.iter().map(|(label, note)| format!("{label}: {note}"))
    }

    /// The message with colour codes, for a stream that strips them where they are unwelcome.
    pub fn coloured(&self) -> String {
        let (label, colour) = match self.severity {
            Severity::Error => ("error", AnsiColor::Red),
            Severity::Warning => ("warning", AnsiColor::Yellow),
        };
        let (loud, bold) = (colour.on_default().bold(), Style::new().bold());
        let frame = AnsiColor::Blue.on_default().bold();
        let mut text = format!("{loud}{label}{loud:#}: {bold}{}{bold:#}", escape(&self.message));
        let number = self.location.as_ref().map_or(String::new(), |location| location.line().to_string());
        let margin = " ".repeat(number.len());
        if let Some(location) = &self.location {
            let ((before, after), (indent, carets)) = (location.excerpt(), location.underline());
            let _ = write!(text, "\n{margin}{frame}-->{frame:#} {location}");
            let _ = write!(text, "\n{frame}{number} |{frame:#} {before}{after}");
            let _ = write!(text, "\n{margin} {frame}|{frame:#} {indent}{loud}{carets}{loud:#}");
        }
        for (label, note) in &self.notes {
            let _ = write!(text, "\n{margin} {frame}={frame:#} {bold}{label}{bold:#}: {}", escape(note));
        }
        for other in self.rare.iter().flat_map(|rare| &rare.others) {
            let _ = write!(text, "\n{}", other.coloured());
        }
        text
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        anstream::adapter::strip_str(&self.coloured()).fmt(out)
    }
}

/// Makes text safe to print: no character in it can move the cursor or reorder the line.
pub fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        let reorders = matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        match character {
            '\t' => escaped.push_str("    "),
            _ if character.is_control() || reorders => escaped.extend(character.escape_default()),
            _ => escaped.push(character),
        }
    }
    escaped
}

/// Quotes a character, and names it if it could be taken for another.
pub fn describe_character(character: char) -> String {
    let name = match character {
        ' ' => return "` ` (a space)".to_owned(),
        '\t' => return "`\\t` (a tab)".to_owned(),
        _ if character.is_ascii() => return format!("`{character}`"),
        '\u{a0}' | '\u{2007}' | '\u{202f}' => ", a non-breaking space",
        '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}' | '\u{ad}' => ", an invisible character",
        '\u{2018}'..='\u{201f}' | '«' | '»' | '´' => ", a typographic quote",
        '\u{2010}'..='\u{2015}' | '\u{2212}' => ", a typographic dash",
        _ => "",
    };
    format!("`{character}` (U+{:04X}{name})", u32::from(character))
}
