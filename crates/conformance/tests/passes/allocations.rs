//! Stores that are folded into the allocation before them.

use lockstep_conformance::Pipeline;

use super::{after, assert_counts, optimized};

/// `stores` come between the allocation of `$o` and its return.
#[track_caller]
fn by_default(stores: &str) -> String {
    let fields = format!(
        r#"(type $t (struct (field (mut i32)) (field (mut i8)) (field (mut (ref null $t))) (field (mut externref))))
        (global $last (export "last") (mut (ref null $t)) (ref.null $t))
        (func $init (param $this (ref null $t)) (param i32) (struct.set $t 1 (local.get $this) (local.get 1)))
        (func (export "f") (param $v i32) (param $other (ref null $t)) (result (ref null $t)) (local $o (ref null $t))
          (local.set $o (struct.new_default $t)) {stores} (local.get $o))"#
    );
    optimized(&fields);
    after(Pipeline::DEFAULT, &fields)
}

fn set(field: u32, value: &str) -> String {
    format!("(struct.set $t {field} (local.get $o) {value})")
}

const V: &str = "(local.get $v)";

#[test]
fn an_allocation_takes_in_its_stores_and_those_of_an_inlined_constructor() {
    let loaded = set(0, "(struct.get $t 0 (local.get $other))");
    let text = by_default(&format!(
        "{loaded} (call $init (local.get $o) (i32.const 300)) {}",
        set(2, "(global.get $last)")
    ));
    assert_counts(&text, &[("struct.new $t", 1), ("struct.set", 0), ("ref.null extern", 1), ("(local ", 0)]);
}

#[test]
fn stores_of_defaults_go() {
    let zero = set(1, "(i32.const 0)");
    assert_counts(&by_default(&zero), &[("struct.new_default", 1), ("struct.set", 0)]);
    let computed = set(1, "(i32.xor (local.get $v) (local.get $v))");
    for last in [zero, computed, set(2, "(ref.null $t)")] {
        for next in ["", "(global.set $last (struct.new_default $t))"] {
            assert_counts(&by_default(&format!("{} {last} {next}", set(0, V))), &[("struct.set", 0)]);
        }
    }
}

#[test]
fn a_store_stays_once_the_object_is_seen_or_an_operand_has_changed() {
    for (between, left) in [
        ("(global.set $last (local.get $o))", 1),
        ("(local.set $v (struct.get_u $t 1 (local.get $o)))", 1),
        ("(local.set $v (i32.clz (local.get $v)))", 1),
        ("(if (local.get $v) (then (global.set $last (local.get $other))))", 1),
        ("(struct.set $t 2 (local.get $o) (local.get $o))", 2),
        ("(struct.set $t 0 (local.get $o) (i32.const 0))", 2),
        ("(local.set $o (local.get $other))", 1),
    ] {
        assert_counts(
            &by_default(&format!("{} {between} {}", set(0, V), set(1, V))),
            &[("struct.set", left)],
        );
    }
}
