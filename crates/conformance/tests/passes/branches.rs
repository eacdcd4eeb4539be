//! Threaded jumps, `select`, shared tails, and the forms that the emitter prefers.

use lockstep_conformance::Pipeline;

use super::{after, assert_counts, optimized};

const LOG: &str = r#"(global $log (export "log") (mut i32) (i32.const 0))
    (func $log (export "note") (param i32)
      (global.set $log (i32.add (i32.mul (global.get $log) (i32.const 31)) (local.get 0))))"#;

/// With every pipeline run, and the output of the default level.
#[track_caller]
fn by_default(body: &str) -> String {
    let fields = format!(r#"{LOG} (func (export "f") (param i32 i32) {body})"#);
    optimized(&fields);
    after(Pipeline::DEFAULT, &fields)
}

#[test]
fn a_constant_arm_goes_past_the_test_that_follows() {
    let text = by_default(
        "(if (if (result i32) (local.get 0) (then (i32.gt_s (local.get 1) (i32.const 5))) (else (i32.const 0)))
           (then (call $log (local.get 1))))",
    );
    assert_counts(&text, &[("(result i32)", 0), ("else", 0)]);
}

#[test]
fn a_long_chain_of_threaded_tests_is_still_proved() {
    let both = |n| {
        format!(
            "(if (result i32) (i32.gt_s (local.get 0) (i32.const {n})) (then (i32.lt_s (local.get 1) (i32.const {n}))) (else (i32.const 0)))"
        )
    };
    let chain = (0..40).fold(String::new(), |rest, n| {
        format!("(if {} (then (call $log (i32.const {n}))) (else {rest}))", both(n))
    });
    assert!(by_default(&chain).matches("(result i32)").count() < 20);
}

#[test]
fn a_choice_of_values_is_a_select_and_one_that_may_trap_is_not() {
    let choice =
        |second| format!("(call $log (if (result i32) (local.get 0) (then (i32.const 7)) (else {second})))");
    assert_counts(&by_default(&choice("(local.get 1)")), &[("select", 1), ("else", 0)]);
    assert_counts(&by_default(&choice("(i32.div_u (i32.const 9) (local.get 1))")), &[("select", 0)]);
}

#[test]
fn branches_that_end_alike_share_their_end() {
    let end = "(call $log (i32.const 123456)) (call $log (local.get 1))";
    let joined = format!(
        "(if (local.get 0) (then (call $log (i32.const 1)) {end}) (else (call $log (local.get 0)) {end}))
         (call $log (i32.const 2))"
    );
    let leaving = format!(
        "(if (i32.eqz (local.get 0)) (then {end} unreachable)) (call $log (i32.const 1))
         (if (i32.eq (local.get 0) (i32.const 3)) (then {end} unreachable))"
    );
    [joined, leaving].iter().for_each(|body| assert_counts(&by_default(body), &[("123456", 1)]));
}

#[test]
fn ends_that_differ_in_two_signs_stay_apart() {
    let end = |sign| {
        format!(
            "(call $log (i32.trunc_sat_f64_s (f64.add (f64.mul (f64.convert_i32_s (local.get 1))
               (f64.const {sign}1.5)) (f64.const {sign}2.5))))"
        )
    };
    let text = by_default(&format!(
        "(if (local.get 0) (then {}) (else {})) (call $log (i32.const 2))",
        end("+"),
        end("-")
    ));
    assert_counts(&text, &[("f64.const", 4)]);
}

#[test]
fn null_checks_share_their_throw_and_a_branch_to_it_is_br_on_null() {
    let checked = |value| {
        format!("(block (result (ref $box)) (br_on_non_null 0 {value}) (throw $null (i32.const 123456)))")
    };
    let fields = format!(
        r#"(type $box (struct (field i32) (field (ref null $box)))) (tag $null (param i32))
        (func (export "f") (param i32) (result i32) (local $outer (ref null $box))
          (if (local.get 0) (then (local.set $outer (struct.new $box (i32.const 1) (struct.new_default $box)))))
          (struct.get $box 0 {}))"#,
        checked(format!("(struct.get $box 1 {})", checked("(local.get $outer)".to_owned())))
    );
    optimized(&fields);
    assert_counts(
        &after(Pipeline::DEFAULT, &fields),
        &[("123456", 1), ("br_on_null", 1), ("ref.is_null", 1)],
    );
}

#[test]
fn a_test_on_float_constants_is_decided_and_no_nan_is_made() {
    let text = by_default(
        "(local $x f64) (local.set $x (f64.const -0.45))
         (if (local.get 0) (then (call $log (local.get 1))))
         (if (f64.gt (f64.abs (local.get $x)) (f64.const 2)) (then (call $log (i32.const 123456))))
         (call $log (f64.ne (f64.div (f64.const 0) (f64.const 0)) (local.get $x)))",
    );
    assert_counts(&text, &[("123456", 0), ("f64.abs", 0), ("f64.div", 1)]);
}

#[test]
fn a_global_is_read_again_and_not_kept_in_a_local() {
    let text =
        by_default("(call $log (i32.add (i32.xor (global.get $log) (local.get 0)) (global.get $log)))");
    assert_counts(&text, &[("local.tee", 0)]);
}
