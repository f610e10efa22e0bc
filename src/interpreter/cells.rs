//! The single numbers of the state, as expressions name them.

use crate::lang::slip::OPCODE_NAMES;
use crate::lang::{Part, Place};
use crate::source::Diagnostic;
use esojit_runtime::memory::{Side, Width};
use esojit_runtime::{State, Vm};

type Setter = Box<dyn FnOnce(&mut Vm)>;

/// A row of numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Row {
    /// By its place among the program's parts.
    Part(usize),
    /// SLIP's opcodes.
    Code,
}

/// What the first number of a part is called: an address, a line as in messages, or 0.
#[inline]
pub fn origin(part: &Part, state: State) -> i64 {
    match part.place {
        Place::Heap => state.memory.heap.start(),
        Place::Registers(_) => (!part.is_promised()).into(),
        Place::Lane(_) | Place::Buffer => 0,
    }
}

/// In a stack or a buffer, a negative index counts from the top.
#[inline]
fn offset(part: &Part, state: State, index: i64) -> Option<usize> {
    let offset = match part.place {
        Place::Lane(_) | Place::Buffer if index < 0 => index + part.len(state) as i64,
        _ => index.checked_sub(origin(part, state))?,
    };
    offset.try_into().ok()
}

impl Row {
    pub fn len(self, parts: &[Part], state: State) -> i64 {
        match self {
            Self::Part(part) => parts[part].len(state) as i64,
            Self::Code => state.memory.code_extent().count() as i64,
        }
    }

    #[inline]
    pub fn get(self, parts: &[Part], state: State, index: i64) -> Option<i64> {
        match self {
            Self::Part(part) => parts[part].get(state, offset(&parts[part], state, index)?),
            Self::Code => state.memory.opcode(index).map(i64::from),
        }
    }

    /// At most so many cells with their indices, after the first `start`.
    pub fn page(self, parts: &[Part], state: State, start: usize, count: usize) -> Vec<(i64, i64)> {
        let first = match self {
            // Its cells can only be found in order.
            Self::Part(part) if parts[part].place == Place::Buffer => {
                return (0..).zip(parts[part].values(state)).skip(start).take(count).collect();
            }
            Self::Part(part) => origin(&parts[part], state),
            Self::Code => state.memory.code_extent().start,
        };
        let indices = (first..first + self.len(parts, state)).skip(start).take(count);
        indices.filter_map(|index| Some((index, self.get(parts, state, index)?))).collect()
    }

    /// Gives what will store the value, unless the cell is absent or cannot hold it.
    pub fn setter(self, parts: &[Part], state: State, index: i64, value: i64) -> Result<Setter, Diagnostic> {
        let absent = || Diagnostic::error("there is no such cell at present");
        let below = |bound: i64| match (0..bound).contains(&value) {
            true => Ok(()),
            false => Err(Diagnostic::error(format!("that cell holds 0 to {}", bound - 1))),
        };
        self.get(parts, state, index).ok_or_else(absent)?;
        let Self::Part(part) = self else {
            below(OPCODE_NAMES.len() as i64)?;
            // Only growth can fail, and the cell is there.
            return Ok(Box::new(move |vm| vm.memory.rewrite(index, value as u8).unwrap_or_default()));
        };
        let part = parts[part];
        let offset = offset(&part, state, index).ok_or_else(absent)?;
        Ok(match part.place {
            Place::Lane(id) => {
                let width = state.memory.lane(id).spec.width;
                if width != Width::Word {
                    below(1 << width.bits())?;
                }
                Box::new(move |vm| {
                    let lane = vm.memory.lane_mut(id);
                    lane.set(width, lane.index(Side::Front, offset as i64), value);
                })
            }
            Place::Heap => {
                below(256)?;
                Box::new(move |vm| vm.memory.heap.bytes_mut()[offset] = value as u8)
            }
            Place::Registers(_) if part.is_promised() => {
                Box::new(move |vm| vm.registers_mut()[offset] = value)
            }
            Place::Registers(_) | Place::Buffer => {
                return Err(Diagnostic::error(format!("`{}` cannot be set", part.name)));
            }
        })
    }
}
