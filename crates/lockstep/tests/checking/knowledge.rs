//! What an optimiser knows of a value at a join or a loop, and choices that it has folded.

use super::{assert_proved, obstacles};

/// `$n` counts down round a loop.
fn module(body: &str) -> String {
    let body = body.replace("AGAIN", "(br_if 0 (local.tee $n (i32.sub (local.get $n) (i32.const 1))))");
    format!(
        r#"(module (import "env" "log" (func $log (param i32))) (import "env" "wide" (func $wide (param i64)))
             (import "env" "get" (func $get (result i32))) (memory (export "memory") 1)
             (func (export "f") (param $p i32) (param $n i32) (local $x i32) (local $y i32) (local $w i64) {body}))"#
    )
}

/// The first of `fillings` stands for `@` on the left. The second is proved against that, and the others are not.
#[track_caller]
fn assert_only_second(body: &str, fillings: &[&[&str]]) {
    let filled = |parts: &[&str]| {
        module(&parts.iter().fold(body.to_owned(), |body, part| body.replacen('@', part, 1)))
    };
    assert_proved(&filled(fillings[0]), &filled(fillings[1]));
    fillings[2..].iter().for_each(|wrong| _ = obstacles(&filled(fillings[0]), &filled(wrong)));
}

#[test]
fn a_load_may_change_its_sign_if_its_uses_cut_it_short() {
    assert_only_second(
        "(local.set $x (i32.load16_s (local.get $p)))
         (loop (if (call $get) (then (local.set $x (@ (call $get))))) (call $log (@ (local.get $x))) AGAIN)",
        &[
            &["i32.load16_u", "i32.extend16_s"],
            &["i32.load16_s", "i32.extend16_s"],
            &["i32.load8_s", "i32.extend16_s"],
            &["i32.load16_u", "i32.and (i32.const 0xffff)"],
        ],
    );
}

#[test]
fn a_local_that_is_always_extended_need_not_be_extended_again() {
    let body = "(loop (if (call $get) (then (local.set $w (@ (call $get))))) (call $wide @) AGAIN)";
    let again = "(i64.shr_s (i64.shl (local.get $w) (i64.const 32)) (i64.const 32))";
    assert_only_second(body, &[&["i64.load32_s", again], &["i64.load32_s", "(local.get $w)"]]);
    let unsigned = |operand| module(&body.replacen('@', "i64.load32_u", 1).replace('@', operand));
    obstacles(&unsigned(again), &unsigned("(local.get $w)"));
}

#[test]
fn two_shifts_are_an_extension_only_of_what_the_first_has_read() {
    assert_only_second(
        "(local.set $x (call $get)) @ (call $log (local.get $x)) (call $log (local.get $y))",
        &[
            &[
                "(local.set $y (i32.shr_s (local.tee $x (i32.shl (local.get $x) (i32.const 24))) (i32.const 24)))",
            ],
            &[
                "(local.set $y (i32.extend8_s (local.get $x))) (local.set $x (i32.mul (local.get $x) (i32.const 0x1000000)))",
            ],
            &["(local.set $y (i32.extend8_s (local.tee $x (i32.shl (local.get $x) (i32.const 24)))))"],
        ],
    );
    assert_only_second(
        "(local.set $x (i32.shl (local.get $p) (i32.const 24))) (local.set $y @) (call $log (local.get $y))",
        &[
            &["(i32.shr_s (local.get $n) (i32.const 24))"],
            &["(i32.shr_s (local.get $n) (i32.const 56))"],
            &["(i32.extend8_s (local.get $p))"],
        ],
    );
}

#[test]
fn a_value_that_matters_only_on_the_first_lap_needs_no_fact() {
    assert_only_second(
        "(local.set $x (call $get)) (if (local.get $p) (then (local.set $x (@ (local.get $p)))))
         (loop (if (i32.eqz (local.get $y)) (then (call $log (@ (local.get $x))) (local.set $y (i32.const 1)) (br 1)))
           (if (call $get) (then (call $log (i32.const 1)))) (call $log (local.get $n)) AGAIN)",
        &[&["i32.load8_s", "i32.extend8_s"], &["i32.load8_u", "i32.extend8_s"], &["i32.load8_u", "i32.extend16_s"]],
    );
}

