//! Where the command keeps files of its own.

use std::path::PathBuf;

/// Under the folder that an XDG variable names, or Windows does, or else under this one at home.
pub fn of_user(variable: &str, at_home: &str) -> Option<PathBuf> {
    let named =
        |variable| std::env::var_os(variable).map(PathBuf::from).filter(|folder| folder.is_absolute());
    let folder = named(variable)
        .or_else(|| named("LOCALAPPDATA"))
        .or_else(|| Some(std::env::home_dir()?.join(at_home)));
    Some(folder?.join("esojit"))
}
