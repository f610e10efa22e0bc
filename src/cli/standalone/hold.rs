//! Where an executable keeps its cargo.

use super::seal::Seal;
use esojit_runtime::process::annex;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

/// Gives a copy of this executable that carries the cargo.
pub fn stow(cargo: &[u8]) -> io::Result<Vec<u8>> {
    let engine = from_own_file(|path| {
        Seal::apply(fs::read(path)?, cargo).ok_or_else(|| io::Error::other("esojit cannot find its own file"))
    })?;
    annex::attach(engine, cargo)
}

pub fn fetch(seal: Seal) -> io::Result<Vec<u8>> {
    from_own_file(|path| {
        let cargo = annex::read(path, seal.engine, seal.length)?;
        if seal.fits(&cargo) { Ok(cargo) } else { Err(io::Error::other("it is missing or damaged")) }
    })
}

/// Started through the dynamic loader, a process has that for its executable, and its own file as its name.
fn from_own_file<T>(read: impl Fn(&Path) -> io::Result<T>) -> io::Result<T> {
    env::current_exe().and_then(|path| read(&path)).or_else(|error| {
        let name = env::args_os().next().map(PathBuf::from).filter(|name| name.is_file());
        name.and_then(|name| read(&name).ok()).ok_or(error)
    })
}
