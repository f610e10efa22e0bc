//! The state as variables. Each row of numbers is a scope, and is sent a page at a time.

use super::Answer;
use super::motion::News;
use super::run::Run;
use crate::debugger::syntax::Request;
use crate::debugger::{Command, Format, Reply};
use crate::interpreter::cells::Row;
use crate::lang::Place;
use crate::lang::slip::OPCODE_NAMES;
use crate::source::Diagnostic;
use serde::Deserialize;
use serde_json::{Value, json};

/// For an editor that asks for a whole row.
const LARGEST_PAGE: usize = 10_000;

/// The arguments of all requests about variables.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Query {
    variables_reference: usize,
    filter: Option<String>,
    start: usize,
    count: usize,
    name: String,
    expression: String,
    value: String,
    context: Option<String>,
    format: Value,
}

impl Query {
    fn show(&self, value: i64) -> String {
        if self.format["hex"] == true { Format::Hex } else { Format::Signed }.show(value)
    }
}

/// A row, by the editor's number for it.
struct Scope {
    reference: usize,
    name: &'static str,
    row: Row,
    length: usize,
    /// Blarb's registers have names. All other cells have indices.
    has_names: bool,
}

impl Scope {
    fn describe(&self) -> Value {
        let counted = if self.has_names { "namedVariables" } else { "indexedVariables" };
        json!({ "name": self.name, "variablesReference": self.reference, counted: self.length, "expensive": false })
    }

    fn expression(&self, variable: &str) -> String {
        if self.has_names { variable.to_owned() } else { format!("{}{variable}", self.name) }
    }
}

impl Run {
    fn all_scopes(&self) -> Vec<Scope> {
        let session = &self.debugger.timeline.session;
        let parts = session.parts();
        let scope = |(reference, (name, row)): (usize, (_, Row))| {
            let has_names = matches!(row, Row::Part(part) if matches!(parts[part].place, Place::Registers(_)) && parts[part].is_promised());
            Scope { reference, name, row, length: row.len(&parts, session.vm.state()) as usize, has_names }
        };
        (1..).zip(self.debugger.rows()).map(scope).collect()
    }

    fn scope(&self, query: &Query) -> Result<Scope, Diagnostic> {
        let found = self.all_scopes().into_iter().find(|scope| scope.reference == query.variables_reference);
        found.ok_or_else(|| Diagnostic::error("there is no such scope"))
    }

    pub fn scopes(&self) -> Value {
        json!({ "scopes": self.all_scopes().iter().map(Scope::describe).collect::<Value>() })
    }

    pub fn variables(&self, query: Query) -> Answer {
        let (scope, session) = (self.scope(&query)?, &self.debugger.timeline.session);
        let is_wanted = query.filter.as_ref().is_none_or(|filter| (filter == "named") == scope.has_names);
        let count = if query.count == 0 { LARGEST_PAGE } else { query.count.min(LARGEST_PAGE) };
        let variable = |(index, value): (i64, i64)| {
            let name = if scope.has_names { format!("r{index}") } else { format!("[{index}]") };
            let opcode =
                (scope.row == Row::Code).then(|| OPCODE_NAMES.get(value as usize).unwrap_or(&"PUSH"));
            let value = opcode.map_or_else(|| query.show(value), |name| (*name).to_owned());
            json!({ "evaluateName": scope.expression(&name), "name": name, "value": value, "variablesReference": 0 })
        };
        let cells = scope.row.page(
            &session.parts(),
            session.vm.state(),
            query.start,
            if is_wanted { count } else { 0 },
        );
        Ok(json!({ "variables": cells.into_iter().map(variable).collect::<Value>() }))
    }

    /// A variable in a scope, or else an expression.
    fn subject(&self, query: &Query) -> String {
        let plain = || if query.name.is_empty() { &query.expression } else { &query.name }.trim().to_owned();
        self.scope(query).map_or_else(|_| plain(), |scope| scope.expression(&query.name))
    }

    pub fn data_breakpoint_info(&self, query: Query) -> Value {
        let subject = self.subject(&query);
        match self.debugger.can_watch(&subject) {
            Ok(()) => {
                json!({ "dataId": subject, "description": subject, "accessTypes": ["write"], "canPersist": true })
            }
            Err(error) => json!({ "dataId": null, "description": error.message }),
        }
    }

    fn value_of(&mut self, expression: &str, query: &Query) -> Result<String, Diagnostic> {
        match self.debugger.perform(&Command::Print(Some(expression.to_owned())))? {
            Reply::Value(value) => Ok(query.show(value)),
            _ => Err(Diagnostic::error(format!("`{expression}` is no single value"))),
        }
    }

    pub fn assign(&mut self, query: Query) -> Answer {
        let cell = self.subject(&query);
        self.debugger.perform(&Command::Set { cell: cell.clone(), value: query.value.clone() })?;
        self.news = Some(News::Changed);
        Ok(json!({ "value": self.value_of(&cell, &query)? }))
    }

    /// At the console, `set` and `eval` are commands as at the terminal.
    pub fn evaluate(&mut self, query: Query) -> Answer {
        let (text, scopes) = (query.expression.trim(), self.all_scopes());
        let is_console = query.context.as_deref().is_none_or(|context| context == "repl");
        if let Some(scope) =
            scopes.iter().find(|scope| scope.name == text).or(scopes.first().filter(|_| text == "stack"))
        {
            let mut answer = scope.describe();
            answer["result"] = esojit_runtime::counted(scope.length as i64, "value").into();
            return Ok(answer);
        }
        let result = match Request::parse(text) {
            Ok(Request::Perform(command @ (Command::Set { .. } | Command::Eval(_)), _)) if is_console => {
                let outcome = self.debugger.perform(&command);
                self.news = Some(News::Changed);
                outcome.map(|_| self.debugger.timeline.session.stack_top())?
            }
            _ => self.value_of(text, &query)?,
        };
        Ok(json!({ "result": result, "variablesReference": 0 }))
    }
}
