//! Finds every file that a program imports.

use crate::source::{Diagnostic, FileId, FileKind, Findings, Loader, Location, Origin, Source, nearest};
use esojit_runtime::io::is_blank;
use esojit_runtime::library::{SOULMATE, SOULMATE_YIELDING};
use rustc_hash::FxHashMap;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

#[derive(Clone, PartialEq, Eq, Hash)]
enum Identity {
    Disk(FileId),
    Bundled(&'static str),
}

type Files = Vec<(Identity, Arc<Source>)>;

/// Splits a source into its leading import lines and the rest.
pub fn split(source: &Source) -> (&str, &str) {
    let is_import =
        |line: &&str| line.trim_start_matches(is_blank).chars().next().is_none_or(|first| first == '#');
    source.code().split_at(source.code().split_inclusive('\n').take_while(is_import).map(str::len).sum())
}

pub struct Gathered {
    /// Every file of a program, each once, and after those that it imports.
    pub sources: Vec<Arc<Source>>,
    pub links: Vec<(Location, Arc<Source>)>,
}

pub fn gather(main: &Arc<Source>, loader: &Loader, findings: &mut Findings) -> Gathered {
    let mut seen =
        FxHashMap::from_iter(loader.identify(main).map(|id| (Identity::Disk(id), Arc::clone(main))));
    let (mut sources, mut yielding, mut links) = (Vec::new(), Files::new(), Vec::new());
    let mut open_file = |source: Arc<Source>, yielding: &mut Files| {
        let mut files = Vec::new();
        for (name, mut found) in imports_of(&source, loader, findings) {
            links.extend(found.iter().map(|(identity, _)| (source.locate(name), identity.clone())));
            let is_folder = found.len() > 1;
            yielding.extend(found.extract_if(.., |(identity, _)| {
                is_folder && matches!(identity, Identity::Bundled(path) if SOULMATE_YIELDING.contains(path))
            }));
            files.extend(found);
        }
        (source, files.into_iter())
    };
    let mut open = vec![open_file(Arc::clone(main), &mut yielding)];
    loop {
        let is_new = |(identity, _): &(Identity, _)| !seen.contains_key(identity);
        let next = match open.last_mut() {
            Some((_, imports)) => imports.find(is_new),
            None => std::iter::from_fn(|| yielding.pop()).find(is_new),
        };
        match next {
            Some((identity, source)) => {
                seen.insert(identity, Arc::clone(&source));
                open.push(open_file(source, &mut yielding));
            }
            None if open.is_empty() => break,
            None => sources.extend(open.pop().map(|(source, _)| source)),
        }
    }
    let links = links.into_iter().map(|(place, identity)| (place, Arc::clone(&seen[&identity]))).collect();
    Gathered { sources, links }
}

/// The paths in the import lines of some text.
pub fn names(text: &str) -> impl Iterator<Item = &str> {
    let lines = text.lines().filter_map(|line| line.trim_start_matches(is_blank).strip_prefix('#'));
    let names = lines.flat_map(|line| line.split(',')).map(|name| name.trim_matches(is_blank));
    names.filter(|name| !name.is_empty())
}

/// Each path that a source imports, with its files.
fn imports_of<'a>(
    source: &'a Arc<Source>,
    loader: &Loader,
    findings: &mut Findings,
) -> Vec<(&'a str, Files)> {
    let mut imports = Vec::new();
    for name in names(split(source).0) {
        match find(source, name, loader) {
            Ok(Some(files)) => imports.push((name, files)),
            Ok(None) => findings.error(|| missing(source.locate(name))),
            Err(error) => findings.add(error.at(source.locate(name))),
        }
    }
    imports
}

fn find(source: &Source, name: &str, loader: &Loader) -> Result<Option<Files>, Diagnostic> {
    match source.origin {
        Origin::Bundle => Ok(from_bundle(&Path::new(&source.name).with_file_name(name), 1)),
        _ => Ok(from_disk(&source.folder().join(name), loader)?.or_else(|| from_bundle(Path::new(name), 0))),
    }
}

pub fn exists(source: &Source, name: &str, loader: &Loader) -> bool {
    let is_on_disk = matches!(loader.find(&source.folder().join(name)), Ok(Some(_)));
    is_on_disk || from_bundle(Path::new(name), 0).is_some()
}

fn missing(path: Location) -> Diagnostic {
    let folders = SOULMATE.iter().filter_map(|(path, _)| Some(path.rsplit_once('/')?.0));
    let meant = nearest(path.text(), SOULMATE.iter().map(|(path, _)| *path).chain(folders));
    let note =
        meant.is_none().then(|| "at the top of a file `#` starts an import, and not a comment".to_owned());
    Diagnostic::error(format!("cannot import `{}`: it is neither on disk nor bundled", path.text()))
        .at(path.clone())
        .note(note)
        .suggest(path, meant)
}

fn from_disk(path: &Path, loader: &Loader) -> Result<Option<Files>, Diagnostic> {
    let refusal = |reason: String| Diagnostic::error(format!("cannot import `{}`: {reason}", path.display()));
    let Some(file) = loader.find(path).map_err(refusal)? else { return Ok(None) };
    if loader.kind(file) != FileKind::Folder {
        return Ok(Some(vec![(Identity::Disk(file), loader.read(path, file)?)]));
    }
    let mut files = Vec::new();
    for name in loader.list(file).map_err(|error| refusal(error.to_string()))? {
        let path = path.join(&name);
        if let Some(file) =
            loader.find(&path).map_err(refusal)?.filter(|&file| loader.kind(file) == FileKind::Regular)
        {
            match loader.read(&path, file) {
                Ok(source) => files.push((Identity::Disk(file), source)),
                // File managers and editors leave hidden binary files in folders.
                Err(_) if name.as_encoded_bytes().starts_with(b".") => {}
                Err(error) => return Err(error),
            }
        }
    }
    Ok(Some(files))
}

/// The bundled file or folder at `path`, not counting its first `skip` components.
fn from_bundle(path: &Path, skip: usize) -> Option<Files> {
    let mut plain = PathBuf::new();
    for component in path.components().skip(skip) {
        match component {
            Component::ParentDir => drop(plain.pop()),
            Component::CurDir => {}
            other => plain.push(other),
        }
    }
    let files =
        SOULMATE.iter().filter(|(name, _)| Path::new(name).ancestors().take(2).any(|place| place == plain));
    let files: Vec<_> =
        files.map(|&(name, text)| (Identity::Bundled(name), Source::bundled(name, text))).collect();
    (!files.is_empty()).then_some(files)
}
