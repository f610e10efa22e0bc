//! Finds the headers that may be anywhere on a tape.
//!
//! A tape is two ends that face each other: moving along it pops one and pushes the other. Where all paths come
//! to a header at one place on the tape, its cells are the same ones each time, and are worth keeping in
//! registers. Where they do not, the header is *adrift*. Its cells would only be passed along, and stay in memory.

use super::Explorer;
use crate::jit::explore::state::draft::PerEnd;
use crate::jit::expr::HeaderId;

/// A point in a header's tree, as that was in some generation.
#[derive(Clone, Copy)]
pub struct Point {
    pub tree: HeaderId,
    pub generation: u32,
    /// What each end has gained since the header.
    pub growth: PerEnd,
}

#[derive(Clone, Copy, Default)]
pub struct Drift {
    pub is_adrift: bool,
    /// The way that leads to the header from an earlier one.
    tie: Option<Point>,
    /// When the last header before it was found to be adrift, in explored steps.
    news: u64,
    /// Its generation when it heard of that.
    pub released: u32,
}

impl Explorer<'_> {
    /// Follows the ties back from a point. Gives where they end, and the growth since.
    fn mooring(&self, mut header: HeaderId, mut total: PerEnd) -> (HeaderId, PerEnd) {
        while let Drift { is_adrift: false, tie: Some(tie), .. } = self.headers[header.index()].drift {
            total
                .as_flattened_mut()
                .iter_mut()
                .zip(tie.growth.as_flattened())
                .for_each(|(total, own)| *total += own);
            header = tie.tree;
        }
        (header, total)
    }

    /// The header itself if it is adrift, or else one that is and that it is a fixed way from.
    pub fn leader(&self, header: HeaderId) -> Option<HeaderId> {
        Some(self.mooring(header, PerEnd::default()).0)
            .filter(|own| self.headers[own.index()].drift.is_adrift)
    }

    fn are_apart(&self, points: [Point; 2]) -> bool {
        let [(one, here), (other, there)] = points.map(|point| self.mooring(point.tree, point.growth));
        let rises = || here.as_flattened().iter().zip(there.as_flattened()).map(|(here, there)| here - there);
        match one == other {
            true => rises().any(|rise| rise > 0) && rises().any(|rise| rise < 0),
            false => self.leader(one).or(self.leader(other)).is_some(),
        }
    }

    fn is_outdated(&self, point: Point) -> bool {
        self.headers[point.tree.index()].generation != point.generation || self.is_pending(point.tree)
    }

    fn age(&self, header: HeaderId) -> (u64, HeaderId) {
        (self.headers[header.index()].rank.time, header)
    }

    /// Notes that a path comes to a header, whose shape is then to admit it.
    pub fn note_drift(&mut self, to: HeaderId, from: Point) {
        let mut drift = self.headers[to.index()].drift;
        if drift.is_adrift || from.tree != to && self.is_outdated(from) {
            return;
        }
        match drift.tie.filter(|&tie| !self.is_outdated(tie)) {
            Some(tie) => drift.is_adrift = self.are_apart([tie, from]),
            // Ties lead back in time, so they make no cycle.
            None if self.age(from.tree) < self.age(to) => drift.tie = Some(from),
            None => {
                drift.is_adrift =
                    self.are_apart([Point { tree: to, growth: PerEnd::default(), ..from }, from])
            }
        }
        let news = if drift.is_adrift {
            self.tracer.meter.steps
        } else {
            self.headers[from.tree.index()].drift.news
        };
        // Its cells may be ones that a header before it used to carry, so it starts afresh.
        let header = &mut self.headers[to.index()];
        header.drift = drift;
        if news > drift.news {
            (header.drift.news, header.drift.released) = (news, header.generation);
            if drift.is_adrift || header.generation > 0 {
                header.shape.release_cells();
                self.reconsider(to);
            }
        }
    }
}
