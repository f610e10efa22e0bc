//! What messages, the debugger and the profiler ask about a program.

use super::Call;
use crate::machine::Pc;
use crate::source::{Diagnostic, Location, Source};
use esojit_runtime::{Fault, Vm};
use std::ops::Range;
use std::sync::Arc;

/// Where a call comes back to.
pub struct WayBack {
    pub places: Vec<Pc>,
    /// Tells the return of this call from that of one inside it.
    pub is_back: Box<dyn Fn(&Vm) -> bool>,
}

/// How to find the two ends of a call.
pub struct OpenCall {
    /// It leads to the instruction that made the call, when the run is followed backward.
    pub way_in: WayBack,
    pub way_out: WayBack,
}

impl WayBack {
    pub fn has_led_to(&self, vm: &Vm, pc: Pc) -> bool {
        self.places.contains(&pc) && (self.is_back)(vm)
    }

    /// Where there is no recursion.
    pub fn to(places: impl IntoIterator<Item = Pc>) -> Self {
        Self { places: places.into_iter().collect(), is_back: Box::new(|_| true) }
    }
}

pub type SiteVisitor<'a> = &'a mut dyn FnMut(Pc, &Arc<Source>, Range<usize>);

/// What [`Inspect::each_site`] does unless a language has more to say.
pub fn each_instruction(program: &(impl Inspect + ?Sized), vm: &Vm, visit: SiteVisitor) {
    for pc in program.extent(vm).map(Pc).filter(|&pc| program.instruction(vm, pc).is_some()) {
        program.location(pc).into_iter().for_each(|location| visit(pc, &location.source, location.range()));
    }
}

pub trait Inspect {
    /// The instruction at `pc` as it is now. There is none where no step would be spent.
    fn instruction(&self, vm: &Vm, pc: Pc) -> Option<String>;

    fn location(&self, pc: Pc) -> Option<Location>;

    /// The lines of the program as it was understood.
    fn code(&self) -> Box<dyn Iterator<Item = String> + '_>;

    /// Whether its jumps count those lines, which then hold one instruction each.
    fn jumps_by_position(&self) -> bool {
        false
    }

    /// The warnings that have not been taken yet.
    fn take_warnings(&mut self) -> Vec<Diagnostic> {
        Vec::new()
    }

    /// Has the loader read the files that a run may include later. Gives what stands in the way.
    fn read_includes(&mut self, _main: &Arc<Source>) -> Vec<Diagnostic> {
        Vec::new()
    }

    /// A fault at `pc`, in words.
    fn headline(&self, _pc: Pc, fault: &Fault) -> String {
        fault.to_string()
    }

    /// Adds a likely remedy to the message of a fault at `pc`.
    fn advise(&self, _pc: Pc, _fault: &Fault, message: Diagnostic) -> Diagnostic {
        message
    }

    /// Says that the dialect was guessed, if that guess is in doubt.
    fn guess(&self) -> Option<String> {
        None
    }

    /// The warnings that explain a normal end which the program cannot have meant.
    fn afterword(&self, _vm: &Vm) -> Vec<Diagnostic> {
        Vec::new()
    }

    /// At most so many of the calls that have led to `pc`, innermost first. They are the same on every engine.
    fn calls(&self, _vm: &Vm, _pc: Pc, _most: usize) -> Vec<Call> {
        Vec::new()
    }

    /// As `calls`, but they may also rest on what only a debugged run keeps up to date.
    fn backtrace(&self, vm: &Vm, pc: Pc, most: usize) -> Vec<Call> {
        self.calls(vm, pc, most)
    }

    /// Where the state says that control will go: a jump that is about to be made, each of Karma's
    /// resume points, or the line in Blarb's register 0.
    #[cfg(feature = "web-engine")]
    fn destinations(&self, _vm: &Vm, _pc: Pc) -> Vec<Pc> {
        Vec::new()
    }

    /// The way back from the call or paste that starts at `pc`, if there is one.
    fn way_over(&self, _vm: &Vm, _pc: Pc) -> Option<WayBack> {
        None
    }

    /// The innermost one that `pc` is in, and any around it that may begin or end at the same step.
    fn open_calls(&self, _vm: &Vm, _pc: Pc) -> Vec<OpenCall> {
        Vec::new()
    }

    /// Whether a debugger that goes by lines passes over this instruction.
    fn is_mid_line(&self, _pc: Pc) -> bool {
        false
    }

    /// All positions that may hold an instruction.
    fn extent(&self, vm: &Vm) -> Range<u32>;

    /// Calls `visit` with each instruction's position, and each stretch of a source that stands for it.
    fn each_site(&self, vm: &Vm, visit: SiteVisitor) {
        each_instruction(self, vm, visit);
    }

    fn can_include(&self) -> bool {
        false
    }

    /// Adds the files that a run is sure to be able to include. Says whether it may include yet others.
    fn foresee(&mut self) -> bool {
        false
    }

    /// The instructions with which a named routine or section starts.
    fn starts_of(&self, _name: &str) -> Result<Vec<Pc>, Diagnostic> {
        Err(Diagnostic::error("this language has no names")
            .help("a place is [FILE:]LINE[:COLUMN]".to_owned()))
    }

    /// The names that `starts_of` knows.
    fn names(&self) -> Vec<String> {
        Vec::new()
    }

    /// Prepares a line of code to run outside the program, and gives its position. It ends in
    /// [`crate::machine::Flow::End`].
    fn admit_line(&mut self, _vm: &mut Vm, _text: &str) -> Result<Pc, Diagnostic> {
        Err(Diagnostic::error("only Blarb can run a line in place"))
    }

    /// For a program whose code changes: what [`esojit_runtime::memory::code`] calls a position.
    fn code_position(&self, _pc: Pc) -> Option<i64> {
        None
    }

    /// Whether the instruction is no longer the one in the source.
    fn was_rewritten(&self, _vm: &Vm, _pc: Pc) -> bool {
        false
    }

    /// The total that a profile counts this instruction toward.
    fn category(&self, _pc: Pc) -> Option<&'static str> {
        None
    }

    /// The same, for a program whose code changes.
    fn category_of_opcode(&self, _opcode: u8) -> Option<&'static str> {
        None
    }
}
