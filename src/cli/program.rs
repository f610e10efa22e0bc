//! Which program the flags name, and how it is to be loaded.

use super::args::{Args, ProfileView};
use crate::analysis::Clues;
use crate::engine::Recipe;
use crate::lang::Language;
use crate::source::{Diagnostic, Origin, Reach, Source};
use clap::ValueEnum;
use esojit_runtime::standard;
use std::ffi::OsString;
use std::fs::{self, Metadata};
use std::io;
use std::path::Path;
use std::sync::Arc;

/// The command's words. The kernel hands over all the options of a `#!` line as one, which is undone here.
pub fn command_line() -> Vec<OsString> {
    let mut words: Vec<_> = std::env::args_os().collect();
    if let [_, options, script, ..] = &words[..]
        && let Some(options) = options
            .to_str()
            .map(str::trim_end)
            .filter(|options| options.starts_with('-') && options.contains([' ', '\t']))
        && Path::new(script).is_file()
        && Source::read(script.as_ref()).is_ok_and(|source| source.command().ends_with(options))
    {
        let options: Vec<_> = options.split_whitespace().map(OsString::from).collect();
        words.splice(1..2, options);
    }
    // A view needs its `=`, since a file may follow a bare `--profile`. Here none does.
    let is_a_view = |word: &OsString| {
        word.to_str().is_some_and(|word| ProfileView::from_str(word, false).is_ok())
            && !Path::new(word).is_file()
    };
    let mut pairs = words.windows(2).take_while(|pair| pair[0] != "--");
    if let Some(at) = pairs.position(|pair| pair[0] == "--profile" && is_a_view(&pair[1])) {
        let view = words.remove(at + 1);
        words[at].extend(["=".into(), view]);
    }
    words
}

/// Reads a file that the command line names, where `-` is standard input.
pub fn read(path: &Path) -> Result<Arc<Source>, Diagnostic> {
    if is_dash(path) { Source::read_stream("<stdin>", standard::Input) } else { Source::read(path) }
}

/// Reads what a debugged program is to have for its input.
pub fn read_input(folder: &Path, name: &Path) -> Result<Vec<u8>, Diagnostic> {
    let path = &folder.join(name);
    let read = |found: Metadata| {
        if found.is_file() { fs::read(path) } else { Err(io::Error::other("it is not a regular file")) }
    };
    path.metadata()
        .and_then(read)
        .map_err(|error| Diagnostic::error(format!("cannot read `{}`: {error}", name.display())))
}

pub fn is_dash(path: &Path) -> bool {
    path.as_os_str() == "-"
}

impl Args {
    fn path(&self) -> Option<&Path> {
        self.file.as_deref().or(self.program.as_ref().filter(|_| self.code.is_none()).map(Path::new))
    }

    pub fn source(&self) -> Result<Arc<Source>, Diagnostic> {
        match (&self.code, self.path()) {
            (Some(code), _) => {
                Source::decode("<-e>".to_owned(), Origin::Inline, code.clone().into_encoded_bytes())
            }
            (None, Some(path)) if is_dash(path) && self.commands.as_deref().is_some_and(is_dash) => {
                Err(Diagnostic::error("standard input cannot hold both the program and the commands"))
            }
            (None, Some(path)) => read(path),
            (None, None) => {
                Err(Diagnostic::error("no program was given").help("name a file, or use -e CODE".to_owned()))
            }
        }
    }

    pub fn recipe(&self, source: &Arc<Source>, is_live: bool) -> Result<Recipe, Diagnostic> {
        let language = Clues { language: self.lang, dialect: self.dialect }.language(source)?;
        let first = self.program.iter().filter(|_| self.code.is_some() || self.file.is_some());
        let arguments: Vec<_> =
            first.chain(&self.arguments).map(|argument| argument.clone().into_encoded_bytes()).collect();
        let uses = [
            ("--entry", self.entry.is_some(), Language::SoulMate),
            ("--io-limit", self.io_limit.is_some(), Language::Slip),
            ("an argument after the program", !arguments.is_empty(), Language::Blarb),
        ];
        if let Some((what, _, owner)) =
            uses.into_iter().find(|&(_, is_used, owner)| is_used && owner != language)
        {
            return Err(Diagnostic::error(format!("{what} is only for {owner}, and this is {language}")));
        }
        Ok(Recipe {
            language,
            dialect: self.dialect,
            reach: if self.sandbox { Reach::Inside(source.folder().to_owned()) } else { Reach::Anywhere },
            entry: self.entry.clone(),
            io_limit: self.io_limit,
            is_live,
            arguments,
            pure_library: self.pure_lib,
        })
    }
}
