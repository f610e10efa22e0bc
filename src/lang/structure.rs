//! What the compiler asks about a program, beside running its steps.

use crate::machine::{End, Pc};
use esojit_runtime::memory::LaneId;
use std::ops::Range;

/// The most return addresses that are followed through registers.
const LONGEST_CHAIN: usize = 40;

/// Of these, only `destination`, `target_of`, `is_bare_jump`, `excerpt`, `paste_at` and `register_on_landing` bear on
/// results. The rest guide guesses, each of which the compiler checks.
pub trait Structure {
    /// Where a computed jump goes, given the target that it aimed at.
    fn destination(&self, target: i64) -> Pc {
        Pc(u32::try_from(target).unwrap_or(u32::MAX))
    }

    /// The target whose destination is `pc`, if the program has computed jumps and there is one.
    fn target_of(&self, _pc: Pc) -> Option<u32> {
        None
    }

    /// Whether a step does nothing but a computed jump, and costs nothing. All such steps must be alike.
    fn is_bare_jump(&self, _: Pc) -> bool {
        false
    }

    /// For a language whose code is pasted: the code from `pc` through its first branch, in `longest` steps at most.
    fn excerpt(&self, _pc: Pc, _longest: usize) -> Option<Excerpt> {
        None
    }

    /// Spares a call of [`Self::paste_at`] at each step.
    fn has_pastes(&self) -> bool {
        false
    }

    fn paste_at(&self, _: Pc) -> Option<Paste> {
        None
    }

    fn hints(&self) -> Hints {
        Hints::default()
    }

    /// For a jump that may be a call: where the call comes back to.
    fn return_point(&self, _pc: Pc) -> Option<Pc> {
        None
    }

    /// Whether a jump to `pc` is most likely the return from a call.
    fn follows_a_call(&self, _pc: Pc) -> bool {
        false
    }

    /// Whether a position that is reached by [`Flow::Through`](crate::machine::Flow::Through) is also
    /// one that a loop jumps back to.
    fn heads_a_loop(&self, _pc: Pc) -> bool {
        false
    }

    /// For a position that some jump goes to: what other way in the text shows it to have.
    fn join_at(&self, pc: Pc) -> Option<Join> {
        self.heads_a_loop(pc).then_some(Join::LoopTest)
    }

    /// The register that says where the code will come back to.
    fn return_register(&self) -> Option<usize> {
        None
    }

    /// For an address in a return register: the register that says where to come back to after that.
    fn earlier_return_register(&self, _address: i64) -> Option<usize> {
        None
    }

    /// A return register, and the value that it has whenever the program comes to `pc`.
    fn register_on_landing(&self, _pc: Pc) -> Option<(usize, i64)> {
        None
    }
}

/// Straight code that only works on the backs of stacks. Equal ones do the same, and move on by the same distance.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Paste {
    pub kind: u32,
    pub steps: u32,
}

/// A place where paths meet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Join {
    Plain,
    /// The next decision is whether a loop goes on.
    LoopTest,
}

/// A stretch of code. Two with the same text do the same, but for the positions that they come to.
pub struct Excerpt {
    pub text: Vec<u8>,
    /// Its own positions, and those that its branch may lead to. Each range moves as a whole.
    pub positions: [Range<u32>; 2],
}

/// The return registers with their addresses, newest first, as far as `read` knows them.
pub fn return_chain(
    program: &(impl Structure + ?Sized),
    read: impl Fn(usize) -> Option<i64>,
) -> impl Iterator<Item = (usize, i64)> {
    let link = move |index: usize| Some((index, read(index)?));
    let newest = program.return_register().and_then(&link);
    std::iter::successors(newest, move |&(_, address)| link(program.earlier_return_register(address)?))
        .take(LONGEST_CHAIN)
}

/// Facts about a language that help the compiler. None of them affects results.
#[derive(Clone, Copy, Debug, Default)]
pub struct Hints {
    /// The stack that holds return addresses. The deeper it is, the further inside calls we are.
    pub call_stack: Option<LaneId>,
    /// A short lane for each of whose lengths code is worth compiling apart.
    pub phase_lane: Option<LaneId>,
    /// The ends at which a program keeps the number of what it calls.
    pub steering_ends: &'static [End],
}
