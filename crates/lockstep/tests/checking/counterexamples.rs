//! What refutes two modules, and what does not.

use std::fs;
use std::path::Path;

use lockstep::{CheckOptions, Relation, Verdict};

use super::check;

#[track_caller]
fn counterexample(left: &str, right: &str) -> String {
    let checked = check(format!("(module {left})"), format!("(module {right})"));
    checked.counterexample().unwrap_or_else(|| panic!("{checked:#?}")).to_string()
}

#[track_caller]
fn assert_unknown(left: &str, right: &str) {
    let checked = check(format!("(module {left})"), format!("(module {right})"));
    assert_eq!(checked.verdict(), Verdict::Unknown, "{checked:#?}");
}

#[test]
fn each_known_miscompilation_is_refuted_or_unknown_at_the_right_place() {
    let cases = Path::new(env!("CARGO_MANIFEST_DIR")).join("../conformance/tests/cases");
    let files = fs::read_dir(cases).unwrap().map(|entry| entry.unwrap().path());
    let mut count = 0;
    for wrong in files {
        let Some(name) = wrong.file_name().unwrap().to_str().unwrap().strip_suffix(".wrong.wat") else {
            continue;
        };
        let checked =
            check(fs::read(wrong.with_file_name(format!("{name}.wat"))).unwrap(), fs::read(&wrong).unwrap());
        let expected = if name == "silent-loop" { Verdict::Unknown } else { Verdict::Refuted };
        assert_eq!(checked.verdict(), expected, "{name}: {checked:#?}");
        if expected == Verdict::Unknown {
            let functions: Vec<_> = checked.failures().iter().map(|failure| failure.function()).collect();
            assert_eq!(functions, [Some("f")], "{name}");
        }
        count += 1;
    }
    assert!(count >= 14);
}

#[test]
fn a_counterexample_has_only_the_calls_and_the_values_that_it_needs() {
    let module = |result| {
        format!(
            r#"(import "env" "ask" (func $ask (result i32))) (global $armed (mut i32) (i32.const 0))
            (func (export "noise") (param i32))
            (func (export "arm") (global.set $armed (i32.const 1)))
            (func (export "f") (param i32 i64) (result i32)
              (if (i32.and (global.get $armed) (i32.eq (local.get 0) (i32.const 123456)))
                (then (if (i32.gt_u (call $ask) (i32.const 9)) (then (return (i32.const {result}))))))
              (i32.const 0))"#
        )
    };
    let found = counterexample(&module(1), &module(2));
    let lines: Vec<_> = found.lines().map(str::trim).collect();
    assert_eq!(lines[..4], ["counterexample:", "instantiate", "call arm()", "call f(123456, 0)"], "{found}");
    assert!(lines[4].starts_with("both call env.ask(), which returns"), "{found}");
    assert_eq!(lines[5..], ["left  returns 1", "right returns 2"]);
}

#[test]
fn all_that_a_host_can_see_refutes() {
    let memory = r#"(import "env" "log" (func $log)) (memory (export "m") 1)"#;
    let store = "(i32.store8 (i32.const 5) (i32.const 1))";
    let table = r#"(table (export "t") 2 funcref) (elem (i32.const 1) 0)"#;
    let global = |value| {
        format!(
            r#"(global (export "g") (mut i32) (i32.const 0))
               (func (global.set 0 (i32.const {value}))) (start 0)"#
        )
    };
    let cases = [
        (global(1), global(2), "leaves the global g at 2"),
        (
            format!(r#"{memory} (func (export "f") {store})"#),
            format!(r#"{memory} (func (export "f"))"#),
            "the byte 0x00 at 0x5",
        ),
        (
            format!(r#"{memory} (func (export "f") {store} (call $log))"#),
            format!(r#"{memory} (func (export "f") (call $log) {store})"#),
            "other contents in a visible memory",
        ),
        (
            format!("{table} (func (result i32) i32.const 1)"),
            format!("{table} (func (result i32) i32.const 2)"),
            "call t[1]()",
        ),
        (
            format!("{table} (func)"),
            r#"(table (export "t") 2 funcref)"#.into(),
            "leaves null at 1 in the table t",
        ),
        (
            r#"(import "a" "m" (memory 1)) (data (i32.const 0) "\00")"#.into(),
            r#"(import "a" "m" (memory 1))"#.into(),
            "every imported byte",
        ),
        (r#"(func (export "f"))"#.into(), r#"(func (export "g"))"#.into(), r#"does not export "f""#),
        (r#"(func (export "f"))"#.into(), r#"(func (export "f") (param i64))"#.into(), "of type (i64) -> ()"),
        (r#"(tag (export "e"))"#.into(), r#"(tag (export "e") (param i32))"#.into(), "a tag of type (i32)"),
        (String::new(), r#"(import "a" "b" (func))"#.into(), r#"does not import "a" "b""#),
    ];
    for (left, right, words) in cases {
        let found = counterexample(&left, &right);
        assert!(found.contains(words), "expected {words:?} in {found}");
    }
}

#[test]
fn fuel_and_stack_refute_nothing() {
    let returning = r#"(func (export "f") (result i32) (i32.const 0))"#;
    assert_unknown(
        r#"(func (export "f") (result i32) (local i32)
            (loop (br_if 0 (local.tee 0 (i32.add (local.get 0) (i32.const 1))))) (local.get 0))"#,
        returning,
    );
    assert_unknown(
        r#"(func $down (param i32) (result i32)
            (if (result i32) (local.get 0)
              (then (call $down (i32.sub (local.get 0) (i32.const 1)))) (else (i32.const 0))))
           (func (export "f") (result i32) (call $down (i32.const 5000)))"#,
        returning,
    );
}

#[test]
fn the_payload_of_a_nan_refutes_nothing() {
    let giving = |bits| format!(r#"(func (export "f") (result i32) {bits})"#);
    let computed = "(i32.reinterpret_f32 (f32.div (f32.const 0) (f32.const 0)))";
    let in_a_lane = "(i32x4.extract_lane 1 (f32x4.sqrt (v128.const f32x4 1 -1 1 1)))";
    for (nan, folded) in [computed, in_a_lane]
        .into_iter()
        .flat_map(|nan| ["(i32.const 0x7fc00000)", "(i32.const 0xffc00000)"].map(|folded| (nan, folded)))
    {
        assert_unknown(&giving(nan), &giving(folded));
    }
    let float = |value| format!(r#"(func (export "f") (result f32) {value})"#);
    assert!(
        counterexample(&float("(f32.div (f32.const 0) (f32.const 0))"), &float("(f32.const 0)"))
            .contains("returns NaN")
    );
}

#[test]
fn under_similarity_a_trap_on_the_left_refutes_nothing() {
    let dividing =
        br#"(module (func (export "f") (param i32) (result i32) (i32.div_u (local.get 0) (local.get 0))))"#;
    let constant = br#"(module (func (export "f") (param i32) (result i32) (i32.const 1)))"#;
    let verdict = |left: &[u8], right: &[u8], relation| {
        lockstep::check(left, right, &CheckOptions::new().relation(relation)).unwrap().verdict()
    };
    assert_eq!(verdict(dividing, constant, Relation::Bisim), Verdict::Refuted);
    assert_eq!(verdict(dividing, constant, Relation::Sim), Verdict::Unknown);
    assert_eq!(verdict(constant, dividing, Relation::Sim), Verdict::Refuted);
}
