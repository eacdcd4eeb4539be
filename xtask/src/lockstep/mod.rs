//! The `lockstep` command, as the tasks call it.

mod outcome;

use std::env::consts::EXE_SUFFIX;
use std::path::{self, Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use wasmparser::{Validator, WasmFeatures};

use crate::shell;
pub use outcome::{Checked, Functions, Report, Verdict, exit};

#[derive(clap::Args)]
#[group(id = "lockstep-args")]
pub struct Args {
    /// The command to test [default: a release build of this checkout]
    #[arg(long, value_name = "PATH")]
    lockstep: Option<PathBuf>,
}

impl Args {
    pub fn open(&self) -> Result<Lockstep> {
        self.open_with(shell::cargo())
    }

    /// `build` is Cargo, with any environment that a build is to have.
    pub fn open_with(&self, mut build: Command) -> Result<Lockstep> {
        if let Some(path) = &self.lockstep {
            return Ok(Lockstep(path::absolute(path)?));
        }
        build.args(["build", "--release", "--package", "lockstep"]).current_dir(shell::root());
        ensure!(build.status()?.success(), "Lockstep does not build");
        Ok(Lockstep(shell::target().join(format!("release/lockstep{EXE_SUFFIX}"))))
    }
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
#[value(rename_all = "verbatim")]
pub enum Level {
    O1,
    Os,
    Oz,
    O3,
}

impl Level {
    pub fn flag(self) -> &'static str {
        match self {
            Self::O1 => "-O1",
            Self::Os => "-Os",
            Self::Oz => "-Oz",
            Self::O3 => "-O3",
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pipeline {
    /// What `opt` does with no flag.
    Default,
    Level(Level),
    DeadCode,
}

impl Pipeline {
    pub const BOTH: [Self; 2] = [Self::Default, Self::DeadCode];

    pub fn name(self) -> &'static str {
        match self {
            Self::Default => "default",
            Self::Level(level) => level.flag(),
            Self::DeadCode => "dead-code",
        }
    }

    fn flags(self) -> Vec<&'static str> {
        match self {
            Self::Default => vec![],
            Self::Level(level) => vec![level.flag()],
            Self::DeadCode => vec!["--passes", "uce,dve"],
        }
    }
}

pub struct Lockstep(PathBuf);

impl Lockstep {
    pub fn at(path: PathBuf) -> Self {
        Self(path)
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    pub fn command(&self, subcommand: &str) -> Command {
        let mut command = Command::new(&self.0);
        command.arg(subcommand);
        command
    }

    /// The command line of `opt`, which drops DWARF as the peer's does. It prints a [`Report`].
    pub fn opt(&self, pipeline: Pipeline, input: &Path, output: &Path) -> Command {
        let mut command = self.opt_keeping_dwarf(pipeline, input, output);
        command.arg("--strip-dwarf");
        command
    }

    pub fn opt_keeping_dwarf(&self, pipeline: Pipeline, input: &Path, output: &Path) -> Command {
        let mut command = self.command("opt");
        command.arg(input).arg("-o").arg(output).arg("--json").args(pipeline.flags());
        command
    }

    /// The command line of `check` with no certificate. It prints a [`Checked`].
    pub fn check(&self, left: &Path, right: &Path) -> Command {
        let mut command = self.command("check");
        command.arg(left).arg(right).arg("--json");
        command
    }

    /// Writes the module `text` as a binary. No pass runs, but bodies may be laid out anew.
    pub fn assemble(&self, text: &Path, output: &Path) -> Result<()> {
        shell::output(self.command("opt").arg(text).arg("-o").arg(output).arg("--passes=")).map(drop)
    }

    /// Optimises a module to a binary, which must be wholly proved, valid and, but at `-O3`, no larger
    /// than `input`.
    pub fn optimize(&self, pipeline: Pipeline, input: &Path, output: &Path) -> Result<Report> {
        let report = Report::of_whole_proof(&shell::output(&mut self.opt(pipeline, input, output))?)?;
        let (before, after) = (shell::read(input)?, shell::read(output)?);
        validate(&after)?;
        let may_grow = pipeline == Pipeline::Level(Level::O3);
        ensure!(
            may_grow || after.len() <= before.len(),
            "grew from {} to {} bytes",
            before.len(),
            after.len()
        );
        Ok(report)
    }
}

pub fn validate(output: &[u8]) -> Result<()> {
    let features = WasmFeatures::WASM3 | WasmFeatures::LEGACY_EXCEPTIONS;
    Validator::new_with_features(features).validate_all(output).map(drop).context("the output is invalid")
}
