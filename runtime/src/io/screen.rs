//! SLIP's buffer at a terminal: entries appear at once, and are erased when read back.

use super::Io;
use crate::Stop;

const TAB_STOP: u32 = 8;

#[derive(Clone, Copy, Default)]
struct Cursor {
    row: u32,
    column: u32,
}

#[derive(Default)]
pub(crate) struct Screen {
    cursor: Cursor,
    /// Where each shown entry starts.
    starts: Vec<Cursor>,
}

impl Screen {
    pub(crate) fn show(&mut self, io: &mut Io, text: &[u8]) -> Result<(), Stop> {
        self.starts.push(self.cursor);
        let width = io.world.terminal_width().max(1);
        for &byte in text {
            let Cursor { row, column } = self.cursor;
            let (row, column) = match byte {
                b'\n' => (row + 1, 0),
                b'\r' => (row, 0),
                b'\t' => (row, (column + 1).next_multiple_of(TAB_STOP).min(width - 1)),
                // Control characters and the later bytes of a UTF-8 character take no cell.
                ..b' ' | 0x7f..0xc0 => (row, column),
                _ if column >= width => (row + 1, 1),
                _ => (row, column + 1),
            };
            self.cursor = Cursor { row, column };
        }
        io.write(text)?;
        io.flush()
    }

    /// Takes the newest entry off the screen.
    pub(crate) fn erase(&mut self, io: &mut Io) -> Result<(), Stop> {
        let Some(mut start) = self.starts.pop() else { return Ok(()) };
        let width = io.world.terminal_width().max(1);
        if start.column >= width && self.cursor.row > start.row {
            start = Cursor { row: start.row + 1, column: 0 };
        }
        let movement = match self.cursor.row - start.row {
            0 if self.cursor.column < width && start.column <= self.cursor.column => {
                "\x08".repeat((self.cursor.column - start.column) as usize)
            }
            0 => format!("\x1b[{}G", start.column + 1),
            rows => format!("\x1b[{rows}A\x1b[{}G", start.column + 1),
        };
        self.cursor = start;
        io.write(movement.as_bytes())?;
        io.write(b"\x1b[K")?;
        io.flush()
    }
}
