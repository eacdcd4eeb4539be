//! What each pipeline costs: beside the peer, beside validation, and on one core.

use anyhow::{Context, Result};

use super::Bench;
use super::columns::{Named, Summary, column, print_table};
use super::peer::Passes;
use crate::corpus::{Module, Set};
use crate::lockstep::{Level, Pipeline, Report};
use crate::measure::Measurement;
use crate::table::Table;

/// The machine that the serial share is projected to.
const MANY_CORES: f64 = 16.0;

struct Contest {
    pipeline: Pipeline,
    peer: Passes,
    /// The targets: the peer's time over Lockstep's, and Lockstep's memory over the peer's.
    speed: f64,
    memory: f64,
}

const CONTESTS: [Contest; 5] = [
    Contest { pipeline: Pipeline::Level(Level::Os), peer: Passes::Oz, speed: 15.0, memory: 0.3 },
    Contest { pipeline: Pipeline::Level(Level::Oz), peer: Passes::Oz, speed: 10.0, memory: 0.4 },
    Contest { pipeline: Pipeline::Level(Level::O1), peer: Passes::O1, speed: 8.0, memory: 0.4 },
    Contest { pipeline: Pipeline::DeadCode, peer: Passes::DeadCode, speed: 5.0, memory: 0.4 },
    // Last, as the peer takes longest over it.
    Contest { pipeline: Pipeline::Level(Level::O3), peer: Passes::O3, speed: 10.0, memory: 0.4 },
];
/// For the first, on each GC module.
const GC_SPEED: f64 = 6.0;
const GC_MEMORY: f64 = 0.4;

#[derive(Clone, Copy)]
struct Cost {
    seconds: f64,
    mebibytes: f64,
}

#[derive(Clone, Copy)]
struct Row {
    module: &'static Module,
    ours: Cost,
    theirs: Cost,
    seconds_on_one_core: f64,
    seconds_to_validate: f64,
}

impl Named for Row {
    fn name(&self) -> &'static str {
        self.module.name
    }
}

impl Row {
    fn speed(&self) -> f64 {
        self.theirs.seconds / self.ours.seconds
    }

    fn memory(&self) -> f64 {
        self.ours.mebibytes / self.theirs.mebibytes
    }

    fn over_floor(&self) -> f64 {
        self.ours.seconds / self.seconds_to_validate
    }

    /// Of the time on one core. `None` if there is no other to tell by.
    fn serial_share(&self) -> Option<f64> {
        let cores = std::thread::available_parallelism().ok()?.get();
        (cores > 1).then(|| serial_share(self.seconds_on_one_core / self.ours.seconds, cores as f64))
    }

    fn speedup_on_many(&self) -> Option<f64> {
        self.serial_share().map(|share| speedup(share, MANY_CORES))
    }
}

/// Amdahl's law.
fn speedup(serial_share: f64, cores: f64) -> f64 {
    1.0 / (serial_share + (1.0 - serial_share) / cores)
}

/// Its inverse. Noise can put that out of range.
fn serial_share(speedup: f64, cores: f64) -> f64 {
    ((cores / speedup - 1.0) / (cores - 1.0)).clamp(0.01, 1.0)
}

pub(super) fn run(bench: &Bench<'_>) -> Result<()> {
    let levels = &bench.args.chosen_levels;
    let is_chosen = |contest: &&Contest| {
        levels.is_empty() || levels.iter().any(|&level| contest.pipeline == Pipeline::Level(level))
    };
    let contests: Vec<&Contest> = CONTESTS.iter().filter(is_chosen).collect();
    println!("## Speed and memory against {}\n", bench.peer()?.version);
    let titles =
        ["Lockstep", "Against", "Faster", "Target", "Peak memory", "Target", "Over validation", "Serial"];
    let mut totals = Table::new(titles.into_iter().chain(["16 cores over 1"]));
    // Those with one peer share its runs.
    for rivals in contests.chunk_by(|a, b| a.peer == b.peer) {
        let measure = |&module: &&'static Module| measure(bench, module, rivals).context(module.name);
        let by_module = bench.args.corpus.chosen_or_all().iter().map(measure).collect::<Result<Vec<_>>>()?;
        for (position, contest) in rivals.iter().enumerate() {
            let rows: Vec<Row> = by_module.iter().map(|rows| rows[position]).collect();
            print_rows(contest, &rows);
            totals.row(contest.pipeline.name(), total(contest, &rows));
            let is_default = contest.pipeline == CONTESTS[0].pipeline;
            for row in rows.iter().filter(|row| is_default && row.module.is_in(Set::Gc)) {
                let alone = Contest { speed: GC_SPEED, memory: GC_MEMORY, ..**contest };
                totals.row(&format!("{} on {}", contest.pipeline.name(), row.name()), total(&alone, &[*row]));
            }
        }
    }
    println!("Geometric means:\n\n{totals}");
    Ok(())
}

