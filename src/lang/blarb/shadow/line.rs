//! Runs one line on a [`Shadow`].

use super::stack::{Origin, Shadow, Sources, Word};
use crate::lang::blarb::listing::{Action, Target};
use crate::lang::blarb::routine::Routine;
use crate::lang::blarb::token::Operator;
use crate::lang::blarb::{Blarb, LINE, REGISTERS};
use crate::machine::Pc;
use smallvec::SmallVec;

/// The registers that the library may change.
const SCRATCH_REGISTERS: std::ops::RangeInclusive<usize> = 1..=3;

/// A way out of a line.
#[derive(Clone, Copy)]
pub enum Onward {
    Line(i64),
    /// The instruction calls the routine on this line, and expects it back.
    Call(Pc, u32),
    /// The instruction has set register 0 to this word.
    Leap(Pc, Word),
}

/// Each constant index on a line, with the word that it points at.
pub type Pointees = SmallVec<[(Pc, Word); 2]>;

pub struct Walk<'a> {
    program: &'a Blarb,
    line: i64,
    shadow: Shadow,
    /// Where the line leads once it is over.
    sequel: Onward,
    pub ways: SmallVec<[(Onward, Shadow); 2]>,
    pub pointees: Pointees,
}

impl Blarb {
    /// The value of a word that is still the literal which it was.
    pub(in crate::lang::blarb) fn literal(&self, word: Word) -> Option<i64> {
        match (word.origin, word.is_changed) {
            (Origin::Made(pc), false)
                if let Action::Push(number) = self.listing.instructions[pc.index()].action =>
            {
                Some(number)
            }
            _ => None,
        }
    }
}

impl<'a> Walk<'a> {
    pub fn over(program: &'a Blarb, line: i64, shadow: Shadow) -> Self {
        let (ways, pointees) = Default::default();
        let mut walk = Self { program, line, shadow, sequel: Onward::Line(line + 1), ways, pointees };
        let mut pc = program.listing.start_of(line);
        while walk.step(pc) {
            pc = pc.next();
        }
        walk
    }

    fn leave(&mut self, onward: Onward) -> bool {
        self.ways.push((onward, std::mem::replace(&mut self.shadow, Shadow::unknown())));
        false
    }

    fn number(&mut self, depth: i64) -> Option<i64> {
        self.program.literal(self.shadow.get(Some(depth)))
    }

    /// Takes the operand at a depth for an index.
    fn index(&mut self, depth: i64) -> Option<i64> {
        let (operand, index) = (self.shadow.get(Some(depth)), self.number(depth));
        if let (Origin::Made(pc), Some(_)) = (operand.origin, index)
            && self.program.listing.line_of(pc) == Some(self.line)
        {
            self.pointees.push((pc, self.shadow.get(index)));
        }
        index
    }

    /// Says whether the line goes on.
    fn step(&mut self, pc: Pc) -> bool {
        let (listing, literal) = (&self.program.listing, |origin| Word::new(origin, Sources::default()));
        match listing.instructions[pc.index()].action {
            Action::Push(_) => self.shadow.push(literal(Origin::Made(pc))),
            Action::PushText(text) => {
                self.shadow.push(literal(Origin::Terminator(pc)));
                listing.texts[text as usize]
                    .bytes()
                    .for_each(|_| self.shadow.push(literal(Origin::Made(pc))));
            }
            Action::Operate(operator) => self.operate(pc, operator),
            Action::Call(label) => return self.call(pc, listing.label(label).target),
            Action::EndLine(_) | Action::End => return self.leave(self.sequel),
        }
        true
    }

