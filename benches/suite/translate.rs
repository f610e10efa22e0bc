//! Makes whole programs and their twins from `benches/sources`.

use crate::measure::{Bench, ROOT};
use std::process::Command;

/// Runs one of `benches/translators`, and gives what it prints.
pub fn translator(name: &str, arguments: [&str; 2]) -> Vec<u8> {
    let mut command = Command::new("python3");
    let ran = command.arg(format!("{ROOT}/benches/translators/{name}")).args(arguments).output();
    let ran = ran.expect("the translators need Python 3");
    assert!(ran.status.success(), "{name}: {}", String::from_utf8_lossy(&ran.stderr));
    ran.stdout
}

/// Writes a program that is named `LANGUAGE-SOURCE.EXTENSION`, or `LANGUAGE-tape-SOURCE.EXTENSION` if its source
/// is Brainfuck. Gives its path and its twin's.
pub fn program(bench: &Bench, file: &str) -> [String; 2] {
    let (language, name) = file.split('.').next().and_then(|stem| stem.split_once('-')).unwrap();
    let (tool, source) = match name.strip_prefix("tape-") {
        Some(name) => ("from-brainfuck", format!("{ROOT}/benches/sources/{name}.b")),
        None => ("lower", format!("{ROOT}/benches/sources/{name}.py")),
    };
    // These two cannot print as they go, so their twins print the tape at the end.
    let twin = if matches!(language, "slip" | "soulmate") { &format!("{language}-c") } else { "c" };
    [(file, language), ("twin.c", twin)]
        .map(|(file, target)| bench.write(file, translator(tool, [&source, target])))
}
