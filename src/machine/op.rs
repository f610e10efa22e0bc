//! Arithmetic on 64-bit words. This is the one definition that both engines fold and test against.

/// An operation on two words. All are total: they wrap, shifts take their count modulo 64, and a
/// zero divisor, which every language rules out first, gives 0. Comparisons give 0 or 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    UnsignedDiv,
    UnsignedRem,
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
    SignedShiftRight,
    Equal,
    NotEqual,
    Less,
    UnsignedLess,
}

impl Op {
    #[cfg(test)]
    pub const ALL: [Self; 17] = [
        Self::Add,
        Self::Sub,
        Self::Mul,
        Self::Div,
        Self::Rem,
        Self::UnsignedDiv,
        Self::UnsignedRem,
        Self::And,
        Self::Or,
        Self::Xor,
        Self::ShiftLeft,
        Self::ShiftRight,
        Self::SignedShiftRight,
        Self::Equal,
        Self::NotEqual,
        Self::Less,
        Self::UnsignedLess,
    ];

    #[inline(always)]
    pub fn apply(self, a: i64, b: i64) -> i64 {
        match self {
            Self::Add => a.wrapping_add(b),
            Self::Sub => a.wrapping_sub(b),
            Self::Mul => a.wrapping_mul(b),
            Self::Div | Self::Rem | Self::UnsignedDiv | Self::UnsignedRem if b == 0 => 0,
            Self::Div => a.wrapping_div(b),
            Self::Rem => a.wrapping_rem(b),
            Self::UnsignedDiv => (a as u64 / b as u64) as i64,
            Self::UnsignedRem => (a as u64 % b as u64) as i64,
            Self::And => a & b,
            Self::Or => a | b,
            Self::Xor => a ^ b,
            Self::ShiftLeft => a.wrapping_shl(b as u32),
            Self::ShiftRight => (a as u64).wrapping_shr(b as u32) as i64,
            Self::SignedShiftRight => a.wrapping_shr(b as u32),
            Self::Equal => (a == b).into(),
            Self::NotEqual => (a != b).into(),
            Self::Less => (a < b).into(),
            Self::UnsignedLess => ((a as u64) < b as u64).into(),
        }
    }

    #[inline(always)]
    pub fn divides(self) -> bool {
        matches!(self, Self::Div | Self::Rem | Self::UnsignedDiv | Self::UnsignedRem)
    }
}
