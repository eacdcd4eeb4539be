//! What the lifter says of instructions: which can trap, what each reads and writes, and which
//! immediates matter.

use lockstep_kernel::{Reason, Relation, Side};

use crate::support::{Claim, bodies};

const ZEROS: &str = "(i32.const 0) (i32.const 0) (local.get $j)";

#[test]
fn what_can_trap_goes_only_under_similarity() {
    for expression in [
        "i32.div_s (local.get $i) (local.get $j)",
        "i32.div_s (local.get $i) (i32.const -1)",
        "i32.rem_u (local.get $i) (local.get $j)",
        "i64.div_u (local.get $l) (local.get $l)",
        "i32.trunc_f32_s (local.get $f)",
        "i64.trunc_f32_u (local.get $f)",
        "i32.load (local.get $i)",
        "v128.load (local.get $i)",
        "v128.load8_lane 0 (local.get $i) (local.get $v)",
        "table.get $table (local.get $i)",
        "ref.as_non_null (local.get $any)",
        "ref.cast eqref (local.get $any)",
        "struct.get $struct 0 (local.get $s)",
        "array.get $array (local.get $a) (local.get $i)",
        "array.len (local.get $a)",
        "i31.get_s (ref.null i31)",
    ] {
        let with = format!("(drop ({expression})) (i32.const 0)");
        let claim = bodies(&with, "i32.const 0");
        assert_eq!(claim.rejection(), Some(Reason::MayFailAlone(Side::Left)), "{expression}");
        claim.under(Relation::Sim).holds();
        let added = bodies("i32.const 0", &with).under(Relation::Sim);
        assert_eq!(added.rejection(), Some(Reason::MayFailAlone(Side::Right)), "{expression}");
    }
}

#[test]
fn what_cannot_trap_goes() {
    for expression in [
        "i32.div_s (local.get $i) (i32.const 2)",
        "i32.rem_s (local.get $i) (i32.const -1)",
        "f32.div (local.get $f) (local.get $f)",
        "i32.trunc_sat_f32_s (local.get $f)",
        "i32x4.add (local.get $v) (local.get $v)",
        "ref.test eqref (local.get $any)",
        "memory.size $memory",
        "global.get $global",
    ] {
        bodies(&format!("(drop ({expression})) (i32.const 0)"), "i32.const 0").holds();
    }
}

#[test]
fn what_has_an_effect_stays() {
    for statement in [
        "(drop (memory.grow (local.get $i)))",
        "(drop (i32.load $shared (local.get $i)))",
        "(drop (i32.atomic.load (local.get $i)))",
        "(drop (array.new_default $array (local.get $i)))",
        "(v128.store8_lane 0 (local.get $i) (local.get $v))",
        "(global.set $global (local.get $i))",
        "(data.drop $data)",
        "(elem.drop $elem)",
        "(atomic.fence)",
    ] {
        let claim = bodies(&format!("{statement} (i32.const 0)"), "i32.const 0").under(Relation::Sim);
        assert_eq!(claim.rejection(), Some(Reason::DifferentBehaviour), "{statement}");
    }
}

/// The left side reads before and after `write`. The right side reads only before.
fn reusing(read: &str, write: &str) -> Claim {
    let first = format!("(local.set $x ({read})) {write}");
    bodies(&format!("{first} ({read})"), &format!("{first} (local.get $x)")).under(Relation::Sim)
}

#[test]
fn a_read_is_not_reused_after_a_write_that_it_can_see() {
    let (load, element) = ("i32.load (local.get $i)", "ref.is_null (table.get $table (local.get $i))");
    let item = "array.get $array (local.get $a) (local.get $i)";
    for (read, write) in [
        (load, "(i32.store8 (local.get $j) (i32.const 0))"),
        // Two imported memories may be one.
        (load, "(i32.store $second (local.get $j) (i32.const 0))"),
        (load, "(v128.store (local.get $j) (local.get $v))"),
        (load, "(drop (i32.atomic.rmw.add (local.get $j) (i32.const 1)))"),
        (load, &format!("(memory.fill {ZEROS})")),
        (load, &format!("(memory.copy {ZEROS})")),
        (load, &format!("(memory.init $data {ZEROS})")),
        ("memory.size", "(drop (memory.grow (local.get $j)))"),
        (element, "(table.set $table (local.get $j) (ref.null func))"),
        (element, "(table.fill $table (local.get $j) (ref.null func) (local.get $j))"),
        (element, &format!("(table.copy {ZEROS})")),
        (element, &format!("(table.init $elem {ZEROS})")),
        ("table.size $table", "(drop (table.grow $table (ref.null func) (local.get $j)))"),
        ("global.get $global", "(global.set $global (local.get $j))"),
        ("global.get $imported", "(global.set $alias (local.get $j))"),
        ("struct.get $struct 0 (local.get $s)", "(struct.set $struct 0 (local.get $s) (local.get $j))"),
        (item, "(array.set $array (local.get $a) (local.get $j) (local.get $j))"),
        (item, &format!("(array.fill $array (local.get $a) {ZEROS})")),
        (item, &format!("(array.init_data $array $data (local.get $a) {ZEROS})")),
    ] {
        reusing(read, "").holds();
        reusing(read, "(global.set $apart (local.get $j))").holds();
        for write in [write, "(call $host)"] {
            assert_eq!(reusing(read, write).rejection(), Some(Reason::DifferentResults(0)), "{read} {write}");
        }
    }
}

