//! A run without debugging. It is a process of its own, so it has full speed, and may fork and execute.

use super::client::{CATEGORIES, Client, Transcript};
use super::launch::Launch;
use super::spawn;
use crate::source::Diagnostic;
use std::io::{self, Read, Write};
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

const BETWEEN_LOOKS: Duration = Duration::from_millis(5);
/// What a shell reports for a process that was killed.
const KILLED: i32 = 137;

/// Dropping it ends the run.
pub struct Plain(Arc<Mutex<Child>>);

fn forward(
    mut stream: impl Read + Send + 'static,
    category: &'static str,
    client: Client,
) -> io::Result<JoinHandle<()>> {
    spawn(move || {
        let mut transcript = Transcript::new();
        while let Some(text) = transcript.read(&mut stream, usize::MAX) {
            client.output(category, &text);
        }
        client.output(category, &transcript.finish());
    })
}

impl Plain {
    pub fn start(launch: &Launch, client: &Client) -> Result<Self, Diagnostic> {
        let (words, input, client) = (launch.words()?, launch.input()?, client.clone());
        let start = || {
            let [(output, output_end), (errors, errors_end)] = [io::pipe()?, io::pipe()?];
            let mut command = Command::new(std::env::current_exe()?);
            let mut child =
                command.args(words).stdin(Stdio::piped()).stdout(output_end).stderr(errors_end).spawn()?;
            let (keyboard, run) = (child.stdin.take(), Self(Arc::new(Mutex::new(child))));
            // A program need not read all of its input.
            spawn(move || drop(keyboard.map(|mut keyboard| keyboard.write_all(&input))))?;
            let readers = [
                forward(output, CATEGORIES[0], client.clone())?,
                forward(errors, CATEGORIES[1], client.clone())?,
            ];
            let child = Arc::clone(&run.0);
            spawn(move || {
                readers.into_iter().for_each(|reader| drop(reader.join()));
                // Waiting would hold the lock, and keep the run from being ended.
                let status = loop {
                    let status = child.lock().unwrap_or_else(PoisonError::into_inner).try_wait();
                    match status.transpose() {
                        Some(status) => break status.ok().and_then(|status| status.code()),
                        None => thread::sleep(BETWEEN_LOOKS),
                    }
                };
                if Arc::strong_count(&child) > 1 {
                    client.end(status.unwrap_or(KILLED));
                }
            })?;
            Ok(run)
        };
        start().map_err(|error: io::Error| Diagnostic::error(format!("cannot start the program: {error}")))
    }
}

impl Drop for Plain {
    fn drop(&mut self) {
        let mut child = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let _ = child.kill().and_then(|()| child.wait());
    }
}
