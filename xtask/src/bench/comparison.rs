//! One of Lockstep's pipelines, side by side with command lines of the peer, over the corpus.

use std::path::PathBuf;

use anyhow::{Context, Result};

use super::Bench;
use super::columns::{Column, Named, column, print_table};
use super::peer::Passes;
use crate::corpus::Module;
use crate::lockstep::{Pipeline, Report};
use crate::measure::Measurement;
use crate::shell;
use crate::sizes::{self, Download, Sizes};
use crate::table::Table;

struct Row {
    name: &'static str,
    input: Artifact,
    reencoded: Sizes,
    /// Lockstep's, then the peer's for each of its command lines.
    results: Vec<Run>,
}

struct Run {
    cost: Measurement,
    output: Artifact,
}

struct Artifact {
    sizes: Sizes,
    gzipped: usize,
}

impl Artifact {
    fn of(wasm: &[u8]) -> Result<Self> {
        Ok(Self { sizes: Sizes::of(wasm)?, gzipped: Download::of(wasm)?.gzipped })
    }
}

impl Named for Row {
    fn name(&self) -> &'static str {
        self.name
    }
}

pub(super) fn run(bench: &Bench<'_>, pipeline: Pipeline, peers: &[Passes]) -> Result<()> {
    let measure = |module: &&Module| measure_module(bench, module, pipeline, peers).context(module.name);
    let rows = bench.corpus.modules.iter().map(measure).collect::<Result<Vec<_>>>()?;
    let names: Vec<_> = ["Lockstep"].into_iter().chain(peers.iter().map(|p| p.name())).collect();
    println!("## The {} pipeline against {}\n", pipeline.name(), bench.peer()?.version);
    print_table("Wall time, and the peer's over Lockstep's", &rows, &time_columns(&names));
    print_table("Peak memory, and Lockstep's over the peer's", &rows, &memory_columns(&names));
    print_table("Code section, after over before", &rows, &code_columns(&names));
    print_table("Gzipped without custom sections, after over before", &rows, &gzip_columns(&names));
    print_savings(&rows);
    Ok(())
}

fn measure_module(bench: &Bench<'_>, module: &Module, pipeline: Pipeline, peers: &[Passes]) -> Result<Row> {
    eprintln!("measuring {}", module.name);
    let input = bench.corpus.wasm(module)?;
    let outputs: Vec<_> =
        (0..=peers.len()).map(|at| bench.scratch.join(format!("output-{at}.wasm"))).collect();
    let mut commands = vec![bench.lockstep.opt(pipeline, &input, &outputs[0])];
    for (&passes, output) in peers.iter().zip(&outputs[1..]) {
        commands.push(bench.peer()?.command(passes, module, &input, output));
    }
    let measurements = bench.measure(&commands)?;
    Report::of_whole_proof(&measurements[0].stdout)?;
    let run = |(cost, file): (_, &PathBuf)| Ok(Run { cost, output: Artifact::of(&shell::read(file)?)? });
    let wasm = shell::read(&input)?;
    Ok(Row {
        name: module.name,
        input: Artifact::of(&wasm)?,
        reencoded: Sizes::of(&sizes::reencoded(&wasm)?)?,
        results: measurements.into_iter().zip(&outputs).map(run).collect::<Result<_>>()?,
    })
}

fn time_columns(names: &[&str]) -> Vec<Column<'static, Row>> {
    let seconds = |row: &Row, at: usize| row.results[at].cost.seconds;
    let mut columns = Vec::new();
    for (at, name) in names.iter().enumerate() {
        columns.push(column(format!("{name}, s"), 3, move |row: &Row| seconds(row, at)));
        if at > 0 {
            columns.push(column("ratio", 2, move |row: &Row| seconds(row, at) / seconds(row, 0)));
        }
    }
    columns
}

fn memory_columns(names: &[&str]) -> Vec<Column<'static, Row>> {
    let peak = |row: &Row, at: usize| row.results[at].cost.mebibytes;
    let mut columns = vec![column("Input, MB", 2, |row: &Row| row.input.sizes.file as f64 / 1e6)];
    for (at, name) in names.iter().enumerate() {
        columns.push(column(format!("{name}, MiB"), 0, move |row: &Row| peak(row, at)));
        if at > 0 {
            columns.push(column("ratio", 2, move |row: &Row| peak(row, 0) / peak(row, at)));
        }
    }
    columns
}

fn code_columns(names: &[&str]) -> Vec<Column<'static, Row>> {
    let before = |row: &Row| row.input.sizes.code as f64;
    let after = |row: &Row, at: usize| row.results[at].output.sizes.code as f64;
    let mut columns = vec![
        column("Before, MB", 2, move |row: &Row| before(row) / 1e6),
        column("re-encoding alone", 3, move |row: &Row| row.reencoded.code as f64 / before(row)),
    ];
    for (at, name) in names.iter().enumerate() {
        columns.push(column(name, 3, move |row: &Row| after(row, at) / before(row)));
    }
    let title = format!("Lockstep over {}", names[1]);
    columns.push(column(title, 3, move |row: &Row| after(row, 0) / after(row, 1)));
    columns
}

fn gzip_columns(names: &[&str]) -> Vec<Column<'static, Row>> {
    let before = |row: &Row| row.input.gzipped as f64;
    let mut columns = vec![column("Before, MB", 2, move |row: &Row| before(row) / 1e6)];
    for (at, name) in names.iter().enumerate() {
        columns.push(column(name, 3, move |row: &Row| row.results[at].output.gzipped as f64 / before(row)));
    }
    columns
}

fn print_savings(rows: &[Row]) {
    let titles = ["Module", "Before", "custom sections", "re-encoded code", "the passes", "After"];
    let mut table = Table::new(titles);
    for row in rows {
        let (before, after) = (&row.input.sizes, &row.results[0].output.sizes);
        let change = |from: usize, to: usize| to as i64 - from as i64;
        let custom = change(before.custom, after.custom);
        let reencoding = change(before.code, row.reencoded.code);
        let passes = change(before.file, after.file) - custom - reencoding;
        let cells = [before.file as i64, custom, reencoding, passes, after.file as i64];
        table.row(row.name, cells.map(|bytes| bytes.to_string()));
    }
    println!("What Lockstep's saving on the whole file is made of, in bytes:\n\n{table}");
}
