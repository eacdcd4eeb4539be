//! `cargo xtask dist`: the command as an archive, an npm package and a Python wheel.

mod archive;
mod npm;
mod trial;
mod wheel;

use std::env::consts::EXE_SUFFIX;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use flate2::Compression;
use flate2::write::GzEncoder;

use crate::lockstep::{self, Lockstep};
use crate::shell;

const VERSION: &str = env!("CARGO_PKG_VERSION");
const LICENSE: &str = env!("CARGO_PKG_LICENSE");
const SUMMARY: &str = "An optimiser for WebAssembly that proves every run";
const LICENSE_FILES: [&str; 2] = ["LICENSE-APACHE", "LICENSE-MIT"];

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    lockstep: lockstep::Args,
}

/// A form in which the command is handed out.
struct Package {
    /// Writes it into a folder, and gives its file.
    make: fn(&Lockstep, &Path) -> Result<PathBuf>,
    /// Installs that file in an empty folder, as a user does.
    install: fn(&Path, &Path) -> Result<trial::Installed>,
}

pub fn run(args: &Args) -> Result<()> {
    let lockstep = args.lockstep.open()?;
    let folder = shell::fresh_folder(shell::target().join("dist"))?;
    for package in [archive::PACKAGE, npm::PACKAGE, wheel::PACKAGE] {
        let (file, outside) = ((package.make)(&lockstep, &folder)?, tempfile::tempdir()?);
        let tried = (package.install)(&file, outside.path()).and_then(|it| it.try_out(outside.path()));
        tried.with_context(|| format!("{} does not work", file.display()))?;
        println!("{}", file.display());
    }
    Ok(())
}

fn program() -> String {
    format!("lockstep{EXE_SUFFIX}")
}

/// A folder with the command, the README and the licences.
fn essentials(lockstep: &Lockstep, name: &str) -> Result<PathBuf> {
    let folder = shell::scratch(name)?;
    fs::copy(lockstep.path(), folder.join(program()))?;
    for file in LICENSE_FILES.iter().chain(&["README.md"]) {
        fs::copy(shell::root().join(file), folder.join(file)).context(*file)?;
    }
    Ok(folder)
}

/// Writes `contents` as the folder `top` of a `.tar.gz`.
fn pack(contents: &Path, top: &str, file: PathBuf) -> Result<PathBuf> {
    let mut archive = tar::Builder::new(GzEncoder::new(File::create(&file)?, Compression::default()));
    archive.mode(tar::HeaderMode::Deterministic);
    archive.append_dir_all(top, contents)?;
    archive.into_inner()?.finish()?;
    Ok(file)
}
