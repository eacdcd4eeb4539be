//! The identities, as the kernel's source has them.

use std::collections::BTreeSet;

use lockstep_identities::{CLAIMS, Source, Texts, prove};
use rayon::prelude::*;

/// What `src/run/primitives.rs` stands in for, and the functions that only set up or change a state.
const NOT_READ: [&str; 6] =
    ["Symbols::as_int", "Rewriter::new", "Rewriter::burn", "evaluate", "is_nan", "State::decide"];

#[test]
#[ignore = "needs Z3"]
fn every_identity_is_proved() {
    let texts = Texts::of_the_kernel();
    let reached = CLAIMS.par_iter().flat_map_iter(|claim| {
        let proof = prove(Source::parse(&texts), claim)
            .unwrap_or_else(|failure| panic!("{}: {failure}", claim.function));
        println!("{}: {} paths, {} queries", claim.function, proof.paths, proof.queries);
        proof.reached
    });
    let reached: BTreeSet<_> = reached.collect();
    let places = Source::parse(&texts).places();
    let missed: Vec<_> = places
        .filter(|(place, function, _)| !reached.contains(place) && !NOT_READ.contains(function))
        .collect();
    assert!(missed.is_empty(), "no proof goes through these: {missed:#?}");
}

#[test]
fn every_claim_is_about_a_function_of_the_kernel() {
    let source = Source::parse(&Texts::of_the_kernel());
    for name in CLAIMS.iter().map(|claim| claim.function).chain(NOT_READ) {
        assert!(source.places().any(|(_, function, _)| function == name), "{name}");
    }
}
