//! Which stores an allocation takes in.

use lockstep_kernel::Relation;

use crate::support::claim;

/// Each body leaves its object in `$o`, which is then returned with `$x`. `%o` stands for `(local.get $o)`.
fn is_proved(left: &str, right: &str, relation: Relation) -> bool {
    let module = |body: &str| {
        let body = ["o", "p", "s", "v", "x"].iter().fold(body.to_owned(), |body, name| {
            body.replace(&format!("%{name}"), &format!("(local.get ${name})"))
        });
        let fields = "(field (mut i32)) (field (mut i32)) (field (mut f32)) (field (mut anyref))";
        format!(
            r#"(type $t (sub (struct {fields}))) (type $u (sub $t (struct {fields})))
            (type $wide (struct {}))
            (import "host" "f" (func $host (param anyref))) (global $g (export "g") (mut anyref) (ref.null any))
            (func (param $v i32) (param $s (ref null $t)) (result anyref i32)
              (local $o (ref null $t)) (local $p (ref null $t)) (local $x i32) {body} local.get $o local.get $x)"#,
            "(field (mut i32))".repeat(65)
        )
    };
    claim(&module(left), &module(right)).under(relation).rejection().is_none()
}

#[track_caller]
fn assert_folds(left: &str, right: &str) {
    assert!(is_proved(left, right, Relation::Bisim), "{left}\nagainst {right}");
}

/// Either may be the left side.
#[track_caller]
fn assert_differ(first: &str, second: &str) {
    for (left, right) in [(first, second), (second, first)] {
        for relation in [Relation::Bisim, Relation::Sim] {
            assert!(!is_proved(left, right, relation), "{left}\nagainst {right}");
        }
    }
}

const NEW: &str = "(local.set $o (struct.new_default $t))";
const SET: &str = "(struct.set $t 0 %o %v)";
const ZERO: &str = "(i32.const 0)";

fn new(first: &str, second: &str) -> String {
    format!("(local.set $o (struct.new $t {first} {second} (f32.const 0) (ref.null none)))")
}

#[test]
fn the_fields_must_end_up_equal() {
    assert_folds(&format!("{NEW} {SET}"), &new("%v", ZERO));
    assert_folds(&format!("{} {SET}", new(ZERO, "%v")), &new("%v", "%v"));
    assert_folds(&format!("{NEW} (local.set $p %o) (struct.set $t 1 %p %v) {SET}"), &new("%v", "%v"));
    assert_folds(&new(ZERO, ZERO), NEW);
    for wrong in [new(ZERO, "%v"), new("%v", "%v"), new(ZERO, ZERO), NEW.to_owned()] {
        assert_differ(&format!("{NEW} {SET}"), &wrong);
    }
    assert_differ(&format!("{NEW} {SET} (struct.set $t 0 %o (i32.const 1))"), &new("%v", ZERO));
    assert_differ(&format!("{NEW} (local.set $v (i32.const 1)) {SET}"), &new("%v", ZERO));
}

#[test]
fn the_types_must_be_one() {
    assert_differ(&format!("{NEW} {SET}"), &new("%v", ZERO).replace("$t", "$u"));
    assert_differ(NEW, &NEW.replace("$t", "$u"));
}

#[test]
fn only_a_zero_and_a_null_are_defaults() {
    for (default, other) in [
        ("(f32.const 0)", "(f32.const -0)"),
        ("(ref.null none)", "(ref.i31 (i32.const 0))"),
        ("(ref.null none)", "(global.get $g)"),
    ] {
        assert_differ(NEW, &new(ZERO, ZERO).replace(default, other));
    }
    assert_differ(&format!("{NEW} (struct.set $t 3 %o %o)"), &new(ZERO, ZERO));
}

#[test]
fn the_store_must_be_to_the_new_object_on_every_path() {
    for store in [
        "(struct.set $t 0 %s %v)",
        "(local.set $p %o) (local.set $p %s) (struct.set $t 0 %p %v)",
        "(struct.set $t 0 (select (result (ref null $t)) %o %s %v) %v)",
        "(if (ref.is_null %s) (then (struct.set $t 0 %o %v)))",
    ] {
        assert_differ(&format!("{NEW} {store}"), &new("%v", ZERO));
    }
    assert_differ(&format!("{NEW} (struct.set $t 1 %s %v) {SET}"), &new("%v", ZERO));
}

#[test]
fn nothing_may_see_the_object_before_the_store() {
    let other = "(local.set $x (struct.get $t 0 %s))";
    assert_folds(&format!("{NEW} {other} {SET}"), &format!("{other} {}", new("%v", ZERO)));
    for between in [
        "(local.set $x (struct.get $t 0 %o))",
        "(local.set $x (struct.get $t 0 (ref.as_non_null %o)))",
        "(local.set $x (struct.get $t 0 (select (result (ref null $t)) %o %s %v)))",
        "(call $host %o)",
        "(global.set $g %o) (call $host %s)",
    ] {
        assert_differ(&format!("{NEW} {between} {SET}"), &format!("{} {between}", new("%v", ZERO)));
    }
}

/// The load would be of the field as it was, but equal in the kernel to a later one on the right.
#[test]
fn a_load_between_is_not_taken_for_a_later_one() {
    let load = "(local.set $x (struct.get $t 0 %o))";
    assert_differ(
        &format!("{NEW} {load} {SET} (drop (struct.get $t 0 %o))"),
        &format!("{} {load}", new("%v", ZERO)),
    );
}

