//! What keeping DWARF costs.

use anyhow::{Context, Result};

use super::Bench;
use crate::corpus::MODULES;
use crate::lockstep::{Level, Pipeline, Report};
use crate::table::Table;

const SUBJECTS: [&str; 3] = ["treesitter", "sqlite-O0", "sqlite-O2"];
/// Keeping DWARF may multiply the time by this much.
const TARGET: f64 = 2.0;

pub(super) fn run(bench: &Bench<'_>) -> Result<()> {
    let header = [
        "Module",
        "Level",
        "Stripped, s",
        "Kept, s",
        "Ratio",
        "Within 2",
        "Stripped, MiB",
        "Kept, MiB",
        "In, kB",
        "Out, kB",
    ];
    let mut table = Table::new(header);
    let is_chosen = |name| bench.corpus.modules.iter().any(|chosen| chosen.name == name);
    for module in MODULES.iter().filter(|module| SUBJECTS.contains(&module.name) && is_chosen(module.name)) {
        let input = bench.corpus.wasm_for_debugging(module)?.context(module.name)?;
        for &level in bench.levels_or(&[Level::O1, Level::Os]) {
            let outputs = ["stripped.wasm", "kept.wasm"].map(|name| bench.scratch.join(name));
            let mut commands = outputs
                .each_ref()
                .map(|output| bench.lockstep.opt_keeping_dwarf(Pipeline::Level(level), &input, output));
            commands[0].arg("--strip-dwarf");
            let measured = bench.measure(&commands)?;
            let (stripped, kept) = (&measured[0], &measured[1]);
            Report::of_whole_proof(&kept.stdout).context(module.name)?;
            let ratio = kept.seconds / stripped.seconds;
            let cells = [
                level.flag().to_owned(),
                format!("{:.3}", stripped.seconds),
                format!("{:.3}", kept.seconds),
                format!("{ratio:.2}"),
                if ratio <= TARGET { "yes" } else { "no" }.to_owned(),
                format!("{:.0}", stripped.mebibytes),
                format!("{:.0}", kept.mebibytes),
                (input.metadata()?.len() / 1000).to_string(),
                (outputs[1].metadata()?.len() / 1000).to_string(),
            ];
            table.row(module.name, cells);
        }
    }
    println!(
        "## Keeping DWARF\n\nWith `--strip-dwarf` and without; the sizes are of the whole file with DWARF:\n\n{table}"
    );
    Ok(())
}
