//! What can be told of the program's loops before they have been explored to their ends.
//!
//! A nest has a closed form only if one region holds it whole and enters it at the top. So a region
//! starts outside the loops around its seed, and ends outside any small ones.

use super::Explorer;
use crate::jit::explore::state::State;
use crate::jit::explore::state::path::{Path, Place};
use crate::jit::limits::{effort, guess};
use crate::machine::Pc;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Bound::Excluded;

/// A branch that may be the test of a loop.
struct Fork {
    /// The first and the last of its own place and those of the labels that its arms start with.
    span: [Place; 2],
    /// The label just before it, and the first of those just after it.
    before: Option<Pc>,
    after: Option<Pc>,
    /// The region's size when it was found.
    size: usize,
}

impl Fork {
    /// The length of a routine that is called by register cannot be told from its positions.
    fn sequel_if_long(&self, calls_are_long: bool) -> Option<Pc> {
        let [first, last] = &self.span;
        let (start, end) = (*first.last()?, *last.last()?);
        (calls_are_long && last.len() < first.len()
            || last.len() == first.len() && end.0 > start.0.saturating_add(guess::LONG_LOOP))
        .then_some(end)
    }
}

#[derive(Default)]
pub struct Nests {
    forks: BTreeMap<Place, Fork>,
    /// The first header that has been left to another region.
    pub cut: Option<Place>,
    /// The seeds that have got an entry.
    pub starts: Vec<Pc>,
}

impl Explorer<'_> {
    pub fn place(&self, state: &State) -> Place {
        let returns = self.tracer.returns(state).filter(|_| self.request.hints.call_stack.is_none());
        let calls = returns.filter_map(|(_, address)| Some(Pc((address as u32).checked_sub(1)?)));
        let mut place: Place = [state.pc].into_iter().chain(calls).collect();
        place.reverse();
        place
    }

    /// Notes that a path has come to a label outside any inlined routine.
    pub fn note_label(&mut self, path: &mut Path) {
        let (pc, steps) = (path.state.pc, path.state.steps);
        let is_head = |label: Pc| self.request.program.heads_a_loop(label);
        let is_testing =
            path.branch.is_none() && path.last_label.is_some_and(|(label, _)| is_head(label)) && !is_head(pc);
        if let Some((branch, taken)) = path.branch.take() {
            let before = path
                .last_label
                .filter(|&(label, passed)| is_head(label) || taken - passed <= guess::LOOP_TEST)
                .map(|(label, _)| label);
            let (place, size) = (self.place(&path.state), self.territory.size);
            let (head, mut start) = (before.filter(|&label| is_head(label)), branch.clone());
            start.last_mut().into_iter().for_each(|last| *last = head.map_or(*last, |head| head.min(*last)));
            let fork = self.nests.forks.entry(branch.clone()).or_insert_with(|| Fork {
                span: [start, branch],
                before,
                after: None,
                size,
            });
            let [first, last] = &mut fork.span;
            if place < *first {
                *first = place;
            } else if place > *last {
                *last = place;
            }
            if steps == taken + 1 && head.is_none() {
                fork.after = Some(fork.after.map_or(pc, |other| other.min(pc)));
            }
            // What follows a long loop waits its turn at a header, as the region may end inside the loop.
            if let Some(sequel) = fork.sequel_if_long(self.territory.is_large)
                && self.joins.meetings.insert(sequel)
                && sequel != pc
            {
                self.reconsider(self.current);
            }
        }
        if !is_testing {
            path.last_label = Some((pc, steps));
        }
        self.forecast(&path.state);
    }

    /// Makes a label that a path has jumped back to part of the loop whose test follows it. Until that
    /// jump, nothing showed that it was a label.
    pub fn note_loop_head(&mut self, state: &State) {
        let place = self.place(state);
        if let Some((test, fork)) = self.nests.forks.range_mut(place.clone()..).next()
            && test.len() == place.len()
            && test.last().is_some_and(|test| test.0 <= state.pc.0.saturating_add(guess::LOOP_TEST))
            && place < fork.span[0]
        {
            fork.span[0] = place;
        }
    }

    /// Whether a state lies in a loop that the region has started on, and has added little to it so far.
    pub fn is_in_small_loop(&self, state: &State) -> bool {
        let (place, most) = (self.place(state), self.request.largest);
        let holds = |fork: &Fork| {
            self.territory.size - fork.size < most && fork.span[0] <= place && place < fork.span[1]
        };
        // What follows an end is another region's, even where paths have run ahead into it.
        self.nests.cut.as_ref().is_none_or(|cut| place < *cut) && self.nests.forks.values().any(holds)
    }

    fn is_call_or_return(&self, to: Pc) -> bool {
        self.request.program.follows_a_call(to) || self.calls.is_shared(self.request, to)
    }

    /// A ramp starts inside a nest, and would give each loop around its start a second way in. So each of those
    /// is peeled: a path that goes back to the head of one is in a new context, in which that loop is whole.
    pub fn note_lap(&self, Path { state, has_jumped_back, .. }: &mut Path) {
        let is_further_out = *has_jumped_back && state.lap.is_some_and(|lap| state.pc < lap);
        if is_further_out && !self.is_call_or_return(state.pc) && self.tracer.frames(state).is_empty() {
            state.lap = Some(state.pc);
        }
    }

    /// Has the region started again from a label that a path has jumped back to, if the last seed
    /// comes after it.
    pub fn start_outside(&mut self, head: Pc) {
        let Some((&seed, earlier)) = self.nests.starts.split_last() else { return };

        let is_free = !self.is_wanted(seed) && !self.request.task.is_eager && !self.territory.is_ramp;
        // A loop that the path has come to by a call lies in the routine, wherever that stands.
        let is_free = is_free && !self.routines.has_open_calls();
        let has_time = self.lessons.moves < guess::MOVES && self.tracer.effort() < effort::AMPLE;
        if head < seed && !self.is_call_or_return(head) && is_free && has_time && !self.is_interrupted() {
            self.log.note(None, head, "starts again from here, outside a loop");
            self.lessons.seeds = [earlier, &[head]].concat();
            self.lessons.forecasts.extend(self.territory.forecasts.remove_entry(&head));
            self.lessons.moves += 1;
            self.starts_again = true;
        }
    }

    /// A loop that runs on past the region's end will jump back into it. An entry for that now saves
    /// compiling the region again. Says whether any were missing.
    pub fn enter_open_loops(&mut self) -> bool {
        let ends: BTreeSet<Place> =
            self.links().filter(|_| self.territory.is_closed).map(|state| self.place(state)).collect();
        let territory = &mut self.territory;
        for Fork { span: [first, last], before, after, .. } in self.nests.forks.values() {
            let is_open =
                first < last && ends.range::<Place, _>((Excluded(first), Excluded(last))).next().is_some();
            let starts = [*before, after.filter(|after| Some(after) != last.last())].into_iter().flatten();
            for start in starts.filter(|_| is_open) {
                if territory.labels.contains_key(&start) {
                    territory.request_entry(start);
                }
            }
        }
        !territory.urgent_entries.is_empty()
    }
}