    fn operate(&mut self, pc: Pc, operator: Operator) {
        let (made, rules) = (
            Word::new(Origin::Made(pc), Sources::LINE),
            self.program.listing.rules_of(self.program.listing.instructions[pc.index()].caller),
        );
        let register =
            |number: Option<i64>| usize::try_from(number?).ok().filter(|&number| number < REGISTERS);
        match operator {
            Operator::Nand => {
                let (target, source) = (self.index(1), self.index(0));
                let sources = self.shadow.get(source).sources;
                self.shadow.change(target, |word| word.changed(sources));
                self.shadow.discard(Some(2));
            }
            Operator::SetRegister => {
                let index = self.index(1);
                match (self.shadow.get(index), register(self.number(0))) {
                    (word, Some(LINE)) => self.sequel = Onward::Leap(pc, word),
                    (word, Some(number)) => self.shadow.registers[number] = word,
                    (_, None) => {
                        (self.shadow.registers, self.sequel) =
                            (Shadow::unknown().registers, Onward::Leap(pc, Word::UNKNOWN))
                    }
                }
                self.shadow.discard(Some(2));
            }
            Operator::GetRegister => {
                let word = register(self.number(0))
                    .filter(|&number| number != LINE)
                    .map(|number| self.shadow.registers[number]);
                self.shadow.pop();
                self.shadow.push(word.filter(|word| word.origin != Origin::Unknown).unwrap_or(made));
            }
            Operator::Pop => {
                let count = self.program.literal(self.shadow.pop());
                self.shadow.discard(count);
            }
            Operator::Condition => {
                self.index(0);
                self.shadow.pop();
                self.ways.push((self.sequel, self.shadow.clone()));
            }
            Operator::Store => {
                let (value, _) = (self.index(1), self.index(0));
                if rules.store_swaps {
                    self.shadow.change(value, |word| word.changed(Sources::LINE));
                }
                self.shadow.discard(Some(2));
            }
            Operator::Include => self.shadow.discard_string(),
            Operator::Syscall => {
                self.shadow.discard(Some(1 + rules.syscall_arguments as i64));
                self.shadow.push(made);
            }
        }
    }

    fn call(&mut self, pc: Pc, target: Target) -> bool {
        if self
            .program
            .listing
            .rules_of(self.program.listing.instructions[pc.index()].caller)
            .call_pushes_line
        {
            self.shadow.push(if let Onward::Leap(_, word) = self.sequel {
                word
            } else {
                Word::new(Origin::Made(pc), Sources::LINE)
            });
        }
        // After a return on the same line, the line that is pushed is the caller's.
        let comes_back = self.program.pushes_its_line(pc) && matches!(self.sequel, Onward::Line(_));
        match target {
            Target::Line(line) if comes_back && self.program.callee(pc).is_some() => {
                self.leave(Onward::Call(pc, line))
            }
            Target::Line(line) => self.leave(Onward::Line(line.into())),
            Target::Native(Routine::Exit) => false,
            Target::Native(routine) => {
                let back = self.shadow.pop();
                self.sequel = match self.number(0).and_then(|distance| distance.checked_add(self.line + 1)) {
                    Some(line) if routine == Routine::Jump && comes_back => Onward::Line(line),
                    _ if routine == Routine::Jump => Onward::Leap(pc, Word::UNKNOWN),
                    _ if comes_back => Onward::Line(self.line + 1),
                    _ => Onward::Leap(pc, back),
                };
                self.perform(pc, routine);
                self.leave(self.sequel)
            }
            // The rest may still be worth a look, while the name is being typed.
            Target::Unknown => {
                self.shadow = Shadow::unknown();
                comes_back && self.leave(self.sequel)
            }
        }
    }

    /// The return line has been popped. A routine's indices count from its last operand.
    fn perform(&mut self, pc: Pc, routine: Routine) {
        let ((operands, results), mut result) = (routine.arity(), Word::new(Origin::Made(pc), Sources::LINE));
        match routine {
            Routine::Copy => {
                let index = self.index(0);
                result = Some(self.shadow.get(index))
                    .filter(|word| word.origin != Origin::Unknown)
                    .unwrap_or(result);
            }
            Routine::Set => {
                let (index, value) = (self.index(0), self.shadow.get(Some(1)));
                self.shadow.change(index, |word| Word { sources: value.sources, is_changed: true, ..word });
            }
            Routine::Swap => {
                let indices = [self.index(1), self.index(0)];
                let [first, second] = indices.map(|index| self.shadow.get(index));
                indices
                    .into_iter()
                    .zip([second, first])
                    .for_each(|(index, word)| self.shadow.change(index, |_| word));
            }
            Routine::PushString | Routine::StringLength => drop(self.index(0)),
            Routine::Print | Routine::PushBytes => drop(self.index(1)),
            Routine::Binary(_)
            | Routine::Unary(..)
            | Routine::Nand
            | Routine::Shift(_)
            | Routine::IsGreaterOrEqual
            | Routine::Divide => {
                result.sources = (0..operands as i64)
                    .fold(Sources::default(), |all, depth| all.with(self.shadow.get(Some(depth)).sources));
            }
            _ => {}
        }
        self.shadow.discard(Some(operands as i64));
        if matches!(routine, Routine::PrintLine | Routine::Open) {
            self.shadow.discard_string();
        }
        (0..results).for_each(|_| self.shadow.push(result));
        self.shadow.registers[SCRATCH_REGISTERS].fill(Word::UNKNOWN);
    }
}
