//! The `lockstep` command, as the tasks call it.

use std::path::{self, Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use indexmap::IndexMap;
use serde::Deserialize;
use wasmparser::{Validator, WasmFeatures};

use crate::shell;

#[derive(clap::Args)]
#[group(id = "lockstep-args")]
pub struct Args {
    /// The command to test [default: a release build of this checkout]
    #[arg(long, value_name = "PATH")]
    lockstep: Option<PathBuf>,
}

impl Args {
    pub fn open(&self) -> Result<Lockstep> {
        if let Some(path) = &self.lockstep {
            return Ok(Lockstep(path::absolute(path)?));
        }
        let mut build = shell::cargo();
        build.args(["build", "--release", "--package", "lockstep"]).current_dir(shell::root());
        ensure!(build.status()?.success(), "Lockstep does not build");
        Ok(Lockstep(shell::target().join("release/lockstep")))
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pipeline {
    Default,
    DeadCode,
}

impl Pipeline {
    pub const BOTH: [Self; 2] = [Self::Default, Self::DeadCode];

    pub fn name(self) -> &'static str {
        match self {
            Self::Default => "default",
            Self::DeadCode => "dead-code",
        }
    }

    fn flags(self) -> &'static [&'static str] {
        match self {
            Self::Default => &[],
            Self::DeadCode => &["--passes", "uce,dve"],
        }
    }
}

/// What `opt --json` prints.
#[derive(Deserialize)]
pub struct Report {
    verdict: String,
    pub functions: Functions,
    /// Seconds in each stage, given `--timings`.
    #[serde(default)]
    pub timings: IndexMap<String, f64>,
}

#[derive(Deserialize)]
pub struct Functions {
    pub total: usize,
    pub unproved: usize,
}

impl Report {
    /// Reads a report, which must say that every function was proved.
    pub fn of_whole_proof(json: &str) -> Result<Self> {
        let report: Self = serde_json::from_str(json).context("reading Lockstep's report")?;
        let Functions { total, unproved } = report.functions;
        ensure!(report.verdict == "proved", "the verdict is {}", report.verdict);
        ensure!(unproved == 0, "{unproved} of {total} functions are unproved");
        Ok(report)
    }
}

/// What `check --json` prints.
#[derive(Deserialize)]
pub struct Checked {
    pub verdict: String,
    pub functions: Functions,
    pub failures: Vec<Failure>,
    pub counterexample: serde_json::Value,
}

#[derive(Deserialize)]
pub struct Failure {
    pub rule: String,
    pub reason: String,
    pub sites: serde_json::Value,
}

impl Checked {
    /// Proved, refuted and unknown.
    pub const EXIT_CODES: [i32; 3] = [0, 1, 3];

    pub fn read(json: &str) -> Result<Self> {
        serde_json::from_str(json).context("reading Lockstep's verdict")
    }
}

pub struct Lockstep(PathBuf);

impl Lockstep {
    pub fn path(&self) -> &Path {
        &self.0
    }

    pub fn command(&self, subcommand: &str) -> Command {
        let mut command = Command::new(&self.0);
        command.arg(subcommand);
        command
    }

    /// The command line of `opt`. It prints a [`Report`].
    pub fn opt(&self, pipeline: Pipeline, input: &Path, output: &Path) -> Command {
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

    /// Optimises a binary module. The result must be wholly proved, valid and no larger.
    pub fn optimize(&self, pipeline: Pipeline, input: &Path, output: &Path) -> Result<Report> {
        let report = Report::of_whole_proof(&shell::output(&mut self.opt(pipeline, input, output))?)?;
        let (before, after) = (shell::read(input)?, shell::read(output)?);
        Validator::new_with_features(WasmFeatures::WASM3 | WasmFeatures::LEGACY_EXCEPTIONS)
            .validate_all(&after)
            .context("the output is invalid")?;
        ensure!(after.len() <= before.len(), "grew from {} to {} bytes", before.len(), after.len());
        Ok(report)
    }
}
