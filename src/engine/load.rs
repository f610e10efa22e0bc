//! From a source to a program that can be run.

use crate::jit::Tierable;
use crate::lang::blarb::Blarb;
use crate::lang::karma::Karma;
use crate::lang::slip::{self, Slip};
use crate::lang::soulmate::SoulMate;
use crate::lang::usm::Usm;
use crate::lang::{Analyse, Declared, Dialect, Language, Program, Purpose, Semantics};
use crate::source::{Diagnostic, Findings, Loader, Reach, Source};
use std::sync::Arc;

/// A loaded program of any language.
pub trait Executable: Program + Tierable + Analyse {
    /// A copy for another run.
    fn duplicate(&self) -> Box<dyn Executable>;
}

impl<S: Semantics> Executable for S {
    fn duplicate(&self) -> Box<dyn Executable> {
        Box::new(self.clone())
    }
}

/// The choices that shape a program. Each language takes those that apply to it.
#[derive(Clone, Debug)]
pub struct Recipe {
    pub language: Language,
    pub dialect: Option<Dialect>,
    pub reach: Reach,
    /// SoulMate: the section to run.
    pub entry: Option<String>,
    /// SLIP: the size of the buffer, and whether a terminal shows it as it changes.
    pub io_limit: Option<u64>,
    pub is_live: bool,
    /// Blarb: the program's arguments, and whether the library runs as source.
    pub arguments: Vec<Vec<u8>>,
    pub pure_library: bool,
}

impl Recipe {
    pub fn new(language: Language) -> Self {
        let (dialect, entry, io_limit, arguments) = Default::default();
        Self {
            language,
            dialect,
            reach: Reach::Nowhere,
            entry,
            io_limit,
            is_live: false,
            arguments,
            pure_library: false,
        }
    }
}

pub fn load(source: Arc<Source>, recipe: &Recipe) -> Result<Box<dyn Executable>, Diagnostic> {
    load_with(source, recipe, Loader::new(recipe.reach.clone()).into())
}

/// As [`load`], with files from a loader of the caller's.
pub fn load_with(
    source: Arc<Source>,
    recipe: &Recipe,
    loader: Arc<Loader>,
) -> Result<Box<dyn Executable>, Diagnostic> {
    let mut findings = Findings::default();
    let program = read(source, recipe, loader, Purpose::Running, &mut findings);
    findings.take_errors().map(|()| program)
}

/// Gives what can be made of a source, whatever its errors. With any, that is not to be run.
pub fn read(
    source: Arc<Source>,
    recipe: &Recipe,
    loader: Arc<Loader>,
    purpose: Purpose,
    findings: &mut Findings,
) -> Box<dyn Executable> {
    let declared = || Declared::by(&source).dialect.filter(|dialect| dialect.language() == recipe.language);
    let dialect = recipe.dialect.or_else(declared);
    match recipe.language {
        Language::Usm => Box::new(Usm::parse(source, findings)),
        Language::Karma if dialect == Some(Dialect::KarmaWide) => Box::new(Karma::<true>::parse(source)),
        Language::Karma => Box::new(Karma::<false>::parse(source)),
        Language::Slip => {
            let narrow = dialect == Some(Dialect::Slip8Bit);
            let settings = slip::Settings { narrow, buffer_limit: recipe.io_limit, live: recipe.is_live };
            Box::new(Slip::parse(source, settings, findings))
        }
        Language::SoulMate => {
            Box::new(SoulMate::load(source, dialect, recipe.entry.as_deref(), &loader, purpose, findings))
        }
        Language::Blarb => Box::new(Blarb::load(
            &source,
            dialect,
            recipe.arguments.clone(),
            recipe.pure_library,
            loader,
            findings,
        )),
    }
}
