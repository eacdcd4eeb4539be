//! Optimises each corpus module, puts it in the original's place, and uses it under Node.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::corpus::{self, Corpus, Module, Source};
use crate::lockstep::{self, Lockstep, Pipeline};
use crate::shell;

/// Packages that a module's client needs beside its own: the module, their name and their version.
const COMPANIONS: [(&str, &str, &str); 2] =
    [("pyodide", "ws", "8.18.0"), ("treesitter", "tree-sitter-json", "0.24.8")];

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    #[command(flatten)]
    corpus: corpus::Args,
    #[command(flatten)]
    lockstep: lockstep::Args,
}

pub fn run(args: &Args) -> Result<()> {
    let (corpus, lockstep) = (args.corpus.open()?, args.lockstep.open()?);
    let scratch = shell::scratch("clients")?;
    let (mut passed, mut failed) = (0, 0);
    for module in &corpus.modules {
        let client = Client::install(&corpus, module, &scratch)?;
        let input = corpus.wasm(module)?;
        fs::copy(&input, &client.wasm)?;
        let expected = client.answer().with_context(|| format!("{} as it came", module.name))?;
        for pipeline in Pipeline::BOTH {
            let name = format!("{}, {} pipeline", module.name, pipeline.name());
            match check(&lockstep, pipeline, &input, &client, &expected) {
                Ok(functions) => {
                    passed += 1;
                    println!("ok      {name}: {functions} functions proved, and it answers as before");
                }
                Err(error) => {
                    failed += 1;
                    println!("FAILED  {name}: {error:#}");
                }
            }
        }
    }
    println!("clients: {passed} passed, {failed} failed");
    ensure!(failed == 0, "some modules failed");
    Ok(())
}

fn check(
    lockstep: &Lockstep,
    pipeline: Pipeline,
    input: &Path,
    client: &Client,
    expected: &str,
) -> Result<usize> {
    let report = lockstep.optimize(pipeline, input, &client.wasm)?;
    let answer = client.answer()?;
    ensure!(answer == expected, "it answered\n{answer}\nin place of\n{expected}");
    Ok(report.functions.total)
}

/// A copy of a module's package, and the script that uses it.
pub struct Client {
    script: String,
    package: PathBuf,
    /// Where the package looks for the module.
    pub wasm: PathBuf,
}

impl Client {
    pub fn install(corpus: &Corpus, module: &Module, scratch: &Path) -> Result<Self> {
        let folder = shell::fresh_folder(scratch.join(module.name))?;
        for (_, name, version) in COMPANIONS.iter().filter(|each| each.0 == module.name) {
            let package = corpus.package(name, &format!("{name}@{version}"))?;
            copy_tree(&package, &folder.join("node_modules").join(name))?;
        }
        let (script, file) = match module.source {
            Source::Npm { package, file } => {
                copy_tree(&corpus.package(module.name, package)?, &folder)?;
                (module.name, file)
            }
            Source::Sqlite { .. } => ("sqlite", "sqlite.wasm"),
        };
        Ok(Self { script: format!("clients/{script}.mjs"), wasm: folder.join(file), package: folder })
    }

    /// The script asserts what it knows of the answer, and prints all of it.
    pub fn answer(&self) -> Result<String> {
        shell::output(shell::node(&self.script).arg(&self.wasm).arg(&self.package))
    }
}

fn copy_tree(from: &Path, to: &Path) -> Result<()> {
    fs::create_dir_all(to)?;
    for entry in fs::read_dir(from)? {
        let entry = entry?;
        if entry.file_type()?.is_dir() {
            copy_tree(&entry.path(), &to.join(entry.file_name()))?;
        } else {
            fs::copy(entry.path(), to.join(entry.file_name()))?;
        }
    }
    Ok(())
}
