//! Each of Lockstep's levels beside the level of the peer that it competes with.

mod sampling;
mod targets;

use anyhow::{Result, ensure};
use clap::ValueEnum;

use super::Bench;
use super::columns::{Column, Named, column, print_table};
use super::peer::Passes;
use crate::client::Engine;
use crate::corpus::{Module, Set};
use crate::lockstep::{Functions, Level};
use crate::sizes::Download;

#[derive(clap::Args)]
#[group(id = "levels-args")]
pub struct Args {
    /// For `levels`: what to measure. Only `cost` runs the peer anew [default: all]
    #[arg(long = "measure", value_name = "WHAT", value_delimiter = ',')]
    measures: Vec<Measure>,
    /// For `levels`: how often each workload runs
    #[arg(long, value_name = "N", default_value_t = 5, value_parser = clap::value_parser!(u32).range(1..))]
    workload_runs: u32,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Measure {
    /// Code, plain and gzipped sizes, and the share proved; these are always measured
    Sizes,
    /// Sizes after brotli
    Brotli,
    /// The workloads' run times in Wasmtime
    Wasmtime,
    /// The workloads' run times in Node
    Node,
    /// The optimisers' own time and peak memory
    Cost,
}

impl Args {
    fn wants(&self, measure: Measure) -> bool {
        self.measures.is_empty() || self.measures.contains(&measure)
    }
}

fn rival(level: Level) -> Passes {
    match level {
        Level::O1 => Passes::O1,
        Level::Os | Level::Oz => Passes::Oz,
        Level::O3 => Passes::O3,
    }
}

/// One module at one level.
struct Row {
    module: &'static Module,
    functions: Functions,
    input: Download,
    ours: Sample,
    theirs: Sample,
}

/// What one optimiser made of a module, and at what cost.
#[derive(Clone, Default)]
struct Sample {
    sizes: Download,
    brotli: Option<usize>,
    seconds: Option<f64>,
    mebibytes: Option<f64>,
    in_wasmtime: Option<f64>,
    in_node: Option<f64>,
}

#[derive(Clone, Copy)]
enum Figure {
    Code,
    Plain,
    Gzipped,
    Brotli,
    RunTime(Engine),
    Time,
    Memory,
}

impl Figure {
    fn name(self) -> &'static str {
        match self {
            Self::Code => "code",
            Self::Plain => "plain",
            Self::Gzipped => "gzipped",
            Self::Brotli => "brotli",
            Self::RunTime(engine) => engine.name(),
            Self::Time => "time",
            Self::Memory => "memory",
        }
    }

    fn of(self, sample: &Sample) -> Option<f64> {
        match self {
            Self::Code => Some(sample.sizes.code as f64),
            Self::Plain => Some(sample.sizes.plain as f64),
            Self::Gzipped => Some(sample.sizes.gzipped as f64),
            Self::Brotli => sample.brotli.map(|bytes| bytes as f64),
            Self::RunTime(Engine::Wasmtime) => sample.in_wasmtime,
            Self::RunTime(Engine::Node) => sample.in_node,
            Self::Time => sample.seconds,
            Self::Memory => sample.mebibytes,
        }
    }

    /// Lockstep's over the peer's.
    fn ratio(self, row: &Row) -> Option<f64> {
        Some(self.of(&row.ours)? / self.of(&row.theirs)?)
    }

    fn ratio_column(self) -> Column<'static, Row> {
        column("ratio", 3, move |row| self.ratio(row)).judged()
    }

    fn side_by_side(self, unit: &str, decimals: usize) -> [Column<'static, Row>; 3] {
        [
            column(format!("{}, {unit}", self.name()), decimals, move |row: &Row| self.of(&row.ours)),
            column("peer", decimals, move |row: &Row| self.of(&row.theirs)),
            self.ratio_column(),
        ]
    }
}

impl Named for Row {
    fn name(&self) -> &'static str {
        self.module.name
    }
}

impl Row {
    fn gzipped_over_input(&self) -> f64 {
        self.ours.sizes.gzipped as f64 / self.input.gzipped as f64
    }
}

/// A module that fails at one level is left out there, and fails the suite at its end.
pub(super) fn run(bench: &Bench<'_>) -> Result<()> {
    let levels = bench.levels_or(Level::value_variants());
    let mut tables: Vec<Vec<Row>> = levels.iter().map(|_| Vec::new()).collect();
    let mut failures = Vec::new();
    for module in bench.args.corpus.chosen_or(Set::Fresh) {
        eprintln!("measuring {}", module.name);
        for ((row, rows), level) in
            sampling::rows(bench, module, levels)?.into_iter().zip(&mut tables).zip(levels)
        {
            match row {
                Ok(row) => rows.push(row),
                Err(error) => failures.push(format!("{} at {}: {error:#}", module.name, level.flag())),
            }
        }
    }
    for (&level, rows) in levels.iter().zip(&tables) {
        println!("## {} against {} of {}\n", level.flag(), rival(level).name(), bench.peer()?.version);
        print_figures(rows, bench.args.levels.workload_runs);
        targets::print(level, rows);
    }
    ensure!(failures.is_empty(), "these are missing from the tables:\n{}", failures.join("\n"));
    Ok(())
}

fn print_figures(rows: &[Row], runs: u32) {
    let mut sizes = vec![column("Proved, %", 2, |row: &Row| row.functions.percent_proved())];
    for figure in [Figure::Code, Figure::Plain, Figure::Gzipped, Figure::Brotli] {
        sizes
            .extend([column(figure.name(), 0, move |row: &Row| figure.of(&row.ours)), figure.ratio_column()]);
    }
    sizes.push(column("gzipped over input", 3, Row::gzipped_over_input).judged());
    print_table("Lockstep's bytes without custom sections, and those over the peer's", rows, &sizes);

    let times: Vec<_> =
        Engine::BOTH.into_iter().flat_map(|e| Figure::RunTime(e).side_by_side("s", 3)).collect();
    print_table(&format!("The workloads' processor time, the least of {runs} runs"), rows, &times);

    let costs = [Figure::Time.side_by_side("s", 2), Figure::Memory.side_by_side("MiB", 0)];
    print_table("The optimisers' wall time and peak memory", rows, costs.as_flattened());
}
