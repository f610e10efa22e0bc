//! What a `launch` request asks for. It stands for a command line, and is checked as one.

use crate::cli::args::Args;
use crate::source::Diagnostic;
use clap::Parser;
use serde::Deserialize;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

#[derive(Clone, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Launch {
    program: PathBuf,
    args: Option<Vec<String>>,
    input: Option<String>,
    input_file: Option<PathBuf>,
    cwd: Option<PathBuf>,
    language: Option<String>,
    dialect: Option<String>,
    entry: Option<String>,
    pure_lib: bool,
    sandbox: bool,
    pub stop_on_entry: bool,
    pub no_debug: bool,
}

impl Launch {
    /// Moves to the working directory, which relative paths start from.
    pub fn enter(&self, home: &Path) -> Result<(), Diagnostic> {
        let folder = home.join(self.cwd.as_deref().unwrap_or(Path::new(".")));
        std::env::set_current_dir(&folder)
            .map_err(|error| Diagnostic::error(format!("cannot work in `{}`: {error}", folder.display())))
    }

    pub fn words(&self) -> Result<Vec<OsString>, Diagnostic> {
        let program = std::path::absolute(&self.program)
            .map_err(|_| Diagnostic::error("`program` must name the file to run"))?;
        let values = [("lang", &self.language), ("dialect", &self.dialect), ("entry", &self.entry)];
        let values = values.into_iter().filter_map(|(name, value)| {
            Some(format!("--{name}={}", value.as_ref().filter(|own| !own.is_empty())?))
        });
        let switches = [("--pure-lib", self.pure_lib), ("--sandbox", self.sandbox), ("--", true)];
        let options =
            values.chain(switches.into_iter().filter(|&(_, is_on)| is_on).map(|(name, _)| name.to_owned()));
        Ok(options
            .map(Into::into)
            .chain([program.into()])
            .chain(self.args.iter().flatten().map(Into::into))
            .collect())
    }

    pub fn args(&self) -> Result<Args, Diagnostic> {
        Args::try_parse_from(["esojit".into()].into_iter().chain(self.words()?)).map_err(|error| {
            let text = error.to_string();
            Diagnostic::error(text.lines().next().unwrap_or_default().trim_start_matches("error: "))
        })
    }

    pub fn input(&self) -> Result<Vec<u8>, Diagnostic> {
        match (&self.input, &self.input_file) {
            (Some(_), Some(_)) => Err(Diagnostic::error("give `input` or `inputFile`, and not both")),
            (_, Some(path)) => crate::cli::program::read_input(Path::new(""), path),
            (text, None) => Ok(text.clone().unwrap_or_default().into_bytes()),
        }
    }
}
