//! What Tab offers.

use crate::debugger::{Format, Vocabulary, syntax};
use rustyline::completion::Completer;
use rustyline::highlight::Highlighter;
use rustyline::hint::Hinter;
use rustyline::validate::Validator;
use rustyline::{Context, Helper};

pub struct Completion(pub Vocabulary);

impl Completion {
    /// The words that may follow some text.
    fn words_after(&self, text: &str) -> Vec<String> {
        let words = match syntax::split(text.trim()) {
            _ if text.trim().is_empty() => syntax::command_names().collect(),
            Ok(("help", "")) => syntax::command_names().collect(),
            Ok(("break" | "tbreak" | "list", "") | ("eval", _)) => return self.0.places(),
            Ok(("break" | "tbreak", rest)) if !rest.split_whitespace().any(|word| word == "if") => vec!["if"],
            Ok(("break" | "tbreak" | "watch" | "condition" | "set", _)) => self.0.values.clone(),
            Ok(("print", _)) => [self.0.values.clone(), Format::NAMES.into()].concat(),
            Ok(("format", "")) => Format::NAMES.into(),
            Ok(("goto", "")) => vec!["start", "end"],
            Ok(("info", "")) => vec!["breakpoints", "registers", "stack"],
            _ => Vec::new(),
        };
        words.into_iter().map(str::to_owned).collect()
    }
}

impl Completer for Completion {
    type Candidate = String;

    fn complete(&self, line: &str, cursor: usize, _: &Context) -> rustyline::Result<(usize, Vec<String>)> {
        let start = line[..cursor].rfind([' ', '(', '[']).map_or(0, |at| at + 1);
        let mut words = self.words_after(&line[..start]);
        words.retain(|word| word.starts_with(&line[start..cursor]) && !word.contains(char::is_control));
        words.sort();
        words.dedup();
        Ok((start, words))
    }
}

impl Hinter for Completion {
    type Hint = String;
}

impl Highlighter for Completion {}
impl Validator for Completion {}
impl Helper for Completion {}
