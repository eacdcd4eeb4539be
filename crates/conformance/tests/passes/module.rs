//! The passes on globals, tables, data and the order of functions.

use lockstep_conformance::Pipeline;

use crate::{after, assert_counts};

const LOG: &str = r#"(import "host" "log" (func $log (param i32)))"#;

#[test]
fn a_global_that_keeps_its_value_or_is_never_read_goes() {
    let module = |export: &str, rest: &str| {
        let fields = format!(
            r#"(global $g {export} (mut i32) (i32.const 20)) (func (export "f") (param i32) (result i32) {rest})"#
        );
        after(Pipeline::DEFAULT.only(&["globals", "sccp", "uce", "dve"]), &fields)
    };
    let doubled = "(i32.add (global.get $g) (global.get $g))";
    let set = "(global.set $g (local.get 0))";
    for rest in
        [doubled, &format!("(global.set $g (i32.const 20)) {doubled}"), &format!("{set} i32.const 40")]
    {
        assert_counts(&module("", rest), &[("global", 0), ("i32.const 40", 1)]);
        assert_counts(&module(r#"(export "g")"#, rest), &[("(global $g", 2)]);
    }
    assert_counts(&module("", &format!("{doubled} {set}")), &[("global.get", 2), ("global.set", 1)]);
}

#[test]
fn a_call_through_a_table_is_direct_only_if_the_table_never_changes() {
    let module = |slot: u32, rest: &str| {
        let fields = format!(
            r#"{LOG} (table $t 4 funcref) (elem (i32.const 0) $one $two $other)
            (func $one (call $log (i32.const 1))) (func $two (call $log (i32.const 2))) (func $other (param i32))
            (func (export "f") (param i32) (if (local.get 0) (then (call_indirect (i32.const {slot}))))) {rest}"#
        );
        after(Pipeline::FASTEST.only(&["tables"]), &fields)
    };
    assert_counts(&module(1, ""), &[("call_indirect", 0), ("call $two", 1)]);
    for rest in
        [r#"(export "t" (table $t))"#, r#"(func (export "g") (table.set (i32.const 1) (ref.func $one)))"#]
    {
        assert_counts(&module(1, rest), &[("call_indirect", 1)]);
    }
    // Of another type, null, and out of bounds: each must still trap.
    for slot in 2..=4 {
        assert_counts(&module(slot, ""), &[("call $other", 0)]);
    }
}

#[test]
fn a_table_entry_of_a_type_that_nothing_calls_goes() {
    let module = |rest: &str| {
        let fields = format!(
            r#"{LOG} (table $t funcref (elem $called $never))
            (func $called (call $log (i32.const 1))) (func $never (param f32) {})
            (func (export "f") (param i32) (call_indirect (local.get 0))) {rest}"#,
            "(call $log (i32.const 77))".repeat(8)
        );
        after(Pipeline::DEFAULT.only(&["tables", "uce"]), &fields)
    };
    assert_counts(&module(""), &[("i32.const 77", 0), ("ref.null", 0)]);
    for rest in [
        r#"(func (export "g") (param i32) (result funcref) (table.get (local.get 0)))"#,
        r#"(func (export "g") (param i32) (call_indirect (param f32) (f32.const 0) (local.get 0)))"#,
        r#"(export "t" (table $t))"#,
    ] {
        assert_counts(&module(rest), &[("i32.const 77", 8)]);
    }
}

#[test]
fn zeros_are_cut_out_of_data_and_neighbours_are_joined() {
    let zeros = "\\00".repeat(40);
    let packed = |memory: &str, data: &str| {
        after(Pipeline::DEFAULT.only(&["data"]), &format!(r#"{memory} {data} (func (export "f"))"#))
    };
    let (own, sparse) =
        (r#"(memory (export "m") 1)"#, format!(r#"(data (i32.const 8) "{zeros}a{zeros}b{zeros}")"#));
    assert_counts(
        &packed(own, &sparse),
        &[("\\00", 0), (r#"(i32.const 48) "a""#, 1), (r#"(i32.const 89) "b""#, 1)],
    );
    assert_counts(&packed(own, r#"(data (i32.const 3) "b") (data (i32.const 1) "a")"#), &[(r#""a\00b""#, 1)]);
    // The host's memory may hold anything, and these zeros overwrite it.
    assert_counts(&packed(r#"(import "host" "m" (memory 1))"#, &sparse), &[("\\00", 120)]);
    packed(own, &format!(r#"(data (i32.const 0) "overwritten in part") {sparse}"#));
}

#[test]
fn similar_functions_become_neighbours() {
    let function = |(name, kind): (char, u64)| {
        let calls: String =
            (1..20).map(|n| format!("(call $log (i64.const {}))", n * kind * 0x0123_4567_89ab)).collect();
        format!(r#"(func ${name} (export "{name}") {calls})"#)
    };
    let functions: String = ('a'..='f').zip([1, 101, 1, 101, 1, 101]).map(function).collect();
    let fields = format!(r#"(import "host" "log" (func $log (param i64))) {functions}"#);
    let text = after(Pipeline::DEFAULT.only(&["order"]), &fields);
    let kinds: Vec<bool> =
        text.split("\n  (func $").skip(1).map(|rest| rest.starts_with(['a', 'c', 'e'])).collect();
    assert_eq!(kinds.chunk_by(|a, b| a == b).count(), 2, "{text}");
}
