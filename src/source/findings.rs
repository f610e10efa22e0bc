//! Gathers what a parser finds, as it goes on after each error.

use super::Diagnostic;

/// Past this many, errors are only counted.
const MOST_ERRORS: usize = 50;
/// Suggesting a name takes a look at all that there are.
const MOST_SUGGESTIONS: usize = 20;

#[derive(Clone, Debug, Default)]
pub struct Findings {
    errors: Vec<Diagnostic>,
    untold: usize,
    pub warnings: Vec<Diagnostic>,
}

impl Findings {
    /// The error is made only if it will be told.
    pub fn error(&mut self, error: impl FnOnce() -> Diagnostic) {
        match self.errors.len() < MOST_ERRORS {
            true => self.errors.push(error()),
            false => self.untold += 1,
        }
    }

    /// Adds errors or warnings that have been made already.
    pub fn add(&mut self, found: Diagnostic) {
        for finding in found.into_each() {
            if finding.is_error() { self.error(|| finding) } else { self.warnings.push(finding) }
        }
    }

    pub fn count_errors(&self) -> usize {
        self.errors.len() + self.untold
    }

    pub fn is_suggesting(&self) -> bool {
        self.errors.len() + self.warnings.len() < MOST_SUGGESTIONS
    }

    /// Takes the errors, as one: in the order of their files, and of their places in those.
    pub fn take_errors(&mut self) -> Result<(), Diagnostic> {
        let mut errors = std::mem::take(&mut self.errors);
        let file = |error: &Diagnostic| error.location.as_ref().map(|location| location.source.name.clone());
        let files: Vec<_> = errors.iter().map(file).collect();
        errors.sort_by_cached_key(|error| {
            (files.iter().position(|own| *own == file(error)), error.location.as_ref().map(|own| own.offset))
        });
        // A place may be pasted many times.
        errors.dedup_by_key(|error| error.gist());
        if let untold @ 1.. = std::mem::take(&mut self.untold) {
            errors.push(Diagnostic::error(format!("and {untold} more, which are not shown")));
        }
        errors.into_iter().reduce(Diagnostic::and).map_or(Ok(()), Err)
    }

    /// The warnings, and then the errors, which a reader at a terminal sees last.
    pub fn into_list(mut self) -> Vec<Diagnostic> {
        let errors = self.take_errors().err().into_iter().flat_map(Diagnostic::into_each);
        self.warnings.into_iter().chain(errors).collect()
    }
}
