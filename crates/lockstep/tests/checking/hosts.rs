//! What only an unusual host can tell apart. Neither `check` nor `opt` may overlook it.

use lockstep::Options;

use super::{check, fault, obstacles, optimized};

#[test]
fn functions_that_leave_in_an_exception_keep_their_identities() {
    let (original, wrong) = fault!("reference-leaves-in-exception");
    assert!(obstacles(original, wrong).contains("stands for two that can be told apart"));
    assert_eq!(optimized(original, Options::new()).matches("i32.const 7").count(), 2);
}

#[test]
fn an_import_stays_if_a_later_one_of_its_name_does() {
    let (original, wrong) = fault!("same-name-import");
    assert!(obstacles(original, wrong).contains("result 1 may differ"));
    let found = check(original, wrong).counterexample().unwrap().to_string();
    assert!(found.contains("h.next#2"), "{found}");
    let output = optimized(original, Options::new());
    assert!(output.matches("(import").count() == 2 && output.contains("global.get $second"), "{output}");

    let kinds = r#"(module
      (import "h" "x" (memory 1)) (import "h" "other" (func)) (import "h" "x" (func (param f64)))
      (import "h" "x" (table 1 funcref)) (import "h" "x" (tag)) (import "h" "x" (global $used i32))
      (import "h" "x" (func $later)) (func (export "f") (result i32) (global.get $used)))"#;
    let output = optimized(kinds, Options::new());
    assert_eq!(output.matches(r#"(import "h" "x""#).count(), 5, "{output}");
    assert!(!output.contains("other") && !output.contains("$later"), "{output}");
}

#[test]
fn a_declared_segment_that_code_can_read_after_a_failed_instantiation_stays() {
    let (original, wrong) = fault!("declared-after-trap");
    assert!(obstacles(original, wrong).contains("element segment 2 and its partner start out different"));
    let with_own_function = original
        .replace("declare func $g))", "declare func $own) (func $dead) (func $own (param i32) unreachable))");
    for passes in [&["uce", "dve"][..], &["dve"], &["sccp"]] {
        let output = optimized(&with_own_function, Options::new().passes(passes));
        assert!(output.contains("declare func $own)"), "{output}");
    }
    let without_trap = with_own_function.replace("(i32.const 9)", "(i32.const 1)");
    assert!(!optimized(&without_trap, Options::new()).contains("$own"));
}

#[test]
fn a_declared_segment_that_no_code_names_may_change_and_move() {
    let module = r#"(module (import "h" "t" (table 2 funcref)) (import "h" "at" (global $at i32))
      (elem declare func $dead $named) (elem (i32.const 0) func $f) (elem (global.get $at) func $f)
      (elem declare func $dead) (func $dead) (func $named unreachable)
      (func $f (result funcref) (ref.func $named)))"#;
    assert!(!optimized(module, Options::new()).contains("$dead"));
}
