//! The framing that the language server and the debug adapter share: a length, a blank line, and JSON.

use serde::Serialize;
use serde_json::Value;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::sync::mpsc::{self, Receiver};

const LONGEST_HEADER: u64 = 4096;
/// Room for the largest source, with every character escaped.
const LONGEST_BODY: u64 = 512 << 20;
const LENGTH: &str = "content-length:";

/// A message, or why it is none.
pub type Received = Result<Value, String>;

/// Reads on a thread of its own, which calls `on_arrival` after each message, and at the end.
pub fn listen(
    input: impl Read + Send + 'static,
    on_arrival: impl Fn() + Send + 'static,
) -> io::Result<Receiver<Received>> {
    let (sender, receiver) = mpsc::channel();
    let listen = move || {
        let mut input = BufReader::new(input);
        while receive(&mut input).is_some_and(|message| sender.send(message).is_ok()) {
            on_arrival();
        }
        drop(sender);
        on_arrival();
    };
    esojit_runtime::process::without_signals(|| std::thread::Builder::new().spawn(listen)).map(|_| receiver)
}

/// Whatever stands before a length is passed over, so that one bad message does not spoil the next.
fn receive(input: &mut impl BufRead) -> Option<Received> {
    let (mut length, mut bytes) = (None, Vec::new());
    let length = loop {
        // The name of a header may lie across the cut in a long line.
        bytes.drain(
            ..if bytes.ends_with(b"\n") { bytes.len() } else { bytes.len().saturating_sub(2 * LENGTH.len()) },
        );
        input.by_ref().take(LONGEST_HEADER).read_until(b'\n', &mut bytes).ok().filter(|&count| count > 0)?;
        let line = String::from_utf8_lossy(&bytes).to_ascii_lowercase();
        match (line.rsplit_once(LENGTH), length) {
            (Some((_, number)), _) => {
                length = number.trim().parse().ok().filter(|&length| length <= LONGEST_BODY)
            }
            (None, Some(length)) if line.trim().is_empty() => break length,
            (None, _) => {}
        }
    };
    bytes.clear();
    input.by_ref().take(length).read_to_end(&mut bytes).ok().filter(|&count| count as u64 == length)?;
    let parsed = serde_json::from_slice(&bytes).or_else(|_| serde_json::from_str(&mended(&bytes)));
    Some(parsed.map_err(|error| error.to_string()))
}

/// An editor's text may hold what is no Unicode. Each such unit becomes U+FFFD, which keeps its columns.
fn mended(body: &[u8]) -> String {
    let mut text = String::from_utf8_lossy(body).into_owned();
    let unit =
        |text: &str, at: usize| u16::from_str_radix(text.get(at..at + 6)?.strip_prefix("\\u")?, 16).ok();
    let mut at = 0;
    while let Some(escape) = text.as_bytes().get(at..).and_then(|rest| memchr::memchr(b'\\', rest)) {
        at += escape;
        match (unit(&text, at), unit(&text, at + 6)) {
            (Some(0xd800..0xdc00), Some(0xdc00..0xe000)) => at += 6,
            (Some(0xd800..0xe000), _) => text.replace_range(at..at + 6, "\\ufffd"),
            _ => {}
        }
        at += 2;
    }
    text
}

pub fn send(output: &mut impl Write, message: &impl Serialize) -> io::Result<()> {
    let body = serde_json::to_vec(message)?;
    output.write_all(&[format!("Content-Length: {}\r\n\r\n", body.len()).as_bytes(), &body].concat())?;
    output.flush()
}
