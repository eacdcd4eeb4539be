//! Inlining, outlining, merging and specialising, and what rests on globals and tables.

use lockstep::{Level, Options};

use super::{assert_proved, obstacles, optimized, prove};

fn module(fields: &str) -> String {
    format!(r#"(module (import "env" "log" (func $log (param i32))) {fields})"#)
}

/// `right` is proved, and no longer with `old` made `new` in it.
#[track_caller]
fn assert_twins(left: &str, right: &str, [old, new]: [&str; 2]) {
    assert_proved(&module(left), &module(right));
    assert!(right.contains(old));
    obstacles(&module(left), &module(&right.replacen(old, new, 1)));
}

#[test]
fn callees_that_are_gone_were_inlined_to_any_depth() {
    assert_twins(
        r#"(func (param i32) (local i32) (call $log (local.tee 1 (i32.add (local.get 1) (local.get 0)))))
           (func (param i32) (call 1 (local.get 0)) (return_call 1 (i32.const 5)))
           (func (export "f") (param i32)
             (loop (call 2 (local.get 0)) (br_if 0 (local.tee 0 (i32.shr_u (local.get 0) (i32.const 1))))))"#,
        r#"(func (export "f") (param i32)
             (loop (call $log (local.get 0)) (call $log (i32.const 5))
               (br_if 0 (local.tee 0 (i32.shr_u (local.get 0) (i32.const 1))))))"#,
        ["const 5", "const 10"],
    );
}

#[test]
fn a_callee_that_stays_may_be_inlined_at_some_of_its_calls() {
    let callee = r#"(func $g (export "g") (param i32) (call $log (i32.mul (local.get 0) (i32.const 3))))"#;
    assert_twins(
        &format!(
            r#"{callee} (func (export "f") (param i32)
                 (call $g (i32.const 1)) (call $g (local.get 0)) (call $g (i32.const 2)) (call $g (i32.const 3)))"#
        ),
        &format!(
            r#"{callee} (func (export "f") (param i32)
                 (call $log (i32.const 3)) (call $g (local.get 0)) (call $log (i32.const 6)) (call $g (i32.const 3)))"#
        ),
        ["const 6", "const 2"],
    );
}

#[test]
fn a_large_callee_is_not_taken_for_the_wrapper_that_took_it_in() {
    let work: String =
        (2..12).map(|n| format!("(call $log (i32.mul (local.get 0) (i32.const {})))", n * n + 1)).collect();
    let again =
        |callee| format!("(if (local.get 0) (then (call {callee} (i32.shr_u (local.get 0) (i32.const 4)))))");
    let entry = |callee| {
        format!(
            r#"(func (export "f") (param i32) (call {callee} (local.get 0)) (call {callee} (i32.const 7)))"#
        )
    };
    assert_twins(
        &format!(
            "(func (param i32) {work} {}) (func (param i32) (call $log (i32.const 99)) (call 1 (local.get 0))) {}",
            again(2),
            entry(2)
        ),
        &format!("(func (param i32) (call $log (i32.const 99)) {work} {}) {}", again(1), entry(1)),
        ["const 99", "const 98"],
    );
}

#[test]
fn recursive_copies_that_look_alike_are_told_apart_by_their_callers() {
    // Only the last of each chain shows which chain it is.
    let link = |chain: u32, depth: u32| {
        let next = if depth == 15 {
            format!("(call $log (i32.const {chain}))")
        } else {
            format!("(call $f{chain}_{} (local.get 0))", depth + 1)
        };
        format!(
            "(func $f{chain}_{depth} (param i32) (if (local.get 0) (then (call $f{chain}_{depth} (i32.shr_u (local.get 0) (i32.const 3))))) {next})"
        )
    };
    let unnamed = |order: &dyn Fn(u32) -> u32| {
        let links: String = (0..32).map(order).map(|n| link(n / 16, n % 16)).collect();
        let text = format!(
            r#"{links} (func (export "f") (param i32) (call $f0_0 (local.get 0)) (call $f1_0 (local.get 0)))"#
        );
        let indices = (0..32).map(|index| (order(index), index + 1));
        indices.fold(text, |text, (n, index)| {
            let name = format!("$f{}_{} ", n / 16, n % 16);
            text.replace(&format!("func {name}"), "func ").replace(&name, &format!("{index} "))
        })
    };
    assert_twins(&unnamed(&|n| n), &unnamed(&|n| n * 13 % 32), ["const 3", "const 2"]);
}

