//! Entries: the trees that native code starts in. Each finds the whole state in memory, guards what
//! the profile says about it, and goes to a header.

use super::{Explorer, Rank};
use crate::jit::explore::state::State;
use crate::jit::explore::state::draft::PerEnd;
use crate::jit::explore::state::path::Path;
use crate::jit::explore::state::shape::Shape;
use crate::jit::explore::state::window::{Cell, tracked_cells};
use crate::jit::expr::HeaderId;
use crate::jit::ir::Reason;
use crate::jit::options::Pass;
use crate::jit::profile::{EndCell, Landing, Lengths};
use crate::lang::return_chain;
use crate::machine::{Op, Pc};
use esojit_runtime::memory::Width;
use esojit_runtime::memory::{LANES, LaneId};

impl Explorer<'_> {
    /// Makes the next of the entries that wait until all else is explored. Says whether there was one.
    pub fn enter_next(&mut self) -> bool {
        while let Some(pc) = self.territory.later_entries.pop_front() {
            if self.territory.entries.contains(&pc) {
                continue;
            }
            if self.take_in(pc, None) {
                self.territory.request_entry(pc);
                return true;
            }
            self.territory.wanted.insert(pc);
        }
        while let Some(pc) = self.territory.seeds.pop_front() {
            let is_needed =
                self.is_wanted(pc) || !self.joins.labels.contains(pc) && !self.joins.has_passed(pc);
            let may_start = self.territory.entries.is_empty()
                || is_needed && !self.is_foreign(pc) && self.take_in(pc, None);
            if may_start && !self.territory.entries.contains(&pc) {
                self.nests.starts.push(pc);
                self.territory.request_entry(pc);
                return true;
            }
        }
        false
    }

    /// What the state at a position is expected to be.
    fn landing(&self, pc: Pc) -> Landing {
        let own = self.territory.forecasts.get(&pc).or(self.lessons.forecasts.get(&pc));
        let (seen, forecast) = (self.request.profile.landing(pc), own.or(self.request.atlas.forecast(pc)));
        let mut landing = seen.or(forecast).cloned().unwrap_or_else(|| Landing {
            lengths: [Lengths::at_least(0, None); LANES],
            returns: self.request.program.register_on_landing(pc).into_iter().collect(),
            cells: Default::default(),
        });
        // Data may be steady by chance, but is seldom a constant of the code too. Other mistakes do not count against
        // these guesses: an entry that does not know what is being called compiles all that could be.
        let may_guess = self.request.passes.has(Pass::Guess);
        landing.cells.retain(|cell| forecast.map_or(may_guess, |forecast| forecast.cells.contains(cell)));
        landing
    }

    pub fn is_phase(&self, lane: usize) -> bool {
        self.request.hints.phase_lane == Some(LaneId::new(lane))
    }

    /// The one length that a lane is worth compiling for, if there is one.
    fn fixed_length(&self, lane: usize, lengths: Lengths) -> Option<usize> {
        // A routine is called at many depths, and gains little from knowing one.
        let holds_calls = self.request.hints.call_stack == Some(LaneId::new(lane));
        // Nor does one part of a large program, which has mostly been seen just once.
        let is_small = !self.territory.is_large && self.territory.is_small() || lengths.greatest == 0;
        let is_worthwhile = self.is_phase(lane)
            || !holds_calls
                && is_small
                && self.territory.trusts_lengths()
                && self.request.passes.has(Pass::Guess);
        let length = lengths.steady()? as usize;
        (is_worthwhile && length <= tracked_cells(self.request.specs[lane].width)).then_some(length)
    }

    pub fn enter(&mut self, pc: Pc) {
        self.joins.labels.insert(pc);
        let (id, landing, specs) =
            (HeaderId(self.headers.len() as u32), self.landing(pc), self.request.specs);
        let state =
            State { lap: self.territory.is_ramp.then_some(pc), ..State::unknown(id, pc, specs.len()) };
        let shape = Shape::new(&self.tracer.graph, specs, &state, &vec![Default::default(); specs.len()]);
        self.current = self.add_header(shape, PerEnd::default(), Rank::default());
        self.territory.entry_trees.push(id);
        self.tracer.draft.tree.pc = pc;
        self.tracer.start_counting();
        let mut path = Path { is_fresh: true, ..Path::new(state, self.tracer.draft.tree.add()) };
        let fixed: Vec<_> =
            (0..specs.len()).map(|lane| self.fixed_length(lane, landing.lengths[lane])).collect();
        let hoists_checks = self.request.passes.has(Pass::HoistChecks) && self.territory.trusts_lengths();
        let (program, may_guess) = (self.request.program, self.request.passes.has(Pass::Guess));
        let mut writer = self.tracer.writer(&mut path);
        writer.read_ends();
        for (window, lengths) in writer.state.lanes.iter_mut().zip(landing.lengths) {
            window.credit = Some(lengths.least);
        }
        let exit = writer.exit(Reason::Shape);
        let seen =
            |index| landing.returns.iter().find(|&&(own, _)| own == index).map(|&(_, address)| address);
        for (register, seen) in return_chain(program, seen) {
            writer.insist_on_address(register, seen, exit);
        }
        for lane in (0..specs.len()).filter(|&lane| specs[lane].width == Width::Bit && fixed[lane].is_none())
        {
            let remainder = landing.lengths[lane].remainder().filter(|_| may_guess);
            remainder.into_iter().for_each(|remainder| writer.insist_on_remainder(lane, remainder, exit));
        }
        for (lane, length) in fixed.into_iter().enumerate().filter_map(|(lane, length)| Some((lane, length?)))
        {
            let actual = writer.state.lanes[lane].len(writer.graph);
            let is_as_seen = writer.graph.apply_with(Op::Equal, actual, length as i64);
            writer.guard(is_as_seen, exit);
            writer.close_gap(lane, length);
        }
        for &(EndCell { lane, side, depth }, seen) in &landing.cells {
            if writer.insist_on(lane.index(), side, depth + 1, exit) {
                let place = writer.state.lanes[lane.index()].place(side, depth);
                let (actual, seen) = (writer.read(lane.index(), place), writer.graph.constant(seen));
                let is_as_seen = writer.graph.apply(Op::Equal, actual, seen);
                writer.guard(is_as_seen, exit);
                writer.state.lanes[lane.index()].cells[place] = Cell::Clean(seen);
            }
        }
        path.state
            .lanes
            .iter_mut()
            .for_each(|window| window.credit = window.credit.filter(|_| hoists_checks));
        self.territory.expected.push((pc, landing));
        self.territory.labels.insert(pc, self.caller(&path.state));
        let (key, _) = self.key(&mut path.state);
        self.meet(path, key);
        self.shelve();
    }
}
