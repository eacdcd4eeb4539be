//! Whether optimised code runs any slower: SQL queries on sqlite-O2, under Node's WASI.

use anyhow::{Context, Result, ensure};

use super::Bench;
use crate::lockstep::{Pipeline, exit};
use crate::table::Table;
use crate::{corpus, measure, shell};

/// The difference that is looked for is small, and a run is short.
const MORE_RUNS: u32 = 5;

pub(super) fn run(bench: &Bench<'_>) -> Result<()> {
    let module = corpus::MODULES.iter().find(|module| module.name == "sqlite-O2");
    let input = bench.corpus.wasm(module.context("the corpus has sqlite-O2")?)?;
    let output = bench.scratch.join("sqlite.wasm");
    bench.lockstep.optimize(Pipeline::Default, &input, &output)?;

    let commands = [&input, &output].map(|wasm| {
        let mut node = shell::node("clients/sqlite.mjs");
        node.arg(wasm);
        node
    });
    let runs = bench.args.runs * MORE_RUNS;
    let results = measure::in_turns(&commands, runs, &[exit::SUCCESS])?;
    ensure!(results[0].stdout == results[1].stdout, "the optimised module answers differently");

    let mut table = Table::new(["Module", "Before, s", "After, s", "ratio"]);
    let (before, after) = (results[0].seconds, results[1].seconds);
    table.row("sqlite-O2", [before, after, after / before].map(|cell| format!("{cell:.3}")));
    let node = shell::output(std::process::Command::new("node").arg("--version"))?;
    println!("## SQL workload\n\nNode {}, median of {runs} runs:\n\n{table}", node.trim());
    Ok(())
}
