//! From a position to portable code: a short pipeline, which runs on the program's own thread.

use super::Tally;
use crate::jit::backend::portable::{self, Routine};
use crate::jit::explore::block::{self, Course, Outline, Round, Sequel, Way};
use crate::jit::explore::{Abandoned, Shortcuts};
use crate::jit::ir::{self, Body, Tree};
use crate::jit::limits::base::{PER_BLOCK, PER_INSTRUCTION};
use crate::jit::limits::effort::PER_NODE;
use crate::jit::log::Log;
use crate::jit::options::Pass;
use crate::jit::passes::link::{self, Linked};
use crate::jit::passes::{copies, dead_code, loops, pack, polls};
use crate::jit::pipeline::verify;
use crate::jit::recovered::Recovered;
use esojit_runtime::memory::{Margins, Width};

/// The code of a block, and of any other with the same text.
pub struct Translation {
    pub routine: Routine,
    /// The room that it wants at each end of each lane.
    pub margins: Margins,
    /// Its ways are in the order of the routine's.
    pub course: Course,
    /// Whether it is the closed form of a loop.
    pub is_closed: bool,
}

pub struct Translator<'a> {
    pub outline: Outline<'a>,
    pub shortcuts: &'a mut Shortcuts,
    pub counts_steps: bool,
    pub is_listed: bool,
    /// Counts what has been spent, whatever came of it.
    pub tally: &'a mut Tally,
}

impl Translator<'_> {
    pub fn block(&mut self) -> Result<Translation, Abandoned> {
        let (traced, mut course) = block::trace(&self.outline, self.shortcuts);
        let nodes = traced.graph.len();
        let Linked { mut body, margins } = link::link_block(self.settings(), traced);
        self.pack(&mut body)?;
        let routine = self.lower(&mut body, &course, nodes)?;
        let place = |way: &Way| routine.ways_out.iter().position(|own| own.block.1 == way.end);
        course.ways.sort_by_key(place);
        Ok(Translation { routine, margins, course, is_closed: false })
    }

    /// The block as a loop, if that has a closed form.
    pub fn closed_loop(&mut self, round: Round) -> Result<Option<Translation>, Abandoned> {
        let (explored, mut course) = block::trace_cycle(&self.outline, round, self.shortcuts);
        verify("tracing a loop", || explored.verify())?;
        let nodes = explored.graph.len();
        let Linked { mut body, margins } = link::link(self.settings(), explored);
        let is_as_before = course.ways.iter().filter_map(|way| way.round).all(|own| own.steps == round.steps);
        if !is_as_before {
            self.tally.effort += course.effort;
            return Ok(None);
        }
        self.pack(&mut body)?;
        loops::close_all(&mut body, &mut Recovered::default(), &mut Log::default(), |_| true);
        let routine = self.lower(&mut body, &course, nodes)?;
        let way = |own: &portable::WayOut| {
            let leads_there = |way: &&Way| matches!(way.sequel, Sequel::Landing(pc) | Sequel::Rest(pc) if Some(pc) == own.destination);
            // One that stopped at its own first step would never get past it.
            let way = course.ways.iter().find(leads_there).filter(|way| way.steps > 0)?;
            Some(Way { arm: None, round: None, sequel: way.sequel.clone(), ..*way })
        };
        let is_closed = body.trees.iter().flat_map(Tree::jumps).next().is_none();
        let Some(ways) = routine.ways_out.iter().map(way).collect::<Option<_>>().filter(|_| is_closed) else {
            return Ok(None);
        };
        course.ways = ways;
        Ok(Some(Translation { routine, margins, course, is_closed }))
    }

    fn settings(&self) -> link::Settings<'_> {
        link::Settings {
            specs: self.outline.surroundings.specs,
            counts_steps: self.counts_steps,
            hoists_checks: true,
        }
    }

    fn pack(&self, body: &mut Body) -> Result<(), Abandoned> {
        let surroundings = &self.outline.surroundings;
        if surroundings.specs.iter().any(|spec| spec.width == Width::Bit) {
            pack::pack(
                body,
                &pack::Settings {
                    finds_circuits: surroundings.passes.has(Pass::Circuits),
                    check: &|_| Ok(()),
                },
            )?;
        }
        Ok(())
    }

    /// `nodes` is the size that the graph had after tracing.
    fn lower(&mut self, body: &mut Body, course: &Course, nodes: usize) -> Result<Routine, Abandoned> {
        self.tally.effort += PER_BLOCK + course.effort + (body.graph.len() - nodes) as u64 * PER_NODE;
        if self.counts_steps {
            polls::place(body, polls::Checks::Fuel);
        }
        if !(self.outline.surroundings.passes.has(Pass::Copies) && copies::widen(body)) {
            dead_code::sweep(body);
        }
        verify("translating a block", || ir::verify(body))?;
        if self.is_listed {
            self.tally.listings.push(format!("; block\n{}", ir::print(body, &|pc| format!("@{}", pc.0))));
        }
        let routine = portable::lower(body).ok_or(Abandoned::TooHard)?;
        self.tally.effort += (routine.operations() + routine.spills()) as u64 * PER_INSTRUCTION;
        Ok(routine)
    }
}
