//! The open documents, and the programs that they are parts of.
//!
//! A file that another includes is read as a part of that program, since it may use the program's names.

use super::neighbours::Neighbours;
use super::{bundle, convert};
use crate::analysis::{Analysis, Clues};
use crate::engine::Recipe;
use crate::lang::{Declared, Dialect, Language};
use crate::source::{Loader, Location, Origin, Reach, Source, destination};
use gen_lsp_types::{self as lsp, TextDocumentContentChangeEvent as Change, Uri};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

/// A file, however it was named: its canonical path, or the URI of a document that has none.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FileKey(pub PathBuf);

impl FileKey {
    fn of(uri: &Uri) -> Self {
        Self(convert::path(&uri.0).map_or_else(|| uri.0.clone().into(), |path| destination(&path)))
    }
}

pub struct Document {
    pub uri: Uri,
    pub version: i32,
    /// As the editor has it.
    language: Option<Language>,
    source: Arc<Source>,
}

pub struct Program {
    pub analysis: Analysis,
    /// The main one comes first.
    pub files: Vec<(FileKey, Arc<Source>)>,
}

/// A file, in the program that it is read as a part of.
pub struct View {
    pub program: Rc<Program>,
    pub source: Arc<Source>,
}

#[derive(Default)]
pub struct Workspace {
    pub documents: BTreeMap<FileKey, Document>,
    /// Whether the editor has asked for hovers in plain text.
    pub lacks_markdown: bool,
    folders: Vec<PathBuf>,
    /// For the programs that name none themselves.
    dialects: Vec<Dialect>,
    /// By their main files.
    programs: FxHashMap<FileKey, Option<Rc<Program>>>,
    neighbours: Option<Neighbours>,
}

impl Program {
    fn new(key: FileKey, analysis: Analysis) -> Self {
        let (glossary, mut files) = (analysis.glossary(), vec![(key, Arc::clone(&analysis.main))]);
        let places = glossary.symbols.iter().map(|symbol| &symbol.place);
        for source in glossary.links.iter().map(|(_, source)| source).chain(places.map(|place| &place.source))
        {
            if !files.iter().rev().any(|(_, own)| Arc::ptr_eq(own, source)) {
                let path = if let Origin::File(path) = &source.origin {
                    destination(&std::path::absolute(path).unwrap_or_default())
                } else {
                    bundle::path_of(source)
                };
                files.push((FileKey(path), Arc::clone(source)));
            }
        }
        Self { analysis, files }
    }

    pub fn source(&self, key: &FileKey) -> Option<&Arc<Source>> {
        self.files.iter().find(|(own, _)| own == key).map(|(_, source)| source)
    }

    pub fn key(&self, source: &Arc<Source>) -> Option<&FileKey> {
        self.files.iter().find(|(_, own)| Arc::ptr_eq(own, source)).map(|(key, _)| key)
    }
}

impl Document {
    fn language(&self) -> Option<Language> {
        Clues { language: self.language, dialect: None }.language(&self.source).ok()
    }
}

impl Workspace {
    pub fn new(mut folders: Vec<PathBuf>, dialects: Vec<Dialect>) -> Self {
        folders.dedup();
        Self { folders, dialects, ..Self::default() }
    }

    pub fn open(&mut self, params: lsp::DidOpenTextDocumentParams) {
        let lsp::TextDocumentItem { uri, language_id, version, text } = params.text_document;
        let path = convert::path(&uri.0);
        let name = path
            .as_deref()
            .and_then(Path::file_name)
            .map_or(uri.0.clone(), |name| name.display().to_string());
        let source = Source::new(name, path.map_or(Origin::Inline, Origin::File), text);
        let language = Language::named(language_id.as_str());
        self.documents.insert(FileKey::of(&uri), Document { uri, version, language, source });
        self.forget_the_disk();
    }

    pub fn change(&mut self, params: lsp::DidChangeTextDocumentParams) {
        let key = FileKey::of(&params.text_document.text_document_identifier.uri);
        let Some(Document { version, source, .. }) = self.documents.get_mut(&key) else { return };
        *version = params.text_document.version;
        for change in params.content_changes {
            let text = match change {
                Change::TextDocumentContentChangeWholeDocument(whole) => whole.text,
                Change::TextDocumentContentChangePartial(part) => {
                    let (old, range) = (source.text_from(0), convert::offsets(source, part.range));
                    // A last `\r` must not join a `\n` that may stand for `\r\n`.
                    [
                        &old[..range.start],
                        &part.text.replace("\r\n", "\n").replace('\r', "\n"),
                        &old[range.end..],
                    ]
                    .concat()
                }
            };
            *source = Source::new(source.name.clone(), source.origin.clone(), text);
        }
        self.programs
            .retain(|_, program| program.as_ref().is_some_and(|program| program.source(&key).is_none()));
    }

