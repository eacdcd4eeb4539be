//! The wall time and peak memory of a command.
//!
//! A process inherits its parent's peak memory as a floor. So a fresh, small copy of this program
//! starts the command, and reports back as JSON.

use std::env;
use std::ffi::OsString;
use std::io::read_to_string;
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};
use wait4::Wait4;

use crate::shell;

/// A command that takes this long runs only once. wasm-opt takes minutes on the largest modules.
const LONG_SECONDS: f64 = 5.0;

#[derive(clap::Args)]
pub struct Args {
    /// An exit code that the command may have
    #[arg(long = "exit-code")]
    exit_codes: Vec<i32>,
    #[arg(last = true, required = true)]
    command: Vec<OsString>,
}

#[derive(Serialize, Deserialize)]
pub struct Measurement {
    pub seconds: f64,
    /// Peak resident memory.
    pub mebibytes: f64,
    pub stdout: String,
}

pub fn run(args: &Args) -> Result<()> {
    let (program, arguments) = args.command.split_first().context("no command")?;
    let start = Instant::now();
    let child = Command::new(program).args(arguments).stdout(Stdio::piped()).spawn();
    let mut child = child.with_context(|| format!("cannot start {}", program.display()))?;
    let stdout = read_to_string(child.stdout.take().context("no pipe")?)?;
    let usage = child.wait4()?;
    let seconds = start.elapsed().as_secs_f64();
    ensure!(
        usage.status.code().is_some_and(|code| args.exit_codes.contains(&code)),
        "it ended with {}",
        usage.status
    );
    let mebibytes = usage.rusage.maxrss as f64 / f64::from(1 << 20);
    println!("{}", serde_json::to_string(&Measurement { seconds, mebibytes, stdout })?);
    Ok(())
}

/// Measures commands that must end with one of `exit_codes`. They take turns, so that a drift in
/// the machine's speed hits all alike. Each gets its run of median time, with its highest peak memory.
pub fn in_turns(commands: &[Command], runs: u32, exit_codes: &[i32]) -> Result<Vec<Measurement>> {
    let mut samples: Vec<Vec<Measurement>> = commands.iter().map(|_| Vec::new()).collect();
    for _ in 0..runs {
        for (command, samples) in commands.iter().zip(&mut samples) {
            if samples.first().is_none_or(|first| first.seconds < LONG_SECONDS) {
                samples.push(once(command, exit_codes)?);
            }
        }
    }
    Ok(samples.into_iter().map(summarize).collect())
}

pub fn once(command: &Command, exit_codes: &[i32]) -> Result<Measurement> {
    let mut helper = Command::new(env::current_exe()?);
    helper.arg("measure").args(exit_codes.iter().map(|code| format!("--exit-code={code}"))).arg("--");
    helper.arg(command.get_program()).args(command.get_args());
    Ok(serde_json::from_str(&shell::output(&mut helper)?)?)
}

pub fn summarize(mut samples: Vec<Measurement>) -> Measurement {
    samples.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    let mebibytes = samples.iter().map(|sample| sample.mebibytes).fold(0.0, f64::max);
    Measurement { mebibytes, ..samples.swap_remove(samples.len() / 2) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_summary_has_the_median_time_and_the_highest_peak() {
        let sample = |(seconds, mebibytes)| Measurement { seconds, mebibytes, stdout: String::new() };
        let summary = summarize([(9.0, 1.0), (1.0, 7.0), (2.0, 3.0)].map(sample).into());
        assert_eq!((summary.seconds, summary.mebibytes), (2.0, 7.0));
    }
}
