#![no_main]

use esojit::Language::{Blarb, Karma, Slip, SoulMate, Usm};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Some((&first, entropy)) = bytes.split_first() {
        esojit::testing::engines_agree([Usm, Karma, Slip, SoulMate, Blarb][usize::from(first) % 5], entropy);
    }
});
