//! The abstract machine that all five languages are written against.
//!
//! A language's semantics is one `step` function, generic over [`Machine`]. With words for values
//! it is the interpreter; with expressions for values it is the compiler's front end.
//!
//! # The one rule
//!
//! A step **decides, then acts, then changes the lanes and registers**: every method that can
//! halt, `push` aside, comes before the first change, and no decision comes after I/O. So a step
//! that halts has changed nothing. The compiler relies on that to run a step again for each outcome
//! of a decision, and to hand any step back to the interpreter.
//!
//! The compiler also follows paths that no run takes, so a step must not panic, whatever outcome a
//! decision is given.

mod op;
mod positions;

pub use op::Op;
pub use positions::Positions;

use esojit_runtime::memory::{LaneId, Side, Width};
use esojit_runtime::{Fault, Service};

/// A position in a program. What the number means is up to the language.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Pc(pub u32);

impl Pc {
    #[inline(always)]
    pub fn new(index: usize) -> Self {
        Self(index as u32)
    }

    #[inline(always)]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    #[inline(always)]
    pub fn next(self) -> Self {
        Self(self.0 + 1)
    }
}

/// The `ordinal`th decision of the step at `pc`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Site {
    pub pc: Pc,
    pub ordinal: u32,
}

/// Where a step leads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flow {
    Next(Pc),
    /// To a *landing*: a place where paths may meet, and compiled code may start. Every cycle in a
    /// program must pass through one.
    Jump(Pc),
    /// As `Next`, to a place that many paths pass with nothing in common. They do not meet there.
    Through(Pc),
    /// As `Next`, from bookkeeping that is no instruction and costs no step.
    Pass(Pc),
    /// As `Jump`, at no cost.
    PassJump(Pc),
    /// As `Jump`, to a target that [`Machine::aim`] has left to run time.
    Dispatch,
    /// As `Dispatch`, at no cost.
    PassDispatch,
    /// The program is over. The step has changed nothing.
    End,
    /// The instruction adds to the program itself. The step has changed nothing.
    Extend,
}

impl Flow {
    /// Whether an instruction has run.
    pub fn is_a_step(self) -> bool {
        !self.is_bookkeeping() && !matches!(self, Self::End | Self::Extend)
    }

    pub fn is_bookkeeping(self) -> bool {
        matches!(self, Self::Pass(_) | Self::PassJump(_) | Self::PassDispatch)
    }
}

/// The step cannot go on. The machine knows why.
#[derive(Debug)]
pub struct Halt;

pub type Step<T = ()> = Result<T, Halt>;

/// An end of a lane, such as the top of a stack.
#[derive(Clone, Copy, Debug)]
pub struct End {
    pub lane: LaneId,
    pub side: Side,
    pub width: Width,
}

impl End {
    #[inline(always)]
    pub const fn back(lane: usize, width: Width) -> Self {
        Self { lane: LaneId::new(lane), side: Side::Back, width }
    }

    pub const fn front(lane: usize, width: Width) -> Self {
        Self { side: Side::Front, ..Self::back(lane, width) }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    Read,
    Write,
}

/// Makes a fault, given a way to tell the number that a value is.
pub trait Blame<M: Machine + ?Sized>: FnOnce(fn(M::Value) -> i64) -> Fault {}

impl<M: Machine + ?Sized, F: FnOnce(fn(M::Value) -> i64) -> Fault> Blame<M> for F {}

pub trait Machine {
    type Value: Copy;

    fn constant(&mut self, value: i64) -> Self::Value;
    /// A constant that names a place to come back to. The compiler keeps paths apart by these.
    fn address(&mut self, value: i64) -> Self::Value;
    fn apply(&mut self, op: Op, left: Self::Value, right: Self::Value) -> Self::Value;
    /// `then` if the condition is not zero.
    fn select(&mut self, condition: Self::Value, then: Self::Value, otherwise: Self::Value) -> Self::Value;
    /// One bit of a word, as 0 or -1.
    fn bit(&mut self, word: Self::Value, index: u32) -> Self::Value;

    /// Decides whether a value is not zero.
    fn test(&mut self, value: Self::Value) -> Step<bool>;
    /// As `test`, for a value that is taken not to be zero until it is seen to be.
    fn expect(&mut self, value: Self::Value) -> Step<bool>;
    /// Decides a value that is likely to be one of few.
    fn choose(&mut self, value: Self::Value) -> Step<i64>;
    /// As `choose`, for a value that matters only if it is above a bound.
    #[inline(always)]
    fn choose_above(&mut self, value: Self::Value, bound: i64) -> Step<Option<i64>> {
        Ok(Some(self.choose(value)?).filter(|&number| number > bound))
    }
    /// As `choose`, for the target of a jump. Given none, the step is to end in a [`Flow::Dispatch`].
    fn aim(&mut self, target: Self::Value) -> Step<Option<i64>>;
    /// Decides a value that is only worth compiling for if it is a constant of at most `largest`.
    fn known(&mut self, value: Self::Value, largest: u64) -> Step<i64>;
    /// Faults if the condition is zero.
    fn require(&mut self, condition: Self::Value, fault: impl Blame<Self>) -> Step;
    /// Decides whether a lane has at least `count` cells.
    fn holds(&mut self, end: End, count: usize) -> Step<bool>;
    /// Decides whether a lane has no cells, which it is taken to until it is seen not to.
    #[inline(always)]
    fn is_empty(&mut self, end: End) -> Step<bool> {
        let length = self.len(end);
        let is_empty = self.apply_with(Op::Equal, length, 0);
        self.expect(is_empty)
    }
    /// Faults unless a lane has at least `count` cells.
    fn need(&mut self, end: End, count: usize) -> Step;

