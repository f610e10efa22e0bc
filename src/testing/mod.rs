//! What the property tests and the fuzzers share: program generators, and the checks on them.

mod agreement;
pub(crate) mod circuit;
#[cfg(test)]
mod debugging;
mod dice;
mod editing;
#[cfg(test)]
mod floor;
mod generate;
#[cfg(test)]
mod library;
#[cfg(test)]
mod pausing;
#[cfg(test)]
mod properties;

pub use agreement::{engines_agree, survives};
pub(crate) use dice::Dice;
#[cfg(test)]
pub(crate) use generate::soulmate::circuit as random_circuit;
