//! A Blarb program as numbered lines of instructions. It grows as files are included.

use super::dialect::Rules;
use super::routine::Routine;
use super::token::{Kind, Operator, Token, first_token, foreign_number, literal_includes, tokens};
use crate::machine::Pc;
use crate::source::{Diagnostic, Findings, Location, Origin, Source};
use esojit_runtime::memory::{self, Caller};
use rustc_hash::FxHashMap;
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct LabelId(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    Unknown,
    Line(u32),
    Native(Routine),
}

#[derive(Clone, Debug)]
pub struct Label {
    pub name: String,
    pub target: Target,
    /// Where the program itself defines it, which hides a bundled routine.
    pub definition: Option<Location>,
    /// The bundled routine of that name, whether or not it is included.
    pub namesake: Option<Routine>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Push(i64),
    /// Pushes the string with this index.
    PushText(u32),
    Operate(Operator),
    Call(LabelId),
    /// Follows the tokens of the line with this number, and moves on to the next.
    EndLine(i64),
    /// Outside the program.
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Instruction {
    pub action: Action,
    /// The position of its line's `EndLine`.
    pub line_end: Pc,
    pub caller: Caller,
}

#[derive(Clone)]
pub struct Listing {
    /// The program's dialect.
    pub rules: &'static Rules,
    pub instructions: Vec<Instruction>,
    pub lines: Vec<Pc>,
    pub texts: Vec<String>,
    pub warnings: Vec<Diagnostic>,
    /// The numbers of the lines that define a label, in order.
    pub labelled: Vec<usize>,
    labels: Vec<Label>,
    /// The bundle's names are apart from the program's.
    names: [FxHashMap<String, LabelId>; 2],
    offsets: Vec<u32>,
    /// Each source, with its first position.
    sources: Vec<(Pc, Arc<Source>)>,
}

/// Where every line outside the program leads.
pub const END: Pc = Pc(0);

impl Listing {
    pub fn new(rules: &'static Rules) -> Self {
        Self {
            rules,
            instructions: vec![Instruction { action: Action::End, line_end: END, caller: Caller::Program }],
            lines: Vec::new(),
            texts: Vec::new(),
            warnings: Vec::new(),
            labelled: Vec::new(),
            labels: Vec::new(),
            names: Default::default(),
            offsets: vec![0],
            sources: Vec::new(),
        }
    }

    #[inline(always)]
    pub fn rules_of(&self, caller: Caller) -> &'static Rules {
        match caller {
            Caller::Program => self.rules,
            Caller::Library => Rules::OF_BUNDLE,
        }
    }

    /// Appends a file's lines. Gives the names in its leading include lines.
    pub fn append(&mut self, source: &Arc<Source>, findings: &mut Findings) -> Vec<String> {
        let caller = self.begin(source);
        let mut leading_includes = Vec::new();
        let mut is_leading = true;
        for line in source.code().lines() {
            let tokens = tokens(source, line, findings);
            if tokens.is_empty() && !self.rules_of(caller).numbers_blank_lines {
                continue;
            }
            is_leading = is_leading && 2 * literal_includes(&tokens).count() == tokens.len();
            if is_leading {
                leading_includes.extend(literal_includes(&tokens).map(|(name, _)| name.to_owned()));
            }
            let start = self.add_line(source, line, tokens, self.lines.len() as i64, caller, findings);
            self.lines.push(start);
        }
        leading_includes
    }

    /// Adds a line that has no number of its own, and takes `number` for one.
    pub fn append_outside(&mut self, source: &Arc<Source>, number: i64) -> Result<Pc, Diagnostic> {
        let findings = &mut Findings::default();
        let tokens = tokens(source, source.code(), findings);
        if let Some(label) = tokens.iter().find(|token| matches!(token.kind, Kind::Definition(_))) {
            return Err(
                Diagnostic::error("a line run in place cannot define a label").at(source.locate(label.text))
            );
        }
        let caller = self.begin(source);
        let start = self.add_line(source, source.code(), tokens, number, caller, findings);
        findings.take_errors().map(|()| start)
    }

    fn begin(&mut self, source: &Arc<Source>) -> Caller {
        self.sources.push((Pc::new(self.instructions.len()), Arc::clone(source)));
        if source.origin == Origin::Bundle { Caller::Library } else { Caller::Program }
    }

    fn add_line(
        &mut self,
        source: &Arc<Source>,
        line: &str,
        tokens: Vec<Token>,
        number: i64,
        caller: Caller,
        findings: &mut Findings,
    ) -> Pc {
        let first_call = tokens.iter().position(|token| matches!(token.kind, Kind::Call(_)));
        if let Some([call, late, ..]) = first_call.map(|call| &tokens[call..]) {
            self.report_late(source.locate(call.text), source.locate(late.text), caller, findings);
        }
        let start = Pc::new(self.instructions.len());
        let line_end =
            Pc::new(start.index() + tokens.iter().filter(|own| own.definition().is_none()).count());
        for Token { kind, text } in tokens {
            let action = match kind {
                Kind::Number(number) => Action::Push(number),
                Kind::Operator(operator) => Action::Operate(operator),
                Kind::Call(name) => Action::Call(self.intern(caller, name)),
                Kind::Text(text) => {
                    self.texts.push(text);
                    Action::PushText(self.texts.len() as u32 - 1)
                }
                Kind::Definition(name) => {
                    self.define(caller, source.locate(name), number, findings);
                    continue;
                }
            };
            self.push(Instruction { action, line_end, caller }, source.offset_of(text));
        }
        let end = Instruction { action: Action::EndLine(number), line_end, caller };
        self.push(end, source.offset_of(line) + line.len());
        start
    }

