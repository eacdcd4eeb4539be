//! Claims that a global keeps its first value, or that nothing reads it.

use lockstep_kernel::Reason::*;
use lockstep_kernel::Relation;
use lockstep_kernel::Side::Left;
use lockstep_wasm::ModuleFact::{self, Constant, Unread};
use lockstep_wasm::rule::Mismatch;
use lockstep_wasm::{GlobalIdx, Space};

use crate::sites::Call::Unfolded;
use crate::support::{Claim, claim};

const GLOBAL: GlobalIdx = GlobalIdx(0);

/// The left module reads a global and has a second function, `other`. The right has no global.
fn constant(ty: &str, first: &str, other: &str, read: &str) -> Claim {
    let functions = |read: &str, other| format!("(func (result {ty}) {read}) (func (param {ty}) {other})");
    let left = format!("(global (mut {ty}) ({ty}.const {first})) {}", functions("global.get 0", other));
    claim(&left, &functions(&format!("{ty}.const {read}"), "")).assuming(&[Constant(GLOBAL)])
}

#[test]
fn a_constant_global_is_set_to_nothing_but_its_first_value() {
    for ty in ["i32", "i64", "f32", "f64"] {
        let setting = |value: &str| constant(ty, "5", &format!("(global.set 0 ({value}))"), "5");
        constant(ty, "5", "", "5").holds();
        constant(ty, "5", "", "6").fails(DifferentResults(0));
        constant(ty, "5", "", "5").assuming(&[]).fails(DifferentResults(0));
        setting(&format!("{ty}.const 5")).holds();
        for value in [&format!("{ty}.const 6"), "local.get 0"] {
            setting(value).fails(DifferentBehaviour);
            setting(value).under(Relation::Sim).fails(DifferentBehaviour);
        }
    }
}

#[test]
fn values_that_only_compare_equal_are_not_the_first_value() {
    for (ty, first, other) in [("f32", "0", "-0"), ("f64", "nan:0x1", "nan:0x2"), ("i64", "0", "0x100000000")]
    {
        constant(ty, first, &format!("(global.set 0 ({ty}.const {other}))"), first).fails(DifferentBehaviour);
    }
    let if_zero = "(if (f32.eq (local.get 0) (f32.const 0)) (then (global.set 0 (local.get 0))))";
    constant("f32", "0", if_zero, "0").fails(DifferentBehaviour);
}

#[test]
fn a_broken_claim_is_not_matched_by_a_trap_or_by_the_same_code() {
    let module =
        |rest| format!("(global (mut i32) (i32.const 0)) (func (global.set 0 (i32.const 1)) {rest})");
    for relation in [Relation::Bisim, Relation::Sim] {
        let against =
            |right: &str| claim(&module("unreachable"), right).assuming(&[Constant(GLOBAL)]).under(relation);
        against("(func unreachable)").fails(DifferentBehaviour);
        against(&module("unreachable")).fails(DifferentActions);
    }
}

#[test]
fn a_claim_binds_unfolded_code_and_not_code_that_never_runs() {
    let writer =
        "(global (mut i32) (i32.const 0)) (func $root {}) (func $writer (global.set 0 (i32.const 1)))";
    let rooted = |body| claim(&writer.replace("{}", body), "(func)").assuming(&[Constant(GLOBAL)]);
    rooted("").holds();
    rooted("call $writer").fails(DifferentBehaviour);
    rooted("call $writer").calling(0, Left, &[Unfolded]).fails(DifferentBehaviour);
    let started = claim(&(writer.replace("{}", "") + "(start $writer)"), "(func)");
    started.assuming(&[Constant(GLOBAL)]).lacks(Mismatch::Start);
}

#[test]
fn the_right_side_has_no_facts() {
    let module = |body| format!("(global (mut i32) (i32.const 0)) (func (result i32) {body} global.get 0)");
    let writing = claim(&module(""), &module("(global.set 0 (i32.const 1))"));
    writing.assuming(&[Constant(GLOBAL)]).fails(DifferentBehaviour);
    let left =
        "(global (mut i32) (i32.const 0)) (func (result i32) (global.set 0 (i32.const 1)) i32.const 1)";
    claim(left, &module("")).assuming(&[Unread(GLOBAL)]).fails(DifferentResults(0));
}

#[test]
fn an_unread_global_need_not_be_set() {
    let setting = |value, other: &str| {
        let left =
            format!("(global (mut i32) (i32.const 0)) (func (param i32) (global.set 0 {value})) {other}");
        claim(&left, &format!("(func (param i32)) {}", other.replace("global.get 0", "i32.const 0")))
    };
    let unread = [Unread(GLOBAL)];
    setting("(local.get 0)", "").assuming(&unread).holds();
    setting("(local.get 0)", "").fails(DifferentBehaviour);
    setting("(local.get 0)", "(func (result i32) global.get 0)").assuming(&unread).fails(DifferentBehaviour);
    setting("(i32.div_u (i32.const 1) (local.get 0))", "").assuming(&unread).fails(MayFailAlone(Left));
}

