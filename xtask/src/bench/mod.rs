//! The benchmark. A suite is a file with one function, which prints a section of Markdown.

mod audit;
mod bugs;
mod check;
mod columns;
mod comparison;
mod debug_info;
mod levels;
mod peer;
mod scaling;
mod speed;
mod stages;
mod steps;

use std::cell::OnceCell;
use std::path::PathBuf;
use std::process::Command;

use anyhow::Result;
use clap::ValueEnum;

use crate::corpus::{self, Corpus};
use crate::lockstep::{self, Level, Lockstep, Pipeline, exit};
use crate::measure::{self, Measurement};
use crate::shell;
use peer::{Passes, Peer};

#[derive(Clone, Copy, ValueEnum)]
enum Suite {
    /// Each level against wasm-opt's: sizes, the workloads' run times, time and memory
    Levels,
    /// Time and memory of each pipeline against wasm-opt's, over validation, and on one core
    Speed,
    /// `--passes uce,dve` against wasm-opt's dead-code passes
    DeadCode,
    /// -O1 against wasm-opt's like-for-like passes and -O1
    LikeForLike,
    /// The time in each stage of `opt`
    Stages,
    /// `opt` with DWARF kept, and with it stripped
    DebugInfo,
    /// Steps a second of `lockstep run`
    Steps,
    /// Time and memory when a hard input grows tenfold
    Scaling,
    /// `check` after wasm-opt's dead-code passes, its like-for-like passes and -O1
    Check,
    /// `check` after wasm-opt -O3 and -Oz
    CheckO3,
    /// `audit` of wasm-opt -O1, -O3 and -Oz
    Audit,
    /// `check` on programs with one instruction changed
    Bugs,
}

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    /// The suites to run [default: all]
    #[arg(value_name = "SUITE")]
    suites: Vec<Suite>,
    /// How often each command runs
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,
    /// For `levels`, `speed`, `stages`, `debug-info` and `scaling`: only these levels
    #[arg(long = "level", value_name = "LEVEL", value_delimiter = ',')]
    chosen_levels: Vec<Level>,
    #[command(flatten)]
    levels: levels::Args,
    /// For `scaling`: only the shapes with this in their name
    #[arg(long, value_name = "TEXT")]
    shape: Option<String>,
    /// The peer [default: wasm-opt on the PATH, or else the one that comes with the corpus]
    #[arg(long, value_name = "PATH")]
    wasm_opt: Option<PathBuf>,
    #[command(flatten)]
    corpus: corpus::Args,
    #[command(flatten)]
    lockstep: lockstep::Args,
}

/// What the suites share.
struct Bench<'a> {
    args: &'a Args,
    corpus: Corpus,
    lockstep: Lockstep,
    scratch: PathBuf,
    peer: OnceCell<Peer>,
}

impl Bench<'_> {
    /// The peer, which is looked for only if a suite needs it.
    fn peer(&self) -> Result<&Peer> {
        if let Some(peer) = self.peer.get() {
            return Ok(peer);
        }
        let peer = Peer::find(self.args.wasm_opt.as_deref(), &self.corpus)?;
        Ok(self.peer.get_or_init(|| peer))
    }

    /// The levels that the user chose, or else `usual`.
    fn levels_or<'a>(&'a self, usual: &'a [Level]) -> &'a [Level] {
        if self.args.chosen_levels.is_empty() { usual } else { &self.args.chosen_levels }
    }

    /// Measures commands that must succeed, taking turns.
    fn measure(&self, commands: &[Command]) -> Result<Vec<Measurement>> {
        measure::in_turns(commands, self.args.runs, &[exit::SUCCESS])
    }
}

pub fn run(args: &Args) -> Result<()> {
    let bench = Bench {
        args,
        corpus: args.corpus.open()?,
        lockstep: args.lockstep.open()?,
        scratch: shell::scratch("bench")?,
        peer: OnceCell::new(),
    };
    let cores = std::thread::available_parallelism()?;
    println!("{cores} cores; times are the median of {} runs.\n", args.runs);
    let suites = if args.suites.is_empty() { Suite::value_variants() } else { &args.suites };
    suites.iter().try_for_each(|suite| match suite {
        Suite::Levels => levels::run(&bench),
        Suite::Speed => speed::run(&bench),
        Suite::DeadCode => comparison::run(&bench, Pipeline::DeadCode, &[Passes::DeadCode]),
        Suite::LikeForLike => {
            comparison::run(&bench, Pipeline::Level(Level::O1), &[Passes::LikeForLike, Passes::O1])
        }
        Suite::Stages => stages::run(&bench),
        Suite::DebugInfo => debug_info::run(&bench),
        Suite::Steps => steps::run(&bench),
        Suite::Scaling => scaling::run(&bench),
        Suite::Check => check::run(&bench, &[Passes::DeadCode, Passes::LikeForLike, Passes::O1]),
        Suite::CheckO3 => check::run(&bench, &[Passes::O3, Passes::Oz]),
        Suite::Audit => audit::run(&bench),
        Suite::Bugs => bugs::run(&bench),
    })
}
