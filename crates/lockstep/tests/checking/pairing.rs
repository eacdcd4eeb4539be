//! What other optimisers do to modules and to control flow.

use super::{assert_proved, prove};

#[test]
fn functions_and_globals_are_paired_in_any_order_and_duplicates_share_a_partner() {
    assert_proved(
        r#"(module
          (import "env" "unused" (func)) (import "env" "log" (func $log (param i32)))
          (global $a (mut i32) (i32.const 0)) (global $b (mut i32) (i32.const 0))
          (global $gone (mut i32) (i32.const 0))
          (func $dead (call $log (global.get $gone)))
          (func $get_a (call $log (global.get $a))) (func $get_b (call $log (global.get $b)))
          (func $twin (call $log (global.get $b)))
          (func $via_a (call $get_a)) (func $via_b (call $get_b))
          (func (export "f") (param i32) (global.set $a (local.get 0))
            (if (local.get 0) (then (call $via_a)) (else (call $via_b))) (call $twin)))"#,
        r#"(module
          (import "env" "log" (func $log (param i32)))
          (global $b (mut i32) (i32.const 0)) (global $a (mut i32) (i32.const 0))
          (func (export "f") (param i32) (global.set $a (local.get 0))
            (if (i32.eqz (local.get 0)) (then (call $via_b)) (else (call $via_a))) (call $get_b))
          (func $via_b (call $get_b)) (func $get_a (call $log (global.get $a)))
          (func $via_a (call $get_a)) (func $get_b (call $log (global.get $b))))"#,
    );
}

#[test]
fn dead_and_constant_parameters_and_unused_results_may_go() {
    let left = |second_call| {
        format!(
            r#"(module (import "env" "log" (func $log (param i32 i32)))
              (func $inner (param i32 i32) (call $log (local.get 1) (local.get 1)))
              (func $outer (param $passed i32) (param $kept i32) (param $constant i32) (result i32)
                (call $inner (local.get $passed) (local.get $kept))
                (call $log (local.get $constant) (local.get $kept)) (i32.const 1))
              (func (export "f") (param i32 i32)
                (drop (call $outer (local.get 0) (local.get 1) (i32.const 7)))
                (drop (call $outer (local.get 1) (local.get 0) (i32.const {second_call})))))"#
        )
    };
    let right = r#"(module (import "env" "log" (func $log (param i32 i32)))
        (func $inner (param i32) (call $log (local.get 0) (local.get 0)))
        (func $outer (param i32) (call $inner (local.get 0)) (call $log (i32.const 7) (local.get 0)))
        (func (export "f") (param i32 i32) (call $outer (local.get 1)) (call $outer (local.get 0))))"#;
    assert_proved(&left(7), right);
    assert_ne!(prove(left(8), right).failures(), []);
}

#[test]
fn a_constant_may_reach_its_parameter_through_locals_and_calls() {
    let left = |second| {
        format!(
            r#"(module (import "env" "log" (func $log (param i32 i32)))
              (func $inner (param i32 i32) (call $log (local.get 0) (local.get 1)))
              (func $outer (param i32 i32) (call $inner (local.get 1) (local.get 0)))
              (func (export "f") (param i32) (local $seven i32) (local.set $seven (i32.const 7))
                (call $outer (local.get $seven) (local.get 0))
                (call $outer (i32.const {second}) (i32.const 1))))"#
        )
    };
    let right = r#"(module (import "env" "log" (func $log (param i32 i32)))
        (func (param i32) (call $log (local.get 0) (i32.const 7)))
        (func (param i32) (call 1 (local.get 0)))
        (func (export "f") (param i32) (call 2 (local.get 0)) (call 2 (i32.const 1))))"#;
    assert_proved(&left(7), right);
    assert_ne!(prove(left(8), right).failures(), []);
}

