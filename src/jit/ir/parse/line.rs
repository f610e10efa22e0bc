//! Takes words and numbers off the front of a line. Spaces before them are skipped.

use crate::machine::Pc;

pub type Parsed<T = ()> = Result<T, String>;

pub fn ensure(holds: bool, problem: &str) -> Parsed {
    if holds { Ok(()) } else { Err(problem.to_owned()) }
}

/// What is left of a line.
#[derive(Clone, Copy)]
pub struct Line<'a>(&'a str);

impl<'a> Line<'a> {
    pub fn new(text: &'a str) -> Self {
        Self(text.trim())
    }

    pub fn is_empty(self) -> bool {
        self.0.is_empty()
    }

    pub fn expected(self, what: &str) -> String {
        match self.0 {
            "" => format!("expected {what} at the end of the line"),
            rest => format!("expected {what} at `{rest}`"),
        }
    }

    pub fn finish(self) -> Parsed {
        if self.is_empty() { Ok(()) } else { Err(self.expected("the end of the line")) }
    }

    pub fn is_at(self, text: &str) -> bool {
        self.0.starts_with(text)
    }

    pub fn contains(self, text: &str) -> bool {
        self.0.contains(text)
    }

    pub fn eat(&mut self, text: &str) -> bool {
        self.0.strip_prefix(text).map(|rest| *self = Self::new(rest)).is_some()
    }

    pub fn expect(&mut self, text: &str) -> Parsed {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    /// The choice with the longest spelling that comes next.
    pub fn one_of<T: Copy, S: AsRef<str>>(&mut self, choices: &[T], spelling: impl Fn(T) -> S) -> Option<T> {
        let found = choices.iter().copied().filter(|&choice| self.is_at(spelling(choice).as_ref()));
        let longest = found.max_by_key(|&choice| spelling(choice).as_ref().len())?;
        self.eat(spelling(longest).as_ref());
        Some(longest)
    }

    fn digits(&mut self, radix: u32) -> Parsed<u64> {
        let (digits, rest) =
            self.0.split_at(self.0.find(|c: char| !c.is_digit(radix)).unwrap_or(self.0.len()));
        let number = u64::from_str_radix(digits, radix).map_err(|_| self.expected("a number"))?;
        *self = Self::new(rest);
        Ok(number)
    }

    /// In decimal with an optional sign, or a word's bits in hexadecimal.
    pub fn number<T: TryFrom<i128>>(&mut self) -> Parsed<T> {
        let number = if self.eat("0x") {
            i128::from(self.digits(16)? as i64)
        } else if self.eat("-") {
            -i128::from(self.digits(10)?)
        } else {
            self.eat("+");
            i128::from(self.digits(10)?)
        };
        T::try_from(number).map_err(|_| format!("{number} is out of range"))
    }

    /// The number of a name such as `v12`, if one with this prefix comes next.
    pub fn numbered<T: TryFrom<i128>>(&mut self, prefix: &str) -> Parsed<Option<T>> {
        match self.0.strip_prefix(prefix) {
            Some(rest) if rest.starts_with(|c: char| c.is_ascii_digit()) => {
                self.0 = rest;
                self.number().map(Some)
            }
            _ => Ok(None),
        }
    }

    pub fn expect_numbered<T: TryFrom<i128>>(&mut self, prefix: &str) -> Parsed<T> {
        self.numbered(prefix)?.ok_or_else(|| self.expected(&format!("`{prefix}` and a number")))
    }

    /// `@N`. The place in the source before it is skipped.
    pub fn position(&mut self) -> Parsed<Pc> {
        self.0 = self.0.rsplit_once('@').ok_or_else(|| self.expected("a position"))?.1;
        self.number().map(Pc)
    }

    /// Both sides of the last dot, if all that is left is one word such as `v1.3`.
    pub fn as_dotted(self) -> Option<(Self, Self)> {
        let (left, right) = self.0.rsplit_once('.').filter(|_| !self.0.contains([' ', '(']))?;
        Some((Self(left), Self(right)))
    }

    pub fn enclosed<T>(
        &mut self,
        [open, close]: [&str; 2],
        item: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Parsed<T> {
        self.expect(open)?;
        let item = item(self)?;
        self.expect(close)?;
        Ok(item)
    }

    /// One item or more, with commas between.
    pub fn several<T>(&mut self, mut item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(",") {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Any number of items, in brackets.
    pub fn list<T>(
        &mut self,
        brackets: [&str; 2],
        item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        self.enclosed(
            brackets,
            |line| if line.is_at(brackets[1]) { Ok(Vec::new()) } else { line.several(item) },
        )
    }
}
