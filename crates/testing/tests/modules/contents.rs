//! What a load sees of earlier stores, and which stores can go.

use lockstep_kernel::Relation;

use crate::support::{Claim, claim};

/// Two bodies among these entities, with `$x` for their result. `%p` stands for `(local.get $p)`.
fn bodies(left: &str, right: &str) -> Claim {
    let module = |body| {
        format!(
            r#"(type $s (struct (field (mut i32)) (field (mut i32)) (field (mut i8)))) (type $a (array (mut i32)))
            (import "host" "f" (func $host)) (import "host" "m" (memory $m 1)) (import "host" "n" (memory $alias 1))
            (import "host" "g" (global $imported (mut i32))) (import "host" "h" (global $same (mut i32)))
            (memory $wide i64 1) (memory $shared 1 1 shared) (data $data "abcd") (tag $tag)
            (global $g (mut i32) (i32.const 0)) {} (global $h (mut i32) (i32.const 0))
            (func (param $p i32) (param $q i32) (param $v i32) (param $w i64) (param $s (ref null $s))
              (param $t (ref null $s)) (param $a (ref null $a)) (result i32) (local $x i32) {body} local.get $x)"#,
            // So many that `$g` and `$h` are in one region.
            "(global (mut i32) (i32.const 0))".repeat(59)
        )
    };
    let expand = |body: &str| {
        ["p", "q", "v", "w", "s", "t", "a", "x"].iter().fold(body.to_owned(), |body, name| {
            body.replace(&format!("%{name}"), &format!("(local.get ${name})"))
        })
    };
    claim(&module(expand(left)), &module(expand(right)))
}

/// Either may be the left side. Under similarity, `second` is.
#[track_caller]
fn assert_related(are_related: bool, first: &str, second: &str) {
    for (left, right) in [(first, second), (second, first)] {
        assert_eq!(bodies(left, right).rejection().is_none(), are_related, "{left}\nagainst {right}");
    }
    assert_eq!(bodies(second, first).under(Relation::Sim).rejection().is_none(), are_related, "{second}");
}

/// Whether `load` gives `$v` after `stores`.
#[track_caller]
fn forwards(expected: bool, stores: &str, load: &str) {
    assert_related(
        expected,
        &format!("{stores} (local.set $x {load})"),
        &format!("{stores} (local.set $x %v)"),
    );
}

/// Whether `store` can go from between `before` and `after`.
#[track_caller]
fn can_go(expected: bool, before: &str, store: &str, after: &str) {
    assert_related(expected, &format!("{before} {after}"), &format!("{before} {store} {after}"));
}

const STORE: &str = "(i32.store %p %v)";
const LOAD: &str = "(i32.load %p)";
const ONE: &str = "(i32.const 1)";

#[test]
fn a_load_gives_what_was_stored_in_the_same_way_at_the_same_place() {
    forwards(true, STORE, LOAD);
    forwards(true, "(i32.store offset=4 %p %v)", "(i32.load offset=4 (i32.add %p (i32.const 0)))");
    forwards(true, "(i32.store $wide %w %v)", "(i32.load $wide %w)");
    for load in ["(i32.load %q)", "(i32.load offset=1 %p)", "(i32.load $alias %p)", "(i32.load16_u %p)"] {
        forwards(false, STORE, load);
    }
    for (store, load) in
        [("store8", "load8_u"), ("store8", "load8_s"), ("store16", "load16_u"), ("store16", "load")]
    {
        forwards(false, &format!("(i32.{store} %p %v)"), &format!("(i32.{load} %p)"));
    }
}

#[test]
fn in_canonical_form_a_narrow_load_gives_the_bits_that_were_stored() {
    let loading = |value: &str| format!("(i32.store8 %p %v) (local.set $x {value})");
    let masked = loading("(i32.and %v (i32.const 255))");
    assert_related(true, &loading("(i32.load8_u %p)"), &masked);
    assert_related(true, &loading("(i32.load8_s %p)"), &loading("(i32.extend8_s %v)"));
    assert_related(false, &loading("(i32.load8_s %p)"), &masked);
    assert_related(false, &loading("(i32.load16_u %p)"), &masked);
    forwards(true, "(f32.store %p (f32.reinterpret_i32 %v))", LOAD);
}

