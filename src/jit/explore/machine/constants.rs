//! The [`Machine`] that knows only a few constants at the ends of its lanes, and halts at all else.
//! It builds no expressions, and so is nearly as fast as the interpreter.

use super::term::{Door, Term};
use crate::jit::limits::state::CONSTANTS_AT_AN_END;
use crate::jit::limits::summary::LONGEST_SHORTCUT;
use crate::lang::Semantics;
use crate::machine::{Access, Blame, End, Flow, Halt, Machine, Op, Pc, Step};
use esojit_runtime::Service;
use esojit_runtime::memory::Width;
use smallvec::SmallVec;

/// The cells at one end of a lane, outermost last.
#[derive(Clone, Copy, Default)]
pub struct Row {
    cells: [Term; CONSTANTS_AT_AN_END],
    len: usize,
    /// Since the start: the most cells that it has had, and how many have never been looked at.
    pub peak: usize,
    pub untouched: usize,
}

impl Row {
    pub fn new(cells: impl IntoIterator<Item = Term>) -> Self {
        let mut row = Self::default();
        row.len = row.cells.iter_mut().zip(cells).map(|(place, cell)| *place = cell).count();
        Self { peak: row.len, untouched: row.len, ..row }
    }

    pub fn cells(&self) -> &[Term] {
        &self.cells[..self.len]
    }
}

#[derive(Clone, Default)]
pub struct Constants {
    /// The front and the back of each lane.
    pub rows: SmallVec<[Row; 4]>,
    /// The one register that is known, with its value.
    pub register: Option<(usize, Term)>,
    /// What the decisions on terms that are no numbers have taken not to be so.
    pub doors: Vec<Door>,
    /// Whether a step has gone beyond what is known. Nothing is true after that.
    is_lost: bool,
}

impl Constants {
    pub fn new(rows: SmallVec<[Row; 4]>, register: Option<(usize, Term)>) -> Self {
        Self { rows, register, ..Self::default() }
    }

    /// Runs to the next step that goes through, if what is known decides the way. Gives where that leads, and the steps.
    pub fn hop(&mut self, program: &impl Semantics, mut pc: Pc) -> Option<(Pc, u32)> {
        for steps in 1..=LONGEST_SHORTCUT {
            match program.step(self, pc).ok().filter(|_| !self.is_lost)? {
                Flow::Through(to) => return Some((to, steps)),
                Flow::Next(to) => pc = to,
                // A jump may lead to a label, where paths have to meet.
                _ => break,
            }
        }
        None
    }

    #[inline(always)]
    fn row(&mut self, end: End) -> &mut Row {
        &mut self.rows[2 * end.lane.index() + end.side as usize]
    }

    fn lose(&mut self) -> Term {
        self.is_lost = true;
        Term::default()
    }

    fn number(&mut self, term: Term) -> i64 {
        self.is_lost |= term.number().is_none();
        term.number().unwrap_or(0)
    }
}

impl Machine for Constants {
    type Value = Term;

    fn constant(&mut self, value: i64) -> Term {
        Term::Number(value)
    }

    fn address(&mut self, value: i64) -> Term {
        Term::Number(value)
    }

    #[inline(always)]
    fn apply(&mut self, op: Op, left: Term, right: Term) -> Term {
        left.apply(op, right).unwrap_or_else(|| self.lose())
    }

    fn select(&mut self, condition: Term, then: Term, otherwise: Term) -> Term {
        if self.number(condition) != 0 { then } else { otherwise }
    }

    fn bit(&mut self, word: Term, index: u32) -> Term {
        Term::Number(-(self.number(word) >> index & 1))
    }

    fn test(&mut self, value: Term) -> Step<bool> {
        match self.apply_with(Op::NotEqual, value, 0) {
            Term::Unless(pattern, number) => {
                self.doors.push(Door::Cells(pattern));
                Ok(number != 0)
            }
            verdict => Ok(self.number(verdict) != 0),
        }
    }

    fn expect(&mut self, value: Term) -> Step<bool> {
        self.test(value)
    }

