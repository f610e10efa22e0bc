//! What editors show of a SLIP program: where its constant `INT`s land.

use super::syntax::{self, NAMES, Opcode};
use super::{Slip, pc_at};
use crate::lang::{Analyse, Inlay, Inspect, Mark, Role, parse_integer};
use crate::source::Source;
use std::sync::Arc;

/// The top of the stack, with the values that the text shows.
type Constants = Vec<Option<i64>>;

impl Slip {
    /// Runs an instruction on the constants. For an `INT` that may jump, gives its distance and its opcode.
    fn fold(&self, opcode: Opcode, position: i64, stack: &mut Constants) -> Option<(i64, Option<i64>)> {
        let wrap = |value: i64| if self.settings.narrow { (value as i8).into() } else { value };
        let mut operands = || [stack.pop().flatten(), stack.pop().flatten()];
        match opcode {
            Opcode::Nop | Opcode::Write | Opcode::Print => {}
            Opcode::PushZero | Opcode::PushLiteral => stack.push(Some(wrap(self.literal(position)))),
            Opcode::Read => stack.push(None),
            Opcode::Pop => drop(stack.pop()),
            Opcode::Swap => {
                let swapped = operands();
                stack.extend(swapped);
            }
            Opcode::Add | Opcode::Sub => {
                let ([left, right], sign) = (operands(), if opcode == Opcode::Add { 1 } else { -1 });
                stack.push(
                    left.zip(right).map(|(left, right)| wrap(left.wrapping_add(right.wrapping_mul(sign)))),
                );
            }
            Opcode::Int => {
                let [written, distance] = operands();
                stack.clear();
                let may_jump = written.is_none_or(|written| (0..NAMES.len() as i64).contains(&written));
                return distance.filter(|_| may_jump).map(|distance| (distance, written));
            }
        }
        None
    }

    fn landing(&self, target: i64, written: Option<i64>) -> String {
        let length = self.listing.opcodes.len() as i64;
        let Some(location) = (0..length).contains(&target).then(|| self.location(pc_at(target))).flatten()
        else {
            return match target {
                ..0 => format!("{} before the start", target.unsigned_abs()),
                _ => format!("{} past the end", target - length + 1),
            };
        };
        let change = written.filter(|&written| written != i64::from(self.listing.opcodes[target as usize]));
        let change =
            change.map(|written| format!(", which becomes {}", self.mnemonic(written as u8, target)));
        format!("line {}{}", location.line(), change.unwrap_or_default())
    }
}

impl Analyse for Slip {
    fn marks(&self, source: &Arc<Source>) -> Vec<Mark> {
        let mark = |word: &str| {
            let range = source.range_of(word);
            match syntax::opcode_named(word) {
                Some(opcode) => Some(Mark::new(range, Role::Keyword).about(NAMES[opcode])),
                None => parse_integer(word).map(|_| Mark::new(range, Role::Number)),
            }
        };
        let lines = source.code().lines().map(syntax::split);
        lines
            .flat_map(|(words, comment)| words.filter_map(mark).chain(Mark::comment(source, comment)))
            .collect()
    }

    fn inlays(&self, _: &Arc<Source>) -> Vec<Inlay> {
        let opcodes = || (0i64..).zip(self.listing.opcodes.iter().map(|&opcode| Opcode::from_number(opcode)));
        let jumps = |landings: &[i64]| {
            let mut stack = Constants::new();
            let jump = |(position, opcode): (i64, Opcode)| {
                if landings.binary_search(&position).is_ok() {
                    stack.clear();
                }
                let (distance, written) = self.fold(opcode, position, &mut stack)?;
                Some((position, position.saturating_add(distance), written))
            };
            opcodes().filter_map(jump).collect::<Vec<_>>()
        };
        // What is on the stack where a jump lands depends on the way there.
        let mut landings: Vec<_> =
            jumps(&self.listing.loop_heads).into_iter().map(|(_, target, _)| target).collect();
        landings.sort_unstable();
        let inlay = |(position, target, written)| {
            Some(Inlay::target(self.location(pc_at(position))?.end, self.landing(target, written)))
        };
        jumps(&landings).into_iter().filter_map(inlay).collect()
    }
}
