//! Properties over seeded programs.

use lockstep_testing::{Generator, seeds};

/// Whether a property holds for one seed, or else a counterexample.
pub type Property = Result<(), String>;

pub fn require(holds: bool, counterexample: impl FnOnce() -> String) -> Property {
    if holds { Ok(()) } else { Err(counterexample()) }
}

/// Gives the number of seeds, for floors on how often something happened.
#[track_caller]
pub fn for_all(count: u64, mut property: impl FnMut(&mut Generator) -> Property) -> usize {
    for seed in seeds(count) {
        if let Err(counterexample) = property(&mut Generator::new(seed)) {
            panic!("seed {seed}: {counterexample}");
        }
    }
    seeds(count).count()
}

/// For a property with a planted bug: as many seeds as it usually gets must find the bug.
#[track_caller]
pub fn refute(count: u64, mut property: impl FnMut(&mut Generator) -> Property) {
    assert!(
        (0..count).any(|seed| property(&mut Generator::new(seed)).is_err()),
        "the planted bug goes unseen"
    );
}
