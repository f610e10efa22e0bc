//! What editors show of a USM program: its positions, and where its constant jumps land.

use super::{Usm, Word, parse_word};
use crate::lang::{Analyse, Inlay, Inspect, Mark, Role};
use crate::machine::Pc;
use crate::source::Source;
use std::sync::Arc;

impl Usm {
    fn texts(&self) -> impl Iterator<Item = (usize, &str)> {
        (0..).map_while(|position| Some((position, self.text(Pc::new(position))?)))
    }

    fn landing(&self, target: i64) -> String {
        match u32::try_from(target).ok().and_then(|target| self.location(Pc(target))) {
            Some(word) => format!("`{}` at {}:{}", word.text(), word.line(), word.column()),
            None => "the end".to_owned(),
        }
    }
}

/// Runs a word on the constants at the top of the stack. Gives the target of a jump.
fn fold(word: Word, position: usize, constants: &mut Vec<i64>) -> Option<i64> {
    match (word, constants.as_slice()) {
        (Word::Number(number), _) => constants.push(number),
        (Word::Here, _) => constants.push(position as i64 + 1),
        (Word::Arithmetic(op), &[.., right, left]) if right != 0 || !op.divides() => {
            constants.truncate(constants.len() - 2);
            constants.push(op.apply(left, right));
        }
        (Word::Print, _) => drop(constants.pop()),
        (Word::Copy, &[.., value, 1]) => *constants.last_mut()? = value,
        (Word::Jump, _) => return std::mem::take(constants).pop(),
        _ => constants.clear(),
    }
    None
}

impl Analyse for Usm {
    fn marks(&self, source: &Arc<Source>) -> Vec<Mark> {
        let mark = |(_, text): (usize, &str)| {
            let mark = |role| Mark::new(source.range_of(text), role);
            Some(match parse_word(text)? {
                Word::Number(_) => mark(Role::Number).about("a number"),
                Word::Here | Word::Jump => mark(Role::Keyword).about_sign(text.chars().next()?),
                _ => mark(Role::Operator).about_sign(text.chars().next()?),
            })
        };
        self.texts().filter_map(mark).collect()
    }

    fn inlays(&self, source: &Arc<Source>) -> Vec<Inlay> {
        let (mut inlays, mut constants, mut last_end) = (Vec::new(), Vec::new(), None);
        for (position, text) in self.texts() {
            let range = source.range_of(text);
            if last_end
                .replace(range.end)
                .is_none_or(|end| source.span(end..range.start).text().contains('\n'))
            {
                inlays.push(Inlay::position(range.start, position));
            }
            let target = fold(self.words[position], position, &mut constants);
            inlays.extend(target.map(|target| Inlay::target(range.end, self.landing(target))));
        }
        inlays
    }
}
