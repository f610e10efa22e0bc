//! The thresholds of the compiler, each with its reason. None of them bears on results.
//!
//! A number that follows from a layout or a proof is no threshold, and stands beside its use.

/// When to optimise. A unit of *work* is one portable instruction, or about 2 ns.
pub mod tier {
    /// The work between two looks at the optimiser. A first program ends before the first look.
    pub const TICK: u64 = 8192;
    /// The work of an interpreted step, and of a return from compiled code.
    pub const PER_STEP: u64 = 2;
    pub const PER_EXIT: u64 = 32;
    /// The work that pays for compiling one operation. It is a twentieth of what that takes, as the program need
    /// not wait for it; where it must, the worker keeps the true account.
    pub const PRICE: u64 = 100;
    /// What the least region counts as, in operations. It comes to about the millisecond that that takes, and
    /// gives the loops further out time to show.
    pub const LEAST_REGION: u64 = 6000;
    /// Code is not hot until it has run this often, however long it takes.
    pub const LEAST_RUNS: u64 = 4;
    /// The bills are surveyed at this many places to a tick, which keeps that to a few hundredths of the time.
    pub const SURVEYED_PER_TICK: u64 = 64;

    /// The most places that one compilation is asked to start from.
    pub const MOST_SEEDS: usize = 256;
    /// A job on a second core costs the program one part in this many, as cores share caches and often a pipeline.
    pub const OTHER_CORE: u64 = 4;
    /// The effort, about half a second's, after which `--eager` leaves the rest to tiering.
    pub const EAGER_EFFORT: u64 = 12_000_000;
    /// The memory for each tier's code and its snapshots. Past it, that tier gets no more.
    pub const CODE_MEMORY: usize = 64 << 20;
}

/// The base tier.
pub mod base {
    /// The interpreted steps that pay for a block: about half of what the least takes to translate.
    pub const WARM: u16 = 1000;
    /// The rounds of a block's loop that pay for seeking its closed form. The profile has them too.
    pub const ROUNDS_BEFORE_CLOSING: u64 = 128;
    /// The purse starts with this much effort, about 5 ms. It gets a unit of work for this many steps of the run.
    /// Without a second core, a job may likewise take that much beyond what the run has earned.
    pub const CREDIT: u64 = 100_000;
    pub const STEPS_PER_WORK: u64 = 25;
    /// The effort for the least block, and for lowering an instruction or planning a spill.
    pub const PER_BLOCK: u64 = 60;
    pub const PER_INSTRUCTION: u64 = 2;
    /// What a call to the runtime takes beyond an instruction, less what it takes in the interpreter too.
    pub const PER_CALL: u64 = 1;
    /// The work of going from one block to the next.
    pub const PER_RUN: u64 = 5;
    /// It is this much more for a block that this many others have pushed out of the cache.
    pub const PER_COLD_RUN: u64 = 40;
    pub const CACHED_BLOCKS: u64 = 500;
    /// A block is full at this many steps, arms or nodes.
    pub const MOST_STEPS: u64 = 4096;
    pub const MOST_ARMS: usize = 32;
    pub const MOST_NODES: usize = 2000;
    /// A computed jump is no longer watched once it has this many targets, and most of its runs have found a new one.
    pub const SCATTERED_TARGETS: usize = 16;
    /// For this many steps it runs on through other blocks' starts, in search of the test of its loop.
    pub const LOOKAHEAD: u64 = 1024;
    /// A change to mutable code throws away the blocks that lie in the same stretch of this many cells.
    pub const CELLS_PER_STRETCH: i64 = 16;
}

