//! Lets pasted code share one translation.

use super::translation::Translation;
use crate::jit::explore::block::Sequel;
use crate::lang::Excerpt;
use crate::machine::Pc;
use rustc_hash::FxHashMap;
use std::ops::Range;
use std::rc::Rc;

/// Takes the positions that a translation names to those of a copy of its text. By default they stay.
#[derive(Clone, Default)]
pub struct Relocation {
    own: Range<u32>,
    /// How far those move, and how far all others do.
    shifts: [u32; 2],
}

impl Relocation {
    pub fn apply(&self, pc: Pc) -> Pc {
        Pc(pc.0.wrapping_add(self.shifts[usize::from(!self.own.contains(&pc.0))]))
    }
}

/// A translation, and the positions of the copy that it was made from.
type Original = (Rc<Translation>, [Range<u32>; 2]);

#[derive(Default)]
pub struct Library(FxHashMap<Vec<u8>, Original>);

impl Library {
    pub fn find(&self, excerpt: &Excerpt) -> Option<(Rc<Translation>, Relocation)> {
        let (translation, positions) = self.0.get(&excerpt.text)?;
        let shifts = [0, 1].map(|part| excerpt.positions[part].start.wrapping_sub(positions[part].start));
        Some((Rc::clone(translation), Relocation { own: positions[0].clone(), shifts }))
    }

    /// Keeps a translation, if it is of the excerpt and nothing more: it has no decision but the last.
    pub fn offer(&mut self, excerpt: Excerpt, translation: &Rc<Translation>) {
        let course = &translation.course;
        let is_known = |pc: Pc| excerpt.positions.iter().any(|range| range.contains(&pc.0));
        let stays_within = course.ways.iter().all(|way| match way.sequel {
            Sequel::Landing(pc) => is_known(pc),
            Sequel::Rest(pc) => is_known(pc) && course.arms.is_empty(),
            Sequel::Target(_) | Sequel::Choice(..) => false,
        });
        if stays_within && !course.ways.is_empty() && course.passed.is_empty() && course.arms.len() <= 2 {
            self.0.insert(excerpt.text, (Rc::clone(translation), excerpt.positions));
        }
    }
}
