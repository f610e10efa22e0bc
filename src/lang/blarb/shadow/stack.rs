//! The top of the stack as the text shows it: where each word has come from, whatever its value.

use crate::lang::blarb::REGISTERS;
use crate::machine::Pc;

/// Indices are followed this deep, and about twice as many words are kept.
const DEEPEST: usize = 60;

/// Where two meet, the earlier one names the word.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Origin {
    Unknown,
    /// The routine has found it under its return line, where the topmost is 1.
    Operand(u32),
    Return,
    /// This instruction has pushed it.
    Made(Pc),
    /// The 0 under the string that this one has pushed.
    Terminator(Pc),
}

/// What a value may have been worked out from, beside literals. It has a bit for each operand.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Sources(u64);

impl Sources {
    /// Register 0, or anything else that may be the number of a line.
    pub const LINE: Self = Self(1);

    pub fn operand(number: u32) -> Self {
        1u64.checked_shl(number).map_or(Self::LINE, Self)
    }

    pub fn with(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Word {
    pub origin: Origin,
    /// Whether it may no longer have the value that it had at first.
    pub is_changed: bool,
    pub sources: Sources,
}

impl Word {
    pub const UNKNOWN: Self = Self::new(Origin::Unknown, Sources::LINE);

    pub const fn new(origin: Origin, sources: Sources) -> Self {
        Self { origin, is_changed: false, sources }
    }

    pub fn is(self, origin: Origin) -> bool {
        self.origin == origin && !self.is_changed
    }

    /// The same word, once something has been written to it.
    pub fn changed(self, by: Sources) -> Self {
        Self { is_changed: true, sources: self.sources.with(by), ..self }
    }

    pub fn join(self, other: Self) -> Self {
        Self {
            origin: self.origin.min(other.origin),
            is_changed: self.is_changed || other.is_changed || self.origin != other.origin,
            sources: self.sources.with(other.sources),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Shadow {
    /// The top is last.
    pub words: Vec<Word>,
    /// The operand that lies just under those, if that is known.
    pub under: Option<u32>,
    pub registers: [Word; REGISTERS],
}

impl Shadow {
    pub fn unknown() -> Self {
        Self { words: Vec::new(), under: None, registers: [Word::UNKNOWN; REGISTERS] }
    }

    /// At the start of a routine.
    pub fn called() -> Self {
        Self { words: vec![Word::new(Origin::Return, Sources::LINE)], under: Some(1), ..Self::unknown() }
    }

    /// Has at least this many words.
    fn deepen(&mut self, count: usize) {
        while self.words.len() < count {
            let operand = |number| Word::new(Origin::Operand(number), Sources::operand(number));
            self.words.insert(0, self.under.map_or(Word::UNKNOWN, operand));
            self.under = self.under.map(|number| number + 1);
        }
    }

    /// The word at an index, if it is near enough to be followed.
    pub fn at(&mut self, index: Option<i64>) -> Option<&mut Word> {
        let index = usize::try_from(index?).ok().filter(|&index| index < DEEPEST.max(self.words.len()))?;
        self.deepen(index + 1);
        self.words.iter_mut().rev().nth(index)
    }

    pub fn get(&mut self, index: Option<i64>) -> Word {
        self.at(index).map_or(Word::UNKNOWN, |word| *word)
    }

    /// Where the index is not known, any word may be hit.
    pub fn change(&mut self, index: Option<i64>, change: impl FnOnce(Word) -> Word) {
        match self.at(index) {
            Some(word) => *word = change(*word),
            None => {
                self.words.iter_mut().for_each(|word| *word = word.changed(Sources::LINE));
                self.under = None;
            }
        }
    }

    pub fn push(&mut self, word: Word) {
        if self.words.len() > 2 * DEEPEST {
            self.words.drain(..DEEPEST);
            self.under = None;
        }
        self.words.push(word);
    }

    pub fn pop(&mut self) -> Word {
        self.deepen(1);
        self.words.pop().unwrap_or(Word::UNKNOWN)
    }

    pub fn discard(&mut self, count: Option<i64>) {
        match count.filter(|&count| count == 0 || self.at(count.checked_sub(1)).is_some()) {
            Some(count) => self.words.truncate(self.words.len() - count as usize),
            None => (self.words, self.under) = (Vec::new(), None),
        }
    }

    pub fn discard_string(&mut self) {
        let is_no_character =
            |word: &Word| word.is_changed || word.origin != self.words[self.words.len() - 1].origin;
        let end = self
            .words
            .iter()
            .rev()
            .enumerate()
            .find(|(_, word)| matches!(word.origin, Origin::Terminator(_)) || is_no_character(word));
        let end = end.filter(|(_, word)| matches!(word.origin, Origin::Terminator(_)) && !word.is_changed);
        self.discard(end.map(|(depth, _)| depth as i64 + 1));
    }

    /// At a call: the operands that may have been worked out from some sources, or are not known.
    pub fn operands_from(&self, sources: Sources) -> Sources {
        let known = self.words.iter().rev().zip(0..).filter(|(word, _)| word.sources.meets(sources));
        let unknown = Sources(u64::MAX.checked_shl(self.words.len() as u32).unwrap_or(0));
        known.fold(unknown, |all, (_, number)| all.with(Sources::operand(number)))
    }

    /// Takes in another way to the same place. Says whether that has changed anything.
    pub fn join(&mut self, mut other: Self) -> bool {
        let before = self.clone();
        let height = |own: &Self| own.under.map(|under| own.words.len() as i64 - i64::from(under));
        if height(self).is_some() && height(self) == height(&other) {
            self.deepen(other.words.len());
            other.deepen(self.words.len());
        } else {
            self.words.drain(..self.words.len().saturating_sub(other.words.len()));
            self.under = None;
        }
        let words = self.words.iter_mut().rev().zip(other.words.into_iter().rev());
        words
            .chain(self.registers.iter_mut().zip(other.registers))
            .for_each(|(own, other)| *own = own.join(other));
        *self != before
    }
}
