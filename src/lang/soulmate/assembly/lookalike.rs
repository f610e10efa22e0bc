//! Text that its writer takes for one thing and SoulMate for another: assembly in raw code, and
//! comments outside braces.

use super::syntax::split_name;
use super::{Assembly, imports};
use crate::lang::Dialect;
use crate::source::{Diagnostic, Loader, Source};
use std::sync::Arc;

pub const COMMENTS_GO_INSIDE: &str =
    "assembly has no comments outside sections; put the text inside the braces";

/// Each takes a look at the disk.
const MOST_NAMES_SOUGHT: usize = 100;

/// Warns of the first import and the first `$name` in a source that runs as raw code.
pub fn assembly_in_raw_code(source: &Arc<Source>, loader: &Loader) -> Vec<Diagnostic> {
    let code = source.code();
    let starts_with_name = |text: &str| split_name(text).0.contains(char::is_alphabetic);
    // `# words` is as likely a move with a comment, and `#/` is plain code.
    let is_import = |name: &&str| {
        let is_path = |name: &str| {
            name.contains('/')
                && name.split('/').all(|part| part.starts_with(char::is_alphanumeric) || part == "..")
        };
        is_path(name) && !name.contains(char::is_whitespace) || imports::exists(source, name, loader)
    };
    let names = imports::names(code).filter(|name| name.contains(char::is_alphabetic));
    let import = names
        .take(MOST_NAMES_SOUGHT)
        .find(is_import)
        .map(|name| (name, "raw code has no imports, so this line runs as commands"));
    let paste = code.match_indices('$').map(|(at, _)| &code[at..]).find(|rest| starts_with_name(&rest[1..]));
    let paste = paste.map(|rest| {
        (&rest[..=split_name(&rest[1..]).0.len()], "raw code has no sections, so this pastes nothing")
    });
    let help = match code.contains('{') {
        true => format!("without {} this source is assembly", Dialect::choice(&[Dialect::SoulMateRaw])),
        false => "a source is assembly only if it has a section: put the code in `main { ... }`".to_owned(),
    };
    let warn = |(at, message)| Diagnostic::warning(message).at(source.locate(at)).help(help.clone());
    import.into_iter().chain(paste).map(warn).collect()
}

impl Assembly {
    /// Explains a missing section whose heading has run together with words above it.
    pub(super) fn swallowed(&self, name: &str) -> Option<Diagnostic> {
        self.sections.iter().find_map(|section| {
            let heading = section.source.text_from(section.offset).split('{').next()?;
            let starts_a_line = |line: &str| line.split_whitespace().next() == Some(name);
            heading.lines().skip(1).any(starts_a_line).then(|| {
                Diagnostic::error(format!("the words above section `{name}` are read as part of its heading"))
                    .at(section.place())
                    .note(format!("that makes a section `{}`, with `{name}` as a parameter", section.name))
                    .help(COMMENTS_GO_INSIDE.to_owned())
            })
        })
    }
}
