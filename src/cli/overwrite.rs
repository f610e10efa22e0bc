//! Keeps a file that an option names as its output from replacing a person's work.

use super::args::Args;
use crate::lang::Language;
use crate::source::{Diagnostic, Loader, Source};
use same_file::{Handle, is_same_file};
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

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

/// A new file beside a path, which takes its place only once it is whole.
pub struct Draft {
    file: File,
    path: PathBuf,
}

impl Draft {
    pub fn beside(target: &Path, create: fn(&Path) -> io::Result<File>) -> io::Result<Self> {
        let mut names =
            (0..).map(|number| target.with_file_name(format!(".esojit-{}-{number}", std::process::id())));
        let path = names.find(|name| name.symlink_metadata().is_err()).unwrap_or_default();
        create(&path).map(|file| Self { file, path })
    }

    pub fn replace(self, target: &Path, write: impl FnOnce(&mut File) -> io::Result<()>) -> io::Result<()> {
        let Self { mut file, path } = self;
        let written = write(&mut file).and_then(|()| file.sync_all());
        drop(file);
        written.and_then(|()| fs::rename(&path, target)).inspect_err(|_| _ = fs::remove_file(&path))
    }
}

/// Writes a file so that a failure spares what it held. A link or a device is written in place, and so is a file in a
/// folder that takes no new one.
pub fn write(path: &Path, write: impl FnOnce(&mut File) -> io::Result<()>) -> io::Result<()> {
    let old = path
        .symlink_metadata()
        .ok()
        .filter(|old| old.is_file() && old.len() > 0 && !old.permissions().readonly());
    match old.and_then(|old| Some((old, Draft::beside(path, |path| File::create_new(path)).ok()?))) {
        Some((old, draft)) => {
            draft.replace(path, |file| file.set_permissions(old.permissions()).and_then(|()| write(file)))
        }
        None => write(&mut File::create(path)?),
    }
}
