//! Inlining and specialising: where they happen, where they must not, and what they leave of the stack.

use lockstep::Options;
use lockstep_conformance::run::{Event, Original, Value};
use lockstep_conformance::{Pipeline, promises};

use crate::{after, assert_counts, binary};

const LOG: &str = r#"(import "host" "log" (func $log (param i32)))"#;
const SMALL: &str = "(func $small (param i32) (result i32) (i32.rotl (local.get 0) (i32.const 3)))";

fn text(wasm: &[u8], options: Options) -> String {
    let optimized = lockstep::optimize(wasm, &options).unwrap();
    assert_eq!(optimized.functions().unproved(), 0);
    wasmprinter::print_bytes(optimized.output()).unwrap()
}

/// A function that is too long to copy at any level.
fn long() -> String {
    let calls: String =
        (0..100).map(|n| format!("(call $log (i32.add (local.get 0) (i32.const {})))", n * n)).collect();
    format!("(func $long (param i32) {calls})")
}

#[test]
fn the_passes_run_on_what_is_inlined() {
    let fields =
        format!(r#"{SMALL} (func (export "f") (result i32) (call $small (call $small (i32.const 1))))"#);
    for pipeline in [Pipeline::DEFAULT, Pipeline::SMALLEST, Pipeline::FASTEST] {
        assert_counts(&after(pipeline, &fields), &[("call", 0), ("i32.rotl", 0), ("i32.const 64", 1)]);
    }
    assert_counts(&after(Pipeline::QUICKEST, &fields), &[("call", 2)]);
}

#[test]
fn a_long_function_moves_to_its_only_call_and_is_not_copied() {
    for pipeline in [Pipeline::DEFAULT, Pipeline::FASTEST].map(|level| level.only(&["inline", "uce"])) {
        for (calls, left) in [(1, 0), (2, 2)] {
            let body = "(call $long (local.get 0))".repeat(calls);
            let fields = format!(r#"{LOG} {} (func (export "f") (param i32) {body})"#, long());
            assert_counts(&after(pipeline, &fields), &[("call $long", left), ("call $log", 100)]);
        }
    }
}

#[test]
fn only_the_fastest_level_grows_a_loop() {
    let fields = r#"(func $mix (param i32) (result i32)
            (i32.xor (i32.mul (i32.rotl (local.get 0) (i32.const 13)) (i32.const 1234567))
                (i32.shr_u (i32.mul (local.get 0) (i32.const 7654321)) (i32.const 7))))
        (func (export "f") (param i32) (result i32) (local $n i32)
            (loop (local.set 0 (call $mix (call $mix (call $mix (local.get 0)))))
                (br_if 0 (i32.lt_u (local.tee $n (i32.add (local.get $n) (i32.const 1))) (i32.const 9))))
            local.get 0)"#;
    assert_counts(&after(Pipeline::FASTEST, fields), &[("call", 0)]);
    assert_counts(&after(Pipeline::DEFAULT, fields), &[("call", 3)]);
}

#[test]
fn no_inline_takes_a_name_an_export_or_an_index() {
    let wasm = binary(&format!(
        r#"{SMALL} (func (export "f") (param i32) (result i32) (call $small (local.get 0))) (export "outer" (func $small))"#
    ));
    for (pattern, calls) in [("small", 1), ("s*", 1), ("out?r", 1), ("0", 1), ("smal", 0), ("f", 0)] {
        let options = Pipeline::FASTEST.options(1).no_inline("unrelated").no_inline(pattern);
        assert_counts(&text(&wasm, options), &[("call $small", calls)]);
    }
}

#[test]
fn inline_annotations_are_obeyed_on_a_function_and_on_a_call() {
    const NEVER: u8 = 0;
    const ALWAYS: u8 = 127;
    // Functions 1 and 2 are the callees. In 3 and 4, the two calls are at offsets 3 and 7.
    let (small, long_one) = ((1, 3), (2, 4));
    for section in ["binaryen.inline", "metadata.code.inline"] {
        let annotated = |hints: &[(u8, u8, u8)]| {
            let entries = hints.iter().flat_map(|&(function, offset, hint)| [function, 1, offset, 1, hint]);
            let data: String =
                [hints.len() as u8].into_iter().chain(entries).map(|byte| format!("\\{byte:02x}")).collect();
            let twice = |callee| {
                format!(
                    r#"(func (export "{callee}") (param i32) {})"#,
                    format!("(call ${callee} (local.get 0))").repeat(2)
                )
            };
            let fields = format!(
                r#"{LOG} (func $small (param i32) (call $log (local.get 0))) {} {} {} (@custom "{section}" (before code) "{data}")"#,
                long(),
                twice("small"),
                twice("long"),
            );
            let text = after(Pipeline::FASTEST, &fields);
            ["call $small", "call $long"].map(|call| text.matches(call).count())
        };
        assert_eq!(annotated(&[]), [0, 2]);
        assert_eq!(annotated(&[(small.0, 0, NEVER), (long_one.0, 0, ALWAYS)]), [2, 0], "{section}");
        assert_eq!(annotated(&[(small.1, 7, NEVER), (long_one.1, 3, ALWAYS)]), [1, 1], "{section}");
        assert_eq!(annotated(&[(small.0, 0, NEVER), (small.1, 3, ALWAYS)]), [2, 2], "a ban outweighs a wish");
    }
}

#[test]
fn a_function_gets_a_variant_for_each_constant_that_chooses_its_path() {
    let half = |first: u32| {
        (first..first + 6)
            .map(|n| format!("(call $log (i32.add (local.get 0) (i32.const {n})))"))
            .collect::<String>()
    };
    let calls =
        "(call $either (local.get 0) (i32.const 0)) (call $either (local.get 0) (i32.const 1))".repeat(3);
    let fields = format!(
        r#"{LOG} (func $either (param i32 i32) (if (local.get 1) (then {}) (else {}))) (func (export "f") (param i32) {calls})"#,
        half(10),
        half(20)
    );
    let text = after(Pipeline::FASTEST.only(&["specialize", "sccp", "uce", "dve"]), &fields);
    assert_counts(&text, &[("call $either.specialized.", 6), ("call $log", 12), ("    if", 0)]);
}

/// Each pipeline's output gives `result` for every call, as the original does: none runs out of stack.
#[track_caller]
fn always_returns(result: i32, fields: &str) {
    let wasm = binary(fields);
    let original = Original::run(&wasm, 0).unwrap();
    assert_eq!(original.trace().events.last(), Some(&Event::Returned(vec![Value::I32(result)])));
    for pipeline in Pipeline::all() {
        let output = promises::optimize(&wasm, pipeline).unwrap();
        assert_eq!(
            original.trace_of(output.output()).unwrap().events,
            original.trace().events,
            "`{pipeline}` on {fields}"
        );
    }
}

#[test]
fn a_loop_of_tail_calls_stays_in_constant_space() {
    let step = |name: &str, constant: u32, next: &str| {
        let work = "(global.set $g (i32.rotl (i32.mul (global.get $g) (i32.const 123456789)) (i32.const 5)))";
        format!(
            "(func ${name} (type $step) (if (i32.eqz (local.get 0)) (then {work} {work} {work} (return (i32.const 7))))
                (global.set $h (i32.const {constant})) (i32.sub (local.get 0) (i32.const 1)) {next})"
        )
    };
    let thunk = "(func $thunk (type $step) (return_call $a (local.get 0)))";
    let guarded = "(func $guarded (type $step) (block (try_table (catch_all 0) (return_call $a (local.get 0)))) unreachable)";
    for (from_a, from_b) in [
        ("return_call $b", "return_call $a"),
        ("return_call $b", "return_call $thunk"),
        ("return_call $b", "return_call $guarded"),
        ("return_call $a", "return_call $a"),
        (
            "(return_call_indirect (type $step) (i32.const 1))",
            "(return_call_indirect (type $step) (i32.const 0))",
        ),
        (
            "(return_call_indirect (type $step) (global.get $h))",
            "(return_call_indirect (type $step) (global.get $h))",
        ),
    ] {
        always_returns(
            7,
            &format!(
                r#"(type $step (func (param i32) (result i32))) (table funcref (elem $a $b))
                (global $g (mut i32) (i32.const 1)) (global $h (mut i32) (i32.const 0))
                {} {} {thunk} {guarded}
                (func (export "a") (result i32) (i32.add (global.get $g) (global.get $h)))
                (func (export "f") (result i32) (drop (call $b (i32.const 3))) (call $a (i32.const 100000)))"#,
                step("a", 1, from_a),
                step("b", 0, from_b),
            ),
        );
    }
}