#[test]
fn a_wrapper_may_take_in_the_function_that_calls_it_again() {
    let work = |callee| {
        format!(
        "(call $log (i32.xor (i32.rotl (local.get 0) (i32.const 11)) (i32.mul (local.get 0) (i32.const 77))))
         (if (i32.gt_u (local.get 0) (i32.const 9)) (then (call {callee} (i32.shr_u (local.get 0) (i32.const 4)))))"
    )
    };
    let entry = |callee| format!(r#"(func (export "f") (param i32) (call {callee} (local.get 0)))"#);
    assert_twins(
        &format!(
            "(func (param i32) {}) (func (param i32) (call $log (i32.const 0)) (call 1 (local.get 0))) {}",
            work(2),
            entry(2)
        ),
        &format!("(func (param i32) (call $log (i32.const 0)) {}) {}", work(1), entry(1)),
        ["const 77", "const 78"],
    );
}

#[test]
fn a_repeated_sequence_may_become_a_function() {
    assert_twins(
        r#"(memory 1) (func (export "f") (param i32)
             (i32.store (local.get 0) (i32.const 7)) (call $log (i32.load (i32.const 4)))
             (i32.store (i32.const 4) (i32.const 7)) (call $log (i32.load (i32.const 4))))"#,
        r#"(memory 1) (func (param i32) (i32.store (local.get 0) (i32.const 7)) (call $log (i32.load (i32.const 4))))
           (func (export "f") (param i32) (call 1 (local.get 0)) (call 1 (i32.const 4)))"#,
        ["(call 1 (i32.const 4))", "(call 1 (i32.const 8))"],
    );
}

/// Logs `what`, and calls itself with `rest` while its first parameter lasts.
fn countdown(name: &str, params: &str, what: &str, rest: &str) -> String {
    format!(
        "(func {name} (param {params}) (call $log {what})
           (if (local.get 0) (then (call {name} (i32.sub (local.get 0) (i32.const 1)) {rest}))))"
    )
}

#[test]
fn recursive_functions_may_be_merged_by_a_new_parameter_or_specialised() {
    let apart = [countdown("$a", "i32", "(i32.const 5)", ""), countdown("$b", "i32", "(i32.const 7)", "")]
        .concat()
        + r#"(func (export "f") (param i32) (call $a (local.get 0)) (call $b (local.get 0)))"#;
    let together = countdown("$both", "i32 i32", "(local.get 1)", "(local.get 1)")
        + r#"(func (export "f") (param i32)
               (call $both (local.get 0) (i32.const 5)) (call $both (local.get 0) (i32.const 7)))"#;
    assert_twins(&apart, &together, ["const 7", "const 5"]);
    assert_twins(&together, &apart, ["(call $b (i32.sub", "(call $a (i32.sub"]);
}

#[test]
fn a_global_that_keeps_its_value_or_is_never_read_may_go() {
    let left = r#"(global $same (mut i32) (i32.const 4)) (global $unread (mut i32) (i32.const 0))
        (global $counts (mut i32) (i32.const 4))
        (func (export "f") (param i32) (global.set $unread (local.get 0)) (global.set $same (i32.const 4))
          (call $log (global.get $same)) (call $log (global.get $counts)) (global.set $counts (local.get 0)))"#;
    let right = r#"(global $counts (mut i32) (i32.const 4))
        (func (export "f") (param i32)
          (call $log (i32.const 4)) (call $log (global.get $counts)) (global.set $counts (local.get 0)))"#;
    assert_twins(left, right, ["(global.get $counts)", "(i32.const 4)"]);
    obstacles(&module(&left.replace("$same (i32.const 4)", "$same (local.get 0)")), &module(right));
}

