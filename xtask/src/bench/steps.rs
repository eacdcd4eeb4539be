//! The speed of `lockstep run`, and whether a loop runs in constant memory.

use std::fs;

use anyhow::Result;

use super::Bench;
use crate::lockstep::exit;
use crate::measure;
use crate::table::Table;

/// It outlasts the fuel, so that the number of steps is exactly the fuel.
const COUNTING_LOOP: &str = "fun count(i) = if i < 2000000000 then count(i + 1) else i in count(0)";
const STEPS: [u32; 2] = [1_000_000, 100_000_000];

pub(super) fn run(bench: &Bench<'_>) -> Result<()> {
    let file = bench.scratch.join("count.il");
    fs::write(&file, COUNTING_LOOP)?;
    let mut table = Table::new(["Semantics", "Steps", "s", "Million steps a second", "MiB"]);
    for semantics in ["functional", "imperative"] {
        let commands = STEPS.map(|steps| {
            let mut command = bench.lockstep.command("run");
            command.arg(&file).args(["--semantics", semantics, "--fuel", &steps.to_string()]);
            command
        });
        let results = measure::in_turns(&commands, bench.args.runs, &[exit::UNKNOWN])?;
        for (steps, result) in STEPS.into_iter().zip(results) {
            let cells = [
                steps.to_string(),
                format!("{:.3}", result.seconds),
                format!("{:.1}", f64::from(steps) / result.seconds / 1e6),
                format!("{:.1}", result.mebibytes),
            ];
            table.row(semantics, cells);
        }
    }
    println!("## Running a counting loop\n\n{table}");
    Ok(())
}
