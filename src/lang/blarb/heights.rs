//! Follows a routine's lines, to learn how far the stack has risen at each of its instructions.

use super::listing::{Action, END, LabelId, Target};
use super::routine::Routine;
use super::token::Operator;
use super::{Blarb, LINE};
use crate::lang::Structure;
use crate::machine::Pc;
use esojit_runtime::memory::Caller;
use rustc_hash::FxHashMap;
use std::rc::Rc;

const DEEPEST_NESTING: usize = 100;
/// The instructions that one unwinding may look at.
const MOST_WORK: usize = 2_000_000;

/// In words, from where the return line was on top. It is unknown where it depends on the run.
pub type Height = Option<i64>;

#[derive(Default)]
pub struct Heights {
    /// Before each instruction that the routine can reach.
    pub at: FxHashMap<Pc, Height>,
    /// Once it has returned.
    pub after: Height,
}

pub struct Survey<'a> {
    program: &'a Blarb,
    routines: FxHashMap<Pc, Rc<Heights>>,
    nesting: usize,
    work: usize,
}

impl Routine {
    /// How many words it adds to the stack, its return line aside. `text` is the length of a string on top.
    fn growth(self, text: Option<i64>) -> Height {
        let (operands, results) = self.arity();
        match self {
            Self::Open | Self::Jump | Self::Exit => None,
            Self::PrintLine => Some(-text? - 1),
            _ => Some(results as i64 - operands as i64),
        }
    }
}

impl<'a> Survey<'a> {
    pub fn new(program: &'a Blarb) -> Self {
        Self { program, routines: FxHashMap::default(), nesting: 0, work: 0 }
    }

    /// Of the routine that starts at `entry`.
    pub fn of(&mut self, entry: Pc) -> Rc<Heights> {
        if !self.routines.contains_key(&entry) && self.nesting < DEEPEST_NESTING {
            self.routines.insert(entry, Rc::default());
            self.nesting += 1;
            // The first round learns from a recursion's base case what the second needs of its calls.
            for is_first in [true, false] {
                let heights = self.follow(entry, is_first);
                self.routines.insert(entry, heights.into());
            }
            self.nesting -= 1;
        }
        self.routines.get(&entry).cloned().unwrap_or_default()
    }

    /// Whether the routine at `entry`, or one that it calls, may come to a position.
    pub fn can_reach(program: &'a Blarb, entry: Pc, pc: Pc) -> bool {
        let mut survey = Self::new(program);
        survey.of(entry);
        survey.work >= MOST_WORK || survey.routines.values().any(|heights| heights.at.contains_key(&pc))
    }

    fn follow(&mut self, entry: Pc, ignores_unknown_ends: bool) -> Heights {
        let (mut heights, mut pending) = (Heights::default(), vec![(entry, Some(0), false)]);
        let mut ends = Vec::new();
        while let Some((pc, mut height, is_returning)) = pending.pop().filter(|_| self.work < MOST_WORK) {
            self.work += 1;
            let instruction = self.program.listing.instructions[pc.index()];
            if let Action::EndLine(line) = instruction.action {
                match is_returning {
                    true if height.is_none() && ignores_unknown_ends => {}
                    true => ends.push(height),
                    false => pending.push((self.program.destination(line), height, false)),
                }
                continue;
            }
            match heights.at.get(&pc) {
                Some(&known) if known == height || known.is_none() => continue,
                Some(_) => height = None,
                None => {}
            }
            heights.at.insert(pc, height);
            let mut go = |to: Pc, growth: Height, is_returning| {
                pending.push((
                    to,
                    height.zip(growth).and_then(|(height, growth)| height.checked_add(growth)),
                    is_returning,
                ))
            };
            let literal = match self.action(pc, 1) {
                Some(Action::Push(number)) => Some(number),
                _ => None,
            };
            let rules = self.program.listing.rules_of(instruction.caller);
            let pushed = i64::from(rules.call_pushes_line);
            match instruction.action {
                Action::Push(_) => go(pc.next(), Some(1), is_returning),
                Action::PushText(_) => {
                    go(pc.next(), self.text_length(pc, 0).map(|length| length + 1), is_returning)
                }
                Action::Operate(Operator::Condition) => {
                    go(pc.next(), Some(-1), is_returning);
                    go(instruction.line_end, Some(-1), is_returning);
                }
                Action::Operate(operator) => {
                    let growth = match operator {
                        Operator::Pop => literal.map(|count| !count),
                        Operator::GetRegister => Some(0),
                        Operator::Syscall => Some(-(rules.syscall_arguments as i64)),
                        Operator::Include => self.text_length(pc, 1).map(|length| -length - 1),
                        _ => Some(-2),
                    };
                    let returns = operator == Operator::SetRegister && literal == Some(LINE as i64);
                    go(pc.next(), growth, is_returning || returns);
                }
                Action::Call(label) => match self.target(pc, label) {
                    (_, Some(callee)) => {
                        go(instruction.line_end, self.of(callee).after.map(|after| after + pushed), false)
                    }
                    (Target::Line(line), None) => {
                        go(self.program.listing.start_of(line.into()), Some(pushed), false)
                    }
                    (Target::Native(Routine::Exit) | Target::Unknown, _) => {}
                    (Target::Native(routine), _) => {
                        let text = self.text_length(pc, if rules.call_pushes_line { 1 } else { 3 });
                        let hands_on_its_line = !self.program.pushes_its_line(pc);
                        go(
                            instruction.line_end,
                            routine.growth(text).map(|growth| growth - 1 + pushed),
                            hands_on_its_line,
                        );
                    }
                },
                Action::EndLine(_) | Action::End => {}
            }
        }
        heights.at.remove(&END);
        heights.after = ends.first().copied().filter(|first| ends.iter().all(|end| end == first)).flatten();
        heights
    }

    /// What a call leads to, and the start of a routine that must be followed. The library's are known
    /// by name even where they run as source.
    fn target(&self, call: Pc, label: LabelId) -> (Target, Option<Pc>) {
        let (label, callee) = (self.program.listing.label(label), self.program.callee(call));
        let is_bundled = callee.is_some_and(|callee| {
            self.program.listing.instructions[callee.index()].caller == Caller::Library
        });
        match Routine::named(&label.name).filter(|_| is_bundled) {
            Some(routine) => (Target::Native(routine), None),
            None => (label.target, callee),
        }
    }

    fn action(&self, pc: Pc, back: usize) -> Option<Action> {
        Some(self.program.listing.instructions[pc.index().checked_sub(back)?].action)
    }

    fn text_length(&self, pc: Pc, back: usize) -> Option<i64> {
        let Action::PushText(text) = self.action(pc, back)? else { return None };
        Some(self.program.listing.texts[text as usize].len() as i64)
    }
}
