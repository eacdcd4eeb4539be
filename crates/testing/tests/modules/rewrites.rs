//! The examples in `tests/rewrites`: `X.right.wat` behaves as `X.wat`, and `X.wrong.wat` does not.

use std::fs;

use lockstep_certificate::Source;
use lockstep_il::Value::I32;
use lockstep_kernel::Relation;
use lockstep_kernel::Side::{Left, Right};
use lockstep_wasm::{ModuleFact, Param, Space, TableIdx};

use crate::guesses::proofs_among;
use crate::sites::Call::{Plain, Slot, Unfolded};
use crate::support::{Claim, claim_of_files, copy, local};

const GUESSES: usize = 4000;

fn twin(name: &str, suffix: &str) -> Claim {
    let read = |suffix| {
        fs::read_to_string(format!("{}/tests/rewrites/{name}{suffix}.wat", env!("CARGO_MANIFEST_DIR")))
            .unwrap()
    };
    claim_of_files(&read(""), &read(suffix))
}

/// `certify` proves the right twin and not the wrong one. Nor do any of many guesses, which are good
/// enough that some prove the right twin.
#[track_caller]
fn tells_apart(name: &str, certify: impl Fn(Claim) -> Claim) {
    certify(twin(name, ".right")).holds();
    assert!(proofs_among(GUESSES, &twin(name, ".right")) > 0, "no guess proves the right twin");
    for relation in [Relation::Bisim, Relation::Sim] {
        let wrong = twin(name, ".wrong").under(relation);
        assert!(certify(wrong.clone()).check().is_err());
        assert_eq!(proofs_among(GUESSES, &wrong), 0);
    }
}

#[test]
fn inlining_in_a_loop() {
    tells_apart("inline-in-loop", |claim| {
        let claim = claim.pairing(Space::Function, &[None, Some(0)]);
        claim.calling(1, Left, &[Unfolded]).relating(1, (1, 1), &[(0, 0), (1, 1)])
    });
}

#[test]
fn inlining_a_tail_call() {
    tells_apart("inline-tail-call", |claim| {
        claim.pairing(Space::Function, &[Some(0), None, Some(1)]).calling(2, Left, &[Unfolded])
    });
}

#[test]
fn merging_similar_functions() {
    tells_apart("merge-similar", |claim| {
        let claim = claim.pairing(Space::Function, &[Some(0), Some(1), Some(1), Some(2)]);
        let claim = claim.reducing(1, &[Param::Kept], &[true]).reducing(2, &[Param::Kept], &[true]);
        claim.adding(1, &[I32(5)]).adding(2, &[I32(7)])
    });
}

#[test]
fn outlining() {
    tells_apart("outline", |claim| {
        claim.pairing(Space::Function, &[Some(1)]).calling(0, Right, &[Unfolded; 2])
    });
}

#[test]
fn a_direct_call() {
    tells_apart("direct-call", |claim| {
        claim.assuming(&[ModuleFact::Fixed(TableIdx(0))]).calling(3, Left, &[Slot(0, 0), Plain])
    });
}

#[test]
fn forwarding_a_store() {
    tells_apart("forward-store", |claim| claim);
}

#[test]
fn dropping_a_dead_store() {
    tells_apart("dead-store", |claim| claim);
}

#[test]
fn hoisting() {
    let facts = [copy(0, 0), copy(1, 1), local(Right, 2, Source::Value(Right, 2))];
    tells_apart("hoist", |claim| claim.stating(1, (1, 5), &facts));
    let both = twin("hoist", ".wrong").stating(1, (1, 5), &facts).stating(2, (1, 5), &facts);
    assert!(matches!(both.rejection(), Some(lockstep_kernel::Reason::EqualityFails(_))));
}

#[test]
fn packing_data() {
    let paired =
        |suffix, partners: [Option<u32>; 2]| twin("pack-data", suffix).pairing(Space::Data, &partners);
    paired(".right", [None, None]).holds();
    let choices = [None, Some(0), Some(1)];
    for partners in choices.into_iter().flat_map(|first| choices.map(|second| [first, second])) {
        assert!(paired(".wrong", partners).check().is_err(), "{partners:?}");
    }
}
