//! Counts what the compiler has made of a program, for `--stats`.

use crate::machine::Pc;
use rustc_hash::FxHashSet;

#[derive(Clone, Debug, Default)]
pub struct Recovered {
    /// Chains of carries that became an addition.
    pub adders: usize,
    /// Wide ANDs and ORs that became a comparison.
    pub wide_tests: usize,
    /// Gates done together as one word operation.
    pub word_gates: usize,
    /// Linear maps and small circuits that became a table.
    pub tables: usize,
    /// Runs of bits moved by one shift and mask.
    pub shifts: usize,
    /// Bit tests that became part of a shift or mask.
    pub bit_tests: usize,
    /// The tests of the loops that became an addition.
    pub carry_loops: FxHashSet<Pc>,
    /// Loops that became their closed form, that became a conditional, and that skip to their last round.
    pub closed_loops: usize,
    pub single_rounds: usize,
    pub shortened_loops: usize,
    pub unchecked_loops: usize,
    /// The accesses to the heap that find their cell in a register, and those past which a frame stays there.
    pub known_cells: FxHashSet<Pc>,
    pub frame_guards: FxHashSet<Pc>,
    /// The tests of the loops over bits that stop early and have become one expression.
    pub bit_loops: FxHashSet<Pc>,
    pub switches: usize,
    pub threaded_jumps: usize,
}

impl Recovered {
    pub fn add(&mut self, other: &Self) {
        self.adders += other.adders;
        self.wide_tests += other.wide_tests;
        self.word_gates += other.word_gates;
        self.tables += other.tables;
        self.shifts += other.shifts;
        self.bit_tests += other.bit_tests;
        self.closed_loops += other.closed_loops;
        self.single_rounds += other.single_rounds;
        self.shortened_loops += other.shortened_loops;
        self.unchecked_loops += other.unchecked_loops;
        self.frame_guards.extend(&other.frame_guards);
        self.known_cells.extend(&other.known_cells);
        self.bit_loops.extend(&other.bit_loops);
        self.switches += other.switches;
        self.threaded_jumps += other.threaded_jumps;
        self.carry_loops.extend(&other.carry_loops);
    }

    /// What has become of loops, each kind with its count.
    pub fn loops(&self) -> [(&'static str, usize); 4] {
        [
            ("closed forms", self.closed_loops),
            ("conditionals", self.single_rounds),
            ("skips to the last round", self.shortened_loops),
            ("checks made once", self.unchecked_loops),
        ]
    }

    /// What has become of branches, likewise.
    pub fn branches(&self) -> [(&'static str, usize); 2] {
        [("switches", self.switches), ("shortened jumps", self.threaded_jumps)]
    }

    /// What has become of accesses to the heap, likewise.
    pub fn heap(&self) -> [(&'static str, usize); 2] {
        [
            ("accesses to known cells", self.known_cells.len()),
            ("accesses kept from a frame", self.frame_guards.len()),
        ]
    }

    /// What has become of gates, likewise.
    pub fn counts(&self) -> [(&'static str, usize); 8] {
        [
            ("ripple adders", self.adders),
            ("carry loops", self.carry_loops.len()),
            ("loops over bits", self.bit_loops.len()),
            ("bit tests made into shifts or masks", self.bit_tests),
            ("any-bit and all-bit tests", self.wide_tests),
            ("word-wide gates", self.word_gates),
            ("word-wide moves", self.shifts),
            ("tables", self.tables),
        ]
    }
}