    fn len(&mut self, end: End) -> Self::Value;
    /// Reads a cell that is known to exist; the one at the end has depth 0.
    fn peek(&mut self, end: End, depth: usize) -> Self::Value;
    fn discard(&mut self, end: End, count: usize);
    /// Pushes as much of a value as a cell holds.
    fn push(&mut self, end: End, value: Self::Value) -> Step;

    /// Puts a positive number of copies of a stack's second word in place of its top one.
    fn push_copies(&mut self, stack: End, count: Self::Value) -> Step;
    /// How many words of a stack, from a depth inward, come before a zero. -1 if there is no zero.
    fn string_length(&mut self, stack: End, depth: Self::Value) -> Step<Self::Value>;
    /// Writes words of a stack as bytes, from a depth inward. The first and last need `reach` first.
    fn write_cells(&mut self, stack: End, depth: Self::Value, count: Self::Value) -> Step;

    /// Faults unless there is a cell at a computed depth. Computed depths need this first.
    fn reach(&mut self, end: End, depth: Self::Value) -> Step;
    /// As [`Self::reach`], for a cell that is about to be written.
    #[inline(always)]
    fn reach_to_write(&mut self, end: End, depth: Self::Value) -> Step {
        self.reach(end, depth)
    }
    fn peek_at(&mut self, end: End, depth: Self::Value) -> Self::Value;
    fn poke_at(&mut self, end: End, depth: Self::Value, value: Self::Value);
    /// Discards the cell at this depth and all above it.
    fn discard_through(&mut self, end: End, depth: Self::Value);

    fn register(&mut self, index: usize) -> Self::Value;
    fn set_register(&mut self, index: usize, value: Self::Value);
    /// Reads a register that will be set before it is read again.
    fn take_register(&mut self, index: usize) -> Self::Value;
    /// Sets a register for people to look at. No step reads this value, so compiled code leaves it out.
    fn show_in_register(&mut self, index: usize, number: i64);

    /// Faults unless the heap has `size` bytes from this offset. The two below need this first.
    fn reach_heap(&mut self, offset: Self::Value, size: u8, access: Access) -> Step;
    /// Reads little-endian, without a sign.
    fn load(&mut self, offset: Self::Value, size: u8) -> Self::Value;
    fn store(&mut self, offset: Self::Value, size: u8, value: Self::Value);

    /// Decides the opcode at a position of mutable code. There is none outside the program.
    fn fetch(&mut self, position: i64) -> Step<Option<u8>>;
    /// Writes an opcode of mutable code, growing the program if need be.
    fn rewrite(&mut self, position: i64, opcode: u8) -> Step;

    fn call(&mut self, service: Service, arguments: &[Self::Value]) -> Step<Self::Value>;

    #[inline(always)]
    fn apply_with(&mut self, op: Op, left: Self::Value, right: i64) -> Self::Value {
        let right = self.constant(right);
        self.apply(op, left, right)
    }

    /// As [`Self::apply`], with a fault for a zero divisor.
    #[inline(always)]
    fn compute(&mut self, op: Op, left: Self::Value, right: Self::Value) -> Step<Self::Value> {
        if op.divides() {
            self.require(right, |_| Fault::DivisionByZero)?;
        }
        Ok(self.apply(op, left, right))
    }

    #[inline(always)]
    fn not(&mut self, value: Self::Value) -> Self::Value {
        self.apply_with(Op::Xor, value, -1)
    }

    #[inline(always)]
    fn nand(&mut self, left: Self::Value, right: Self::Value) -> Self::Value {
        let both = self.apply(Op::And, left, right);
        self.not(both)
    }

    /// The low byte, sign-extended.
    #[inline(always)]
    fn signed_byte(&mut self, value: Self::Value) -> Self::Value {
        let high = self.apply_with(Op::ShiftLeft, value, 56);
        self.apply_with(Op::SignedShiftRight, high, 56)
    }

    #[inline(always)]
    fn fail<T>(&mut self, fault: impl FnOnce() -> Fault) -> Step<T> {
        let never = self.constant(0);
        self.require(never, |_| fault()).and(Err(Halt))
    }

    /// The `N` cells at an end, outermost first.
    #[inline(always)]
    fn top<const N: usize>(&mut self, end: End) -> Step<[Self::Value; N]> {
        self.need(end, N)?;
        Ok(self.peek_many(end, 0))
    }

    /// `N` cells that are known to exist, from a depth inward.
    #[inline(always)]
    fn peek_many<const N: usize>(&mut self, end: End, from: usize) -> [Self::Value; N] {
        // A plain loop, as `array::from_fn` is not reliably inlined into the interpreter.
        let mut cells = [self.constant(0); N];
        for (depth, cell) in (from..).zip(&mut cells) {
            *cell = self.peek(end, depth);
        }
        cells
    }

    #[inline(always)]
    fn replace(&mut self, end: End, count: usize, value: Self::Value) -> Step {
        self.discard(end, count);
        self.push(end, value)
    }

    #[inline(always)]
    fn push_constant(&mut self, end: End, value: i64) -> Step {
        let value = self.constant(value);
        self.push(end, value)
    }

    #[inline(always)]
    fn write_constant(&mut self, byte: u8) -> Step {
        let byte = self.constant(byte.into());
        self.call(Service::WriteByte, &[byte]).map(drop)
    }
}
