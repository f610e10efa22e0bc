//! Blarb's tokens.

use crate::lang::{parse_integer, quote};
use crate::source::{Diagnostic, Findings, Location, Source, describe_character};
use esojit_runtime::io::{is_blank, is_minus};
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    /// `b a !`: `stack[b] = ~(stack[b] & stack[a])`
    Nand,
    /// `a r ~`: `register[r] = stack[a]`
    SetRegister,
    /// `r $`: pushes `register[r]`
    GetRegister,
    /// `n ^`: pops `n` words
    Pop,
    /// `a ?`: skips the rest of the line if `stack[a]` is 0
    Condition,
    /// `v p =`: stores the low byte of `stack[v]` at address `stack[p]`
    Store,
    /// `"name" @`
    Include,
    /// `arguments... number %`
    Syscall,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Kind<'a> {
    Number(i64),
    Text(String),
    Operator(Operator),
    Definition(&'a str),
    Call(&'a str),
}

#[derive(Clone, Debug)]
pub struct Token<'a> {
    pub kind: Kind<'a>,
    /// As written.
    pub text: &'a str,
}

impl<'a> Token<'a> {
    pub fn is(&self, operator: Operator) -> bool {
        self.kind == Kind::Operator(operator)
    }

    /// The label that it defines.
    pub fn definition(&self) -> Option<&'a str> {
        match self.kind {
            Kind::Definition(name) => Some(name),
            _ => None,
        }
    }
}

/// Each call on a line, after the tokens that come before it.
pub fn before_call<'t, 'a>(line: &'t [Token<'a>]) -> impl Iterator<Item = (&'t [Token<'a>], &'t Token<'a>)> {
    let calls = line.iter().enumerate().filter(|(_, token)| matches!(token.kind, Kind::Call(_)));
    calls.map(|(index, call)| (&line[..index], call))
}

/// Each `"name" @` on a line: the name, and its token.
pub fn literal_includes<'t, 'a>(line: &'t [Token<'a>]) -> impl Iterator<Item = (&'t str, &'t Token<'a>)> {
    line.windows(2).filter_map(|pair| match &pair[0].kind {
        Kind::Text(name) if pair[1].is(Operator::Include) => Some((name.as_str(), &pair[0])),
        _ => None,
    })
}

fn name_length(text: &str) -> usize {
    match text.starts_with(|first: char| first.is_ascii_digit()) {
        true => 0,
        false => text.find(|next: char| !next.is_ascii_alphanumeric() && next != '_').unwrap_or(text.len()),
    }
}

/// The tokens of one line of `source`. What is no token is reported and passed over.
pub fn tokens<'a>(source: &Arc<Source>, line: &'a str, findings: &mut Findings) -> Vec<Token<'a>> {
    // Most lines fit, and growing is slow.
    let mut tokens = Vec::with_capacity(8);
    scan(line, |found| match found {
        Ok(token) => tokens.push(token),
        Err((text, error)) => findings.error(|| error.at(source.locate(text))),
    });
    tokens
}

/// Goes through a line's tokens and mistakes, and gives its comment.
pub fn scan<'a>(line: &'a str, mut visit: impl FnMut(Result<Token<'a>, (&'a str, Diagnostic)>)) -> &'a str {
    let mut rest = line.trim_start_matches(is_blank);
    while !rest.is_empty() && !rest.starts_with(';') {
        let (kind, length) = first_token(rest);
        let text = &rest[..length];
        visit(
            kind.map(|kind| Token { kind, text }).map_err(|(within, error)| (within.unwrap_or(text), error)),
        );
        rest = rest[length..].trim_start_matches(is_blank);
    }
    rest
}

/// An error, and the part of the token that it is about, unless that is all of it.
type Mistake<'a> = (Option<&'a str>, Diagnostic);