#[test]
fn an_addition_wraps_and_an_offset_does_not() {
    let (added, offset) = ("(i32.add %p (i32.const 4))", "offset=4 %p");
    forwards(false, &format!("(i32.store {added} %v)"), &format!("(i32.load {offset})"));
    forwards(false, &format!("(i32.store {offset} %v)"), &format!("(i32.load {added})"));
    for (first, second) in [(added, offset), (offset, added), ("offset=4 (i32.sub %p (i32.const 4))", "%p")] {
        forwards(
            false,
            &format!("(i32.store {first} %v) (i32.store {second} {ONE})"),
            &format!("(i32.load {first})"),
        );
        can_go(false, "", &format!("(i32.store {first} %v)"), &format!("(i32.store {second} {ONE})"));
    }
    let beyond = "(i32.store $wide offset=0x100000000 %w %v)";
    forwards(false, beyond, "(i32.load $wide %w)");
    can_go(false, "", beyond, "(i32.store $wide %w %v)");
    let far = "(i32.store $wide offset=0x100000000 (i64.sub %w (i64.const 0x100000000)) %q)";
    forwards(false, &format!("(i32.store $wide %w %v) {far}"), "(i32.load $wide %w)");
}

#[test]
fn a_load_sees_through_a_store_just_if_no_byte_is_shared() {
    for (store, len) in
        [("i32.store8", 1), ("i32.store16", 2), ("i32.store", 4), ("i64.store32", 4), ("f64.store", 8)]
    {
        for distance in -9..6 {
            let (is_apart, at) = (distance <= -len || distance >= 4, 16 + distance);
            let between = |address: String| format!("({store} {address} ({}.const 1))", &store[..3]);
            for (own, other) in [
                ("(i32.const 16)", format!("(i32.const {at})")),
                ("offset=16 %p", format!("offset={at} %p")),
                ("%p", format!("(i32.add %p (i32.const {distance}))")),
            ] {
                forwards(
                    is_apart,
                    &format!("(i32.store {own} %v) {}", between(other)),
                    &format!("(i32.load {own})"),
                );
            }
        }
    }
}

#[test]
fn a_load_sees_through_nothing_else_that_may_write() {
    for between in [
        "(i32.store offset=64 %q %q)",
        "(i32.store (i32.const 64) %q)",
        "(i32.store $alias offset=2 %p %q)",
        "(i32.store $alias offset=64 %p %q)",
        "(v128.store %p (v128.const i64x2 0 0))",
        "(v128.store8_lane 0 %p (v128.const i64x2 0 0))",
        "(i32.atomic.store %p %q)",
        "(memory.fill %p %q %q)",
        "(memory.fill %p %q (i32.const 1))",
        "(memory.copy %p %q (i32.const 2))",
        "(memory.init $data %p %q %q)",
        "(call $host)",
    ] {
        forwards(false, &format!("{STORE} {between}"), LOAD);
        can_go(false, &format!("{STORE} {between}"), STORE, "");
    }
    forwards(true, &format!("{STORE} (global.set $g %q) (struct.set $s 0 %s %q)"), LOAD);
}

#[test]
fn what_one_path_stored_is_not_known_on_another() {
    for stores in [format!("(if %q (then {STORE}))"), format!("(if %q (then) (else {STORE}))")] {
        forwards(false, &stores, LOAD);
        can_go(false, &stores, STORE, "");
    }
}

#[test]
fn a_shared_memory_has_no_content() {
    let store = "(i32.store $shared %p %v)";
    forwards(false, store, "(i32.load $shared %p)");
    can_go(false, store, store, "");
    can_go(false, "", "(i32.store $shared %p %q)", store);
    let fill = "(memory.fill $shared %p %v (i32.const 4))";
    can_go(false, "", fill, fill);
}

