//! `--build`: a copy of this executable that carries a program.
//!
//! Only the engine that wrote the cargo reads it, so its format has no version.

mod hold;
mod seal;

use super::args::Args;
use super::overwrite;
use super::report::{self, Status};
use crate::engine::{Executable, Recipe};
use crate::lang::Language;
use crate::source::{Archive, Diagnostic, Loader, Reach, Source};
use clap::Parser;
use esojit_runtime::process::{self, create_executable};
use seal::Seal;
use serde::{Deserialize, Serialize};
use std::env::{self, consts::EXE_EXTENSION};
use std::ffi::OsString;
use std::fs;
use std::io::{self, ErrorKind, Write};
use std::path::Path;
use std::sync::Arc;

#[derive(Serialize, Deserialize)]
struct Cargo {
    options: Vec<String>,
    takes_arguments: bool,
    files: Archive,
}

/// The program that this executable carries, and how it is to be run.
pub struct Carried {
    pub args: Args,
    pub source: Arc<Source>,
    pub loader: Loader,
}

pub fn carried() -> Result<Option<Carried>, Diagnostic> {
    let Some(seal) = Seal::own() else { return Ok(None) };
    let bytes = hold::fetch(seal).map_err(|error| {
        Diagnostic::error(format!("this executable cannot read the program that it carries: {error}"))
            .note("it has to be readable, and as --build left it; `strip` removes the program".to_owned())
    })?;
    let read = || {
        let Cargo { options, takes_arguments, files } = postcard::from_bytes(&bytes).ok()?;
        let own = ["esojit", "-e", ""].into_iter().chain(options.iter().map(String::as_str)).chain(["--"]);
        let given = env::args_os().skip(1).filter(|_| takes_arguments);
        let args = Args::try_parse_from(own.map(OsString::from).chain(given)).ok()?;
        let (source, loader) = files.unpack(if args.sandbox { Reach::Nowhere } else { Reach::Anywhere })?;
        Some(Carried { args, source, loader })
    };
    read().map(Some).ok_or_else(|| Diagnostic::error("the program in this executable is damaged"))
}

pub fn build(
    out: &Path,
    args: &Args,
    recipe: &Recipe,
    source: &Arc<Source>,
    program: &mut dyn Executable,
    loader: &Loader,
) -> Result<Status, Diagnostic> {
    if !recipe.arguments.is_empty() {
        return Err(Diagnostic::error("--build takes no arguments for the program")
            .help("give them to the executable when it runs".to_owned()));
    }
    let findings = program.read_includes(source);
    findings.iter().for_each(report::diagnostic);
    if findings.iter().any(Diagnostic::is_error) {
        return Ok(Status::Usage);
    }
    let cargo = Cargo {
        options: options(args, recipe.language),
        takes_arguments: recipe.language == Language::Blarb,
        files: Archive::pack(source, loader),
    };
    let out = if out.extension().is_none() { out.with_extension(EXE_EXTENSION) } else { out.to_owned() };
    overwrite::check("--build", &out, args, loader)?;
    if env::current_exe()
        .is_ok_and(|engine| out.is_file() && same_file::is_same_file(engine, &out).unwrap_or(false))
    {
        return Err(Diagnostic::error(format!(
            "`{}` is one of the files that it would be built from",
            out.display()
        )));
    }
    // A signal must not leave half a file behind.
    let _ = process::install();
    Ok(write(&out, &cargo).map_or_else(
        |error| {
            report::diagnostic(&Diagnostic::error(format!("cannot write `{}`: {error}", out.display())));
            Status::Fault
        },
        |()| if process::was_interrupted() { Status::Interrupted } else { Status::SUCCESS },
    ))
}

/// The options that shape a run, as they would be typed.
fn options(args: &Args, language: Language) -> Vec<String> {
    let number = |number: Option<u64>| number.map(|number| number.to_string());
    let values = [
        ("lang", Some(language.name().to_owned())),
        ("dialect", args.dialect.map(|dialect| dialect.name().to_owned())),
        ("entry", args.entry.clone()),
        ("max-steps", number(args.max_steps)),
        ("max-memory", number(args.max_memory)),
        ("max-output", number(args.max_output)),
        ("max-processes", Some(args.max_processes.to_string())),
        ("io-limit", number(args.io_limit)),
        ("timeout", args.timeout.map(|time| format!("{}s {}ns", time.as_secs(), time.subsec_nanos()))),
    ];
    let switches = [
        ("pure-lib", args.pure_lib),
        ("eager", args.eager),
        ("interp", args.interp),
        ("sandbox", args.sandbox),
    ];
    let values = values.into_iter().filter_map(|(name, value)| Some(format!("--{name}={}", value?)));
    values
        .chain(switches.into_iter().filter(|&(_, is_on)| is_on).map(|(name, _)| format!("--{name}")))
        .collect()
}

/// Writes beside the old file and then renames, so that a failure leaves that one as it was.
fn write(out: &Path, cargo: &Cargo) -> io::Result<()> {
    if fs::symlink_metadata(out).is_ok_and(|old| !old.is_file() && !old.is_symlink()) {
        return Err(io::Error::new(ErrorKind::AlreadyExists, "it is not a regular file"));
    }
    let cargo = postcard::to_allocvec(cargo).map_err(|error| io::Error::other(error.to_string()))?;
    let executable = hold::stow(&cargo)?;
    overwrite::Draft::beside(out, create_executable)?.replace(out, |file| file.write_all(&executable))
}