fn measure(bench: &Bench<'_>, module: &'static Module, rivals: &[&Contest]) -> Result<Vec<Row>> {
    eprintln!("measuring {} against {}", module.name, rivals[0].peer.name());
    let (input, output) = (bench.corpus.wasm(module)?, bench.scratch.join("output.wasm"));
    let mut commands = vec![bench.peer()?.command(rivals[0].peer, module, &input, &output)];
    for (contest, flag) in rivals.iter().flat_map(|contest| [(contest, "--timings"), (contest, "--jobs=1")]) {
        commands.push(bench.lockstep.opt(contest.pipeline, &input, &output));
        commands.last_mut().into_iter().for_each(|command| _ = command.arg(flag));
    }
    let runs = bench.measure(&commands)?;
    let cost = |run: &Measurement| Cost { seconds: run.seconds, mebibytes: run.mebibytes };
    let row = |[ours, alone]: &[Measurement; 2]| {
        let timings = Report::of_whole_proof(&ours.stdout)?.timings;
        Ok(Row {
            module,
            ours: cost(ours),
            theirs: cost(&runs[0]),
            seconds_on_one_core: alone.seconds,
            seconds_to_validate: *timings.get("read").context("Lockstep reported no timings")?,
        })
    };
    runs[1..].as_chunks().0.iter().map(row).collect()
}

fn print_rows(contest: &Contest, rows: &[Row]) {
    let columns = [
        column("Lockstep, s", 3, |row: &Row| row.ours.seconds),
        column("wasm-opt, s", 2, |row: &Row| row.theirs.seconds),
        column("Faster", 1, Row::speed),
        column("Lockstep, MiB", 0, |row: &Row| row.ours.mebibytes),
        column("wasm-opt, MiB", 0, |row: &Row| row.theirs.mebibytes),
        column("Peak memory", 2, Row::memory),
        column("Over validation", 0, Row::over_floor),
        column("Serial", 2, Row::serial_share),
    ];
    print_table(&format!("{} against {}", contest.pipeline.name(), contest.peer.name()), rows, &columns);
}

fn total(contest: &Contest, rows: &[Row]) -> [String; 8] {
    let mean =
        |value: fn(&Row) -> Option<f64>| Summary::of(rows, value).map_or(f64::NAN, |summary| summary.mean);
    let (speed, memory) = (mean(|row| Some(row.speed())), mean(|row| Some(row.memory())));
    let verdict = |target: f64, is_met: bool| format!("{target}: {}", if is_met { "met" } else { "missed" });
    [
        contest.peer.name().to_owned(),
        format!("{speed:.1}×"),
        verdict(contest.speed, speed >= contest.speed),
        format!("{memory:.2}"),
        verdict(contest.memory, memory <= contest.memory),
        format!("{:.0}×", mean(|row| Some(row.over_floor()))),
        format!("{:.2}", mean(Row::serial_share)),
        format!("{:.1}×", mean(Row::speedup_on_many)),
    ]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_serial_share_is_read_off_the_speedup() {
        assert!((speedup(0.25, 2.0) - 1.6).abs() < 1e-12);
        assert!((serial_share(1.6, 2.0) - 0.25).abs() < 1e-12);
        assert_eq!((serial_share(2.1, 2.0), serial_share(0.9, 2.0)), (0.01, 1.0));
    }
}
