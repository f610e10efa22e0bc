//! USM: one stack of 64-bit integers, and a jump to any computed position.

mod analyse;

use super::{Inspect, Part, Program, Semantics, Structure, foreign_character, parse_integer, quote};
use crate::machine::{End, Flow, Machine, Op, Pc, Step};
use crate::source::{Diagnostic, Findings, Location, Source};
use esojit_runtime::io::{Prompt, is_blank, is_minus};
use esojit_runtime::memory::{LaneSpec, Width};
use esojit_runtime::{Fault, Layout, Service, Vm};
use std::ops::Range;
use std::sync::Arc;

const STACK: End = End::back(0, Width::Word);

#[derive(Clone, Copy, Debug)]
enum Word {
    /// `-> n`
    Number(i64),
    /// `b a -> a op b`
    Arithmetic(Op),
    /// `!`: `a ->`
    Print,
    /// `@`: `a n -> a a...`
    Copy,
    /// `$`: `-> length`
    Length,
    /// `<`: `-> next position`
    Here,
    /// `>`: `position ->`
    Jump,
    /// `?`: `-> n`
    Read,
}

#[derive(Clone)]
pub struct Usm {
    words: Arc<Vec<Word>>,
    offsets: Arc<Vec<u32>>,
    source: Arc<Source>,
}

impl Usm {
    pub fn parse(source: Arc<Source>, findings: &mut Findings) -> Self {
        let texts = || source.code().split(is_blank).filter(|text| !text.is_empty());
        let parse = |text| {
            parse_word(text).unwrap_or_else(|| {
                findings.error(|| mistake(text).at(source.locate(text)));
                // It keeps its position, and stands for a value that is not known.
                Word::Read
            })
        };
        let words = texts().map(parse).collect();
        let offsets = texts().map(|text| source.offset_of(text) as u32).collect();
        Self { words: Arc::new(words), offsets: Arc::new(offsets), source }
    }

    fn text(&self, pc: Pc) -> Option<&str> {
        self.source.text_from(*self.offsets.get(pc.index())? as usize).split(is_blank).next()
    }
}

fn parse_word(text: &str) -> Option<Word> {
    Some(match text {
        "+" => Word::Arithmetic(Op::Add),
        "*" => Word::Arithmetic(Op::Mul),
        "/" => Word::Arithmetic(Op::Div),
        "%" => Word::Arithmetic(Op::Rem),
        "!" => Word::Print,
        "@" => Word::Copy,
        "$" => Word::Length,
        "<" => Word::Here,
        ">" => Word::Jump,
        "?" => Word::Read,
        _ if text.strip_prefix(is_minus) == Some("") => Word::Arithmetic(Op::Sub),
        _ => Word::Number(parse_integer(text)?.try_into().ok()?),
    })
}

fn mistake(text: &str) -> Diagnostic {
    if parse_integer(text).is_some() {
        return Diagnostic::error(format!("{} does not fit in 64 bits", quote(text)));
    }
    let help = "a word is a number or one of ! @ $ + - * / % < > ?, with white space around it";
    Diagnostic::error(format!("unknown word {}", quote(text)))
        .note(foreign_character(text))
        .help(help.to_owned())
}

impl Semantics for Usm {
    #[inline(always)]
    fn step<M: Machine>(&self, m: &mut M, pc: Pc) -> Step<Flow> {
        let Some(&word) = self.words.get(pc.index()) else { return Ok(Flow::End) };
        match word {
            Word::Number(number) => m.push_constant(STACK, number)?,
            Word::Arithmetic(op) => {
                let [left, right] = m.top(STACK)?;
                let result = m.compute(op, left, right)?;
                m.replace(STACK, 2, result)?;
            }
            Word::Print => {
                let [value] = m.top(STACK)?;
                m.call(Service::WriteNumber, &[value])?;
                m.write_constant(b'\n')?;
                m.discard(STACK, 1);
            }
            Word::Copy => {
                let ([count, _], zero) = (m.top(STACK)?, m.constant(0));
                let is_positive = m.apply(Op::Less, zero, count);
                m.require(is_positive, |number| Fault::CopyCount(number(count)))?;
                m.push_copies(STACK, count)?;
            }
            Word::Length => {
                let length = m.len(STACK);
                m.push(STACK, length)?;
            }
            Word::Here => m.push_constant(STACK, pc.next().0.into())?,
            Word::Jump => {
                let [target] = m.top(STACK)?;
                let target = m.aim(target)?;
                m.discard(STACK, 1);
                return Ok(target.map_or(Flow::Dispatch, |target| Flow::Jump(self.destination(target))));
            }
            Word::Read => {
                let number = m.call(Service::ReadNumber, &[])?;
                m.push(STACK, number)?;
            }
        }
        Ok(Flow::Next(pc.next()))
    }
}

impl Program for Usm {
    fn layout(&self) -> Layout {
        let lanes = vec![LaneSpec::stack("stack", Width::Word)];
        Layout { lanes, prompt: Prompt::Always("? "), ..Layout::default() }
    }

    fn parts(&self, _: Pc) -> Vec<Part> {
        vec![Part::lane("stack", STACK.lane)]
    }
}

impl Structure for Usm {
    #[inline(always)]
    fn destination(&self, target: i64) -> Pc {
        Pc((target as u64).min(self.words.len() as u64) as u32)
    }

    fn target_of(&self, pc: Pc) -> Option<u32> {
        Some(pc.0)
    }
}

impl Inspect for Usm {
    fn instruction(&self, _: &Vm, pc: Pc) -> Option<String> {
        self.text(pc).map(str::to_owned)
    }

    fn location(&self, pc: Pc) -> Option<Location> {
        Some(self.source.locate(self.text(pc)?))
    }

    fn code(&self) -> Box<dyn Iterator<Item = String> + '_> {
        Box::new((0..).map_while(|index| self.text(Pc(index))).map(str::to_owned))
    }

    fn jumps_by_position(&self) -> bool {
        true
    }

    fn extent(&self, _: &Vm) -> Range<u32> {
        0..self.words.len() as u32
    }

    #[cfg(feature = "web-engine")]
    fn destinations(&self, vm: &Vm, pc: Pc) -> Vec<Pc> {
        let target = vm
            .memory
            .lane(STACK.lane)
            .cells()
            .next_back()
            .filter(|_| matches!(self.words.get(pc.index()), Some(Word::Jump)));
        Vec::from_iter(target.map(|target| Pc(target.try_into().unwrap_or(u32::MAX))))
    }

    fn category(&self, pc: Pc) -> Option<&'static str> {
        matches!(self.words.get(pc.index())?, Word::Jump).then_some("jumps")
    }
}
