//! Decides what each `$name` means, and checks its arguments.

use super::{Assembly, BodyId, Kind, Piece, SectionId};
use crate::source::{Diagnostic, Findings, Location, nearest};
use esojit_runtime::library::SOULMATE;
use rustc_hash::FxHashMap;

type Definitions<'a> = FxHashMap<&'a str, Vec<SectionId>>;

impl Assembly {
    /// A name with an error stays as it is, and so pastes nothing.
    pub(super) fn resolve_names(&mut self, has_all_files: bool, findings: &mut Findings) {
        let (mut definitions, mut meanings) = (Definitions::default(), Vec::new());
        for (id, section) in self.sections.iter().enumerate() {
            definitions.entry(&section.name).or_default().push(id);
        }
        for (id, section) in self.sections.iter().enumerate() {
            let parameters: FxHashMap<_, _> =
                section.parameters.iter().map(Location::text).zip(0..).collect();
            for body in section.bodies.clone() {
                let pieces = self.bodies[body].pieces.iter().enumerate();
                for (index, piece) in pieces.filter(|(_, piece)| piece.kind == Kind::Name) {
                    let name = &self.text(body, piece)[1..];
                    let kind = parameters.get(name).map(|&parameter| Kind::Parameter(parameter));
                    match kind.or_else(|| Some(Kind::Section(look_up(id, definitions.get(name)?)))) {
                        Some(kind) => match self.check_arguments(body, piece, kind) {
                            Ok(()) => meanings.push((body, index, kind)),
                            Err(error) => findings.add(error),
                        },
                        None if has_all_files => {
                            let suggests = findings.is_suggesting();
                            findings.error(|| self.unknown(body, piece, suggests));
                        }
                        None => {}
                    }
                }
            }
        }
        meanings.into_iter().for_each(|(body, index, kind)| self.bodies[body].pieces[index].kind = kind);
    }

    fn unknown(&self, body: BodyId, piece: &Piece, suggests: bool) -> Diagnostic {
        let (user, name) = (&self.sections[self.bodies[body].section], &self.text(body, piece)[1..]);
        let error =
            Diagnostic::error(format!("unknown section `{name}`")).at(self.locate(body, piece.text.clone()));
        if !suggests {
            return error;
        }
        self.swallowed(name).unwrap_or_else(|| {
            match SOULMATE.iter().find(|(path, _)| path.rsplit('/').next() == Some(name)) {
                Some((path, _)) => error.help(format!("it is bundled: import it with `# {path}`")).with_fix(
                    user.source.at(user.source.offset_of(user.source.code())),
                    format!("# {path}\n"),
                ),
                None => {
                    let known = self.section_names().chain(user.parameters.iter().map(Location::text));
                    error.suggest(user.source.locate(name), nearest(name, known))
                }
            }
        })
    }

    fn check_arguments(&self, body: BodyId, piece: &Piece, kind: Kind) -> Result<(), Diagnostic> {
        let name = self.text(body, piece);
        let parameters = match kind {
            Kind::Section(section) => self.sections[section].parameters.as_slice(),
            _ => &[],
        };
        if let Some(missing) = parameters.get(piece.arguments.len()) {
            let message = format!("`{name}` is missing its argument `{}`", missing.text());
            return Err(Diagnostic::error(message).at(self.locate(body, piece.text.clone())));
        }
        match piece.arguments.get(parameters.len()) {
            Some(&extra) => Err(Diagnostic::error(format!("stray `{{`: `{name}` takes no more arguments"))
                .at(self.start_of(extra))),
            None => Ok(()),
        }
    }
}

/// The latest definition before the using section, or else the first one after it.
fn look_up(user: SectionId, candidates: &[SectionId]) -> SectionId {
    let (before, rest) = candidates.split_at(candidates.partition_point(|&section| section < user));
    *before.last().or(rest.iter().find(|&&section| section != user)).unwrap_or(&user)
}
