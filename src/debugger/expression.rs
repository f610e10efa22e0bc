//! Expressions as they are typed, with C's operators.

use crate::count::parse_count;
use crate::engine::Session;
use crate::interpreter::Expression;
use crate::interpreter::cells::Row;
use crate::lang::slip::OPCODE_NAMES;
use crate::lang::{Part, Place};
use crate::machine::Op;
use crate::source::{Diagnostic, near_miss};

/// It bounds the depth of the recursion.
const MOST_TERMS: usize = 200;

type Prefix = fn(Expression) -> Expression;
type Infix = fn(Expression, Expression) -> Expression;

fn not(operand: Expression) -> Expression {
    Expression::apply(Op::Equal, operand, Expression::Number(0))
}

/// Each with its precedence. Where one sign starts another, the longer comes first.
const OPERATORS: [(&str, u8, Infix); 18] = [
    ("||", 1, |a, b| Expression::Either(Box::new([a, b]))),
    ("&&", 2, |a, b| Expression::Both(Box::new([a, b]))),
    ("==", 6, |a, b| Expression::apply(Op::Equal, a, b)),
    ("!=", 6, |a, b| Expression::apply(Op::NotEqual, a, b)),
    ("<<", 8, |a, b| Expression::apply(Op::ShiftLeft, a, b)),
    (">>", 8, |a, b| Expression::apply(Op::SignedShiftRight, a, b)),
    ("<=", 7, |a, b| not(Expression::apply(Op::Less, b, a))),
    (">=", 7, |a, b| not(Expression::apply(Op::Less, a, b))),
    ("<", 7, |a, b| Expression::apply(Op::Less, a, b)),
    (">", 7, |a, b| Expression::apply(Op::Less, b, a)),
    ("|", 3, |a, b| Expression::apply(Op::Or, a, b)),
    ("^", 4, |a, b| Expression::apply(Op::Xor, a, b)),
    ("&", 5, |a, b| Expression::apply(Op::And, a, b)),
    ("+", 9, |a, b| Expression::apply(Op::Add, a, b)),
    ("-", 9, |a, b| Expression::apply(Op::Sub, a, b)),
    ("*", 10, |a, b| Expression::apply(Op::Mul, a, b)),
    ("/", 10, |a, b| Expression::apply(Op::Div, a, b)),
    ("%", 10, |a, b| Expression::apply(Op::Rem, a, b)),
];

const PREFIXES: [(&str, Prefix); 3] = [
    ("-", |a| Expression::apply(Op::Sub, Expression::Number(0), a)),
    ("!", not),
    ("~", |a| Expression::apply(Op::Xor, a, Expression::Number(-1))),
];

pub fn parse(text: &str, session: &Session) -> Result<Expression, Diagnostic> {
    let mut parser = Parser { rest: text, rows: rows(session), parts: session.parts(), terms: 0 };
    let expression = parser.infix(0)?;
    match parser.rest.trim() {
        "" => Ok(expression),
        rest => Err(Diagnostic::error(format!("unexpected `{rest}`"))
            .help(rest.starts_with('=').then(|| "`==` compares, and `set` assigns".to_owned()))),
    }
}

/// The rows that this program has, by name. The first part is also the `stack`.
pub fn rows(session: &Session) -> Vec<(&'static str, Row)> {
    let mut rows: Vec<_> =
        session.parts().iter().enumerate().map(|(index, part)| (part.name, Row::Part(index))).collect();
    rows.extend((rows[0].0 != "stack").then_some(("stack", Row::Part(0))));
    rows.extend(session.program.code_position(session.pc).map(|_| ("code", Row::Code)));
    rows
}

