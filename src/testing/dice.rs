//! Choices drawn from bytes, so that a fuzzer's mutations steer a generator as a seed does.

use std::hash::{BuildHasher, DefaultHasher};

/// Enough bytes for the largest program that is generated.
const ENTROPY: usize = 2048;

pub struct Dice {
    bytes: std::vec::IntoIter<u8>,
}

impl Dice {
    pub fn new(bytes: &[u8]) -> Self {
        Self { bytes: Vec::from(bytes).into_iter() }
    }

    pub fn seeded(seed: u64) -> Self {
        Self::new(
            &(0..ENTROPY)
                .map(|place| {
                    std::hash::BuildHasherDefault::<DefaultHasher>::new().hash_one((seed, place)) as u8
                })
                .collect::<Vec<_>>(),
        )
    }

    /// Runs a check on `usual` different bytes, and shrinks any that make it panic. They are the same
    /// every time, unless `PROPTEST_CASES` and `PROPTEST_RNG_SEED` ask for others.
    #[cfg(test)]
    pub fn for_many(usual: u32, check: impl Fn(&[u8])) {
        use proptest::test_runner::{Config, RngSeed, TestError, TestRunner};
        let asked = Config::default();
        let config = Config {
            cases: if std::env::var_os("PROPTEST_CASES").is_some() { asked.cases } else { usual },
            rng_seed: if asked.rng_seed == RngSeed::Random { RngSeed::Fixed(0) } else { asked.rng_seed },
            max_shrink_iters: 4 * ENTROPY as u32,
            max_shrink_time: 60_000,
            failure_persistence: None,
            ..asked
        };
        let bytes = proptest::collection::vec(proptest::num::u8::ANY, ENTROPY);
        let outcome = TestRunner::new(config).run(&bytes, |bytes| {
            check(&bytes);
            Ok(())
        });
        if let Err(TestError::Fail(message, _) | TestError::Abort(message)) = outcome {
            panic!("after shrinking: {message}");
        }
    }

    /// Zero once the bytes have run out, so every generator must come to an end on zeros.
    pub fn byte(&mut self) -> u8 {
        self.bytes.next().unwrap_or(0)
    }

    pub fn below(&mut self, bound: usize) -> usize {
        let high = if bound > 256 { self.byte() } else { 0 };
        (usize::from(high) << 8 | usize::from(self.byte())) % bound
    }

    pub fn one_in(&mut self, chances: usize) -> bool {
        self.below(chances) == chances - 1
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    /// Mostly small, often on an edge.
    pub fn word(&mut self) -> i64 {
        match self.below(8) {
            0..4 => self.below(24) as i64 - 4,
            4 => self.pick(&[i64::MIN, i64::MAX, -1, 255, 256, 127, -128, 63, 64, 1 << 32, 0xffff]),
            5 => 1 << self.below(64),
            _ => i64::from_le_bytes(std::array::from_fn(|_| self.byte())),
        }
    }

    /// Up to `most` pieces, one after another.
    pub fn several(&mut self, most: usize, mut piece: impl FnMut(&mut Self) -> String) -> String {
        (0..self.below(most + 1)).map(|_| piece(self)).collect()
    }

    /// Input that is long for the few bytes that it takes to choose.
    pub fn noise(&mut self, length: usize) -> Vec<u8> {
        let mut state = u32::from_le_bytes([self.byte(), self.byte(), 1, 1]);
        let next = |_| {
            state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
            (state >> 24) as u8
        };
        (0..length).map(next).collect()
    }
}
