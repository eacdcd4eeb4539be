//! Optimises programs that have debug information, and has other people's tools read the result.

mod instructions;
mod subject;
mod traps;

use std::path::Path;

use anyhow::{Result, ensure};
use clap::ValueEnum;

use self::subject::Subject;
use crate::corpus::{self, Set};
use crate::lockstep::{self, Level, Lockstep, Pipeline, Report};
use crate::shell;
use crate::tally::Tally;

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    /// Optimise at these levels [default: all]
    #[arg(long = "level", value_name = "LEVEL", value_delimiter = ',')]
    levels: Vec<Level>,
    /// Leave out the C program that is made to trap
    #[arg(long)]
    no_traps: bool,
    #[command(flatten)]
    corpus: corpus::Args,
    #[command(flatten)]
    lockstep: lockstep::Args,
}

/// How `opt` is called.
#[derive(Clone, Copy)]
struct Run<'a> {
    lockstep: &'a Lockstep,
    level: Level,
    shares_code: bool,
}

pub fn run(args: &Args) -> Result<()> {
    let (corpus, lockstep, scratch) =
        (args.corpus.open()?, args.lockstep.open()?, shell::scratch("debug-info")?);
    let mut subjects = if args.no_traps { Vec::new() } else { traps::build(&corpus, &scratch)? };
    let trapping = subjects.len();
    for module in args.corpus.chosen_or(Set::Fresh) {
        subjects.extend(
            corpus.wasm_for_debugging(module)?.map(|wasm| Subject::new(module.name, wasm)).transpose()?,
        );
    }
    let levels = if args.levels.is_empty() { Level::value_variants() } else { &args.levels };
    let mut tally = Tally::default();
    for (position, input) in subjects.iter().enumerate() {
        let stacks = (position < trapping).then(|| traps::stacks(&corpus, input)).transpose()?;
        for (&level, shares_code) in levels.iter().flat_map(|level| [(level, true), (level, false)]) {
            let run = Run { lockstep: &lockstep, level, shares_code };
            let check = || {
                let output = run.optimize(input, &scratch)?;
                let report = instructions::compare(run, input, &output, &scratch)?;
                let Some(stacks) = &stacks else { return Ok(report) };
                Ok(format!(
                    "{report}; {}",
                    traps::compare(stacks, &traps::stacks(&corpus, &output)?, run, input)?
                ))
            };
            tally.record(&format!("{} {}", input.name, run.flags().join(" ")), check());
        }
    }
    tally.finish("runs")
}

impl Run<'_> {
    fn flags(self) -> Vec<&'static str> {
        [self.level.flag()].into_iter().chain((!self.shares_code).then_some("--no-share-code")).collect()
    }

    /// With `map`, the output's is beside it. Nothing but a stale link to a map may be dropped.
    fn opt(self, input: &Path, map: Option<&Path>, output: &Path, flags: &[&str]) -> Result<()> {
        let mut command = self.lockstep.opt_keeping_dwarf(Pipeline::Default, input, output);
        command.args(self.flags()).args(flags);
        if let Some(map) = map {
            command
                .arg("--input-source-map")
                .arg(map)
                .arg("--output-source-map")
                .arg(subject::map_beside(output));
        }
        let json = shell::output(&mut command)?;
        ensure!(!json.contains("DWARF"), "{json}");
        Report::of_whole_proof(&json).map(drop)
    }

    fn optimize(self, input: &Subject, scratch: &Path) -> Result<Subject> {
        let output = scratch.join(format!("{}{}.wasm", input.name, self.flags().concat()));
        self.opt(&input.wasm, input.map.as_deref(), &output, &[])?;
        let output = Subject::new(&input.name, output)?;
        let (before, after) = (&input.faults, &output.faults);
        let new: Vec<_> =
            after.iter().filter(|&(kind, count)| before.get(kind).is_none_or(|old| old < count)).collect();
        ensure!(new.is_empty(), "llvm-dwarfdump --verify finds what the input did not have: {new:?}");
        Ok(output)
    }
}
