//! Claims that a table never changes, or that only calls of some types read it.

use lockstep_kernel::Reason::*;
use lockstep_kernel::Relation;
use lockstep_kernel::Side::{Left, Right};
use lockstep_wasm::ModuleFact::{self, CalledOnlyAs, Fixed};
use lockstep_wasm::rule::Mismatch;
use lockstep_wasm::{Space, TableIdx, TypeIdx};

use crate::sites::Call::{self, Of, Slot, UnfoldedSlot};
use crate::support::{Claim, claim};

const TABLE: TableIdx = TableIdx(0);
const TYPES: &str =
    "(type $t (sub (func (result i32)))) (type $sub (sub $t (func (result i32)))) (type $u (func))";
const FILLED: &str = "(table $table 2 funcref) (elem (i32.const 0) $one $two)";

fn module(fields: &str, body: &str) -> String {
    format!(
        "{TYPES} (func (param $x i32) (result i32) {body})
        (func $one (type $t) i32.const 1) (func $two (type $t) i32.const 2) {fields}"
    )
}

/// An indirect call with `index`, against the body `right`.
fn direct(fields: &str, index: &str, call: Call, right: &str) -> Claim {
    let left = module(fields, &format!("(call_indirect $table (type $t) ({index}))"));
    claim(&left, &module(fields, right)).assuming(&[Fixed(TABLE)]).calling(0, Left, &[call])
}

fn first_slot(fields: &str) -> Claim {
    direct(fields, "i32.const 0", Slot(0, 1), "call $one")
}

#[test]
fn a_call_through_a_fixed_table_is_of_the_function_in_its_slot() {
    first_slot(FILLED).holds();
    direct(FILLED, "i32.const 1", UnfoldedSlot(1, 2), "i32.const 2").holds();
    direct(FILLED, "i32.const 1", UnfoldedSlot(1, 2), "i32.const 1").fails(DifferentResults(0));
    first_slot(FILLED).assuming(&[]).is_not_lifted("another function");
    for call in [Slot(0, 2), UnfoldedSlot(0, 2), Slot(2, 2), Of(2)] {
        direct(FILLED, "i32.const 0", call, "call $two").is_not_lifted("another function");
    }
}

#[test]
fn the_index_is_always_the_slot() {
    for index in ["i32.const 1", "i32.const 2", "local.get $x"] {
        direct(FILLED, index, Slot(0, 1), "call $one").under(Relation::Sim).fails(DifferentActions);
    }
    let wide = "(table $table i64 2 funcref) (elem (i64.const 0) $one $two)";
    direct(wide, "i64.const 0", Slot(0, 1), "call $one").holds();
    direct(wide, "i64.const 0x100000000", Slot(0, 1), "call $one").fails(DifferentActions);
}

#[test]
fn only_a_left_call_through_a_table_has_a_slot() {
    let indirect = module(FILLED, "(call_indirect (type $t) (i32.const 0))");
    let reversed = claim(&module(FILLED, "call $one"), &indirect).assuming(&[Fixed(TABLE)]);
    reversed.calling(0, Right, &[Slot(0, 1)]).is_not_lifted("another function");
    for body in ["call $two", "(call_ref $t (ref.func $two))"] {
        let claim = claim(&module(FILLED, body), &module(FILLED, "call $one")).assuming(&[Fixed(TABLE)]);
        claim.calling(0, Left, &[Slot(0, 1)]).is_not_lifted("another function");
    }
}

#[test]
fn the_function_in_the_slot_has_the_type_of_the_call() {
    for other in ["(func $other (result i32) i32.const 1)", "(func $other (type $u))"] {
        let fields = format!("{other} (table $table funcref (elem $other))");
        direct(&fields, "i32.const 0", UnfoldedSlot(0, 3), "i32.const 1").is_not_lifted("another function");
    }
}

#[test]
fn the_last_segment_to_write_a_slot_decides() {
    first_slot(&format!("{FILLED} (elem (i32.const 1) $one) (elem func $two) (elem declare func $two)"))
        .holds();
    first_slot(&format!("{FILLED} (table $other funcref (elem $two))")).holds();
    for later in ["$two", "funcref (ref.func $two)", "funcref (ref.null func)"] {
        first_slot(&format!("{FILLED} (elem (i32.const 0) {later})")).is_not_lifted("another function");
    }
}

#[test]
fn nothing_writes_a_fixed_table() {
    let with = |body: &str| {
        first_slot(&format!("{FILLED} (table $other 2 funcref) (elem $e func $two) (func {body})"))
    };
    let (zero, one) = ("(i32.const 0)", "(i32.const 1)");
    for write in [
        format!("(table.set @ {zero} (ref.func $two))"),
        format!("(table.fill @ {zero} (ref.func $two) {one})"),
        format!("(table.init @ $e {zero} {zero} {one})"),
        format!("(table.copy @ $table {zero} {one} {one})"),
        format!("(drop (table.grow @ (ref.func $two) {one}))"),
    ] {
        with(&write.replace('@', "$other")).holds();
        with(&write.replace('@', "$table")).fails(DifferentActions);
    }
}

