//! Finds the files on disk that may include another, without loading any of them as a program.

use crate::lang::Language;
use crate::source::{Source, destination};
use std::collections::{BTreeMap, VecDeque};
use std::path::{Path, PathBuf};

/// A workspace may be a whole home folder. Nearer files come first.
const MOST_ENTRIES: usize = 5000;
const MOST_BYTES: u64 = 16 << 20;
const FOREIGN_FOLDERS: [&str; 2] = ["node_modules", "target"];

/// Each source file, with its language and the lines that may name other files.
pub struct Neighbours(BTreeMap<PathBuf, (Language, String)>);

impl Neighbours {
    /// Looks in some folders, and all through others.
    pub fn find(near: impl Iterator<Item = PathBuf>, trees: &[PathBuf]) -> Self {
        let mut folders: VecDeque<_> =
            near.map(|folder| (folder, false)).chain(trees.iter().map(|tree| (tree.clone(), true))).collect();
        let (mut files, mut entries, mut bytes) = (BTreeMap::new(), 0, 0);
        while let Some((folder, is_deep)) = folders.pop_front().filter(|_| entries < MOST_ENTRIES) {
            for entry in folder.read_dir().into_iter().flatten().flatten().take(MOST_ENTRIES) {
                entries += 1;
                let (Ok(kind), name) = (entry.file_type(), entry.file_name()) else { continue };
                let is_foreign = name.as_encoded_bytes().starts_with(b".")
                    || FOREIGN_FOLDERS.iter().any(|own| name == *own);
                folders.extend((is_deep && kind.is_dir() && !is_foreign).then(|| (entry.path(), true)));
                if let Some(language @ (Language::Blarb | Language::SoulMate)) = Language::from_path(&name)
                    && let (true, Ok(details)) = (kind.is_file(), entry.metadata())
                    && let path = destination(&entry.path())
                    && bytes + details.len() <= MOST_BYTES
                    && !files.contains_key(&path)
                    && let Ok(source) = Source::read(&path)
                {
                    bytes += details.len();
                    files.insert(path, (language, naming_lines(language, &source)));
                }
            }
        }
        Self(files)
    }

    /// Those that name a file or its folder, or name one that does.
    pub fn leading_to(&self, file: &Path, language: Language) -> Vec<PathBuf> {
        let (mut found, mut next) = (vec![file.to_owned()], 0);
        while let Some(file) = found.get(next).cloned() {
            let folder = file.parent().and_then(Path::file_name).filter(|_| language == Language::SoulMate);
            let names: Vec<_> =
                file.file_stem().into_iter().chain(folder).map(|name| name.to_string_lossy()).collect();
            for (path, (own, lines)) in &self.0 {
                if *own == language
                    && names.iter().any(|name| lines.contains(&**name))
                    && !found.contains(path)
                {
                    found.push(path.clone());
                }
            }
            next += 1;
        }
        found.split_off(1)
    }
}

fn naming_lines(language: Language, source: &Source) -> String {
    let lines = source.code().lines().map(str::trim).filter(|line| !line.is_empty());
    match language {
        Language::Blarb => lines.filter(|line| line.contains('@')).collect(),
        _ => lines.take_while(|line| line.starts_with('#')).collect(),
    }
}
