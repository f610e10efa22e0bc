//! Unrolling: wholly, of loops that are decided at compile time, and a few rounds of tiny ones.

use super::Explorer;
use crate::jit::explore::state::draft::Draft;
use crate::jit::explore::state::path::Key;
use crate::jit::explore::state::window::Cell;
use crate::jit::expr::{HeaderId, Node};
use crate::jit::limits::size;
use crate::jit::limits::unroll::{ARITHMETIC, EXTRA_ROUNDS, ROUNDS, SMALL_LOOP, STEPS};
use crate::jit::options::Pass;
use crate::machine::Op;
use rustc_hash::FxHashMap;

/// A label that a run has passed, and may pass again.
struct Passage {
    key: Key,
    rounds: u32,
    /// The explorer's counters at the first round.
    steps: u64,
    nodes: usize,
}

/// The labels that a path has passed since its last effect or run-time decision.
#[derive(Default)]
pub struct Run {
    /// Going round a loop again drops the passages of the loops inside it.
    passages: Vec<Passage>,
    places: FxHashMap<Key, usize>,
}

impl Run {
    pub fn has_passed(&self, key: Key) -> bool {
        self.places.contains_key(&key)
    }
}

impl Explorer<'_> {
    /// Notes that a run passes a key. Says whether it may go on without a header.
    pub fn may_unroll(&mut self, run: &mut Run, key: Key) -> bool {
        let is_live = |&place: &usize| run.passages.get(place).is_some_and(|passage| passage.key == key);
        let Some(place) = run.places.get(&key).copied().filter(is_live) else {
            run.places.insert(key, run.passages.len());
            run.passages.push(Passage {
                key,
                rounds: 1,
                steps: self.tracer.meter.steps,
                nodes: self.tracer.graph.len(),
            });
            return true;
        };
        run.passages.truncate(place + 1);
        let passage = &mut run.passages[place];
        passage.rounds += 1;
        let is_arithmetic = |node: &Node| matches!(node, Node::Binary(op, ..) if op.divides() || matches!(op, Op::Add | Op::Sub | Op::Mul));
        let is_small = passage.rounds <= ROUNDS
            && self.tracer.meter.steps - passage.steps <= STEPS
            && self.tracer.graph.nodes_since(passage.nodes).filter(is_arithmetic).count() <= ARITHMETIC;
        if !is_small {
            self.log.note(Pass::Unroll, key.pc, "no: the loop has too many rounds, or too much in them");
        }
        is_small && self.request.passes.has(Pass::Unroll)
    }

    /// Has each small loop explored again with several rounds in its tree. They share its checks,
    /// and values that trade places need fewer moves.
    pub fn unroll_small_loops(&mut self) {
        if self.territory.size > size::SMALL_REGION {
            return;
        }
        for id in (0..self.headers.len() as u32).map(HeaderId) {
            let header = &self.headers[id.index()];
            if self.is_small_loop(id, &header.draft) {
                self.log.note(
                    Pass::Unroll,
                    header.shape.pc,
                    "the loop has several rounds to one set of checks",
                );
                self.headers[id.index()].rounds = EXTRA_ROUNDS;
                self.reconsider(id);
            }
        }
    }

    fn is_small_loop(&self, id: HeaderId, draft: &Draft) -> bool {
        let mut back_edges = draft.arrivals().filter(|&(to, _)| to == id);
        let (Some((_, state)), None) = (back_edges.next(), back_edges.next()) else { return false };
        let is_straight = draft.tree.blocks.iter().all(|block| block.terminator.successors().is_empty());
        let work = self.tracer.graph.cone(state.cells().filter_map(Cell::value), |value| {
            !self.tracer.graph.node(value).operands().is_empty()
        });
        is_straight && work.len() <= SMALL_LOOP && draft.tree.blocks.len() <= SMALL_LOOP / 2
    }
}