#[test]
fn a_defined_global_has_content_and_an_imported_one_may_be_another() {
    forwards(true, "(global.set $g %v) (global.set $h %q) (global.set $imported %q)", "(global.get $g)");
    forwards(false, "(global.set $g %v)", "(global.get $h)");
    forwards(false, "(global.set $g %v) (call $host)", "(global.get $g)");
    forwards(false, "(global.set $imported %v) (global.set $same %q)", "(global.get $imported)");
    can_go(true, "", "(global.set $g %q)", "(global.set $g %v)");
    can_go(false, "", "(global.set $h %q)", "(global.set $g %v)");
    can_go(
        false,
        "",
        "(global.set $imported %q)",
        "(local.set $x (global.get $same)) (global.set $imported %v)",
    );
}

#[test]
fn a_field_has_content_until_the_same_field_of_any_object_is_set() {
    let (set, get) = ("(struct.set $s 0 %s %v)", "(struct.get $s 0 %s)");
    forwards(true, &format!("{set} (struct.set $s 1 %t %q)"), get);
    forwards(false, &format!("{set} (struct.set $s 0 %t %q)"), get);
    forwards(false, set, "(struct.get $s 0 %t)");
    forwards(false, set, "(struct.get $s 1 %s)");
    forwards(false, "(struct.set $s 2 %s %v)", "(struct.get_u $s 2 %s)");
    forwards(false, "(array.set $a %a %p %v) (array.set $a %a %q %q)", "(array.get $a %a %p)");
    can_go(true, "", "(struct.set $s 0 %s %q)", set);
    can_go(false, "", "(struct.set $s 0 %t %q)", set);
    can_go(
        false,
        "",
        "(struct.set $s 2 %s %q)",
        "(local.set $x (struct.get_u $s 2 %s)) (struct.set $s 2 %s %v)",
    );
}

#[test]
fn a_store_of_what_was_just_stored_can_go() {
    let apart = format!("{STORE} (i32.store offset=4 %p %q)");
    can_go(true, &apart, STORE, "");
    can_go(false, &apart, "(i32.store %p %q)", "");
    can_go(false, "(i32.store8 %p %v) (i32.store offset=4 %p %q)", STORE, "");
}

#[test]
fn an_overwritten_store_can_go_if_the_later_one_covers_it_and_traps_with_it() {
    let first = "(i32.store %p %q)";
    can_go(true, "", first, STORE);
    can_go(true, "", &first.repeat(3), &format!("(block (local.set $x (i32.mul %q %q))) {STORE}"));
    for later in
        ["", "(i32.store %q %v)", "(i32.store16 %p %v)", "(i64.store %p %w)", "(i32.store $alias %p %v)"]
    {
        can_go(false, "", first, later);
    }
    can_go(false, "", first, &format!("(local.set $p %q) {STORE}"));
}

#[test]
fn nothing_that_can_trap_call_branch_or_loop_comes_before_the_later_store() {
    let divide = "(local.set $x (i32.div_u %v %q))";
    for between in [
        divide,
        "(drop (i32.load offset=64 %p))",
        "(drop (struct.get $s 0 %s))",
        "(call $host)",
        "(if %q (then unreachable))",
        "(if %q (then (return %q)))",
        "(if %q (then (throw $tag)))",
        "(i32.store offset=64 %p %q)",
        "unreachable",
    ] {
        can_go(false, "", "(i32.store %p %q)", &format!("{between} {STORE}"));
    }
    // It has not failed, so it does not fail again.
    can_go(true, divide, "(i32.store %p %q)", &format!("{divide} {STORE}"));
    // The other side has divided by then, and so would trap before either store.
    assert_related(false, &format!("{divide} {STORE}"), &format!("(i32.store %p %q) {divide} {STORE}"));
    assert!(
        bodies("(loop (i32.store %p %q) (br 0))", "(loop (br 0))")
            .relating(1, (1, 1), &[])
            .rejection()
            .is_some()
    );
}