/// Bounds on one compilation's time and memory. A unit of effort is one explored step.
pub mod effort {
    /// It takes about 50 ns, and so as long as this much work.
    pub const WORK_PER_UNIT: u64 = 25;
    /// What a new node takes, and what Cranelift takes for an operation.
    pub const PER_NODE: u64 = 6;
    pub const PER_OPERATION: u64 = 80;
    /// What even the least region takes.
    pub const PER_REGION: u64 = 2000;
    /// This many cells of a state are copied for one unit.
    pub const CELLS_PER_UNIT: usize = 8;
    /// This many steps on constants alone take one unit.
    pub const FOLDED_STEPS_PER_UNIT: u64 = 32;
    /// Past this, a region takes in no more code, and nothing more is tried out.
    pub const AMPLE: u64 = 2_000_000;
    /// Past this, the compilation is given up.
    pub const MOST: u64 = 8_000_000;
    /// A page has no second thread, and would wait as long in the base tier as compiling takes. So it may compile this
    /// much unearned, which is about a second's. The planner still asks its price for each job.
    #[cfg(feature = "web-engine")]
    pub const ADVANCE_IN_A_BROWSER: u64 = 12_000_000;
    /// As `AMPLE` and `MOST`, for memory: a node takes up to 250 bytes.
    pub const AMPLE_NODES: usize = 200_000;
    pub const MOST_NODES: usize = 400_000;
    /// How much effort may pass between two looks at whether the result is still wanted.
    pub const BETWEEN_LOOKS: u64 = 2048;
}

/// The sizes of things, in operations of Cranelift.
pub mod size {
    /// A region stops growing here. Cranelift's time grows faster than a function's size, and
    /// compiling one again should take some tens of milliseconds. It still finishes a loop up to this size, which may
    /// have a closed form.
    pub const REGION: usize = 5000;
    /// Where code has been turning out smaller than its size, a region may be up to this many times that.
    pub const MOST_SHRINKAGE: usize = 3;
    /// A region up to this size is cheap to compile again. It may guess, and be taken into another.
    /// Straight code gets a header after as much, so that a region can end there.
    pub const SMALL_REGION: usize = 1500;
    /// At this many times its capacity, a region ends even inside a routine.
    pub const BURSTING: usize = 3;
    /// What a block and an exit count as. Each also counts the cells that it has to move.
    pub const BLOCK: usize = 4;
    pub const EXIT: usize = 5;
    /// About this many gates on single bits become one operation on words.
    pub const GATES_PER_OPERATION: usize = 24;
}

/// Guessing from the profile.
pub mod guess {
    /// A decision that has gone one way this often is taken always to.
    pub const CONVINCING: u32 = 32;
    /// The same, for code that is compiled for the first time, which is seldom the last.
    pub const SUGGESTIVE: u32 = 3;
    /// An expectation that has failed this often has its failure compiled. Once may be the start of a run.
    pub const SURPRISES: u32 = 2;
    /// A region that has had to be mended this often has guessed wrong enough.
    pub const MISTAKES: u32 = 3;
    /// One that has been compiled this often is no longer taken into others.
    pub const SETTLED: u32 = 6;
    /// A program that is warm at this many landings is large, and is compiled with both arms of each branch.
    pub const MANY_LANDINGS: usize = 200;
    /// How often a region is started again from further out.
    pub const MOVES: u32 = 12;
    /// The most outcomes kept for one decision. A jump with that many goes through the table alone.
    pub const MOST_OUTCOMES: usize = 256;
    /// An outcome is rare if it comes less than once in `CONVINCING` times, and common if more than once in this many.
    pub const OFTEN: u32 = 10;
    /// That is judged by its first times alone. Once it is compiled, the base tier sees mostly exceptions.
    pub const FIRST_TIMES: u32 = 96;
    /// A label this many steps before a branch is taken for the start of a loop's test.
    pub const LOOP_TEST: u32 = 32;
    /// A loop over more positions than this may be too long for a region.
    pub const LONG_LOOP: u32 = 4000;
    /// After this many splits with no label, paths are made to meet, or they would multiply.
    pub const SPLITS_WITHOUT_A_LABEL: u8 = 3;
}

