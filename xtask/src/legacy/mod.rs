//! The specification's tests of the legacy exception instructions. Wasmtime lacks those, so Node
//! runs the scripts: with every module only assembled, and with every module optimised.

mod commands;
mod quote;

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::lockstep::{self, Lockstep, Pipeline, exit};
use crate::shell;
use crate::tally::Tally;
use commands::{BadModule, Command, Script};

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
    let mut tally = Tally::default();
    for file in &files {
        let name = file.file_stem().unwrap_or_default().display().to_string();
        let scratch = shell::scratch(&format!("legacy-exceptions/{name}"))?;
        tally.record(&name, check(&lockstep, file, &scratch));
    }
    tally.finish("legacy-exceptions")
}

fn check(lockstep: &Lockstep, file: &Path, scratch: &Path) -> Result<String> {
    let Script { commands: written, bad_modules } = Script::extract(&fs::read_to_string(file)?, scratch)?;
    let assembled = with_modules(&written, "assembled", |text, output| lockstep.assemble(text, output))?;
    let assertions = execute(&assembled, scratch).context("before optimisation")?;
    for pipeline in Pipeline::BOTH {
        // Only the text is the script's very module, and only a binary has a size to compare with.
        for commands in [&written, &assembled] {
            let optimize = |input: &Path, output: &Path| lockstep.optimize(pipeline, input, output).map(drop);
            let optimized = with_modules(commands, pipeline.name(), optimize)?;
            execute(&optimized, scratch).with_context(|| format!("{} pipeline", pipeline.name()))?;
        }
    }
    bad_modules.iter().try_for_each(|module| refuse(lockstep, module, scratch))?;
    let modules = written.iter().filter(|command| matches!(command, Command::Module { .. })).count();
    let bad = bad_modules.len();
    Ok(format!("{modules} modules proved, {assertions} assertions hold, {bad} bad modules refused"))
}

/// `commands`, with each module replaced by the binary that `make` writes beside it.
fn with_modules(
    commands: &[Command],
    suffix: &str,
    make: impl Fn(&Path, &Path) -> Result<()>,
) -> Result<Vec<Command>> {
    let mut commands = commands.to_vec();
    for command in &mut commands {
        if let Command::Module { file } = command {
            let output = file.with_extension(format!("{suffix}.wasm"));
            make(file, &output).context(file.display().to_string())?;
            *file = output;
        }
    }
    Ok(commands)
}

fn refuse(lockstep: &Lockstep, BadModule { file, fault }: &BadModule, scratch: &Path) -> Result<()> {
    let output = lockstep.opt(Pipeline::Default, file, &scratch.join("refused.wasm")).output()?;
    ensure!(output.status.code() == Some(exit::BAD_INPUT), "{} ended with {}", file.display(), output.status);
    if let Some(fault) = fault {
        let errors = String::from_utf8_lossy(&output.stderr);
        // The lines after the first quote the module.
        let message = errors.lines().next().unwrap_or_default();
        ensure!(message.contains(fault), "expected `{fault}`, but got: {message}");
    }
    Ok(())
}

/// The number of assertions, all of which must hold.
fn execute(commands: &[Command], scratch: &Path) -> Result<usize> {
    let list = scratch.join("commands.json");
    fs::write(&list, serde_json::to_string(commands)?)?;
    Ok(shell::output(shell::node("script.mjs").arg(list))?.trim().parse()?)
}
