//! Rewrites after which the two sides reach a step in another order than the kernel tries first.

use lockstep_conformance::Pipeline;

use crate::{after, assert_counts};

#[test]
fn a_zero_that_overwrites_a_zero_is_proved() {
    after(
        Pipeline::DEFAULT,
        r#"(memory (export "m") 1)
        (func (export "f") (param i32)
          (br_if 0 (local.get 0))
          (i32.store (i32.const 4) (i32.const 0))
          (i32.store (i32.const 4) (local.get 0)))"#,
    );
}

#[test]
fn a_table_of_two_values_is_proved_as_a_select() {
    let text = after(
        Pipeline::DEFAULT,
        r#"(func (export "f") (param i32) (result i32) (local i32)
          (block (block (block (br_table 0 1 (local.get 0)))
            (local.set 1 (i32.const 5)) (br 1))
            (local.set 1 (i32.const 9)))
          (i32.mul (local.get 1) (local.get 0)))"#,
    );
    assert_counts(&text, &[("select", 1)]);
}
