//! The line editor. One lasts the whole session, as it holds the keys that were typed ahead.

use super::completion::Completion;
use crate::cli::report::say;
use crate::debugger::Vocabulary;
use esojit_runtime::process::{self, EditorSignals, open_terminal};
use rustyline::error::ReadlineError;
use rustyline::history::DefaultHistory;
use rustyline::{Behavior, CompletionType, Config};
use std::io::{self, ErrorKind};

/// The editor's descriptors come after this many, so that a program's own are numbered as in a plain run.
const PROGRAM_DESCRIPTORS: usize = 240;

pub struct Editor {
    inner: rustyline::Editor<Completion, DefaultHistory>,
    /// The editor's while the program runs, and the program's while a line is edited.
    signals: EditorSignals,
}

impl Editor {
    /// There is none on a terminal that it cannot drive, where it would fall back on the program's own streams.
    pub fn new(history: &[String]) -> Option<Self> {
        let term = std::env::var("TERM").unwrap_or_default().to_ascii_lowercase();
        if ["dumb", "cons25", "emacs"].contains(&term.as_str()) {
            return None;
        }
        let config = Config::builder().behavior(Behavior::PreferTerm).completion_type(CompletionType::List);
        let config = config.max_history_size(usize::MAX).ok()?.build();
        let [keyboard, _] = open_terminal().ok()?;
        let mut taken: Vec<_> = (0..PROGRAM_DESCRIPTORS).map_while(|_| keyboard.try_clone().ok()).collect();
        // It needs three, even where few are allowed.
        taken.truncate(taken.len().checked_sub(3)?);
        let mut signals = EditorSignals::current();
        let mut editor = rustyline::Editor::with_config(config).ok().map(|inner| {
            signals.exchange();
            Self { inner, signals }
        })?;
        history.iter().for_each(|line| editor.remember(line));
        Some(editor)
    }

    pub fn remember(&mut self, line: &str) {
        let _ = self.inner.add_history_entry(line);
    }

    /// Gives several lines if they were pasted, and nothing at the end.
    pub fn read(&mut self, prompt: &str, vocabulary: Vocabulary) -> io::Result<Option<String>> {
        self.inner.set_helper(Some(Completion(vocabulary)));
        self.signals.exchange();
        let outcome = loop {
            match self.inner.readline(prompt) {
                Ok(text) => break Ok(Some(text)),
                Err(ReadlineError::Eof) => break Ok(None),
                Err(_) if process::is_terminated() => break Ok(None),
                Err(ReadlineError::Interrupted) => {}
                Err(ReadlineError::Io(error)) if error.kind() == ErrorKind::InvalidData => {
                    say("notice: what was typed is not UTF-8, so it is dropped")
                }
                Err(error) => break Err(io::Error::other(error)),
            }
        };
        self.signals.exchange();
        outcome
    }
}
