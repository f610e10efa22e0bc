//! All that can be said of a program without running it, as data. `--check`, the language server and the
//! playground show it, each in its own way.

mod assist;
mod detect;
pub mod reference;

pub use assist::ProposalKind;
pub use detect::Clues;

use crate::engine::{self, Executable, Recipe};
use crate::lang::{Declared, Glossary, Inlay, InlayKind, Language, Mark, Purpose};
use crate::source::{Diagnostic, Findings, Loader, Location, Source};
use std::cell::{OnceCell, RefCell};
use std::rc::Rc;
use std::sync::Arc;

/// What is worked out for each of a program's sources, when it is first asked for.
struct PerSource<T>(RefCell<Vec<Entry<T>>>);

/// Not `Rc<[T]>`: copying a large file's marks into one takes longer than finding them.
type Entry<T> = (Arc<Source>, Rc<Vec<T>>);

impl<T> PerSource<T> {
    fn get(&self, source: &Arc<Source>, make: impl FnOnce() -> Vec<T>) -> Rc<Vec<T>> {
        let all = &mut *self.0.borrow_mut();
        let known = all.iter().position(|(own, _)| Arc::ptr_eq(own, source)).unwrap_or_else(|| {
            all.push((Arc::clone(source), Rc::new(make())));
            all.len() - 1
        });
        Rc::clone(&all[known].1)
    }
}

pub struct Analysis {
    pub language: Language,
    pub main: Arc<Source>,
    /// The warnings, and then the errors.
    pub findings: Vec<Diagnostic>,
    program: Box<dyn Executable>,
    glossary: OnceCell<Glossary>,
    marks: PerSource<Mark>,
    inlays: PerSource<Inlay>,
}

impl Analysis {
    pub fn of(main: Arc<Source>, recipe: &Recipe, loader: Arc<Loader>) -> Self {
        let mut findings = Findings::default();
        let mut program = engine::read(Arc::clone(&main), recipe, loader, Purpose::Analysis, &mut findings);
        program.check(&mut findings);
        findings.warnings.splice(..0, [Declared::by(&main).warnings, program.take_warnings()].concat());
        let mut findings = findings.into_list();
        // What a run only warns of may be known by now to be an error.
        let errors: Vec<_> = findings.iter().filter(|own| own.is_error()).map(Diagnostic::gist).collect();
        findings.retain(|own| own.is_error() || !errors.contains(&own.gist()));
        Self {
            language: recipe.language,
            main,
            findings,
            program,
            glossary: OnceCell::new(),
            marks: PerSource(RefCell::default()),
            inlays: PerSource(RefCell::default()),
        }
    }

    pub fn glossary(&self) -> &Glossary {
        self.glossary.get_or_init(|| self.program.glossary())
    }

    pub fn marks(&self, source: &Arc<Source>) -> Rc<Vec<Mark>> {
        self.marks.get(source, || self.program.marks(source))
    }

    /// In order.
    pub fn inlays(&self, source: &Arc<Source>) -> Rc<Vec<Inlay>> {
        self.inlays.get(source, || {
            let mut inlays = self.program.inlays(source);
            inlays.sort_by_key(|inlay| inlay.offset);
            // One width keeps the code's left edge straight.
            let positions = inlays.iter_mut().filter(|inlay| inlay.kind == InlayKind::Position).rev();
            positions.fold(0, |width, inlay| {
                inlay.text = format!("{:>width$}", inlay.text);
                inlay.text.len()
            });
            inlays
        })
    }

    /// The name that a cursor is on, and the index of its symbol.
    pub fn name_at(&self, source: &Arc<Source>, offset: usize) -> Option<(&Location, usize)> {
        // The cursor may be on the `#` or `$` before it.
        let is_on_a_sign = source.text_from(offset).starts_with(['#', '$'])
            && self.mark_at(source, offset).is_some_and(|mark| mark.range.len() > 1);
        let (offset, Glossary { symbols, mentions, .. }) =
            (offset + usize::from(is_on_a_sign), self.glossary());
        let definitions = symbols.iter().map(|symbol| &symbol.place).zip(0..);
        let mut names = definitions.chain(mentions.iter().map(|(place, symbol)| (place, *symbol)));
        names.find(|(place, _)| place.touches(source, offset) && place.offset < place.end)
    }

    /// The token or comment that has the character at an offset.
    pub fn mark_at(&self, source: &Arc<Source>, offset: usize) -> Option<Mark> {
        let marks = self.marks(source);
        marks
            .get(marks.partition_point(|mark| mark.range.end <= offset))
            .filter(|mark| mark.range.start <= offset)
            .cloned()
    }
}
