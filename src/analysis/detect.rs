//! Tells a program's language.

use crate::lang::{Declared, Dialect, Language};
use crate::source::{Diagnostic, Origin, Source, near_miss};
use std::sync::Arc;

/// What the user has chosen, apart from the source.
#[derive(Clone, Copy, Default)]
pub struct Clues {
    pub language: Option<Language>,
    pub dialect: Option<Dialect>,
}

impl Clues {
    /// Goes by the choice, the `#!` line, the extension, the dialect and a fence's label, in that order.
    pub fn language(self, source: &Arc<Source>) -> Result<Language, Diagnostic> {
        let declared = Declared::by(source);
        let path = if let Origin::File(path) = &source.origin { Some(path) } else { None };
        let stated = self.language.or(declared.language).or_else(|| path.and_then(Language::from_path));
        let implied = || {
            self.dialect.or(declared.dialect).map(Dialect::language).or(Language::named(source.fence_label()))
        };
        let language = stated.or_else(implied).ok_or_else(|| {
            let choice =
                |language: Language| format!("{} (.{})", language.name(), language.extensions().join(", ."));
            let extension =
                path.and_then(|path| path.extension()).map(|extension| extension.to_string_lossy());
            let known = Language::ALL.into_iter().flat_map(|language| language.extensions().iter().copied());
            let subject = path.map_or("the code".to_owned(), |path| format!("`{}`", path.display()));
            Diagnostic::error(format!("cannot tell the language of {subject}"))
                .help(extension.and_then(|extension| near_miss(&extension, known)))
                .help(format!("choose one with --lang: {}", Language::ALL.map(choice).join(", ")))
        })?;
        match self.dialect.filter(|dialect| dialect.language() != language) {
            Some(dialect) => Err(foreign(dialect, language)),
            None => Ok(language),
        }
    }
}

fn foreign(dialect: Dialect, language: Language) -> Diagnostic {
    let own: Vec<_> =
        Dialect::ALL.into_iter().filter(|own| own.language() == language).map(Dialect::name).collect();
    let help = if own.is_empty() {
        format!("{language} has none")
    } else {
        format!("{language} has: {}", own.join(", "))
    };
    Diagnostic::error(format!("`{}` is a dialect of {}", dialect.name(), dialect.language())).help(help)
}
