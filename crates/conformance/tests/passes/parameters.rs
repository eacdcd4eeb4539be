//! What the plan sees of a parameter from a scan of the bytes.

use lockstep_conformance::Pipeline;

use crate::after;

/// How many parameters a function of two keeps. Its callers pass two unknown values, and it has one local.
fn kept(body: &str) -> usize {
    let text = after(
        Pipeline::QUICKEST,
        &format!(
            r#"(func $f (param i32 i32) (result i32) (local i32) {body})
            (func (export "g") (param i32 i32 i32) (result i32) (call $f (local.get 0) (local.get 1)))"#
        ),
    );
    let header = text.lines().find(|line| line.contains("(func $f")).unwrap();
    header.split("(result").next().unwrap().matches("i32").count()
}

#[test]
fn a_parameter_goes_if_no_read_that_counts_sees_it() {
    for body in [
        "(local.set 1 (i32.eqz (local.get 0))) (local.get 1)",
        "(block (br_if 0 (local.get 0)) (local.set 1 (i32.const 7)) (return (local.get 1))) (local.get 0)",
        "(loop (local.set 1 (i32.add (local.get 1) (i32.const 1))) (br_if 0 (local.tee 0 (i32.shr_u (local.get 0) (i32.const 1))))) (local.get 0)",
        "(if (local.get 2) (then (return (local.get 1)))) (local.get 0)",
        "(drop (i32.div_u (local.get 1) (i32.const 3))) (local.get 0)",
        "(drop (block (result i32) (br_table 0 1 (local.get 0) (i32.const 9)))) (local.get 1)",
    ] {
        assert_eq!(kept(body), 1, "{body}");
    }
}

#[test]
fn a_parameter_stays_if_some_path_reads_it() {
    for body in [
        "(if (local.get 0) (then (local.set 1 (i32.const 7)))) (local.get 1)",
        "(loop (if (local.get 2) (then (return (local.get 2)))) (local.set 2 (i32.or (local.get 1) (i32.const 1))) (br_if 0 (local.get 0))) (i32.const 0)",
        "(block (br_if 0 (local.get 0)) (local.set 2 (i32.const 1))) (if (local.get 2) (then (return (local.get 1)))) (i32.const 0)",
        "(drop (i32.div_u (local.get 0) (local.get 1))) (i32.const 0)",
    ] {
        assert_eq!(kept(body), 2, "{body}");
    }
}