#[test]
fn a_recursion_does_not_take_in_a_large_frame() {
    let each = |piece: fn(u32) -> String| (1..=200).map(piece).collect::<String>();
    let wide = format!(
        r#"(import "host" "get" (func $get (result i32))) (func $wide (param i32) (result i32) (local {}) {} i32.const 0 {})"#,
        "i32 ".repeat(200),
        each(|local| format!("(local.set {local} (call $get))")),
        each(|local| format!("(i32.xor (local.get {local}))")),
    );
    const DYNAMIC: &str = "(call_indirect (type $down) (i32.eqz (memory.size)))";
    let down = |next: &str| {
        format!(
            "(func $down (type $down) (if (result i32) (local.get 0)
                (then (i32.add (i32.sub (local.get 0) (i32.const 1)) {next} (i32.const 1)))
                (else (i32.store (i32.const 0) (call $leaf (local.get 0))) (i32.const 0))))"
        )
    };
    // With 200 more values in each frame, this depth would not fit in the engine's stack.
    for next in ["(call $down)", "(call $other)", "(call $dispatch)", DYNAMIC] {
        always_returns(
            4000,
            &format!(
                r#"(type $down (func (param i32) (result i32))) {wide} {} (memory 1) (table funcref (elem $down))
                (func $dispatch (type $down) local.get 0 {DYNAMIC})
                (func $leaf (type $down) (call $wide (local.get 0))) (func $other (type $down) (call $down (local.get 0)))
                (func (export "f") (result i32) (call $down (i32.const 4000)))"#,
                down(next)
            ),
        );
    }
}
