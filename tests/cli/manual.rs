//! The examples in the manual.
//!
//! A fenced block that is headed by a language and a name is a file. A `console` block is a session, in
//! which `...` stands for any lines. In an `sh` block, the commands of esojit's must succeed.

use crate::harness::{Folder, finish, inline};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const PROMPT: &str = "(esojit) ";

fn files_in(folder: impl AsRef<Path>) -> impl Iterator<Item = PathBuf> {
    std::fs::read_dir(Path::new(ROOT).join(folder)).unwrap().map(|entry| entry.unwrap().path())
}

fn with_examples() -> Folder {
    let copy = |folder: Folder, file: PathBuf| {
        folder.and(file.strip_prefix(ROOT).unwrap(), std::fs::read(&file).unwrap())
    };
    files_in("examples").flat_map(files_in).fold(Folder::new(), copy)
}

/// Runs `[echo WORD |] COMMAND`. Gives its status, and both its streams as a terminal would show them.
fn run(folder: &Folder, line: &str, debugger_script: &str) -> (Option<i32>, String) {
    let mut words = shlex::split(line).unwrap();
    let input = if words[0] == "echo" { words.drain(..3).nth(1).unwrap() + "\n" } else { String::new() };
    if words.iter().any(|word| word == "--debug") {
        std::fs::write(folder.path("script"), debugger_script).unwrap();
        words.push("--commands=script".to_owned());
    }
    let mut command = match words[0].strip_prefix("./") {
        Some(built) => Command::new(folder.path(built)),
        None => folder.command(&words[1..]),
    };
    let screen = std::fs::File::create(folder.path("screen")).unwrap();
    command.stdin(Stdio::piped()).stdout(screen.try_clone().unwrap()).stderr(screen);
    (finish(command, input.as_bytes()).status, folder.read("screen"))
}

fn matches(expected: &[&str], actual: &[&str]) -> bool {
    match expected.split_first() {
        None => actual.is_empty(),
        Some((&"...", rest)) => (0..=actual.len()).any(|skipped| matches(rest, &actual[skipped..])),
        Some((line, rest)) => {
            actual.first().is_some_and(|own| own.trim_end() == *line) && matches(rest, &actual[1..])
        }
    }
}

fn check_session(folder: &Folder, session: &str) {
    for turn in format!("\n{session}").split("\n$ ").skip(1) {
        let lines: Vec<_> = turn.lines().collect();
        let script: Vec<_> = lines.iter().filter_map(|line| line.strip_prefix(PROMPT)).collect();
        let (_, screen) = run(folder, lines[0], &script.join("\n"));
        assert!(
            matches(&lines[1..], &screen.lines().collect::<Vec<_>>()),
            "the manual has\n{turn}\nbut it gives\n{screen}"
        );
    }
}

/// Gives how many blocks the page has.
fn check_page(page: &str) -> usize {
    let mut folder = with_examples();
    let blocks: Vec<_> =
        page.split("\n```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap()).collect();
    for &(heading, body) in &blocks {
        match heading.split_once(' ') {
            Some((_, name)) => {
                let is_run = |&(heading, body): &(&str, &str)| heading == "console" && body.contains(name);
                assert!(blocks.iter().any(is_run), "{name} is never run");
                folder = folder.and(name, format!("{body}\n"));
                assert_eq!(folder.run(&["--check", name], "").exits(0).stderr, "");
            }
            None if heading == "console" => check_session(&folder, body),
            None if heading == "sh" => {
                for line in body.lines().filter(|line| line.contains("esojit ")) {
                    assert_eq!(run(&folder, line, "continue").0, Some(0), "{line}");
                }
            }
            // It is a documentation test.
            None => assert_eq!(heading, "rust"),
        }
    }
    blocks.len()
}

#[test]
fn every_example_does_what_it_says() {
    let pages = files_in("docs")
        .filter(|page| page.extension().unwrap() == "md")
        .chain([Path::new(ROOT).join("README.md")]);
    let blocks: usize =
        pages.map(|page| check_page(&std::fs::read_to_string(page).unwrap().replace('\r', ""))).sum();
    assert!(blocks > 20, "only {blocks} blocks were found");
}

/// The descriptions of Blarb's operators and routines have examples such as "`1 2` leaves `0 1 2`."
#[test]
fn every_example_in_a_table_does_what_it_says() {
    let page = std::fs::read_to_string(Path::new(ROOT).join("docs/blarb.md")).unwrap();
    let mut covered = Vec::new();
    for row in page.lines().filter(|line| line.starts_with("| `")) {
        let pieces: Vec<_> = row.split('`').collect();
        for &[code, verb, result] in
            pieces.array_windows().filter(|[_, verb, _]| matches!(*verb, " leaves " | " prints "))
        {
            for library in ["--sandbox", "--pure-lib"] {
                let ran =
                    inline("blarb", &format!("\"@sys/lib\" @\n{code}"), &[library, "--dump-state=-"], "");
                match verb {
                    " prints " => ran.exits(0).prints(result),
                    _ => ran.exits(0).says(&format!("\"stack\":[{}]", result.replace(' ', ","))),
                };
            }
            covered.push(pieces[1]);
        }
    }
    for routine in ["copy", "seti", "swap", "stackstrlen", "print", "pushstringtoheap", "pushbytearraytoheap"]
    {
        assert!(covered.contains(&routine), "`{routine}` takes an index, and has no example");
    }
}
