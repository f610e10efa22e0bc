//! Reads and decodes source files. Each is read once, so every run of a program sees the same text.

use super::{Diagnostic, Origin, Source};
use encoding_rs::{Encoding, WINDOWS_1252};
use rustc_hash::FxHashMap;
use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

const LARGEST_SOURCE: u64 = 64 << 20;

/// Which files a program may include or import.
#[derive(Clone, Debug)]
pub enum Reach {
    Anywhere,
    /// Only those inside a folder, once links and `..` are resolved.
    Inside(PathBuf),
    Nowhere,
}

/// A file or folder, by whatever path it was found.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FileId(pub(super) usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileKind {
    Regular,
    Folder,
    /// A device or a pipe, which could keep a load waiting for ever.
    Special,
}

/// The outcome of looking for a path.
pub(super) type Found = Result<Option<FileId>, String>;

#[derive(Debug)]
pub(super) struct Node {
    pub canonical: PathBuf,
    pub kind: FileKind,
    pub source: Option<Result<Arc<Source>, Diagnostic>>,
    pub names: Option<Vec<OsString>>,
}

#[derive(Debug, Default)]
pub(super) struct Seen {
    pub paths: FxHashMap<PathBuf, Found>,
    pub nodes: Vec<Node>,
    pub main: Option<FileId>,
    ids: FxHashMap<PathBuf, FileId>,
}

impl Seen {
    /// For a path that is not on disk.
    fn unsaved(&self, path: &Path) -> Option<FileId> {
        let id = *self.ids.get(&destination(path))?;
        (!self.nodes[id.0].canonical.exists()).then_some(id)
    }

    fn meet(&mut self, canonical: PathBuf) -> FileId {
        *self.ids.entry(canonical).or_insert_with_key(|canonical| {
            let kind = match canonical.metadata() {
                Ok(found) if found.is_file() => FileKind::Regular,
                Ok(found) if found.is_dir() => FileKind::Folder,
                _ => FileKind::Special,
            };
            self.nodes.push(Node { canonical: canonical.clone(), kind, source: None, names: None });
            FileId(self.nodes.len() - 1)
        })
    }
}

#[derive(Debug)]
pub struct Loader {
    reach: Reach,
    /// The working directory at the start, which a program's `chdir` does not change.
    home: PathBuf,
    seen: Mutex<Seen>,
}

impl Loader {
    pub fn new(reach: Reach) -> Self {
        let home = std::env::current_dir().unwrap_or_default();
        let reach = match reach {
            Reach::Inside(folder) => home.join(folder).canonicalize().map_or(Reach::Nowhere, Reach::Inside),
            other => other,
        };
        Self { reach, home, seen: Mutex::default() }
    }

    /// Has these texts stand in for the files at some canonical paths, which need not exist.
    pub fn with_unsaved(self, unsaved: impl IntoIterator<Item = (PathBuf, Arc<Source>)>) -> Self {
        for (canonical, source) in unsaved {
            let seen = &mut *self.seen();
            seen.ids.insert(canonical.clone(), FileId(seen.nodes.len()));
            seen.nodes.push(Node {
                canonical,
                kind: FileKind::Regular,
                source: Some(Ok(source)),
                names: None,
            });
        }
        self
    }

    pub(super) fn seen(&self) -> MutexGuard<'_, Seen> {
        self.seen.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Looks for a path that a program names.
    ///
    /// # Errors
    /// The path leads out of reach. That is so whether or not anything is there.
    pub fn find(&self, path: &Path) -> Found {
        let mut seen = self.seen();
        if !seen.paths.contains_key(path) {
            let whole = self.home.join(path);
            let found = self.resolve(&whole).map(|found| match found {
                Some(canonical) => Some(seen.meet(canonical)),
                None => seen.unsaved(&whole),
            });
            seen.paths.insert(path.to_owned(), found);
        }
        seen.paths[path].clone()
    }

    fn resolve(&self, path: &Path) -> Result<Option<PathBuf>, String> {
        let found = path.canonicalize().ok();
        match &self.reach {
            Reach::Anywhere => Ok(found),
            Reach::Nowhere => Ok(None),
            Reach::Inside(folder) if destination(path).starts_with(folder) => Ok(found),
            Reach::Inside(_) => Err("--sandbox refuses a path outside the program's folder".to_owned()),
        }
    }

    /// Where relative paths start.
    pub fn home(&self) -> &Path {
        &self.home
    }

    pub fn kind(&self, file: FileId) -> FileKind {
        self.seen().nodes[file.0].kind
    }

