//! Counterexamples in modules with exceptions and garbage collection.

use lockstep::Verdict;

use super::check;

/// What `f` does in a module with these `fields`, found as the difference to one that returns -77.
#[track_caller]
fn outcome(fields: &str, body: &str) -> String {
    let module = |body| format!(r#"(module {fields} (func (export "f") (result i32) {body}))"#);
    let checked = check(module(body), module("i32.const -77"));
    checked.counterexample().map_or_else(
        || format!("{} {:?}", checked.verdict(), checked.warnings()),
        |found| found.behaviours().0.to_owned(),
    )
}

#[test]
fn exceptions_go_to_their_handlers() {
    let fields = r#"(tag $a (export "a") (param i32)) (tag $b (param i64 i32))
        (func $throws (param i32) (result i32) (throw $a (local.get 0)))
        (func $passes_on (result i32) (block (try_table (catch_all 0) (return_call $throws (i32.const 3)))) (i32.const 0))"#;
    let cases = [
        ("(call $throws (i32.const 4))", "throws a(4)"),
        ("(throw $b (i64.const 1) (i32.const 2))", "throws (1, 2) with a tag of its own"),
        ("(try_table (result i32) (catch $a 0) (i32.add (call $passes_on) (i32.const 1)))", "returns 3"),
        ("(i32.const 5) (try_table (param i32) (result i32) (catch $a 0) (br 0))", "returns 5"),
        (
            "(block (result i64 i32) (try_table (catch $b 0) (catch $a 1) (drop (call $throws (i32.const 6)))) unreachable) unreachable",
            "returns 6",
        ),
        (
            "(block (result exnref) (try_table (catch_all_ref 0) (drop (call $passes_on))) unreachable) throw_ref",
            "throws a(3)",
        ),
        ("(throw_ref (ref.null exn))", "traps"),
        (
            "try (result i32) (call $passes_on) catch $b unreachable catch $a i32.const 4 i32.add catch_all i32.const 0 end",
            "returns 7",
        ),
        (
            "try (result i32) (call $passes_on) catch_all try (throw $b (i64.const 0) (i32.const 0)) catch_all rethrow 1 end unreachable end",
            "throws a(3)",
        ),
        (
            "try (result i32) try (result i32) try (result i32) (call $passes_on) delegate 1 catch_all i32.const 1 end catch $a end",
            "returns 3",
        ),
    ];
    cases.into_iter().for_each(|(body, expected)| assert_eq!(outcome(fields, body), expected, "{body}"));
}

#[test]
fn objects_behave_as_the_specification_says() {
    let fields = r#"(type $base (sub (struct (field (mut i8))))) (type $more (sub $base (struct (field (mut i8)) (field anyref))))
        (type $list (array (mut i16))) (type $get (func (result i32))) (data $text "\01\02\03\84")
        (global $one (ref $base) (struct.new $more (i32.const 0x181) (ref.i31 (i32.const -2))))
        (func $nine (type $get) (i32.const 9)) (elem declare func $nine)"#;
    let cases = [
        ("(struct.get_s $base 0 (global.get $one))", "returns -127"),
        ("(struct.set $base 0 (global.get $one) (i32.const 0x3ff)) (struct.get_u $base 0 (global.get $one))", "returns 255"),
        ("(i31.get_s (ref.cast (ref i31) (struct.get $more 1 (ref.cast (ref $more) (global.get $one)))))", "returns -2"),
        ("(ref.test (ref $more) (struct.new_default $base))", "returns 0"),
        ("(ref.test (ref $base) (struct.new_default $more))", "returns 1"),
        ("(ref.eq (struct.new_default $base) (struct.new_default $base))", "returns 0"),
        ("(ref.eq (global.get $one) (global.get $one))", "returns 1"),
        ("(struct.get_u $base 0 (ref.null $base))", "traps"),
        ("(array.get_u $list (array.new_data $list $text (i32.const 2) (i32.const 1)) (i32.const 0))", "returns 33795"),
        ("(array.get_u $list (array.new $list (i32.const 1) (i32.const 2)) (i32.const 2))", "traps"),
        ("(local $l (ref $list)) (local.set $l (array.new_fixed $list 3 (i32.const 1) (i32.const 2) (i32.const 3)))
          (array.copy $list $list (local.get $l) (i32.const 1) (local.get $l) (i32.const 0) (i32.const 2))
          (array.set $list (local.get $l) (i32.const 0) (i32.const 40))
          (i32.add (array.get_s $list (local.get $l) (i32.const 0)) (array.get_s $list (local.get $l) (i32.const 2)))", "returns 42"),
        ("(array.len (array.new_default $list (i32.const 12)))", "returns 12"),
        ("(block (result (ref $more)) (br_on_cast 0 anyref (ref $more) (global.get $one)) (return (i32.const 0))) (struct.get_u $more 0)", "returns 129"),
        ("(block (br_on_null 0 (ref.func $nine)) (return (call_ref $get))) (i32.const 0)", "returns 9"),
        ("(block (result (ref any)) (br_on_non_null 0 (ref.null any)) (return (i32.const 8))) unreachable", "returns 8"),
        ("(call_ref $get (ref.as_non_null (ref.null $get)))", "traps"),
        // What the engine cannot do shows nothing.
        ("(ref.test (ref $get) (ref.func $nine))", "unknown []"),
        ("(array.len (array.new_default $list (i32.const -1)))", "unknown []"),
    ];
    cases.into_iter().for_each(|(body, expected)| assert_eq!(outcome(fields, body), expected, "{body}"));
}

#[test]
fn the_host_passes_only_what_a_type_allows() {
    let module = |body| {
        format!(
            r#"(module (import "env" "get" (func $get (result (ref extern))))
          (func (export "f") (param (ref any)) (param (ref null struct)) (result i32) {body}))"#
        )
    };
    for never in [
        "(ref.is_null (local.get 0))",
        "(i32.eqz (ref.test (ref null eq) (local.get 1)))",
        "(ref.is_null (call $get))",
    ] {
        let zero = if never.contains("call") { "(drop (call $get)) i32.const 0" } else { "i32.const 0" };
        assert_ne!(check(module(never), module(zero)).verdict(), Verdict::Refuted, "{never}");
    }
    assert_eq!(
        check(module("(ref.is_null (local.get 1))"), module("i32.const 0")).verdict(),
        Verdict::Refuted
    );
}
