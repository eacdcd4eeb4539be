//! A call that stands for its callee's body, on either side.

use lockstep_kernel::Reason::{self, *};
use lockstep_kernel::Relation;
use lockstep_kernel::Side::{Left, Right};
use lockstep_wasm::rule::Mismatch;
use lockstep_wasm::{CallSite, FuncIdx, Space};

use crate::sites::Call::{self, Plain, Unfolded};
use crate::support::{Claim, claim};

const HEAD: &str = r#"(import "host" "log" (func $log (param i32))) (import "host" "get" (func $get (result i32)))
    (tag $tag (param i32)) (func $root (export "f") (param $x i32) (param $y i32) (result i32)"#;
const ROOT: u32 = 2;

/// A function that calls `callees`, against one whose body is `flat`: as inlining, and as outlining.
pub fn both_ways(body: &str, callees: &str, calls: &[Call], flat: &str) -> [Claim; 2] {
    let (nested, flat) = (format!("{HEAD} {body}) {callees}"), format!("{HEAD} {flat})"));
    [claim(&nested, &flat).calling(ROOT, Left, calls), claim(&flat, &nested).calling(ROOT, Right, calls)]
}

/// Unfolding `calls` gives `right`, and gives none of `wrong`, for the reason beside it.
#[track_caller]
pub fn unfolds(body: &str, callees: &str, calls: &[Call], right: &str, wrong: &[(&str, Reason)]) {
    for claim in both_ways(body, callees, calls, right) {
        claim.holds();
    }
    for &(flat, reason) in wrong {
        for claim in both_ways(body, callees, calls, flat) {
            assert_eq!(claim.rejection(), Some(reason), "{flat}");
        }
    }
}

#[test]
fn arguments_and_results_keep_their_order() {
    unfolds(
        "(i32.sub (call $f (local.get $x) (local.get $y)))",
        "(func $f (param i32 i32) (result i32 i32) local.get 1 local.get 0)",
        &[Unfolded],
        "(i32.sub (local.get $y) (local.get $x))",
        &[("(i32.sub (local.get $x) (local.get $y))", DifferentResults(0))],
    );
}

#[test]
fn a_callee_has_locals_of_its_own() {
    unfolds(
        "(i32.sub (local.get $x) (call $f (local.get $x))) local.get $x i32.mul",
        "(func $f (param i32) (result i32) (local.tee 0 (i32.const 1)))",
        &[Unfolded],
        "(i32.mul (i32.sub (local.get $x) (i32.const 1)) (local.get $x))",
        &[("(i32.sub (local.get $x) (i32.const 1))", DifferentResults(0))],
    );
}

#[test]
fn two_calls_of_one_callee_share_nothing() {
    unfolds(
        "(i32.sub (call $f (local.get $x)) (call $f (local.get $y)))",
        "(func $f (param i32) (result i32) (local i32) (local.tee 1 (i32.add (local.get 1) (local.get 0))))",
        &[Unfolded, Unfolded],
        "(i32.sub (local.get $x) (local.get $y))",
        &[
            ("i32.const 0", DifferentResults(0)),
            ("(i32.sub (local.get $x) (i32.add (local.get $x) (local.get $y)))", DifferentResults(0)),
        ],
    );
}

#[test]
fn each_entry_resets_locals_of_every_type() {
    for (ty, other, is_set) in [
        ("i32", "i32.const 1", ""),
        ("i64", "i64.const 1", "i32.wrap_i64"),
        ("f32", "f32.const 1", "i32.reinterpret_f32"),
        ("f64", "f64.const 1", "i64.reinterpret_f64 i32.wrap_i64"),
        ("v128", "v128.const i64x2 1 1", "v128.any_true"),
        ("anyref", "(ref.i31 (i32.const 1))", "ref.is_null"),
    ] {
        let step = format!("local.get $t {is_set} call $log {other} local.set $t");
        let (body, callee) =
            ("(loop (call $f) (br 0)) unreachable", format!("(func $f (local $t {ty}) {step})"));
        let flat =
            |reset| format!("(local $t {ty}) (local $first {ty}) (loop {reset} {step} (br 0)) unreachable");
        let [inlined, _] = both_ways(body, &callee, &[Unfolded], &flat(""));
        inlined.clone().relating(ROOT, (1, 1), &[]).fails(DifferentArguments(0));
        assert!(inlined.relating(ROOT, (1, 1), &[(2, 2)]).rejection().is_some(), "{ty}");
        let step = format!("local.get $first {is_set} call $log");
        let flat = format!("(local $first {ty}) {step} (loop {step} (br 0)) unreachable");
        // Without a pair the walk goes round until its budget ends, and meets no difference.
        both_ways(body, &callee, &[Unfolded], &flat)[0].fails(OutOfBudget);
    }
}

#[test]
fn every_way_out_of_a_callee_comes_back_to_its_caller() {
    for leave in [
        "return",
        "br 1",
        "(br_if 1 (i32.const 1)) unreachable",
        "(br_table 1 1 (local.get 0))",
        "(br_if 1 (local.get 0)) return",
    ] {
        unfolds(
            "(i32.sub (local.get $y) (call $f (local.get $x)))",
            &format!(
                "(func $f (param i32) (result i32) i32.const 8 (block i32.const 9 local.get 0 {leave}))"
            ),
            &[Unfolded],
            "(i32.sub (local.get $y) (local.get $x))",
            &[
                ("local.get $x", DifferentResults(0)),
                ("(i32.sub (i32.const 9) (local.get $x))", DifferentResults(0)),
            ],
        );
    }
}

#[test]
fn a_tail_call_leaves_only_the_callee() {
    unfolds(
        "(i32.sub (local.get $y) (call $f))",
        "(func $f (result i32) i32.const 9 (return_call $get) (call $log (i32.const 1)))",
        &[Unfolded],
        "(i32.sub (local.get $y) (call $get))",
        &[("return_call $get", DifferentActions), ("call $get", DifferentResults(0))],
    );
}

#[test]
fn a_callee_that_a_tail_call_enters_returns_to_where_its_caller_would() {
    let callees = "(func $f (result i32) (block (return_call $g)) (call $log (i32.const 1)) i32.const 1)
        (func $g (result i32) (br_if 0 (i32.const 2) (call $get)) drop i32.const 3)";
    let chosen = "(if (result i32) (call $get) (then i32.const 2) (else i32.const 3))";
    let goes_on = format!("{chosen} (call $log (i32.const 1))");
    unfolds("return_call $f", callees, &[Unfolded, Unfolded], chosen, &[(&goes_on, DifferentBehaviour)]);
    unfolds(
        "(i32.add (call $f) (local.get $x))",
        callees,
        &[Unfolded, Unfolded],
        &format!("(i32.add {chosen} (local.get $x))"),
        &[(chosen, DifferentResults(0)), (&goes_on, DifferentBehaviour)],
    );
}

#[test]
fn a_chain_of_tail_calls_is_a_tail_call() {
    let callee = "(func $f (result i32) return_call $get)";
    unfolds("return_call $f", callee, &[Unfolded], "return_call $get", &[("call $get", DifferentActions)]);
}

#[test]
fn a_callee_traps_and_loops_for_its_caller() {
    let divides = "(func $f (param i32) (drop (i32.div_u (i32.const 1) (local.get 0))))";
    let [inlined, outlined] =
        both_ways("(call $f (local.get $x)) i32.const 0", divides, &[Unfolded], "i32.const 0");
    inlined.fails(MayFailAlone(Left));
    inlined.under(Relation::Sim).holds();
    outlined.under(Relation::Sim).fails(MayFailAlone(Right));
    let body = "call $f i32.const 0";
    unfolds(
        body,
        "(func $f unreachable)",
        &[Unfolded],
        "unreachable",
        &[("i32.const 0", DifferentBehaviour)],
    );
    for claim in both_ways(body, "(func $f (loop br 0))", &[Unfolded], "i32.const 0") {
        claim.under(Relation::Sim).fails(OutOfBudget);
    }
}

#[test]
fn unfolding_in_unreachable_code_changes_nothing() {
    unfolds(
        "(block (br 0) (call $f) (return_call $f)) (call $f (local.get $x) (local.get $y))",
        "(func $f (param i32 i32) (result i32) (local i64)
            (if (local.get 0) (then (return (local.get 1)))) (loop (result i32) i32.const 4))",
        &[Unfolded, Unfolded, Unfolded],
        "(if (result i32) (local.get $x) (then local.get $y) (else i32.const 4))",
        &[("i32.const 4", DifferentResults(0))],
    );
}

