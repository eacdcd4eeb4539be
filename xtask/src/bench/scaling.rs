//! Inputs that are extreme in one dimension, each at two sizes a factor of ten apart.

use std::fs;

use anyhow::Result;

use super::Bench;
use crate::lockstep::{Pipeline, Report};
use crate::measure::Measurement;
use crate::table::Table;

/// Ten times the input may cost this many times the time, and the memory.
const ALLOWED_GROWTH: f64 = 15.0;

#[derive(Clone, Copy)]
enum Format {
    Il,
    Binary,
    /// A module that is read and printed as text.
    Text,
}

struct Shape {
    name: &'static str,
    format: Format,
    largest: usize,
    /// Nothing in it is dead or constant, so all of it goes through every stage.
    write: fn(usize) -> String,
}

const fn shape(name: &'static str, format: Format, write: fn(usize) -> String) -> Shape {
    Shape { name, format, largest: 100_000, write }
}

const SHAPES: [Shape; 9] = [
    shape("IL: chained lets", Format::Il, chained_lets),
    shape("IL: nested definitions", Format::Il, nested_definitions),
    shape("IL: one recursive group", Format::Il, recursive_group),
    shape("Wasm: blocks under a br_table", Format::Binary, nested_blocks),
    shape("Wasm text: named blocks under a br_table", Format::Text, named_blocks),
    shape("Wasm: nested ifs", Format::Binary, nested_ifs),
    shape("Wasm: nested trys", Format::Binary, nested_trys),
    shape("Wasm: call chain", Format::Binary, call_chain),
    Shape { largest: 50_000, ..shape("Wasm: locals, all live at once", Format::Binary, live_locals) },
];

pub(super) fn run(bench: &Bench<'_>) -> Result<()> {
    let titles = ["Shape", "n", "n/10, s", "n, s", "ratio", "n/10, MiB", "n, MiB", "ratio"];
    let limit = format!("Within {ALLOWED_GROWTH}×");
    let mut table = Table::new(titles.into_iter().chain([limit.as_str()]));
    for shape in &SHAPES {
        eprintln!("measuring {}", shape.name);
        let [small, large] = &measure(bench, shape)?[..] else { unreachable!("two sizes") };
        let (time, memory) = (large.seconds / small.seconds, large.mebibytes / small.mebibytes);
        let cells = [
            shape.largest.to_string(),
            format!("{:.3}", small.seconds),
            format!("{:.3}", large.seconds),
            format!("{time:.1}"),
            format!("{:.0}", small.mebibytes),
            format!("{:.0}", large.mebibytes),
            format!("{memory:.1}"),
            if time.max(memory) <= ALLOWED_GROWTH { "yes" } else { "no" }.to_owned(),
        ];
        table.row(shape.name, cells);
    }
    println!("## Scaling\n\n{table}");
    Ok(())
}

fn measure(bench: &Bench<'_>, shape: &Shape) -> Result<Vec<Measurement>> {
    let mut commands = Vec::new();
    for size in [shape.largest / 10, shape.largest] {
        let text = (shape.write)(size);
        let (extension, bytes) = match shape.format {
            Format::Il => ("il", text.into_bytes()),
            Format::Binary => ("wasm", wat::parse_str(text)?),
            Format::Text => ("wat", text.into_bytes()),
        };
        let stem = shape.name.replace(|letter: char| !letter.is_alphanumeric(), "-");
        let input = bench.scratch.join(format!("{stem}-{size}.{extension}"));
        fs::write(&input, bytes)?;
        let output = bench.scratch.join(format!("output.{extension}"));
        commands.push(bench.lockstep.opt(Pipeline::Default, &input, &output));
    }
    let measurements = bench.measure(&commands)?;
    measurements.iter().try_for_each(|run| Report::of_whole_proof(&run.stdout).map(drop))?;
    Ok(measurements)
}

fn repeat(range: impl Iterator<Item = usize>, piece: impl Fn(usize) -> String) -> String {
    range.map(piece).collect()
}

fn chained_lets(size: usize) -> String {
    repeat(0..size, |at| format!("let x{} = x{at} * x{at} + {at} in\n", at + 1)) + &format!("x{size}\n")
}

/// Each definition stands in the body of the one before, and is applied twice.
fn nested_definitions(size: usize) -> String {
    let opening = repeat(1..=size, |at| format!("fun f{at}(x{at}) =\n"));
    let closing = repeat((1..=size).rev(), |at| {
        let x = at - 1;
        format!("in if x{x} < {at} then f{at}(x{x} + 1) else f{at}(x{x} * 3)\n")
    });
    format!("{opening}x{size}\n{closing}")
}

fn recursive_group(size: usize) -> String {
    let group = repeat(0..size, |at| {
        let (keyword, next, far) = (if at == 0 { "fun" } else { "and" }, (at + 1) % size, at / 2);
        format!("{keyword} f{at}(x) = if x < {at} then f{next}(x + 1) else if x then f{far}(x - 3) else x\n")
    });
    group + "in f0(n)\n"
}

fn nested_blocks(size: usize) -> String {
    under_a_table(&"block\n".repeat(size), &repeat(0..size, |depth| format!(" {depth}")), size)
}

fn named_blocks(size: usize) -> String {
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

fn nested_ifs(size: usize) -> String {
    nested("call 0 if\n", "end\n", size)
}

fn nested_trys(size: usize) -> String {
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

/// The second parameter is dead, which shows only at the far end of the chain.
fn call_chain(size: usize) -> String {
    let signature = "(param i32 i32) (result i32)";
    let links = repeat(1..size, |next| {
        format!("(func {signature} local.get 0 i32.const {next} i32.xor local.get 1 call {next})\n")
    });
    format!("(module (export \"f\" (func 0))\n{links}(func {signature} local.get 0))\n")
}

fn live_locals(size: usize) -> String {
    let locals = " i32".repeat(size);
    let writes = repeat(0..size, |at| format!("call 0 local.set {at}\n"));
    let reads = repeat(0..size, |at| format!("local.get {at} local.get {at} call 1\n"));
    format!(
        "(module (import \"env\" \"get\" (func (result i32)))\n\
         (import \"env\" \"put\" (func (param i32 i32)))\n\
         (func (export \"f\") (local{locals})\n{writes}loop\n{reads}call 0 br_if 0 end))\n"
    )
}