/// What is known about the state.
pub mod state {
    /// The most cells of a lane that cross a header outside memory, and likewise the most registers, of which Karma has
    /// some for each line. Bits are packed into words.
    pub const TRACKED_WORDS: usize = 48;
    pub const TRACKED_BITS: usize = 1024;
    /// This many cells at a lane's end may hold the number of what is being called.
    pub const STEERING_CELLS: usize = 3;
    /// While steps are run on plain numbers, this many cells at each end are held as such.
    pub const CONSTANTS_AT_AN_END: usize = 8;
    /// Between headers, a window may be this many times that.
    pub const WINDOW_SLACK: usize = 4;
    /// A constant depth up to this is reached by widening the window, and a greater one in memory.
    pub const NEAR: u64 = 160;
    /// How many decided values, and how many cells and checked spans of the heap, a path remembers.
    pub const FACTS: usize = 24;
    pub const HEAP_CELLS: usize = 32;
    pub const HEAP_SPANS: usize = 8;
    /// Beside heap bytes that are known to exist, those within this distance are guessed to.
    pub const HEAP_NEIGHBOURHOOD: i64 = 4096;
    /// Guards share an exit while it is at most this many steps back.
    pub const CHECKPOINT_REACH: u32 = 24;
    /// Up to these counts, copies are pushed and cells written one by one, not by the runtime.
    pub const FEW_COPIES: i64 = 64;
    pub const FEW_BYTES: i64 = 2;
    /// A header whose lane has come up short this often stops counting on its cells, as a loop
    /// that pops would otherwise be explored once for each.
    pub const SHORTFALLS: u8 = 3;
    /// A header that has been explored this often takes no more cells out of memory.
    pub const PATIENCE: u32 = 8;
}

/// Inlining.
pub mod calls {
    /// The most contexts for one position, and the most return addresses in one.
    pub const MOST_VERSIONS: u32 = 24;
    pub const DEEPEST_CONTEXT: usize = 16;
    /// A routine no larger than this takes about as much code as a call.
    pub const SMALL_ROUTINE: usize = 80;
    /// A larger one is compiled once, if its copies in one region come to more than this.
    pub const ALL_COPIES: usize = 700;
    /// How many cells are passed to it in registers, the return address included.
    pub const PASSED_CELLS: usize = 4;
}

/// Routines that are explored once, and substituted at each call.
pub mod summary {
    /// The most cells that one may use of its caller's.
    pub const ARGUMENTS: usize = 12;
    /// In steps. A shorter routine is better explored in place, with what is known there.
    pub const SHORTEST: u32 = 200;
    pub const LONGEST: u64 = 30_000;
    /// The most nodes in one. Summaries of summaries would otherwise grow at each level.
    pub const LARGEST: usize = 600;
    /// In steps, for a run through Karma's lines. The longest passes some thousands.
    pub const LONGEST_SHORTCUT: u32 = 2_000_000;
    /// The most cells of a stack that a paste may use and still have a stencil.
    pub const PASTED_CELLS: u32 = 128;
    /// How many routines may be under study at once.
    pub const DEEPEST: usize = 8;
}

/// Turning conditionals into selects.
pub mod merge {
    pub const DEEPEST_NESTING: usize = 10;
    /// The most steps for the arms of one decision. A home-made adder may lie in one.
    pub const ARM_STEPS: u64 = 150_000;
    /// How many decisions an arm may merge after leaving its own routine, in search of the other.
    pub const STRAY_MERGES: u32 = 2;
    /// How many of the places that it passes an arm remembers.
    pub const MOST_REMEMBERED: usize = 2000;
    /// What merging may add, in operations: where the branch goes both ways, and so may be
    /// mispredicted, and where it has gone only one way.
    pub const WORTH_A_BRANCH: usize = 48;
    pub const WORTH_A_GUARD: usize = 12;
    /// How often the proof of a carry loop is tried again with more of the state unknown.
    pub const PROOF_ATTEMPTS: usize = 3;
}

pub mod unroll {
    /// A loop that is decided at compile time is unrolled within these bounds, which admit a loop
    /// over the bits of a word. Past them it becomes a header like any other.
    pub const ROUNDS: u32 = 66;
    pub const STEPS: u64 = 400_000;
    pub const ARITHMETIC: usize = 40;
    /// A loop of this many operations gets extra rounds in its tree.
    pub const SMALL_LOOP: usize = 24;
    pub const EXTRA_ROUNDS: u8 = 2;
}

pub mod emit {
    /// Up to this many cases, comparing in turn predicts better than jumping through a table.
    pub const FEW_CASES: usize = 4;
    /// Up to this many blocks, a region has registers to spare for the positions of input and output.
    pub const FEW_BLOCKS: usize = 60;
    /// A jump table may have this many entries for each case.
    pub const SPARSEST_TABLE: u64 = 64;
    /// An exit that would keep more values than this alive gets its results computed before it.
    pub const MOST_DEFERRED: usize = 48;
    /// WebAssembly looks at the clock after this many polls: microseconds of the tightest loop, and a few hundredths of
    /// a second of the largest. A call to the runtime may take long, and counts as many.
    #[cfg(any(test, feature = "web-engine"))]
    pub const POLLS_PER_LOOK: i32 = 8192;
    #[cfg(any(test, feature = "web-engine"))]
    pub const POLLS_PER_CALL: i32 = 1024;
}

