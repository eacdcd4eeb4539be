//! The `lockstep` command, as the tasks call it.

mod outcome;

use std::env::consts::EXE_SUFFIX;
use std::path::{self, Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use wasmparser::{Validator, WasmFeatures};

use crate::shell;
pub use outcome::{Checked, Report, Verdict, exit};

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
        Ok(Lockstep(shell::target().join(format!("release/lockstep{EXE_SUFFIX}"))))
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

    /// Writes the module `text` as a binary. No pass runs, but bodies may be laid out anew.
    pub fn assemble(&self, text: &Path, output: &Path) -> Result<()> {
        shell::output(self.command("opt").arg(text).arg("-o").arg(output).arg("--passes=")).map(drop)
    }

    /// Optimises a module to a binary, which must be wholly proved, valid and no larger than `input`.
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
