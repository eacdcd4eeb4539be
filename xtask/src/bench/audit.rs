//! `audit` on the peer's levels: how many runs are wholly proved, how fast, and which passes are not.

use std::collections::BTreeMap;

use anyhow::{Context, Result, ensure};
use serde::Deserialize;

use super::Bench;
use super::peer::Passes;
use crate::corpus::{Module, Set};
use crate::lockstep::{Checked, Functions, Verdict};
use crate::measure;
use crate::table::{Table, geometric_mean};

#[derive(Deserialize)]
struct Audited {
    verdict: Verdict,
    steps: Vec<Step>,
}

#[derive(Deserialize)]
struct Step {
    pass: String,
    verdict: Verdict,
    functions: Functions,
}

pub(super) fn run(bench: &Bench<'_>) -> Result<()> {
    let mut table = Table::new([
        "Run",
        "Verdict",
        "Steps",
        "audit, s",
        "peer, s",
        "audit over peer",
        "Unproved functions, by pass",
    ]);
    let (mut ratios, mut proved) = (Vec::new(), 0);
    for module in bench.args.corpus.chosen_or(Set::Fresh) {
        for passes in [Passes::O1, Passes::O3, Passes::Oz] {
            let name = format!("{} {}", module.name, passes.name());
            eprintln!("auditing {name}");
            let (audited, [ours, theirs]) = measure_run(bench, module, passes).context(name.clone())?;
            let mut left = BTreeMap::<&str, usize>::new();
            for step in audited.steps.iter().filter(|step| step.verdict != Verdict::Proved) {
                *left.entry(&step.pass).or_default() += step.functions.unproved;
            }
            let left: Vec<_> = left.iter().map(|(pass, count)| format!("{pass} {count}")).collect();
            let times = [ours, theirs, ours / theirs].map(|figure| format!("{figure:.2}"));
            let outcome = [audited.verdict.to_string(), audited.steps.len().to_string()];
            table.row(&name, outcome.into_iter().chain(times).chain([left.join(", ")]));
            ratios.push(ours / theirs);
            proved += usize::from(audited.verdict == Verdict::Proved);
        }
    }
    println!("## `audit` of {}\n\n{table}", bench.peer()?.version);
    let (runs, ratio) = (ratios.len(), geometric_mean(ratios));
    println!("{proved} of {runs} runs are wholly proved, in {ratio:.2} times the peer's own time.\n");
    Ok(())
}

/// With the seconds of `audit`, and those of the peer alone.
fn measure_run(bench: &Bench<'_>, module: &Module, passes: Passes) -> Result<(Audited, [f64; 2])> {
    let (input, output) = (bench.corpus.wasm(module)?, bench.scratch.join("peer.wasm"));
    let mut audit = bench.lockstep.command("audit");
    audit.arg(&input).arg("-o").arg(&output).args(["--json", "--"]).args(bench.peer()?.words(passes, module));
    let commands = [audit, bench.peer()?.command(passes, module, &input, &output)];
    let measured = measure::in_turns(&commands, bench.args.runs, &Checked::EXIT_CODES)?;
    let audited: Audited = serde_json::from_str(&measured[0].stdout).context("reading Lockstep's verdict")?;
    ensure!(audited.verdict != Verdict::Refuted, "refuted, by a fault of the peer's or ours");
    Ok((audited, [measured[0].seconds, measured[1].seconds]))
}
