//! The specification's tests of the legacy exception instructions. Wasmtime lacks those, so Node
//! runs the scripts: as they are, and with every module optimised first.

mod commands;
// A link to the command's file, which packaging follows. It is needed here for whole scripts.
mod unfold;

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::lockstep::{self, Lockstep, Pipeline};
use crate::shell;
use commands::{Command, Script};

/// Lockstep's exit code for bad input.
const REFUSED: i32 = 2;

#[derive(clap::Args)]
pub struct Args {
    /// A folder of .wast scripts
    folder: PathBuf,
    #[command(flatten)]
    lockstep: lockstep::Args,
}

pub fn run(args: &Args) -> Result<()> {
    let folder = &args.folder;
    let entries = fs::read_dir(folder).with_context(|| format!("reading {}", folder.display()))?;
    let mut files = entries.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    files.retain(|file| file.extension().is_some_and(|extension| extension == "wast"));
    files.sort();
    ensure!(!files.is_empty(), "{} has no .wast script", folder.display());

    let lockstep = args.lockstep.open()?;
    let mut failed = 0;
    for file in &files {
        let name = file.file_stem().unwrap_or_default().display().to_string();
        match check(&lockstep, file, &shell::scratch(&format!("legacy-exceptions/{name}"))?) {
            Ok(summary) => println!("ok      {name}: {summary}"),
            Err(error) => {
                failed += 1;
                println!("FAILED  {name}: {error:#}");
            }
        }
    }
    println!("legacy-exceptions: {} passed, {failed} failed", files.len() - failed);
    ensure!(failed == 0, "some scripts failed");
    Ok(())
}

fn check(lockstep: &Lockstep, file: &Path, scratch: &Path) -> Result<String> {
    let script = Script::extract(&unfold::unfold(&fs::read_to_string(file)?)?, scratch)?;
    let assertions = execute(&script.commands, scratch).context("before optimisation")?;
    let mut modules = 0;
    for pipeline in Pipeline::BOTH {
        let mut commands = script.commands.clone();
        modules = 0;
        for command in &mut commands {
            if let Command::Module { file } = command {
                let output = file.with_extension(format!("{}.wasm", pipeline.name()));
                lockstep.optimize(pipeline, file, &output).context(file.display().to_string())?;
                *file = output;
                modules += 1;
            }
        }
        execute(&commands, scratch).with_context(|| format!("{} pipeline", pipeline.name()))?;
    }
    for file in &script.bad_modules {
        let output = scratch.join("refused.wasm");
        let status = lockstep.opt(Pipeline::Default, file, &output).output()?.status;
        ensure!(status.code() == Some(REFUSED), "{} ended with {status}", file.display());
    }
    let bad = script.bad_modules.len();
    Ok(format!("{modules} modules proved, {assertions} assertions hold, {bad} bad modules refused"))
}

/// The number of assertions, all of which must hold.
fn execute(commands: &[Command], scratch: &Path) -> Result<usize> {
    let list = scratch.join("commands.json");
    fs::write(&list, serde_json::to_string(commands)?)?;
    Ok(shell::output(shell::node("script.mjs").arg(list))?.trim().parse()?)
}
