//! Wide arithmetic, compact imports and custom page sizes.

use lockstep::{Options, Verdict};

use super::{assert_proved, check, obstacles, optimized};

#[track_caller]
fn assert_refuted(original: &str, old: &str, new: &str) {
    assert_eq!(check(original, original.replace(old, new)).verdict(), Verdict::Refuted, "{new}");
}

#[test]
fn wide_arithmetic_has_its_operands_and_results_in_order() {
    let original = include_str!("faults/wide-arithmetic.wat");
    assert!(optimized(original, Options::new()).contains("i64.mul_wide_u"));
    assert_refuted(original, "mul_wide_u", "mul_wide_s");
    assert_refuted(original, "(local.set 2) (drop)", "(drop) (local.set 2)");
    let sum = r#"(func (export "f") (param i64 i64 i64 i64) (result i64 i64) nop
      (i64.add128 (local.get 0) (local.get 1) (local.get 2) (i64.add (local.get 3) (i64.const 0))))"#;
    assert!(!optimized(sum, Options::new()).contains("i64.const"));
    assert_refuted(sum, "add128", "sub128");
    assert_refuted(sum, "(local.get 0) (local.get 1)", "(local.get 1) (local.get 0)");
}

#[test]
fn compact_imports_are_the_imports_that_they_list() {
    let original = include_str!("faults/compact-imports.wat");
    assert_eq!(optimized(original, Options::new()).matches("(item ").count(), 2);
    assert_proved(original, &original.replace(r#" (item "get""#, r#") (import "env" (item "get""#));
    assert_refuted(original, "(call $get (local.get 0))", "(call $get (i32.const 1))");
}

#[test]
fn unused_imports_leave_their_compact_groups() {
    let module = |imports: &str, calls: &str| {
        wat::parse_str(format!(r#"(module {imports} (func (export "f") {calls}))"#)).unwrap()
    };
    let input = module(
        r#"(import "one" (item "a") (item "b") (item "c") (func))
           (import "many" (item "d" (func)) (item "e" (global i32)) (item "f" (func)))
           (import "last" (item "g") (item "h") (func)) (import "none" (item "i") (item "j") (func))"#,
        "call 0 call 2 call 3 call 4 call 6",
    );
    let expected = module(
        r#"(import "one" (item "a") (item "c") (func)) (import "many" (item "d" (func)) (item "f" (func)))
           (import "last" "h" (func))"#,
        "call 0 call 1 call 2 call 3 call 4",
    );
    assert_eq!(lockstep::optimize(&input, &Options::new()).unwrap().output(), expected);
}

#[test]
fn a_memory_has_the_bytes_that_its_page_size_gives() {
    let original = include_str!("faults/custom-page-size.wat");
    let output = optimized(original, Options::new());
    assert!(output.contains("(pagesize 0x1)") && output.contains("i32.const 100"), "{output}");
    assert_refuted(original, "(drop (i32.load (i32.const 100)))", "");
    assert_refuted(original, " (pagesize 1)", "");
    let with_data = |offset| format!(r#"(module (memory 16 (pagesize 1)) (data (i32.const {offset}) "a"))"#);
    assert_proved(&with_data(15), "(module)");
    assert!(obstacles(&with_data(16), "(module)").contains("can trap"));
    assert!(optimized(&with_data(16), Options::new()).contains("(data"));
}

#[test]
fn a_proposal_that_the_engine_lacks_is_named() {
    for (fields, name) in [
        ("(table 1 i31ref (ref.i31 (i32.const 0)))", "tables with an initial value"),
        ("(memory 1 1 shared)", "threads"),
        ("(func (param v128) (drop (i32x4.relaxed_trunc_f32x4_s (local.get 0))))", "relaxed SIMD"),
    ] {
        let module = |body| format!(r#"(module {fields} (func (export "f") {body}))"#);
        let checked = check(module("nop"), module("unreachable"));
        assert!(
            checked.warnings().concat().ends_with(&format!("cannot run this: it lacks {name}")),
            "{checked:?}"
        );
    }
}
