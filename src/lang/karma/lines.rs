//! Where each line resumes, kept so that passing through a line changes no state.
//!
//! Every line above the current one was left downward, and mostly by its first `,` or `.`. Only
//! the others count as *calls*, and those form a list: one register has the return address of the
//! newest, and a register for each calling line has the address before. A line below the current one
//! needs its position only if the line above it has a `.`.

use super::syntax::{Command, Listing};
use crate::lang::Part;
use crate::machine::{Flow, Machine, Op, Pc, Step};
use std::cmp::Ordering;
use std::sync::Arc;

#[derive(Clone, Copy, Default)]
struct Line {
    start: Pc,
    /// Just after its first way down.
    usual_return: Pc,
    has_calls: bool,
    resumes_below: bool,
    restarts: bool,
}

/// Register `n` is the resume position of line `n`, counted from its start. The list comes after those.
#[derive(Clone)]
pub struct Lines(Arc<[Line]>);

impl Lines {
    pub fn of(listing: &Listing) -> Self {
        let mut lines: Vec<Line> = listing
            .line_starts
            .iter()
            .map(|&start| Line { start, usual_return: start, ..Line::default() })
            .collect();
        for (index, instruction) in listing.instructions.iter().enumerate() {
            let line = &mut lines[instruction.line as usize];
            line.resumes_below |= instruction.command == Command::ResumeDown;
            line.restarts |= instruction.command == Command::Restart;
            match instruction.command {
                Command::Down | Command::ResumeDown if line.usual_return == line.start => {
                    line.usual_return = Pc::new(index).next()
                }
                Command::Down | Command::ResumeDown => line.has_calls = true,
                _ => {}
            }
        }
        Self(lines.into())
    }

    #[inline(always)]
    pub fn count(&self) -> usize {
        self.0.len()
    }

    #[inline(always)]
    pub fn start(&self, line: usize) -> Pc {
        self.0[line].start
    }

    pub fn restarts(&self, line: usize) -> bool {
        self.0[line].restarts
    }

    pub fn registers(&self) -> usize {
        self.newest_call() + 1
    }

    /// The register with the newest call's return address, or 0.
    #[inline(always)]
    pub fn newest_call(&self) -> usize {
        2 * self.count()
    }

    /// The register with the return address that was the newest before this line's.
    #[inline(always)]
    pub fn call_before(&self, line: usize) -> usize {
        self.count() + line
    }

    /// Works out where the lines above the current one resume. Of the others, only those are known that `.` can reach.
    /// Says whether it has changed the register of a line that `.` can reach.
    pub fn mend(&self, registers: &mut [i64], current: usize) -> bool {
        let (mut call, mut has_meddled) = (registers[self.newest_call()], false);
        for (number, line) in self.0.iter().enumerate().rev() {
            let (start, is_reached) =
                (i64::from(line.start.0), number > 0 && self.0[number - 1].resumes_below);
            let position = match number.cmp(&current) {
                Ordering::Greater if is_reached => continue,
                Ordering::Greater | Ordering::Equal => Part::UNKNOWN,
                Ordering::Less if call > start => {
                    std::mem::replace(&mut call, registers[self.call_before(number)]) - start
                }
                Ordering::Less => i64::from(line.usual_return.0) - start,
            };
            has_meddled |= std::mem::replace(&mut registers[number], position) != position && is_reached;
        }
        has_meddled
    }

    #[inline(always)]
    fn position_after(&self, pc: Pc, line: usize) -> i64 {
        (pc.next().0 - self.start(line).0).into()
    }

    #[inline(always)]
    fn leave_downward<M: Machine>(&self, m: &mut M, pc: Pc, line: usize) {
        m.show_in_register(line, self.position_after(pc, line));
        if pc.next() != self.0[line].usual_return {
            let (before, address) = (m.register(self.newest_call()), m.address(pc.next().0.into()));
            m.set_register(self.call_before(line), before);
            m.set_register(self.newest_call(), address);
        }
    }

    /// `,`
    #[inline(always)]
    pub fn enter_below<M: Machine>(&self, m: &mut M, pc: Pc, line: usize) -> Flow {
        self.leave_downward(m, pc, line);
        Flow::Through(self.start(line + 1))
    }

    /// `.`
    #[inline(always)]
    pub fn resume_below<M: Machine>(&self, m: &mut M, pc: Pc, line: usize) -> Step<Flow> {
        let position = m.register(line + 1);
        let target = m.apply_with(Op::Add, position, self.start(line + 1).0.into());
        let target = m.aim(target)?;
        self.leave_downward(m, pc, line);
        Ok(target.map_or(Flow::Dispatch, |target| Flow::Jump(Pc(target as u32))))
    }

    /// `'`
    #[inline(always)]
    pub fn resume_above<M: Machine>(&self, m: &mut M, pc: Pc, line: usize) -> Step<Flow> {
        let (above, mut flow) = (self.0[line - 1], Flow::Through(self.0[line - 1].usual_return));
        if above.has_calls {
            let newest = m.register(self.newest_call());
            if let Some(address) = m.choose_above(newest, above.start.0.into())? {
                let before = m.take_register(self.call_before(line - 1));
                m.set_register(self.newest_call(), before);
                flow = Flow::Jump(Pc(address as u32));
            }
        }
        if above.resumes_below {
            let position = m.address(self.position_after(pc, line));
            m.set_register(line, position);
        } else {
            m.show_in_register(line, self.position_after(pc, line));
        }
        Ok(flow)
    }
}
