//! Inputs that are extreme in one dimension, each at two sizes a factor of ten apart.

mod bodies;
mod calls;

use std::fs;

use anyhow::{Result, ensure};

use super::Bench;
use crate::lockstep::{Level, Pipeline, Report};
use crate::measure::Measurement;
use crate::table::Table;

/// Ten times the input may cost this many times the time, and the memory.
const ALLOWED_GROWTH: f64 = 12.0;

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
    /// Where the user chooses none.
    levels: &'static [Level],
    /// Nothing in it is dead or constant, so all of it goes through every stage.
    write: fn(usize) -> String,
}

const fn shape(name: &'static str, format: Format, write: fn(usize) -> String) -> Shape {
    Shape { name, format, largest: 100_000, levels: &[Level::O1], write }
}

const fn calls(name: &'static str, largest: usize, write: fn(usize) -> String) -> Shape {
    Shape {
        name,
        format: Format::Binary,
        largest,
        levels: &[Level::O1, Level::Os, Level::Oz, Level::O3],
        write,
    }
}

/// The most locals that engines allow.
const MOST_LOCALS: usize = 50_000;

const SHAPES: [Shape; 16] = [
    shape("IL: chained lets", Format::Il, bodies::chained_lets),
    shape("IL: nested definitions", Format::Il, bodies::nested_definitions),
    shape("IL: one recursive group", Format::Il, bodies::recursive_group),
    shape("Wasm: blocks under a br_table", Format::Binary, bodies::nested_blocks),
    shape("Wasm text: named blocks under a br_table", Format::Text, bodies::named_blocks),
    shape("Wasm: nested ifs", Format::Binary, bodies::nested_ifs),
    shape("Wasm: nested trys", Format::Binary, bodies::nested_trys),
    Shape {
        largest: MOST_LOCALS,
        ..shape("Wasm: locals, all live at once", Format::Binary, bodies::live_locals)
    },
    Shape {
        largest: MOST_LOCALS,
        ..shape("Wasm: locals, live across as many labels", Format::Binary, bodies::live_across_labels)
    },
    calls("Calls: chain with a dead parameter", 100_000, calls::call_chain),
    calls("Calls: chain that nests", 50_000, calls::nesting_chain),
    calls("Calls: chain that doubles", 50_000, calls::doubling_chain),
    calls("Calls: fan out", 50_000, calls::fan_out),
    calls("Calls: fan in", 50_000, calls::fan_in),
    calls("Calls: near-equal functions", 20_000, calls::near_equal),
    calls("Calls: shared sequences", 20_000, calls::shared_sequences),
];

pub(super) fn run(bench: &Bench<'_>) -> Result<()> {
    let titles = ["Shape", "Level", "n", "n/10, s", "n, s", "ratio", "n/10, MiB", "n, MiB", "ratio"];
    let limit = format!("Within {ALLOWED_GROWTH}×");
    let mut table = Table::new(titles.into_iter().chain([limit.as_str()]));
    let part = bench.args.shape.as_deref().unwrap_or_default();
    let shapes: Vec<_> = SHAPES.iter().filter(|shape| shape.name.contains(part)).collect();
    ensure!(!shapes.is_empty(), "no shape has `{part}` in its name");
    for shape in shapes {
        for &level in bench.levels_or(shape.levels) {
            eprintln!("measuring {} at {}", shape.name, level.flag());
            let figures = measure(bench, shape, level).map(|runs| figures(&runs[0], &runs[1]));
            let figures = figures.unwrap_or_else(|error| {
                eprintln!("{error:#}");
                ["", "", "", "", "", "", "no: not all optimised"].map(str::to_owned)
            });
            table.row(
                shape.name,
                [level.flag().to_owned(), shape.largest.to_string()].into_iter().chain(figures),
            );
        }
    }
    println!("## Scaling\n\n{table}");
    Ok(())
}

fn figures(small: &Measurement, large: &Measurement) -> [String; 7] {
    let (time, memory) = (large.seconds / small.seconds, large.mebibytes / small.mebibytes);
    [
        format!("{:.3}", small.seconds),
        format!("{:.3}", large.seconds),
        format!("{time:.1}"),
        format!("{:.0}", small.mebibytes),
        format!("{:.0}", large.mebibytes),
        format!("{memory:.1}"),
        if time.max(memory) <= ALLOWED_GROWTH { "yes" } else { "no" }.to_owned(),
    ]
}

fn measure(bench: &Bench<'_>, shape: &Shape, level: Level) -> Result<Vec<Measurement>> {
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
        commands.push(bench.lockstep.opt(Pipeline::Level(level), &input, &output));
    }
    let measurements = bench.measure(&commands)?;
    for run in &measurements {
        // A function that is too large to optimise is left as it is, which is quick and counts as proved.
        let warnings = Report::of_whole_proof(&run.stdout)?.warnings;
        ensure!(warnings.is_empty(), "{}", warnings.join("\n"));
    }
    Ok(measurements)
}

fn repeat(range: impl Iterator<Item = usize>, piece: impl Fn(usize) -> String) -> String {
    range.map(piece).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lockstep::validate;

    #[test]
    fn each_module_is_valid_and_grows_in_proportion() {
        for shape in SHAPES.iter().filter(|shape| !matches!(shape.format, Format::Il)) {
            let [small, large] = [200, 2000].map(|size| wat::parse_str((shape.write)(size)).unwrap());
            validate(&small).expect(shape.name);
            assert!((8..12).contains(&(large.len() / small.len())), "{}", shape.name);
        }
    }
}
