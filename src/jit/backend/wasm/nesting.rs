//! Puts the trees in a row in which each loop is one stretch, and every jump goes forward or to the head of a loop
//! around it. Those are the only jumps that WebAssembly has.
//!
//! A loop is a strongly connected set of trees, and its head is the first of them. Without the head, the rest fall into
//! loops in turn. A jump into the middle of a loop goes to its head, and is passed on from there by a *side door*.
//! So does a run that goes on after a pause, from the head of an inner loop.

use crate::jit::expr::HeaderId;
use crate::jit::ir::Body;
use std::collections::BTreeSet;
use std::ops::Range;

/// A tree's place in the row.
pub type Place = usize;

pub struct Stretch {
    pub header: HeaderId,
    /// If it heads a loop, the place after that.
    pub loop_end: Option<Place>,
    /// The head of the innermost loop that it lies in and does not head.
    outer: Option<Place>,
    /// The trees in its loop that are jumped to from outside.
    pub side_doors: BTreeSet<Place>,
}

pub struct Nesting {
    pub row: Vec<Stretch>,
    /// The trees that poll, and are no entries.
    pub resting_places: BTreeSet<Place>,
    /// By header.
    places: Vec<Place>,
}

impl Nesting {
    pub fn of(body: &Body) -> Self {
        let mut sources = vec![Vec::new(); body.trees.len()];
        for (from, tree) in body.live_trees() {
            tree.jumps().for_each(|(to, _)| sources[to.index()].push(from));
        }
        let (order, mut row) = (body.order(), Vec::<Stretch>::new());
        let (mut places, mut owners) = (vec![0; body.trees.len()], vec![None; body.trees.len()]);
        // For each open loop, its head and the members that have yet to be placed, last first.
        let mut open = vec![(None, order.headers.iter().rev().copied().collect::<Vec<_>>())];
        while let Some((outer, members)) = open.last_mut() {
            let (outer, place) = (*outer, row.len());
            let Some(header) = members.pop() else {
                outer.into_iter().for_each(|head: Place| row[head].loop_end = Some(place));
                open.pop();
                continue;
            };
            // In this order, the members that are left and lead to one are those that it leads to as well.
            let (mut pending, mut is_a_loop) = (sources[header.index()].clone(), false);
            while let Some(source) = pending.pop() {
                if order.closes_a_loop(source, header) && owners[source.index()] == outer {
                    (owners[source.index()], is_a_loop) = (Some(place), true);
                    pending.extend(&sources[source.index()]);
                }
            }
            places[header.index()] = place;
            row.push(Stretch { header, loop_end: None, outer, side_doors: BTreeSet::new() });
            if is_a_loop {
                let inner = members.extract_if(.., |member| owners[member.index()] == Some(place)).collect();
                open.push((Some(place), inner));
            }
        }
        let heads = body.loop_heads(&order);
        let resting_places = (0..row.len()).filter(|&place| heads[row[place].header.index()]).collect();
        let mut nesting = Self { row, places, resting_places };
        let mut jumps: Vec<_> = nesting.resting_places.iter().map(|&to| (None, to)).collect();
        for &to in &order.headers {
            let sources = sources[to.index()].iter().filter(|&&from| order.reaches(from));
            jumps.extend(sources.map(|&from| (Some(nesting.place(from)), nesting.place(to))));
        }
        for (from, to) in jumps {
            for head in nesting.loops_entered(from, to).collect::<Vec<_>>() {
                nesting.row[head].side_doors.insert(to);
            }
        }
        nesting
    }

    pub fn place(&self, header: HeaderId) -> Place {
        self.places[header.index()]
    }

    /// A tree, or all of the loop that it heads.
    pub fn extent(&self, place: Place) -> Range<Place> {
        place..self.row[place].loop_end.unwrap_or(place + 1)
    }

    /// The starts of the trees and loops that a part of the row consists of.
    pub fn parts(&self, whole: Range<Place>) -> Vec<Place> {
        let within = |place: &Place| whole.contains(place);
        let next = |&place: &Place| Some(self.extent(place).end).filter(within);
        std::iter::successors(Some(whole.start).filter(within), next).collect()
    }

    /// The heads of the loops that a jump enters in the middle, from the inside out.
    fn loops_entered(&self, from: Option<Place>, to: Place) -> impl Iterator<Item = Place> {
        let around = std::iter::successors(self.row[to].outer, |&head| self.row[head].outer);
        around.take_while(move |&head| from.is_none_or(|from| !self.extent(head).contains(&from)))
    }

    /// Where a jump has to go first, from a tree or else from the function's start.
    pub fn first_stop(&self, from: Option<Place>, to: Place) -> Place {
        self.loops_entered(from, to).last().unwrap_or(to)
    }
}
