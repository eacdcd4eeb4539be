//! Merging and outlining.

use lockstep_conformance::{Pipeline, promises};

use crate::{after, assert_counts, binary};

const IMPORTS: &str =
    r#"(import "host" "log" (func $log (param i32))) (import "host" "note" (func $note (param i32)))"#;

/// Two functions that are alike but for how they start, and a caller of both.
fn similar(starts: [&str; 2], are_exported: bool) -> String {
    let rest: String =
        (0..12).map(|n| format!("(call $log (i32.rotl (local.get 0) (i32.const {n})))")).collect();
    let function = |(name, start)| {
        let export = if are_exported { format!(r#"(export "{name}")"#) } else { String::new() };
        format!("(func ${name} {export} (param i32) {start} {rest})")
    };
    let functions: String = ["a", "b"].into_iter().zip(starts).map(function).collect();
    format!(
        r#"{IMPORTS} {functions} (func (export "f") (param i32) (call $a (local.get 0)) (call $b (local.get 0)))"#
    )
}

#[test]
fn functions_that_differ_in_constants_merge() {
    for pipeline in [Pipeline::DEFAULT, Pipeline::SMALLEST].map(|level| level.only(&["merge", "dve"])) {
        let starts = ["(call $log (i32.const 500))", "(call $log (i32.const 700))"];
        assert_counts(&after(pipeline, &similar(starts, false)), &[("i32.rotl", 12), ("\n  (func", 2)]);
        // Each export needs a function of its own.
        assert_counts(&after(pipeline, &similar(starts, true)), &[("i32.rotl", 12), ("\n  (func", 4)]);
    }
}

#[test]
fn functions_that_differ_in_callees_merge_without_a_new_feature() {
    let fields = similar(["(call $log (local.get 0))", "(call $note (local.get 0))"], false);
    assert_counts(
        &after(Pipeline::SMALLEST.only(&["merge"]), &fields),
        &[("i32.rotl", 12), ("call $note", 1)],
    );
}

#[test]
fn functions_that_differ_in_an_operator_stay_apart() {
    let fields =
        similar(["(call $log (i32.clz (local.get 0)))", "(call $log (i32.ctz (local.get 0)))"], false);
    assert_counts(&after(Pipeline::SMALLEST.only(&["merge"]), &fields), &[("i32.rotl", 24)]);
}

#[test]
fn equal_call_chains_thousands_deep_merge() {
    const DEPTH: usize = 3000;
    let chain = |name: &str, last: u32| {
        let link = |n: usize| {
            format!(
                "(func ${name}{n} (param i32) (call $log (local.get 0)) (call ${name}{} (local.get 0)))",
                n + 1
            )
        };
        let links: String = (0..DEPTH).map(link).collect();
        format!("{links} (func ${name}{DEPTH} (param i32) (call $log (i32.const {last})))")
    };
    for (last, functions) in [(1, DEPTH + 2), (2, 2 * DEPTH + 3)] {
        let caller = r#"(func (export "f") (param i32) (call $a0 (local.get 0)) (call $b0 (local.get 0)))"#;
        let wasm = binary(&format!("{IMPORTS} {} {} {caller}", chain("a", 1), chain("b", last)));
        let calls_of_log = |pipeline| {
            let optimized = promises::optimize(&wasm, pipeline).unwrap();
            let text = wasmprinter::print_bytes(optimized.output()).unwrap();
            (text.matches("\n  (func").count(), text.matches("call $log").count())
        };
        assert_eq!(calls_of_log(Pipeline::QUICKEST), (functions, functions - 1));
        // Inlining must not make two of what was one.
        for pipeline in [Pipeline::DEFAULT, Pipeline::SMALLEST] {
            let (_, calls) = calls_of_log(pipeline);
            assert!(calls < functions + DEPTH / 10, "`{pipeline}` leaves {calls} calls");
        }
    }
}

const RUN: &str = "(i32.store offset=1000 (i32.load8_u (i32.const 5000))
    (i32.mul (i32.rotl (i32.load offset=2000 (i32.const 4000)) (local.get $x)) (i32.const 123456789)))";

fn repeating(around: &str, count: usize) -> String {
    let runs: String = ["$a", "$b"]
        .iter()
        .cycle()
        .take(count)
        .enumerate()
        .map(|(n, local)| format!("(call $log (i32.const {n})) {}", RUN.replace("$x", local)))
        .collect();
    let body = around.replace('@', &runs);
    format!(
        r#"{IMPORTS} (memory (export "m") 1) (func (export "f") (param $a i32) (param $b i32) (local $n i32) {body})"#
    )
}

#[test]
fn a_repeated_run_becomes_a_function_of_the_locals_that_it_reads() {
    for pipeline in [Pipeline::DEFAULT, Pipeline::SMALLEST] {
        assert_counts(&after(pipeline, &repeating("@", 12)), &[("i32.rotl", 1), ("call $outlined.", 12)]);
    }
    for pipeline in [Pipeline::QUICKEST, Pipeline::FASTEST] {
        assert_counts(&after(pipeline, &repeating("@", 12)), &[("outlined", 0)]);
    }
}

#[test]
fn a_hot_loop_keeps_its_runs() {
    let looping =
        "(loop @ (br_if 0 (i32.lt_u (local.tee $n (i32.add (local.get $n) (i32.const 1))) (i32.const 9))))";
    for pipeline in [Pipeline::DEFAULT, Pipeline::SMALLEST] {
        assert_counts(&after(pipeline, &repeating(looping, 6)), &[("outlined", 0)]);
    }
}

#[test]
fn a_handler_sees_what_a_run_assigned_before_it_threw() {
    let run = "(local.set $seen (i32.mul (i32.rotl (local.get $seen) (i32.const 7)) (i32.const 123456789)))
        (call $throws_if (i32.and (i32.rotr (local.get $seen) (i32.const 11)) (i32.const 3)))";
    let fields = format!(
        r#"(tag $tag) (func $throws_if (export "t") (param i32) (if (i32.eqz (local.get 0)) (then (throw $tag))))
        (func (export "f") (param $seen i32) (result i32) (block (try_table (catch_all 0) {})) local.get $seen)"#,
        run.repeat(10)
    );
    assert!(after(Pipeline::SMALLEST.only(&["outline"]), &fields).contains("call $outlined."));
}