    fn choose(&mut self, value: Term) -> Step<i64> {
        value.number().ok_or(Halt)
    }

    fn choose_above(&mut self, value: Term, bound: i64) -> Step<Option<i64>> {
        if value == Term::Register {
            self.doors.push(Door::RegisterAbove(bound));
            return Ok(None);
        }
        Ok(Some(self.choose(value)?).filter(|&number| number > bound))
    }

    fn aim(&mut self, _: Term) -> Step<Option<i64>> {
        Err(Halt)
    }

    fn known(&mut self, _: Term, _: u64) -> Step<i64> {
        Err(Halt)
    }

    fn require(&mut self, condition: Term, _: impl Blame<Self>) -> Step {
        if self.test(condition)? { Ok(()) } else { Err(Halt) }
    }

    fn holds(&mut self, end: End, count: usize) -> Step<bool> {
        self.need(end, count).map(|()| true)
    }

    #[inline(always)]
    fn need(&mut self, end: End, count: usize) -> Step {
        let row = self.row(end);
        row.untouched = row.untouched.min(row.len.checked_sub(count).ok_or(Halt)?);
        Ok(())
    }

    fn len(&mut self, _: End) -> Term {
        self.lose()
    }

    #[inline(always)]
    fn peek(&mut self, end: End, depth: usize) -> Term {
        let row = self.row(end);
        match row.cells[(row.len - 1 - depth) % CONSTANTS_AT_AN_END] {
            Term::Cell(slot, None) => Term::Cell(slot, Some(end.width)),
            term => term,
        }
    }

    #[inline(always)]
    fn discard(&mut self, end: End, count: usize) {
        self.row(end).len -= count;
    }

    #[inline(always)]
    fn push(&mut self, end: End, value: Term) -> Step {
        let cell = match (value, end.width) {
            (Term::Cell(slot, Some(own)), width) if own == width => Term::Cell(slot, None),
            (_, Width::Bit) => Term::Number(-(self.number(value) & 1)),
            (_, width) => self.apply_with(Op::And, value, (u64::MAX >> (64 - width.bits())) as i64),
        };
        let row = self.row(end);
        *row.cells.get_mut(row.len).ok_or(Halt)? = cell;
        row.len += 1;
        row.peak = row.peak.max(row.len);
        Ok(())
    }

    fn push_copies(&mut self, _: End, _: Term) -> Step {
        Err(Halt)
    }

    fn string_length(&mut self, _: End, _: Term) -> Step<Term> {
        Err(Halt)
    }

    fn write_cells(&mut self, _: End, _: Term, _: Term) -> Step {
        Err(Halt)
    }

    fn reach(&mut self, _: End, _: Term) -> Step {
        Err(Halt)
    }

    fn peek_at(&mut self, _: End, _: Term) -> Term {
        self.lose()
    }

    fn poke_at(&mut self, _: End, _: Term, _: Term) {
        self.lose();
    }

    fn discard_through(&mut self, _: End, _: Term) {
        self.lose();
    }

    fn register(&mut self, index: usize) -> Term {
        self.register.filter(|&(own, _)| own == index).map_or_else(|| self.lose(), |(_, value)| value)
    }

    fn set_register(&mut self, index: usize, value: Term) {
        self.is_lost |= self.register != Some((index, value));
    }

    fn take_register(&mut self, _: usize) -> Term {
        self.lose()
    }

    fn show_in_register(&mut self, _: usize, _: i64) {}

    fn reach_heap(&mut self, _: Term, _: u8, _: Access) -> Step {
        Err(Halt)
    }

    fn load(&mut self, _: Term, _: u8) -> Term {
        self.lose()
    }

    fn store(&mut self, _: Term, _: u8, _: Term) {
        self.lose();
    }

    fn fetch(&mut self, _: i64) -> Step<Option<u8>> {
        Err(Halt)
    }

    fn rewrite(&mut self, _: i64, _: u8) -> Step {
        Err(Halt)
    }

    fn call(&mut self, _: Service, _: &[Term]) -> Step<Term> {
        Err(Halt)
    }
}