#[test]
fn an_initial_value_still_reads_an_unread_global() {
    let module = |first| {
        format!(
            r#"(global i32 (i32.add (i32.const {first}) (i32.const 1))) (global (export "g") i32 (global.get 0))"#
        )
    };
    let unpaired = claim(&module(1), r#"(global (export "g") i32 (i32.const 3))"#)
        .pairing(Space::Global, &[None, Some(0)]);
    unpaired.assuming(&[Unread(GLOBAL)]).lacks(Mismatch::Contents(Space::Global.entity(1)));
    claim(&module(1), &module(2)).assuming(&[Unread(GLOBAL)]).lacks(Mismatch::Contents(GLOBAL.into()));
}

#[test]
fn a_claim_is_made_once_and_of_a_global_that_no_host_can_reach() {
    let own = "(global (mut i32) (i32.const 0))";
    let refused = |module: &str, facts: &[ModuleFact]| {
        claim(module, module).assuming(facts).lacks(Mismatch::Fact(GLOBAL.into()))
    };
    for fact in [Constant(GLOBAL), Unread(GLOBAL)] {
        let fact = [fact];
        claim(own, own).assuming(&fact).holds();
        refused("", &fact);
        refused(r#"(import "a" "b" (global (mut i32)))"#, &fact);
        refused(&format!(r#"{own} (export "g" (global 0))"#), &fact);
    }
    refused(own, &[Constant(GLOBAL), Unread(GLOBAL)]);
    refused("(global (mut i32) (i32.add (i32.const 1) (i32.const 2)))", &[Constant(GLOBAL)]);
    refused("(global (mut funcref) (ref.null func))", &[Constant(GLOBAL)]);
    let copied = r#"(import "a" "b" (global i32)) (global (mut i32) (global.get 0))"#;
    claim(copied, copied).assuming(&[Constant(GlobalIdx(1))]).lacks(Mismatch::Fact(GlobalIdx(1).into()));
}

#[test]
fn only_a_number_that_never_changes_needs_no_partner_on_the_right() {
    let reading = |global: &str| {
        claim("(func (result i32) i32.const 5)", &format!("{global} (func (result i32) global.get 0)"))
    };
    reading("(global i32 (i32.const 5))").holds();
    reading("(global i32 (i32.const 6))").fails(DifferentResults(0));
    for global in ["(global (mut i32) (i32.const 5))", r#"(import "host" "g" (global i32))"#] {
        reading(global).lacks(Mismatch::Unpaired(GLOBAL.into()));
    }
}

#[test]
fn a_right_global_with_no_partner_is_a_number_and_not_what_gives_one() {
    let import = r#"(import "host" "g" (global i32))"#;
    let beside = |global: &str| claim(import, &format!("{import} {global}"));
    beside("(global i32 (i32.const 5))").holds();
    for global in [
        "(global i32 (global.get 0))",
        "(global i32 (i32.add (i32.const 5) (global.get 0)))",
        "(global v128 (v128.const i64x2 0 0))",
        "(global i31ref (ref.i31 (i32.const 5)))",
        "(func) (global funcref (ref.func 0))",
    ] {
        beside(global).lacks(Mismatch::Unpaired(GlobalIdx(1).into()));
    }
}

#[test]
fn a_right_global_with_no_partner_does_not_stand_for_the_left_one_of_its_index() {
    let module = |global: &str, rest: &str| format!("{global} {rest}");
    let unpaired = |left: &str, rest: &str| {
        claim(&module(left, rest), &module("(global i32 (i32.const 5))", rest))
            .pairing(Space::Global, &[None])
    };
    let (reads, five) = ("(func (result i32) global.get 0)", "(global i32 (i32.const 5))");
    unpaired(five, reads).holds();
    for left in
        [r#"(import "host" "g" (global i32))"#, "(global (mut i32) (i32.const 5))", &five.replace('5', "6")]
    {
        unpaired(left, reads).fails(DifferentResults(0));
    }
    unpaired(five, r#"(export "g" (global 0))"#).lacks(Mismatch::Export("g".to_owned()));
}

#[test]
fn a_right_global_with_no_partner_is_its_number_in_initial_values_and_offsets() {
    for user in [
        r#"(global (export "g") i32 (VALUE))"#,
        r#"(memory (export "m") 1) (data (VALUE) "a")"#,
        r#"(table (export "t") 9 funcref) (func) (elem (VALUE) 0)"#,
    ] {
        let with = |number| {
            let right =
                format!("(global i32 (i32.const {number})) {}", user.replace("VALUE", "global.get 0"));
            let claim = claim(&user.replace("VALUE", "i32.const 5"), &right);
            if user.starts_with("(global") { claim.pairing(Space::Global, &[Some(1)]) } else { claim }
        };
        with(5).holds();
        assert!(with(6).check().is_err(), "{user}");
    }
}
