//! Measures one module at several levels.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

use super::{Measure, Row, Sample, rival};
use crate::bench::Bench;
use crate::bench::peer::Passes;
use crate::client::{Client, Engine};
use crate::corpus::Module;
use crate::lockstep::{self, Level, Pipeline, Report};
use crate::measure::{self, Measurement};
use crate::shell;
use crate::sizes::{self, Download};

/// One optimiser's output, and what is known of it so far.
struct Entrant {
    wasm: PathBuf,
    /// What makes it anew.
    command: Command,
    sample: Result<Sample>,
}

impl Entrant {
    /// Adds to the sample. After a failure, nothing more is measured.
    fn update(&mut self, step: impl FnOnce(&Path, &Command, &mut Sample) -> Result<()>) {
        if let Ok(sample) = &mut self.sample
            && let Err(error) = step(&self.wasm, &self.command, sample)
        {
            self.sample = Err(error);
        }
    }
}

/// A row for each level. Levels with the same rival share its measurements.
pub(super) fn rows(bench: &Bench<'_>, module: &'static Module, levels: &[Level]) -> Result<Vec<Result<Row>>> {
    let input = bench.corpus.wasm(module)?;
    let mut rivals: Vec<Passes> = levels.iter().copied().map(rival).collect();
    rivals.sort();
    rivals.dedup();

    let (mut entrants, mut reports) = (Vec::new(), Vec::new());
    for &level in levels {
        let wasm = bench.scratch.join(format!("{}{}.wasm", module.name, level.flag()));
        let mut command = bench.lockstep.opt(Pipeline::Level(level), &input, &wasm);
        let report = shell::output(&mut command).and_then(|json| Report::read(&json));
        let sample = report.map(|report| reports.push((level, report))).map(|()| Sample::default());
        entrants.push(Entrant { wasm, command, sample });
    }
    for &passes in &rivals {
        let wasm = bench.peer()?.cached_output(&bench.corpus, passes, module)?;
        let command = bench.peer()?.command(passes, module, &input, &bench.scratch.join("peer.wasm"));
        entrants.push(Entrant { wasm, command, sample: Ok(Sample::default()) });
    }
    measure_sizes(bench, &mut entrants);
    if bench.args.levels.wants(Measure::Cost) {
        measure_costs(bench, &mut entrants);
    }
    measure_workloads(bench, module, &mut entrants)?;

    let theirs = entrants.split_off(levels.len()).into_iter().map(|entrant| entrant.sample);
    let theirs = theirs.collect::<Result<Vec<_>>>().with_context(|| format!("the peer's {}", module.name))?;
    let input = Download::of(&shell::read(&input)?)?;
    let row = |(&level, entrant): (&Level, Entrant)| {
        let ours = entrant.sample?;
        let (_, report) = reports.iter().find(|each| each.0 == level).context("no report")?;
        let (_, theirs) =
            rivals.iter().zip(&theirs).find(|each| *each.0 == rival(level)).context("no rival")?;
        Ok(Row { module, functions: report.functions, input, ours, theirs: theirs.clone() })
    };
    Ok(levels.iter().zip(entrants).map(row).collect())
}

fn measure_sizes(bench: &Bench<'_>, entrants: &mut [Entrant]) {
    for entrant in entrants {
        entrant.update(|file, _, sample| {
            let wasm = shell::read(file)?;
            lockstep::validate(&wasm)?;
            sample.sizes = Download::of(&wasm)?;
            if bench.args.levels.wants(Measure::Brotli) {
                sample.brotli = Some(brotli(bench, &sizes::without_custom_sections(&wasm)?)?);
            }
            Ok(())
        });
    }
}

/// Node has the reference encoder. At its best it is slow enough for the result to be kept.
fn brotli(bench: &Bench<'_>, bytes: &[u8]) -> Result<usize> {
    let file = bench.corpus.cached("brotli-size", &[bytes], |file| {
        fs::write(file, bytes)?;
        let size = shell::output(shell::this_node(&bench.corpus.node()?, "brotli.mjs").arg(file))?;
        Ok(fs::write(file, size.trim())?)
    })?;
    Ok(fs::read_to_string(file)?.parse()?)
}

fn measure_costs(bench: &Bench<'_>, entrants: &mut [Entrant]) {
    let mut runs: Vec<Vec<Measurement>> = entrants.iter().map(|_| Vec::new()).collect();
    for _ in 0..bench.args.runs {
        for (entrant, runs) in entrants.iter_mut().zip(&mut runs) {
            entrant.update(|_, command, _| {
                runs.push(measure::once(command, &[lockstep::exit::SUCCESS])?);
                Ok(())
            });
        }
    }
    for (entrant, runs) in entrants.iter_mut().zip(runs) {
        entrant.update(|_, _, sample| {
            let Measurement { seconds, mebibytes, .. } = measure::summarize(runs);
            (sample.seconds, sample.mebibytes) = (Some(seconds), Some(mebibytes));
            Ok(())
        });
    }
}

/// The outputs take turns. A workload is deterministic, so its least time is the least disturbed.
fn measure_workloads(bench: &Bench<'_>, module: &Module, entrants: &mut [Entrant]) -> Result<()> {
    let args = &bench.args.levels;
    for (engine, measure) in [(Engine::Wasmtime, Measure::Wasmtime), (Engine::Node, Measure::Node)] {
        if !args.wants(measure) || !engine.has_workload_for(module) {
            continue;
        }
        let client = Client::install(&bench.corpus, module, &bench.scratch)?;
        for _ in 0..args.workload_runs {
            for entrant in &mut *entrants {
                entrant.update(|wasm, _, sample| {
                    let seconds = client.time(engine, wasm).context(engine.name())?;
                    ensure!(seconds > 0.0, "the workload took no time in {}", engine.name());
                    let least = match engine {
                        Engine::Wasmtime => &mut sample.in_wasmtime,
                        Engine::Node => &mut sample.in_node,
                    };
                    *least = Some(least.map_or(seconds, |least| least.min(seconds)));
                    Ok(())
                });
            }
        }
    }
    Ok(())
}
