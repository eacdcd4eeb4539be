//! Several pairs for one function, and constant parameters that only the right side has.

use lockstep_il::Value::{self, F32, I32, I64};
use lockstep_kernel::Reason::*;
use lockstep_kernel::Side::{Left, Right};
use lockstep_wasm::Param::{Constant, Kept};
use lockstep_wasm::rule::Mismatch;
use lockstep_wasm::{FuncIdx, Space};

use crate::sites::Call::{Of, Plain, Unfolded};
use crate::support::{Claim, claim};

/// Functions that give 5 and 7 become one that gives its parameter.
fn merged(added: [Value; 2], passed: [u32; 2]) -> Claim {
    let left = "(func (result i32) (i32.sub (call 1) (call 2)))
        (func (result i32) i32.const 5) (func (result i32) i32.const 7)";
    let [first, second] = passed;
    let right = format!(
        "(func (result i32) (i32.sub (call 1 (i32.const {first})) (call 1 (i32.const {second}))))
        (func (param i32) (result i32) local.get 0)"
    );
    let claim = claim(left, &right).pairing(Space::Function, &[Some(0), Some(1), Some(1)]);
    claim.reducing(1, &[], &[true]).adding(1, &added[..1]).reducing(2, &[], &[true]).adding(2, &added[1..])
}

#[test]
fn an_added_parameter_is_passed_its_value_and_has_it_in_the_body() {
    merged([I32(5), I32(7)], [5, 7]).holds();
    merged([I32(5), I32(7)], [7, 5]).fails(DifferentArguments(0));
    merged([I32(7), I32(5)], [7, 5]).fails(DifferentResults(0));
}

#[test]
fn added_values_have_the_types_of_the_last_parameters() {
    for added in [&[I64(5)][..], &[F32(5)], &[], &[I32(5); 2], &[I32(5); 2000]] {
        merged([I32(5), I32(7)], [5, 7]).adding(1, added).lacks(Mismatch::Signature(FuncIdx(1)));
    }
}

#[test]
fn an_added_value_is_not_the_first_value_of_a_local() {
    let (left, right) = ("(func (result i32) i32.const 5)", "(func (result i32) (local i32) local.get 0)");
    claim(left, right).reducing(0, &[], &[true]).adding(0, &[I32(5)]).lacks(Mismatch::Signature(FuncIdx(0)));
}

#[test]
fn an_added_float_is_its_bits() {
    let adding = |value: f32| {
        let claim = claim("(func (result f32) f32.const 0)", "(func (param f32) (result f32) local.get 0)");
        claim.reducing(0, &[], &[true]).adding(0, &[F32(value.to_bits())])
    };
    adding(0.0).holds();
    adding(-0.0).fails(DifferentResults(0));
}

