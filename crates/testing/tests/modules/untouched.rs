//! A body that has kept its bytes is proved as it is, but only if every index has kept its meaning.

use lockstep_kernel::Reason::*;
use lockstep_wasm::ModuleFact::Unread;
use lockstep_wasm::rule::Mismatch;
use lockstep_wasm::{GlobalIdx, Param, Space};

use crate::support::claim;

const READS: &str =
    "(global (mut i32) (i32.const 0)) (global (mut i32) (i32.const 0)) (func (result i32) global.get 0)";

#[test]
fn every_entity_is_its_own_partner() {
    claim(READS, READS).holds();
    claim(READS, READS).pairing(Space::Global, &[Some(1), Some(0)]).fails(DifferentResults(0));
}

#[test]
fn every_type_has_kept_its_index() {
    let module = |types| {
        format!(
            "(type (func)) {types} (table 1 funcref) (func (type 0) (drop (call_indirect (type 1) (i32.const 0))))"
        )
    };
    claim(&module("(type (func (result i32)))"), &module("(type (func (result i64)))"))
        .fails(DifferentActions);
}

#[test]
fn nothing_is_claimed_of_the_code() {
    claim(READS, READS).assuming(&[Unread(GlobalIdx(0))]).fails(DifferentBehaviour);
    let module = |params| format!("(type (func (param {params}) (result i32))) (func (type 0) local.get 0)");
    let reduced = claim(&module("i32 i32"), &module("i32")).reducing(0, &[Param::Dead, Param::Kept], &[true]);
    reduced.fails(DifferentResults(0));
}

#[test]
fn the_entities_that_it_names_are_still_compared() {
    let module = |number| format!("(global i32 (i32.const {number})) (func (result i32) global.get 0)");
    claim(&module(1), &module(2)).lacks(Mismatch::Contents(GlobalIdx(0).into()));
}

#[test]
fn what_the_same_bytes_name_has_the_same_type_and_origin() {
    let call = "(func (call 0))";
    for (left, right, user) in [
        (r#"(import "a" "f" (func))"#, r#"(import "a" "g" (func))"#, call),
        (r#"(import "a" "f" (func))"#, "(func)", call),
        ("(func)", r#"(import "a" "f" (func))"#, call),
        ("(func)", "(func unreachable)", call),
        ("(memory 1)", "(memory 2)", "(func (result i32) memory.size)"),
        ("(memory 1)", "(memory 1 (pagesize 1))", "(func (result i32) (i32.load (i32.const 0)))"),
        ("(memory 1) (data \"a\")", "(memory 1) (data \"b\")", "(func data.drop 0)"),
        (
            "(global i32 (i32.const 0))",
            "(global (mut i32) (i32.const 0))",
            "(func (result i32) global.get 0)",
        ),
        ("(table 1 funcref)", "(table 1 externref)", "(func (result i32) table.size)"),
    ] {
        let module = |entity| format!("{entity} {user}");
        claim(&module(left), &module(left)).holds();
        assert!(claim(&module(left), &module(right)).check().is_err(), "{right}");
    }
}

#[test]
fn the_same_bytes_under_another_type_are_another_function() {
    let module = |ty| {
        format!(
            "(type (func (param i32))) (type (func)) (func (type {ty}) (local i32) local.get 0 br_if 0 unreachable)"
        )
    };
    claim(&module(0), &module(1)).lacks(Mismatch::Type(Space::Function.entity(0)));
}

#[test]
fn a_type_keeps_its_group_and_its_supertype() {
    let tested = |types| {
        format!("(type (func (result i32))) {types} (func (type 0) (ref.test (ref 2) (struct.new 1)))")
    };
    let alike = tested("(type (sub (struct))) (type (sub (struct)))");
    claim(&alike, &alike).holds();
    for types in
        ["(type (sub (struct))) (type (sub 1 (struct)))", "(rec (type (sub (struct))) (type (sub (struct))))"]
    {
        assert!(claim(&alike, &tested(types)).check().is_err(), "{types}");
    }
}

#[test]
fn functions_that_changed_places_are_not_untouched() {
    let module = |first, second| {
        format!(
            "(func (result i32) call 1) (func (result i32) i32.const {first}) (func (result i32) i32.const {second})"
        )
    };
    claim(&module(1, 2), &module(2, 1)).fails(DifferentResults(0));
    claim(&module(1, 2), &module(2, 1))
        .pairing(Space::Function, &[Some(0), Some(2), Some(1)])
        .fails(DifferentActions);
}

#[test]
fn a_variant_is_never_untouched() {
    let module = "(func (result i32) i32.const 1) (func (result i32) i32.const 2)";
    let varying = |partner| claim(module, module).varying(0, partner).reducing(2, &[], &[true]);
    varying(0).holds();
    varying(1).fails(DifferentResults(0));
    varying(2).lacks(Mismatch::ForeignCertificate);
}
