//! `check` on what the peer makes of the corpus: how much it proves, how fast, and why not the rest.

use std::collections::HashMap;

use anyhow::{Context, Result, ensure};

use super::Bench;
use super::peer::Passes;
use crate::corpus::Module;
use crate::lockstep::{Checked, Functions, Verdict};
use crate::measure::{self, Measurement};
use crate::table::{Table, geometric_mean};

const REASONS_SHOWN: usize = 5;

struct Row {
    name: &'static str,
    checked: Checked,
    peer: Measurement,
    lockstep: Measurement,
}

pub(super) fn run(bench: &Bench<'_>, all: &[Passes]) -> Result<()> {
    for &passes in all {
        let measure = |module: &&Module| measure_module(bench, module, passes).context(module.name);
        let rows = bench.corpus.modules.iter().map(measure).collect::<Result<Vec<_>>>()?;
        println!("## `check` after {}, {}\n", bench.peer()?.version, passes.name());
        print_shares(&rows);
        print_reasons(&rows);
    }
    Ok(())
}

fn measure_module(bench: &Bench<'_>, module: &Module, passes: Passes) -> Result<Row> {
    eprintln!("checking {} after {}", module.name, passes.name());
    let (input, output) = (bench.corpus.wasm(module)?, bench.scratch.join("peer.wasm"));
    let commands =
        [bench.peer()?.command(passes, module, &input, &output), bench.lockstep.check(&input, &output)];
    let mut measurements = measure::in_turns(&commands, bench.args.runs, &Checked::EXIT_CODES)?.into_iter();
    let (peer, lockstep) = measurements.next().zip(measurements.next()).context("two measurements")?;
    let checked = Checked::read(&lockstep.stdout)?;
    ensure!(
        checked.verdict != Verdict::Refuted,
        "refuted, by a fault of the peer's or ours: {}",
        checked.counterexample
    );
    Ok(Row { name: module.name, checked, peer, lockstep })
}

fn print_shares(rows: &[Row]) {
    let titles = [
        "Module",
        "Verdict",
        "Functions",
        "Unproved",
        "Proved, %",
        "check, s",
        "peer, s",
        "check over peer",
        "check, MiB",
    ];
    let mut table = Table::new(titles);
    let counts = |total: usize, unproved: usize| {
        let share = Functions { total, unproved }.percent_proved();
        [total.to_string(), unproved.to_string(), format!("{share:.2}")]
    };
    let costs = |ours: f64, theirs: f64, mebibytes: f64| {
        [
            format!("{ours:.2}"),
            format!("{theirs:.2}"),
            format!("{:.2}", ours / theirs),
            format!("{mebibytes:.0}"),
        ]
    };
    for Row { name, checked, peer, lockstep } in rows {
        let cells = [checked.verdict.to_string()]
            .into_iter()
            .chain(counts(checked.functions.total, checked.functions.unproved));
        table.row(name, cells.chain(costs(lockstep.seconds, peer.seconds, lockstep.mebibytes)));
    }
    let sum = |count: fn(&Row) -> usize| rows.iter().map(count).sum::<usize>();
    let mean = |cost: fn(&Row) -> f64| geometric_mean(rows.iter().map(cost));
    let cells =
        [format!("{} proved", sum(|row| usize::from(row.checked.verdict == Verdict::Proved)))].into_iter();
    let cells = cells
        .chain(counts(sum(|row| row.checked.functions.total), sum(|row| row.checked.functions.unproved)));
    let means = costs(
        mean(|row| row.lockstep.seconds),
        mean(|row| row.peer.seconds),
        mean(|row| row.lockstep.mebibytes),
    );
    table.row("sum, or geometric mean", cells.chain(means));
    println!("{table}");
}

fn print_reasons(rows: &[Row]) {
    let mut counts: HashMap<String, usize> = HashMap::new();
    for failure in rows.iter().flat_map(|row| &row.checked.failures) {
        let words =
            failure.reason.split(' ').map(|word| if word.parse::<u32>().is_ok() { "N" } else { word });
        *counts.entry(format!("{}: {}", failure.rule, words.collect::<Vec<_>>().join(" "))).or_default() += 1;
    }
    let mut counts: Vec<_> = counts.into_iter().collect();
    counts.sort_by(|a, b| b.1.cmp(&a.1).then_with(|| a.0.cmp(&b.0)));
    let mut table = Table::new(["The commonest reasons", "Count"]);
    counts.iter().take(REASONS_SHOWN).for_each(|(reason, count)| table.row(reason, [count.to_string()]));
    if !counts.is_empty() {
        println!("{table}");
    }
}
