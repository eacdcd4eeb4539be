//! Uses an installed package, away from the checkout.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, ensure};

use crate::lockstep::Report;
use crate::shell;

pub(super) struct Installed {
    /// The words that start Lockstep.
    pub command: Vec<OsString>,
    /// The folder that goes on the user's `PATH`.
    pub bin: PathBuf,
    /// A module to optimise.
    pub example: PathBuf,
}

impl Installed {
    /// For a package that brings no example of its own.
    pub fn example(folder: &Path) -> Result<PathBuf> {
        let copy = folder.join("gcd.wat");
        fs::copy(shell::root().join("examples/gcd.wat"), &copy)?;
        Ok(copy)
    }

    pub fn try_out(&self, folder: &Path) -> Result<()> {
        for entry in fs::read_dir(&self.bin)? {
            let name = entry?.file_name();
            ensure!(!name.to_string_lossy().starts_with("wasm-opt"), "it installed {name:?} unasked");
        }
        fs::copy(&self.example, folder.join("in.wat"))?;
        let run = |command: &[OsString], line: &str| {
            shell::output(
                Command::new(&command[0]).args(&command[1..]).args(line.split(' ')).current_dir(folder),
            )
        };
        Report::of_whole_proof(&run(&self.command, "opt in.wat -o out.wasm --certificate out.cert --json")?)?;
        run(&self.command, "link tools")?;
        run(&[folder.join("tools/wasm-opt").into()], "in.wat -Os -g -o linked.wasm")?;
        // With -g the link writes what `opt` does, so one certificate serves both.
        for output in ["out.wasm", "linked.wasm"] {
            let verdict = run(&self.command, &format!("check in.wat {output} --certificate out.cert"))?;
            ensure!(verdict.starts_with("proved"), "the certificate gave for {output}: {verdict}");
        }
        Ok(())
    }
}
