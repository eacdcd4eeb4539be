//! The premises that only lifted functions can lack.

use lockstep_il::Writes;
use lockstep_kernel::Reason::{DifferentActions, DifferentBehaviour, DifferentResults, MayFailAlone};
use lockstep_kernel::Relation::{Bisim, Sim};
use lockstep_kernel::Rule::{BisimTerm, SimLetCall};
use lockstep_kernel::Side::{Left, Right};

use crate::support::tree::{
    ActionName, CALL, LOG, Tree, bind, branch, call, give, relate, set_global, store, switch,
};
use crate::support::{DIFFERENT, Verdict};

fn bisim(left: Tree, right: Tree) -> Verdict {
    relate(&left, &right, Bisim)
}

#[test]
fn all_results_must_be_equal_and_as_many() {
    assert_eq!(bisim(give(""), give("")), Ok(()));
    for values in ["x z", "x"] {
        assert_eq!(bisim(give("x y"), give(values)), Err((BisimTerm, DifferentResults(1))));
    }
}

#[test]
fn a_trap_is_stuck() {
    assert_eq!(bisim(Tree::Trap, give("1 0 /")), Ok(()));
    assert_eq!(relate(&Tree::Trap, &give("1"), Sim), Ok(()));
    assert_eq!(relate(&give("1"), &Tree::Trap, Sim), Err((BisimTerm, DifferentBehaviour)));
}

#[test]
fn an_opaque_operator_is_a_function_and_no_more() {
    assert_eq!(bisim(give("x y pow"), bind("z", "x", give("z y pow"))), Ok(()));
    assert_eq!(bisim(give("x y pow"), give("y x pow")), DIFFERENT);
    assert_eq!(bisim(give("x trunc"), give("x sqrt")), DIFFERENT);
}

#[test]
fn an_opaque_operator_that_can_fail_counts_as_a_failure() {
    assert_eq!(bisim(bind("y", "x sqrt", give("0")), give("0")), Ok(()));
    assert_eq!(bisim(bind("y", "x trunc", give("0")), give("0")), Err((BisimTerm, MayFailAlone(Left))));
}

#[test]
fn a_read_does_not_pass_a_write_of_its_region() {
    let across =
        |action| bisim(bind("y", "global", call(&[], action, give("y"))), call(&[], action, give("global")));
    assert_eq!([across(LOG), across(store())], [Ok(()); 2]);
    assert_eq!([across(set_global()), across(CALL)], [DIFFERENT; 2]);
}

#[test]
fn a_read_that_has_succeeded_may_fail_after_a_write() {
    let again = |action| {
        let after = |next| bind("y", "x load", call(&[], action, next));
        bisim(after(give("0")), after(bind("y", "x load", give("0"))))
    };
    assert_eq!(again(set_global()), Ok(()));
    assert_eq!(again(store()), Err((BisimTerm, MayFailAlone(Right))));
}

#[test]
fn a_write_in_one_branch_is_undone_in_the_other() {
    let read_before = |last| bind("y", "global", branch("x", call(&[], CALL, give("0")), give(last)));
    assert_eq!(bisim(read_before("y"), read_before("global")), Ok(()));
}

#[test]
fn the_sides_must_agree_on_what_a_call_writes() {
    let harmless = ActionName(CALL.0, Writes::Nothing);
    let calling = |action| call(&[], action, give(""));
    assert_eq!(bisim(calling(harmless), calling(CALL)), Err((SimLetCall, DifferentActions)));
}

#[test]
fn each_result_of_a_call_is_its_own_unknown() {
    let taking = |results, used| call(results, CALL, give(used));
    assert_eq!(bisim(taking(&["x", "y"], "x"), taking(&["z"], "z")), Ok(()));
    assert_eq!(bisim(taking(&["x", "y"], "y"), taking(&["z"], "z")), DIFFERENT);
    assert_eq!(bisim(taking(&["x", "y"], "y"), taking(&["x"], "y")), DIFFERENT);
}

#[test]
fn select_takes_the_operand_that_its_condition_names() {
    assert_eq!(bisim(give("x y z select"), branch("z", give("x"), give("y"))), Ok(()));
    assert_eq!(bisim(give("x y z select"), give("y x z eqz select")), Ok(()));
    assert_eq!(bisim(give("x y z select"), give("y x z select")), DIFFERENT);
    let decided = |then, otherwise| branch("z", give(then), give(otherwise));
    assert_eq!(bisim(decided("x y z select", "x y z select"), decided("x", "y")), Ok(()));
    assert_eq!(bisim(decided("x y z select", "0"), decided("y", "0")), DIFFERENT);
    assert_eq!(bisim(decided("0", "x y z select"), decided("0", "x")), DIFFERENT);
}

