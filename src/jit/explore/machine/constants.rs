//! The [`Machine`] that knows only a few constants at the ends of its lanes, and halts at all else.
//! It builds no expressions, and so is nearly as fast as the interpreter.

use crate::jit::explore::state::draft::PerEnd;
use crate::jit::limits::state::CONSTANTS_AT_AN_END;
use crate::jit::limits::state::STEERING_CELLS;
use crate::jit::limits::summary::LONGEST_SHORTCUT;
use crate::lang::Semantics;
use crate::machine::{Access, End, Flow, Halt, Machine, Op, Pc, Step};
use esojit_runtime::memory::{LANES, Width};
use esojit_runtime::{Fault, Service};
use smallvec::SmallVec;

/// For each lane, the constants at its front and its back, outermost last.
pub type Ends = SmallVec<[[SmallVec<[i64; STEERING_CELLS]>; 2]; 2]>;

/// Where a run of [`Flow::Through`] steps leads.
pub struct Shortcut {
    pub pc: Pc,
    /// What takes the place of the constants at its start.
    pub ends: Ends,
    pub steps: u32,
    /// The most that each end grows on the way.
    pub room: PerEnd,
}

/// The constants at one end of a lane, outermost last.
#[derive(Clone, Copy, Default)]
struct Row {
    cells: [i64; CONSTANTS_AT_AN_END],
    len: usize,
}

#[derive(Clone, Copy, Default)]
pub struct Constants {
    rows: [[Row; 2]; LANES],
    /// How many of those are the program's.
    lanes: usize,
    /// The greatest length that each row has had.
    peaks: [[usize; 2]; LANES],
    /// The one register that is known, with its value.
    register: Option<(usize, i64)>,
    /// Whether a step has gone beyond what is known. Nothing is true after that.
    is_lost: bool,
}

impl Constants {
    pub fn new(ends: &Ends, register: Option<(usize, i64)>) -> Self {
        let mut machine = Self { lanes: ends.len(), register, ..Self::default() };
        for (row, cells) in machine.rows.as_flattened_mut().iter_mut().zip(ends.as_flattened()) {
            row.len = cells.len();
            row.cells[..row.len].copy_from_slice(cells);
        }
        machine
    }

    /// Runs as far as the constants decide, and gives the way to the last step that went through.
    pub fn follow(mut self, program: &impl Semantics, mut pc: Pc) -> Option<Shortcut> {
        let (start, mut kept, mut last) = (self.rows, self.rows, None);
        for steps in 1..=LONGEST_SHORTCUT {
            match program.step(&mut self, pc).ok().filter(|_| !self.is_lost) {
                Some(Flow::Through(to)) => {
                    (pc, last) = (to, Some((to, steps)));
                    kept[..self.lanes].copy_from_slice(&self.rows[..self.lanes]);
                }
                // A jump may lead to a label, where paths have to meet.
                Some(Flow::Next(to)) => pc = to,
                _ => break,
            }
        }
        let ((pc, steps), cells) = (last?, |row: Row| row.cells[..row.len].into());
        let room = |lane: usize| {
            [0, 1].map(|side| self.peaks[lane][side].saturating_sub(start[lane][side].len) as i64)
        };
        Some(Shortcut {
            pc,
            ends: kept[..self.lanes].iter().map(|rows| rows.map(cells)).collect(),
            steps,
            room: std::array::from_fn(room),
        })
    }

    #[inline(always)]
    fn row(&mut self, end: End) -> &mut Row {
        &mut self.rows[end.lane.index()][end.side as usize]
    }

    fn lose(&mut self) -> i64 {
        self.is_lost = true;
        0
    }
}

impl Machine for Constants {
    type Value = i64;

    fn constant(&mut self, value: i64) -> i64 {
        value
    }

    fn address(&mut self, value: i64) -> i64 {
        value
    }

    #[inline(always)]
    fn apply(&mut self, op: Op, left: i64, right: i64) -> i64 {
        op.apply(left, right)
    }

