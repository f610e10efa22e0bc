//! The loop that follows paths.

use super::boundary::Territory;
use super::fork::Onward;
use super::unroll::Run;
use super::{Explorer, Header, Lessons, Rank};
use crate::jit::explore::machine::{Abandoned, Meter, Mode, Obstacle, Surroundings, Tracer};
use crate::jit::explore::request::Request;
use crate::jit::explore::state::draft::{Draft, Ending, Leaf, PerEnd};
use crate::jit::explore::state::path::Path;
use crate::jit::explore::state::shape::Shape;
use crate::jit::explore::trials::Record;
use crate::jit::explore::trials::{Calls, Outlook, Stride, Trials};
use crate::jit::explore::{Explored, Findings};
use crate::jit::expr::HeaderId;
use crate::jit::ir::Reason;
use crate::jit::limits::size;
use crate::jit::log::Log;
use crate::jit::options::Pass;
use std::mem::take;

impl<'a> Explorer<'a> {
    pub fn new(request: &'a Request<'a>, log: &'a mut Log, mut lessons: Lessons) -> Self {
        let &Request { program, hints, specs, code, has_surprised, passes, traps, .. } = request;
        let territory = Territory::new(request, &lessons);
        let overlaps = if territory.guesses_states { territory.mistakes.overlaps } else { u32::MAX };
        let heap_length = if territory.guesses_paths { request.heap_length } else { 0 };
        let surroundings =
            Surroundings { program, hints, specs, code, has_surprised, passes, traps, overlaps, heap_length };
        let meter = Meter::new(lessons.effort, request.most_effort, request.is_cancelled);
        let (headers, pending, current, paths, nests, joins, routines) = Default::default();
        Self {
            tracer: Tracer::new(surroundings, meter, take(&mut lessons.shortcuts)),
            calls: Calls::new(take(&mut lessons.outlined)),
            starts_again: false,
            request,
            log,
            record: Record::new(request),
            headers,
            pending,
            current,
            paths,
            lessons,
            territory,
            nests,
            joins,
            routines,
        }
    }

    pub fn trials(&mut self) -> Trials<'_, 'a> {
        let outlook = Outlook {
            labels: &mut self.joins.labels,
            headers: &self.joins.headers,
            replaced: &self.territory.replaced,
            convincing: self.territory.convincing(self.request),
        };
        Trials::new(self.request, &mut self.tracer, self.log, &mut self.calls, &mut self.record, outlook)
    }

    pub fn is_interrupted(&self) -> bool {
        self.starts_again || self.tracer.meter.abandoned.is_some()
    }

    /// Takes a finished tree from the tracer.
    pub fn shelve(&mut self) {
        self.header().draft = take(&mut self.tracer.draft);
    }

    pub fn run(&mut self) -> Result<(), Abandoned> {
        let mut may_unroll = self.request.passes.has(Pass::Unroll);
        while !self.is_interrupted() {
            if let Some(pc) = self.territory.urgent_entries.pop_front() {
                self.enter(pc);
            } else if let Some((_, header)) = self.pending.pop_first() {
                self.start_tree(header);
                while let Some(path) = self.paths.pop_front().filter(|_| !self.is_interrupted()) {
                    self.follow(path);
                }
                self.shelve();
            } else if self.revisit_returns() || self.enter_next() || self.enter_open_loops() {
            } else if take(&mut may_unroll) {
                self.unroll_small_loops();
            } else {
                break;
            }
        }
        self.tracer.meter.abandoned.take().map_or(Ok(()), Err)
    }

    pub fn finish(mut self) -> (Explored, Findings) {
        let mut wanted = take(&mut self.territory.wanted);
        let own = self.territory.entries.iter().filter(|pc| !self.nests.starts.contains(pc));
        wanted.extend(self.links().map(|state| state.pc).chain(own.copied()));
        let findings = Findings {
            effort: self.tracer.effort(),
            claim: self.claim(),
            passed: self.labels_in_use().collect(),
            expected: self.territory.expected,
            replaced: self.territory.replaced,
            wanted: wanted.into_iter().map(|pc| (pc, self.territory.forecasts.remove(&pc))).collect(),
            outlined: self.calls.outlined,
            assumed: self.tracer.take_assumed(),
            recovered: self.tracer.lifter.recovered,
        };
        let (shapes, drafts) = self.headers.into_iter().map(|header| (header.shape, header.draft)).unzip();
        (Explored { graph: self.tracer.graph, shapes, drafts, entries: self.territory.entry_trees }, findings)
    }

