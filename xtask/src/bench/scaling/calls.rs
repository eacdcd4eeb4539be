//! Modules of very many functions, for the passes that change the call graph.

use super::repeat;

/// The second parameter is dead, which shows only at the far end of the chain.
pub(super) fn call_chain(size: usize) -> String {
    let signature = "(param i32 i32) (result i32)";
    let links = repeat(1..size, |next| {
        format!("(func {signature} local.get 0 i32.const {next} i32.xor local.get 1 call {next})\n")
    });
    format!("(module (export \"f\" (func 0))\n{links}(func {signature} local.get 0))\n")
}

const UNARY: &str = "(param i32) (result i32)";

/// Function 0 is an import, so that no body can be worked out ahead, and function 1 is exported.
fn module(functions: &str) -> String {
    format!(
        "(module (import \"env\" \"step\" (func {UNARY})) (memory 1) (export \"f\" (func 1))\n{functions})\n"
    )
}

/// Each function has one caller, and works before and after its call: inlining nests them all.
pub(super) fn nesting_chain(size: usize) -> String {
    let links = repeat(1..size, |at| {
        let next = at + 1;
        format!("(func {UNARY} local.get 0 call 0 call {next} local.get 0 i32.const {at} i32.mul i32.add)\n")
    });
    module(&format!("{links}(func {UNARY} local.get 0 call 0)"))
}

/// Each function calls the next twice: inlining without a budget doubles the code at each link.
pub(super) fn doubling_chain(size: usize) -> String {
    let links = repeat(2..=size, |next| format!("(func {UNARY} local.get 0 call {next} call {next})\n"));
    module(&format!("{links}(func {UNARY} local.get 0 call 0)"))
}

/// One function calls all the others, each once.
pub(super) fn fan_out(size: usize) -> String {
    let calls = repeat(2..size + 2, |callee| format!("call {callee}\n"));
    let callees = repeat(0..size, |at| format!("(func {UNARY} local.get 0 i32.const {at} i32.xor call 0)\n"));
    module(&format!("(func {UNARY} local.get 0\n{calls})\n{callees}"))
}

/// Every function calls the same small one, each with a constant of its own.
pub(super) fn fan_in(size: usize) -> String {
    let callers = repeat(0..size, |at| {
        format!("(func (export \"f{at}\") {UNARY} local.get 0 i32.const {at} call 2 call 0)\n")
    });
    module(&format!(
        "(func {UNARY} local.get 0 local.get 0 call 2)\n\
         (func (param i32 i32) (result i32) local.get 0 call 0 local.get 1 i32.mul)\n{callers}"
    ))
}

/// Exported functions that differ in two constants and, in turn, in a callee.
pub(super) fn near_equal(size: usize) -> String {
    let helpers = repeat(0..4, |at| {
        format!("(func (export \"h{at}\") {UNARY} local.get 0 i32.load offset={at} call 0)\n")
    });
    let functions = repeat(0..size, |at| {
        let (helper, other) = (1 + at % 4, at * 7 + 1);
        format!(
            "(func (export \"f{at}\") {UNARY}\n\
             loop local.get 0 local.get 0 i32.load offset=4 i32.const {at} i32.add call {helper} i32.store offset=8\n\
             local.get 0 i32.load offset=12 call 0 local.tee 0 i32.const {other} i32.gt_u br_if 0 end\n\
             local.get 0 i32.load offset=16 local.get 0 i32.load8_u offset=20 i32.mul call 0)\n"
        )
    });
    module(&(helpers + &functions))
}

/// Exported functions of different shapes, made of a few sequences that recur: these can be outlined.
pub(super) fn shared_sequences(size: usize) -> String {
    let operators = ["add", "sub", "mul", "and", "or", "xor", "shl", "shr_u", "rotl", "rotr"];
    let sequence = |operator: &str| {
        format!(
            "local.get 0 local.get 0 i32.load offset=4 local.get 0 i32.load offset=8 i32.{operator} call 0 i32.store\n"
        )
    };
    module(&repeat(0..size, |at| {
        let body = repeat(0..5, |digit| sequence(operators[at / 10_usize.pow(digit as u32) % 10]));
        format!("(func (export \"f{at}\") {UNARY}\n{body}local.get 0)\n")
    }))
}
