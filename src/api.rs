//! The embedding API. Everything public here is promised to keep working.

use crate::engine::{self, Engine, Executable, Recipe, Session, Settings};
use crate::lang::{Dialect, Failure, Language, Part};
use crate::source::{Diagnostic, Origin, Reach, Source};
use esojit_runtime::alarm::{Alarm, Cause};
use esojit_runtime::world::Streams;
use esojit_runtime::{Limit, Remains, Stop};
use std::fmt;
use std::io::{Read, Write};
use std::path::Path;
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

/// A loaded program. It is cheap to clone, and may be shared between threads.
#[derive(Clone)]
pub struct Program(Arc<dyn Executable>);

/// Why a program does not load. It displays as the command line's message, without colour.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct LoadError(Box<Diagnostic>);

/// The engine and the limits for a run.
#[derive(Clone, Debug, Default)]
pub struct Options {
    settings: Settings,
    timeout: Option<Duration>,
}

/// How a run ended. The texts are for people, and may change.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// Normally, with this status. Only Blarb has one other than 0.
    Exited(u8),
    /// The program made a mistake, or included a file that does not load.
    Fault(String),
    /// A limit was reached.
    Limit(String),
    /// The input could not be read, or the output not written.
    Io(String),
}

/// A finished run. Its compiled code has been freed; dropping this frees its data.
pub struct Run {
    outcome: Outcome,
    parts: Vec<Part>,
    unread_input: Vec<u8>,
    remains: Remains,
}

impl Program {
    /// Loads source text, in any encoding that a source file may have.
    ///
    /// # Errors
    /// The source is not a program in that language.
    pub fn load(language: Language, source: impl AsRef<[u8]>) -> Result<Self, LoadError> {
        Self::from_text(source.as_ref(), &Recipe::new(language))
    }

    /// As [`Self::load`], in a chosen dialect of a language.
    ///
    /// # Errors
    /// The source is not a program in that dialect.
    pub fn load_dialect(dialect: Dialect, source: impl AsRef<[u8]>) -> Result<Self, LoadError> {
        Self::from_text(
            source.as_ref(),
            &Recipe { dialect: Some(dialect), ..Recipe::new(dialect.language()) },
        )
    }

    /// Loads a file, which may include and import others from its own folder.
    ///
    /// # Errors
    /// The file cannot be read, or is not a program in that language.
    pub fn open(language: Language, path: impl AsRef<Path>) -> Result<Self, LoadError> {
        let source = Source::read(path.as_ref()).map_err(LoadError::new)?;
        let recipe = Recipe { reach: Reach::Inside(source.folder().to_owned()), ..Recipe::new(language) };
        Self::from_source(source, &recipe)
    }

    fn from_text(text: &[u8], recipe: &Recipe) -> Result<Self, LoadError> {
        Self::from_source(
            Source::decode("<source>".to_owned(), Origin::Inline, text.to_vec()).map_err(LoadError::new)?,
            recipe,
        )
    }

    fn from_source(source: Arc<Source>, recipe: &Recipe) -> Result<Self, LoadError> {
        engine::load(source, recipe).map(|program| Self(program.into())).map_err(LoadError::new)
    }

    /// Runs the program on the calling thread. Output made before a fault or a limit is delivered.
    ///
    /// The input is read in blocks, so more may be taken than the program uses. [`Run::unread_input`]
    /// gives that back.
    ///
    /// # Panics
    /// Only if `input` or `output` does. That panic unwinds to the caller, on every engine.
    pub fn run(&self, input: impl Read, output: impl Write, options: &Options) -> Run {
        let alarm = Alarm::new();
        thread::scope(|scope| {
            // The watchdog wakes when this sender is dropped, so a short run does not wait for it.
            let (_running, finished) = mpsc::channel::<()>();
            let alarm = &alarm;
            let unwatched = options.timeout.filter(|&timeout| {
                let watch = move || {
                    (finished.recv_timeout(timeout) == Err(RecvTimeoutError::Timeout))
                        .then(|| alarm.raise(Cause::Timeout))
                };
                thread::Builder::new().spawn_scoped(scope, watch).is_err()
            });
            let settings = Settings { is_sandboxed: true, ..options.settings.clone() };
            let mut session =
                Session::new(self.0.duplicate(), settings, Box::new(Streams { input, output }), alarm);
            let ending = match unwatched {
                Some(timeout) => {
                    session.interpret_for(timeout).unwrap_or_else(|| session.finish(Err(Limit::Time.into())))
                }
                None => session.run(),
            };
            Run {
                outcome: ending.map_or_else(|failure| Outcome::of(&session, &failure), Outcome::Exited),
                parts: session.parts(),
                unread_input: session.vm.io.unused_input().to_vec(),
                remains: session.vm.into_remains(),
            }
        })
    }
}

impl LoadError {
    fn new(diagnostic: Diagnostic) -> Self {
        Self(Box::new(diagnostic))
    }
}

impl Options {
    /// Chooses the engine. The default is [`Engine::Tiered`].
    #[must_use]
    pub fn engine(mut self, engine: Engine) -> Self {
        self.settings.engine = engine;
        self
    }

    /// Stops the program after this many instructions, in the same state on every engine.
    #[must_use]
    pub fn max_steps(mut self, steps: u64) -> Self {
        self.settings.max_steps = Some(steps);
        self
    }

    /// Limits the program's data to this many bytes. The default is 2 GiB.
    #[must_use]
    pub fn max_memory(mut self, bytes: u64) -> Self {
        self.settings.max_memory = bytes;
        self
    }

    /// Delivers at most this many bytes of output. A program that would write more ends in [`Outcome::Limit`].
    #[must_use]
    pub fn max_output(mut self, bytes: u64) -> Self {
        self.settings.max_output = Some(bytes);
        self
    }

    /// Stops the program after this long. A read or write that blocks is waited for. If the system
    /// will start no thread to keep the time, the interpreter runs the program and keeps it. With no
    /// clock either, as in WebAssembly, the run ends at once in [`Outcome::Limit`].
    #[must_use]
    pub fn timeout(mut self, time: Duration) -> Self {
        self.timeout = Some(time);
        self
    }
}

impl Outcome {
    fn of(session: &Session, failure: &Failure) -> Self {
        let message = session.diagnose(failure).to_string();
        match failure {
            Failure::Stop(Stop::Limit(_)) => Self::Limit(message),
            Failure::Stop(Stop::Read(_) | Stop::Write(_) | Stop::OutputClosed) => Self::Io(message),
            _ => Self::Fault(message),
        }
    }
}

impl Run {
    /// How the run ended.
    pub fn outcome(&self) -> &Outcome {
        &self.outcome
    }

    /// What was taken from the input and never used. It comes before whatever the reader still has.
    pub fn unread_input(&self) -> &[u8] {
        &self.unread_input
    }

    /// A part of the final state, bottom or front first, by its key in `--dump-state`: `stack`,
    /// `deque`, `buffer`, `active`, `other` or `registers`. `None` if the language has no such part.
    pub fn state(&self, key: &str) -> Option<impl Iterator<Item = i64> + use<'_>> {
        Some(
            self.parts
                .iter()
                .find(|part| part.is_promised() && part.name == key)?
                .values(self.remains.state()),
        )
    }
}

impl fmt::Debug for Program {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_struct("Program").finish_non_exhaustive()
    }
}

impl fmt::Debug for Run {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_struct("Run").field("outcome", &self.outcome).finish_non_exhaustive()
    }
}
