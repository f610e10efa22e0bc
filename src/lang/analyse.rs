//! What `--check` and editors ask about a program's text. The program may have errors, and is not run.

use crate::source::{Findings, Location, Source};
use std::ops::Range;
use std::sync::Arc;

pub trait Analyse {
    /// Looks for what a run would meet, at more cost than loading may have. The program is not to be
    /// run afterwards. The others need this first.
    fn check(&mut self, _findings: &mut Findings) {}

    /// The tokens and comments of one of its sources, in order.
    fn marks(&self, source: &Arc<Source>) -> Vec<Mark>;

    /// What a reader of one of its sources would otherwise have to count.
    fn inlays(&self, _source: &Arc<Source>) -> Vec<Inlay> {
        Vec::new()
    }

    fn glossary(&self) -> Glossary {
        Glossary::default()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Comment,
    Number,
    Text,
    Operator,
    /// A word of the language, or a sign that decides what runs next.
    Keyword,
    Name,
    Parameter,
    Path,
}

/// A token or a comment. It lies within one line.
#[derive(Clone, Debug)]
pub struct Mark {
    pub range: Range<usize>,
    pub role: Role,
    /// Its name in the language's reference, or nothing.
    pub topic: &'static str,
}

impl Mark {
    pub fn new(range: Range<usize>, role: Role) -> Self {
        Self { range, role, topic: "" }
    }

    pub fn about(self, topic: &'static str) -> Self {
        Self { topic, ..self }
    }

    /// For a command that goes by its character.
    pub fn about_sign(self, sign: char) -> Self {
        const SIGNS: &str = r##"!"#$%&'()*+,-./:;<=>?@[\]^_`{|}~"##;
        let sign = if sign.is_ascii() {
            sign
        } else if esojit_runtime::io::is_minus(sign) {
            '-'
        } else {
            '\''
        };
        self.about(SIGNS.find(sign).map_or("", |at| &SIGNS[at..=at]))
    }

    /// What there is of a stretch, but for the blanks around it.
    pub fn comment(source: &Source, text: &str) -> Option<Self> {
        Some(text.trim())
            .filter(|text| !text.is_empty())
            .map(|text| Self::new(source.range_of(text), Role::Comment))
    }
}

/// A remark that an editor shows inside a line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Inlay {
    pub offset: usize,
    pub text: String,
    pub kind: InlayKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InlayKind {
    /// The number by which jumps know what follows it.
    Position,
    /// What the token before it leads to.
    Target,
}

impl Inlay {
    pub fn position(offset: usize, number: usize) -> Self {
        Self { offset, text: format!("{number}:"), kind: InlayKind::Position }
    }

    pub fn target(offset: usize, text: impl std::fmt::Display) -> Self {
        Self { offset, text: format!("→ {text}"), kind: InlayKind::Target }
    }
}

/// The names of a program, over all its files.
#[derive(Default)]
pub struct Glossary {
    pub symbols: Vec<Symbol>,
    /// Each use of a name, with the index of its symbol.
    pub mentions: Vec<(Location, usize)>,
    /// Each include or import, with a file that it brings.
    pub links: Vec<(Location, Arc<Source>)>,
}

pub struct Symbol {
    pub kind: SymbolKind,
    /// Its bare name, where that is defined.
    pub place: Location,
    /// All of its definition.
    pub extent: Range<usize>,
    /// As far as it can be worked out.
    pub effect: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SymbolKind {
    /// It is only jumped to.
    Label,
    Routine,
    Section,
    /// Of the section with this index.
    Parameter(usize),
}

impl Symbol {
    pub fn name(&self) -> &str {
        self.place.text()
    }
}
