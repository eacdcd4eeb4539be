//! Optimises each corpus module, puts it in the original's place, and uses it under Node.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};

use crate::client::Client;
use crate::corpus;
use crate::lockstep::{self, Level, Lockstep, Pipeline};
use crate::shell;
use crate::tally::Tally;

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    /// Optimise at these levels [default: the default level, and dead code alone]
    #[arg(long = "level", value_name = "LEVEL", value_delimiter = ',')]
    levels: Vec<Level>,
    #[command(flatten)]
    corpus: corpus::Args,
    #[command(flatten)]
    lockstep: lockstep::Args,
}

pub fn run(args: &Args) -> Result<()> {
    let (corpus, lockstep) = (args.corpus.open()?, args.lockstep.open()?);
    let chosen: Vec<_> = args.levels.iter().copied().map(Pipeline::Level).collect();
    let pipelines = if chosen.is_empty() { &Pipeline::BOTH[..] } else { &chosen };
    let scratch = shell::scratch("clients")?;
    let mut tally = Tally::default();
    for module in &corpus.modules {
        let client = Client::install(&corpus, module, &scratch)?;
        let input = corpus.wasm(module)?;
        fs::copy(&input, &client.wasm)?;
        let expected = client.answer().with_context(|| format!("{} as it came", module.name))?;
        for &pipeline in pipelines {
            let name = format!("{}, {} pipeline", module.name, pipeline.name());
            tally.record(&name, check(&lockstep, pipeline, &input, &client, &expected));
        }
    }
    tally.finish("clients")
}

fn check(
    lockstep: &Lockstep,
    pipeline: Pipeline,
    input: &Path,
    client: &Client<'_>,
    expected: &str,
) -> Result<String> {
    let report = lockstep.optimize(pipeline, input, &client.wasm)?;
    let answer = client.answer()?;
    ensure!(answer == expected, "it answered\n{answer}\nin place of\n{expected}");
    Ok(format!("{} functions proved, and it answers as before", report.functions.total))
}
