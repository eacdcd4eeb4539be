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