/// The words that can start a value.
pub fn names(rows: &[(&'static str, Row)]) -> impl Iterator<Item = &'static str> {
    rows.iter().map(|(name, _)| *name).chain(["top", "step", "len"])
}

struct Parser<'a> {
    rest: &'a str,
    rows: Vec<(&'static str, Row)>,
    parts: Vec<Part>,
    terms: usize,
}

impl<'a> Parser<'a> {
    fn takes(&mut self, sign: &str) -> bool {
        self.rest.trim_start().strip_prefix(sign).map(|rest| self.rest = rest).is_some()
    }

    fn expect(&mut self, sign: &str) -> Result<(), Diagnostic> {
        self.takes(sign).then_some(()).ok_or_else(|| Diagnostic::error(format!("a `{sign}` is missing")))
    }

    fn word(&mut self) -> &'a str {
        let text = self.rest.trim_start().trim_start_matches('$');
        let word;
        (word, self.rest) = text
            .split_at(text.find(|c: char| !c.is_alphanumeric() && !"_.".contains(c)).unwrap_or(text.len()));
        word
    }

    fn infix(&mut self, looser: u8) -> Result<Expression, Diagnostic> {
        let mut left = self.term()?;
        while let Some(&(sign, precedence, operator)) =
            OPERATORS.iter().find(|(sign, ..)| self.rest.trim_start().starts_with(sign))
            && precedence > looser
        {
            self.takes(sign);
            left = operator(left, self.infix(precedence)?);
        }
        Ok(left)
    }

    fn enclosed(&mut self, closer: &str) -> Result<Expression, Diagnostic> {
        let inner = self.infix(0)?;
        self.expect(closer).map(|()| inner)
    }

    fn term(&mut self) -> Result<Expression, Diagnostic> {
        self.terms += 1;
        if self.terms > MOST_TERMS {
            return Err(Diagnostic::error("the expression is too long"));
        }
        if let Some((_, operation)) = PREFIXES.into_iter().find(|(sign, _)| self.takes(sign)) {
            return self.term().map(operation);
        }
        if self.takes("(") {
            return self.enclosed(")");
        }
        if self.takes("'") {
            return self.character();
        }
        let cell = |row, index| Expression::Cell(row, Expression::Number(index).into());
        let word = self.word();
        if let Some(number) = number(word).or_else(|| self.opcode(word)) {
            return Ok(Expression::Number(number));
        }
        if let Some((row, index)) = self.register(word) {
            return Ok(cell(row, index));
        }
        match word {
            "" => Err(Diagnostic::error("a value is missing").help(self.vocabulary())),
            "step" => Ok(Expression::Step),
            "top" => Ok(cell(Row::Part(0), -1)),
            "len" => {
                self.expect("(")?;
                let name = self.word();
                let row = self.row(name)?;
                self.expect(")").map(|()| Expression::Length(row))
            }
            name => {
                let row = self.row(name)?;
                self.expect("[").map_err(|error| error.help(self.vocabulary()))?;
                Ok(Expression::Cell(row, self.enclosed("]")?.into()))
            }
        }
    }

    fn character(&mut self) -> Result<Expression, Diagnostic> {
        let escapes =
            [("\\n", '\n'), ("\\t", '\t'), ("\\r", '\r'), ("\\0", '\0'), ("\\\\", '\\'), ("\\'", '\'')];
        let escaped =
            escapes.into_iter().find_map(|(sign, meant)| Some((meant, self.rest.strip_prefix(sign)?)));
        let mut characters = self.rest.chars();
        let character;
        (character, self.rest) =
            escaped.unwrap_or_else(|| (characters.next().unwrap_or_default(), characters.as_str()));
        self.expect("'").map(|()| Expression::Number(u32::from(character).into()))
    }

    fn opcode(&self, word: &str) -> Option<i64> {
        self.row("code").ok()?;
        OPCODE_NAMES.iter().position(|name| name.eq_ignore_ascii_case(word)).map(|opcode| opcode as i64)
    }

    fn register(&self, word: &str) -> Option<(Row, i64)> {
        let index: u8 = word.strip_prefix('r')?.parse().ok()?;
        let holds = |part: &Part| {
            matches!(part.place, Place::Registers(count) if usize::from(index) < count) && part.is_promised()
        };
        Some((Row::Part(self.parts.iter().position(holds)?), index.into()))
    }

    fn row(&self, name: &str) -> Result<Row, Diagnostic> {
        self.rows.iter().find(|(own, _)| *own == name).map(|&(_, row)| row).ok_or_else(|| {
            let names = names(&self.rows);
            Diagnostic::error(format!("there is no part `{name}`"))
                .help(near_miss(name, names).unwrap_or(self.vocabulary()))
        })
    }

    fn vocabulary(&self) -> String {
        let names: Vec<_> = self.rows.iter().map(|(name, _)| *name).collect();
        format!(
            "the parts are {}; a value is a number, top, step, PART[INDEX] or len(PART)",
            names.join(", ")
        )
    }
}

fn number(word: &str) -> Option<i64> {
    let in_radix =
        |prefix, radix| u64::from_str_radix(&word.strip_prefix(prefix)?.replace('_', ""), radix).ok();
    in_radix("0x", 16)
        .or_else(|| in_radix("0b", 2))
        .or_else(|| parse_count(word).ok())
        .map(|number| number as i64)
}
