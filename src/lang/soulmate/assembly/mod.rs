//! SoulMate's assembler: named sections, with parameters, that paste one another.
//!
//! Files are gathered (`imports`), parsed into one flat list of pieces (`syntax`), their names
//! resolved (`names`), and the result measured (`size`) before any of it is built (`expand`).
//! Nothing here recurses, so no nesting can overflow the stack.

mod expand;
mod imports;
mod lookalike;
mod names;
mod origins;
mod size;
mod syntax;

pub use lookalike::assembly_in_raw_code;
pub use origins::Origin;

pub use expand::Pasted;

use crate::source::{Diagnostic, Loader, Location, Source, near_miss};
use std::ops::Range;
use std::sync::Arc;

/// An index into [`Assembly::sections`].
type SectionId = usize;
/// An index into [`Assembly::bodies`].
type BodyId = usize;

struct Section {
    name: String,
    parameters: Vec<String>,
    /// Its own body is the first; the others are the arguments inside it, each after its parent.
    bodies: Range<BodyId>,
    source: Arc<Source>,
    /// Where its heading starts.
    offset: usize,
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
    /// A name that has not been looked up yet.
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
}

impl Assembly {
    pub fn load(main: Arc<Source>, entry: &str, loader: &Loader) -> Result<Self, Diagnostic> {
        let mut assembly = Self::default();
        for source in imports::gather(&main, loader)? {
            assembly.parse(&source)?;
        }
        assembly.resolve_names()?;
        assembly.entry = assembly.find_entry(&main, entry)?;
        assembly.measure()?;
        Ok(assembly)
    }

    fn find_entry(&self, main: &Arc<Source>, name: &str) -> Result<SectionId, Diagnostic> {
        let Some(entry) = self.sections.iter().rposition(|section| section.name == name) else {
            let help = near_miss(name, self.sections.iter().map(|section| section.name.as_str()));
            let help =
                help.unwrap_or("--entry picks another section, and --dialect raw ignores braces".to_owned());
            let error = Diagnostic::error(format!("there is no section `{name}` to run"));
            return Err(self.swallowed(name).unwrap_or(error.at(main.locate(main.code())).help(help)));
        };
        match self.sections[entry].parameters.is_empty() {
            true => Ok(entry),
            false => Err(self.swallowed(name).unwrap_or_else(|| {
                Diagnostic::error(format!("section `{name}` has parameters, so it cannot be run"))
                    .at(self.start_of(self.sections[entry].bodies.start))
            })),
        }
    }

    fn locate(&self, body: BodyId, offset: usize) -> Location {
        self.sections[self.bodies[body].section].source.at(offset)
    }

    fn start_of(&self, body: BodyId) -> Location {
        self.locate(body, self.bodies[body].offset)
    }

    fn text(&self, body: BodyId, piece: &Piece) -> &str {
        &self.sections[self.bodies[body].section].source.text_from(piece.text.start)[..piece.text.len()]
    }
}
