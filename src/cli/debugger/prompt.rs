//! Where commands come from: the terminal, so that the program keeps its own input, or a script.

use super::editor::Editor;
use super::history::History;
use crate::cli::program;
use crate::cli::report::say;
use crate::debugger::Debugger;
use crate::source::{Diagnostic, escape};
use esojit_runtime::process::{self, open_terminal};
use std::collections::VecDeque;
use std::io::{ErrorKind, Read, Write};
use std::path::Path;

const PROMPT: &str = "(esojit) ";

pub struct Prompt {
    /// The rest of the script, or of what was pasted.
    waiting: VecDeque<String>,
    terminal: Option<Terminal>,
}

struct Terminal {
    history: History,
    editor: Option<Editor>,
}

fn commands_in(script: &str) -> impl Iterator<Item = String> {
    script.lines().filter(|line| !line.starts_with('#')).map(str::to_owned)
}

impl Prompt {
    pub fn new(script: Option<&Path>) -> Result<Self, Diagnostic> {
        if let Some(path) = script {
            return Ok(Self { waiting: commands_in(program::read(path)?.code()).collect(), terminal: None });
        }
        let help = "--commands FILE takes them from a script".to_owned();
        open_terminal().map_err(|_| {
            Diagnostic::error("the debugger has no terminal to take commands from").help(help)
        })?;
        let history = History::load();
        Ok(Self {
            waiting: VecDeque::new(),
            terminal: Some(Terminal { editor: Editor::new(&history.lines), history }),
        })
    }

    /// The next line, or none at the end.
    pub fn read(&mut self, debugger: &Debugger) -> Option<String> {
        let line = loop {
            if let Some(line) = self.waiting.pop_front() {
                say(format_args!("{PROMPT}{}", escape(&line)));
                break line;
            }
            match self.terminal.as_mut()?.read(debugger)? {
                // Nobody who pastes a blank line means it to repeat a move.
                text if text.contains('\n') => {
                    self.waiting.extend(commands_in(&text).filter(|line| !line.trim().is_empty()))
                }
                line => break line,
            }
        };
        if let Some(Terminal { history, editor }) = &mut self.terminal {
            history.add(&line);
            editor.iter_mut().for_each(|editor| editor.remember(&line));
        }
        Some(line)
    }
}

impl Terminal {
    fn read(&mut self, debugger: &Debugger) -> Option<String> {
        match self.editor.as_mut().map(|editor| editor.read(PROMPT, debugger.vocabulary())) {
            Some(Ok(text)) => text,
            // The program may have closed the editor's descriptors.
            Some(Err(_)) | None => read_plainly(),
        }
    }
}

/// It goes byte by byte, so as to take nothing that is meant for the program or the next prompt.
fn read_plainly() -> Option<String> {
    let ([mut keyboard, mut screen], mut line, mut byte) = (open_terminal().ok()?, Vec::new(), [0]);
    screen.write_all(PROMPT.as_bytes()).ok()?;
    loop {
        match keyboard.read(&mut byte) {
            Ok(1) if byte != *b"\n" => line.extend(byte),
            Ok(count) if count > 0 || !line.is_empty() => {
                return Some(String::from_utf8_lossy(&line).into_owned());
            }
            Err(error) if error.kind() == ErrorKind::Interrupted && !process::is_terminated() => {}
            _ => return None,
        }
    }
}
