//! Where an exception goes, in both forms.

use crate::support::bodies;

const GUARDED: &str = "try (result i32) call $host i32.const 0 catch $tag end";

#[track_caller]
fn differ(left: &str, right: &str) {
    bodies(left, left).holds();
    assert!(bodies(left, right).rejection().is_some());
    assert!(bodies(right, left).rejection().is_some());
}

#[test]
fn the_two_forms_mean_the_same() {
    bodies(GUARDED, "try_table (result i32) (catch $tag 0) call $host i32.const 0 end").holds();
}

#[test]
fn a_call_stays_within_its_handler() {
    differ(GUARDED, "call $host i32.const 0");
    differ(GUARDED, "call $host try (result i32) i32.const 0 catch $tag end");
}

#[test]
fn a_clause_keeps_its_tag_and_its_payload() {
    differ(GUARDED, &GUARDED.replace("$tag", "$twin"));
    differ(GUARDED, &GUARDED.replace("$tag", "$tag drop i32.const 0"));
    differ(&GUARDED.replace("$tag", "$tag drop i32.const 1"), &GUARDED.replace(" $tag", "_all i32.const 1"));
    differ("(throw $tag (local.get $i))", "(throw $twin (local.get $i))");
    differ("(throw $tag (local.get $i))", "(throw $tag (local.get $j))");
    differ("(throw $tag (local.get $i))", "unreachable");
}

#[test]
fn a_handler_sees_the_locals_as_they_were_at_the_throw() {
    let guarded = |body| format!("try {body} catch_all end local.get $x");
    differ(
        &guarded("(local.set $x (i32.const 1)) call $host"),
        &guarded("call $host (local.set $x (i32.const 1))"),
    );
}

#[test]
fn a_tail_call_leaves_its_handler() {
    let guarded = |call| {
        let locals = "local.get $i local.get $j local.get $l local.get $f local.get $v \
                      local.get $s local.get $a local.get $any";
        format!("try (result i32) {locals} {call} 2 catch $tag end")
    };
    differ(&guarded("return_call"), &guarded("call"));
    bodies(&guarded("return_call"), &guarded("return_call").replace("catch $tag", "")).holds();
}

#[test]
fn delegate_and_rethrow_keep_their_depth() {
    let delegating =
        |depth| format!("try (result i32) try call $host delegate {depth} i32.const 0 catch $tag end");
    bodies(&delegating(0), GUARDED).holds();
    differ(&delegating(0), &delegating(1));
    let rethrowing = |depth| {
        format!("try call $host catch_all try call $other catch_all rethrow {depth} end end i32.const 0")
    };
    differ(&rethrowing(0), &rethrowing(1));
}