#[test]
fn a_function_with_an_added_parameter_is_only_ever_called() {
    let adding = |rest: &str| {
        let claim = claim(&format!("(func) {rest}"), &format!("(func (param i32)) {rest}"));
        claim.reducing(0, &[], &[]).adding(0, &[I32(0)])
    };
    adding("").holds();
    adding(r#"(export "f" (func 0))"#).lacks(Mismatch::Export("f".into()));
    adding("(table funcref (elem 0))").lacks(Mismatch::Contents(Space::Element.entity(0)));
    let started = claim("(func) (start 0)", "(func) (start 0)").reducing(0, &[], &[]);
    started.adding(0, &[I32(0)]).lacks(Mismatch::Signature(FuncIdx(0)));
}

#[test]
fn a_constant_can_choose_the_callee() {
    let imports = r#"(import "a" "f" (func $f)) (import "a" "g" (func $g))"#;
    let choosing = |added| {
        let right = format!("{imports} (func (param i32) (if (local.get 0) (then call $f) (else call $g)))");
        claim(&format!("{imports} (func call $f)"), &right).reducing(2, &[], &[]).adding(2, &[I32(added)])
    };
    choosing(1).holds();
    choosing(0).fails(DifferentActions);
}

/// Function 1 gives its parameter. Its variant 3, for 5, has a partner that gives `result`.
fn specialised(argument: &str, result: u32) -> Claim {
    let shared = "(func (param i32) (result i32) local.get 0) (func (param i32) (result i32) i32.const 0)";
    let caller = |call: &str| {
        format!("(func (param i32) (result i32) (i32.sub {call} (call 1 (local.get 0)))) {shared}")
    };
    let right = format!("{} (func (result i32) i32.const {result})", caller("(call 3)"));
    let claim = claim(&caller(&format!("(call 1 ({argument}))")), &right).varying(1, 3);
    claim.reducing(3, &[Constant(I32(5))], &[true]).calling(0, Left, &[Of(3), Plain])
}

#[test]
fn a_variant_is_proved_and_is_called_only_with_its_constant() {
    specialised("i32.const 5", 5).holds();
    specialised("i32.const 5", 6).fails(DifferentResults(0));
    specialised("i32.const 6", 5).fails(DifferentActions);
    specialised("local.get 0", 5).fails(DifferentActions);
}

#[test]
fn a_call_stands_only_for_a_variant_of_its_own_callee() {
    let mut foreign = specialised("i32.const 5", 0);
    foreign.certificate.pairs.variants[0] = FuncIdx(2);
    foreign.is_not_lifted("another function");
    for callee in [2, 4, u32::MAX] {
        specialised("i32.const 5", 5).calling(0, Left, &[Of(callee)]).is_not_lifted("another function");
    }
    specialised("i32.const 5", 5).calling(0, Right, &[Of(1)]).is_not_lifted("another function");
}

#[test]
fn a_variant_is_not_unfolded() {
    let mut claim = specialised("i32.const 5", 5).calling(0, Left, &[Unfolded]);
    claim.certificate.bodies[FuncIdx(0)].calls.left[0].callee = FuncIdx(3);
    claim.is_not_lifted("no body");
}

#[test]
fn a_variant_is_of_a_defined_function_and_has_a_reduced_signature() {
    let module = r#"(import "a" "b" (func)) (func)"#;
    let variant = |original, partner| claim(module, module).varying(original, partner);
    variant(1, 1).reducing(2, &[], &[]).holds();
    variant(1, 1).lacks(Mismatch::Signature(FuncIdx(2)));
    variant(0, 0).reducing(2, &[], &[]).lacks(Mismatch::Signature(FuncIdx(2)));
    variant(1, 0).reducing(2, &[], &[]).lacks(Mismatch::Import(Space::Function.entity(2)));
    for (original, partner) in [(2, 1), (u32::MAX, 1), (1, 2)] {
        variant(original, partner).reducing(2, &[], &[]).lacks(Mismatch::ForeignCertificate);
    }
    let mut uncounted = claim(module, module);
    uncounted.certificate.pairs.variants.push(FuncIdx(1));
    uncounted.lacks(Mismatch::ForeignCertificate);
}

#[test]
fn a_recursive_variant_keeps_its_constant() {
    let recursing = |next: &str| {
        let claim = claim(&format!("(func (param i32) (call 0 {next}))"), "(func call 0)");
        let claim = claim.pairing(Space::Function, &[None]).varying(0, 0);
        claim.reducing(1, &[Constant(I32(5))], &[]).calling(1, Left, &[Of(1)])
    };
    recursing("(local.get 0)").holds();
    recursing("(i32.sub (local.get 0) (i32.const 1))").fails(DifferentActions);
}

#[test]
fn kept_parameters_come_before_added_ones() {
    let subtracting = |first, second| {
        let right =
            format!("(func (param i32 i32) (result i32) (i32.sub (local.get {first}) (local.get {second})))");
        let claim = claim("(func (param i32) (result i32) (i32.sub (local.get 0) (i32.const 5)))", &right);
        claim.reducing(0, &[Kept], &[true]).adding(0, &[I32(5)])
    };
    subtracting(0, 1).holds();
    subtracting(1, 0).fails(DifferentResults(0));
}
