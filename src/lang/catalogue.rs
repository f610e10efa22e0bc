//! The names of the languages and their dialects.

use esojit_runtime::HAS_FLAGS;
use std::fmt;
use std::path::Path;

/// How a message tells people to choose a dialect.
const DIALECT: &str = if HAS_FLAGS { "--dialect" } else { "dialect" };

/// A language that esojit runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Language {
    /// The Unremarkable StackMachine.
    Usm,
    /// One stack, one deque, and lines that act as coroutines.
    Karma,
    /// A stack language whose only jump rewrites its target.
    Slip,
    /// Two stacks of bits, and NAND.
    SoulMate,
    /// A systems language with NAND as its only operator.
    Blarb,
}

/// A variant of one language.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Dialect {
    /// Karma with 64-bit values, free spacing and comments.
    KarmaWide,
    /// SLIP with 8-bit values, as in its author's interpreter.
    Slip8Bit,
    /// SoulMate with sections and imports.
    SoulMateAssembly,
    /// SoulMate in which braces mean nothing.
    SoulMateRaw,
    /// Blarb as first described.
    Blarb2017,
    /// Blarb as its author's last VM runs it.
    Blarb2020,
    /// Blarb as in its author's releases 1.0 and 1.1.
    Blarb1_1,
    /// Blarb as in its author's release 1.2.
    Blarb1_2,
}

impl Language {
    pub(crate) const ALL: [Self; 5] = [Self::Usm, Self::Karma, Self::Slip, Self::SoulMate, Self::Blarb];

    /// The name that `--lang` takes.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Usm => "usm",
            Self::Karma => "karma",
            Self::Slip => "slip",
            Self::SoulMate => "soulmate",
            Self::Blarb => "blarb",
        }
    }

    pub(crate) fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|language| language.name().eq_ignore_ascii_case(name))
    }

    pub(crate) fn extensions(self) -> &'static [&'static str] {
        match self {
            Self::Usm => &["usd", "usm"],
            Self::Karma => &["karma", "kar"],
            Self::Slip => &["slip"],
            Self::SoulMate => &["sm", "soulmate"],
            Self::Blarb => &["blarb"],
        }
    }

    /// The language that a file's extension stands for, in any letter case.
    pub fn from_path(path: impl AsRef<Path>) -> Option<Self> {
        let extension = path.as_ref().extension()?;
        let fits =
            |language: &Self| language.extensions().iter().any(|known| extension.eq_ignore_ascii_case(known));
        Self::ALL.into_iter().find(fits)
    }
}

impl fmt::Display for Language {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(match self {
            Self::Usm => "USM",
            Self::Karma => "Karma",
            Self::Slip => "SLIP",
            Self::SoulMate => "SoulMate",
            Self::Blarb => "Blarb",
        })
    }
}

impl Dialect {
    pub(crate) const ALL: [Self; 8] = [
        Self::KarmaWide,
        Self::Slip8Bit,
        Self::SoulMateAssembly,
        Self::SoulMateRaw,
        Self::Blarb2017,
        Self::Blarb1_1,
        Self::Blarb1_2,
        Self::Blarb2020,
    ];

    pub(crate) fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|dialect| dialect.name().eq_ignore_ascii_case(name))
    }

    pub(crate) fn language(self) -> Language {
        match self {
            Self::KarmaWide => Language::Karma,
            Self::Slip8Bit => Language::Slip,
            Self::SoulMateAssembly | Self::SoulMateRaw => Language::SoulMate,
            Self::Blarb2017 | Self::Blarb1_1 | Self::Blarb1_2 | Self::Blarb2020 => Language::Blarb,
        }
    }

    /// Names some, as in `--dialect 1.2 or 2020`.
    pub(crate) fn choice(dialects: &[Self]) -> String {
        let names: Vec<_> = dialects.iter().map(|dialect| dialect.name()).collect();
        match names.split_last() {
            Some((last, others @ [_, ..])) => format!("{DIALECT} {} or {last}", others.join(", ")),
            _ => format!("{DIALECT} {}", names.concat()),
        }
    }

    /// The name that `--dialect` takes.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::KarmaWide => "wide",
            Self::Slip8Bit => "8bit",
            Self::SoulMateAssembly => "asm",
            Self::SoulMateRaw => "raw",
            Self::Blarb2017 => "2017",
            Self::Blarb1_1 => "1.1",
            Self::Blarb1_2 => "1.2",
            Self::Blarb2020 => "2020",
        }
    }
}
