//! Keeps a file that an option names as its output from replacing a person's work.

use super::args::Args;
use crate::lang::Language;
use crate::source::{Diagnostic, Loader, Source};
use same_file::{Handle, is_same_file};
use std::path::Path;

/// Refuses a path that holds a program, or anything that this one is run from. The loader must have met
/// the program's includes.
pub fn check(option: &str, path: &Path, args: &Args, loader: &Loader) -> Result<(), Diagnostic> {
    if !holds_data(path) {
        return Ok(());
    }
    let mut inputs = loader.files().into_iter().chain(args.commands.clone());
    let what = if inputs.any(|input| holds_data(&input) && is_same_file(input, path).unwrap_or(false)) {
        "one of the files that the program is built from"
    } else if Handle::stdin().is_ok_and(|input| Handle::from_path(path).is_ok_and(|own| own == input)) {
        "the standard input"
    } else if is_a_source(path) {
        "a source file"
    } else {
        return Ok(());
    };
    Err(Diagnostic::error(format!("{option} would replace `{}`, which is {what}", path.display()))
        .help(format!("the word after {option} names the file to write; choose another, or remove that one")))
}

pub fn holds_data(path: &Path) -> bool {
    path.metadata().is_ok_and(|found| found.is_file() && found.len() > 0)
}

fn is_a_source(path: &Path) -> bool {
    let names_a_language = Source::read(path).is_ok_and(|source| {
        source.command().contains("esojit") || Language::named(source.fence_label()).is_some()
    });
    let destination = path.canonicalize().unwrap_or_default();
    names_a_language || Language::from_path(path).or(Language::from_path(&destination)).is_some()
}
