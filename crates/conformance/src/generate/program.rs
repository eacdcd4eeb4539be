//! Programs that behave like a compiler's output.

pub use lockstep_testing::module::{Dialect, text};

/// The program for `seed`, as a binary with a `name` section.
pub fn from_seed(seed: u64, dialect: Dialect) -> Vec<u8> {
    wat::parse_str(text(seed, dialect)).expect("generated text is well formed")
}
