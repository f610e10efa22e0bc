//! A few words in the executable's own data, which `--build` fills in in its copy.
//!
//! They are loaded with the code, so a built program knows what it is even if its file cannot be read or has
//! lost its cargo. It never acts as a plain esojit, and a plain one has no file to open.

use std::hash::{DefaultHasher, Hasher};
use std::hint::black_box;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// A mark, by which the words are found in the file, and then a [`Seal`].
#[used]
static WORDS: [AtomicU64; 5] = [
    AtomicU64::new(u64::from_ne_bytes(*b"\0esojit ")),
    AtomicU64::new(u64::from_ne_bytes(*b"program\0")),
    AtomicU64::new(0),
    AtomicU64::new(0),
    AtomicU64::new(0),
];

#[derive(Clone, Copy)]
pub struct Seal {
    /// The size of the engine's file, without the cargo.
    pub engine: u64,
    pub length: u64,
    digest: u64,
}

/// The optimiser must not take them for the constants that they were when it ran.
fn words() -> [u64; 5] {
    black_box(&WORDS).each_ref().map(|word| word.load(Relaxed))
}

fn digest(cargo: &[u8]) -> u64 {
    let mut hasher = DefaultHasher::new();
    hasher.write(cargo);
    hasher.finish()
}

impl Seal {
    /// A plain esojit has none.
    pub fn own() -> Option<Self> {
        let [_, _, engine, length, digest] = words();
        (engine != 0).then_some(Self { engine, length, digest })
    }

    /// Seals a copy of this executable, unless the bytes are none.
    pub fn apply(mut engine: Vec<u8>, cargo: &[u8]) -> Option<Vec<u8>> {
        let blank @ [first, second, ..] = words();
        let sealed = [first, second, engine.len() as u64, cargo.len() as u64, digest(cargo)];
        let [blank, sealed] = [blank, sealed].map(|words| words.map(u64::to_ne_bytes).concat());
        let place = memchr::memmem::find(&engine, &blank)?;
        engine[place..][..sealed.len()].copy_from_slice(&sealed);
        Some(engine)
    }

    pub fn fits(self, cargo: &[u8]) -> bool {
        digest(cargo) == self.digest
    }
}
