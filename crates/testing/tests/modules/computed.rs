//! A pair's facts that a variable holds an instruction's value, or is true or false.

use lockstep_certificate::Source::{Const, Truth, Value, Within};
use lockstep_certificate::{Fact, Place, Source};
use lockstep_il::Value::{F32, I32, I64};
use lockstep_kernel::Reason::{self, *};
use lockstep_kernel::Relation;
use lockstep_kernel::Side::{Left, Right};

use crate::support::{Claim, claim, copy, local};

const FUNCTION: u32 = 2;
const K: u32 = 2;

/// Two endless loops. Each has a prelude and a body, and the pair is where the bodies start. Commas
/// separate the instructions that are counted.
fn loops(left: [&str; 2], right: [&str; 2], facts: &[Fact]) -> Claim {
    let module = |[prelude, body]: [&str; 2]| {
        format!(
            r#"(import "host" "log" (func $log (param i32))) (import "host" "wide" (func $wide (param i64)))
            (memory 1) (global $g (mut i32) (i32.const 0))
            (func (param $p i32) (param $q i32) (local $k i32) (local $w i64) {prelude} loop {body} br 0 end)"#
        )
    };
    let start = |[prelude, _]: [&str; 2]| prelude.split(',').count() as u32 + u32::from(!prelude.is_empty());
    let facts = [&[copy(0, 0), copy(1, 1)], facts].concat();
    claim(&module(left).replace(',', " "), &module(right).replace(',', " ")).stating(
        FUNCTION,
        (start(left), start(right)),
        &facts,
    )
}

#[track_caller]
fn assert_false_fact(claim: Claim) {
    let rejection = claim.rejection();
    assert!(matches!(rejection, Some(EqualityFails(_))), "{rejection:?}");
}

/// The right side computes `expression` before its loop, and the left in each round, where `rest` follows.
/// If `is_peeled`, the left also computes it before its loop.
fn hoisted(expression: &str, is_peeled: bool, rest: &str) -> Claim {
    let prelude = format!("{expression}, local.set $k");
    let fact = local(Right, K, Value(Right, expression.split(',').count() as u32 - 1));
    let left = [if is_peeled { &prelude } else { "" }, &format!("{expression} global.set $g {rest}")];
    loops(left, [&prelude, &format!("local.get $k global.set $g {rest}")], &[fact])
}

const PRODUCT: &str = "local.get $p, local.get $q, i32.mul";
const QUOTIENT: &str = "local.get $p, local.get $q, i32.div_u";
const LOAD: &str = "local.get $p, i32.load";

#[test]
fn a_variable_holds_a_value_until_it_or_an_operand_changes() {
    hoisted(PRODUCT, false, "").holds();
    hoisted(PRODUCT, false, "(call $log (local.get $p))").holds();
    for changed in ["$p", "$q", "$k"] {
        assert_false_fact(hoisted(PRODUCT, false, &format!("(local.set {changed} (i32.const 3))")));
    }
}

#[test]
fn a_variable_holds_a_load_until_its_bytes_may_change() {
    hoisted(LOAD, true, "").holds();
    hoisted(LOAD, true, "(i32.store offset=4 (local.get $p) (local.get $q))").holds();
    for rest in [
        "(i32.store8 offset=3 (local.get $p) (local.get $q))",
        "(i32.store (local.get $p) (local.get $q))",
        "(i32.store offset=4 (local.get $q) (local.get $q))",
        "(call $log (local.get $p))",
    ] {
        assert_false_fact(hoisted(LOAD, true, rest));
    }
    hoisted("memory.size", false, "").holds();
    assert_false_fact(hoisted("memory.size", false, "(drop (memory.grow (local.get $p)))"));
}

#[test]
fn what_can_fail_is_stated_only_once_it_has_been_evaluated() {
    for expression in [QUOTIENT, LOAD] {
        hoisted(expression, true, "").holds();
        hoisted(expression, false, "").under(Relation::Sim).fails(MayFailAlone(Right));
    }
}

#[test]
fn a_fact_does_not_evaluate_what_the_program_has_not() {
    // The fact would say that the division in the loop cannot fail.
    let divides = "local.get $p, local.get $q, i32.div_u, local.set $k";
    let about_itself = Fact { side: Left, place: Place::Result(3), equals: Value(Left, 3) };
    assert_false_fact(loops(["", divides], ["", ""], &[about_itself]));
    // Here the value is right, as a mask clears it, but the division is still to come.
    let masked = "local.get $p, local.get $q, i32.rem_u, i32.const 0, i32.and, local.set $k";
    loops(["", masked], ["", ""], &[local(Left, K, Value(Left, 5))]).fails(MayFailAlone(Left));
    let by_zero = "local.get $p, i32.const 0, i32.div_u, local.set $k";
    assert_false_fact(loops(["", by_zero], ["", ""], &[local(Left, K, Value(Left, 3))]));
}

