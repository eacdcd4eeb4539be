//! `cargo xtask guided`: a profile-guided build of the command.

use std::env::consts::EXE_SUFFIX;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, ensure};

use crate::corpus::{self, Set};
use crate::lockstep::{Level, Lockstep, Pipeline};
use crate::shell;

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    #[command(flatten)]
    corpus: corpus::Args,
}

/// Trains on the fresh set, unless other modules are chosen, and prints where the command is.
pub fn run(args: &Args) -> Result<()> {
    let (merger, corpus, scratch) = (profile_merger()?, args.corpus.open()?, shell::scratch("guided")?);
    let (counts, profile) = (scratch.join("counts"), scratch.join("merged.profdata"));
    let counting = build("profile-generate", &counts)?;
    for module in args.corpus.chosen_or(Set::Fresh) {
        eprintln!("training on {}", module.name);
        for level in [Level::Os, Level::O1] {
            let mut opt =
                counting.opt(Pipeline::Level(level), &corpus.wasm(module)?, &scratch.join("output.wasm"));
            // Threads would fight over the counters, and lose counts.
            shell::output(opt.arg("--jobs=1"))?;
        }
    }
    shell::output(Command::new(merger).arg("merge").arg("-o").arg(&profile).arg(&counts))?;
    println!("{}", build("profile-use", &profile)?.path().display());
    Ok(())
}

/// It must be of the compiler's own LLVM.
fn profile_merger() -> Result<PathBuf> {
    let libraries = shell::output(Command::new("rustc").args(["--print", "target-libdir"]))?;
    let merger = Path::new(libraries.trim()).with_file_name("bin").join(format!("llvm-profdata{EXE_SUFFIX}"));
    ensure!(merger.exists(), "this needs `rustup component add llvm-tools`");
    Ok(merger)
}

fn build(option: &str, path: &Path) -> Result<Lockstep> {
    let (mut build, target) = (shell::cargo(), shell::target().join("guided"));
    // With a target named, the flag is kept from build scripts and macros.
    build
        .args(["build", "--release", "--package", "lockstep", "--target", "host-tuple", "--target-dir"])
        .arg(&target);
    build.env("CARGO_ENCODED_RUSTFLAGS", format!("-C{option}={}", path.display())).current_dir(shell::root());
    ensure!(build.status()?.success(), "Lockstep does not build");
    let host = shell::output(Command::new("rustc").args(["--print", "host-tuple"]))?;
    Ok(Lockstep::at(target.join(host.trim()).join(format!("release/lockstep{EXE_SUFFIX}"))))
}
