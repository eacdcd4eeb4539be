//! The premises on element and data segments.

use lockstep_wasm::Space;
use lockstep_wasm::rule::Mismatch;

use crate::support::{Claim, claim};

fn with(shared: &str, left: &str, right: &str) -> Claim {
    claim(&format!("{shared} {left}"), &format!("{shared} {right}"))
}

const TABLES: &str = "(func) (func unreachable) (table 2 funcref) (table 2 funcref)";
const MEMORY: &str = "(memory 1)";
const IMPORTED_MEMORY: &str = r#"(import "host" "memory" (memory 1))"#;

#[test]
fn paired_elements_have_the_same_items_and_target() {
    let left = "(elem (i32.const 0) func 0)";
    with(TABLES, left, left).holds();
    for right in [
        "(elem (i32.const 0) func 1)",
        "(elem (i32.const 0) func 0 0)",
        "(elem (i32.const 1) func 0)",
        "(elem (table 1) (i32.const 0) func 0)",
        "(elem func 0)",
        "(elem declare func 0)",
    ] {
        with(TABLES, left, right).lacks(Mismatch::Contents(Space::Element.entity(0)));
    }
}

#[test]
fn paired_data_have_the_same_bytes_and_target() {
    let (memories, left) = ("(memory 1) (memory 1)", r#"(data (i32.const 0) "a")"#);
    with(memories, left, left).holds();
    for right in [
        r#"(data (i32.const 0) "b")"#,
        r#"(data (i32.const 1) "a")"#,
        r#"(data (memory 1) (i32.const 0) "a")"#,
        r#"(data "a")"#,
    ] {
        with(memories, left, right).lacks(Mismatch::Contents(Space::Data.entity(0)));
    }
}

#[test]
fn active_segments_keep_their_order() {
    let swapped = [Some(1), Some(0)];
    let (a, b) = ("(elem (i32.const 0) func 0)", "(elem (i32.const 0) func 1)");
    with(TABLES, &format!("{a} {b}"), &format!("{b} {a}"))
        .pairing(Space::Element, &swapped)
        .lacks(Mismatch::SegmentOrder(Space::Element.entity(0)));
    let (a, b) = (r#"(data (i32.const 0) "a")"#, r#"(data (i32.const 0) "b")"#);
    with(MEMORY, &format!("{a} {b}"), &format!("{b} {a}"))
        .pairing(Space::Data, &swapped)
        .lacks(Mismatch::SegmentOrder(Space::Data.entity(0)));
}

#[test]
fn an_active_segment_goes_only_with_its_target() {
    let (element, data) = ("(elem (i32.const 0) func 0)", r#"(data (i32.const 0) "a")"#);
    claim(&format!("{TABLES} {element}"), "").holds();
    claim(&format!("{MEMORY} {data}"), "").holds();
    with(TABLES, element, "").lacks(Mismatch::DroppedSegment(Space::Element.entity(0)));
    with(MEMORY, data, "").lacks(Mismatch::DroppedSegment(Space::Data.entity(0)));
}

#[test]
fn a_segment_that_can_trap_or_be_seen_stays() {
    for left in [
        r#"(memory 1) (data (i32.const 65536) "a")"#,
        r#"(memory 1) (data (i32.const 65537) "")"#,
        r#"(memory 1) (data (i32.const -1) "a")"#,
        r#"(memory i64 1) (data (i64.const -1) "ab")"#,
        r#"(import "host" "at" (global i32)) (memory 1) (data (global.get 0) "")"#,
        r#"(import "host" "memory" (memory 1)) (data (i32.const 0) "\00")"#,
    ] {
        claim(left, "").lacks(Mismatch::DroppedSegment(Space::Data.entity(0)));
    }
    for left in [
        "(func) (table 1 funcref) (elem (i32.const 1) func 0)",
        r#"(import "host" "table" (table 1 funcref)) (elem (i32.const 0) funcref (ref.null func))"#,
    ] {
        claim(left, "").lacks(Mismatch::DroppedSegment(Space::Element.entity(0)));
    }
}

#[test]
fn the_right_side_adds_no_active_segment() {
    with(TABLES, "", "(elem declare func 0)").holds();
    with(TABLES, "", "(elem (i32.const 0) func 0)").lacks(Mismatch::Unpaired(Space::Element.entity(0)));
    with(MEMORY, "", r#"(data (i32.const 0) "a")"#).lacks(Mismatch::Unpaired(Space::Data.entity(0)));
    with(MEMORY, "", r#"(data (i32.const 65537) "")"#).lacks(Mismatch::Unpaired(Space::Data.entity(0)));
}

#[test]
fn data_may_be_cut_anew_if_a_private_memory_ends_up_the_same() {
    let whole = r#"(data (i32.const 254) "a\00\00b")"#;
    let pieces = |last| format!(r#"(data (i32.const 254) "a") (data (i32.const 257) "{last}")"#);
    let recut = |memory, last| with(memory, whole, &pieces(last)).pairing(Space::Data, &[None]);
    recut(MEMORY, "b").holds();
    recut(MEMORY, "c").lacks(Mismatch::DroppedSegment(Space::Data.entity(0)));
    recut(IMPORTED_MEMORY, "b").lacks(Mismatch::DroppedSegment(Space::Data.entity(0)));
}

#[test]
fn a_declared_segment_keeps_its_items_and_its_turn_if_code_can_run_after_an_earlier_trap() {
    const SHARED: &str = r#"(import "host" "table" (table 2 funcref)) (table 2 funcref) (func) (func)"#;
    let (leaks, traps) = ("(elem (i32.const 0) func 0)", "(elem (i32.const 9) func 0)");
    let (private, declares) = ("(elem (table 1) (i32.const 0) func 0)", "(elem declare func 1)");
    let declaring =
        |before: [&str; 2], right| with(&format!("{SHARED} {}", before.concat()), declares, right);
    let differs = |index| Mismatch::Contents(Space::Element.entity(index));
    declaring([leaks, traps], declares).holds();
    for other in ["(elem declare func)", "(elem declare func 0)"] {
        declaring([leaks, traps], other).lacks(differs(2));
        for harmless in [[traps, leaks], [leaks, leaks], [private, traps]] {
            declaring(harmless, other).holds();
        }
    }
    for (left, right, partners, index) in [
        ([leaks, traps, declares, traps], [leaks, declares, traps, traps], [0, 2, 1, 3], 2),
        ([leaks, declares, traps, traps], [leaks, traps, declares, traps], [0, 2, 1, 3], 1),
        ([leaks, traps, declares, traps], [leaks, traps, traps, declares], [0, 1, 3, 2], 2),
    ] {
        with(SHARED, &left.concat(), &right.concat())
            .pairing(Space::Element, &partners.map(Some))
            .lacks(differs(index));
    }
}