/// Simplifying expressions.
pub mod expr {
    /// How many operations with constants may lie between a target and the choice behind it.
    pub const LONGEST_DERIVATION: u32 = 8;
    /// How many nodes a selected value may have for its condition to be tried on it.
    pub const SMALL_EXPRESSION: usize = 6;
    /// How far under a mask to look for masks that it makes needless.
    pub const NARROWING_DEPTH: u32 = 3;
    /// The cuts that a gate keeps. A full adder of any layout shows within this many.
    pub const MOST_CUTS: usize = 10;
    /// The constants below this are found without hashing, as most steps ask for one.
    pub const SMALL_CONSTANTS: usize = 256;
    /// A table of nodes for this many nodes stays in the first cache.
    pub const NODES_PER_TABLE: usize = 512;
}

/// Turning gates into operations on words.
pub mod bits {
    /// A region of up to this many trees is packed in every layout, and keeps the best.
    pub const FEW_TREES: usize = 12;
    /// Up to this many numbers at a header are each held against each, to see if they overlap.
    pub const FEW_NUMBERS: usize = 8;
    /// A function of this many bits is cheap to try on every input.
    pub const NARROW: usize = 10;
    /// Fewer carries than this take no more as gates than as an addition.
    pub const SHORTEST_CHAIN: usize = 3;
    /// The most steps that a dense map is taken apart into. More would be slower than tables.
    pub const MOST_FACTORS: usize = 5;
    /// About the instructions for each way to move bits: a shift or a broadcast, a parity, a byte table, a reversal.
    pub const DIAGONAL_COST: u32 = 3;
    pub const ROW_COST: u32 = 4;
    pub const TABLE_COST: u32 = 5;
    pub const REVERSAL_COST: u32 = 8;
    /// How many bits one test may change, and how many operations are looked through for one word.
    pub const MOST_MOVED: usize = 8;
    pub const MOST_OPERATIONS: usize = 48;
    /// Past this depth of gates, the rest of a circuit is done one gate at a time.
    pub const DEEPEST_CIRCUIT: u32 = 96;
    /// An AND of this many bits is a comparison.
    pub const WIDE: usize = 4;
    /// A form over more words than this is computed, and stands for itself from then on.
    pub const MOST_TERMS: usize = 24;
    /// How often to search for a table on behalf of one group of words.
    pub const TABLE_SEARCHES: usize = 400;
    /// A table is worth its load from this many gates on, not counting exclusive ors. Each input past
    /// `CHEAP_INPUTS` doubles its size, and what it must save.
    pub const FEWEST_GATES: usize = 10;
    pub const CHEAP_INPUTS: usize = 8;
    pub const MOST_INPUTS: usize = 12;
    /// The search gives up past these.
    pub const WIDEST_FRONTIER: usize = 160;
    pub const MOST_GATES: usize = 6000;
}

/// Closed forms.
pub mod loops {
    /// How many levels of a nest are closed. Each takes one more pass over the fused code.
    pub const DEEPEST_NEST: usize = 8;
    /// The most values that may change in a round, and the most nodes looked through for one sum.
    pub const LARGEST_ROUND: usize = 2000;
    pub const LONGEST_SUM: usize = 64;
    /// A loop that is checked once has up to this many rounds to a turn, in this many operations. Two full turns pay
    /// for counting the rounds.
    pub const MOST_ROUNDS_TO_A_TURN: usize = 4;
    pub const LARGEST_TURN: usize = 120;
    /// A closed loop of up to this many steps is paid for in advance. Near a step limit, lower tiers run that much more.
    pub const PREPAID_STEPS: u64 = 1 << 20;
    /// The most headers that one jump is taken past.
    pub const LONGEST_THREAD: usize = 4;
    /// The most nodes in a narrow function that is tried on every input.
    pub const TRIED_NODES: usize = 128;
    /// How many selects deep a leftover is looked for.
    pub const DEEPEST_LEFTOVER: u32 = 4;
}