    fn select(&mut self, condition: i64, then: i64, otherwise: i64) -> i64 {
        if condition != 0 { then } else { otherwise }
    }

    fn bit(&mut self, word: i64, index: u32) -> i64 {
        -(word >> index & 1)
    }

    fn test(&mut self, value: i64) -> Step<bool> {
        Ok(value != 0)
    }

    fn expect(&mut self, value: i64) -> Step<bool> {
        self.test(value)
    }

    fn choose(&mut self, value: i64) -> Step<i64> {
        Ok(value)
    }

    fn aim(&mut self, _: i64) -> Step<Option<i64>> {
        Err(Halt)
    }

    fn known(&mut self, _: i64, _: u64) -> Step<i64> {
        Err(Halt)
    }

    fn require(&mut self, condition: i64, _: impl FnOnce() -> Fault) -> Step {
        if condition != 0 { Ok(()) } else { Err(Halt) }
    }

    fn holds(&mut self, end: End, count: usize) -> Step<bool> {
        self.need(end, count).map(|()| true)
    }

    #[inline(always)]
    fn need(&mut self, end: End, count: usize) -> Step {
        if self.row(end).len >= count { Ok(()) } else { Err(Halt) }
    }

    fn len(&mut self, _: End) -> i64 {
        self.lose()
    }

    #[inline(always)]
    fn peek(&mut self, end: End, depth: usize) -> i64 {
        let row = self.row(end);
        row.cells[(row.len - 1 - depth) % CONSTANTS_AT_AN_END]
    }

    #[inline(always)]
    fn discard(&mut self, end: End, count: usize) {
        self.row(end).len -= count;
    }

    #[inline(always)]
    fn push(&mut self, end: End, value: i64) -> Step {
        let cell = match end.width {
            Width::Bit => -(value & 1),
            width => value & (u64::MAX >> (64 - width.bits())) as i64,
        };
        let row = self.row(end);
        *row.cells.get_mut(row.len).ok_or(Halt)? = cell;
        row.len += 1;
        let (len, peak) = (row.len, &mut self.peaks[end.lane.index()][end.side as usize]);
        *peak = len.max(*peak);
        Ok(())
    }

    fn push_copies(&mut self, _: End, _: i64) -> Step {
        Err(Halt)
    }

    fn string_length(&mut self, _: End, _: i64) -> Step<i64> {
        Err(Halt)
    }

    fn write_cells(&mut self, _: End, _: i64, _: i64) -> Step {
        Err(Halt)
    }

    fn reach(&mut self, _: End, _: i64) -> Step {
        Err(Halt)
    }

    fn peek_at(&mut self, _: End, _: i64) -> i64 {
        self.lose()
    }

    fn poke_at(&mut self, _: End, _: i64, _: i64) {
        self.lose();
    }

    fn discard_through(&mut self, _: End, _: i64) {
        self.lose();
    }

    fn register(&mut self, index: usize) -> i64 {
        self.register.filter(|&(own, _)| own == index).map_or_else(|| self.lose(), |(_, value)| value)
    }

    fn set_register(&mut self, index: usize, value: i64) {
        self.is_lost |= self.register != Some((index, value));
    }

    fn take_register(&mut self, _: usize) -> i64 {
        self.lose()
    }

    fn show_in_register(&mut self, _: usize, _: i64) {}

    fn reach_heap(&mut self, _: i64, _: u8, _: Access) -> Step {
        Err(Halt)
    }

    fn load(&mut self, _: i64, _: u8) -> i64 {
        self.lose()
    }

    fn store(&mut self, _: i64, _: u8, _: i64) {
        self.lose();
    }

    fn fetch(&mut self, _: i64) -> Step<Option<u8>> {
        Err(Halt)
    }

    fn rewrite(&mut self, _: i64, _: u8) -> Step {
        Err(Halt)
    }

    fn call(&mut self, _: Service, _: &[i64]) -> Step<i64> {
        Err(Halt)
    }
}
