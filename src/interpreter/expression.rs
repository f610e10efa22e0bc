//! Expressions over the state, as a debugger has them.

use super::cells::Row;
use crate::lang::{Part, Place};
use crate::machine::Op;
use esojit_runtime::State;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Expression {
    Number(i64),
    Step,
    Length(Row),
    Cell(Row, Box<Self>),
    Apply(Op, Box<[Self; 2]>),
    /// For these two, an operand without a value is false.
    Either(Box<[Self; 2]>),
    Both(Box<[Self; 2]>),
}

pub struct Context<'a> {
    pub state: State<'a>,
    pub parts: &'a [Part],
    pub steps: u64,
}

impl Expression {
    pub fn apply(op: Op, left: Self, right: Self) -> Self {
        match (&left, &right) {
            (&Self::Number(left), &Self::Number(right)) if is_defined(op, left, right) => {
                Self::Number(op.apply(left, right))
            }
            _ => Self::Apply(op, Box::new([left, right])),
        }
    }

    /// There is none where a cell is absent, a divisor is zero, or a shift is too long.
    pub fn value(&self, context: &Context) -> Option<i64> {
        match self {
            Self::Number(number) => Some(*number),
            Self::Step => Some(context.steps as i64),
            Self::Length(row) => Some(row.len(context.parts, context.state)),
            Self::Cell(row, index) => row.get(context.parts, context.state, index.operand(context)?),
            Self::Either(operands) => Some(operands.iter().any(|own| own.holds(context)).into()),
            Self::Both(operands) => Some(operands.iter().all(|own| own.holds(context)).into()),
            Self::Apply(op, operands) => {
                let (left, right) = (operands[0].operand(context)?, operands[1].operand(context)?);
                is_defined(*op, left, right).then(|| op.apply(left, right))
            }
        }
    }

    pub fn holds(&self, context: &Context) -> bool {
        self.value(context).is_some_and(|value| value != 0)
    }

    /// As `value`, without a call for a constant.
    #[inline(always)]
    fn operand(&self, context: &Context) -> Option<i64> {
        if let Self::Number(number) = self { Some(*number) } else { self.value(context) }
    }

    /// Whether this, or any expression inside it, is as asked.
    pub fn has(&self, is_sought: &impl Fn(&Self) -> bool) -> bool {
        is_sought(self)
            || match self {
                Self::Cell(_, inner) => inner.has(is_sought),
                Self::Apply(_, operands) | Self::Either(operands) | Self::Both(operands) => {
                    operands.iter().any(|operand| operand.has(is_sought))
                }
                Self::Number(_) | Self::Step | Self::Length(_) => false,
            }
    }

    /// Compiled code knows registers and opcodes only by constant indices, and cannot search SLIP's buffer.
    pub fn is_compilable(&self, parts: &[Part]) -> bool {
        !self.has(&|own| match own {
            Self::Cell(Row::Part(part), _) if matches!(parts[*part].place, Place::Lane(_) | Place::Heap) => {
                false
            }
            Self::Cell(Row::Part(part), _) if parts[*part].place == Place::Buffer => true,
            Self::Cell(_, index) => !matches!(**index, Self::Number(_)),
            _ => *own == Self::Length(Row::Code),
        })
    }
}

fn is_defined(op: Op, left: i64, right: i64) -> bool {
    match op {
        Op::Div | Op::Rem => left.checked_div(right).is_some(),
        Op::ShiftLeft | Op::SignedShiftRight => (0..64).contains(&right),
        _ => true,
    }
}
