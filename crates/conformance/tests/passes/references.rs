//! Branches on references, and nulls.

use lockstep_conformance::Pipeline;

use super::{after, assert_counts, optimized};

/// Of a function in which `$box` is null or has a `$box` within, and `$any` is that or a number.
/// It has dead code, or it could stay as it is for being no longer.
#[track_caller]
fn by_default(result: &str) -> String {
    let fields = format!(
        r#"(type $box (struct (field i32) (field (ref null $box)))) (tag $failed (param i32))
        (global $box (export "box") (mut (ref null $box)) (ref.null $box))
        (global $any (export "any") (mut anyref) (ref.null any))
        (func (export "set") (param i32 i32)
          (global.set $box (if (result (ref null $box)) (i32.and (local.get 0) (i32.const 1))
            (then (struct.new $box (i32.const 1) (global.get $box))) (else (ref.null $box))))
          (global.set $any (select (result anyref) (global.get $box) (ref.i31 (local.get 0)) (local.get 1))))
        (func (export "f") (result i32) (drop (f64.const 0)) {result})"#
    );
    optimized(&fields);
    after(Pipeline::DEFAULT, &fields)
}

const THROW: &str = "(throw $failed (i32.const 123456))";
const NO_LOCALS: (&str, usize) = ("(local ", 0);

fn non_null(value: &str) -> String {
    format!("(block (result (ref $box)) (br_on_non_null 0 {value}) {THROW})")
}

#[test]
fn null_checks_are_br_on_null_and_share_their_throw() {
    let inner = non_null(&format!("(struct.get $box 1 {})", non_null("(global.get $box)")));
    let text = by_default(&format!("(i32.sub (i32.const 9) (struct.get $box 0 {inner}))"));
    assert_counts(&text, &[("123456", 1), ("br_on_null", 2), ("ref.is_null", 0), NO_LOCALS]);
}

#[test]
fn a_checked_cast_is_br_on_cast_fail() {
    for to in ["(ref $box)", "(ref null $box)"] {
        let cast = format!(
            "(struct.get $box 0 (block (result {to}) (br_on_cast 0 anyref {to} (global.get $any)) {THROW}))"
        );
        assert_counts(
            &by_default(&cast),
            &[("br_on_cast_fail", 1), ("ref.test", 0), ("ref.cast", 0), NO_LOCALS],
        );
    }
}

#[test]
fn a_throw_that_a_null_check_shares_takes_no_reference_from_a_cast() {
    let cast =
        format!("(block (result (ref $box)) (br_on_cast 0 anyref (ref $box) (global.get $any)) {THROW})");
    let text =
        by_default(&format!("(struct.get $box 0 {})", non_null(&format!("(struct.get $box 1 {cast})"))));
    assert_counts(&text, &[("123456", 1), ("br_on_null", 1), ("br_on_cast", 0)]);
}

#[test]
fn a_reference_or_else_another_is_br_on_non_null_or_br_on_cast() {
    for (branch, name) in [
        ("(br_on_non_null 0 (global.get $box))", "br_on_non_null"),
        ("(drop (br_on_cast 0 anyref (ref $box) (global.get $any)))", "br_on_cast "),
    ] {
        for ty in ["(ref $box)", "(ref null $box)"] {
            let text = by_default(&format!(
                "(struct.get $box 0 (block (result {ty}) {branch} (struct.new_default $box)))"
            ));
            assert_counts(&text, &[(name, 1), ("ref.is_null", 0), ("ref.test", 0), NO_LOCALS]);
        }
    }
}

#[test]
fn a_failed_cast_whose_reference_is_used_stays_a_test() {
    let text = by_default(
        "(struct.get $box 0 (block (result (ref null $box))
           (global.set $any (br_on_cast 0 anyref (ref null $box) (global.get $any))) unreachable))",
    );
    assert_counts(&text, &[("br_on_cast_fail", 0)]);
}

#[test]
fn a_null_has_the_least_type() {
    assert_counts(&by_default("(i32.const 0)"), &[("ref.null none", 1)]);
}

/// A function that cannot be written validly stays as it is, with its dead code.
const OPTIMIZED: (&str, usize) = ("f64.const", 0);
const NEW: &str = "(struct.new $box (i32.const 3) (global.get $box))";

#[test]
fn a_label_takes_several_references_without_a_default() {
    let other = "(struct.new $box (i32.const 4) (ref.null $box))";
    let (read, is_null) = ("(struct.get $box 0)", "(ref.is_null (global.get $box))");
    for (types, then, otherwise, after) in [
        (
            "(ref $box) (ref $box)",
            format!("{NEW} {other}"),
            format!("{other} {NEW}"),
            format!("{read} (call $less)"),
        ),
        (
            "(ref $box) i32",
            format!("{NEW} (i32.const 1)"),
            format!("{other} (i32.const 2)"),
            "(call $less)".to_owned(),
        ),
    ] {
        let text = by_default(&format!(
            r#"(if (result {types}) {is_null} (then {then}) (else {otherwise})) {after})
            (func $less (export "less") (param (ref $box) i32) (result i32)
              (i32.sub (struct.get $box 0 (local.get 0)) (i32.mul (local.get 1) (local.get 1)))"#
        ));
        assert_counts(&text, &[OPTIMIZED]);
    }
}

#[test]
fn a_block_does_not_open_before_a_local_without_a_default_that_is_read_after_it() {
    let or_new = |value: &str| {
        format!(
            "(if (result (ref $box)) (ref.is_null {value}) (then {NEW}) (else (ref.as_non_null {value})))"
        )
    };
    let text = by_default(&format!(
        r#"(call $both (global.get $box) (ref.cast (ref null $box) (ref.null none))))
        (func $both (export "both") (param $a (ref null $box)) (param $b anyref) (result i32)
          (local $cast (ref null $box)) (local $first (ref $box))
          (drop (f64.const 0))
          (local.set $cast (ref.cast (ref null $box) (local.get $b)))
          (local.set $first {})
          (ref.eq {} (local.get $first))"#,
        or_new("(local.get $a)"),
        or_new("(local.get $cast)"),
    ));
    assert_counts(&text, &[OPTIMIZED]);
}
