//! The premises on pairs, types, imports and exports.

use lockstep_certificate::{Heading, ModuleCertificate};
use lockstep_kernel::{Both, Reason, Relation, Side};
use lockstep_wasm::rule::{Mismatch, check_modules};
use lockstep_wasm::{Point, Space, TypeSpace};

use crate::support::{Claim, claim};

fn same(module: &str) -> Claim {
    claim(module, module)
}

#[test]
fn a_certificate_must_fit_the_modules() {
    let module = "(func) (global i32 (i32.const 0))";
    same(module).holds();
    same(module).pairing(Space::Global, &[]).lacks(Mismatch::ForeignCertificate);
    same(module).pairing(Space::Global, &[Some(1)]).lacks(Mismatch::ForeignCertificate);
    let mut without_bodies = same(module);
    without_bodies.certificate.pairs.signatures.clear();
    without_bodies.lacks(Mismatch::ForeignCertificate);
}

#[test]
fn a_proof_relation_must_name_points_that_exist() {
    let mut claim = same("(func)");
    let mut writer = lockstep_certificate::BodyWriter::default();
    writer.pair(Heading { points: Both::new(Point::Before(0), Point::Before(9)), held: None }, &[]);
    claim.certificate.bodies[lockstep_wasm::FuncIdx(0)] = writer.finish();
    assert_eq!(claim.rejection(), Some(Reason::Malformed));
}

#[test]
fn types_are_compared_only_within_one_space() {
    let bytes = wat::parse_str("(module)").unwrap();
    let modules = Both::from_fn(|_| TypeSpace::default().parse(&bytes).unwrap());
    let modules = Both::new(&modules.left, &modules.right);
    let unproved = check_modules(modules, &ModuleCertificate::default(), Relation::Bisim).unwrap_err();
    assert_eq!(unproved.mismatch, Some(Mismatch::ForeignCertificate));
}

