//! What may stand around a program in its file: a `#!` line, and a Markdown fence.

use std::ops::Range;

/// The parts of a file, as ranges of its text.
#[derive(Clone, Debug, Default)]
pub(super) struct Wrapping {
    /// What follows `#!`.
    pub command: Range<usize>,
    /// What follows the opening fence.
    pub label: Range<usize>,
    pub code: Range<usize>,
}

impl Wrapping {
    pub fn of(text: &str) -> Self {
        // Some editors add a second byte-order mark, and old ones an end-of-file character.
        let start = text.len() - text.trim_start_matches('\u{feff}').len();
        let mut wrapping = Self { code: start..text.trim_end_matches('\u{1a}').len(), ..Self::default() };
        wrapping.take_command(text);
        if wrapping.take_fence(text).is_some() && wrapping.command.is_empty() {
            wrapping.take_command(text);
        }
        wrapping
    }

    fn take_command(&mut self, text: &str) {
        let line = text[self.code.clone()].split_inclusive('\n').next().unwrap_or_default();
        if line.strip_prefix("#!").is_some_and(|rest| rest.trim_start_matches([' ', '\t']).starts_with('/')) {
            self.command = self.code.start + "#!".len()..self.code.start + line.trim_end().len();
            self.code.start += line.len();
        }
    }

    fn take_fence(&mut self, text: &str) -> Option<()> {
        let fenced = text[self.code.clone()].trim();
        let mark = fenced.chars().next().filter(|first| matches!(first, '`' | '~'))?;
        let ((opening, _), (inside, closing)) = (fenced.split_once('\n')?, fenced.rsplit_once('\n')?);
        let (label, closing) = (opening.trim_start_matches(mark), closing.trim_start());
        let width = opening.len() - label.len();
        let is_closed = closing.len() >= width && closing.chars().all(|character| character == mark);
        let start = fenced.as_ptr().addr() - text.as_ptr().addr();
        (width >= 3 && is_closed).then(|| {
            self.label = start + width..start + opening.len();
            self.code = start + opening.len() + 1..start + inside.len() + 1;
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_whole_wrapping_is_taken_off() {
        let parts = |text: &'static str| {
            let Wrapping { command, label, code } = Wrapping::of(text);
            [command, label, code].map(|range| &text[range])
        };
        assert_eq!(parts("#! /bin/e -x \n1"), [" /bin/e -x", "", "1"]);
        assert_eq!(parts("\n```usm\n\n1\n````\n\n"), ["", "usm", "\n1\n"]);
        assert_eq!(parts("~~~\n#!/e\n1\n~~~"), ["/e", "", "1\n"]);
        assert_eq!(parts("#!/e\n```\n```"), ["/e", "", ""]);
        for text in ["#!x\n1", "```\n1", "```\n1\n``", "``\n1\n``", "```\n1\n~~~", "1\n```\n1\n```", "```"] {
            assert_eq!(parts(text), ["", "", text]);
        }
    }
}