#[test]
fn a_value_is_that_of_an_instruction_that_computes() {
    let body = ["", "local.get $p, i32.eqz, call $log"];
    let other = ["", "local.get $q, i32.eqz, call $log"];
    for instruction in [0, 1, 3, 99, u32::MAX] {
        for source in [Value(Left, instruction), Source::Place(Left, Place::Result(instruction))] {
            loops(body, other, &[local(Right, K, source)]).fails(Reason::Malformed);
        }
    }
}

#[test]
fn a_value_never_reaches_a_variable_of_another_width() {
    // `$k` is zero in the loop, as `$w` is. If `$w` were `$p + 1`, `$w - 1` would be taken for `$p`.
    let prelude = "local.get $p, i32.const 1, i32.add, local.tee $k, if, unreachable, end";
    let logs = |value| format!("{value} call $wide");
    let (left, right) = (logs("(i64.add (local.get $w) (i64.const -1))"), logs("(i64.const 0)"));
    let sum = local(Left, K, Value(Left, 2));
    let widened = local(Left, 3, Source::Place(Left, Place::Variable(K)));
    let is_zero = local(Left, K, Truth(false));
    assert_false_fact(loops([prelude, &left], [prelude, &right], &[sum, is_zero, widened]));
    assert_false_fact(loops([prelude, &left], [prelude, &right], &[is_zero, local(Left, 3, Value(Left, 2))]));
    let right = logs("(i64.const -1)");
    loops([prelude, &left], [prelude, &right], &[sum, is_zero, local(Left, 3, Const(I64(0)))]).holds();
}

/// Both leave unless `$p < $q`. The left loop tests that again, and the right logs `logged`.
fn tested(truth: bool, logged: u32, rest: &str) -> Claim {
    let less = "local.get $p, local.get $q, i32.lt_u";
    let prelude = format!("{less}, i32.eqz, br_if 0");
    let left = format!(
        "(if (result i32) ({}) (then i32.const 1) (else i32.const 0)) call $log {rest}",
        "i32.lt_u (local.get $p) (local.get $q)"
    );
    let fact = |equals| Fact { side: Left, place: Place::Result(2), equals };
    let right = format!("i32.const {logged} call $log {rest}");
    loops([&prelude, &left], [&prelude, &right], &[fact(Value(Left, 2)), fact(Truth(truth))])
}

#[test]
fn a_comparison_keeps_its_truth_until_an_operand_changes() {
    tested(true, 1, "").holds();
    tested(true, 0, "").fails(DifferentArguments(0));
    assert_false_fact(tested(false, 0, ""));
    assert_false_fact(tested(true, 1, "(local.set $p (local.get $q))"));
}

#[test]
fn a_true_value_need_not_be_one() {
    let prelude = "local.get $p, i32.eqz, br_if 0";
    let logging =
        |left| loops([prelude, left], [prelude, "i32.const 1 call $log"], &[local(Left, 0, Truth(true))]);
    logging("(select (i32.const 1) (i32.const 0) (local.get $p)) call $log").holds();
    logging("local.get $p call $log").fails(DifferentArguments(0));
    let untested = ["", "(drop (i32.clz (local.get $p)))"];
    assert_false_fact(loops(untested, ["", ""], &[local(Left, 0, Truth(true))]));
}

/// Only the left loop masks `$k`, which starts as a byte and then becomes `next`.
fn masked(mask: lockstep_il::Value, next: &str) -> Claim {
    let (prelude, rest) =
        ("local.get $p, i32.load8_u, local.set $k", format!("call $log {next} local.set $k"));
    let (left, right) =
        (format!("local.get $k i32.const 255 i32.and {rest}"), format!("local.get $k {rest}"));
    loops([prelude, &left], [prelude, &right], &[local(Left, K, Within(mask)), copy(K, K)])
}

#[test]
fn a_variable_stays_within_a_mask_only_if_every_path_keeps_it_there() {
    let byte = "(i32.load8_u (local.get $q))";
    masked(I32(255), byte).holds();
    masked(I32(255), "(i32.shr_u (local.get $k) (i32.const 1))").holds();
    for next in [
        "(i32.add (local.get $k) (i32.const 1))",
        "(i32.load8_s (local.get $q))",
        "(i32.const 256)",
        "(local.get $q)",
    ] {
        assert!(masked(I32(255), next).rejection().is_some(), "{next}");
    }
    assert_false_fact(masked(I32(127), byte));
    assert!(masked(I32(511), byte).rejection().is_some());
}

#[test]
fn a_mask_is_of_its_variable_s_type() {
    let sides = |body| ["local.get $p, i64.load8_u, local.set $w", body];
    let stating = |index, mask| {
        loops(sides("(drop (i32.clz (local.get $p)))"), sides(""), &[local(Left, index, Within(mask))])
    };
    stating(3, I64(255)).holds();
    for (index, mask) in [(3, I32(255)), (K, I64(255)), (K, F32(255))] {
        stating(index, mask).fails(Malformed);
    }
}
