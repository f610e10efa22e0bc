//! What keeps a step from being compiled as it stands.

use crate::jit::expr::Value;
use crate::machine::End;
use crate::machine::Site;

/// A decision that cannot be made at compile time.
#[derive(Clone, Copy, Debug)]
pub enum Question {
    /// Is it not zero? The profile has the two answers under these numbers, no and yes.
    Test(Value, [i64; 2]),
    /// The same, of a value that was expected not to be zero but has been seen to be.
    Surprise(Value),
    /// Has the lane this many cells? It has been seen not to.
    Holds(End, usize),
    /// What is it?
    Choice(Value),
    /// The same, of a jump's target.
    Target(Value),
}

/// Why a step did not finish.
#[derive(Clone, Copy, Debug)]
pub enum Obstacle {
    Fork(Question, Site),
    /// Only the interpreter can run this step.
    Unsupported,
    /// The step needs a guard or has an effect, and the code is only being tried out.
    Commitment,
}