/// The token that `text` starts with, and its length.
pub fn first_token(text: &str) -> (Result<Kind<'_>, Mistake<'_>>, usize) {
    let first = text.chars().next().unwrap_or_default();
    let after = text.get(first.len_utf8()..).unwrap_or_default();
    let string = |closers| {
        let (content, length) = quoted(text, closers);
        (content.map(Kind::Text), length)
    };
    let operator = match first {
        '!' => Operator::Nand,
        '~' => Operator::SetRegister,
        '$' => Operator::GetRegister,
        '^' => Operator::Pop,
        '?' => Operator::Condition,
        '=' => Operator::Store,
        '@' => Operator::Include,
        '%' => Operator::Syscall,
        '"' => return string(&['"']),
        '“' | '”' | '„' => return string(&['"', '“', '”']),
        '\'' | '‘' | '’' => {
            let (content, length) = quoted(text, &['\'', '‘', '’']);
            return (content.and_then(character), length);
        }
        '#' => {
            return match name_length(after) {
                // What follows is most likely meant as a comment.
                0 => {
                    let error = Diagnostic::error("`#` needs a label's name after it");
                    (
                        Err((Some(&text[..1]), error.help("comments start with `;`".to_owned()))),
                        line_length(text),
                    )
                }
                length => (Ok(Kind::Definition(&after[..length])), length + 1),
            };
        }
        _ if first.is_ascii_digit()
            || is_minus(first) && after.starts_with(|next: char| next.is_ascii_digit()) =>
        {
            let length = text.len() - after.trim_start_matches(|next: char| next.is_ascii_digit()).len();
            return (number(&text[..length]), length);
        }
        _ => {
            return match name_length(text) {
                0 => {
                    let error =
                        Diagnostic::error(format!("unexpected character {}", describe_character(first)));
                    (Err((None, error)), text.len() - after.trim_start_matches(first).len())
                }
                length => (Ok(Kind::Call(&text[..length])), length),
            };
        }
    };
    (Ok(Kind::Operator(operator)), 1)
}

fn line_length(text: &str) -> usize {
    text.find('\n').unwrap_or(text.len())
}

fn number(text: &str) -> Result<Kind<'_>, Mistake<'_>> {
    match parse_integer(text) {
        Some(number) if (i64::MIN.into()..=u64::MAX.into()).contains(&number) => {
            Ok(Kind::Number(number as i64))
        }
        _ => Err((None, Diagnostic::error(format!("{} does not fit in 64 bits", quote(text))))),
    }
}

fn character<'a>(content: String) -> Result<Kind<'a>, Mistake<'a>> {
    match content.as_bytes() {
        &[byte] => Ok(Kind::Number(byte.into())),
        _ => {
            let help = "other text goes in double quotes".to_owned();
            Err((None, Diagnostic::error("single quotes hold exactly one ASCII character").help(help)))
        }
    }
}

/// What stands between the quote that `text` starts with and one of `closers`, and the length of it all.
fn quoted<'a>(text: &'a str, closers: &[char]) -> (Result<String, Mistake<'a>>, usize) {
    let (mut content, mut mistake) = (String::new(), None);
    let mut characters = text.char_indices().skip(1).take_while(|&(_, character)| character != '\n');
    while let Some((at, character)) = characters.next() {
        content.push(match character {
            _ if closers.contains(&character) => {
                return (mistake.map_or(Ok(content), Err), at + character.len_utf8());
            }
            '\\' => match characters.next() {
                Some((_, 'n')) => '\n',
                Some((_, 't')) => '\t',
                Some((_, literal @ ('\\' | '"' | '\''))) => literal,
                Some((_, other)) => {
                    mistake.get_or_insert_with(|| {
                        let error = Diagnostic::error(format!(
                            "unknown escape: `\\` before {}",
                            describe_character(other)
                        ));
                        (
                            Some(&text[at..=at + other.len_utf8()]),
                            error.help(r#"the escapes are \n \t \\ \" \'"#.to_owned()),
                        )
                    });
                    other
                }
                None => break,
            },
            _ => character,
        });
    }
    let typographic = content.chars().find(|character| matches!(character, '“' | '”'));
    let note =
        typographic.map(|quote| format!("{} does not close a straight quote", describe_character(quote)));
    (
        Err(mistake.unwrap_or((None, Diagnostic::error("this quote is never closed").note(note)))),
        line_length(text),
    )
}

/// Explains a name that is really the rest of a number such as `0x10`, unless the file has such a label.
pub fn foreign_number(name: &Location) -> Option<Diagnostic> {
    let (before, (prefix, digits)) =
        (name.split_line().0.strip_suffix('0')?, name.text().split_at_checked(1)?);
    let (radix, kind) = match prefix {
        "x" | "X" => (16, "hexadecimal"),
        "b" | "B" => (2, "binary"),
        "o" | "O" => (8, "octal"),
        _ => return None,
    };
    let value = u64::from_str_radix(&digits.replace('_', ""), radix).ok()?;
    if before.ends_with(|last: char| last.is_ascii_digit())
        || name.source.code().contains(&format!("#{}", name.text()))
    {
        return None;
    }
    let whole = name.source.span(name.offset - 1..name.end);
    let error = Diagnostic::error(format!(
        "Blarb has no {kind} numbers: this is a 0 and then the name `{}`",
        name.text()
    ));
    Some(
        error
            .at(whole.clone())
            .help(format!("write it in decimal: {value}"))
            .with_fix(whole, value.to_string()),
    )
}