#[test]
fn a_recursion_can_be_unfolded_but_not_cut_off() {
    let again = "(call $root (local.get $y) (local.get $x))";
    let body = format!("(call $log (local.get $x)) {again}");
    let twice = "(call $log (local.get $x)) (call $log (local.get $y))";
    unfolds(
        &body,
        "",
        &[Plain, Unfolded],
        &format!("{twice} (call $root (local.get $x) (local.get $y))"),
        &[
            (&format!("{twice} {again}"), DifferentArguments(0)),
            (&format!("{twice} i32.const 0"), DifferentBehaviour),
        ],
    );
    unfolds(again, "", &[Unfolded; 2], again, &[("i32.const 0", DifferentBehaviour)]);
}

#[test]
fn a_function_without_a_partner_runs_only_where_it_is_unfolded() {
    for claim in both_ways("(call $f) (call $f) i32.const 0", "(func $f)", &[Unfolded], "i32.const 0") {
        claim.fails(DifferentBehaviour);
    }
    let new = |rest: &str| {
        claim(
            &format!("(func $f) {}", rest.replace("$g", "$f")),
            &format!("(func $f) {rest} (func $g unreachable)"),
        )
    };
    new("").holds();
    new("(func call $g)").fails(DifferentActions);
    new("(func (result funcref) ref.func $g) (elem declare func $g)").fails(DifferentResults(0));
    new(r#"(export "f" (func $g))"#).lacks(Mismatch::Export("f".into()));
    new("(start $g)").lacks(Mismatch::Start);
    new("(table funcref (elem $g))").lacks(Mismatch::Contents(Space::Element.entity(0)));
    new("(table 1 funcref (ref.func $g))").lacks(Mismatch::Contents(Space::Table.entity(0)));
    new("(global funcref (ref.func $g))").lacks(Mismatch::Contents(Space::Global.entity(0)));
    claim("", r#"(import "a" "b" (func))"#).lacks(Mismatch::Unpaired(Space::Function.entity(0)));
}

#[test]
fn equal_bodies_with_other_callees_are_not_identical() {
    let module = |result| format!("(func (result i32) call 1) (func (result i32) i32.const {result})");
    let unfolding = |result| {
        let claim = claim(&module(1), &module(result)).pairing(Space::Function, &[Some(0), None]);
        claim.calling(0, Left, &[Unfolded]).calling(0, Right, &[Unfolded])
    };
    unfolding(1).holds();
    unfolding(2).fails(DifferentResults(0));
}

#[test]
fn a_site_names_a_call_and_its_defined_callee() {
    let module = r#"(import "a" "b" (func)) (func nop call 2 call 0) (func) (func)"#;
    for side in [Left, Right] {
        let naming = |sites: &[(u32, u32)]| {
            let mut claim = claim(module, module);
            let site = |&(instruction, callee)| CallSite {
                instruction,
                callee: FuncIdx(callee),
                slot: None,
                is_unfolded: true,
            };
            claim.certificate.bodies[FuncIdx(1)].calls[side] = sites.iter().map(site).collect();
            claim
        };
        naming(&[]).holds();
        naming(&[(1, 3)]).is_not_lifted("another function");
        for callee in [0, 4, u32::MAX] {
            naming(&[(2, callee)]).is_not_lifted("no body");
        }
        for sites in [&[(0, 2)][..], &[(9, 2)], &[(1, 2), (1, 2)], &[(1, 2), (0, 2)]] {
            naming(sites).is_not_lifted("the body lacks");
        }
    }
}

#[test]
fn a_small_certificate_cannot_stand_for_a_body_without_bound() {
    let module = format!("(func {} call 0)", "nop ".repeat(40_000));
    let mut claim = claim(&module, &module);
    let site = |depth: u32| CallSite {
        instruction: 40_001 * depth - 1,
        callee: FuncIdx(0),
        slot: None,
        is_unfolded: true,
    };
    claim.certificate.bodies[FuncIdx(0)].calls.left = (1..1000).map(site).collect();
    claim.is_not_lifted("too much is unfolded");
}