    /// Reads the file that [`Self::find`] found for `path`.
    ///
    /// # Errors
    /// It cannot be read, or is no source file.
    pub fn read(&self, path: &Path, file: FileId) -> Result<Arc<Source>, Diagnostic> {
        let Node { canonical, kind, source, .. } = &mut self.seen().nodes[file.0];
        let read = || match kind {
            FileKind::Special => {
                Err(Diagnostic::error(format!("`{}` is not a regular file", path.display())))
            }
            _ => read_as(path, canonical),
        };
        source.get_or_insert_with(read).clone()
    }

    /// The names in a folder, in order.
    ///
    /// # Errors
    /// It cannot be read.
    pub fn list(&self, folder: FileId) -> io::Result<Vec<OsString>> {
        let Node { canonical, names, .. } = &mut self.seen().nodes[folder.0];
        if names.is_none() {
            let listing: io::Result<_> = canonical.read_dir()?.map(|entry| Ok(entry?.file_name())).collect();
            names.insert(listing?).sort();
        }
        Ok(names.clone().unwrap_or_default())
    }

    /// The file that the program's main source came from.
    pub fn identify(&self, main: &Source) -> Option<FileId> {
        let mut seen = self.seen();
        if let (None, Origin::File(path)) = (seen.main, &main.origin) {
            let whole = self.home.join(path);
            seen.main = whole
                .canonicalize()
                .ok()
                .map(|canonical| seen.meet(canonical))
                .or_else(|| seen.unsaved(&whole));
        }
        seen.main
    }

    /// What has been read from a canonical path.
    pub fn source_at(&self, canonical: &Path) -> Option<Arc<Source>> {
        let seen = self.seen();
        seen.nodes[seen.ids.get(canonical)?.0].source.clone()?.ok()
    }

    /// All that has been found.
    pub fn files(&self) -> Vec<PathBuf> {
        self.seen().ids.keys().cloned().collect()
    }
}

/// Where a path leads: links are followed as far as it exists, and the rest is taken as written.
pub fn destination(path: &Path) -> PathBuf {
    let existing = path.ancestors().find_map(|ancestor| Some((ancestor, ancestor.canonicalize().ok()?)));
    let Some((ancestor, mut place)) = existing else { return PathBuf::new() };
    for component in path.strip_prefix(ancestor).unwrap_or(path).components() {
        match component {
            Component::ParentDir => drop(place.pop()),
            other => place.push(other),
        }
    }
    place
}

impl Source {
    /// Reads a program's main file.
    ///
    /// # Errors
    /// It cannot be read, or is no source file.
    pub fn read(path: &Path) -> Result<Arc<Self>, Diagnostic> {
        read_as(path, path)
    }

    /// Reads a stream to its end.
    ///
    /// # Errors
    /// It cannot be read, or is no source file.
    pub fn read_stream(name: &str, stream: impl Read) -> Result<Arc<Self>, Diagnostic> {
        let mut bytes = Vec::new();
        match stream.take(LARGEST_SOURCE + 1).read_to_end(&mut bytes) {
            Ok(_) => Self::decode(name.to_owned(), Origin::Inline, bytes),
            Err(error) => Err(Diagnostic::error(format!("cannot read `{name}`: {error}"))),
        }
    }

    /// # Errors
    /// The bytes are too many, or are no text.
    pub fn decode(name: String, origin: Origin, bytes: Vec<u8>) -> Result<Arc<Self>, Diagnostic> {
        if bytes.len() as u64 > LARGEST_SOURCE {
            return Err(Diagnostic::error(format!("`{name}` is over the source size limit of 64 MiB")));
        }
        let mut text = match Encoding::for_bom(&bytes) {
            Some((encoding, mark)) => encoding.decode_without_bom_handling(&bytes[mark..]).0.into_owned(),
            None => String::from_utf8(bytes).unwrap_or_else(|error| {
                WINDOWS_1252.decode_without_bom_handling(error.as_bytes()).0.into_owned()
            }),
        };
        if text.contains('\0') {
            let help = "a file in UTF-16 needs its byte-order mark; or save it as UTF-8".to_owned();
            return Err(Diagnostic::error(format!("`{name}` is a binary file, not program text")).help(help));
        }
        // No column counts them.
        text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
        Ok(Self::new(name, origin, text))
    }
}

fn read_as(path: &Path, actual: &Path) -> Result<Arc<Source>, Diagnostic> {
    let name = path.display().to_string();
    let read = || {
        let file = File::open(actual)?;
        let mut bytes = Vec::with_capacity(file.metadata()?.len().min(LARGEST_SOURCE) as usize + 1);
        file.take(LARGEST_SOURCE + 1).read_to_end(&mut bytes).map(|_| bytes)
    };
    match read() {
        Ok(bytes) => Source::decode(name, Origin::File(path.to_owned()), bytes),
        Err(_) if actual.is_dir() => Err(Diagnostic::error(format!("`{name}` is a folder, not a program"))),
        Err(error) => Err(Diagnostic::error(format!("cannot read `{name}`: {error}"))),
    }
}
