//! Blarb's tokens.

use crate::lang::{parse_integer, quote};
use crate::source::{Diagnostic, Source, describe_character};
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

/// The tokens of one line of `source`.
pub fn tokens<'a>(source: &Arc<Source>, line: &'a str) -> Result<Vec<Token<'a>>, Diagnostic> {
    // Most lines fit, and growing is slow.
    let mut tokens = Vec::with_capacity(8);
    let mut rest = line.trim_start_matches(is_blank);
    while !rest.is_empty() && !rest.starts_with(';') {
        let (kind, length) = first_token(rest).map_err(|(at, error)| error.at(source.locate(&rest[at..])))?;
        tokens.push(Token { kind, text: &rest[..length] });
        rest = rest[length..].trim_start_matches(is_blank);
    }
    Ok(tokens)
}

/// An error, and how far into the token it lies.
type Mistake = (usize, Diagnostic);

/// The token that `text` starts with, and its length.
pub fn first_token(text: &str) -> Result<(Kind<'_>, usize), Mistake> {
    let first = text.chars().next().unwrap_or_default();
    let after = text.get(first.len_utf8()..).unwrap_or_default();
    let operator = match first {
        '!' => Operator::Nand,
        '~' => Operator::SetRegister,
        '$' => Operator::GetRegister,
        '^' => Operator::Pop,
        '?' => Operator::Condition,
        '=' => Operator::Store,
        '@' => Operator::Include,
        '%' => Operator::Syscall,
        '"' => return quoted(text, &['"']).map(|(content, length)| (Kind::Text(content), length)),
        '“' | '”' | '„' => {
            return quoted(text, &['"', '“', '”']).map(|(content, length)| (Kind::Text(content), length));
        }
        '\'' | '‘' | '’' => return character(text),
        '#' => {
            return match name_length(after) {
                0 => Err((
                    0,
                    Diagnostic::error("`#` needs a label's name after it")
                        .help("comments start with `;`".to_owned()),
                )),
                length => Ok((Kind::Definition(&after[..length]), length + 1)),
            };
        }
        _ if first.is_ascii_digit()
            || is_minus(first) && after.starts_with(|next: char| next.is_ascii_digit()) =>
        {
            let length = text.len() - after.trim_start_matches(|next: char| next.is_ascii_digit()).len();
            return match parse_integer(&text[..length]) {
                Some(number) if (i64::MIN.into()..=u64::MAX.into()).contains(&number) => {
                    Ok((Kind::Number(number as i64), length))
                }
                _ => {
                    Err((0, Diagnostic::error(format!("{} does not fit in 64 bits", quote(&text[..length])))))
                }
            };
        }
        _ => {
            return match name_length(text) {
                0 => {
                    Err((0, Diagnostic::error(format!("unexpected character {}", describe_character(first)))))
                }
                length => Ok((Kind::Call(&text[..length]), length)),
            };
        }
    };
    Ok((Kind::Operator(operator), 1))
}

fn character(text: &str) -> Result<(Kind<'_>, usize), Mistake> {
    let (content, length) = quoted(text, &['\'', '‘', '’'])?;
    match content.as_bytes() {
        &[byte] => Ok((Kind::Number(byte.into()), length)),
        _ => {
            let help = "other text goes in double quotes".to_owned();
            Err((0, Diagnostic::error("single quotes hold exactly one ASCII character").help(help)))
        }
    }
}

/// What stands between the quote that `text` starts with and one of `closers`.
fn quoted(text: &str, closers: &[char]) -> Result<(String, usize), Mistake> {
    let mut content = String::new();
    let mut characters = text.char_indices().skip(1).take_while(|&(_, character)| character != '\n');
    while let Some((at, character)) = characters.next() {
        content.push(match character {
            _ if closers.contains(&character) => return Ok((content, at + character.len_utf8())),
            '\\' => match characters.next() {
                Some((_, 'n')) => '\n',
                Some((_, 't')) => '\t',
                Some((_, literal @ ('\\' | '"' | '\''))) => literal,
                Some((_, other)) => {
                    let error = Diagnostic::error(format!(
                        "unknown escape: `\\` before {}",
                        describe_character(other)
                    ));
                    return Err((at, error.help(r#"the escapes are \n \t \\ \" \'"#.to_owned())));
                }
                None => break,
            },
            _ => character,
        });
    }
    let typographic = content.chars().find(|character| matches!(character, '“' | '”'));
    let note =
        typographic.map(|quote| format!("{} does not close a straight quote", describe_character(quote)));
    Err((0, Diagnostic::error("this quote is never closed").note(note)))
}
