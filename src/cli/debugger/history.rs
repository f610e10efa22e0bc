//! The commands that were typed, in this session and earlier ones. The file has one a line.

use crate::cli::folders;
use std::fs::{self, OpenOptions};
use std::io::{self, Write};
use std::path::PathBuf;

/// How many are remembered. The file is cut when it has twice as many.
const MOST: usize = 1000;

pub struct History {
    pub lines: Vec<String>,
    file: Option<PathBuf>,
}

fn file() -> Option<PathBuf> {
    match std::env::var_os("ESOJIT_HISTORY") {
        Some(file) => std::path::absolute(file).ok(),
        None => Some(folders::of_user("XDG_STATE_HOME", ".local/state")?.join("history")),
    }
}

/// A history that cannot be read or written is no reason to stop, or to complain.
impl History {
    pub fn load() -> Self {
        let file = file();
        let bytes = file
            .as_ref()
            .filter(|file| file.is_file())
            .and_then(|file| fs::read(file).ok())
            .unwrap_or_default();
        let mut lines: Vec<_> = String::from_utf8_lossy(&bytes).lines().map(str::to_owned).collect();
        let surplus = lines.drain(..lines.len().saturating_sub(MOST)).count();
        if let Some(file) = file.as_ref().filter(|_| surplus > MOST) {
            let _ = fs::write(file, lines.join("\n") + "\n");
        }
        Self { lines, file }
    }

    pub fn add(&mut self, line: &str) {
        if !line.trim().is_empty() && self.lines.last().is_none_or(|last| last != line) {
            self.lines.push(line.to_owned());
            let _ = self.append(line);
        }
    }

    /// Line by line, so that sessions side by side lose nothing.
    fn append(&self, line: &str) -> io::Result<()> {
        let Some(file) = &self.file else { return Ok(()) };
        file.parent().map_or(Ok(()), fs::create_dir_all)?;
        OpenOptions::new().create(true).append(true).open(file)?.write_all(format!("{line}\n").as_bytes())
    }
}
