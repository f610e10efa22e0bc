#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| esojit::testing::survives(esojit::Language::Slip, bytes));
