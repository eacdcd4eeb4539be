//! Where a level's time goes.

use anyhow::{Context, Result, ensure};
use indexmap::IndexMap;

use super::Bench;
use crate::lockstep::{Level, Pipeline, Report};
use crate::table::Table;

pub(super) fn run(bench: &Bench<'_>) -> Result<()> {
    bench.levels_or(&[Level::O1]).iter().try_for_each(|&level| run_level(bench, level))
}

fn run_level(bench: &Bench<'_>, level: Level) -> Result<()> {
    let mut rows = Vec::new();
    let mut sums = IndexMap::<String, f64>::new();
    for module in &bench.corpus.modules {
        let (input, output) = (bench.corpus.wasm(module)?, bench.scratch.join("output.wasm"));
        let mut command = bench.lockstep.opt(Pipeline::Level(level), &input, &output);
        command.arg("--timings");
        let measurement = bench.measure(&[command])?.remove(0);
        let timings = Report::of_whole_proof(&measurement.stdout).context(module.name)?.timings;
        ensure!(!timings.is_empty(), "Lockstep reported no timings");
        for (stage, seconds) in &timings {
            *sums.entry(stage.clone()).or_default() += seconds;
        }
        rows.push((module.name, timings));
    }
    rows.push(("all", sums.clone()));

    let mut table = Table::new(["Module"].into_iter().chain(sums.keys().map(String::as_str)));
    for (name, timings) in &rows {
        let total: f64 = timings.values().sum();
        let seconds = sums.keys().map(|stage| timings.get(stage).copied().unwrap_or(0.0));
        table.row(name, seconds.map(|s| format!("{:.0} ({:.0}%)", s * 1e3, 100.0 * s / total)));
    }
    println!("## Stages of {}\n\nWall time in milliseconds, and share:\n\n{table}", level.flag());
    Ok(())
}
