//! Traces a block that leads back to itself as a loop, with a header, so that it can be closed.

use super::walk::Walk;
use super::{Course, Outline, Round, enter, finish, tracer};
use crate::jit::explore::Explored;
use crate::jit::explore::machine::{Shortcuts, Surroundings};
use crate::jit::explore::state::draft::{Ending, Leaf};
use crate::jit::explore::state::lane_shape::Circumstances;
use crate::jit::explore::state::path::Path;
use crate::jit::explore::state::shape::Shape;
use crate::jit::expr::HeaderId;
use crate::jit::limits::state::PATIENCE;

const ENTRY: HeaderId = HeaderId(0);
const HEADER: HeaderId = HeaderId(1);

pub fn trace_cycle(outline: &Outline, round: Round, shortcuts: &mut Shortcuts) -> (Explored, Course) {
    let (Surroundings { specs, .. }, mut tracer) = (outline.surroundings, tracer(outline, shortcuts));
    let (Path { block, state: first, .. }, _) = enter(&mut tracer, outline);
    let mut entry = std::mem::take(&mut tracer.draft);
    let circumstances = |generation: u32| {
        let of_lane = |lane: usize| Circumstances {
            seen: Some(round.lengths[lane]),
            may_keep_heap: true,
            may_deepen: generation < PATIENCE,
            comes_back: generation > 0,
            is_explored: generation > 0,
            ..Circumstances::default()
        };
        (0..specs.len()).map(of_lane).collect::<Vec<_>>()
    };
    let (mut shape, mut generation) = (Shape::new(&tracer.graph, specs, &first, &circumstances(0)), 0);
    let course = loop {
        generation += 1;
        let state = shape.start_draft(&mut tracer.graph, specs, HEADER, &mut tracer.draft);
        let path = Path::new(state, tracer.draft.tree.add());
        let (course, before) = (Walk::run(&mut tracer, outline, path, Some(HEADER)), shape.clone());
        for (_, state) in tracer.draft.arrivals() {
            shape.admit(&tracer.graph, specs, state, &circumstances(generation));
        }
        if shape == before {
            break finish(&mut tracer, course, shortcuts);
        }
    };
    let shapes = vec![Shape::new(&tracer.graph, specs, &first, &circumstances(0)), shape];
    entry.leaves.push(Leaf { block, ending: Ending::Arrive(HEADER), state: first });
    (
        Explored { graph: tracer.graph, shapes, drafts: vec![entry, tracer.draft], entries: vec![ENTRY] },
        course,
    )
}
