//! What the command answers with: its exit codes and its JSON.

use std::fmt;

use anyhow::{Context, Result, ensure};
use indexmap::IndexMap;
use serde::Deserialize;

pub mod exit {
    pub const SUCCESS: i32 = 0;
    pub const REFUTED: i32 = 1;
    pub const BAD_INPUT: i32 = 2;
    /// Also that of `run`, when its fuel is spent.
    pub const UNKNOWN: i32 = 3;
}

#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    Proved,
    Refuted,
    Unknown,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Proved => "proved",
            Self::Refuted => "refuted",
            Self::Unknown => "unknown",
        })
    }
}

/// What `opt --json` prints.
#[derive(Deserialize)]
pub struct Report {
    verdict: Verdict,
    pub functions: Functions,
    #[serde(default)]
    pub warnings: Vec<String>,
    /// Seconds in each stage, given `--timings`.
    #[serde(default)]
    pub timings: IndexMap<String, f64>,
}

#[derive(Clone, Copy, Deserialize)]
pub struct Functions {
    pub total: usize,
    pub unproved: usize,
}

impl Functions {
    /// Rounded down to two decimals, so that 100 means all.
    pub fn percent_proved(self) -> f64 {
        ((self.total - self.unproved) * 10_000).checked_div(self.total).unwrap_or(10_000) as f64 / 100.0
    }
}

impl Report {
    pub fn read(json: &str) -> Result<Self> {
        serde_json::from_str(json).context("reading Lockstep's report")
    }

    /// Reads a report, which must say that every function was proved.
    pub fn of_whole_proof(json: &str) -> Result<Self> {
        let report = Self::read(json)?;
        let Functions { total, unproved } = report.functions;
        ensure!(report.verdict == Verdict::Proved, "the verdict is {}", report.verdict);
        ensure!(unproved == 0, "{unproved} of {total} functions are unproved");
        Ok(report)
    }
}

/// What `check --json` prints.
#[derive(Deserialize)]
pub struct Checked {
    pub verdict: Verdict,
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
    pub const EXIT_CODES: [i32; 3] = [exit::SUCCESS, exit::REFUTED, exit::UNKNOWN];

    pub fn read(json: &str) -> Result<Self> {
        serde_json::from_str(json).context("reading Lockstep's verdict")
    }
}
