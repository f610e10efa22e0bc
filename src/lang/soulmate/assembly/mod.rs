//! SoulMate's assembler: named sections, with parameters, that paste one another.
//!
//! Files are gathered (`imports`), parsed into one flat list of pieces (`syntax`), their names
//! resolved (`names`), and the result measured (`size`) before any of it is built (`expand`).
//! Nothing here recurses, so no nesting can overflow the stack.

mod analyse;
mod expand;
mod imports;
mod lookalike;
mod names;
mod origins;
mod size;
mod syntax;

pub use expand::Pasted;
pub use lookalike::assembly_in_raw_code;
pub use origins::Origin;

use crate::lang::Dialect;
use crate::source::{Diagnostic, Findings, Loader, Location, Source, near_miss};
use esojit_runtime::HAS_FLAGS;
use std::ops::Range;
use std::sync::Arc;

/// An index into [`Assembly::sections`].
type SectionId = usize;
/// An index into [`Assembly::bodies`].
type BodyId = usize;

struct Section {
    name: String,
    parameters: Vec<Location>,
    /// Its own body is the first; the others are the arguments inside it, each after its parent.
    bodies: Range<BodyId>,
    source: Arc<Source>,
    /// Where its heading starts.
    offset: usize,
    /// Where its body ends.
    end: usize,
}

impl Section {
    /// Of its name.
    fn place(&self) -> Location {
        self.source.span(self.offset..self.offset + self.name.len())
    }
}

/// What stands between a pair of braces.
struct Body {
    section: SectionId,
    offset: usize,
    pieces: Vec<Piece>,
}

struct Piece {
    /// Its text in the section's source: raw code, or a name with its `$`.
    text: Range<usize>,
    kind: Kind,
    arguments: Vec<BodyId>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    /// Raw code with this many commands.
    Code(u64),
    /// A name that has not been looked up yet, or has an error.
    Name,
    Parameter(usize),
    Section(SectionId),
}

#[derive(Default)]
pub struct Assembly {
    sections: Vec<Section>,
    bodies: Vec<Body>,
    entry: SectionId,
    /// The size of each body.
    sizes: Vec<size::Size>,
    /// Each import, with a file that it brings.
    links: Vec<(Location, Arc<Source>)>,
}

impl Assembly {
    pub fn load(main: Arc<Source>, entry: &str, loader: &Loader, findings: &mut Findings) -> Self {
        let imports::Gathered { sources, links } = imports::gather(&main, loader, findings);
        let mut assembly = Self { links, ..Self::default() };
        // A file that is missing may have defined any name.
        let has_all_files = findings.count_errors() == 0;
        sources.iter().for_each(|source| assembly.parse(source, findings));
        assembly.resolve_names(has_all_files, findings);
        match assembly.find_entry(&main, entry) {
            Ok(entry) => assembly.entry = entry,
            Err(error) if findings.count_errors() == 0 => findings.add(error),
            Err(_) => {}
        }
        assembly.measure(findings);
        assembly
    }

    fn find_entry(&self, main: &Arc<Source>, name: &str) -> Result<SectionId, Diagnostic> {
        let Some(entry) = self.sections.iter().rposition(|section| section.name == name) else {
            let help = near_miss(name, self.section_names()).unwrap_or_else(|| {
                let remedy = if HAS_FLAGS { "--entry picks another section" } else { "a run starts there" };
                format!("{remedy}, and {} ignores braces", Dialect::choice(&[Dialect::SoulMateRaw]))
            });
            let start = main.at(main.offset_of(main.code()));
            let error = Diagnostic::error(format!("there is no section `{name}` to run"));
            return Err(self.swallowed(name).unwrap_or(error.at(start).help(help)));
        };
        match self.sections[entry].parameters.is_empty() {
            true => Ok(entry),
            false => Err(self.swallowed(name).unwrap_or_else(|| {
                Diagnostic::error(format!("section `{name}` has parameters, so it cannot be run"))
                    .at(self.sections[entry].place())
            })),
        }
    }

    fn locate(&self, body: BodyId, range: Range<usize>) -> Location {
        self.sections[self.bodies[body].section].source.span(range)
    }

    fn start_of(&self, body: BodyId) -> Location {
        self.locate(body, self.bodies[body].offset..self.bodies[body].offset + 1)
    }

    fn text(&self, body: BodyId, piece: &Piece) -> &str {
        &self.sections[self.bodies[body].section].source.text_from(piece.text.start)[..piece.text.len()]
    }
}
