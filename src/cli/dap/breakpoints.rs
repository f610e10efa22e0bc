//! The editor's breakpoints. It sends all those of a file, or of a kind, each time that one changes.

use super::run::Run;
use super::{Answer, in_words};
use crate::count::parse_count;
use crate::debugger::{Command, Number, Place, Reply, Trigger};
use crate::source::{Cursor, Diagnostic, Origin, Source, destination};
use serde::Deserialize;
use serde_json::{Value, json};
use std::path::PathBuf;
use std::sync::Arc;

/// A breakpoint of any kind, as the editor describes it.
#[derive(Clone, Default, PartialEq, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Wish {
    line: usize,
    column: Option<usize>,
    name: String,
    data_id: String,
    condition: Option<String>,
    hit_condition: Option<String>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Request {
    source: File,
    breakpoints: Vec<Wish>,
}

#[derive(Clone, Default, PartialEq, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct File {
    path: Option<PathBuf>,
    source_reference: Option<usize>,
}

#[derive(Clone, PartialEq)]
enum Group {
    Lines(File),
    Functions,
    Data,
}

struct Granted {
    group: Group,
    wish: Wish,
    /// The editor's name for it outlives a restart, and the debugger's does not.
    id: u64,
    number: Option<Number>,
    answer: Value,
}

#[derive(Default)]
pub struct Wishes {
    all: Vec<Granted>,
    last_id: u64,
}

impl Wishes {
    fn find(&self, number: Number) -> Option<&Granted> {
        self.all.iter().find(|granted| granted.number == Some(number))
    }

    pub fn id(&self, number: Number) -> Option<u64> {
        self.find(number).map(|granted| granted.id)
    }

    pub fn reason(&self, number: Number) -> &'static str {
        match self.find(number).map(|granted| &granted.group) {
            Some(Group::Functions) => "function breakpoint",
            Some(Group::Data) => "data breakpoint",
            _ => "breakpoint",
        }
    }
}

/// How many hits are to be ignored.
fn ignored(hit_condition: &str) -> Result<u64, Diagnostic> {
    let (count, is_inclusive) = match hit_condition.trim() {
        text if let Some(count) = text.strip_prefix(">=") => (count, true),
        text => text.strip_prefix('>').map_or((text, true), |count| (count, false)),
    };
    let count = parse_count(count).map_err(|_| {
        Diagnostic::error("a hit count is `N` or `>= N`, to stop from the Nth hit on, or `> N`")
    })?;
    Ok(count.saturating_sub(is_inclusive.into()))
}

impl Run {
    pub fn set_breakpoints(&mut self, request: Request) -> Answer {
        self.replace(&Group::Lines(request.source), request.breakpoints)
    }

    pub fn set_function_breakpoints(&mut self, request: Request) -> Answer {
        self.replace(&Group::Functions, request.breakpoints)
    }

    pub fn set_data_breakpoints(&mut self, request: Request) -> Answer {
        self.replace(&Group::Data, request.breakpoints)
    }

    /// Takes on the breakpoints of an earlier run.
    pub fn adopt(&mut self, Wishes { all, last_id }: Wishes) {
        let all = all.into_iter().map(|old| self.grant(old.group, old.wish, old.id)).collect();
        self.wishes = Wishes { all, last_id };
    }

    /// Those that stay keep their counts.
    fn replace(&mut self, group: &Group, wishes: Vec<Wish>) -> Answer {
        let mut old: Vec<_> = self.wishes.all.extract_if(.., |granted| granted.group == *group).collect();
        let mut answers = Vec::new();
        for wish in wishes {
            let granted =
                old.iter().position(|own| own.wish == wish).map(|index| old.remove(index)).unwrap_or_else(
                    || {
                        self.wishes.last_id += 1;
                        self.grant(group.clone(), wish, self.wishes.last_id)
                    },
                );
            answers.push(granted.answer.clone());
            self.wishes.all.push(granted);
        }
        for number in old.into_iter().filter_map(|granted| granted.number) {
            self.debugger.perform(&Command::Delete(vec![number]))?;
        }
        self.motion.iter().for_each(|motion| self.debugger.take_up(&motion.journey));
        Ok(json!({ "breakpoints": answers }))
    }

    fn grant(&mut self, group: Group, wish: Wish, id: u64) -> Granted {
        let (number, mut answer) = match self.add(&group, &wish) {
            Ok((number, answer)) => (Some(number), answer),
            Err(error) => (None, json!({ "message": in_words(&error) })),
        };
        (answer["id"], answer["verified"]) = (id.into(), number.is_some().into());
        Granted { group, wish, id, number, answer }
    }

    /// Gives its number, and where it has come to lie.
    fn add(&mut self, group: &Group, wish: &Wish) -> Result<(Number, Value), Diagnostic> {
        let given = |text: &Option<String>| text.clone().filter(|text| !text.trim().is_empty());
        let (condition, ignored) =
            (given(&wish.condition), given(&wish.hit_condition).as_deref().map_or(Ok(0), ignored)?);
        let at =
            |place| Command::Break { place: Some(place), condition: condition.clone(), is_temporary: false };
        let source = if let Group::Lines(file) = group { Some(self.find(file)?) } else { None };
        let command = match (group, &source) {
            (_, Some(source)) => {
                let line = wish.line.saturating_sub(self.numbering.line);
                let column = wish
                    .column
                    .map(|column| Cursor { line, unit: column.saturating_sub(self.numbering.column) });
                let column = column.map(|cursor| source.at(source.offset_under(cursor)).column());
                let file = (!Arc::ptr_eq(source, &self.main)).then(|| source.name.clone());
                at(Place::Position { file, line: line.saturating_add(1), column })
            }
            (Group::Functions, _) => at(Place::parse(wish.name.trim())),
            _ => Command::Watch { value: wish.data_id.clone(), condition },
        };
        let Reply::Added { number, breakpoint, .. } = self.debugger.perform(&command)? else {
            unreachable!("these commands add one")
        };
        self.debugger.perform(&Command::Ignore(number, ignored))?;
        let mut answer = json!({});
        if let (Some(source), Trigger::Place { place: Place::Position { line, column, .. }, .. }) =
            (source, breakpoint.trigger)
        {
            let (line, unit) = self
                .numbering
                .place(&source, source.offset_at(line, column.unwrap_or(1)).unwrap_or_default());
            answer = json!({ "source": self.describe_source(&source), "line": line });
            column.into_iter().for_each(|_| answer["column"] = unit.into());
        }
        Ok((number, answer))
    }

    /// The program's own copy of a file, under the name that it knows it by.
    fn find(&self, file: &File) -> Result<Arc<Source>, Diagnostic> {
        if let Some(source) = self.served(file.source_reference) {
            return Ok(Arc::clone(source));
        }
        let path = file.path.as_ref().ok_or_else(|| Diagnostic::error("the breakpoint has no file"))?;
        let canonical = destination(&self.loader.home().join(path));
        if matches!(&self.main.origin, Origin::File(main) if destination(main) == canonical) {
            return Ok(Arc::clone(&self.main));
        }
        self.debugger.timeline.session.program.duplicate().foresee();
        self.loader.source_at(&canonical).map_or_else(|| Source::read(path), Ok)
    }
}