#[test]
fn the_steps_before_the_later_store_see_the_earlier_one() {
    let reading = |first: &str, read: &str| format!("(drop {LOAD}) {first} (local.set $x {read}) {STORE}");
    let first = "(i32.store %p %q)";
    assert_related(true, &reading("", "%q"), &reading(first, LOAD));
    assert_related(false, &reading("", LOAD), &reading(first, LOAD));
    let byte = "(i32.load8_u offset=1 %p)";
    can_go(false, &format!("(drop {byte})"), first, &format!("(local.set $x {byte}) {STORE}"));
    // In canonical form this is a store whose operand is a load.
    let copy = "(memory.copy %p %q (i32.const 4))";
    can_go(false, "(drop (i32.load %q))", STORE, copy);
    assert!(bodies(&format!("{copy} {STORE}"), STORE).rejection().is_some());
}

#[test]
fn a_second_store_can_go_if_the_path_knows_both_values_to_be_equal() {
    let goes = |expected, leaves_if: &str, first: &str, second: &str| {
        let guard = format!("(if {leaves_if} (then (return (i32.const 7))))");
        can_go(expected, &format!("{guard} {first}"), second, "(call $host)");
    };
    let [zero, q, v] = ["(i32.const 0)", "%q", "%v"].map(|value| format!("(i32.store %p {value})"));
    goes(true, "%v", &zero, &v);
    goes(true, "%v", &v, &zero);
    goes(true, "%v", "(global.set $g %v)", "(global.set $g (i32.const 0))");
    goes(false, "%q", &zero, &v);
    goes(false, "%v", &q, &v);
    goes(false, "(i32.eqz %v)", &zero, &v);
    goes(false, "(i32.eqz %v)", "(i32.store %p (i32.const 1))", &v);
    goes(false, "(i32.or (i32.eqz %v) (i32.eqz %q))", &q, &v);
    goes(false, "(i32.eqz (i32.lt_u %q %v))", "(i32.store %p (i32.lt_u %q %v))", &v);
    goes(false, "(i32.and %v (i32.const 255))", &zero, &v);
    goes(false, "(i32.wrap_i64 %w)", "(i64.store %p (i64.const 0))", "(i64.store %p %w)");
    goes(false, "%v", "(i32.store8 %p (i32.const 0))", &v);
    goes(false, "%v", "(i32.store %q (i32.const 0))", &v);
    goes(false, "%v", &format!("{zero} (i32.store8 %q %q)"), &v);
    goes(false, "%v", "(f32.store %p (f32.const 0))", "(f32.store %p (f32.const -0))");
    goes(false, "%v", "(global.set $g %v)", "(global.set $h (i32.const 0))");
    let (float, one) = ("(f32.reinterpret_i32 %v)", "(i32.store %p (i32.const 1))");
    goes(false, &format!("(f32.ne {float} (f32.const 0))"), &zero, &v);
    goes(false, "%v", &format!("(f32.store %p {float})"), &format!("(f32.store %p (f32.neg {float}))"));
    goes(false, "(i32.eqz (i32.and %v (i32.const 2)))", one, "(i32.store %p (i32.and %v (i32.const 2)))");
    goes(false, "(i32.eqz %v)", one, "(i32.store %p (i32.and %v (i32.const 1)))");
    goes(false, "(i32.eqz (i64.eqz %w))", &zero, "(i64.store %p %w)");
    goes(false, "(i32.and %v (i32.const 255))", "(i32.store16 %p (i32.const 0))", "(i32.store16 %p %v)");
    goes(false, "%v", &zero, "(i32.store $alias %p %v)");
    goes(false, "%v", "(i32.store $shared %p (i32.const 0))", "(i32.store $shared %p %v)");
    let fields = "(struct.set $s 0 %s (i32.const 0)) (struct.set $s 0 %t (i32.const 1))";
    goes(false, "%v", fields, "(struct.set $s 0 %s %v)");
    let imports = "(global.set $imported (i32.const 0)) (global.set $same (i32.const 1))";
    goes(false, "%v", imports, "(global.set $imported %v)");
}