    pub fn close(&mut self, params: lsp::DidCloseTextDocumentParams) {
        self.documents.remove(&FileKey::of(&params.text_document.uri));
        self.forget_the_disk();
    }

    pub fn forget_the_disk(&mut self) {
        (self.programs, self.neighbours) = Default::default();
    }

    /// The program whose main file this is.
    fn program(&mut self, key: &FileKey) -> Option<Rc<Program>> {
        if !self.programs.contains_key(key) {
            let main = match self.documents.get(key) {
                Some(document) => {
                    document.language().map(|language| (language, Arc::clone(&document.source)))
                }
                None => Language::from_path(&key.0).zip(Source::read(&key.0).ok()),
            };
            let program = main.map(|(language, source)| self.analyse(key.clone(), language, source));
            self.programs.insert(key.clone(), program);
        }
        self.programs[key].clone()
    }

    fn analyse(&self, key: FileKey, language: Language, main: Arc<Source>) -> Rc<Program> {
        let is_bundled = bundle::holds(&key.0);
        let usual =
            self.dialects.iter().copied().find(|dialect| dialect.language() == language && !is_bundled);
        let dialect = usual.filter(|_| Declared::by(&main).dialect.is_none());
        let recipe = Recipe { dialect, pure_library: is_bundled, ..Recipe::new(language) };
        let unsaved =
            self.documents.iter().map(|(key, document)| (key.0.clone(), Arc::clone(&document.source)));
        let loader =
            Loader::new(if is_bundled { Reach::Nowhere } else { Reach::Anywhere }).with_unsaved(unsaved);
        Program::new(key, Analysis::of(main, &recipe, loader.into())).into()
    }

    /// Every program that has a file, its own first.
    pub fn programs_with(&mut self, key: &FileKey, language: Language) -> Vec<Rc<Program>> {
        let (mut mains, mut programs) = (vec![key.clone()], Vec::new());
        if matches!(language, Language::Blarb | Language::SoulMate) {
            let open = self
                .documents
                .iter()
                .filter(|(own, document)| *own != key && document.language() == Some(language));
            mains.extend(open.map(|(own, _)| own.clone()));
            let near =
                self.documents.keys().filter_map(|own| own.0.parent()).filter(|folder| folder.is_absolute());
            let neighbours = self
                .neighbours
                .get_or_insert_with(|| Neighbours::find(near.map(Path::to_owned), &self.folders));
            let closed = neighbours.leading_to(&key.0, language).into_iter().map(FileKey);
            mains.extend(closed.filter(|own| !self.documents.contains_key(own)));
        }
        if bundle::holds(&key.0) {
            let (path, main) = bundle::whole(language);
            programs.push(self.analyse(FileKey(path), language, main));
        }
        programs.extend(
            mains.iter().filter(|main| !bundle::holds(&main.0)).filter_map(|main| self.program(main)),
        );
        programs.retain(|program| program.source(key).is_some());
        programs
    }

    /// In the largest program that has it, which no other is a part of.
    pub fn view_of(&mut self, key: &FileKey) -> Option<View> {
        let mut programs = self.programs_with(key, self.documents.get(key)?.language()?);
        programs.truncate(if bundle::holds(&key.0) { 1 } else { usize::MAX });
        let program = programs.into_iter().rev().max_by_key(|program| program.files.len())?;
        Some(View { source: Arc::clone(program.source(key)?), program })
    }

    pub fn view(&mut self, uri: &Uri) -> Option<View> {
        self.view_of(&FileKey::of(uri))
    }

    /// With the offset of a position.
    pub fn view_at(&mut self, place: &lsp::TextDocumentPositionParams) -> Option<(View, usize)> {
        let view = self.view(&place.text_document.uri)?;
        let offset = convert::offset(&view.source, place.position);
        Some((view, offset))
    }

    pub fn uri(&self, key: &FileKey) -> Uri {
        self.documents.get(key).map_or_else(|| convert::uri(&key.0), |document| document.uri.clone())
    }

    /// A place that the editor can open.
    pub fn location(&self, program: &Program, place: &Location) -> Option<lsp::Location> {
        if place.source.origin == Origin::Bundle {
            bundle::unpack(&place.source).ok()?;
        }
        Some(lsp::Location::new(
            self.uri(program.key(&place.source)?),
            convert::range(&place.source, place.range()),
        ))
    }
}
