//! An npm package whose one command is the binary itself. It has no script and no dependency.

use std::env::consts::{ARCH, OS};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;
use serde_json::json;

use super::trial::Installed;
use super::{LICENSE, Package, SUMMARY, VERSION, essentials, pack, program};
use crate::lockstep::Lockstep;
use crate::shell;

pub(super) const PACKAGE: Package = Package { make, install };

/// Where Node's name for a system or a processor is not Rust's.
const NODE_NAMES: [(&str, &str); 7] = [
    ("macos", "darwin"),
    ("windows", "win32"),
    ("x86_64", "x64"),
    ("x86", "ia32"),
    ("aarch64", "arm64"),
    ("powerpc64", "ppc64"),
    ("loongarch64", "loong64"),
];

fn make(lockstep: &Lockstep, into: &Path) -> Result<PathBuf> {
    let [os, cpu] = [OS, ARCH].map(|name| NODE_NAMES.iter().find(|it| it.0 == name).map_or(name, |it| it.1));
    let manifest = json!({
        "name": "lockstep",
        "version": VERSION,
        "description": SUMMARY,
        "license": LICENSE,
        "bin": {"lockstep": program()},
        "os": [os],
        "cpu": [cpu],
    });
    let contents = essentials(lockstep, "npm")?;
    fs::write(contents.join("package.json"), format!("{manifest:#}\n"))?;
    pack(&contents, "package", into.join(format!("lockstep-{VERSION}-{os}-{cpu}.tgz")))
}

fn install(package: &Path, project: &Path) -> Result<Installed> {
    fs::write(project.join("package.json"), "{}")?;
    let mut npm = Command::new("npm");
    npm.args(["install", "--save-dev", "--offline", "--no-audit", "--cache", "cache"]).arg(package);
    shell::output(npm.current_dir(project))?;
    // With --no, npx never fetches a package of that name.
    let command = ["npx", "--no", "--", "lockstep"].map(Into::into).into();
    Ok(Installed { command, bin: project.join("node_modules/.bin"), example: Installed::example(project)? })
}
