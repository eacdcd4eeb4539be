//! Bisim-Term and Sim-Error.

use lockstep_kernel::Reason::{DifferentBehaviour, MayFailAlone};
use lockstep_kernel::Rule::BisimTerm;
use lockstep_kernel::Side::{Left, Right};

use crate::support::{DIFFERENT, proof};

#[test]
fn results_must_be_equal() {
    assert_eq!(proof("x + 1", "1 + x").both(), Ok(()));
    for (left, right) in [("1", "2"), ("x", "y"), ("x - 1", "1 - x"), ("x < y", "y < x"), ("!!x", "x")] {
        assert_eq!(proof(left, right).both(), DIFFERENT, "{left} and {right}");
    }
}

#[test]
fn a_let_binds_its_own_side_alone() {
    assert_eq!(proof("let x = 1 in x", "1").both(), Ok(()));
    assert_eq!(proof("let x = 1 in x", "x").both(), DIFFERENT);
    assert_eq!(proof("x", "let x = 1 in x").both(), DIFFERENT);
}

#[test]
fn unfolding_assigns_parameters_in_parallel() {
    let swap = "fun f(x, y) = x - y in f(y, x)";
    assert_eq!(proof(swap, "y - x").both(), Ok(()));
    assert_eq!(proof(swap, "let x = y in let y = x in x - y").both(), DIFFERENT);
}

#[test]
fn only_similarity_lets_the_left_side_fail_alone() {
    let dropped = proof("let y = 1 / x in 5", "5");
    assert_eq!(dropped.sim(), Ok(()));
    assert_eq!(dropped.bisim(), Err((BisimTerm, MayFailAlone(Left))));
}

#[test]
fn the_right_side_never_fails_alone() {
    assert_eq!(proof("5", "let y = 1 / x in 5").both(), Err((BisimTerm, MayFailAlone(Right))));
    assert_eq!(proof("0", "0 * (1 / x)").both(), Err((BisimTerm, MayFailAlone(Right))));
}

#[test]
fn failures_must_be_the_same_ones_in_any_order_and_number() {
    let twice = "let a = 1 / x in let b = 1 / y in let c = 1 / x in 5";
    assert_eq!(proof(twice, "let a = 1 / y in let b = 1 / x in 5").both(), Ok(()));
    assert_eq!(
        proof(twice, "let a = 1 / x in let b = 1 / x in 5").bisim(),
        Err((BisimTerm, MayFailAlone(Left)))
    );
    let other = proof("let a = 1 / x in 5", "let a = 1 / y in 5");
    assert_eq!(other.both(), Err((BisimTerm, MayFailAlone(Right))));
}

#[test]
fn division_by_minus_one_can_overflow() {
    assert_eq!(proof("let y = x / 2 in 5", "5").both(), Ok(()));
    assert_eq!(proof("let y = x / -1 in 5", "5").bisim(), Err((BisimTerm, MayFailAlone(Left))));
}

#[test]
fn a_failure_in_one_branch_does_not_excuse_the_other() {
    let hoisted = proof("if c then 1 / x else 0", "let q = 1 / x in if c then q else 0");
    assert_eq!(hoisted.both(), Err((BisimTerm, MayFailAlone(Right))));
}

#[test]
fn both_sides_may_be_stuck_for_different_reasons() {
    for stuck in ["x / 0", "-2147483648 / -1", "g()", "fun f(x) = x in f()", "fun f() = 1 in f(1)"] {
        assert_eq!(proof("1 / 0", stuck).both(), Ok(()), "{stuck}");
        assert_eq!(proof("1", stuck).both(), Err((BisimTerm, DifferentBehaviour)), "{stuck}");
    }
}

#[test]
fn sim_error_is_for_similarity_alone() {
    assert_eq!(proof("1 / 0", "5").sim(), Ok(()));
    assert_eq!(proof("1 / 0", "5").bisim(), Err((BisimTerm, DifferentBehaviour)));
}

#[test]
fn sim_error_needs_a_left_side_that_is_certainly_stuck() {
    assert_eq!(proof("1 / 0", "fun f() = f() in f()").sim(), Ok(()));
    assert_eq!(proof("1 / x", "5").sim(), DIFFERENT);
    assert_eq!(proof("if c then 1 / 0 else 4", "5").sim(), DIFFERENT);
}
