//! `@`: finding a file, and appending it to the running program.

use super::listing::{END, Target};
use super::routine::ROUTINES;
use super::{Blarb, STACK};
use crate::lang::{Extension, Failure};
use crate::machine::Pc;
use crate::source::{FileId, FileKind, Findings, Source};
use esojit_runtime::memory::Caller;
use esojit_runtime::{Fault, Vm, library, os_string};
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Longer than any path.
const LONGEST_NAME: usize = 4096;

impl Blarb {
    /// Runs the `@` at `pc`.
    pub(super) fn include_from_stack(&mut self, vm: &mut Vm, pc: Pc) -> Result<Extension, Failure> {
        let stack = vm.memory.lane_mut(STACK.lane);
        let length = stack.cells().rev().position(|word| word == 0).ok_or(Fault::Unterminated)?;
        let name = stack.cells().rev().take(length.min(LONGEST_NAME)).map(|word| word as u8).collect();
        let lines = self.listing.lines.len();
        self.include(os_string(name), pc)?;
        stack.extend(STACK.side, -(length as i64) - 1);
        Ok(Extension { next: pc.next(), grew: self.listing.lines.len() != lines })
    }

    /// Includes a file as the `@` at `pc` would.
    pub(super) fn include(&mut self, name: OsString, pc: Pc) -> Result<(), Failure> {
        let folder =
            self.listing.location(pc).map(|here| here.source.folder().to_owned()).unwrap_or_default();
        let (mut pending, mut findings) = (vec![(name, folder)], Findings::default());
        while let Some((name, folder)) = pending.pop() {
            if let Some(source) = self.find(&name, &folder)? {
                let leading = self.append(&source, &mut findings);
                findings.take_errors().map_err(|error| Failure::Load(error.into()))?;
                if self.listing.rules.runs_leading_includes {
                    pending.extend(
                        leading.into_iter().rev().map(|name| (name.into(), source.folder().to_owned())),
                    );
                }
            }
        }
        Ok(())
    }

    /// Appends one of the program's own files. Gives the names in its leading include lines.
    pub(super) fn append(&mut self, source: &Arc<Source>, findings: &mut Findings) -> Vec<String> {
        let first_line = self.listing.lines.len();
        let leading = self.listing_mut().append(source, findings);
        self.uses_the_library |= self.has_bundle || first_line == 0 && self.listing.names_the_library();
        if self.uses_the_library {
            self.listing_mut().warn_of_foreign_calls(first_line);
        }
        leading
    }

    /// Looks on disk for the file that an include names.
    pub(super) fn seek(&self, name: &OsStr, folder: &Path) -> Result<Option<(PathBuf, FileId)>, String> {
        let file = self.file_name(name);
        let beside = folder.join(&file);
        // A working directory that is out of reach is simply not searched.
        let at_work = || Some((file.clone(), self.loader.find(&file).ok()??));
        Ok(self.loader.find(&beside)?.map(|id| (beside, id)).or_else(at_work))
    }

    fn file_name(&self, name: &OsStr) -> PathBuf {
        OsString::from_iter([name, self.listing.rules.include_suffix.as_ref()]).into()
    }

    /// The file that an include names, unless it is in the program already. The bundle is added here.
    pub(super) fn find(&mut self, name: &OsString, folder: &Path) -> Result<Option<Arc<Source>>, Failure> {
        let fault = |reason: String| Fault::Include { name: name.to_string_lossy().into_owned(), reason };
        match self.seek(name, folder).map_err(fault)? {
            Some((_, id)) if self.loader.kind(id) == FileKind::Folder => {
                Err(fault("it is a folder".to_owned()).into())
            }
            Some((_, id)) if self.included.contains_key(&id) => Ok(None),
            Some((path, id)) => {
                let source = self.loader.read(&path, id).map_err(|error| Failure::Load(error.into()))?;
                self.included.insert(id, Arc::clone(&source));
                Ok(Some(source))
            }
            None if self.listing.rules.bundle_names.iter().any(|bundled| name == bundled) => {
                self.add_bundle();
                Ok(None)
            }
            None => Err(fault(format!("there is no file `{}`", self.file_name(name).display())).into()),
        }
    }

    /// The files of the bundle, for this program's dialect.
    pub(super) fn bundle(&self) -> impl Iterator<Item = Arc<Source>> + use<> {
        let exit = match self.listing.rules.exit_pops_status {
            false => &library::BLARB_EXIT_PLAIN,
            true => &library::BLARB_EXIT_STATUS,
        };
        library::BLARB.iter().chain([exit]).map(|(name, text)| Source::bundled(name, text))
    }

    fn add_bundle(&mut self) {
        if std::mem::replace(&mut self.has_bundle, true) {
            return;
        }
        // Running on into the bundle ends the program.
        self.listing_mut().lines.push(END);
        if self.pure_library {
            self.bundle()
                .for_each(|source| drop(self.listing_mut().append(&source, &mut Findings::default())));
        }
        for &(name, routine) in ROUTINES {
            let target = if self.pure_library {
                self.listing.target(Caller::Library, name)
            } else {
                Target::Native(routine)
            };
            self.listing_mut().offer(name, target);
        }
    }
}
