//! Forged facts on a variable's bits, and on floats where those are read as bits.

use lockstep_certificate::Source::{self, Const, Truth, Within};
use lockstep_certificate::{Fact, Place};
use lockstep_il::Value::{self, F32, F64, I32, I64};
use lockstep_kernel::Reason::*;
use lockstep_kernel::Side::{self, Left, Right};
use lockstep_kernel::{Both, Relation};

use crate::support::{Claim, claim, copy, local};

const P: u32 = 0;
const K: u32 = 2;
const W: u32 = 3;
const F: u32 = 4;
const D: u32 = 5;

/// Two endless loops after one prelude, whose instructions commas separate. The pair is where the bodies start.
fn loops(prelude: &str, [left, right]: [&str; 2], facts: &[Fact]) -> Claim {
    let start = prelude.split(',').count() as u32 + 1;
    let module = |body| {
        format!(
            r#"(import "host" "log" (func $log (param i32))) (import "host" "wide" (func $wide (param i64))) (memory 1)
            (func (param $p i32) (param $q i32) (local $k i32) (local $w i64) (local $f f32) (local $d f64)
              {} loop {body} br 0 end)"#,
            prelude.replace(',', " ")
        )
    };
    claim(&module(left), &module(right)).stating(2, (start, start), facts)
}

fn same(side: Side, index: u32, as_index: u32) -> Fact {
    local(side, index, Source::Place(side, Place::Variable(as_index)))
}

#[track_caller]
fn assert_rejected(claim: Claim) {
    for relation in [Relation::Bisim, Relation::Sim] {
        assert!(claim.clone().under(relation).rejection().is_some());
    }
}

const BYTE: &str = "local.get $p, i32.load8_u, local.set $k";
const UNMASKED: [&str; 2] =
    ["(call $log (i32.and (local.get $k) (i32.const 255)))", "(call $log (local.get $k))"];

#[test]
fn a_mask_holds_on_every_path_into_the_loop() {
    let facts = [local(Left, K, Within(I32(255))), copy(K, K)];
    loops(BYTE, UNMASKED, &facts).holds();
    for prelude in [
        "local.get $p, i32.load16_u, local.set $k",
        "local.get $q, if, local.get $p, local.set $k, end",
        "local.get $p, i32.const 255, local.get $q, select, local.set $k",
        "local.get $p, i32.load8_u, i32.const 1, i32.shl, local.set $k",
        "local.get $p, i32.const 256, i32.rem_s, local.set $k",
        "local.get $p, i32.const 24, i32.shr_s, local.set $k",
        "local.get $p, i32.load8_u, i32.extend8_s, local.set $k",
        "local.get $p, i32.load8_u, local.get $q, i32.rotr, local.set $k",
    ] {
        assert_rejected(loops(prelude, UNMASKED, &facts));
    }
}

#[test]
fn a_mask_says_nothing_of_another_variable_or_of_the_other_side() {
    let of = |side, index| local(side, index, Within(I32(255)));
    assert_rejected(loops(BYTE, UNMASKED, &[of(Left, K), of(Right, K)]));
    let prelude = "local.get $p, i32.const 255, i32.and, local.set $k";
    let bodies = ["(call $log (local.get $k))", "(call $log (local.get $p))"];
    for facts in [[of(Left, K), copy(K, P)], [of(Left, P), copy(P, P)], [same(Left, K, P), of(Left, K)]] {
        assert_rejected(loops(prelude, bodies, &[&facts[..], &[copy(P, P)]].concat()));
    }
}

#[test]
fn masks_that_contradict_other_facts_must_each_hold() {
    let bodies = ["(call $log (local.get $k))", "(call $log (i32.const 0))"];
    let within = |mask| local(Left, K, Within(I32(mask)));
    for facts in [
        [within(0x0f), within(0xf0)],
        [local(Left, K, Const(I32(1))), within(0)],
        [within(0), local(Left, K, Truth(true))],
        [within(1), local(Left, K, Truth(false))],
    ] {
        assert_rejected(loops("i32.const 1, local.set $k", bodies, &facts));
    }
    loops("i32.const 0, local.set $k", bodies, &[within(0x0f), within(0xf0)]).holds();
}

#[test]
fn a_true_value_within_a_mask_is_one_only_if_the_mask_is() {
    let bodies = ["(call $log (local.get $k))", "(call $log (i32.const 1))"];
    let stating = |computed: i32, stated| {
        let prelude = format!("local.get $p, i32.const {computed}, i32.and, local.tee $k, i32.eqz, br_if 0");
        loops(&prelude, bodies, &[local(Left, K, Within(I32(stated))), local(Left, K, Truth(true))])
    };
    stating(1, 1).holds();
    for (computed, stated) in [(2, 2), (3, 3), (3, 1), (i32::MIN | 1, i32::MIN | 1)] {
        assert_rejected(stating(computed, stated));
    }
}

