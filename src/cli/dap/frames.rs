//! Where the run is: its frames and their sources, and the fault that has stopped it.

use super::Answer;
use super::run::Run;
use crate::lang::{Call, Callee};
use crate::source::{Cursor, Diagnostic, Location, Origin, Source};
use serde::Deserialize;
use serde_json::{Value, json};
use std::path::{Path, PathBuf};
use std::sync::Arc;

const MOST_FRAMES: usize = 10_000;

/// What the editor calls the first line and the first column.
#[derive(Clone, Copy)]
pub struct Numbering {
    pub line: usize,
    pub column: usize,
}

impl Default for Numbering {
    fn default() -> Self {
        Self::of(&Value::Null)
    }
}

impl Numbering {
    pub fn of(arguments: &Value) -> Self {
        let first = |key: &str| usize::from(arguments[key] != false);
        Self { line: first("linesStartAt1"), column: first("columnsStartAt1") }
    }

    pub fn place(self, source: &Source, offset: usize) -> (usize, usize) {
        let Cursor { line, unit } = source.cursor(offset);
        (line + self.line, unit + self.column)
    }
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Page {
    start_frame: usize,
    levels: usize,
}

impl Run {
    pub fn describe_source(&mut self, source: &Arc<Source>) -> Value {
        if let Origin::File(path) = &source.origin {
            let path: PathBuf = self.loader.home().join(path).components().collect();
            return json!({ "name": path.file_name().map(|name| name.to_string_lossy()), "path": path.to_string_lossy() });
        }
        let index = self.served.iter().position(|own| own.name == source.name).unwrap_or_else(|| {
            self.served.push(Arc::clone(source));
            self.served.len() - 1
        });
        // An editor goes by the extension.
        let name = Path::new(&source.name);
        let extension = name.extension().is_none().then(|| Path::new(&self.main.name).extension()).flatten();
        let name = extension.map_or(name.to_owned(), |extension| name.with_extension(extension));
        json!({ "name": name.to_string_lossy(), "sourceReference": index + 1, "origin": "bundled library" })
    }

    pub fn served(&self, reference: Option<usize>) -> Option<&Arc<Source>> {
        self.served.get(reference?.checked_sub(1)?)
    }

    pub fn source_text(&self, arguments: &Value) -> Answer {
        let reference =
            arguments["source"]["sourceReference"].as_u64().or(arguments["sourceReference"].as_u64());
        let source = self.served(reference.and_then(|reference| reference.try_into().ok()));
        Ok(
            json!({ "content": source.ok_or_else(|| Diagnostic::error("there is no such source"))?.text_from(0) }),
        )
    }

    fn frame(&mut self, id: usize, name: String, place: Option<Location>) -> Value {
        let Some(place) = place else { return json!({ "id": id, "name": name, "line": 0, "column": 0 }) };
        let [(line, column), (end_line, end_column)] =
            [place.offset, place.end].map(|offset| self.numbering.place(&place.source, offset));
        let source = self.describe_source(&place.source);
        json!({ "id": id, "name": name, "source": source, "line": line, "column": column, "endLine": end_line, "endColumn": end_column })
    }

    pub fn stack_trace(&mut self, Page { start_frame, levels }: Page) -> Value {
        let scene = self.debugger.scene(MOST_FRAMES);
        let outermost = match (&scene.location, scene.calls.last()) {
            (_, Some(Call { site: None, .. })) => None,
            _ if scene.has_more_calls => Some("...".to_owned()),
            (_, Some(Call { callee: Callee::Line(_), site: Some(site), .. })) => {
                Some(Callee::Line(site.line()).title())
            }
            (None, _) => Some(format!("added code: {}", scene.instruction.unwrap_or_default())),
            _ => Some("program".to_owned()),
        };
        let names: Vec<_> = scene.calls.iter().map(|call| call.callee.title()).chain(outermost).collect();
        let (total, places) =
            (names.len(), [scene.location].into_iter().chain(scene.calls.into_iter().map(|call| call.site)));
        let frames = (1..).zip(names.into_iter().zip(places)).skip(start_frame).take(if levels == 0 {
            total
        } else {
            levels
        });
        let frames: Value = frames.map(|(id, (name, place))| self.frame(id, name, place)).collect();
        json!({ "stackFrames": frames, "totalFrames": total })
    }

    pub fn exception(&self) -> Answer {
        let Some(Err(error)) = self.debugger.scene(0).outcome else {
            return Err(Diagnostic::error("the program has not failed"));
        };
        let remarks = error.remarks().collect::<Vec<_>>().join("\n");
        Ok(
            json!({ "exceptionId": "fault", "description": error.message, "breakMode": "always", "details": { "stackTrace": remarks } }),
        )
    }
}
