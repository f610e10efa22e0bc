//! Lets a run through Karma's lines leap over those that it would only pass.
//!
//! A *hop* is the steps up to the next one that goes through. A *corridor* is a chain of hops that each leave the state as it
//! is, unless it opens one of their *doors*: some cells hold the line's number, or the return address lies in the line.
//! A corridor is surveyed once, on unknowns. After that, finding the first door that a state opens is a lookup.

use super::Compilable;
use super::constants::{Constants, Row};
use super::term::{Door, Pattern, Slot, Slots, Term};
use crate::jit::limits::state::STEERING_CELLS;
use crate::machine::Pc;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::collections::hash_map::Entry;

/// The one cell whose number a corridor takes for granted, such as a flag that says "not found yet".
type Given = Option<(Slot, i64)>;

/// How many cells of a row a hop looks at, and how many more it holds at most.
#[derive(Clone, Copy, Default)]
struct Reach {
    depth: usize,
    rise: usize,
}

struct Hop {
    from: Pc,
    to: Pc,
    steps: u32,
    doors: Vec<Door>,
    reaches: SmallVec<[Reach; 4]>,
}

/// A place in a corridor, counted from its end, since it grows at its start.
type Station = usize;

struct Corridor {
    given: Given,
    /// Each station's position, and its steps to the end.
    stations: Vec<(Pc, u64)>,
    /// The stations whose hops have each door, in order.
    patterns: FxHashMap<Slots, FxHashMap<Pattern, Vec<Station>>>,
    /// The bounds on the register rise with the stations.
    bounds: Vec<(Station, i64)>,
    reaches: SmallVec<[Reach; 4]>,
}

/// What a corridor spares a run.
pub struct Leap {
    pub to: Pc,
    pub steps: u64,
}

#[derive(Default)]
pub struct Corridors {
    all: Vec<Corridor>,
    /// Each position that has been surveyed, with its corridor if it has one.
    places: FxHashMap<Pc, Option<(usize, Station)>>,
}

fn number_in(machine: &Constants, slot: Slot) -> Option<i64> {
    let (row, depth) = slot.row_and_depth();
    machine.rows[row].cells().iter().rev().nth(depth)?.number()
}

impl Hop {
    /// The hop from a position, if it leaves as they are all states that have as many cells as `like`, and the given one.
    fn idle(program: &dyn Compilable, like: &Constants, given: Given, from: Pc) -> Option<Self> {
        let term = |slot: Slot| {
            given
                .filter(|&(own, _)| own == slot)
                .map_or(Term::Cell(slot, None), |(_, number)| Term::Number(number))
        };
        let row = |(row, like): (usize, &Row)| {
            Row::new((0..like.cells().len()).rev().map(|depth| term(Slot::new(row, depth))))
        };
        let start: SmallVec<_> = like.rows.iter().enumerate().map(row).collect();
        let mut machine =
            Constants::new(start.clone(), like.register.map(|(index, _)| (index, Term::Register)));
        let (to, steps) = program.hop(&mut machine, from)?;
        let reach = |row: &Row| Reach {
            depth: row.cells().len() - row.untouched,
            rise: row.peak - row.cells().len(),
        };
        machine.rows.iter().map(Row::cells).eq(start.iter().map(Row::cells)).then(|| Self {
            from,
            to,
            steps,
            reaches: machine.rows.iter().map(reach).collect(),
            doors: machine.doors,
        })
    }

    fn bound(&self) -> Option<i64> {
        self.doors
            .iter()
            .filter_map(|&door| if let Door::RegisterAbove(bound) = door { Some(bound) } else { None })
            .min()
    }
}

impl Corridor {
    fn ending_with(hop: &Hop, given: Given) -> Self {
        Self {
            given,
            stations: vec![(hop.to, 0)],
            patterns: FxHashMap::default(),
            bounds: Vec::new(),
            reaches: hop.reaches.clone(),
        }
    }

    fn may_start_with(&self, hop: &Hop, given: Given) -> bool {
        let is_in_order = hop.bound().zip(self.bounds.last()).is_none_or(|(own, &(_, last))| last <= own);
        self.given == given && self.stations[self.stations.len() - 1].0 == hop.to && is_in_order
    }

