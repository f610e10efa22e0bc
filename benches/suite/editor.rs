//! How long the language server takes to answer, on files of 20,000 lines.

use crate::measure::{Bench, ESOJIT, milliseconds};
use serde_json::{Value, json};
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, Command, Stdio};
use std::time::Instant;

const LINES: usize = 20_000;
const EDITS: u32 = 20;
/// In seconds.
const BOUND: f64 = 0.1;
const REQUESTS: [&str; 7] =
    ["hover", "completion", "definition", "references", "documentSymbol", "inlayHint", "semanticTokens/full"];

/// A file's name, its first line, and the lines of its piece number `n`.
type Sample = (&'static str, &'static str, fn(usize) -> String);

const SAMPLES: [Sample; 5] = [
    ("usm.usd", "1", |n| format!("1 @ {n} * 1 + 1 / 99 * {n} + 7 3 * >")),
    ("karma.karma", "1,", |n| format!("{n}{{\\}}=!@,#\\55+*{{+}}[]:'")),
    ("slip.slip", "NOP", |n| format!("NOP ; round {n}\nPUSH {n}\nPRINT\nPUSH -5\nPUSH 0\nINT")),
    ("soulmate.sm", "# lib/gates\nmain { $s0 }", |n| {
        format!("s{n} {{\n  a b -> c\n  $xor /:#/:# $t{n} {{ :& }} [,#,]\n}}\nt{n} x {{ $x $x }}")
    }),
    ("blarb.blarb", "\"@sys/lib\" @", |n| {
        format!("{n} 0$r{n}\n1 ^ on{n}\n#r{n} ; n return\n2 0$copy\n1 0$addi\n2 1 ~ 3 0 ~ 3 ^ 1 $\n#on{n}")
    }),
];

struct Server(Child, BufReader<std::process::ChildStdout>);

impl Server {
    /// Sends messages, and gives the time until one comes that has this text near its start.
    fn time(&mut self, messages: &[Value], awaited: &str) -> f64 {
        let frames = messages
            .iter()
            .map(|own| own.to_string())
            .map(|body| format!("Content-Length: {}\r\n\r\n{body}", body.len()));
        let (bytes, started) = (frames.collect::<String>(), Instant::now());
        self.0.stdin.as_mut().unwrap().write_all(bytes.as_bytes()).unwrap();
        loop {
            let [header, _] = [(); 2].map(|()| self.1.by_ref().lines().next().unwrap().unwrap());
            let mut body = vec![0; header.rsplit(' ').next().unwrap().parse().unwrap()];
            self.1.read_exact(&mut body).unwrap();
            if String::from_utf8_lossy(&body[..body.len().min(80)]).contains(awaited) {
                return started.elapsed().as_secs_f64();
            }
        }
    }
}

/// Gives the samples that pass the bound.
pub fn run(bench: &Bench) -> Vec<String> {
    println!(
        "\n| Language server | Opening | Diagnostics | Slowest request | Its best | Its worst |\n|---|--:|--:|---|--:|--:|"
    );
    let samples = SAMPLES.into_iter().filter(|(name, ..)| bench.wants(&format!("editor {name}")));
    samples
        .filter(|&sample| measure(bench, sample) > BOUND)
        .map(|(name, ..)| format!("the language server on {name}"))
        .collect()
}

/// Each request follows an edit, so that it has to wait for a new analysis.
fn measure(bench: &Bench, (name, first, piece): Sample) -> f64 {
    let pieces = (0..LINES.div_ceil(piece(0).lines().count())).map(piece);
    let text = pieces.fold(first.to_owned(), |text, piece| text + "\n" + &piece);
    let uri = format!("file://{}", bench.path(&format!("editor/{name}")));
    let mut child =
        Command::new(ESOJIT).arg("--lsp").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let replies = BufReader::new(child.stdout.take().unwrap());
    let mut server = Server(child, replies);
    server.time(&[json!({ "id": 1, "method": "initialize", "params": {} })], "\"id\"");
    let document = json!({ "uri": uri, "languageId": "", "version": 0, "text": text });
    let opening = server.time(
        &[json!({ "method": "textDocument/didOpen", "params": { "textDocument": document } })],
        "publish",
    );
    let (end, mut version) = (json!({ "line": 2 * LINES, "character": 0 }), 0);
    let mut edit = || {
        version += 1;
        let change = json!({ "range": { "start": end, "end": end }, "text": "\n" });
        json!({ "method": "textDocument/didChange", "params": { "textDocument": { "uri": uri, "version": version }, "contentChanges": [change] } })
    };
    let diagnostics = (0..EDITS).map(|_| server.time(&[edit()], "publish")).fold(0.0, f64::max);
    let named =
        text.lines().enumerate().skip(LINES / 2).find_map(|(line, own)| Some((line, own.find('$')? + 1)));
    let position = named.map_or(
        json!({ "line": LINES / 2, "character": 0 }),
        |(line, at)| json!({ "line": line, "character": at }),
    );
    let params = json!({
        "textDocument": { "uri": uri },
        "position": position,
        "range": { "start": { "line": 0, "character": 0 }, "end": end },
        "context": { "includeDeclaration": true, "triggerKind": 1 },
    });
    let times = REQUESTS.map(|request| {
        let message = json!({ "id": 2, "method": format!("textDocument/{request}"), "params": params });
        let times: Vec<_> =
            (0..EDITS).map(|_| server.time(&[edit(), message.clone()], "\"result\"")).collect();
        (request, times.iter().copied().fold(f64::MAX, f64::min), times.into_iter().fold(0.0, f64::max))
    });
    drop(server.0.stdin.take());
    server.0.kill().and_then(|()| server.0.wait()).unwrap();
    let (slowest, best, worst) = times.into_iter().max_by(|one, other| one.2.total_cmp(&other.2)).unwrap();
    let [first, diagnosing, best, longest] = [opening, diagnostics, best, worst].map(milliseconds);
    println!(
        "| {} | {first} | {diagnosing} | `{slowest}` | {best} | {longest} |",
        name.split('.').next().unwrap()
    );
    opening.max(diagnostics).max(worst)
}