#[test]
fn traps_must_agree() {
    let divide = "(drop (i32.div_u (i32.const 1) %v))";
    let (folded, trapping) = (new("%v", ZERO), format!("{NEW} {divide} {SET}"));
    assert_folds(&trapping, &format!("{divide} {folded}"));
    assert!(!is_proved(&trapping, &folded, Relation::Bisim));
    assert!(!is_proved(&format!("{NEW} {SET}"), &format!("{divide} {folded}"), Relation::Sim));
    assert!(!is_proved(&format!("{NEW} unreachable {SET}"), &folded, Relation::Bisim));
    assert_differ(&format!("{NEW} (loop (br 0)) {SET}"), &folded);
}

#[test]
fn a_store_of_what_the_newest_object_has_can_go() {
    let clear = "(struct.set $t 0 %o (i32.const 0))";
    assert_folds(&format!("{NEW} {clear} (struct.set $t 3 %o (ref.null any))"), NEW);
    assert_folds(&format!("{NEW} (struct.set $t 1 %o %v) {clear}"), &new(ZERO, "%v"));
    assert_folds(&format!("{NEW} {clear} (call $host %o)"), &format!("{NEW} (call $host %o)"));
    assert_differ(&format!("{NEW} (struct.set $t 0 %s (i32.const 0))"), NEW);
    assert_differ(&format!("{} {clear}", new("%v", ZERO)), &new("%v", ZERO));
    for between in [
        "(call $host %o)",
        "(struct.set $t 0 (ref.as_non_null %o) %v)",
        "(if %v (then (call $host %o)))",
        "(call $host %o) (drop (struct.new_default $t))",
    ] {
        assert_differ(&format!("{NEW} {between} {clear}"), &format!("{NEW} {between}"));
    }
}

/// Symbols are numbered again in each case of a conditional.
#[test]
fn the_newest_object_is_forgotten_on_another_path() {
    let either = |otherwise: &str| format!("(if %v (then {NEW} unreachable) (else {otherwise}))");
    assert_differ(&either("(struct.set $t 0 %s (i32.const 0))"), &either(""));
}

#[test]
fn a_field_past_those_that_are_followed_still_counts() {
    let wide = |last: &str| format!("(call $host (struct.new $wide {} {last}))", ZERO.repeat(64));
    assert_folds(&wide("%v"), &format!("nop {}", wide("(i32.add %v (i32.const 0))")));
    assert_differ(&wide("%v"), &wide(ZERO));
    assert_differ(&wide("%v"), "(call $host (struct.new_default $wide))");
}

#[test]
fn a_store_to_an_earlier_object_is_not_one_to_the_new_one() {
    let earlier = "(local.set $p (struct.new_default $t))";
    let both = |rest: &str| format!("{earlier} {rest} (call $host %p)");
    assert_folds(&both(&format!("{NEW} {SET}")), &both(&new("%v", ZERO)));
    assert_differ(&both(&format!("{NEW} (struct.set $t 0 %p %v)")), &both(&new("%v", ZERO)));
    assert_differ(&both(&format!("{NEW} (struct.set $t 0 %p %v)")), &both(NEW));
    let filled = format!("{} (local.set $p %o) {NEW}", new("%v", ZERO));
    let seen = |rest: &str| format!("{filled} {rest} (call $host %p)");
    assert_differ(&seen("(struct.set $t 0 %p (i32.const 0))"), &seen(""));
}

#[test]
fn a_global_is_no_field_of_the_same_number() {
    assert_differ(&format!("{NEW} (global.set $g (ref.null any))"), NEW);
    assert_differ(&format!("{NEW} (global.set $g %o) {SET}"), &new("%v", ZERO));
}

#[test]
fn the_object_is_followed_through_labels_and_casts() {
    for alias in [
        "(block (result (ref null $t)) (br 0 %o))",
        "(ref.cast (ref $t) %o)",
        "(block (result (ref $t)) (br_on_non_null 0 %o) unreachable)",
        "(ref.cast (ref null $t) (any.convert_extern (extern.convert_any %o)))",
    ] {
        let load = format!("(local.set $x (struct.get $t 0 {alias}))");
        assert_differ(&format!("{NEW} {load} {SET}"), &format!("{} {load}", new("%v", ZERO)));
        let stored = format!("{NEW} (struct.set $t 0 {alias} %v)");
        assert_differ(&format!("{stored} (struct.set $t 0 %o (i32.const 0))"), &stored);
    }
}

#[test]
fn a_load_sees_a_store_that_the_next_one_takes_back() {
    let (load, clear) = ("(local.set $x (struct.get $t 0 %o))", "(struct.set $t 0 %o (i32.const 0))");
    assert_folds(&format!("{NEW} {SET} {load} {clear}"), &format!("{NEW} (local.set $x %v)"));
    assert_differ(&format!("{NEW} {SET} {load} {clear}"), &format!("{NEW} {load}"));
    assert_differ(&format!("{NEW} {SET} (call $host %o) {clear}"), &format!("{NEW} {SET} (call $host %o)"));
}

#[test]
fn what_was_taken_in_is_what_the_newest_object_has() {
    let (folded, clear) = (new("%v", ZERO), "(struct.set $t 0 %o (i32.const 0))");
    assert_folds(&format!("{NEW} {SET}"), &format!("{folded} {SET}"));
    assert_differ(&format!("{NEW} {SET}"), &format!("{folded} {clear}"));
    assert_differ(&format!("{NEW} (struct.set $t 2 %o (f32.const -0))"), NEW);
}
