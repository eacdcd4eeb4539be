//! Code that moves out of a loop, or down to its use.

use lockstep_conformance::Pipeline;

use super::branches::with_log;
use super::{after, optimized};

/// Whether `first` comes before `second`, each where it is last.
fn precedes(text: &str, first: &str, second: &str) -> bool {
    text.rfind(first).unwrap() < text.rfind(second).unwrap()
}

/// Whether the `f32.sqrt` or the `i32.div_u` of `body` is computed before its loop at `-O3`.
#[track_caller]
fn is_hoisted(body: &str) -> bool {
    let fields = with_log(&format!(
        "(local $round i32) (local $f f32) (local.set $f (f32.convert_i32_u (local.get 1)))
         (loop $again
           (if (i32.and (local.get $round) (local.get 0)) (then (call $log (local.get $round))))
           {body}
           (br_if $again (i32.lt_u (local.tee $round (i32.add (local.get $round) (i32.const 1))) (i32.const 4))))"
    ));
    optimized(&fields);
    let text = after(Pipeline::FASTEST, &fields);
    precedes(&text, if body.contains("sqrt") { "f32.sqrt" } else { "i32.div_u" }, "loop")
}

const DIVIDE: &str = "(call $log (i32.div_u (local.get 1) (i32.const 7)))";

#[test]
fn what_no_round_changes_is_computed_before_the_loop() {
    assert!(is_hoisted(DIVIDE));
    assert!(is_hoisted("(call $log (i32.trunc_sat_f32_u (f32.sqrt (local.get $f))))"));
}

#[test]
fn what_may_trap_or_has_an_operand_that_changes_stays_in_the_loop() {
    assert!(!is_hoisted("(call $log (i32.div_u (local.get 1) (local.get 0)))"));
    assert!(!is_hoisted(&format!("{DIVIDE} (local.set 1 (global.get $log))")));
    // Only the input's loop assigns this operand.
    let copied = "(local.set 0 (local.get 1))";
    assert!(!is_hoisted(&format!("{copied} {}", DIVIDE.replace("get 1", "get 0"))));
}

/// Whether the `i32.rotl` that `$x` is computed with is made after the test of the `if` that reads it.
#[track_caller]
fn is_sunk(operand: &str, between: &str) -> bool {
    let fields = with_log(&format!(
        "(local $x i32) (local.set $x (i32.rotl (i32.clz {operand}) (local.get 0))) {between}
         (if (i32.gt_s (local.get 0) (local.get 1)) (then (call $log (local.get $x)))) (call $log (local.get 1))"
    ));
    optimized(&fields);
    precedes(&after(Pipeline::SMALLEST, &fields), "if", "i32.rotl")
}

#[test]
fn what_one_arm_reads_is_computed_there() {
    assert!(is_sunk("(local.get 1)", "(call $log (local.get 0))"));
}

#[test]
fn what_would_get_another_value_or_skip_a_trap_is_not_moved_down() {
    let assigns = "(if (global.get $log) (then (local.set 0 (global.get $log))))";
    assert!(!is_sunk("(local.get 1)", assigns));
    assert!(!is_sunk("(global.get $log)", "(call $log (local.get 0))"));
    assert!(!is_sunk("(i32.div_u (local.get 0) (local.get 1))", ""));
}