    fn start_with(&mut self, hop: &Hop) -> Station {
        let station = self.stations.len();
        self.stations.push((hop.from, self.stations[station - 1].1 + u64::from(hop.steps)));
        self.bounds.extend(hop.bound().map(|bound| (station, bound)));
        for &door in &hop.doors {
            if let Door::Cells(pattern) = door {
                self.patterns.entry(pattern.slots).or_default().entry(pattern).or_default().push(station);
            }
        }
        for (all, own) in self.reaches.iter_mut().zip(&hop.reaches) {
            *all = Reach { depth: all.depth.max(own.depth), rise: all.rise.max(own.rise) };
        }
        station
    }

    /// The first station, from `start` on, whose hop may not be idle for a state that has the cells.
    fn first_door(&self, machine: &Constants, start: Station) -> Station {
        let by_cells = self.patterns.iter().filter_map(|(slots, patterns)| {
            let mut cells =
                slots.iter().filter_map(|slot| Some(Pattern::new(slot, number_in(machine, slot)?)));
            let first = cells.next()?;
            let stations = patterns.get(&cells.try_fold(first, Pattern::and)?)?;
            stations[..stations.partition_point(|&own| own <= start)].last().copied()
        });
        let register = machine.register.and_then(|(_, term)| term.number());
        let opened = self
            .bounds
            .partition_point(|&(own, bound)| own <= start && register.is_none_or(|number| number > bound));
        by_cells.chain(self.bounds[..opened].last().map(|&(station, _)| station)).max().unwrap_or(0)
    }
}

impl Corridors {
    /// Takes a machine that has only numbers past the hops that are idle for it. Adds the steps that it runs to `work`.
    pub fn leap(
        &mut self,
        program: &dyn Compilable,
        machine: &mut Constants,
        pc: Pc,
        work: &mut u64,
    ) -> Option<Leap> {
        if !self.places.contains_key(&pc) {
            self.survey(program, machine, pc, work);
        }
        let (corridor, start) = self.places[&pc].map(|(corridor, start)| (&self.all[corridor], start))?;
        let has_the_cells =
            machine.rows.iter().zip(&corridor.reaches).all(|(row, reach)| reach.depth <= row.cells().len());
        if !has_the_cells
            || corridor.given.is_some_and(|(slot, number)| number_in(machine, slot) != Some(number))
        {
            return None;
        }
        let ((_, before), (to, after)) =
            (corridor.stations[start], corridor.stations[corridor.first_door(machine, start)]);
        for (row, reach) in machine.rows.iter_mut().zip(&corridor.reaches) {
            row.peak = row.peak.max(row.cells().len() + reach.rise);
        }
        Some(Leap { to, steps: before - after })
    }

    /// Follows idle hops to their end or to a place that is known, and files them.
    fn survey(&mut self, program: &dyn Compilable, like: &Constants, pc: Pc, work: &mut u64) {
        let mut like = like.clone();
        like.rows.iter_mut().for_each(|row| {
            *row =
                Row::new(row.cells().iter().copied().skip(row.cells().len().saturating_sub(STEERING_CELLS)))
        });
        let slots = like
            .rows
            .iter()
            .enumerate()
            .flat_map(|(row, own)| (0..own.cells().len()).map(move |depth| Slot::new(row, depth)));
        let mut givens = [None].into_iter().chain(slots.map(|slot| Some((slot, number_in(&like, slot)?))));
        self.places.insert(pc, None);
        let Some((given, first)) =
            givens.find_map(|given| Some((given, Hop::idle(program, &like, given, pc)?)))
        else {
            return;
        };
        let next = |hop: &Hop| {
            let Entry::Vacant(place) = self.places.entry(hop.to) else { return None };
            Hop::idle(program, &like, given, hop.to).inspect(|_| _ = place.insert(None))
        };
        let hops: Vec<Hop> = std::iter::successors(Some(first), next).collect();
        for hop in hops.iter().rev() {
            let onward = self.places.get(&hop.to).copied().flatten().map(|(corridor, _)| corridor);
            let corridor = onward
                .filter(|&corridor| self.all[corridor].may_start_with(hop, given))
                .unwrap_or_else(|| {
                    self.all.push(Corridor::ending_with(hop, given));
                    self.all.len() - 1
                });
            self.places.insert(hop.from, Some((corridor, self.all[corridor].start_with(hop))));
            *work += u64::from(hop.steps);
        }
    }
}
