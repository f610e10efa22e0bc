//! The blocks and loops around the trees, and the jumps from one tree to another.

use super::code::{Label, Local, Odds};
use super::{BOUND_FOR, ENTRY, Emitter, value_local};
use crate::jit::backend::wasm::nesting::Place;
use crate::jit::expr::{HeaderId, Value};
use crate::jit::limits::emit::{FEW_CASES, SPARSEST_TABLE};
use esojit_runtime::native::{Field, MOST_SPILLS};
use std::collections::BTreeSet;
use std::ops::Range;
use wasm_encoder::BlockType;

/// The longest `br_table` that every browser takes.
const LONGEST_TABLE: u64 = 65_520;

/// The upper half of the spills holds the arguments of a jump through side doors. The lower is enough for an exit
/// that has only those at hand.
pub const MOST_PARAMETERS: usize = MOST_SPILLS / 2;

pub fn parcel(parameter: usize) -> Field {
    Field::Spill((MOST_PARAMETERS + parameter) as u16)
}

impl Emitter<'_> {
    /// Emits all trees, and gives where the code of each starts.
    pub(super) fn row(&mut self, entries: &[HeaderId]) -> Vec<usize> {
        let (nesting, trees) = (self.nesting, self.trees);
        self.open_blocks(0..nesting.row.len());
        self.choose_entry(entries);
        let (mut starts, mut loop_ends) = (Vec::new(), Vec::new());
        for (place, stretch) in nesting.row.iter().enumerate() {
            self.current = place;
            self.code.close();
            starts.push(self.code.bytes.len());
            if let Some(end) = stretch.loop_end {
                self.labels[place] = self.code.open_loop();
                loop_ends.push(end);
                self.open_blocks(place + 1..end);
                self.side_doors(&stretch.side_doors);
            }
            self.tree(&trees[stretch.header.index()]);
            while loop_ends.pop_if(|end| *end == place + 1).is_some() {
                self.code.close();
            }
        }
        self.code.put().unreachable().end();
        starts
    }

    /// The numbers after those of the entries are for going on from each place.
    fn choose_entry(&mut self, entries: &[HeaderId]) {
        let nesting = self.nesting;
        let mut cases: Vec<_> =
            (0..).zip(entries.iter().map(|&entry| self.labels[nesting.place(entry)])).collect();
        cases.extend(
            nesting.resting_places.iter().map(|&to| ((entries.len() + to) as i64, self.code.open_block())),
        );
        self.switch(ENTRY, &cases[1..], cases[0].1);
        for &to in nesting.resting_places.iter().rev() {
            self.code.close();
            let tree = &self.trees[nesting.row[to].header.index()];
            if let Some(fuel) =
                tree.parameters.iter().position(|&own| tree.toll.is_some_and(|toll| toll.fuel == own))
            {
                self.set_field(parcel(fuel), |emitter| emitter.field(Field::Fuel));
            }
            let stop = nesting.first_stop(None, to);
            if stop == to {
                self.unpack(to);
            } else {
                self.code.put().i64_const(to as i64).local_set(BOUND_FOR.0);
            }
            self.code.jump(self.labels[stop]);
        }
    }

    /// Opens a block for each part of a stretch, to be closed just before that part.
    fn open_blocks(&mut self, stretch: Range<Place>) {
        for part in self.nesting.parts(stretch).into_iter().rev() {
            self.labels[part] = self.code.open_block();
        }
    }

    pub(super) fn jump(&mut self, header: HeaderId, arguments: &[Value]) {
        arguments.iter().for_each(|&argument| self.compute(argument));
        let to = self.nesting.place(header);
        let stop = self.nesting.first_stop(Some(self.current), to);
        if stop == to {
            let mut moves: Vec<_> = arguments.iter().copied().zip((0..).map(value_local)).collect();
            moves.retain(|(argument, local)| self.values.get(argument) != Some(local));
            moves.iter().for_each(|&(argument, _)| self.at_hand(argument));
            moves.iter().rev().for_each(|&(_, local)| self.code.set(local));
        } else {
            // In locals they would be alive all round the loops on the way.
            for (place, &argument) in (0..).zip(arguments) {
                self.set_field(parcel(place), |emitter| emitter.at_hand(argument));
            }
            self.code.put().i64_const(to as i64).local_set(BOUND_FOR.0);
        }
        self.code.jump(self.labels[stop]);
    }

    /// At the head of a loop, passes on the jumps that are bound for its middle.
    fn side_doors(&mut self, doors: &BTreeSet<Place>) {
        if doors.is_empty() {
            return;
        }
        self.code.put().local_get(BOUND_FOR.0).i64_const(0).i64_ne();
        let (onward, mut last_doors) = (self.code.open_if(Odds::Rare, BlockType::Empty), Vec::new());
        let case = |&to: &Place| match self.nesting.first_stop(Some(self.current), to) {
            stop if stop == to => (*last_doors.push_mut(to) as i64, self.code.open_block()),
            stop => (to as i64, self.labels[stop]),
        };
        let cases: Vec<_> = doors.iter().map(case).collect();
        self.switch(BOUND_FOR, &cases, onward);
        for to in last_doors.into_iter().rev() {
            self.code.close();
            self.unpack(to);
            self.code.put().i64_const(0).local_set(BOUND_FOR.0);
            self.code.jump(self.labels[to]);
        }
        self.code.close();
    }

    fn unpack(&mut self, place: Place) {
        for parameter in 0..self.trees[self.nesting.row[place].header.index()].parameters.len() {
            self.field(parcel(parameter));
            self.code.set(value_local(parameter));
        }
    }

    /// Compares in turn where the cases are few, jumps through a table where they are dense, and else halves them.
    pub(super) fn switch(&mut self, value: Local, cases: &[(i64, Label)], default: Label) {
        if cases.len() <= FEW_CASES {
            for &(number, label) in cases {
                self.code.put().local_get(value.0).i64_const(number).i64_eq();
                self.code.jump_if(Odds::Unknown, label);
            }
            return self.code.jump(default);
        }
        let first = cases[0].0;
        let span = cases[cases.len() - 1].0.abs_diff(first);
        if span / SPARSEST_TABLE > cases.len() as u64 || span >= LONGEST_TABLE {
            let (lower, upper) = cases.split_at(cases.len() / 2);
            self.code.put().local_get(value.0).i64_const(upper[0].0).i64_lt_s();
            self.code.open_if(Odds::Unknown, BlockType::Empty);
            self.switch(value, lower, default);
            self.code.close();
            return self.switch(value, upper, default);
        }
        let mut labels = vec![default; span as usize + 1];
        cases.iter().for_each(|&(number, label)| labels[number.abs_diff(first) as usize] = label);
        self.code.put().local_get(value.0).i64_const(first).i64_sub().i64_const(span as i64).i64_gt_u();
        self.code.jump_if(Odds::Unknown, default);
        self.code.put().local_get(value.0).i64_const(first).i64_sub().i32_wrap_i64();
        self.code.jump_by_table(&labels, default);
    }
}
