//! Thousands of frames that end together. Each path out of them must not cost a step for each.

use lockstep::{Options, Verdict};

use super::prove;

const DEPTH: usize = 4200;

fn is_optimised_and_checked(body: String) {
    let module = format!(
        r#"(module (import "host" "get" (func $get (result i32))) (tag $tag)
          (func (export "f") (result i32) {body} nop))"#
    );
    let input = wat::parse_str(module).unwrap();
    let optimized = lockstep::optimize(&input, &Options::new()).unwrap();
    assert_eq!(optimized.warnings(), [""; 0]);
    assert!(optimized.output().len() < input.len());
    assert_eq!(prove(&input, optimized.output()).verdict(), Verdict::Proved);
}

fn nested(opening: &str, innermost: &str, closing: &str) -> String {
    [&opening.repeat(DEPTH), innermost, &closing.repeat(DEPTH)].concat()
}

#[test]
fn nested_ifs() {
    is_optimised_and_checked(nested("call $get if ", "call $get drop ", "end ") + "call $get");
}

#[test]
fn a_chain_of_else_ifs_with_a_result() {
    let chain = nested("call $get if (result i32) call $get else ", "i32.const 0 ", "end ");
    is_optimised_and_checked(chain + "call $get i32.mul");
}

#[test]
fn a_branch_to_each_of_many_blocks() {
    let branches: String = (0..DEPTH).map(|depth| format!("call $get br_if {depth} ")).collect();
    is_optimised_and_checked(nested("block ", &branches, "end ") + "call $get");
}

#[test]
fn nested_trys() {
    is_optimised_and_checked(nested("try ", "call $get drop ", "catch $tag end ") + "call $get");
}
