//! The modules that the tests of the WebAssembly model share.

use lockstep_testing::module::{Dialect, from_seed};
use lockstep_testing::seeds;

pub const FEATURES: &str = include_str!("features.wat");

/// `features.wat`, and some generated modules. Each has a name.
pub fn modules(generated: u64) -> Vec<(String, Vec<u8>)> {
    let generated = seeds(generated).map(|seed| (format!("seed {seed}"), from_seed(seed, Dialect::Mvp)));
    [("features.wat".to_owned(), wat::parse_str(FEATURES).unwrap())].into_iter().chain(generated).collect()
}