#[test]
fn a_wide_mask_covers_the_upper_half() {
    let bodies =
        ["(call $wide (i64.and (local.get $w) (i64.const 0xffffffff)))", "(call $wide (local.get $w))"];
    let stating = |extension, mask| {
        let prelude = format!("local.get $p, i64.extend_i32_{extension}, local.set $w");
        loops(&prelude, bodies, &[local(Left, W, Within(mask)), copy(W, W)])
    };
    stating("u", I64(0xffff_ffff)).holds();
    for mask in [I64(0xffff_ffff), I64(-1), I32(-1)] {
        assert_rejected(stating("s", mask));
    }
}

#[test]
fn a_zero_does_not_carry_a_mask_to_another_width() {
    let bodies = ["(call $wide (local.get $w))", "(call $wide (i64.const 0))"];
    let (masked, zero) = (local(Left, K, Within(I32(0))), local(Left, K, Truth(false)));
    loops("nop", bodies, &[local(Left, W, Within(I64(0)))]).holds();
    for facts in [[masked, zero, same(Left, W, K)], [same(Left, K, W), masked, same(Left, W, K)]] {
        assert!(matches!(loops("nop", bodies, &facts).rejection(), Some(EqualityFails(_))));
    }
}

#[test]
fn a_mask_is_not_for_a_float_or_for_a_result_of_unknown_type() {
    for (index, mask) in [(F, I32(0)), (F, F32(0)), (D, I64(0)), (D, F64(0)), (99, I32(0))] {
        loops("nop", UNMASKED, &[local(Left, index, Within(mask))]).fails(Malformed);
    }
    let of_result = Fact { side: Left, place: Place::Result(1), equals: Within(I32(255)) };
    loops("local.get $p, i64.load8_u, drop", UNMASKED, &[of_result]).fails(Malformed);
}

/// The left loop logs the bits of a float, and the right one `bits`: only the canonical form relates those.
fn float_bits(first: &str, stated: Value, bits: u32) -> Claim {
    let bodies =
        ["(call $log (i32.reinterpret_f32 (local.get $f)))", &format!("(call $log (i32.const {bits}))")];
    loops(&format!("f32.const {first}, local.set $f"), bodies, &[local(Left, F, Const(stated))])
}

#[test]
fn a_fact_on_a_float_is_one_on_its_very_bits() {
    const ONE: u32 = 0x3f80_0000;
    const NAN: u32 = 0x7fc0_0000;
    for (first, bits) in [("1", ONE), ("-0", 1 << 31), ("nan", NAN)] {
        float_bits(first, F32(bits), bits).holds();
        assert_rejected(float_bits(first, F32(bits), bits ^ 1));
    }
    for (first, bits) in [("1", 1), ("2", ONE), ("-0", 0), ("0", 1 << 31), ("nan", NAN | 1), ("-nan", NAN)] {
        assert_rejected(float_bits(first, F32(bits), bits));
    }
    assert_rejected(float_bits("1", F64(ONE.into()), ONE));
    assert_rejected(float_bits("1", F64(1f64.to_bits()), 0));
}

#[test]
fn a_fact_on_a_double_covers_all_its_bits() {
    let stating = |stated: Value, bits: u64| {
        let bodies = [
            "(call $wide (i64.reinterpret_f64 (local.get $d)))",
            &format!("(call $wide (i64.const {bits}))"),
        ];
        loops("f64.const -0, local.set $d", bodies, &[local(Left, D, Const(stated))])
    };
    stating(F64(1 << 63), 1 << 63).holds();
    for stated in [F64(0), F32(0), I32(0), F32(1 << 31)] {
        assert_rejected(stating(stated, 0));
    }
}

#[test]
fn twins_carry_a_mask_only_to_their_own_width_and_value() {
    let twins = |left, right| Fact::throughout(Both::new(left, right));
    let masked = local(Left, K, Within(I32(255)));
    loops(BYTE, UNMASKED, &[twins(K, K), masked, copy(K, K)]).holds();
    assert_rejected(loops("local.get $p, local.set $k", UNMASKED, &[twins(K, K), masked, copy(K, K)]));
    assert_rejected(loops(BYTE, UNMASKED, &[twins(K, P), masked, copy(K, K)]));
    let bodies = ["(call $wide (local.get $w))", "(call $wide (i64.const 0))"];
    for other in [W, D] {
        let facts = [twins(K, other), local(Left, W, Within(I64(0)))];
        assert!(matches!(loops("nop", bodies, &facts).rejection(), Some(EqualityFails(_))));
    }
}
