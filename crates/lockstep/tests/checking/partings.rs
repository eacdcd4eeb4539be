//! An excerpt shows the instruction at which the two sides part, however far from it the proof stops.

use lockstep::{CheckOptions, Site, Verdict};

use super::{check, prove};

/// Counts the bytes that pass a test. Much lies between the test and the result.
const COUNT: &str = r#"(module (memory (export "memory") 1)
  (func $weigh (param i32) (result i32) (i32.mul (i32.xor (local.get 0) (i32.const 21)) (i32.const 33)))
  (func (export "count") (param $at i32) (param $n i32) (result i32) (local $i i32) (local $count i32) (local $sum i32)
    (block $done (loop $next
      (br_if $done (i32.eqz (i32.lt_u (local.get $i) (local.get $n))))
      (if (i32.and (i32.load8_u (i32.add (local.get $at) (local.get $i))) (i32.const 192))
        (then (local.set $count (i32.add (local.get $count) (i32.const 1)))))
      (local.set $sum (i32.rotl (i32.sub (local.get $sum) (local.get $i)) (i32.const 5)))
      (local.set $i (i32.add (local.get $i) (i32.const 1)))
      (br $next)))
    nop nop nop nop nop nop nop nop
    (i32.add (local.get $count) (local.get $sum)) nop nop nop nop nop nop nop nop))"#;

fn shows(site: Option<&Site>, text: &str) -> bool {
    site.unwrap().instructions().iter().any(|instruction| instruction.text() == text)
}

#[test]
fn a_changed_condition_or_value_in_a_loop_is_in_both_excerpts() {
    let changes = [
        ("i32.const 192", "i32.const 128"),
        ("i32.lt_u", "i32.le_u"),
        ("i32.rotl", "i32.rotr"),
        ("i32.const 5", "i32.const 6"),
        ("i32.load8_u", "i32.load16_u"),
    ];
    for (old, new) in changes {
        // With a second change, the bytes do not give the place away.
        for end in ["nop nop))", "))"] {
            let checked = prove(COUNT, COUNT.replace(old, new).replace("nop nop))", end));
            let [failure] = checked.failures() else { panic!("{checked:#?}") };
            assert!(shows(failure.left_site(), old) && shows(failure.right_site(), new), "{failure}");
        }
    }
}

#[test]
fn the_value_of_a_narrow_store_is_traced() {
    let module = |op, end| {
        format!(
            r#"(module (memory (export "memory") 1) (func (export "f") (param i32 i32)
                 (local.set 1 ({op} (local.get 0) (local.get 1))) nop nop nop nop nop nop nop nop
                 (i32.store8 (local.get 0) (local.get 1)) {end}))"#
        )
    };
    let failure = prove(module("i32.or", "nop"), module("i32.xor", "")).failures()[0].clone();
    assert!(shows(failure.left_site(), "i32.or") && shows(failure.right_site(), "i32.xor"), "{failure}");
}

#[test]
fn the_place_may_be_in_a_callee_that_was_inlined() {
    let left = COUNT.replace("(local.get $sum)) nop", "(call $weigh (local.get $sum))) nop");
    let inlined = "(i32.mul (i32.xor (local.get $sum) (i32.const 22)) (i32.const 33))) nop";
    let right = COUNT.replace("(local.get $sum)) nop", inlined).replace("(func $weigh", ";;");
    let failure = prove(left, right).failures()[0].clone();
    assert!(
        shows(failure.left_site(), "i32.const 21") && shows(failure.right_site(), "i32.const 22"),
        "{failure}"
    );
    let text = failure.to_string();
    assert!(text.contains("in its callee weigh") && text.contains("\n    ! "), "{text}");
}

#[test]
fn an_instruction_has_its_source_line_if_there_is_dwarf() {
    // Version 4. One unit, whose line program gives all code from address 1 on to line 7 of `a.c`.
    let dwarf = r#"(@custom ".debug_abbrev" "\01\11\00\10\17\00\00\00")
        (@custom ".debug_info" "\0c\00\00\00\04\00\00\00\00\00\04\01\00\00\00\00")
        (@custom ".debug_line" "\30\00\00\00\04\00\1b\00\00\00\01\01\01\fb\0e\0d\00\01\01\01\01\00\00\00\01\00\00\01"
          "\00a.c\00\00\00\00\00" "\00\05\02\01\00\00\00\03\06\01\02\7f\00\01\01")"#;
    let module = |number| format!(r#"(module (func (export "f") (result i32) i32.const {number}) {dwarf})"#);
    let failure = prove(module(1), module(2)).failures()[0].clone();
    assert_eq!(failure.left_site().unwrap().instructions().last().unwrap().source(), Some("a.c:7"));
    assert_eq!(failure.to_string().matches(";; a.c:7").count(), 2, "{failure}");
}

#[test]
fn a_counterexample_writes_what_a_pointer_points_at() {
    let checked = check(COUNT, COUNT.replace("i32.const 192", "i32.const 128"));
    assert_eq!(checked.verdict(), Verdict::Refuted);
    let [_, write, call] = checked.counterexample().unwrap().steps() else { panic!("{checked:#?}") };
    assert!(write.starts_with("write ") && call.starts_with("call count("), "{checked:#?}");
}

#[test]
fn a_change_is_traced_in_a_function_that_was_also_optimised() {
    let optimised = r#"(module (memory (export "memory") 1)
      (func (export "count") (param i32 i32) (result i32) (local i32 i32 i32)
        (loop (if (i32.lt_u (local.get 4) (local.get 1)) (then
          (local.set 3 (i32.rotl (i32.sub (local.get 3) (local.get 4)) (i32.const 5)))
          (local.set 2 (select (i32.add (local.get 2) (i32.const 1)) (local.get 2)
            (i32.and (i32.load8_u (i32.add (local.get 4) (local.get 0))) (i32.const 192))))
          (local.set 4 (i32.sub (local.get 4) (i32.const -1)))
          (br 1))))
        nop nop nop nop nop nop nop nop
        (i32.add (local.get 3) (local.get 2))))"#;
    assert_eq!(prove(COUNT, optimised).verdict(), Verdict::Proved);
    for (old, new) in [("i32.const 192", "i32.const 128"), ("i32.lt_u", "i32.le_u")] {
        let checked = check(COUNT, optimised.replace(old, new));
        let [failure] = checked.failures() else { panic!("{checked:#?}") };
        assert!(shows(failure.left_site(), old) && shows(failure.right_site(), new), "{failure}");
        assert_eq!(checked.verdict(), Verdict::Refuted);
    }
}

#[test]
fn a_caller_that_wants_only_the_verdict_gets_no_trace_and_no_run() {
    let options = CheckOptions::new().verdict_only(true).record_proof(true);
    let hasty =
        |left: &str, right: &str| lockstep::check(left.as_bytes(), right.as_bytes(), &options).unwrap();
    assert_eq!(hasty(COUNT, &COUNT.replace("nop", "")).verdict(), Verdict::Proved);
    let checked = hasty(COUNT, &COUNT.replace("i32.const 192", "i32.const 128"));
    assert_eq!(checked.verdict(), Verdict::Unknown);
    assert_eq!(checked.failures()[0].left_site().unwrap().parting(), None);
    let exported = |functions| format!(r#"(module (export "a" (func 0)) {functions})"#);
    let (two, one) = (exported(r#"(func) (func (export "b"))"#), exported(r#"(func (export "b"))"#));
    assert_eq!(hasty(&two, &one).verdict(), Verdict::Unknown);
}
