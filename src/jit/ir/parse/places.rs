//! Reads the parts of the machine's state: what is loaded and stored, and what a parameter holds.

use super::Parser;
use super::line::{Line, Parsed, ensure};
use crate::jit::expr::{Home, Space, Value};
use esojit_runtime::memory::{LANES, LaneId, Side};
use esojit_runtime::native::Field;

/// `u8`
pub fn width(line: &mut Line) -> Parsed<Option<u32>> {
    let bits = line.numbered("u")?;
    ensure(matches!(bits, None | Some(1..=64)), "a width is 1 to 64 bits")?;
    Ok(bits)
}

/// `lane0`
pub fn lane(line: &mut Line) -> Parsed<Option<LaneId>> {
    let index = line.numbered("lane")?;
    ensure(index.is_none_or(|index| index < LANES), "there is no such lane")?;
    Ok(index.map(LaneId::new))
}

/// `.front` or `.back`
pub fn side(line: &mut Line) -> Parsed<Side> {
    let name = |side| if side == Side::Front { ".front" } else { ".back" };
    line.one_of(&Side::BOTH, name).ok_or_else(|| line.expected("`.front` or `.back`"))
}

/// `heap8`, as its number of bytes.
pub fn heap(line: &mut Line) -> Parsed<Option<u8>> {
    let size = line.numbered("heap")?;
    ensure(matches!(size, None | Some(1 | 2 | 4 | 8)), "an access to the heap is 1, 2, 4 or 8 bytes")?;
    Ok(size)
}

/// `[3]`
pub fn subscript<T: TryFrom<i128>>(line: &mut Line) -> Parsed<T> {
    line.enclosed(["[", "]"], Line::number)
}

/// `lane0.back`, `lane0.back[1]`, `register[2]` or `heap8[+16]`
pub fn home(line: &mut Line) -> Parsed<Home> {
    if let Some(lane) = lane(line)? {
        let side = side(line)?;
        Ok(if line.is_at("[") {
            Home::Cell { lane, side, depth: subscript(line)? }
        } else if line.eat(".aligned") {
            Home::AlignedEnd(lane)
        } else {
            Home::End(lane, side)
        })
    } else if let Some(size) = heap(line)? {
        Ok(Home::Heap { offset: subscript(line)?, size })
    } else if line.eat("fuel") {
        Ok(Home::Fuel)
    } else if line.eat("register") {
        subscript(line).map(Home::Register)
    } else {
        Err(line.expected("what the parameter holds"))
    }
}

/// The fields that are not a lane's. The others are the back end's own.
fn field(line: &mut Line) -> Parsed<Field> {
    let [a, b, c, d] = [1, 2, 4, 8].map(Field::HeapStarts);
    line.one_of(&[a, b, c, d, Field::Fuel], |field| format!("{field:?}"))
        .ok_or_else(|| line.expected("a place in memory"))
}

impl Parser {
    /// What a load or a store names, and its index.
    pub(super) fn memory(&mut self, line: &mut Line) -> Parsed<(Space, Value)> {
        let space = match lane(line)? {
            Some(lane) if line.is_at("[") => Space::Lane(lane, self.widths[lane.index()]),
            Some(lane) => {
                let side = side(line)?;
                Space::Field(if line.eat(".bound") {
                    Field::Bound(lane, side)
                } else {
                    Field::End(lane, side)
                })
            }
            None if line.eat("register") => Space::Registers,
            None => match heap(line)? {
                Some(size) => Space::Heap(size),
                None => Space::Field(field(line)?),
            },
        };
        match space {
            Space::Field(_) => Ok((space, Value::ZERO)),
            _ => line.enclosed(["[", "]"], |line| match (space, self.operand(line)?) {
                (Space::Lane(lane, width), index) if line.eat(",") => {
                    let row = Space::Row(lane, width, line.number()?);
                    ensure(
                        matches!(row.bits(), 16 | 32 | 64) && width.bits() > 1,
                        "a row is 2, 4 or 8 bytes",
                    )?;
                    Ok((row, index))
                }
                plain => Ok(plain),
            }),
        }
    }
}
