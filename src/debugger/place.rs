//! Places in a program, as people name them.

use crate::engine::{Executable, Session};
use crate::lang::{Symbol, SymbolKind};
use crate::machine::Pc;
use crate::source::{Diagnostic, Location, Source};
use esojit_runtime::Vm;
use std::fmt;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Place {
    /// Without a file, it is in the main one.
    Position { file: Option<String>, line: usize, column: Option<usize> },
    /// A Blarb routine or a SoulMate section.
    Label(String),
}

/// The instructions that a place stands for.
pub struct Sites {
    /// In order.
    pub positions: Vec<Pc>,
    /// Those of them that are further along a line than its first, in order.
    pub further: Vec<Pc>,
    /// It is further on than was asked, where that had no instruction.
    pub place: Place,
}

impl Place {
    pub fn parse(text: &str) -> Self {
        let split = |text: &'_ str| -> Option<(Option<String>, usize)> {
            let (rest, number) =
                text.rsplit_once(':').map_or((None, text), |(rest, number)| (Some(rest.to_owned()), number));
            Some((rest, number.parse().ok()?))
        };
        match split(text) {
            None => Self::Label(text.trim_start_matches(['#', '$']).to_owned()),
            Some((rest, last)) => match rest.as_deref().and_then(split) {
                Some((file, line)) => Self::Position { file, line, column: Some(last) },
                None => Self::Position { file: rest, line: last, column: None },
            },
        }
    }

    pub fn of(location: &Location, main: &Source) -> Self {
        let file = Some(location.source.name.clone()).filter(|name| *name != main.name);
        Self::Position { file, line: location.line(), column: Some(location.column()) }
    }

    /// Its source and its line. A line alone is in the source of the present instruction.
    pub fn line(
        &self,
        Session { program, vm, pc, .. }: &Session,
        main: &Arc<Source>,
    ) -> Result<(Arc<Source>, usize), Diagnostic> {
        if let Self::Position { file: None, line, .. } = *self {
            return Ok((program.location(*pc).map_or_else(|| Arc::clone(main), |here| here.source), line));
        }
        let mut program = program.duplicate();
        program.foresee();
        let symbols = program
            .glossary()
            .symbols
            .into_iter()
            .filter(|symbol| !matches!(symbol.kind, SymbolKind::Parameter(_)));
        match (self, symbols.rev().find(|symbol| *self == Self::Label(symbol.name().to_owned()))) {
            (_, Some(Symbol { place, .. })) => Ok((Arc::clone(&place.source), place.line())),
            (&Self::Position { ref file, line, .. }, _) => {
                Ok((on_line(&*program, vm, main, file.as_deref(), 1, None)?.1.source, line))
            }
            (Self::Label(name), _) => Err(program
                .starts_of(name)
                .err()
                .unwrap_or_else(|| Diagnostic::error(format!("`{name}` has no source")))),
        }
    }

    pub fn sites(&self, program: &dyn Executable, vm: &Vm, main: &Source) -> Result<Sites, Diagnostic> {
        let ([mut positions, mut further], place) = match self {
            Self::Label(name) => ([program.starts_of(name)?, Vec::new()], self.clone()),
            Self::Position { file, line, column } => {
                let (positions, start) = on_line(program, vm, main, file.as_deref(), *line, *column)?;
                (
                    positions,
                    Self::Position {
                        file: file.clone(),
                        line: start.line(),
                        column: column.map(|_| start.column()),
                    },
                )
            }
        };
        positions.extend(&further);
        positions.sort_unstable();
        further.sort_unstable();
        match positions.is_empty() {
            true => Err(Diagnostic::error(format!("no instruction runs at {self}"))),
            false => Ok(Sites { positions, further, place }),
        }
    }
}

/// The first instruction from a position on. Without a column, the rest of its line comes with it.
fn on_line(
    program: &dyn Executable,
    vm: &Vm,
    main: &Source,
    file: Option<&str>,
    line: usize,
    column: Option<usize>,
) -> Result<([Vec<Pc>; 2], Location), Diagnostic> {
    let is_meant = |source: &Source| {
        file.map_or(source.name == main.name, |file| Path::new(&source.name).ends_with(file))
    };
    let name = file.unwrap_or(&main.name);
    // The source that was last looked at, and where the position is in it.
    let mut known: Option<(Arc<Source>, Option<usize>)> = None;
    let (mut is_loaded, mut has_line, mut first) = (false, false, None::<Location>);
    program.each_site(vm, &mut |_, source, Range { start: offset, .. }| {
        if known.as_ref().is_none_or(|(last, _)| !Arc::ptr_eq(last, source)) {
            let start = source.offset_at(line, column.unwrap_or(1)).filter(|_| is_meant(source));
            (is_loaded, has_line) = (is_loaded || is_meant(source), has_line || start.is_some());
            known = Some((Arc::clone(source), start));
        }
        let is_past = matches!(known, Some((_, Some(start))) if start <= offset);
        if is_past && first.as_ref().is_none_or(|first| offset < first.offset) {
            first = Some(source.at(offset));
        }
    });
    let first = first.ok_or_else(|| {
        Diagnostic::error(match (is_loaded, has_line) {
            (false, _) => format!("no instruction comes from `{name}`"),
            (_, false) => format!("`{name}` has no line {line}"),
            _ => format!("`{name}` has no instruction from there on"),
        })
    })?;
    let (mut at_start, mut further) = (Vec::new(), Vec::new());
    let rest = first.offset..first.offset + first.split_line().1.len();
    let is_own = |pc, offset| {
        program.location(pc).is_some_and(|own| own.offset == offset && own.source.name == first.source.name)
    };
    program.each_site(vm, &mut |pc, source, Range { start: offset, .. }| {
        if rest.contains(&offset) && source.name == first.source.name {
            if offset == first.offset {
                at_start.push(pc);
            } else if column.is_none() && is_own(pc, offset) {
                further.push(pc);
            }
        }
    });
    // A line that starts with a paste is entered only there.
    if !at_start.iter().all(|&pc| is_own(pc, first.offset)) {
        further.clear();
    }
    Ok(([at_start, further], first))
}

impl fmt::Display for Place {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Label(name) => write!(out, "label `{name}`"),
            Self::Position { file, line, column } => {
                write!(out, "line {line}")?;
                column.iter().try_for_each(|column| write!(out, ", column {column}"))?;
                file.iter().try_for_each(|file| write!(out, " of {file}"))
            }
        }
    }
}
