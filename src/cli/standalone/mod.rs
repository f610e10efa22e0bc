//! `--build`: a copy of this executable with a program at its end.
//!
//! After the copy come the cargo, its length and a mark. Only the engine that wrote them reads them,
//! so the format has no version.

use super::args::Args;
use super::report::{self, Status};
use crate::engine::{Executable, Recipe};
use crate::lang::Language;
use crate::source::{Archive, Diagnostic, Loader, Reach, Source};
use clap::Parser;
use esojit_runtime::process::create_executable;
use serde::{Deserialize, Serialize};
use std::env::{self, consts::EXE_EXTENSION};
use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::Arc;

const MARK: &[u8; 16] = b"\0esojit program\0";
const TRAILER: usize = size_of::<u64>() + MARK.len();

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
    let Some((mut file, length)) = find_cargo() else { return Ok(None) };
    let mut read = || {
        file.seek(SeekFrom::End(-i64::try_from(length.checked_add(TRAILER as u64)?).ok()?)).ok()?;
        let mut bytes = Vec::new();
        (&file).take(length).read_to_end(&mut bytes).ok()?;
        let Cargo { options, takes_arguments, files } = postcard::from_bytes(&bytes).ok()?;
        let own = ["esojit", "-e", ""].into_iter().chain(options.iter().map(String::as_str)).chain(["--"]);
        let given = env::args_os().skip(1).filter(|_| takes_arguments);
        let args = Args::try_parse_from(own.map(OsString::from).chain(given)).ok()?;
        let (source, loader) = files.unpack(if args.sandbox { Reach::Nowhere } else { Reach::Anywhere })?;
        Some(Carried { args, source, loader })
    };
    read().map(Some).ok_or_else(|| Diagnostic::error("the program in this executable is damaged"))
}

fn find_cargo() -> Option<(File, u64)> {
    let (mut file, mut trailer) = (File::open(env::current_exe().ok()?).ok()?, [0; TRAILER]);
    file.seek(SeekFrom::End(-(TRAILER as i64))).and_then(|_| file.read_exact(&mut trailer)).ok()?;
    let (&length, mark) = trailer.split_first_chunk()?;
    (mark == MARK).then(|| (file, u64::from_le_bytes(length)))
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
    let is_engine = |engine: std::path::PathBuf| {
        engine.canonicalize().is_ok_and(|engine| out.canonicalize().is_ok_and(|out| out == engine))
    };
    if loader.has_met(&out) || env::current_exe().is_ok_and(is_engine) {
        return Err(Diagnostic::error(format!(
            "`{}` is one of the files that it would be built from",
            out.display()
        )));
    }
    Ok(write(&out, &cargo).map_or_else(
        |error| {
            report::diagnostic(&Diagnostic::error(format!("cannot write `{}`: {error}", out.display())));
            Status::Fault
        },
        |()| Status::SUCCESS,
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

fn write(out: &Path, cargo: &Cargo) -> io::Result<()> {
    let cargo = postcard::to_allocvec(cargo).map_err(|error| io::Error::other(error.to_string()))?;
    let mut engine = File::open(env::current_exe()?)?;
    // The old file may be running, and macOS remembers the signature of one that has run.
    match fs::symlink_metadata(out) {
        Ok(old) if old.is_file() || old.is_symlink() => fs::remove_file(out)?,
        Ok(_) => return Err(io::Error::new(ErrorKind::AlreadyExists, "it is not a regular file")),
        Err(_) => {}
    }
    let mut file = create_executable(out)?;
    let length = (cargo.len() as u64).to_le_bytes();
    let written =
        io::copy(&mut engine, &mut file).and_then(|_| file.write_all(&[&cargo, &length[..], MARK].concat()));
    drop(file);
    // Without its end it would be a bare esojit.
    written.inspect_err(|_| _ = fs::remove_file(out))
}
