//! From a name to its definition and its uses, in every program that has it.

use super::workspace::{FileKey, Program, View, Workspace};
use super::{Refusal, convert};
use crate::lang::{Language, Symbol, SymbolKind};
use crate::source::{Location, Origin};
use gen_lsp_types as lsp;
use std::collections::{BTreeSet, HashMap};
use std::rc::Rc;
use std::sync::Arc;

/// The name under a cursor.
struct Name {
    view: View,
    place: Location,
    index: usize,
}

impl Name {
    fn at(workspace: &mut Workspace, position: &lsp::TextDocumentPositionParams) -> Option<Self> {
        let (view, offset) = workspace.view_at(position)?;
        let (place, index) = view
            .program
            .analysis
            .name_at(&view.source, offset)
            .map(|(place, index)| (place.clone(), index))?;
        Some(Self { view, place, index })
    }

    fn symbol(&self) -> &Symbol {
        &self.view.program.analysis.glossary().symbols[self.index]
    }

    /// The same symbol in each program that has its file.
    fn everywhere(&self, workspace: &mut Workspace) -> Vec<Self> {
        let (program, place) = (&self.view.program, &self.symbol().place);
        let Some(key) = program.key(&place.source) else { return Vec::new() };
        let same = |program: Rc<Program>| {
            let source = Arc::clone(program.source(key)?);
            let index = program.analysis.glossary().symbols.iter().position(|own| {
                own.place.offset == place.offset && Arc::ptr_eq(&own.place.source, &source)
            })?;
            Some(Self { place: source.span(place.range()), view: View { program, source }, index })
        };
        let programs = workspace.programs_with(key, program.analysis.language);
        programs.into_iter().chain([program.clone()]).filter_map(same).collect()
    }

    /// In this program. The definition comes first.
    fn places(&self) -> impl Iterator<Item = &Location> {
        let mentions = self.view.program.analysis.glossary().mentions.iter();
        [&self.symbol().place]
            .into_iter()
            .chain(mentions.filter(|(_, own)| *own == self.index).map(|(place, _)| place))
    }

    fn check_renaming(&self) -> Result<(), Refusal> {
        match self.symbol().place.source.origin {
            Origin::Bundle => Err(Refusal(format!(
                "`{}` belongs to the bundled library, and cannot be renamed",
                self.place.text()
            ))),
            _ => Ok(()),
        }
    }

    /// A parameter and a section can hide each other, but parameters of two sections cannot.
    fn check_new_name(&self, new: &str) -> Result<(), Refusal> {
        let analysis = &self.view.program.analysis;
        let is_valid = match analysis.language {
            Language::Blarb => new.is_ascii() && !new.starts_with(|first: char| first.is_ascii_digit()),
            _ => true,
        };
        if new.is_empty()
            || !is_valid
            || !new.chars().all(|character| character.is_alphanumeric() || character == '_')
        {
            return Err(Refusal(format!("`{new}` is no name in {}", analysis.language)));
        }
        let clashes = |other: &&Symbol| match (self.symbol().kind, other.kind) {
            (SymbolKind::Parameter(own), SymbolKind::Parameter(others)) if own != others => false,
            _ => other.name() == new && new != self.place.text(),
        };
        match analysis.glossary().symbols.iter().find(clashes) {
            Some(other) => Err(Refusal(format!("`{new}` is already defined, at {}", other.place))),
            None => Ok(()),
        }
    }
}

/// Each place once, in order.
fn gather(workspace: &Workspace, names: &[Name], has_definition: bool) -> Vec<lsp::Location> {
    let mut seen = BTreeSet::<(&FileKey, usize)>::new();
    let places = names.iter().flat_map(|name| {
        name.places().skip((!has_definition).into()).map(|place| (&name.view.program, place))
    });
    let mut found: Vec<_> = places
        .filter(|(program, place)| {
            program.key(&place.source).is_some_and(|key| seen.insert((key, place.offset)))
        })
        .filter_map(|(program, place)| workspace.location(program, place))
        .collect();
    found.sort_by(|one, other| (&one.uri.0, one.range).cmp(&(&other.uri.0, other.range)));
    found
}

pub fn definition(
    workspace: &mut Workspace,
    params: lsp::DefinitionParams,
) -> Option<lsp::DefinitionResponse> {
    let (View { program, source }, offset) = workspace.view_at(&params.text_document_position_params)?;
    let glossary = program.analysis.glossary();
    let places: Vec<_> = match program.analysis.name_at(&source, offset) {
        Some((_, symbol)) => vec![glossary.symbols[symbol].place.clone()],
        None => glossary
            .links
            .iter()
            .filter(|(place, _)| place.touches(&source, offset))
            .map(|(_, file)| file.at(0))
            .collect(),
    };
    let places: Vec<_> = places.iter().filter_map(|place| workspace.location(&program, place)).collect();
    (!places.is_empty()).then(|| lsp::Definition::LocationList(places).into())
}

pub fn references(workspace: &mut Workspace, params: lsp::ReferenceParams) -> Option<Vec<lsp::Location>> {
    let names = Name::at(workspace, &params.text_document_position_params)?.everywhere(workspace);
    Some(gather(workspace, &names, params.context.include_declaration))
}

pub fn highlights(
    workspace: &mut Workspace,
    params: lsp::DocumentHighlightParams,
) -> Option<Vec<lsp::DocumentHighlight>> {
    let name = Name::at(workspace, &params.text_document_position_params)?;
    let own = name.places().filter(|place| Arc::ptr_eq(&place.source, &name.view.source));
    Some(
        own.map(|place| lsp::DocumentHighlight::new(convert::range(&place.source, place.range()), None))
            .collect(),
    )
}

pub fn prepare_rename(
    workspace: &mut Workspace,
    params: lsp::PrepareRenameParams,
) -> Result<Option<lsp::PrepareRenameResult>, Refusal> {
    let Some(name) = Name::at(workspace, &params.text_document_position_params) else { return Ok(None) };
    name.check_renaming()?;
    Ok(Some(convert::range(&name.place.source, name.place.range()).into()))
}

pub fn rename(
    workspace: &mut Workspace,
    params: lsp::RenameParams,
) -> Result<Option<lsp::WorkspaceEdit>, Refusal> {
    let name = Name::at(workspace, &params.text_document_position_params);
    let name = name.ok_or_else(|| Refusal("there is no label or section here".to_owned()))?;
    name.check_renaming()?;
    let (names, mut changes) = (name.everywhere(workspace), HashMap::<_, Vec<_>>::new());
    names.iter().try_for_each(|name| name.check_new_name(&params.new_name))?;
    if names.iter().flat_map(Name::places).any(|place| place.source.origin == Origin::Bundle) {
        return Err(Refusal(format!(
            "the bundled library uses `{}`, so it cannot be renamed",
            name.place.text()
        )));
    }
    for lsp::Location { uri, range } in gather(workspace, &names, true) {
        changes.entry(uri).or_default().push(lsp::TextEdit::new(range, params.new_name.clone()));
    }
    Ok(Some(lsp::WorkspaceEdit { changes: Some(changes), ..Default::default() }))
}
