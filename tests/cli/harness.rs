//! Runs the binary in a folder of its own.

use std::ffi::OsStr;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

pub const ENGINES: [&[&str]; 3] = [&["--interp"], &[], &["--eager"]];

/// For the tests that need its devices, or its `/proc`.
pub const IS_LINUX: bool = matches!(std::env::consts::OS.as_bytes(), b"linux");

/// The binary, or a command that runs another target's on an emulator.
pub fn esojit() -> PathBuf {
    std::env::var_os("ESOJIT_COMMAND").unwrap_or(env!("CARGO_BIN_EXE_esojit").into()).into()
}

/// Only Linux keeps such a limit.
pub fn limit_address_space(_command: &mut Command, _bytes: u64) {
    #[cfg(unix)]
    crate::process::limit_address_space(_command, _bytes);
}

pub struct Folder(tempfile::TempDir);

#[derive(Debug, PartialEq)]
pub struct Ran {
    pub status: Option<i32>,
    pub stdout: Vec<u8>,
    pub stderr: String,
}

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn with(name: &str, content: impl AsRef<[u8]>) -> Self {
        Self::new().and(name, content)
    }

    pub fn and(self, name: impl AsRef<Path>, content: impl AsRef<[u8]>) -> Self {
        std::fs::create_dir_all(self.path(&name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
        self
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn command(&self, arguments: &[impl AsRef<OsStr>]) -> Command {
        let mut command = Command::new(esojit());
        command
            .args(arguments)
            .current_dir(self.0.path())
            .env("ESOJIT_HISTORY", self.path("history"))
            .env_remove("NO_COLOR")
            .env_remove("CLICOLOR_FORCE");
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn run(&self, arguments: &[&str], input: impl AsRef<[u8]>) -> Ran {
        finish(self.command(arguments), input.as_ref())
    }

    /// Runs on every engine, and requires the same of each, message included.
    #[track_caller]
    pub fn run_all(&self, arguments: &[&str], input: impl AsRef<[u8]>) -> Ran {
        let [first, others @ ..] = ENGINES.map(|engine| self.run(&[engine, arguments].concat(), &input));
        others.iter().for_each(|other| assert_eq!(&first, other));
        first
    }
}

pub fn finish(mut command: Command, input: &[u8]) -> Ran {
    let mut child = command.spawn().unwrap();
    let pipe = child.stdin.take();
    std::thread::scope(|scope| {
        // A program need not read all of its input.
        scope.spawn(move || pipe.map(|mut pipe| pipe.write_all(input)));
        child.wait_with_output().unwrap().into()
    })
}

/// Runs code given inline on every engine.
#[track_caller]
pub fn inline(language: &str, code: &str, flags: &[&str], input: impl AsRef<[u8]>) -> Ran {
    Folder::new().run_all(&[&["--lang", language, "-e", code], flags].concat(), input)
}

impl From<Output> for Ran {
    fn from(output: Output) -> Self {
        let mut stderr: String = String::from_utf8_lossy(&output.stderr).into();
        // An emulated target may have no compiler, and says so on some engines only.
        if std::env::var_os("ESOJIT_COMMAND").is_some() {
            stderr = stderr
                .split_inclusive('\n')
                .filter(|line| !line.ends_with("so the program runs as portable code\n"))
                .collect();
        }
        // The run survives a bug in the compiler, but no test may.
        assert!(!stderr.contains("could not be compiled") && !stderr.contains("panicked"), "{stderr}");
        Self { status: output.status.code(), stdout: output.stdout, stderr }
    }
}

impl Ran {
    #[track_caller]
    pub fn exits(&self, status: i32) -> &Self {
        assert_eq!(self.status, Some(status), "{}", self.stderr);
        self
    }

    #[track_caller]
    pub fn prints(&self, expected: impl AsRef<[u8]>) -> &Self {
        assert_eq!(
            self.stdout.escape_ascii().to_string(),
            expected.as_ref().escape_ascii().to_string(),
            "{}",
            self.stderr
        );
        self
    }

    #[track_caller]
    pub fn says(&self, part: &str) -> &Self {
        assert!(self.stderr.contains(part), "{part:?} is not in:\n{}", self.stderr);
        self
    }

    /// A line of `--stats`.
    #[track_caller]
    pub fn stat(&self, name: &str) -> &str {
        let value = self.stderr.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(':'));
        value.unwrap_or_else(|| panic!("{name:?} is not in:\n{}", self.stderr)).trim()
    }

    /// The number that such a line starts with.
    #[track_caller]
    pub fn count(&self, name: &str) -> u64 {
        self.stat(name).split(' ').next().unwrap().parse().unwrap()
    }

    pub fn text(&self) -> &str {
        str::from_utf8(&self.stdout).unwrap()
    }
}
