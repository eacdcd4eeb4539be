//! Which handler an exception reaches from within an unfolded callee.

use lockstep_kernel::Reason::*;

use crate::sites::Call::{Plain, Unfolded};
use crate::unfolding::unfolds;

/// Both forms of: `body`, or `otherwise` if that throws.
const FORMS: [fn(&str, u32) -> String; 2] = [
    |body, otherwise| format!("try (result i32) {body} catch_all i32.const {otherwise} end"),
    |body, otherwise| {
        format!(
            "(block (result i32) (block (br 1 (try_table (result i32) (catch_all 0) {body}))) i32.const {otherwise})"
        )
    },
];
const THROW: &str = "(throw $tag (i32.const 0))";

fn function(name: &str, body: &str) -> String {
    format!("(func ${name} (result i32) {body})")
}

#[test]
fn a_callee_throws_into_its_callers_handler() {
    for guarded in FORMS {
        for (action, reason) in [("call $get", DifferentActions), (THROW, DifferentActions)] {
            unfolds(
                &guarded("call $f", 1),
                &function("f", action),
                &[Unfolded],
                &guarded(action, 1),
                &[(action, reason)],
            );
        }
    }
}

#[test]
fn a_callees_handler_ends_with_it() {
    for guarded in FORMS {
        unfolds(
            "call $f drop call $get",
            &function("f", &guarded("(return (call $get))", 1)),
            &[Unfolded],
            &format!("{} drop call $get", guarded("call $get", 1)),
            &[(&format!("{} drop {}", guarded("call $get", 1), guarded("call $get", 1)), DifferentActions)],
        );
    }
}

#[test]
fn a_tail_call_leaves_the_callees_handlers_and_not_the_callers() {
    for guarded in FORMS {
        let callee = function("f", &guarded("return_call $get", 2));
        unfolds(
            "call $f",
            &callee,
            &[Unfolded],
            "call $get",
            &[(&guarded("call $get", 2), DifferentActions)],
        );
        unfolds(
            &guarded("call $f", 1),
            &callee,
            &[Unfolded],
            &guarded("call $get", 1),
            &[
                (&guarded("call $get", 2), DifferentResults(0)),
                ("call $get", DifferentActions),
                (&guarded("return_call $get", 1), DifferentActions),
            ],
        );
    }
}

#[test]
fn a_callee_that_a_tail_call_enters_runs_outside_its_callers_handlers() {
    for guarded in FORMS {
        for action in ["call $get", THROW] {
            let last = function("h", action);
            let wrong = [(&guarded(action, 1)[..], DifferentActions)];
            unfolds(&guarded("return_call $h", 1), &last, &[Unfolded], action, &wrong);
            let chain =
                function("f", &guarded("return_call $g", 2)) + &function("g", &guarded("return_call $h", 3));
            unfolds(
                &guarded("call $f", 1),
                &(chain + &last),
                &[Unfolded; 3],
                &guarded(action, 1),
                &[
                    (&guarded(action, 2), DifferentResults(0)),
                    (&guarded(action, 3), DifferentResults(0)),
                    (action, DifferentActions),
                ],
            );
        }
    }
}

#[test]
fn code_after_an_unfolded_tail_call_is_guarded_again() {
    for guarded in FORMS {
        let body = guarded("(if (local.get $x) (then return_call $f)) call $get", 1);
        let early = "(if (local.get $x) (then (return (i32.const 5))))";
        unfolds(
            &body,
            &function("f", "i32.const 5"),
            &[Unfolded, Plain],
            &format!("{early} {}", guarded("call $get", 1)),
            &[(&format!("{early} call $get"), DifferentActions)],
        );
    }
}

#[test]
fn a_clause_that_names_the_function_returns_from_the_callee() {
    let callee = |leave| function("f", &format!("(try_table (catch $tag 0) {leave}) unreachable"));
    let caught = format!("(block (result i32) (try_table (catch $tag 0) {THROW}) unreachable)");
    let callees = callee(THROW) + &function("g", "(block return_call $f) i32.const 7");
    for (call, calls) in [("call $f", &[Unfolded][..]), ("call $g", &[Unfolded; 2])] {
        unfolds(
            &format!("{call} local.get $x i32.sub"),
            &callees,
            calls,
            &format!("{caught} local.get $x i32.sub"),
            &[(&caught, DifferentResults(0))],
        );
    }
}

#[test]
fn delegating_to_the_callee_passes_its_handlers_and_not_the_callers() {
    let guarded = FORMS[0];
    let delegating = function("f", &guarded("try (result i32) call $get delegate 1", 2));
    let wrong = [(&guarded("call $get", 2)[..], DifferentResults(0)), ("call $get", DifferentActions)];
    unfolds(&guarded("call $f", 1), &delegating, &[Unfolded], &guarded("call $get", 1), &wrong);
    let callees = delegating + &function("g", &guarded("return_call $f", 2));
    unfolds(&guarded("call $g", 1), &callees, &[Unfolded; 2], &guarded("call $get", 1), &wrong);
    unfolds(
        &guarded("return_call $f", 1),
        &callees,
        &[Unfolded],
        "try (result i32) call $get delegate 0",
        &[(&guarded("call $get", 1), DifferentActions)],
    );
}

#[test]
fn caller_and_callee_each_rethrow_their_own_exception() {
    let catching = |then: &str| format!("try (drop (call $get)) catch_all {then} end");
    let body = |then: &str| format!("{} i32.const 0", catching(then));
    unfolds(
        &body("call $f rethrow 0"),
        &format!("(func $f {})", catching("rethrow 0")),
        &[Plain, Unfolded],
        &body(&format!("{} rethrow 0", catching("rethrow 0"))),
        &[(&body(&format!("{} rethrow 0", catching("rethrow 1"))), DifferentArguments(0))],
    );
    unfolds(
        &body("call $f rethrow 0"),
        &format!("(func $f {})", catching("")),
        &[Plain, Unfolded],
        &body(&format!("{} rethrow 0", catching(""))),
        &[(&body(&format!("{} rethrow 0", catching("rethrow 0"))), DifferentArguments(0))],
    );
}