    fn define(&mut self, caller: Caller, name: Location, line: i64, findings: &mut Findings) {
        let id = self.intern(caller, name.text());
        match &mut self.labels[id.0 as usize] {
            Label { definition: Some(first), .. } => findings.error(|| {
                let error = Diagnostic::error(format!("label `{}` is defined twice", name.text()));
                let [first, second] = [first, &name].map(|name| name.source.span(name.offset - 1..name.end));
                error.at(second).note(format!("it is first defined at {first}"))
            }),
            label => {
                (label.target, label.definition) = (Target::Line(line as u32), Some(name));
                self.labelled.push(line as usize);
            }
        }
    }

    /// Reports the tokens that follow a call on its line.
    fn report_late(&mut self, call: Location, late: Location, caller: Caller, findings: &mut Findings) {
        let is_skipped = self.rules_of(caller).skips_tokens_after_call;
        let report = || {
            foreign_number(&call).unwrap_or_else(|| {
                let others = Rules::those_where(|rules| rules.skips_tokens_after_call);
                let error = Diagnostic::error("nothing after a call on its line can run").at(late);
                error.help((!is_skipped).then(|| format!("{others} skips it instead")))
            })
        };
        if is_skipped { self.warnings.push(report().into_warning()) } else { findings.error(report) }
    }

    fn push(&mut self, instruction: Instruction, offset: usize) {
        self.instructions.push(instruction);
        self.offsets.push(offset as u32);
    }

    fn intern(&mut self, caller: Caller, name: &str) -> LabelId {
        let names = &mut self.names[caller as usize];
        names.get(name).copied().unwrap_or_else(|| {
            let id = LabelId(self.labels.len() as u32);
            names.insert(name.to_owned(), id);
            self.labels.push(Label {
                name: name.to_owned(),
                target: Target::Unknown,
                definition: None,
                namesake: Routine::named(name),
            });
            id
        })
    }

    /// Lets the program call a bundled routine, unless it has a label of that name.
    pub fn offer(&mut self, name: &str, target: Target) {
        let id = self.intern(Caller::Program, name);
        let label = &mut self.labels[id.0 as usize];
        if label.definition.is_none() {
            label.target = target;
        }
    }

    #[inline(always)]
    pub fn label(&self, id: LabelId) -> &Label {
        &self.labels[id.0 as usize]
    }

    /// The first position of a line.
    #[inline(always)]
    pub fn start_of(&self, line: i64) -> Pc {
        self.lines.get(memory::size(line)).copied().unwrap_or(END)
    }

    /// The first call on a line.
    pub fn call_on(&self, line: usize) -> Option<(Pc, LabelId)> {
        (self.lines.get(line)?.0..).map(Pc).zip(self.actions_on(line)).find_map(|(pc, action)| match action {
            Action::Call(label) => Some((pc, label)),
            _ => None,
        })
    }

    pub fn actions_on(&self, line: usize) -> impl Iterator<Item = Action> {
        let actions =
            self.instructions[self.lines[line].index()..].iter().map(|instruction| instruction.action);
        actions.take_while(|action| !matches!(action, Action::EndLine(_) | Action::End))
    }

    /// The number of the line that `pc` is on.
    pub fn line_of(&self, pc: Pc) -> Option<i64> {
        match self.instructions[self.instructions.get(pc.index())?.line_end.index()].action {
            Action::EndLine(line) => Some(line),
            _ => None,
        }
    }

    /// The number of the line that starts at `pc`.
    pub fn line_at(&self, pc: Pc) -> Option<i64> {
        self.line_of(pc).filter(|&line| self.start_of(line) == pc)
    }

    /// Whether the next line with code has no label, so that only this one leads there.
    pub fn is_followed_by_code(&self, line: usize) -> bool {
        let onward = (line + 1..self.lines.len()).take_while(|&line| self.lines[line] != END);
        onward
            .take_while(|line| self.labelled.binary_search(line).is_err())
            .any(|line| self.actions_on(line).next().is_some())
    }

    pub fn target(&self, caller: Caller, name: &str) -> Target {
        self.names[caller as usize].get(name).map_or(Target::Unknown, |&id| self.label(id).target)
    }

    pub fn labels(&self) -> impl Iterator<Item = (LabelId, &Label)> {
        (0..).map(LabelId).zip(&self.labels)
    }

    /// The names that the program can call.
    pub fn known_names(&self) -> impl Iterator<Item = &str> {
        let names = self.names[Caller::Program as usize].iter();
        names.filter(|&(_, &id)| self.label(id).target != Target::Unknown).map(|(name, _)| name.as_str())
    }

    pub fn location(&self, pc: Pc) -> Option<Location> {
        let (_, source) = self.sources[..self.sources.partition_point(|&(start, _)| start <= pc)].last()?;
        let offset = *self.offsets.get(pc.index())? as usize;
        Some(match self.instructions[pc.index()].action {
            Action::EndLine(_) | Action::End => source.at(offset),
            _ => source.span(offset..offset + first_token(source.text_from(offset)).1),
        })
    }
}
