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

#[test]
fn labels_are_printed_by_name_up_to_a_depth() {
    let printed = |depth: usize| {
        let (opening, closing) = ("block ".repeat(depth - 1), "call $get br_if $out end ".repeat(depth));
        let module = format!(
            r#"(module (import "host" "get" (func $get (result i32))) (global $last i32 (i32.const 0))
              (func (export "f") block $out {opening} {closing}))"#
        );
        let optimized = lockstep::optimize(module.as_bytes(), &Options::new().passes([""; 0])).unwrap();
        (String::from_utf8(optimized.output().to_vec()).unwrap(), optimized.warnings().to_vec())
    };
    let (text, warnings) = printed(1000);
    assert!(text.contains("br_if $out") && warnings.is_empty(), "{warnings:?}");
    let (text, warnings) = printed(1001);
    assert!(!text.contains("$out") && text.contains("br_if 1000"));
    assert!(text.contains("call $get") && text.contains("$last"), "other names stay");
    assert_eq!(warnings, ["the text has no label names, as blocks nest more than 1000 deep"]);
}