#[test]
fn a_claim_is_made_once_and_of_a_table_with_known_contents_that_no_host_can_reach() {
    let refused = |module: &str, facts: &[ModuleFact]| {
        claim(module, module).assuming(facts).lacks(Mismatch::Fact(TABLE.into()))
    };
    let own = "(func $f) (table 1 funcref)";
    for fact in [Fixed(TABLE), CalledOnlyAs(TABLE, Vec::new())] {
        let twice = [fact.clone(), fact];
        claim(own, own).assuming(&twice[..1]).holds();
        refused(own, &twice);
        for module in [
            String::new(),
            r#"(import "a" "b" (table 1 funcref))"#.to_owned(),
            format!(r#"{own} (export "t" (table 0))"#),
            format!(r#"(import "a" "b" (global i32)) {own} (elem (global.get 0) $f)"#),
            format!(r#"(import "a" "b" (global funcref)) {own} (elem (i32.const 0) funcref (global.get 0))"#),
            format!("{own} (elem (i32.const 1) $f)"),
        ] {
            refused(&module, &twice[..1]);
        }
    }
    refused(own, &[CalledOnlyAs(TABLE, vec![TypeIdx(1)])]);
}

#[test]
fn a_table_that_a_failed_instantiation_can_leave_half_filled_is_not_known() {
    let module = r#"(import "a" "b" (table $out 1 funcref)) (table $own 1 funcref) (func $f)
        (elem (table $out) (i32.const 0) func $f) (elem (table $out) (i32.const 1) func $f)
        (elem (table $own) (i32.const 0) func $f)"#;
    for fact in [Fixed(TableIdx(1)), CalledOnlyAs(TableIdx(1), Vec::new())] {
        claim(module, module).assuming(&[fact]).lacks(Mismatch::Fact(TableIdx(1).into()));
    }
}

#[test]
fn a_segment_may_end_at_the_greatest_index() {
    let module = "(table i64 0xffffffffffffffff funcref) (func $f) (elem (i64.const -1) func) (elem (i64.const -2) func $f)";
    claim(module, module).assuming(&[Fixed(TABLE)]).holds();
}

/// A table is called as `$t`. Its one entry is `left` on one side and `right` on the other.
fn replacing(left: &str, right: &str, other_code: &str) -> Claim {
    let module = |entry| {
        format!(
            "{TYPES} {entry} (table $table funcref (elem 0)) (table $other 1 funcref)
            (func (result i32) (call_indirect $table (type $t) (i32.const 0))) (func {other_code})"
        )
    };
    let mut claim = claim(&module(left), &module(right)).assuming(&[CalledOnlyAs(TABLE, vec![TypeIdx(0)])]);
    claim.certificate.pairs.partners.0[Space::Function][0] = None;
    claim
}

const UNCALLED: &str = "(func (type $u) nop)";
const STUB: &str = "(func (type $u) unreachable)";

#[test]
fn an_entry_that_every_call_traps_on_can_be_another() {
    let differs = Mismatch::Contents(Space::Element.entity(0));
    replacing(UNCALLED, STUB, "").holds();
    replacing(UNCALLED, STUB, "").assuming(&[]).lacks(differs.clone());
    for called in ["(func (type $t) i32.const 1)", "(func (type $sub) i32.const 1)"] {
        replacing(called, STUB, "").lacks(differs.clone());
        replacing(UNCALLED, called, "").lacks(differs.clone());
    }
    // The host may give an import a subtype of the type that it is declared with.
    let import = r#"(import "a" "b" (func (type $t)))"#;
    replacing(import, STUB, "").assuming(&[CalledOnlyAs(TABLE, vec![TypeIdx(1)])]).lacks(differs);
}

#[test]
fn nothing_else_reads_a_table_that_is_only_called() {
    let zero = "(i32.const 0)";
    for read in [
        format!("(call_indirect @ (type $u) {zero})"),
        format!("(return_call_indirect @ (type $u) {zero})"),
        format!("(table.set $other {zero} (table.get @ {zero}))"),
        format!("(table.copy $other @ {zero} {zero} (i32.const 1))"),
    ] {
        replacing(UNCALLED, STUB, &read.replace('@', "$other")).holds();
        replacing(UNCALLED, STUB, &read.replace('@', "$table")).fails(DifferentActions);
    }
}

#[test]
fn a_claim_on_one_table_says_nothing_of_other_segments() {
    for segment in ["(elem func 0)", "(elem (table 1) (i32.const 0) func 0)"] {
        let module = |entry| format!("{TYPES} {entry} (table 1 funcref) (table 1 funcref) {segment}");
        let claim = claim(&module(UNCALLED), &module(STUB)).pairing(Space::Function, &[None]);
        claim
            .assuming(&[CalledOnlyAs(TABLE, Vec::new())])
            .lacks(Mismatch::Contents(Space::Element.entity(0)));
    }
}
