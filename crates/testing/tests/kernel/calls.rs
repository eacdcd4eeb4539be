//! Sim-Let-Call.

use lockstep_kernel::Reason::{DifferentActions, DifferentArguments, DifferentBehaviour, MayFailAlone};
use lockstep_kernel::Rule::SimLetCall;
use lockstep_kernel::Side::{Left, Right};

use crate::support::{DIFFERENT, proof};

#[test]
fn actions_must_have_the_same_name() {
    assert_eq!(proof("let a = put(x) in a", "let b = put(x) in b").both(), Ok(()));
    assert_eq!(
        proof("let a = put(x) in a", "let a = get(x) in a").both(),
        Err((SimLetCall, DifferentActions))
    );
}

#[test]
fn calls_keep_their_order() {
    let swapped = proof("let a = get() in let b = put() in 0", "let b = put() in let a = get() in 0");
    assert_eq!(swapped.both(), Err((SimLetCall, DifferentActions)));
}

#[test]
fn arguments_must_be_equal_and_as_many() {
    let against =
        |arguments| proof("let a = put(x, y) in 0", &format!("let a = put({arguments}) in 0")).both();
    assert_eq!(against("x + 0, y"), Ok(()));
    for (arguments, position) in [("y, y", 0), ("x, x", 1), ("x", 1), ("x, y, y", 2), ("", 0)] {
        assert_eq!(against(arguments), Err((SimLetCall, DifferentArguments(position))), "{arguments}");
    }
}

#[test]
fn a_call_is_neither_dropped_nor_added() {
    assert_eq!(proof("let a = put() in 0", "0").both(), Err((SimLetCall, DifferentBehaviour)));
    assert_eq!(proof("0", "let a = put() in 0").both(), Err((SimLetCall, DifferentBehaviour)));
    assert_eq!(proof("let a = put() in 1 / 0", "1 / 0").both(), Err((SimLetCall, DifferentBehaviour)));
}

#[test]
fn each_reply_is_a_new_unknown() {
    let twice = |result| format!("let a = get() in let b = get() in {result}");
    assert_eq!(proof(&twice("a"), &twice("a")).both(), Ok(()));
    assert_eq!(proof(&twice("a"), &twice("b")).both(), DIFFERENT);
    let overwritten = proof("let x = get() in x", "let y = get() in x");
    assert_eq!(overwritten.both(), DIFFERENT);
}

#[test]
fn a_failure_does_not_pass_a_call() {
    let (early, late) = ("let q = 1 / x in let a = put() in q", "let a = put() in 1 / x");
    assert_eq!(proof(early, late).sim(), Ok(()));
    assert_eq!(proof(early, late).bisim(), Err((SimLetCall, MayFailAlone(Left))));
    assert_eq!(proof(late, early).both(), Err((SimLetCall, MayFailAlone(Right))));
}

#[test]
fn a_call_whose_argument_fails_is_stuck() {
    assert_eq!(proof("let a = put(1 / 0) in 0", "1 / 0").both(), Ok(()));
    let failing = proof("let a = put(0) in 0", "let a = put(0 * (1 / x)) in 0");
    assert_eq!(failing.both(), Err((SimLetCall, MayFailAlone(Right))));
}
