//! Rewrites after which the two sides reach a step in another order than the kernel tries first.

use lockstep_conformance::Pipeline;

use crate::{after, assert_counts};

#[test]
fn a_zero_that_overwrites_a_zero_is_proved() {
    for between in ["", "(i32.store (i32.const 4) (i32.const 28))"] {
        let fields = format!(
            r#"(memory (export "m") 1)
            (func (export "f") (param i32)
              (br_if 0 (local.get 0))
              (i32.store (i32.const 4) (i32.const 0)) {between}
              (i32.store (i32.const 4) (local.get 0)))"#
        );
        assert_counts(&after(Pipeline::DEFAULT, &fields), &[("i32.store", 1)]);
    }
}

#[test]
fn a_select_after_a_store_that_went_is_proved() {
    let text = after(
        Pipeline::DEFAULT,
        r#"(memory (export "m") 1)
        (func (export "f") (param i32) (result i32)
          (i32.store (i32.const 4) (local.get 0))
          (i32.store (i32.const 4) (local.get 0))
          (i32.mul (if (result i32) (local.get 0) (then (i32.const 5)) (else (i32.const 9))) (local.get 0)))"#,
    );
    assert_counts(&text, &[("select", 1)]);
}

#[test]
fn a_value_is_hoisted_from_after_an_arm_that_starts_with_an_operator() {
    let arms = "(call $put (if (result i32) (call $get) (then (i32.add (i32.add (call $get) (call $get)) (call $get)))
        (else (i32.mul (local.get 0) (local.get 1)))))";
    let text = after(
        Pipeline::FASTEST.only(&["hoist", "lower"]),
        &format!(
            r#"(import "host" "get" (func $get (result i32))) (import "host" "put" (func $put (param i32)))
            (func (export "f") (param i32 i32) (local i32)
              ;; Room for the new locals: a body that would grow stays as it is.
              nop nop nop nop nop nop nop nop nop nop
              (loop {arms} {arms} (br_if 0 (i32.lt_u (local.tee 2 (i32.add (local.get 2) (i32.const 1))) (i32.const 3)))))"#
        ),
    );
    assert!(text.rfind("i32.mul") < text.find("loop"), "{text}");
}

#[test]
fn the_test_of_a_branch_on_null_is_not_hoisted() {
    after(
        Pipeline::FASTEST.only(&["hoist", "lower"]),
        r#"(func (export "f") (param i32) (local funcref)
          nop nop nop nop nop nop nop nop nop nop nop nop nop nop nop nop
          (loop
            (br_if 1 (i32.gt_u (local.tee 0 (i32.add (i32.and (local.get 0) (i32.const 7)) (i32.const 1))) (i32.const 7)))
            (drop (br_on_null 0 (local.get 1)))))"#,
    );
}
