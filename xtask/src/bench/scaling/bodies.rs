//! Programs and modules that are one very large function.

use super::repeat;

pub(super) fn chained_lets(size: usize) -> String {
    repeat(0..size, |at| format!("let x{} = x{at} * x{at} + {at} in\n", at + 1)) + &format!("x{size}\n")
}

/// Each definition stands in the body of the one before, and is applied twice.
pub(super) fn nested_definitions(size: usize) -> String {
    let opening = repeat(1..=size, |at| format!("fun f{at}(x{at}) =\n"));
    let closing = repeat((1..=size).rev(), |at| {
        let x = at - 1;
        format!("in if x{x} < {at} then f{at}(x{x} + 1) else f{at}(x{x} * 3)\n")
    });
    format!("{opening}x{size}\n{closing}")
}

pub(super) fn recursive_group(size: usize) -> String {
    let group = repeat(0..size, |at| {
        let (keyword, next, far) = (if at == 0 { "fun" } else { "and" }, (at + 1) % size, at / 2);
        format!("{keyword} f{at}(x) = if x < {at} then f{next}(x + 1) else if x then f{far}(x - 3) else x\n")
    });
    group + "in f0(n)\n"
}

pub(super) fn nested_blocks(size: usize) -> String {
    under_a_table(&"block\n".repeat(size), &repeat(0..size, |depth| format!(" {depth}")), size)
}

pub(super) fn named_blocks(size: usize) -> String {
    let blocks = repeat((0..size).rev(), |depth| format!("block $b{depth}\n"));
    under_a_table(&blocks, &repeat(0..size, |depth| format!(" $b{depth}")), size)
}

fn under_a_table(blocks: &str, targets: &str, size: usize) -> String {
    let cases = repeat(0..size, |at| format!("end local.get 0 i32.const {at} i32.mul call 0 local.set 0\n"));
    format!(
        "(module (import \"env\" \"step\" (func (param i32) (result i32)))\n\
         (func (export \"f\") (param i32) (result i32)\n\
         {blocks}local.get 0 br_table{targets}\n{cases}local.get 0))\n"
    )
}

pub(super) fn nested_ifs(size: usize) -> String {
    nested("call 0 if\n", "end\n", size)
}

pub(super) fn nested_trys(size: usize) -> String {
    nested("try\n", "catch 0 end\n", size)
}

/// The frames all end together.
fn nested(opening: &str, closing: &str, size: usize) -> String {
    let (opening, closing) = (opening.repeat(size), closing.repeat(size));
    format!(
        "(module (import \"env\" \"get\" (func (result i32))) (tag)\n\
         (func (export \"f\") (result i32)\n{opening}call 0 drop\n{closing}call 0))\n"
    )
}

pub(super) fn live_locals(size: usize) -> String {
    let locals = " i32".repeat(size);
    let writes = repeat(0..size, |at| format!("call 0 local.set {at}\n"));
    let reads = repeat(0..size, |at| format!("local.get {at} local.get {at} call 1\n"));
    format!(
        "(module (import \"env\" \"get\" (func (result i32)))\n\
         (import \"env\" \"put\" (func (param i32 i32)))\n\
         (func (export \"f\") (local{locals})\n{writes}loop\n{reads}call 0 br_if 0 end))\n"
    )
}

/// Each value is live at each label, and a label changes only one of them.
pub(super) fn live_across_labels(size: usize) -> String {
    let locals = " i32".repeat(size);
    let writes = repeat(0..size, |at| format!("call 0 local.set {at}\n"));
    let labels = repeat(0..size, |at| format!("call 0 if call 0 local.set {at} end\n"));
    let reads = repeat(0..size, |at| format!("local.get {at} call 1\n"));
    format!(
        "(module (import \"env\" \"get\" (func (result i32))) (import \"env\" \"put\" (func (param i32)))\n\
         (func (export \"f\") (local{locals})\n{writes}{labels}{reads}))\n"
    )
}