#[test]
fn shared_memory_and_allocation_give_a_new_answer_each_time() {
    for read in [
        "i32.load $shared (local.get $i)",
        "memory.size $shared",
        "ref.eq (struct.new_default $struct) (local.get $s)",
    ] {
        assert_eq!(reusing(read, "").rejection(), Some(Reason::DifferentBehaviour), "{read}");
    }
}

#[test]
fn immediates_tell_instructions_apart() {
    let shuffle =
        format!("i32x4.extract_lane 0 (i8x16.shuffle {} _ (local.get $v) (local.get $v))", "0 ".repeat(15));
    for (pattern, left, right) in [
        ("i32.load offset=_ (local.get $i)", "0", "4"),
        ("i32.load _ (local.get $i)", "$memory", "$second"),
        ("i32.load8__ (local.get $i)", "s", "u"),
        ("memory.size _", "$memory", "$second"),
        ("global.get _", "$imported", "$alias"),
        ("i32x4.extract_lane _ (local.get $v)", "0", "1"),
        ("i32x4.extract_lane 3 (v128.const i32x4 0 0 0 _)", "0", "1"),
        (&shuffle, "0", "1"),
        ("struct.get $struct _ (local.get $s)", "0", "1"),
        ("ref.test (ref _) (local.get $any)", "$struct", "$array"),
        ("ref.test (ref _) (local.get $any)", "eq", "null eq"),
        ("i32.reinterpret_f32 (f32.const _)", "0", "-0"),
    ] {
        let filled = |value| {
            let (before, after) = pattern.rsplit_once('_').unwrap();
            format!("({before}{value}{after})")
        };
        bodies(&filled(left), &filled(left)).holds();
        let rejection = bodies(&filled(left), &filled(right)).rejection();
        assert_eq!(rejection, Some(Reason::DifferentResults(0)), "{pattern}");
    }
    bodies("(i32.load align=1 (local.get $i))", "(i32.load (local.get $i))").holds();
}

#[test]
fn an_operand_keeps_the_value_that_its_local_had() {
    for depth in [0, 100] {
        let (above, drops) = ("local.get $j ".repeat(depth), "drop ".repeat(depth));
        let left = format!("local.get $i {above} (local.set $i (local.get $j)) {drops}");
        bodies(&left, "local.get $i").holds();
        assert_eq!(bodies(&left, "local.get $j").rejection(), Some(Reason::DifferentResults(0)));
    }
}

#[test]
fn a_local_starts_at_zero() {
    bodies("local.get $x", "i32.const 0").holds();
    assert_eq!(bodies("local.get $x", "local.get $i").rejection(), Some(Reason::DifferentResults(0)));
}

#[test]
fn branches_go_where_their_labels_and_tests_say() {
    let table = |targets| {
        format!("(block (block (br_table {targets} (local.get $i))) (return (i32.const 1))) (i32.const 2)")
    };
    bodies(&table("0 1 1"), &table("0 1")).holds();
    for other in ["1 0", "0 1 0", "0 0 1"] {
        assert_eq!(bodies(&table("0 1"), &table(other)).rejection(), Some(Reason::DifferentResults(0)));
    }
    let cast = |branch, ty| {
        format!(
            "(block (result anyref) ({branch} 0 anyref {ty} (local.get $any)) (return (i32.const 1)))
             drop (i32.const 0)"
        )
    };
    let left = cast("br_on_cast_fail", "eqref");
    let expanded = "(if (result i32) (ref.test eqref (local.get $any))
      (then (drop (ref.cast eqref (local.get $any))) (i32.const 1))
      (else (drop (ref.as_non_null (local.get $any))) (i32.const 0)))";
    bodies(&left, expanded).holds();
    for other in [cast("br_on_cast", "eqref"), cast("br_on_cast_fail", "(ref eq)")] {
        assert!(bodies(&left, &other).rejection().is_some(), "{other}");
    }
}
