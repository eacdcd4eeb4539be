//! Sim-Cond and If-Elimination.

use lockstep_kernel::Reason::MayFailAlone;
use lockstep_kernel::Rule::BisimTerm;
use lockstep_kernel::Side::Left;

use crate::support::{DIFFERENT, proof};

#[test]
fn both_branches_are_checked() {
    let against = |right| proof("if c then 1 else 2", right).both();
    assert_eq!(against("if c then 1 else 2"), Ok(()));
    assert_eq!(against("if c then 0 else 2"), DIFFERENT);
    assert_eq!(against("if c then 1 else 0"), DIFFERENT);
}

#[test]
fn different_conditions_vary_independently() {
    assert_eq!(proof("if c then 1 else 1", "if d then 1 else 1").both(), Ok(()));
    assert_eq!(proof("if c then 1 else 2", "if d then 1 else 2").both(), DIFFERENT);
    assert_eq!(proof("if x < y then 1 else 2", "if x <= y then 1 else 2").both(), DIFFERENT);
}

#[test]
fn a_negated_condition_swaps_the_branches() {
    for (condition, negated) in [("c", "!c"), ("c", "c = 0"), ("x < y", "x >= y"), ("x > y", "x <= y")] {
        let left = format!("if {condition} then 1 else 2");
        assert_eq!(proof(&left, &format!("if {negated} then 2 else 1")).both(), Ok(()), "{negated}");
        assert_eq!(proof(&left, &format!("if {negated} then 1 else 2")).both(), DIFFERENT, "{negated}");
    }
}

#[test]
fn a_constant_condition_takes_its_own_branch() {
    assert_eq!(proof("if 2 - 3 then 1 else 2", "1").both(), Ok(()));
    assert_eq!(proof("if 2 - 3 then 1 else 2", "2").both(), DIFFERENT);
    assert_eq!(proof("2", "if 3 - 3 then 1 else 2").both(), Ok(()));
    assert_eq!(proof("1", "if 3 - 3 then 1 else 2").both(), DIFFERENT);
}

#[test]
fn an_unknown_condition_is_not_eliminated() {
    for branch in ["1", "2"] {
        assert_eq!(proof("if c then 1 else 2", branch).both(), DIFFERENT);
        assert_eq!(proof(branch, "if c then 1 else 2").both(), DIFFERENT);
    }
}

#[test]
fn a_decision_is_about_a_value_and_not_a_variable() {
    let nested = |between| format!("if c then {between} if c then 1 else 2 else 3");
    assert_eq!(proof(&nested(""), "if c then 1 else 3").both(), Ok(()));
    assert_eq!(proof(&nested("let c = d in"), "if c then 1 else 3").both(), DIFFERENT);
}

#[test]
fn nothing_leaks_from_one_branch_into_the_other() {
    let assigned = "if c then let x = 1 in x else x";
    assert_eq!(proof(assigned, "if c then 1 else x").both(), Ok(()));
    assert_eq!(proof(assigned, "1").both(), DIFFERENT);
    assert_eq!(
        proof("if c then if d then 1 else 1 else if d then 1 else 2", "if c then 1 else 2").both(),
        DIFFERENT
    );
    assert_eq!(proof("if c then if d then 1 else 1 else if d then 1 else 2", "1").both(), DIFFERENT);
}

#[test]
fn a_false_condition_is_zero_but_a_true_one_is_not_one() {
    assert_eq!(proof("if c then 7 else c", "if c then 7 else 0").both(), Ok(()));
    assert_eq!(proof("if c then 7 else c", "if c then 7 else 1").both(), DIFFERENT);
    assert_eq!(proof("if c then c else 7", "if c then 0 else 7").both(), DIFFERENT);
    assert_eq!(proof("if c then c else 7", "if c then 1 else 7").both(), DIFFERENT);
}

#[test]
fn a_condition_that_decides_nothing_can_still_fail() {
    let dropped = proof("if 1 / x then 5 else 5", "5");
    assert_eq!(dropped.sim(), Ok(()));
    assert_eq!(dropped.bisim(), Err((BisimTerm, MayFailAlone(Left))));
}
