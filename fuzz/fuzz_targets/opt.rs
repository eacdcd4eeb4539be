#![no_main]

use lockstep_conformance::{Pipeline, differential, smith};
use lockstep_testing::module::{self as program, Dialect};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((seed, entropy)) = bytes.split_first_chunk() else { return };
    let seed = u64::from_le_bytes(*seed);
    let wasm = match seed % 8 {
        0 => Some(program::from_seed(seed, Dialect::Mvp)),
        1 => Some(program::from_seed(seed, Dialect::Modern)),
        _ => smith::from_entropy(entropy),
    };
    if let Some(Err(failure)) = wasm.map(|wasm| differential::check(&wasm, &Pipeline::for_seed(seed), seed)) {
        panic!("{failure}");
    }
});
