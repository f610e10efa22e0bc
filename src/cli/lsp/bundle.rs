//! The bundled libraries as read-only files in the user's cache, since every editor can open a file.

use crate::lang::Language;
use crate::source::{Origin, Source, destination};
use esojit_runtime::library::{BLARB, BLARB_EXIT_PLAIN, BLARB_EXIT_STATUS, SOULMATE};
use rustc_hash::FxBuildHasher;
use std::hash::BuildHasher;
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock};
use std::{fs, io};

/// Each edition of the libraries has its own.
static FOLDER: LazyLock<PathBuf> = LazyLock::new(|| {
    let cache = crate::cli::folders::of_user("XDG_CACHE_HOME", ".cache")
        .unwrap_or_else(|| std::env::temp_dir().join("esojit"));
    let edition = FxBuildHasher.hash_one((SOULMATE, BLARB, BLARB_EXIT_PLAIN, BLARB_EXIT_STATUS));
    destination(&cache).join(format!("library-{edition:016x}"))
});

pub fn holds(path: &Path) -> bool {
    path.starts_with(&*FOLDER)
}

pub fn path_of(source: &Source) -> PathBuf {
    let name = source.name.split_once('/').map_or("", |(_, name)| name);
    let mut path = FOLDER.join(name);
    if path.extension().is_none() {
        path.set_extension(Language::SoulMate.extensions()[0]);
    }
    path
}

/// Makes sure that a bundled source is at its path.
pub fn unpack(source: &Source) -> io::Result<()> {
    let (path, text) = (path_of(source), source.text_from(0));
    if fs::read(&path).is_ok_and(|there| there == text.as_bytes()) {
        return Ok(());
    }
    fs::create_dir_all(path.parent().unwrap_or(&FOLDER))?;
    let _ = fs::remove_file(&path);
    fs::write(&path, text)?;
    let mut permissions = path.metadata()?.permissions();
    permissions.set_readonly(true);
    fs::set_permissions(path, permissions)
}

/// The program that a library's files are read as parts of, and a path for it.
pub fn whole(language: Language) -> (PathBuf, Arc<Source>) {
    let text = match language {
        Language::Blarb => "\"@sys/lib\" @".to_owned(),
        _ => SOULMATE.iter().map(|(path, _)| format!("# {path}\n")).collect::<String>() + "main {}",
    };
    (FOLDER.join(language.name()), Source::new(String::new(), Origin::Inline, text))
}
