//! `cargo xtask dist`: an archive with the command, its manual and its examples.

use std::env::consts::{ARCH, EXE_SUFFIX, OS};
use std::fs::{self, File};
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use flate2::Compression;
use flate2::read::GzDecoder;
use flate2::write::GzEncoder;

use crate::lockstep::{self, Lockstep, Report};
use crate::shell;

const FILES: [&str; 3] = ["README.md", "LICENSE-APACHE", "LICENSE-MIT"];
const FOLDERS: [&str; 2] = ["docs", "examples"];
/// Each shell, and the file that it looks for.
const COMPLETIONS: [(&str, &str); 4] = [
    ("bash", "lockstep.bash"),
    ("zsh", "_lockstep"),
    ("fish", "lockstep.fish"),
    ("powershell", "_lockstep.ps1"),
];

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    lockstep: lockstep::Args,
}

pub fn run(args: &Args) -> Result<()> {
    let lockstep = args.lockstep.open()?;
    let name = format!("lockstep-{}-{ARCH}-{OS}", env!("CARGO_PKG_VERSION"));
    let contents = shell::scratch("dist")?;
    gather(&lockstep, &contents)?;
    let path = shell::fresh_folder(shell::target().join("dist"))?.join(format!("{name}.tar.gz"));
    let mut archive = tar::Builder::new(GzEncoder::new(File::create(&path)?, Compression::default()));
    archive.mode(tar::HeaderMode::Deterministic);
    archive.append_dir_all(&name, &contents)?;
    archive.into_inner()?.finish()?;
    try_out(&path, &name).context("the archive does not work")?;
    println!("{}", path.display());
    Ok(())
}

fn gather(lockstep: &Lockstep, into: &Path) -> Result<()> {
    fs::copy(lockstep.path(), into.join(format!("lockstep{EXE_SUFFIX}")))?;
    for file in FILES {
        fs::copy(shell::root().join(file), into.join(file)).context(file)?;
    }
    for folder in FOLDERS {
        fs::create_dir(into.join(folder))?;
        for entry in fs::read_dir(shell::root().join(folder))? {
            let entry = entry?;
            fs::copy(entry.path(), into.join(folder).join(entry.file_name())).context(folder)?;
        }
    }
    fs::write(into.join("lockstep.1"), shell::output(&mut lockstep.command("man"))?)?;
    fs::create_dir(into.join("completions"))?;
    for (shell, file) in COMPLETIONS {
        let script = shell::output(lockstep.command("completions").arg(shell))?;
        fs::write(into.join("completions").join(file), script)?;
    }
    Ok(())
}

/// Unpacks the archive away from the checkout, and optimises and checks its example there.
fn try_out(archive: &Path, name: &str) -> Result<()> {
    let outside = tempfile::tempdir()?;
    tar::Archive::new(GzDecoder::new(File::open(archive)?)).unpack(outside.path())?;
    let folder = outside.path().join(name);
    let run = |line: &str| {
        shell::output(Command::new(folder.join("lockstep")).args(line.split(' ')).current_dir(&folder))
    };
    Report::of_whole_proof(&run("opt examples/gcd.wat -o gcd.wasm --certificate gcd.cert --json")?)?;
    let verdict = run("check examples/gcd.wat gcd.wasm --certificate gcd.cert")?;
    ensure!(verdict.starts_with("proved"), "the certificate gave: {verdict}");
    Ok(())
}