#[test]
fn every_right_entity_but_a_defined_function_needs_a_partner() {
    for (space, entity) in [
        (Space::Function, r#"(import "a" "b" (func))"#),
        (Space::Table, "(table 1 funcref)"),
        (Space::Memory, "(memory 1)"),
        (Space::Global, "(global (mut i32) (i32.const 0))"),
        (Space::Tag, "(tag)"),
    ] {
        claim(entity, "").holds();
        claim("", entity).lacks(Mismatch::Unpaired(space.entity(0)));
    }
}

#[test]
fn two_left_entities_without_partners_are_not_taken_for_one() {
    for (entities, read) in [
        (r#"(import "a" "b" (global i32)) (import "a" "c" (global i32))"#, "global.get"),
        ("(memory 1) (memory 2)", "memory.size"),
        ("(table 1 funcref) (table 2 funcref)", "table.size"),
    ] {
        let comparing = |other| {
            let left = format!("{entities} (func (result i32) (i32.eq ({read} 0) ({read} {other})))");
            claim(&left, "(func (result i32) (i32.const 1))")
        };
        comparing(0).holds();
        assert_eq!(comparing(1).rejection(), Some(Reason::DifferentResults(0)), "{read}");
    }
}

#[test]
fn entities_with_an_identity_are_not_merged() {
    for (space, entity) in [
        (Space::Table, "(table 1 funcref)"),
        (Space::Memory, "(memory 1)"),
        (Space::Global, "(global (mut i32) (i32.const 0))"),
        (Space::Tag, "(tag)"),
    ] {
        claim(&entity.repeat(2), entity)
            .pairing(space, &[Some(0); 2])
            .lacks(Mismatch::Merged(space.entity(0)));
    }
}

#[test]
fn functions_merge_only_where_a_host_cannot_compare_them() {
    let merging = |rest: &str, merged_rest: &str| {
        claim(&format!("(func) (func) {rest}"), &format!("(func) {merged_rest}"))
            .pairing(Space::Function, &[Some(0); 2])
    };
    merging("(table funcref (elem 0 1))", "(table funcref (elem 0 0))").holds();
    merging(r#"(table (export "t") funcref (elem 0 1))"#, r#"(table (export "t") funcref (elem 0 0))"#)
        .lacks(Mismatch::Merged(Space::Function.entity(0)));
    merging("(tag (param i32))", "(tag (param i32))").holds();
    merging("(tag (param funcref))", "(tag (param funcref))")
        .lacks(Mismatch::Merged(Space::Function.entity(0)));
    merging(
        r#"(export "a" (func 0)) (export "b" (func 1))"#,
        r#"(export "a" (func 0)) (export "b" (func 0))"#,
    )
    .lacks(Mismatch::Merged(Space::Function.entity(0)));
}

#[test]
fn partners_have_one_type() {
    for (space, left, right) in [
        (Space::Function, "(func (param i32))", "(func (param i64))"),
        (Space::Function, "(type (sub (func))) (func (type 0))", "(func)"),
        (Space::Function, "(rec (type (func)) (type (struct))) (func (type 0))", "(func)"),
        (Space::Table, "(table 1 funcref)", "(table 1 externref)"),
        (Space::Table, "(table 1 funcref)", "(table 2 funcref)"),
        (Space::Table, "(table 1 funcref)", "(table 1 1 funcref)"),
        (Space::Table, "(table 1 funcref)", "(table i64 1 funcref)"),
        (Space::Memory, "(memory 1)", "(memory 2)"),
        (Space::Memory, "(memory 1 1)", "(memory 1 1 shared)"),
        (Space::Memory, "(memory 1)", "(memory i64 1)"),
        (Space::Global, "(global i32 (i32.const 0))", "(global (mut i32) (i32.const 0))"),
        (Space::Global, "(global anyref (ref.null none))", "(global eqref (ref.null none))"),
        (Space::Tag, "(tag (param i32))", "(tag (param f32))"),
        (Space::Element, "(elem funcref)", "(elem externref)"),
    ] {
        same(right).holds();
        claim(left, right).lacks(Mismatch::Type(space.entity(0)));
    }
}

#[test]
fn equivalent_types_may_have_other_indices() {
    let module = |types: &str| format!("{types} (func (param (ref $s)))");
    claim(&module("(type $s (struct))"), &module("(type (array i8)) (type $s (struct))")).holds();
    claim(&module("(type $s (struct))"), &module("(type $s (array i8)) (type (struct))"))
        .lacks(Mismatch::Type(Space::Function.entity(0)));
}

#[test]
fn partners_start_out_equal() {
    for (space, left, right) in [
        (Space::Global, "(global i32 (i32.const 0))", "(global i32 (i32.const 1))"),
        (Space::Global, "(global f32 (f32.const 0))", "(global f32 (f32.const -0))"),
        (Space::Global, "(global funcref (ref.func 0))", "(global funcref (ref.func 1))"),
        (Space::Table, "(table 1 funcref (ref.func 0))", "(table 1 funcref (ref.func 1))"),
        (Space::Table, "(table 1 funcref (ref.func 0))", "(table 1 funcref)"),
    ] {
        let module = |entity| format!("(func) (func unreachable) {entity}");
        same(&module(left)).holds();
        claim(&module(left), &module(right)).lacks(Mismatch::Contents(space.entity(0)));
    }
}

#[test]
fn partners_are_the_same_import() {
    let import = r#"(import "a" "b" (func))"#;
    for other in [r#"(import "a" "c" (func))"#, r#"(import "c" "b" (func))"#, "(func)"] {
        claim(import, other).lacks(Mismatch::Import(Space::Function.entity(0)));
        claim(other, import).lacks(Mismatch::Import(Space::Function.entity(0)));
    }
    same(&import.repeat(2)).holds();
    same(&import.repeat(2))
        .pairing(Space::Function, &[Some(1), Some(0)])
        .lacks(Mismatch::Import(Space::Function.entity(0)));
}

#[test]
fn imports_of_one_name_keep_their_turns() {
    let (function, global) = (r#"(import "a" "b" (func))"#, r#"(import "a" "b" (global i32))"#);
    let first = Mismatch::Import(Space::Function.entity(0));
    claim(&function.repeat(2), function).holds();
    claim(&function.repeat(2), function)
        .pairing(Space::Function, &[None, Some(0)])
        .lacks(Mismatch::Import(Space::Function.entity(1)));
    claim(&[function, global].concat(), function).holds();
    claim(&[global, function].concat(), function).lacks(first.clone());
    claim(&[global, function].concat(), &[function, global].concat()).lacks(first);
}

#[test]
fn exports_stay_unless_the_user_dropped_them() {
    let exported = r#"(func (export "f"))"#;
    claim(exported, "(func)").lacks(Mismatch::MissingExport(Side::Left, "f".into()));
    claim("(func)", exported).lacks(Mismatch::MissingExport(Side::Right, "f".into()));
    let dropping = |left, right| {
        let mut claim = claim(left, right);
        claim.certificate.pairs.dropped_exports.push("f".into());
        claim
    };
    dropping(exported, "").holds();
    dropping(r#"(memory (export "f") 1)"#, "").lacks(Mismatch::MissingExport(Side::Left, "f".into()));
}

#[test]
fn exports_of_one_name_are_a_pair() {
    let module = |export| format!(r#"(func) (func) (memory 1) (export "f" ({export}))"#);
    claim(&module("func 0"), &module("func 1")).pairing(Space::Function, &[Some(1), Some(0)]).holds();
    claim(&module("func 0"), &module("func 1")).lacks(Mismatch::Export("f".into()));
    claim(&module("func 0"), &module("memory 0")).lacks(Mismatch::Export("f".into()));
}

#[test]
fn the_start_functions_are_a_pair() {
    let module = |start| format!("(func) (func) {start}");
    same(&module("(start 1)")).holds();
    for (left, right) in [("(start 0)", "(start 1)"), ("(start 0)", ""), ("", "(start 0)")] {
        claim(&module(left), &module(right)).lacks(Mismatch::Start);
    }
    claim("(func unreachable) (start 0)", "").lacks(Mismatch::Start);
}
