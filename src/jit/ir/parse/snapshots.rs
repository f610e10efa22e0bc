//! Reads what an exit or an arrival owes the interpreter.

use super::line::{Line, Parsed};
use super::{Parser, places};
use crate::jit::ir::print::own_carriers;
use crate::jit::ir::{EndWrite, HeapWrite, Reason, Snapshot};
use esojit_runtime::memory::LaneId;

impl Parser {
    /// `(limit) at @4 {lane0.back = v0}`
    pub(super) fn snapshot(&mut self, line: &mut Line) -> Parsed<Box<Snapshot>> {
        let reason = line.enclosed(["(", ")"], |line| {
            line.one_of(&Reason::ALL, Reason::name).ok_or_else(|| line.expected("a reason"))
        })?;
        line.expect("at")?;
        let (pc, (ends, registers, heap, carriers, fuel)) = (line.position()?, Default::default());
        let mut snapshot = Snapshot { reason, pc, ends, registers, heap, carriers, fuel };
        let mut has_carriers = true;
        line.list(["{", "}"], |line| {
            if line.eat("no carriers") {
                has_carriers = false;
                return Ok(());
            }
            self.write(&mut snapshot, line)
        })?;
        if has_carriers && snapshot.carriers.is_empty() {
            snapshot.carriers = own_carriers(&self.body.graph, &self.body.trees[self.header.index()]);
        }
        Ok(snapshot.into())
    }

    fn write(&mut self, snapshot: &mut Snapshot, line: &mut Line) -> Parsed {
        if let Some(lane) = places::lane(line)? {
            self.end_write(snapshot, lane, line)?;
        } else if let Some(number) = line.numbered("v")? {
            line.expect("is")?;
            snapshot.carriers.push((self.carrier(number)?, self.operand(line)?));
        } else if let Some(size) = places::heap(line)? {
            let (base, offset) =
                line.enclosed(["[", "]"], |line| Ok((self.operand(line)?, line.number()?)))?;
            line.expect("=")?;
            snapshot.heap.push(HeapWrite { base, offset, size, value: self.operand(line)? });
        } else if line.eat("register") {
            let index = places::subscript(line)?;
            line.expect("=")?;
            snapshot.registers.push((index, self.operand(line)?));
        } else if line.eat("fuel") {
            line.expect("=")?;
            snapshot.fuel = Some(self.operand(line)?);
        } else {
            return Err(line.expected("a write"));
        }
        Ok(())
    }

    /// `.back = v0` or `.back[..] = v1 _ 2`
    fn end_write(&mut self, snapshot: &mut Snapshot, lane: LaneId, line: &mut Line) -> Parsed {
        let (side, ends) = (places::side(line)?, &mut snapshot.ends);
        let place = ends.iter().position(|end| (end.lane, end.side) == (lane, side)).unwrap_or_else(|| {
            ends.push(EndWrite { lane, side, index: None, cells: Vec::new() });
            ends.len() - 1
        });
        let has_cells = line.eat("[..]");
        line.expect("=")?;
        if !has_cells {
            ends[place].index = Some(self.operand(line)?);
            return Ok(());
        }
        while !line.is_at(",") && !line.is_at("}") {
            ends[place].cells.push(if line.eat("_") { None } else { Some(self.operand(line)?) });
        }
        Ok(())
    }
}
