//! The calls that are open at some moment of a run.

use crate::source::Location;
use std::fmt;

/// What the run is inside of.
#[derive(Clone, Debug)]
pub enum Callee {
    Routine(String),
    Section(String),
    /// An argument that is written in this section.
    Argument(String),
    /// Karma's line of this number.
    Line(usize),
}

#[derive(Clone, Debug)]
pub struct Call {
    pub callee: Callee,
    /// Where it was made. The section that is run has been pasted nowhere.
    pub site: Option<Location>,
    /// Where its return line lies on the stack, from 0 at the bottom.
    #[cfg_attr(not(feature = "web-engine"), allow(dead_code, reason = "only the playground shows it"))]
    pub return_cell: Option<i64>,
}

impl Callee {
    /// For a list of frames.
    pub fn title(&self) -> String {
        match self {
            Self::Routine(name) | Self::Section(name) => name.clone(),
            Self::Argument(section) => format!("argument in {section}"),
            Self::Line(number) => format!("line {number}"),
        }
    }
}

impl fmt::Display for Call {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let (inside, how) = match &self.callee {
            Callee::Routine(name) => (format!("in `{name}`"), "called at"),
            Callee::Section(name) => (format!("in section `{name}`"), "pasted at"),
            Callee::Argument(name) => (format!("in an argument in section `{name}`"), "pasted at"),
            Callee::Line(number) => (format!("on line {number}"), "entered from"),
        };
        out.write_str(&inside)?;
        self.site.iter().try_for_each(|site| write!(out, ", {how} {site}"))
    }
}
