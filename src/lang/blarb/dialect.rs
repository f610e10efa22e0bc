//! What sets Blarb's dialects apart, and which of them a program is written in.

use super::token::{Kind, Operator, Token, before_call, literal_includes, tokens};
use crate::lang::Dialect;
use crate::source::{Findings, Source};
use rustc_hash::FxHashSet;
use std::path::Path;
use std::sync::Arc;

/// A dialect's row of properties.
#[derive(Debug)]
pub struct Rules {
    pub dialect: Dialect,
    /// If not, a call only jumps, and programs write `0$name`.
    pub call_pushes_line: bool,
    /// If not, tokens after a call are a load error.
    pub skips_tokens_after_call: bool,
    pub numbers_blank_lines: bool,
    pub syscall_arguments: usize,
    /// Whether `=` also fetches the old byte.
    pub store_swaps: bool,
    pub heap_start: i64,
    /// What is added to an include's name.
    pub include_suffix: &'static str,
    /// Each of these includes the whole of the bundled library.
    pub bundle_names: &'static [&'static str],
    /// Whether the include lines at the top of an included file run at once.
    pub runs_leading_includes: bool,
    pub takes_arguments: bool,
    pub exit_pops_status: bool,
}

/// Why a program is taken to be in its dialect.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Grounds {
    Chosen,
    Evident,
    Doubtful,
}

const EXTENSION: &str = ".blarb";

const OF_2017: Rules = Rules {
    dialect: Dialect::Blarb2017,
    call_pushes_line: true,
    skips_tokens_after_call: true,
    numbers_blank_lines: true,
    syscall_arguments: 5,
    store_swaps: false,
    heap_start: 65536,
    include_suffix: "",
    bundle_names: &["lib.blarb"],
    runs_leading_includes: false,
    takes_arguments: false,
    exit_pops_status: false,
};

const OF_1_1: Rules = Rules {
    dialect: Dialect::Blarb1_1,
    skips_tokens_after_call: false,
    store_swaps: true,
    takes_arguments: true,
    exit_pops_status: true,
    ..OF_2017
};

const OF_1_2: Rules = Rules {
    dialect: Dialect::Blarb1_2,
    call_pushes_line: false,
    syscall_arguments: 6,
    heap_start: 0,
    ..OF_1_1
};

const OF_2020: Rules = Rules {
    dialect: Dialect::Blarb2020,
    numbers_blank_lines: false,
    include_suffix: EXTENSION,
    bundle_names: &["@sys/lib", "@sys/logic", "@sys/memory", "@sys/io"],
    runs_leading_includes: true,
    ..OF_1_2
};

impl Rules {
    const ALL: [&'static Self; 4] = [&OF_2017, &OF_1_1, &OF_1_2, &OF_2020];
    /// The bundled library is written in these, whichever dialect calls it.
    pub const OF_BUNDLE: &'static Self = &OF_2020;

    pub fn of(dialect: Dialect) -> Option<&'static Self> {
        Self::ALL.into_iter().find(|rules| rules.dialect == dialect)
    }

    /// Goes by the first literal include, and then by how the library is called.
    pub fn guess(source: &Arc<Source>) -> (&'static Self, Grounds) {
        let lines = || source.code().lines().map(|line| tokens(source, line, &mut Findings::default()));
        let rules = match lines()
            .find_map(|line| literal_includes(&line).next().map(|(name, _)| name.to_owned()))
        {
            // Only one dialect finds a file without its extension.
            Some(name) if Path::new(&name).extension().is_none() => return (&OF_2020, Grounds::Evident),
            Some(name) if name.ends_with(EXTENSION) => Self::guess_from_calls(&lines().collect::<Vec<_>>()),
            Some(_) => &OF_2020,
            None if lines().any(|line| before_call(&line).any(|(before, _)| pushes_line(before))) => &OF_2020,
            None => &OF_2017,
        };
        (rules, Grounds::Doubtful)
    }

    fn guess_from_calls(lines: &[Vec<Token>]) -> &'static Self {
        let defined: FxHashSet<_> = lines.iter().flatten().filter_map(Token::definition).collect();
        let calls = || lines.iter().flat_map(|line| before_call(line));
        let outward = || calls().filter(|(_, call)| !defined.contains(call.text));
        let exits_with_number = |(before, call): (&[Token], &Token)| {
            call.text == "exit" && matches!(before, [.., Token { kind: Kind::Number(_), .. }])
        };
        if 2 * outward().filter(|(before, _)| pushes_line(before)).count() > outward().count() {
            &OF_1_2
        } else if calls().any(exits_with_number) {
            &OF_1_1
        } else {
            &OF_2017
        }
    }

    /// Names the dialects that have a property, as in `--dialect 1.2 or 2020`.
    pub fn those_where(has: impl Fn(&Self) -> bool) -> String {
        Dialect::choice(&Vec::from_iter(
            Self::ALL.iter().filter(|rules| has(rules)).map(|rules| rules.dialect),
        ))
    }

    /// Names the dialects in which a property is not as here.
    pub fn those_unlike<T: PartialEq>(&self, property: impl Fn(&Self) -> T) -> String {
        Self::those_where(|other| property(other) != property(self))
    }

    pub fn as_guess(&self) -> String {
        let others = self.those_unlike(|rules| rules.dialect);
        format!("the dialect was guessed to be {}; {others} chooses another", self.dialect.name())
    }
}

/// Whether some tokens end in `0 $`.
pub fn pushes_line(tokens: &[Token]) -> bool {
    matches!(tokens, [.., zero, get] if zero.kind == Kind::Number(0) && get.is(Operator::GetRegister))
}
