//! Values that stay on the stack while other code runs.

use lockstep_conformance::Pipeline;

use super::branches::by_default;
use super::{assert_counts, binary};

/// A join, and so a pair of the proof, on a path that may leave the function.
const BETWEEN: &str = "(if (local.get 0) (then
      (if (local.get 1) (then (call $log (i32.const 3))))
      (call $log (i32.const 4))
      (if (i32.eq (global.get $log) (i32.const 4)) (then
        (if (local.get 0) (then (call $log (i32.const 6))) (else (call $log (i32.const 9)) return))
        (if (global.get $log) (then (call $log (i32.const 7))))
        (call $log (i32.const 8)) return))))";

fn subtracted_from(first: &str, between: &str) -> String {
    by_default(&format!(
        "(local $x i32) (local.set $x (i32.clz (global.get $log))) {between}
         (call $log (i32.sub {first} (local.get $x)))"
    ))
}

#[test]
fn a_local_or_a_constant_is_pushed_early_so_that_a_value_needs_no_local() {
    for first in ["(local.get 1)", "(i32.const 77)"] {
        assert_counts(&subtracted_from(first, BETWEEN), &[("local.set", 0), ("local.tee", 0)]);
    }
}

#[test]
fn a_computed_operand_is_pushed_early_only_where_no_paths_meet() {
    let first = "(i32.popcnt (local.get 1))";
    let check = "(if (i32.eq (local.get 0) (i32.const 7)) (then unreachable))";
    assert_counts(&subtracted_from(first, check), &[("local.set", 0)]);
    assert_counts(&subtracted_from(first, BETWEEN), &[("local.set", 1)]);
}

#[test]
fn a_local_is_not_read_before_it_is_assigned() {
    let assigns = "(if (local.get 0) (then (call $log (local.get 1)) (local.set 1 (global.get $log))))";
    let text = subtracted_from("(local.get 1)", assigns);
    assert!(text.rfind("local.get 1") > text.find("i32.clz"), "{text}");
}

/// Wasmtime cannot run a legacy `try`.
#[test]
fn an_operand_is_pushed_before_a_try_whose_handler_has_a_pair() {
    let input = binary(
        r#"(import "host" "log" (func $log (param i32) (result i32)))
        (func (export "f") (param i32) (result i32) (local $x i32) (drop (f64.const 0))
          try (result i32) (i32.clz (call $log (call $log (local.get 0))))
          catch_all (call $log (i32.const 1)) end
          (local.set $x) (i32.sub (local.get 0) (local.get $x)))"#,
    );
    let result = lockstep::optimize(&input, &Pipeline::DEFAULT.options(1)).unwrap();
    assert_eq!(result.warnings(), [""; 0]);
    assert_counts(&wasmprinter::print_bytes(result.output()).unwrap(), &[("local.set", 0)]);
}

#[test]
fn a_parameter_that_is_assigned_and_read_once_is_on_the_stack_alone() {
    let text = by_default(
        "(local.set 1 (i32.clz (global.get $log))) (if (local.get 0) (then (call $log (i32.const 3))))
         (call $log (local.get 1))",
    );
    assert_counts(&text, &[("local.set", 0)]);
}
