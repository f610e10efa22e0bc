//! A translation in its place, with the edges that chain it to others, and their counts.

use super::pasted::Relocation;
use super::places::{PlaceId, Places};
use super::translation::Translation;
use crate::jit::explore::block::{Sequel, Start, Way};
use crate::jit::limits::base::{PER_CALL, PER_RUN, SCATTERED_TARGETS};
use crate::jit::limits::guess::MOST_OUTCOMES;
use crate::lang::Structure;
use crate::machine::Site;
use std::rc::Rc;

pub enum Onward {
    Fixed(PlaceId),
    /// The outcomes so far, in order.
    Computed(Vec<(i64, PlaceId)>),
    /// A jump with too many targets to list: it is megamorphic.
    Anywhere,
}

pub struct Edge {
    pub onward: Onward,
    pub steps: u32,
    pub taken: u64,
    /// How many of those times the profile knows of.
    reported: u64,
}

/// An outcome of a decision, and how often it has come.
pub type Count = (Site, i64, u64);

pub struct Block {
    pub translation: Rc<Translation>,
    pub relocation: Relocation,
    /// In the order of the translation's ways.
    pub edges: Box<[Edge]>,
    /// The work of running it once.
    pub cost: u64,
    /// If it is a closed loop that counts no steps: about how many it skips each time.
    pub skips: u64,
    /// How many expectations were known to fail when it was made.
    pub surprises: usize,
    /// While instructions are counted: how many runs have ended with each step of its trail.
    pub visits: Box<[u64]>,
}

impl Block {
    pub fn new(
        translation: Rc<Translation>,
        relocation: Relocation,
        surprises: usize,
        places: &mut Places,
    ) -> Self {
        let edge = |way: &Way| {
            let onward = match way.sequel {
                Sequel::Landing(pc) => Onward::Fixed(places.landing(relocation.apply(pc))),
                Sequel::Rest(pc) => Onward::Fixed(places.at(relocation.apply(pc).into())),
                Sequel::Target(_) | Sequel::Choice(..) => Onward::Computed(Vec::new()),
            };
            Edge { onward, steps: way.steps, taken: 0, reported: 0 }
        };
        let edges = translation.course.ways.iter().map(edge).collect();
        Self {
            cost: PER_RUN
                + translation.routine.operations() as u64
                + PER_CALL * translation.routine.calls() as u64,
            skips: 0,
            visits: vec![0; translation.course.trail.len() + 1].into(),
            translation,
            relocation,
            edges,
            surprises,
        }
    }

    /// Gives what has been counted since the last report.
    pub fn report(&mut self, mut count: impl FnMut(Count)) {
        let course = &self.translation.course;
        for (edge, way) in
            self.edges.iter_mut().zip(&course.ways).filter(|(edge, _)| edge.taken > edge.reported)
        {
            let mut times = edge.taken - std::mem::replace(&mut edge.reported, edge.taken);
            for arm in
                std::iter::successors(way.arm, |&arm| course.arms[arm].parent).map(|arm| course.arms[arm])
            {
                count((Site { pc: self.relocation.apply(arm.site.pc), ..arm.site }, arm.outcome, times));
            }
            if let (Onward::Computed(cases), Sequel::Target(site) | Sequel::Choice(site, _)) =
                (&edge.onward, &way.sequel)
            {
                // Only their total is kept.
                cases.iter().for_each(|&(outcome, _)| count((*site, outcome, std::mem::take(&mut times))));
            }
        }
    }
}

impl Places {
    /// Where a block's computed edge leads for an outcome that it does not list. There is no place for one of
    /// too many answers.
    pub fn resolve(
        &mut self,
        from: PlaceId,
        way: usize,
        outcome: i64,
        program: &dyn Structure,
    ) -> Option<PlaceId> {
        let block = self[from].block.as_ref()?;
        let is_full =
            matches!(&block.edges[way].onward, Onward::Computed(cases) if cases.len() == MOST_OUTCOMES);
        let to = match &block.translation.course.ways[way].sequel {
            Sequel::Choice(..) if is_full => return None,
            Sequel::Choice(site, answers) => self.at(Start {
                pc: site.pc,
                answers: [answers, &[(site.ordinal, outcome)][..]].concat().into(),
            }),
            _ => self.landing(program.destination(outcome)),
        };
        let block = self[from].block.as_mut()?;
        let (edge, is_jump) =
            (&mut block.edges[way], matches!(block.translation.course.ways[way].sequel, Sequel::Target(_)));
        if let Onward::Computed(cases) = &mut edge.onward {
            let is_scattered = cases.len() >= SCATTERED_TARGETS && 2 * cases.len() as u64 > edge.taken;
            if is_jump && (is_full || is_scattered) {
                edge.onward = Onward::Anywhere;
            } else {
                cases.insert(cases.partition_point(|&(own, _)| own < outcome), (outcome, to));
            }
        }
        Some(to)
    }
}
