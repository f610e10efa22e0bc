//! The language server, at the level of its messages. `editors/tests` has real editors talk to it.

use crate::harness::Folder;
use crate::wire::Wire;
use serde_json::{Value, json};
use std::collections::BTreeMap;

const LIB: &str = "\"@sys/lib\" @\n";

struct Editor {
    wire: Wire,
    folder: Folder,
    diagnostics: BTreeMap<String, Value>,
}

fn range(value: &Value) -> [u64; 4] {
    [["start", "line"], ["start", "character"], ["end", "line"], ["end", "character"]]
        .map(|[end, part]| value["range"][end][part].as_u64().unwrap())
}

fn file_name(uri: &str) -> String {
    uri.rsplit('/').next().unwrap().to_owned()
}

impl Editor {
    fn new(folder: Folder) -> Self {
        let mut editor = Self { wire: Wire::new(&folder, "--lsp"), folder, diagnostics: BTreeMap::new() };
        assert_eq!(editor.ask("textDocument/hover", json!({}))["error"]["code"], -32002);
        let options = json!({ "dialect": { "karma": "wide" } });
        editor.ask(
            "initialize",
            json!({ "rootUri": editor.uri(""), "capabilities": {}, "initializationOptions": options }),
        );
        editor
    }

    fn with(name: &str, text: &str) -> Self {
        let mut editor = Self::new(Folder::new());
        editor.open(name, text);
        editor
    }

    fn uri(&self, name: &str) -> String {
        format!(
            "file:///{}",
            self.folder.path(name).display().to_string().replace('\\', "/").trim_start_matches('/')
        )
    }

    fn tell(&mut self, method: &str, params: Value) {
        self.wire.send(&json!({ "jsonrpc": "2.0", "method": method, "params": params }));
    }

    fn receive(&mut self) -> Value {
        let message = self.wire.receive();
        if let Some(uri) = message["params"]["uri"].as_str() {
            self.diagnostics.insert(file_name(uri), message["params"]["diagnostics"].clone());
        }
        message
    }

    fn answer(&mut self) -> Value {
        std::iter::repeat_with(|| self.receive()).find(|message| message.get("id").is_some()).unwrap()
    }

    fn ask(&mut self, method: &str, params: Value) -> Value {
        self.wire.send(&json!({ "jsonrpc": "2.0", "id": 1, "method": method, "params": params }));
        self.answer()
    }

    fn open(&mut self, name: &str, text: &str) {
        let document = json!({ "uri": self.uri(name), "languageId": "", "version": 1, "text": text });
        self.tell("textDocument/didOpen", json!({ "textDocument": document }));
    }

    fn edit(&mut self, name: &str, [line, from, to]: [u32; 3], text: &str) {
        let range =
            json!({ "start": { "line": line, "character": from }, "end": { "line": line, "character": to } });
        let document = json!({ "uri": self.uri(name), "version": 2 });
        self.tell(
            "textDocument/didChange",
            json!({ "textDocument": document, "contentChanges": [{ "range": range, "text": text }] }),
        );
    }

    /// Waits for the next that are published of a file.
    fn findings(&mut self, name: &str) -> Vec<([u64; 4], String)> {
        while !self.diagnostics.contains_key(name) {
            self.receive();
        }
        let finding =
            |own: &Value| (range(own), own["message"].as_str().unwrap().lines().next().unwrap().to_owned());
        self.diagnostics.remove(name).unwrap().as_array().unwrap().iter().map(finding).collect()
    }

    fn at(&mut self, request: &str, name: &str, [line, character]: [u32; 2]) -> Value {
        self.rename(request, name, [line, character], "")["result"].take()
    }

    /// Its parameters suit every request.
    fn rename(&mut self, request: &str, name: &str, [line, character]: [u32; 2], new: &str) -> Value {
        let params = json!({
            "textDocument": { "uri": self.uri(name) },
            "position": { "line": line, "character": character },
            "range": { "start": { "line": line, "character": character }, "end": { "line": 999, "character": 0 } },
            "context": { "includeDeclaration": true, "diagnostics": [], "triggerKind": 1 },
            "newName": new,
        });
        self.ask(&format!("textDocument/{request}"), params)
    }

    fn hints(&mut self, name: &str) -> Vec<String> {
        let hint = |own: &Value| {
            format!(
                "{}.{} {}",
                own["position"]["line"],
                own["position"]["character"],
                own["label"].as_str().unwrap()
            )
        };
        self.at("inlayHint", name, [0, 0]).as_array().unwrap().iter().map(hint).collect()
    }
}

