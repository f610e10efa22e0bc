//! SLIP's mutable code: a lane with one opcode a cell, which grows both ways.
//!
//! Jumps are relative, so a cell keeps its position when code is put in front of it, and growth
//! invalidates nothing. The high bits of a cell record how far compiled code may trust it.

use super::{Lane, LaneId, Memory, Side, Width};
use crate::Limit;

/// The lane that holds the code, in a language that has one.
pub const LANE: LaneId = LaneId::new(3);
/// The most instructions that a program may have.
pub const CAPACITY: i64 = 1 << 24;

pub const OPCODE_MASK: i64 = 0x0f;
/// Compiled code took the opcode for granted.
const ASSUMED: i64 = 0x10;
const CHANGED_ONCE: i64 = 0x20;
/// It keeps changing, so compiled code reads it afresh, and may write it.
pub const VOLATILE: i64 = 0x40;

/// What the compiler may make of a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trust {
    Stable(u8),
    Volatile,
}

impl Trust {
    fn of(cell: i64) -> Self {
        if cell & VOLATILE == 0 { Self::Stable((cell & OPCODE_MASK) as u8) } else { Self::Volatile }
    }
}

/// The code as it was at one time, for a compiler that works while the program runs on.
pub struct CodeCopy {
    first: i64,
    cells: Vec<u8>,
}

impl CodeCopy {
    pub fn view(&self) -> CodeView<'_> {
        CodeView { first: self.first, cells: &self.cells }
    }
}

#[derive(Clone, Copy)]
pub struct CodeView<'a> {
    first: i64,
    cells: &'a [u8],
}

impl CodeView<'_> {
    #[inline]
    pub fn trust(self, position: i64) -> Option<Trust> {
        let index = usize::try_from(position.checked_sub(self.first)?).ok()?;
        self.cells.get(index).map(|&cell| Trust::of(cell.into()))
    }
}

impl Memory {
    #[inline(always)]
    fn code(&self) -> &Lane {
        self.lane(LANE)
    }

    #[inline(always)]
    fn cell(&self, position: i64) -> Option<i64> {
        let code = self.code();
        (code.front..code.back).contains(&position).then(|| code.get(Width::Byte, position))
    }

    /// Installs the program as loaded, which is not counted against the memory limit.
    ///
    /// # Errors
    /// The program is too long, or the system has no memory for it.
    pub fn load_code(&mut self, opcodes: &[u8]) -> Result<(), Limit> {
        self.exempt += opcodes.len() as i64;
        self.append(LANE, Side::Back, 0, opcodes.len() as i64)?;
        for (position, &opcode) in (0..).zip(opcodes) {
            self.lane_mut(LANE).set(Width::Byte, position, opcode.into());
        }
        Ok(())
    }

    /// The positions that hold an instruction.
    pub fn code_extent(&self) -> std::ops::Range<i64> {
        self.code().front..self.code().back
    }

    #[inline(always)]
    pub fn opcode(&self, position: i64) -> Option<u8> {
        self.cell(position).map(|cell| (cell & OPCODE_MASK) as u8)
    }

    #[inline(always)]
    pub fn was_rewritten(&self, position: i64) -> bool {
        self.cell(position).is_some_and(|cell| cell & CHANGED_ONCE != 0)
    }

    pub fn trust(&self, position: i64) -> Option<Trust> {
        self.cell(position).map(Trust::of)
    }

    /// Whether the code is this, but for what has been assumed of it.
    pub(super) fn has_code(&self, extent: &std::ops::Range<i64>, cells: impl Iterator<Item = u8>) -> bool {
        let mut pairs = self.code().bytes().iter().zip(cells);
        self.code_extent() == *extent && pairs.all(|(now, then)| (now ^ then) & !(ASSUMED as u8) == 0)
    }

    pub fn view_code(&self) -> CodeView<'_> {
        CodeView { first: self.code().front, cells: self.code().bytes() }
    }

    pub fn copy_code(&self) -> CodeCopy {
        CodeCopy { first: self.code().front, cells: self.code().bytes().to_vec() }
    }

    /// The cell that compiled code stores to give a volatile position a new opcode.
    pub const fn volatile_cell(opcode: u8) -> i64 {
        opcode as i64 | CHANGED_ONCE | VOLATILE
    }

    /// Asks to be told, through [`Self::take_broken_assumptions`], when this cell changes.
    pub fn assume(&mut self, position: i64) {
        if let Some(cell) = self.cell(position) {
            self.lane_mut(LANE).set(Width::Byte, position, cell | ASSUMED);
        }
    }

    #[inline]
    pub fn has_broken_assumptions(&self) -> bool {
        !self.broken_assumptions.is_empty()
    }

    pub fn take_broken_assumptions(&mut self) -> Vec<i64> {
        std::mem::take(&mut self.broken_assumptions)
    }

    /// Writes an opcode, first padding the program with opcode 0 as far as `position`.
    ///
    /// # Errors
    /// The program would grow past a limit.
    #[inline]
    pub fn rewrite(&mut self, position: i64, opcode: u8) -> Result<(), Limit> {
        let cell = match self.cell(position) {
            Some(cell) => cell,
            None => self.pad_code(position).map(|()| 0)?,
        };
        if cell & OPCODE_MASK != i64::from(opcode) {
            if cell & ASSUMED != 0 {
                self.broken_assumptions.push(position);
            }
            let history = if cell & CHANGED_ONCE == 0 { CHANGED_ONCE } else { CHANGED_ONCE | VOLATILE };
            self.lane_mut(LANE).set(Width::Byte, position, i64::from(opcode) | history);
        }
        Ok(())
    }

    #[cold]
    fn pad_code(&mut self, position: i64) -> Result<(), Limit> {
        let extent = self.code_extent();
        if position < extent.start {
            self.append(LANE, Side::Front, 0, extent.start.saturating_sub(position))
        } else {
            self.append(LANE, Side::Back, 0, (position - extent.end).saturating_add(1))
        }
    }
}