    pub fn add_header(&mut self, shape: Shape, heights: PerEnd, rank: Rank) -> HeaderId {
        let draft = Draft::default();
        self.headers.push(Header {
            shape,
            draft,
            heights,
            drift: Default::default(),
            rank,
            generation: 0,
            rounds: 0,
            is_fresh: false,
            is_released: false,
        });
        HeaderId(self.headers.len() as u32 - 1)
    }

    pub fn header(&mut self) -> &mut Header {
        &mut self.headers[self.current.index()]
    }

    /// Has a header's tree explored again.
    pub fn reconsider(&mut self, header: HeaderId) {
        self.pending.insert((self.headers[header.index()].rank.clone(), header));
    }

    pub fn is_pending(&self, header: HeaderId) -> bool {
        self.pending.contains(&(self.headers[header.index()].rank.clone(), header))
    }

    fn start_tree(&mut self, id: HeaderId) {
        self.current = id;
        let header = &mut self.headers[id.index()];
        let Tracer { graph, draft, .. } = &mut self.tracer;
        let state = header.shape.start_draft(graph, self.request.specs, id, draft);
        header.generation += 1;
        let is_fresh = take(&mut header.is_fresh);
        let path = Path::new(state, draft.tree.add());
        if self.header().is_released || self.header().generation == 1 && self.release(&path.state) {
            self.header().is_released = true;
            self.tracer.start_counting();
            return self.link(path);
        }
        self.paths.push_back(Path {
            is_fresh,
            routines: self.calls.routines(&self.tracer.frames(&path.state)),
            last_label: Some((path.state.pc, 0)),
            ..path
        });
    }

    /// Follows a path to its end, or to a split, whose branches become paths of their own.
    fn follow(&mut self, mut path: Path) {
        let mut run = Run::default();
        self.tracer.start_counting();
        while !self.is_interrupted() {
            let (epoch, splits) = (path.state.epoch, path.splits);
            match self.trials().step(&mut path, Mode::Firm) {
                Ok(Stride::Through) => {
                    self.tracer.trim(&mut path);
                    continue;
                }
                Ok(Stride::OpenCall { lane, call }) => {
                    self.enter_routine(&mut path, lane, call);
                    self.tracer.trim(&mut path);
                }
                Ok(_) => self.tracer.trim(&mut path),
                // This tree will be explored again, so its paths go on only to find more joins.
                Err(Obstacle::Fork(..)) if self.is_pending(self.current) => return self.count(&mut path),
                Err(Obstacle::Fork(question, site)) => match self.fork(&mut path, question, site) {
                    Onward::Merged => {}
                    Onward::Guarded => {
                        run = Run::default();
                        continue;
                    }
                    Onward::Split => return,
                },
                Err(_) => return self.end(path, Ending::Exit(Reason::Interpret)),
            }
            if epoch != path.state.epoch {
                run = Run::default();
            }
            self.cut_if_due(&mut path, splits);
            if self.trials().is_label(path.state.pc) {
                let Some(onward) = self.pass_label(path, &mut run) else { return };
                path = onward;
            }
        }
    }

    /// Charges what a path has written to the region, and to the routines that it is in.
    pub fn count(&mut self, path: &mut Path) {
        let size = self.tracer.count();
        self.tracer.handle(path);
        if path.is_fresh {
            (self.territory.size, path.size) = (self.territory.size + size, path.size + size);
            self.charge_routines(path, size);
        }
    }

    /// Notes that the path's block is complete.
    pub fn close(&mut self, path: &mut Path) {
        let draft = &mut self.tracer.draft;
        draft.demands.steps = draft.demands.steps.max(path.state.steps);
        draft.size += size::BLOCK;
        self.count(path);
    }

    pub fn end(&mut self, mut path: Path, ending: Ending) {
        self.tracer.draft.size += self.tracer.writer(&mut path).unsaved_words();
        self.close(&mut path);
        self.tracer.draft.leaves.push(Leaf { block: path.block, ending, state: path.state });
    }
}
