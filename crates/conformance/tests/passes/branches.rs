//! Threaded jumps, state machines, `select`, shared tails, and the forms that the emitter prefers.

use lockstep_conformance::Pipeline;

use super::{after, assert_counts, optimized};

const LOG: &str = r#"(global $log (export "log") (mut i32) (i32.const 0))
    (func $log (export "note") (param i32)
      (global.set $log (i32.add (i32.mul (global.get $log) (i32.const 31)) (local.get 0))))"#;

pub(super) fn with_log(body: &str) -> String {
    format!(r#"{LOG} (func (export "f") (param i32 i32) {body})"#)
}

/// With every pipeline run, and the output of the default level.
#[track_caller]
pub(super) fn by_default(body: &str) -> String {
    let fields = with_log(body);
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

/// Three states, of which the first is `start`. Each runs its code, and falls into the next.
fn machine(start: &str, [first, second, third]: [&str; 3]) -> String {
    by_default(&format!(
        "(local $state i32) (local $fuel i32) (local.set $state {start})
         (loop $next (block (block (block (br_table 0 1 2 (local.get $state))) {first}) {second}) {third})"
    ))
}

fn go_to(state: u32) -> String {
    format!("(local.set $state (i32.const {state})) (br $next)")
}

const HAS_FUEL: &str = "(i32.lt_u (local.tee $fuel (i32.add (local.get $fuel) (i32.const 1))) (i32.const 3))";

#[test]
fn a_state_machine_keeps_its_loop_only_for_jumps_backwards() {
    let first = format!("(if (local.get 1) (then {}))", go_to(2));
    let (second, last) = ("(call $log (i32.const 7))", "(call $log (local.get $state))");
    assert_counts(&machine("(local.get 0)", [&first, second, last]), &[("loop", 0), ("br_table", 1)]);
    let last = format!("(call $log (local.get $fuel)) (if {HAS_FUEL} (then {}))", go_to(1));
    let counts = [("loop", 1), ("i32.const 2\n", 0)];
    assert_counts(&machine("(local.get 0)", [&first, second, &last]), &counts);
}

/// The switch is then decided, and no longer leads to the states that jumps go to.
#[test]
fn a_state_machine_that_only_restarts_is_proved() {
    let restart = format!("(if {HAS_FUEL} (then {}))", go_to(0));
    let joined = format!("(if (local.get 0) (then (call $log (i32.const 7)))) {}", go_to(2));
    for last in [restart.clone(), format!("(call $log (local.get $fuel)) {restart}")] {
        assert_counts(&machine("(i32.const 0)", [&joined, "unreachable", &last]), &[("br_table", 0)]);
    }
    let leaves = format!("(if (i32.eqz {HAS_FUEL}) (then return)) {joined}");
    assert_counts(&machine("(i32.const 0)", [&leaves, "unreachable", &go_to(0)]), &[("br_table", 0)]);
}

#[test]
fn a_condition_that_is_negated_names_no_zero() {
    let text = by_default(
        "(block (br_if 0 (i64.ne (i64.shl (i64.extend_i32_u (local.get 1)) (i64.const 63)) (i64.const 0)))
           (call $log (i32.const 2)))
         (call $log (i32.const 3))",
    );
    assert_counts(&text, &[("i64.const 0", 0)]);
}
