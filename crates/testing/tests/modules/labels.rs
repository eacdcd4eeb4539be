//! A branch bypasses a label only if that hands on just what it was given.

use lockstep_kernel::Reason;

use crate::support::bodies;

/// Passes `$i` and `$j` to a label that runs `then`, and subtracts what comes out.
fn through_label(then: &str) -> String {
    format!(
        "(block $outer (result i32 i32)
           (block $inner (result i32 i32) (br $inner (local.get $i) (local.get $j)))
           {then} (br $outer))
         i32.sub"
    )
}

#[test]
fn a_label_that_hands_on_other_operands_is_not_bypassed() {
    let direct = "(i32.sub (local.get $i) (local.get $j))";
    bodies(&through_label(""), direct).holds();
    for other in ["drop (local.get $i)", "(local.get $j)", "drop drop (local.get $j) (local.get $i)"] {
        let claim = bodies(&through_label(other), direct);
        assert_eq!(claim.rejection(), Some(Reason::DifferentResults(0)), "{other}");
    }
}

#[test]
fn a_label_that_does_something_first_is_not_bypassed() {
    let claim = bodies(&through_label("(call $host)"), &through_label(""));
    assert_eq!(claim.rejection(), Some(Reason::DifferentBehaviour));
}

#[test]
fn a_label_that_hands_on_to_itself_still_never_ends() {
    let claim = bodies("(block (block (br 0)) (loop (br 0))) (i32.const 0)", "(i32.const 0)");
    assert_eq!(claim.rejection(), Some(Reason::OutOfBudget));
}