#[test]
fn names_help_to_pair_functions_and_wrong_ones_do_no_harm() {
    let module = |first: &str, second: &str| {
        format!(
            r#"(module (import "env" "log" (func $log (param i32)))
              (func {first} (call $log (i32.const 0))) (func {second} (call $log (i32.const 1)))
              (func (export "f") (call 1) (call 2)))"#
        )
    };
    assert_proved(&module("$a", "$b"), &module("$b", "$a"));
    // Nothing but their names tells these apart, as nothing calls them.
    assert_proved(
        "(module (func $a (result i32) i32.const 0) (func $b (result i32) i32.const 1))",
        "(module (func $b (result i32) i32.const 1) (func $a (result i32) i32.const 0))",
    );
}

#[test]
fn control_flow_and_locals_may_be_reshaped() {
    let module = |body| {
        format!(
            r#"(module (import "env" "log" (func $log (param i32)))
              (func (export "f") (param $x i32) (param $y i32) (local $t i32) (local $u i32)
                (loop $again {body} (local.set $x (i32.sub (local.get $x) (i32.const 1)))
                  (br_if $again (local.get $x)))))"#
        )
    };
    let pairs = [
        // `if` against `br_if`, against a value on the stack, and against `select`.
        (
            "(if (local.get $y) (then (call $log (local.get $x))))",
            "(block (br_if 0 (i32.eqz (local.get $y))) (call $log (local.get $x)))",
        ),
        (
            "(if (local.get $y) (then (call $log (i32.const 0)) (local.set $t (i32.const 1)))
               (else (local.set $t (local.get $x))))
             (call $log (i32.add (local.get $y) (local.get $t)))",
            "(call $log (i32.add (local.get $y)
               (if (result i32) (local.get $y) (then (call $log (i32.const 0)) (i32.const 1))
                 (else (local.get $x)))))",
        ),
        (
            "(if (local.get $y) (then (local.set $t (i32.const 5))) (else (local.set $t (local.get $x))))
             (call $log (i32.mul (local.get $t) (local.get $y)))",
            "(call $log (i32.mul (select (i32.const 5) (local.get $x) (local.get $y)) (local.get $y)))",
        ),
        // Two tests as one.
        (
            "(block (br_if 0 (local.get $y)) (br_if 0 (i32.gt_u (local.get $x) (i32.const 9)))
               (call $log (local.get $x)))",
            "(block (br_if 0 (i32.or (local.get $y) (i32.gt_u (local.get $x) (i32.const 9))))
               (call $log (local.get $x)))",
        ),
        // Tests against a table.
        (
            "(block $out (block $b (br_if $b (i32.eq (local.get $x) (i32.const 3)))
               (br_if $out (i32.eq (local.get $x) (i32.const 5)))
               (call $log (i32.const 1))) (call $log (i32.const 2)))",
            "(block $out (block $b (block $c (br_table $b $c $out $c (i32.sub (local.get $x) (i32.const 3))))
               (call $log (i32.const 1))) (call $log (i32.const 2)))",
        ),
        // Two locals as one, and a conditional that does nothing.
        (
            "(local.set $t (local.get $y)) (if (local.get $x) (then nop))
             (local.set $y (i32.add (local.get $t) (local.get $x))) (call $log (local.get $y))",
            "(call $log (local.tee $y (i32.add (local.get $y) (local.get $x))))",
        ),
    ];
    pairs.into_iter().for_each(|(left, right)| assert_proved(&module(left), &module(right)));
}

#[test]
fn a_function_with_no_partner_is_harmless_only_while_nothing_leads_to_it() {
    let with = |body| {
        format!(r#"(module (import "m" "g" (func $g)) (func $new (call $g)) (func (export "f") {body}))"#)
    };
    let left = r#"(module (import "m" "g" (func $g)) (func (export "f")))"#;
    assert_proved(left, &with(""));
    let checked = prove(left, with("(call $new)"));
    let failed: Vec<_> = checked
        .failures()
        .iter()
        .map(|failure| (failure.function(), failure.left_site().is_some()))
        .collect();
    assert_eq!(failed, [(Some("new"), false), (Some("f"), true)]);
}