#[test]
fn a_call_through_a_table_that_never_changes_may_be_direct_or_inlined() {
    let with = |body: &str| {
        format!(
            r#"(func $one (call $log (i32.const 1))) (func $two (call $log (i32.const 2))) (table funcref (elem $one $two))
           (func (export "f") (param i32) {body} (call_indirect (local.get 0)))"#
        )
    };
    let left = with(
        "(local i32) (local.set 1 (i32.const 1)) (call_indirect (local.get 1)) (call_indirect (i32.const 0))",
    );
    let right = with("(call $two) (call $log (i32.const 1))");
    assert_twins(&left, &right, ["(call $two)", "(call $one)"]);
    let shown = |fields: &str| module(&format!(r#"{fields} (export "table" (table 0))"#));
    obstacles(&shown(&left), &shown(&right));
}

#[test]
fn entities_are_paired_by_what_is_done_with_them() {
    for input in [
        include_str!("faults/check-dead-global-read.wat"),
        include_str!("faults/check-unused-first-table.wat"),
    ] {
        optimized(input, Options::new().level(Level::O1));
        optimized(input, Options::new());
    }
}

#[test]
fn a_function_that_nothing_speaks_for_is_said_to_have_no_partner() {
    let left = r#"(func (param i32) (call $log (i32.popcnt (i32.rotl (local.get 0) (i32.const 3)))))
        (func (export "f") (param i32) (call $log (i32.const 9)) (call 1 (local.get 0)))"#;
    let right = r#"(memory 1) (func $new (param i32) (call $log (i32.load8_s offset=40 (i32.mul (local.get 0) (i32.const 50)))))
        (func (export "f") (param i32) (call $new (local.get 0)))"#;
    let checked = prove(module(&format!("(memory 1) {left}")), module(right));
    let unpaired = checked.failures().iter().find(|failure| failure.function() == Some("new")).unwrap();
    assert_eq!(
        (unpaired.reason(), unpaired.left_site()),
        ("no function on the left is paired with it", None)
    );
}

#[test]
fn a_global_that_nothing_writes_may_become_immutable() {
    assert_twins(
        r#"(global (mut i32) (i32.const 4)) (func (export "f") (call $log (global.get 0)))"#,
        r#"(global i32 (i32.const 4)) (func (export "f") (call $log (global.get 0)))"#,
        ["const 4", "const 5"],
    );
}

/// A function that runs `before`, and then `body` in a loop over `$i`.
fn looping(before: &str, body: &str) -> String {
    format!(
        r#"(memory (export "memory") 1) (func (export "f") (param $x i32) (param $i i32) (local $k i32) {before}
             (loop {body} (br_if 0 (local.tee $i (i32.shr_u (local.get $i) (i32.const 1))))))"#
    )
}

#[test]
fn a_computation_may_move_across_a_loop_that_leaves_its_operands() {
    let value = "(i32.xor (i32.mul (local.get $x) (i32.const 12)) (i32.clz (local.get $x)))";
    let inside = looping("", &format!("(call $log {value})"));
    let before = looping(&format!("(local.set $k {value})"), "(call $log (local.get $k))");
    assert_twins(&inside, &before, ["const 12", "const 13"]);
    assert_twins(&before, &inside, ["i32.clz", "i32.ctz"]);
    let changing = |fields: &str| module(&fields.replace("(br_if", "(local.set $x (local.get $i)) (br_if"));
    obstacles(&changing(&inside), &changing(&before));
}

#[test]
fn a_mask_may_go_if_no_path_sets_another_bit() {
    let with = |value: &str, load: &str| {
        looping(
            "(local.set $k (i32.const 3))",
            &format!("(call $log {value}) (local.set $k ({load} (local.get $i)))"),
        )
    };
    let (masked, bare) = ("(i32.and (local.get $k) (i32.const 255))", "(local.get $k)");
    assert_proved(&module(&with(masked, "i32.load8_u")), &module(&with(bare, "i32.load8_u")));
    obstacles(&module(&with(masked, "i32.load8_s")), &module(&with(bare, "i32.load8_s")));
}

#[test]
fn a_stored_value_may_be_forwarded_and_an_overwritten_store_may_go() {
    let store = |offset: u32, value: &str| format!("(i32.store offset={offset} (local.get $x) {value})");
    let (first, second) =
        (store(0, "(i32.const 1)"), store(0, "(local.get $i)") + &store(4, "(i32.const 2)"));
    assert_twins(
        &looping("", &format!("{first} {second} (call $log (i32.load (local.get $x)))")),
        &looping("", &format!("{second} (call $log (local.get $i))")),
        ["offset=4", "offset=3"],
    );
}