#[test]
fn positions_count_utf16_units_whatever_ends_a_line() {
    let mut editor = Editor::with("p.blarb", "\"@sys/lib\" @\r\n\"😀é\" 0$println\r\n");
    assert_eq!(editor.findings("p.blarb"), [([1, 8, 1, 15], "unknown label `println`".to_owned())]);
    let fix = editor.at("codeAction", "p.blarb", [1, 9]);
    let edit = &fix[0]["edit"]["changes"][editor.uri("p.blarb")][0];
    assert_eq!((range(edit), edit["newText"].as_str()), ([1, 8, 1, 15], Some("printline")));
    editor.edit("p.blarb", [1, 8, 15], "printline\r\n\"😀\" ´");
    assert_eq!(editor.findings("p.blarb")[0].0, [2, 5, 2, 6]);
    let tokens = editor.at("semanticTokens/full", "p.blarb", [0, 0]);
    assert_eq!(
        tokens["data"].as_array().unwrap()[10..20],
        *json!([1, 0, 5, 2, 0, 0, 6, 1, 1, 0]).as_array().unwrap()
    );
}

#[test]
fn an_included_file_is_read_as_a_part_of_its_program() {
    let main = format!("{LIB}\"parts/greet\" @\n0$greet\n#stop\n0 0$exit\n");
    let mut editor =
        Editor::new(Folder::with("main.blarb", &main).and("parts/greet.blarb", "#greet\nstop\n"));
    editor.open("parts/greet.blarb", "#greet\n\"hi\" 0$printline\nstop\n");
    assert_eq!(editor.findings("greet.blarb"), []);
    let changes = editor.rename("rename", "parts/greet.blarb", [0, 2], "hail")["result"]["changes"].take();
    let edits: BTreeMap<_, _> =
        changes.as_object().unwrap().iter().map(|(uri, edits)| (file_name(uri), range(&edits[0]))).collect();
    assert_eq!(
        Vec::from_iter(edits),
        [("greet.blarb".to_owned(), [0, 1, 0, 6]), ("main.blarb".to_owned(), [2, 2, 2, 7])]
    );
    for refused in ["stop", "addi", "9lives", ""] {
        assert_eq!(
            editor.rename("rename", "parts/greet.blarb", [0, 2], refused)["error"]["code"],
            -32803,
            "{refused}"
        );
    }
    editor.open("main.blarb", &main);
    assert_eq!(editor.findings("main.blarb"), []);
    editor.edit("parts/greet.blarb", [2, 0, 4], "stpo");
    let summary = "this brings in an error, at greet.blarb:3:1: unknown label `stpo`";
    assert_eq!(editor.findings("main.blarb"), [([1, 0, 1, 13], summary.to_owned())]);
}

#[test]
fn a_definition_in_the_bundle_is_a_file_that_can_be_read_on() {
    let mut editor = Editor::with("p.sm", "# lib/gates/nor\nmain { $nor }");
    let place = editor.at("definition", "p.sm", [1, 7])[0].take();
    assert_eq!(range(&place), [2, 0, 2, 3]);
    let name = format!(".cache/{}", place["uri"].as_str().unwrap().split_once("/.cache/").unwrap().1);
    editor.open(&name, &editor.folder.read(&name));
    assert_eq!(editor.findings("nor.sm"), []);
    assert!(editor.at("definition", &name, [4, 4])[0]["uri"].as_str().unwrap().ends_with("/lib/gates/or.sm"));
    assert_eq!(editor.at("references", &name, [2, 1]).as_array().unwrap().len(), 2);
    assert_eq!(editor.rename("rename", "p.sm", [1, 8], "x")["error"]["code"], -32803);
}

#[test]
fn hints_say_what_would_have_to_be_counted() {
    let mut editor = Editor::with("p.usd", "7 !\n2 3 * >\n9 ! ? > 99 >");
    assert_eq!(editor.hints("p.usd"), ["0.0 0:", "1.0 2:", "1.7 → `9` at 3:1", "2.0 6:", "2.12 → the end"]);
    editor.open("p.slip", "NOP\n; note\nPUSH -3\nPUSH 9\nINT\nREAD\nPUSH 4\nSWAP\nINT ; on");
    assert_eq!(editor.hints("p.slip"), ["4.3 → line 1, which becomes PRINT", "8.3 → 4 past the end"]);
    editor.open("p.blarb", &format!("{LIB}\n7 8 0$f\n2 ? 0 0$exit\n0 0$exit\n#f\n3 0$copy\n3 0 ~ 2 ^"));
    let hints = editor.hints("p.blarb");
    assert_eq!(hints[..4], ["0.0 0:", "2.0 1:", "3.0 2:", "3.1 → 7"]);
    assert_eq!(hints[7..], ["6.1 → operand 2", "7.0 6:", "7.1 → return line"]);
    assert_eq!(editor.at("documentSymbol", "p.blarb", [0, 0])[0]["detail"], "a b -> a b");
}

