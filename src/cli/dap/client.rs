//! What goes to the editor: responses, events, and whatever the program writes.

use crate::cli::wire;
use encoding_rs::{Decoder, UTF_8};
use esojit_runtime::process::diversion::waiting_in;
use serde_json::{Value, json};
use std::fs::File;
use std::io::{self, PipeReader, Read};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// How long output may wait, while nothing else is sent.
const LULL: Duration = Duration::from_millis(10);
const LONGEST_EVENT: usize = 1 << 16;
/// As the protocol names standard output and error.
pub const CATEGORIES: [&str; 2] = ["stdout", "stderr"];

/// Makes text of one stream, whose characters may be cut in two.
pub struct Transcript(Decoder);

impl Transcript {
    pub fn new() -> Self {
        Self(UTF_8.new_decoder_without_bom_handling())
    }

    /// Gives nothing at the end of the stream.
    pub fn read(&mut self, stream: &mut impl Read, most: usize) -> Option<String> {
        let mut bytes = vec![0; most.min(LONGEST_EVENT)];
        let count = stream.read(&mut bytes).ok().filter(|&count| count > 0)?;
        Some(self.decode(&bytes[..count], false))
    }

    /// What is left of a character that was never finished.
    pub fn finish(&mut self) -> String {
        std::mem::replace(self, Self::new()).decode(&[], true)
    }

    fn decode(&mut self, bytes: &[u8], is_last: bool) -> String {
        let mut text = String::with_capacity(self.0.max_utf8_buffer_length(bytes.len()).unwrap_or_default());
        let _ = self.0.decode_to_string(bytes, &mut text, is_last);
        text
    }
}

struct Line {
    replies: File,
    sent: u64,
    pipes: [(PipeReader, Transcript); 2],
}

/// If the editor has gone, so has the stream of its requests, and that ends the session.
#[derive(Clone)]
pub struct Client(Arc<Mutex<Line>>);

impl Line {
    fn send(&mut self, mut message: Value) {
        self.sent += 1;
        message["seq"] = self.sent.into();
        let _ = wire::send(&mut self.replies, &message);
    }

    fn output(&mut self, category: &str, text: &str) {
        if !text.is_empty() {
            self.send(json!({ "type": "event", "event": "output", "body": { "category": category, "output": text } }));
        }
    }

    /// Sends what the program has written so far, and says whether there was any.
    fn drain(&mut self) -> bool {
        let mut was_any = false;
        for (index, category) in CATEGORIES.into_iter().enumerate() {
            let mut left = waiting_in(&self.pipes[index].0);
            while left > 0 {
                let (pipe, transcript) = &mut self.pipes[index];
                let text = transcript.read(pipe, left).unwrap_or_default();
                (left, was_any) = (left.saturating_sub(LONGEST_EVENT), true);
                self.output(category, &text);
            }
        }
        was_any
    }
}

impl Client {
    pub fn new(replies: File, pipes: [PipeReader; 2]) -> io::Result<Self> {
        let client = Self(Arc::new(Mutex::new(Line {
            replies,
            sent: 0,
            pipes: pipes.map(|pipe| (pipe, Transcript::new())),
        })));
        let own = client.clone();
        super::spawn(move || {
            loop {
                // The pause also lets other threads have the lock.
                let was_any = own.line().drain();
                std::thread::sleep(if was_any { LULL / 100 } else { LULL });
            }
        })?;
        Ok(client)
    }

    fn line(&self) -> MutexGuard<'_, Line> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// It comes after all the output so far.
    fn send(&self, message: Value) {
        let mut line = self.line();
        line.drain();
        line.send(message);
    }

    pub fn event(&self, event: &str, body: Value) {
        self.send(json!({ "type": "event", "event": event, "body": body }));
    }

    pub fn respond(&self, request: &Value, outcome: Result<Value, String>) {
        let (seq, command) =
            (request["seq"].as_i64().unwrap_or(0), request["command"].as_str().unwrap_or_default());
        let mut response =
            json!({ "type": "response", "request_seq": seq, "command": command, "success": outcome.is_ok() });
        match outcome {
            Ok(body) => response["body"] = body,
            Err(message) => (response["message"], response["body"]) = (message.into(), json!({})),
        }
        self.send(response);
    }

    pub fn output(&self, category: &str, text: &str) {
        let mut line = self.line();
        line.drain();
        line.output(category, text);
    }

    pub fn end(&self, status: i32) {
        for (index, category) in CATEGORIES.into_iter().enumerate() {
            let mut line = self.line();
            line.drain();
            let rest = line.pipes[index].1.finish();
            line.output(category, &rest);
        }
        // Not every editor shows the status.
        if status != 0 {
            self.output("console", &format!("The program ended with status {status}.\n"));
        }
        self.event("exited", json!({ "exitCode": status }));
        self.event("terminated", json!({}));
    }
}
