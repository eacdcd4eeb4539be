//! An archive with the command, its manual and its examples.

use std::env::consts::{ARCH, OS};
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use flate2::read::GzDecoder;

use super::trial::Installed;
use super::{Package, VERSION, essentials, pack, program};
use crate::lockstep::Lockstep;
use crate::shell;

pub(super) const PACKAGE: Package = Package { make, install };

const FOLDERS: [&str; 2] = ["docs", "examples"];
/// Each shell, and the file that it looks for.
const COMPLETIONS: [(&str, &str); 4] = [
    ("bash", "lockstep.bash"),
    ("zsh", "_lockstep"),
    ("fish", "lockstep.fish"),
    ("powershell", "_lockstep.ps1"),
];

fn name() -> String {
    format!("lockstep-{VERSION}-{ARCH}-{OS}")
}

fn make(lockstep: &Lockstep, into: &Path) -> Result<PathBuf> {
    let contents = essentials(lockstep, "archive")?;
    for folder in FOLDERS {
        fs::create_dir(contents.join(folder))?;
        for entry in fs::read_dir(shell::root().join(folder))? {
            let entry = entry?;
            fs::copy(entry.path(), contents.join(folder).join(entry.file_name())).context(folder)?;
        }
    }
    fs::write(contents.join("lockstep.1"), shell::output(&mut lockstep.command("man"))?)?;
    fs::create_dir(contents.join("completions"))?;
    for (shell, file) in COMPLETIONS {
        let script = shell::output(lockstep.command("completions").arg(shell))?;
        fs::write(contents.join("completions").join(file), script)?;
    }
    pack(&contents, &name(), into.join(format!("{}.tar.gz", name())))
}

fn install(archive: &Path, into: &Path) -> Result<Installed> {
    tar::Archive::new(GzDecoder::new(File::open(archive)?)).unpack(into)?;
    let bin = into.join(name());
    Ok(Installed { command: vec![bin.join(program()).into()], example: bin.join("examples/gcd.wat"), bin })
}