#[test]
fn a_hover_is_plain_text_for_an_editor_that_asks_so() {
    let folder = Folder::new();
    let mut editor = Editor { wire: Wire::new(&folder, "--lsp"), folder, diagnostics: BTreeMap::new() };
    editor.ask(
        "initialize",
        json!({ "capabilities": { "textDocument": { "hover": { "contentFormat": ["plaintext"] } } } }),
    );
    editor.open("p.slip", "PUSH 1");
    let contents = editor.at("hover", "p.slip", [0, 1])["contents"].take();
    assert_eq!(contents["kind"], "plaintext");
    assert!(contents["value"].as_str().unwrap().starts_with("PUSH n  ( -> n )\n"), "{contents}");
}

#[test]
fn every_command_and_routine_has_a_hover() {
    let mut editor = Editor::with("p.blarb", LIB);
    let routines = editor.at("completion", "p.blarb", [1, 0])["items"].take();
    assert!(routines.as_array().unwrap().iter().all(|item| item["detail"].as_str().unwrap().contains("->")));
    assert_eq!(routines.as_array().unwrap().len(), 41);
    editor.open("q.sm", "# lib, lib/gates, lib/math, lib/8bit, lib/util\nf x { $ }");
    let sections = editor.at("completion", "q.sm", [1, 7])["items"].take();
    assert_eq!(
        sections.as_array().unwrap().iter().filter(|item| item["documentation"].is_object()).count(),
        23
    );
    let programs = [
        ("a.usd", "1 + - * / % ! @ $ < > ?"),
        ("a.karma", r"0 + - * / % & | ^ ~ ! = > @ } [ { ] # \ ? : ; , . ' <"),
        ("a.sm", ": / & # , [ ]"),
        ("a.blarb", "1 \"a\" 'a' #a ! ~ $ ^ ? = @ % b"),
        ("a.slip", "nop\nADD\nSUB\nREAD\nWRITE\nINT\nPOP\nop_push\nSWAP\nPRINT"),
    ];
    for (name, text) in programs {
        editor.open(name, text);
        for (line, words) in (0..).zip(text.lines()) {
            for word in words.split(' ') {
                let hover =
                    editor.at("hover", name, [line, (word.as_ptr().addr() - words.as_ptr().addr()) as u32]);
                let text = hover["contents"]["value"].as_str().unwrap_or_default();
                assert!(
                    (text.contains("->") || word == "#a") && text.contains('.') && !text.contains("]("),
                    "{name}: {word}: {text}"
                );
            }
        }
    }
}

#[test]
fn no_message_stops_the_server() {
    let mut editor = Editor::with("p.slip", "POP");
    assert_eq!(editor.findings("p.slip"), []);
    let deep = "[".repeat(100_000);
    for (body, code) in [
        (&b"{"[..], -32700),
        (b"\xff", -32700),
        (b"", -32700),
        (deep.as_bytes(), -32700),
        (b"[1]", -32600),
        (br#"{"id":[]}"#, -32600),
    ] {
        editor.wire.send_body(body);
        assert_eq!(editor.answer()["error"]["code"], code);
    }
    editor.wire.send_raw(b"Content-Length: 99999999999999999999\r\n\r\nContent-Length: -1\r\n\r\n\r\n");
    editor.wire.send_raw(&[b'x'; 4090]);
    assert_eq!(editor.ask("textDocument/hover", json!({ "position": 1 }))["error"]["code"], -32602);
    assert_eq!(editor.ask("nothing", json!(null))["error"]["code"], -32601);
    editor.tell("textDocument/didChange", json!(7));
    assert_eq!(editor.at("hover", "p.slip", [u32::MAX, u32::MAX]), Value::Null);
    assert_eq!(editor.at("hover", "unopened.slip", [0, 0]), Value::Null);
    let change = format!(
        r#"{{"textDocument":{{"uri":"{}","version":3}},"contentChanges":[{{"text":"POP \ud800 \u0000"}}]}}"#,
        editor.uri("p.slip")
    );
    editor.wire.send_body(format!(r#"{{"method":"textDocument/didChange","params":{change}}}"#).as_bytes());
    assert_eq!(editor.findings("p.slip")[0].0, [0, 4, 0, 5]);
    assert_eq!(editor.ask("shutdown", Value::Null).get("result"), Some(&Value::Null));
    editor.tell("exit", Value::Null);
    assert_eq!(editor.wire.hang_up(), Some(0));
}
