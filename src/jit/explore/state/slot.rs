//! What a header assumes about one cell.

use super::window::Cell;
use crate::jit::expr::Graph;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Slot {
    InMemory,
    /// The same constant on every arrival.
    Known(Cell),
    Parameter,
}

impl Slot {
    /// The slot for the first cell to arrive.
    pub fn of(graph: &Graph, cell: Cell, prefers_memory: bool) -> Self {
        match cell.value() {
            Some(value) if graph.as_constant(value).is_some() => Self::Known(cell),
            _ if cell.is_dirty() && !prefers_memory => Self::Parameter,
            _ => Self::InMemory,
        }
    }

    /// The slot that fits a further cell too.
    pub fn admit(self, cell: Cell, prefers_memory: bool) -> Self {
        match self {
            Self::Known(known) if known.value() == cell.value() => {
                Self::Known(if known.is_dirty() { known } else { cell })
            }
            Self::Parameter => self,
            _ if prefers_memory => Self::InMemory,
            Self::Known(known) if known.is_dirty() => Self::Parameter,
            _ if cell.is_dirty() => Self::Parameter,
            _ => Self::InMemory,
        }
    }

    /// Whether an edge can make the slot true of this cell.
    pub fn fits(self, cell: Cell) -> bool {
        !matches!(self, Self::Known(known) if known.value() != cell.value())
    }

    pub fn needs_memory(self) -> bool {
        matches!(self, Self::InMemory | Self::Known(Cell::Clean(_)))
    }
}
