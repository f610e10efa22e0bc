//! The state as rows of cells, with what the last step has changed.

use crate::engine::Session;
use crate::interpreter::cells;
use crate::lang::{Part, Place};
use esojit_runtime::State;
use esojit_runtime::memory::{Side, Width};
use serde::Serialize;
use std::collections::BTreeMap;
use std::ops::Range;

/// How many times as many are shown of bytes in the heap, bits or registers as of words.
const SMALL_CELLS: usize = 8;
const HEAP_LINE: usize = 16;

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Cell {
    /// As the debugger's expressions count.
    index: i64,
    /// A word does not fit JavaScript's numbers.
    value: String,
    is_changed: bool,
}

#[derive(Serialize)]
pub struct Row {
    name: &'static str,
    length: usize,
    cells: Vec<Cell>,
    /// The values that the last step has taken from the front, and from the back.
    taken: [Vec<String>; 2],
}

/// Some cells of a part, by keys that pushing at its front does not move.
struct Strip {
    keys: Range<i64>,
    values: BTreeMap<i64, i64>,
}

impl Strip {
    /// The top of a stack, both ends of a deque, or else the cells from `first` on.
    fn new(part: &Part, state: State, most: usize, first: usize) -> Self {
        let (length, origin) = (part.len(state), cells::origin(part, state));
        let (base, at_front, at_back) = match part.place {
            Place::Lane(id) => match state.memory.lane(id) {
                lane if lane.spec.width == Width::Bit => (lane.index(Side::Front, 0), 0, most * SMALL_CELLS),
                lane => (lane.index(Side::Front, 0), if lane.spec.double_ended { most / 2 } else { 0 }, most),
            },
            Place::Buffer => (0, 0, most),
            Place::Heap | Place::Registers(_) => (origin, most * SMALL_CELLS, 0),
        };
        let keys = base..base + length as i64;
        let front = (first..length)
            .take(at_front)
            .filter_map(|offset| Some((base + offset as i64, part.get(state, offset)?)));
        let back = keys.clone().rev().zip(part.values(state).rev()).take(at_back);
        Self { values: front.chain(back).collect(), keys }
    }
}

/// A state, as far as it takes to tell what the next step does to it.
pub struct Memento {
    pub steps: u64,
    strips: Vec<(Place, Strip)>,
    heap: Vec<u8>,
    opcodes: (i64, Vec<u8>),
}

impl Memento {
    pub fn new(session: &Session, most: usize) -> Self {
        let (memory, extent) = (&session.vm.memory, session.vm.memory.code_extent());
        let strips = session
            .parts()
            .iter()
            .map(|part| (part.place, Strip::new(part, session.vm.state(), most, 0)))
            .collect();
        let opcodes = (extent.start, extent.filter_map(|position| memory.opcode(position)).collect());
        Self { steps: session.steps(), strips, heap: memory.heap.bytes().to_vec(), opcodes }
    }

    pub fn opcode(&self, position: i64) -> Option<u8> {
        self.opcodes.1.get(usize::try_from(position - self.opcodes.0).ok()?).copied()
    }

    /// The offset of the first byte of the heap that has been written since.
    pub fn first_store(&self, session: &Session) -> Option<usize> {
        self.heap.iter().zip(session.vm.memory.heap.bytes()).position(|(then, now)| then != now)
    }
}

/// `focus` is an offset in the heap that must be among the cells.
pub fn rows(session: &Session, before: Option<&Memento>, most: usize, focus: usize) -> Vec<Row> {
    let state = session.vm.state();
    let row = |part: Part| {
        let (length, origin) = (part.len(state), cells::origin(&part, state));
        let is_far = part.place == Place::Heap && (most * SMALL_CELLS..length).contains(&focus);
        let now = Strip::new(
            &part,
            state,
            most,
            if is_far { focus / HEAP_LINE * HEAP_LINE - HEAP_LINE } else { 0 },
        );
        let then = before
            .and_then(|before| before.strips.iter().find(|(place, _)| *place == part.place))
            .map(|(_, strip)| strip);
        let is_changed = |key: i64, value: i64| match (part.place, before, then) {
            (Place::Heap, Some(before), _) => {
                before.heap.get((key - origin) as usize).is_none_or(|&old| i64::from(old) != value)
            }
            (_, _, Some(then)) => {
                then.values.get(&key).map_or(!then.keys.contains(&key), |&old| old != value)
            }
            _ => false,
        };
        let cell = |(&key, &value): (&i64, &i64)| Cell {
            index: key - now.keys.start + origin,
            value: value.to_string(),
            is_changed: is_changed(key, value),
        };
        let taken = |keys: Range<i64>| {
            then.iter()
                .flat_map(|then| then.values.range(keys.clone()))
                .map(|(_, value)| value.to_string())
                .collect()
        };
        Row {
            name: part.name,
            length,
            cells: now.values.iter().map(cell).collect(),
            taken: [taken(i64::MIN..now.keys.start), taken(now.keys.end..i64::MAX)],
        }
    };
    session.parts().into_iter().map(row).collect()
}