#[test]
fn every_case_of_a_switch_is_checked() {
    let table = |cases: &[u32]| switch("x", &["10", "11", "12"], cases);
    assert_eq!(bisim(table(&[0, 1, 0, 2]), table(&[0, 1, 0, 2, 2])), Ok(()));
    let others: [&[u32]; 6] =
        [&[1, 1, 0, 2], &[0, 0, 0, 2], &[0, 1, 1, 2], &[0, 1, 0, 1], &[0, 1, 0], &[0, 1, 0, 2, 1]];
    for cases in others {
        assert_eq!(bisim(table(&[0, 1, 0, 2]), table(cases)), DIFFERENT, "{cases:?}");
    }
}

#[test]
fn switches_on_different_indices_vary_independently() {
    let on = |index| switch(index, &["10", "11", "12"], &[0, 1, 2]);
    assert_eq!(bisim(on("x"), on("y")), DIFFERENT);
    assert_eq!(bisim(on("x"), on("x eqz eqz")), DIFFERENT);
}

#[test]
fn a_constant_index_is_unsigned_and_the_last_case_serves_the_rest() {
    for (index, result) in [("0", "10"), ("1", "11"), ("2", "12"), ("9", "12"), ("-1", "12")] {
        let taken = |result| bisim(switch(index, &["10", "11", "12"], &[0, 1, 2]), give(result));
        assert_eq!(
            ["10", "11", "12"].into_iter().filter(|other| taken(other).is_ok()).collect::<Vec<_>>(),
            [result]
        );
    }
}

#[test]
fn an_index_is_zero_only_in_an_arm_that_no_other_case_shares() {
    assert_eq!(bisim(switch("x", &["x", "7"], &[0, 1, 1]), branch("x", give("7"), give("0"))), Ok(()));
    assert_eq!(bisim(switch("x", &["x", "7"], &[0, 1, 0]), switch("x", &["0", "7"], &[0, 1, 0])), DIFFERENT);
    assert_eq!(bisim(switch("x", &["x"], &[0]), give("0")), DIFFERENT);
    assert_eq!(bisim(switch("x", &["7"], &[0, 0]), branch("x", give("7"), give("8"))), DIFFERENT);
}

#[test]
fn a_select_on_the_right_waits_for_the_conditional_that_it_replaces() {
    let conditional = || branch("z", give("x 1 +"), give("y 1 +"));
    assert_eq!(bisim(conditional(), bind("x", "x y z select", give("x 1 +"))), Ok(()));
    assert_eq!(bisim(conditional(), bind("x", "y x z select", give("x 1 +"))), DIFFERENT);
    let before_conditional = || bind("x", "x y z select", branch("z", give("x"), give("x")));
    assert_eq!(bisim(before_conditional(), before_conditional()), Ok(()));
}

#[test]
fn a_switch_decides_comparisons_of_its_index_with_constants() {
    let chain = |first, second| branch(first, give("10"), branch(second, give("11"), give("12")));
    let table = |index| switch(index, &["10", "11", "12"], &[0, 2, 1, 2]);
    assert_eq!(bisim(chain("x 5 =", "x 7 ="), table("x -5 +")), Ok(()));
    assert_eq!(bisim(table("x 2 +"), chain("x -2 =", "x eqz")), Ok(()));
    for second in ["x 6 =", "x 8 =", "x 4 =", "y 7 =", "x 1 + 7 ="] {
        assert_eq!(bisim(chain("x 5 =", second), table("x -5 +")), DIFFERENT, "{second}");
    }
    // The last case is a range, not its first number.
    let tail = |otherwise| branch("x eqz", give("10"), branch("x 1 =", give("11"), give(otherwise)));
    assert_eq!(bisim(switch("x", &["10", "11"], &[0, 1]), tail("11")), Ok(()));
    assert_eq!(bisim(switch("x", &["10", "11"], &[0, 1]), tail("12")), DIFFERENT);
}

#[test]
fn a_switch_decides_another_on_a_shifted_index() {
    let table = |index, cases: &[u32]| switch(index, &["10", "11", "12"], cases);
    assert_eq!(bisim(table("x", &[2, 2, 0, 1, 2]), table("x -2 +", &[0, 1, 2])), Ok(()));
    assert_eq!(bisim(table("x", &[2, 0, 0, 1, 2]), table("x -2 +", &[0, 1, 2])), DIFFERENT);
    assert_eq!(bisim(table("x", &[2, 2, 0, 1, 2]), table("x -2 +", &[0, 1, 2, 0, 2])), DIFFERENT);
    // For the greatest index, the sum wraps around to the first case.
    assert_eq!(bisim(table("x", &[1, 2]), table("x 1 +", &[0, 1, 2])), DIFFERENT);
}

#[test]
fn two_values_are_equal_where_both_are_false() {
    let both_false = |value| branch("x", give("0"), branch("y", give("0"), give(value)));
    assert_eq!(bisim(both_false("x"), both_false("y")), Ok(()));
    let both_true = |value| branch("x", branch("y", give(value), give("0")), give("0"));
    assert_eq!(bisim(both_true("x"), both_true("y")), DIFFERENT);
}
