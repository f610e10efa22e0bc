//! Errors and warnings, and the edits that mend them.

use super::workspace::{FileKey, Program, View, Workspace};
use super::{bundle, convert, notify};
use crate::source::{Diagnostic, Location, Origin, Source};
use gen_lsp_types::{self as lsp, DiagnosticSeverity};
use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;

/// Errors have a limit of their own.
const MOST_WARNINGS: usize = 200;

/// What the editor has been told of each file.
#[derive(Default)]
pub struct Published {
    pub is_stale: bool,
    files: BTreeMap<FileKey, lsp::PublishDiagnosticsParams>,
}

impl Published {
    pub fn update(&mut self, workspace: &mut Workspace) -> io::Result<()> {
        if !std::mem::take(&mut self.is_stale) {
            return Ok(());
        }
        let mut files = BTreeMap::new();
        let open: Vec<_> =
            workspace.documents.iter().map(|(key, document)| (key.clone(), document.version)).collect();
        for (key, version) in open {
            let view = workspace.view_of(&key).filter(|_| !bundle::holds(&key.0));
            let found =
                view.as_ref().map(|view| in_file(workspace, &view.program, &view.source)).unwrap_or_default();
            files.insert(
                key.clone(),
                lsp::PublishDiagnosticsParams::new(workspace.uri(&key), Some(version), found),
            );
            let Some(View { program, .. }) = view else { continue };
            for (key, source) in &program.files {
                let is_due = source.origin != Origin::Bundle
                    && !workspace.documents.contains_key(key)
                    && !files.contains_key(key);
                if let Some(found) =
                    is_due.then(|| in_file(workspace, &program, source)).filter(|found| !found.is_empty())
                {
                    files.insert(
                        key.clone(),
                        lsp::PublishDiagnosticsParams::new(workspace.uri(key), None, found),
                    );
                }
            }
        }
        let before = std::mem::replace(&mut self.files, files);
        let gone = before.iter().filter(|(key, _)| !self.files.contains_key(key));
        let gone = gone.map(|(_, old)| lsp::PublishDiagnosticsParams::new(old.uri.clone(), None, Vec::new()));
        let changed =
            self.files.iter().filter(|&(key, new)| before.get(key) != Some(new)).map(|(_, new)| new.clone());
        gone.chain(changed).try_for_each(notify::<lsp::PublishDiagnosticsNotification>)
    }
}

/// One that has no place is about the main file.
fn place_of(program: &Program, finding: &Diagnostic) -> Location {
    finding.location.clone().unwrap_or_else(|| program.analysis.main.at(0))
}

fn findings_in<'a>(program: &'a Program, source: &'a Arc<Source>) -> impl Iterator<Item = &'a Diagnostic> {
    let own = || {
        program
            .analysis
            .findings
            .iter()
            .filter(|finding| Arc::ptr_eq(&place_of(program, finding).source, source))
    };
    own()
        .filter(|finding| finding.is_error())
        .chain(own().filter(|finding| !finding.is_error()).take(MOST_WARNINGS))
}

fn translate(finding: &Diagnostic, place: &Location) -> lsp::Diagnostic {
    lsp::Diagnostic {
        range: convert::range(&place.source, place.range()),
        severity: Some(if finding.is_error() {
            DiagnosticSeverity::Error
        } else {
            DiagnosticSeverity::Warning
        }),
        source: Some("esojit".to_owned()),
        message: finding.remarks().fold(finding.message.clone(), |text, remark| text + "\n" + &remark).into(),
        ..Default::default()
    }
}

/// Its own findings, and at each of its includes the first error that this brings.
fn in_file(workspace: &Workspace, program: &Program, source: &Arc<Source>) -> Vec<lsp::Diagnostic> {
    let links = &program.analysis.glossary().links;
    let links_in =
        |source: Arc<Source>| links.iter().filter(move |(place, _)| Arc::ptr_eq(&place.source, &source));
    let brought = |(include, first): &(Location, Arc<Source>)| {
        let (mut reached, mut next) = (vec![Arc::clone(source), Arc::clone(first)], 1);
        let (place, message) = loop {
            let file = Arc::clone(reached.get(next)?);
            if let Some(error) =
                findings_in(program, &file).find(|own| own.is_error() && !Arc::ptr_eq(&file, source))
            {
                break (place_of(program, error), error.message.clone());
            }
            let new =
                links_in(file).map(|(_, to)| to).filter(|to| !reached.iter().any(|own| Arc::ptr_eq(own, to)));
            (reached, next) = ([reached.clone(), new.cloned().collect()].concat(), next + 1);
        };
        let summary = Diagnostic::error(format!("this brings in an error, at {place}: {message}"));
        let related = workspace
            .location(program, &place)
            .map(|place| vec![lsp::DiagnosticRelatedInformation::new(place, message)]);
        Some(lsp::Diagnostic { related_information: related, ..translate(&summary, include) })
    };
    let has_errors = program.analysis.findings.iter().any(Diagnostic::is_error);
    let own = findings_in(program, source).map(|finding| translate(finding, &place_of(program, finding)));
    own.chain(links_in(Arc::clone(source)).filter(|_| has_errors).filter_map(brought)).collect()
}

pub fn quick_fixes(
    workspace: &mut Workspace,
    params: lsp::CodeActionParams,
) -> Option<Vec<lsp::CodeActionResponse>> {
    let View { program, source } = workspace.view(&params.text_document.uri)?;
    let asked = convert::offsets(&source, params.range);
    let action = |finding: &Diagnostic| {
        let (fix, place) = (finding.fix()?, place_of(&program, finding));
        let edit = lsp::TextEdit::new(convert::range(&source, fix.location.range()), fix.replacement.clone());
        let verb = if fix.location.range().is_empty() { "Add" } else { "Change to" };
        let action = || lsp::CodeAction {
            title: format!("{verb} `{}`", fix.replacement.trim_end()),
            kind: Some(lsp::CodeActionKind::QuickFix),
            diagnostics: Some(vec![translate(finding, &place)]),
            is_preferred: Some(true),
            edit: Some(lsp::WorkspaceEdit {
                changes: Some([(params.text_document.uri.clone(), vec![edit])].into()),
                ..Default::default()
            }),
            ..Default::default()
        };
        (place.offset <= asked.end && asked.start <= place.end).then(|| action().into())
    };
    Some(findings_in(&program, &source).filter_map(action).collect())
}
