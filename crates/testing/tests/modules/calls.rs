//! Idx and Arg one level up: which functions are paired, and what survives of a call.

use lockstep_il::Value;
use lockstep_kernel::Reason;
use lockstep_wasm::Param::{Constant, Dead, Kept};
use lockstep_wasm::Space;
use lockstep_wasm::rule::Mismatch;

use crate::support::claim;

#[test]
fn pairing_the_wrong_functions_fails_in_their_bodies_or_their_callers() {
    let (one, two) = ("(func $one (result i32) i32.const 1)", "(func $two (result i32) i32.const 2)");
    let caller = |callee| format!("(func (result i32) call {callee})");
    let left = format!("{one} {two} {}", caller("$one"));
    let swapped = |callee| claim(&left, &format!("{two} {one} {}", caller(callee)));
    let partners = [Some(1), Some(0), Some(2)];
    swapped("$one").pairing(Space::Function, &partners).holds();
    assert_eq!(swapped("$two").rejection(), Some(Reason::DifferentResults(0)));
    assert_eq!(
        swapped("$two").pairing(Space::Function, &partners).rejection(),
        Some(Reason::DifferentActions)
    );
}

#[test]
fn a_callee_needs_a_partner() {
    let rejected = claim("(func call 1) (func unreachable)", "(func call 0)").rejection();
    assert_eq!(rejected, Some(Reason::DifferentActions));
}

#[test]
fn a_dead_parameter_is_not_read() {
    let right = "(func (param i32) (result i32) local.get 0)";
    let left = "(func (param i32 i32) (result i32) local.get 1)";
    claim(left, right).reducing(0, &[Dead, Kept], &[true]).holds();
    let wrong = claim(left, right).reducing(0, &[Kept, Dead], &[true]);
    assert_eq!(wrong.rejection(), Some(Reason::DifferentResults(0)));
}

#[test]
fn equal_bodies_need_no_proof_relation_if_their_parameters_line_up() {
    let looping = |step| format!("(loop (br_if 0 (local.tee 0 (i32.sub (local.get 0) (i32.const {step})))))");
    let function = |step| format!("(func (param i32) {})", looping(step));
    claim(&function(1), &function(1)).holds();
    assert_eq!(claim(&function(1), &function(2)).rejection(), Some(Reason::OutOfBudget));
    // The right side's second variable is a local without a default, so the two lift alike.
    let first = |rest| format!("(func (param i32) {rest} (call 1 (local.get 0))) (func (param i32))");
    let shifted = claim(&first("(param i32)"), &first("(local (ref func))"));
    assert_eq!(shifted.reducing(0, &[Dead, Kept], &[]).rejection(), Some(Reason::DifferentArguments(0)));
}

#[test]
fn callers_pass_the_arguments_that_stay() {
    let left = "(func (param i32 i32)) (func (call 0 (i32.const 1) (i32.const 2)))";
    let passing = |argument| {
        claim(left, &format!("(func (param i32)) (func (call 0 (i32.const {argument})))")).reducing(
            0,
            &[Dead, Kept],
            &[],
        )
    };
    passing(2).holds();
    assert_eq!(passing(1).rejection(), Some(Reason::DifferentArguments(0)));
}

#[test]
fn every_call_passes_a_constant_parameter_its_value() {
    for (ty, value) in [("i32", Value::I32(1)), ("i64", Value::I64(1)), ("f64", Value::F64(1f64.to_bits()))] {
        let passing = |argument: &str| {
            let caller = format!("(func (param {ty}) (result {ty})");
            let left = format!("{caller} local.get 0) {caller} {argument} call 0)");
            let right = format!("(func (result {ty}) {ty}.const 1) {caller} call 0)");
            claim(&left, &right).reducing(0, &[Constant(value)], &[true])
        };
        passing(&format!("{ty}.const 1")).holds();
        for argument in [&format!("{ty}.const 2"), "local.get 0"] {
            assert_eq!(passing(argument).rejection(), Some(Reason::DifferentActions), "{argument}");
        }
    }
}

#[test]
fn a_dropped_result_is_not_used() {
    let left = "(func (result i32 i32) i32.const 1 i32.const 2) (func (result i32) call 0 drop)";
    let right = |kept| format!("(func (result i32) i32.const {kept}) (func (result i32) call 0)");
    claim(left, &right(1)).reducing(0, &[], &[true, false]).holds();
    let wrong = claim(left, &right(2)).reducing(0, &[], &[false, true]);
    assert_eq!(wrong.rejection(), Some(Reason::DifferentResults(0)));
}

#[test]
fn a_reduced_signature_fits_both_functions() {
    let (left, right) = ("(func (param i32 i64))", "(func (param i64))");
    claim(left, right).reducing(0, &[Dead, Kept], &[]).holds();
    for (params, results) in [
        (&[Kept, Dead][..], &[][..]),
        (&[Kept], &[]),
        (&[Dead, Kept], &[false]),
        (&[Constant(Value::I64(0)), Kept], &[]),
    ] {
        claim(left, right).reducing(0, params, results).lacks(Mismatch::Signature(lockstep_wasm::FuncIdx(0)));
    }
    let import = |params| format!(r#"(import "a" "b" (func {params}))"#);
    claim(&import("(param i32)"), &import(""))
        .reducing(0, &[Dead], &[])
        .lacks(Mismatch::Signature(lockstep_wasm::FuncIdx(0)));
}

#[test]
fn a_function_whose_reference_is_taken_keeps_its_signature() {
    let reduced = |rest: &str| {
        claim(&format!("(func (param i32)) {rest}"), &format!("(func) {rest}")).reducing(0, &[Dead], &[])
    };
    reduced("").holds();
    reduced(r#"(export "f" (func 0))"#).lacks(Mismatch::Export("f".into()));
    reduced("(table funcref (elem 0))").lacks(Mismatch::Contents(Space::Element.entity(0)));
    reduced("(global funcref (ref.func 0))").lacks(Mismatch::Contents(Space::Global.entity(0)));
    let in_code = reduced("(elem declare func 0) (func (result funcref) ref.func 0)");
    assert_eq!(in_code.rejection(), Some(Reason::DifferentResults(0)));
}

#[test]
fn an_indirect_call_keeps_its_type_and_table() {
    let calling = |table, ty| {
        format!(
            "(type (func)) (type (sub (func))) (table 1 funcref) (table 1 funcref)
             (func (call_indirect {table} (type {ty}) (i32.const 0)))"
        )
    };
    claim(&calling(0, 0), &calling(0, 0)).holds();
    for other in [calling(1, 0), calling(0, 1)] {
        assert_eq!(claim(&calling(0, 0), &other).rejection(), Some(Reason::DifferentActions));
    }
}
