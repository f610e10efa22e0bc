//! The page's breakpoints and watches.

use crate::debugger::{Command, Debugger, Place, Reply, Trigger};
use crate::source::Diagnostic;
use serde::{Deserialize, Serialize};

/// A breakpoint on a line, or else a watch on a value.
#[derive(Deserialize)]
pub struct Stop {
    line: Option<usize>,
    pub value: Option<String>,
    condition: Option<String>,
}

/// The line that a breakpoint has come to lie on, or why a stop is refused.
#[derive(Serialize)]
pub struct Placed {
    line: Option<usize>,
    error: Option<String>,
}

impl Stop {
    fn add(&self, debugger: &mut Debugger) -> Result<Option<usize>, Diagnostic> {
        let condition = self.condition.clone().filter(|text| !text.trim().is_empty());
        let command = match (self.line, &self.value) {
            (Some(line), _) => Command::Break {
                place: Some(Place::Position { file: None, line, column: None }),
                condition,
                is_temporary: false,
            },
            (None, value) => Command::Watch { value: value.clone().unwrap_or_default(), condition },
        };
        let Reply::Added { breakpoint, .. } = debugger.perform(&command)? else { return Ok(None) };
        let Trigger::Place { place: Place::Position { line, .. }, .. } = breakpoint.trigger else {
            return Ok(None);
        };
        Ok(Some(line))
    }
}

pub fn replace(debugger: &mut Debugger, stops: &[Stop]) -> Vec<Placed> {
    // It is no mistake that there were none.
    let _ = debugger.perform(&Command::Delete(Vec::new()));
    let place = |stop: &Stop| match stop.add(debugger) {
        Ok(line) => Placed { line, error: None },
        Err(error) => Placed {
            line: None,
            error: Some(error.remarks().fold(error.message.clone(), |text, remark| text + "; " + &remark)),
        },
    };
    stops.iter().map(place).collect()
}