#[test]
fn a_copy_is_a_store_only_if_every_path_gives_it_that_length() {
    let (copy, store) = (
        "(memory.copy (local.get $p) (i32.const 8) (local.get $y))",
        "(i32.store (local.get $p) (i32.load (i32.const 8)))",
    );
    let both = |body: &str| [copy, store].map(|access| module(&body.replace('@', access)));
    let four = "(local.set $x (i32.const 4)) (local.set $y (local.get $x))";
    let [left, right] =
        both(&format!("{four} (loop @ AGAIN) (local.set $y (call $get)) (call $log (local.get $y))"));
    assert_proved(&left, &right);
    for body in [
        format!("{four} (loop @ (local.set $y (i32.const 2)) AGAIN)"),
        format!("{four} (loop @ (local.set $y (call $get)) AGAIN)"),
        format!("{four} (if (local.get $n) (then (local.set $y (i32.add (local.get $y) (local.get $y))))) @"),
        format!("{four} (block (block (br_table 0 1 (local.get $n))) (local.set $y (i32.const 8))) @"),
        format!(
            "{four} (block (try_table (catch_all 0) (local.set $y (i32.const 8)) (drop (call $get)) {four})) @"
        ),
        format!("(if (local.get $n) (then {four})) @"),
        "(if (local.get $p) (then (local.set $n (i32.const 4)))) (local.set $y (local.get $n)) @".to_owned(),
        "(local.set $y (block (result i32) (drop (br_if 0 (i32.const 8) (local.get $n))) (i32.const 4))) @"
            .to_owned(),
    ] {
        let [left, right] = both(&body);
        obstacles(&left, &right);
    }
}

#[test]
fn a_table_of_two_cases_may_become_a_disjunction() {
    let either = |second| {
        format!(
            "(br_if 0 (i32.or (i32.eqz (local.get $p)) (i32.eq (local.get $p) (i32.const {second})))) (br 1)"
        )
    };
    assert_only_second(
        "(block (block @) (call $log (i32.const 1))) (call $log (i32.const 2))",
        &[
            &["(br_table 0 1 1 0 1 (local.get $p))"],
            &[&either(3)],
            &[&either(2)],
            &[&either(4)],
            &[&either(9)],
        ],
    );
}

#[test]
fn a_computation_is_kept_round_a_loop_in_a_local_that_has_many_other_uses() {
    let others =
        "(local.set $x (i32.mul (local.get $n) (i32.const 3))) (call $log (local.get $x))".repeat(40);
    assert_only_second(
        &format!("{others} @ (loop (call $log (local.get $n)) AGAIN) (call $log @)"),
        &[
            &["", "(i32.add (i32.add (local.get $p) (i32.const 64)) (i32.const 16))"],
            &["(local.set $x (i32.add (local.get $p) (i32.const 80)))", "(local.get $x)"],
            &["(local.set $x (i32.add (local.get $p) (i32.const 81)))", "(local.get $x)"],
        ],
    );
}

/// What makes a proof need more than equalities: on the right, `$w` is computed before a loop and not after it.
const MOVED: [[&str; 2]; 2] = [
    ["", "(i64.extend_i32_u (local.get $p))"],
    ["(local.set $w (i64.extend_i32_u (local.get $p)))", "(local.get $w)"],
];

fn beside_moved_code(side: usize, body: &str) -> String {
    let [before, after] = MOVED[side];
    module(&format!("{before} (loop (call $log (local.get $n)) AGAIN) (call $wide {after}) {body}"))
}

#[test]
fn a_join_that_loses_a_value_is_dropped_and_no_join_after_it() {
    let flip = |bit: u32| {
        format!(
            "(if (i32.and (local.get $n) (i32.const {})) (then (local.set $x (i32.rotl (local.get $x) (local.get $p)))))",
            1 << bit
        )
    };
    let branches: String = (0..24).map(flip).collect();
    let body = |test: &str| {
        format!(
            "(local.set $n (call $get)) (local.set $x (call $get))
             (if {test} (then {branches} (call $log (local.get $x))) (else (call $wide (i64.const 0))))"
        )
    };
    let negated =
        "(i32.eqz (if (result i32) (local.get $p) (then (i32.eqz (call $get))) (else (i32.const 1))))";
    let plain = |otherwise| {
        format!("(if (result i32) (local.get $p) (then (call $get)) (else (i32.const {otherwise})))")
    };
    let left = beside_moved_code(0, &body(negated));
    assert_proved(&left, &beside_moved_code(1, &body(&plain(0))));
    obstacles(&left, &beside_moved_code(1, &body(&plain(1))));
}

#[test]
fn a_pair_keeps_what_the_way_to_it_has_decided() {
    // On the right, a true `$x` goes straight into the loop. On the left it first enters one that tests it again.
    let laps = "(call $log (local.get $n)) (br_if $lap (call $get))";
    let left = format!("(loop $lap (br_if 1 (i32.eqz (local.get $x))) {laps})");
    let guarded = |side, test: &str, body: &str| {
        beside_moved_code(side, &format!("(local.set $x (call $get)) (br_if 0 {test}) {body}"))
    };
    let (is_zero, right) = ("(i32.eqz (local.get $x))", format!("(loop $lap {laps})"));
    assert_proved(&guarded(0, is_zero, &left), &guarded(1, is_zero, &right));
    let is_one = "(i32.eq (local.get $x) (i32.const 1))";
    obstacles(&guarded(0, is_one, &left), &guarded(1, is_one, &right));
}
