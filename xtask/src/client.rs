//! Uses a corpus module as the users of its package would, and times its workload.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::corpus::{Corpus, Module, Set, Source};
use crate::shell;

/// Packages that a module's client needs beside its own: the module, their name and their version.
const COMPANIONS: [(&str, &str, &str); 2] =
    [("pyodide", "ws", "8.18.0"), ("treesitter", "tree-sitter-json", "0.24.8")];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Engine {
    Wasmtime,
    Node,
}

impl Engine {
    pub const BOTH: [Self; 2] = [Self::Wasmtime, Self::Node];

    pub fn name(self) -> &'static str {
        match self {
            Self::Wasmtime => "Wasmtime",
            Self::Node => "Node",
        }
    }

    pub fn has_workload_for(self, module: &Module) -> bool {
        match module.name {
            // These are written against JavaScript's objects.
            "astro" | "vf" => self == Self::Node,
            _ => module.is_in(Set::Fresh),
        }
    }
}

/// A copy of a module's package, and the script that uses it.
pub struct Client<'a> {
    corpus: &'a Corpus,
    module: &'a Module,
    script: String,
    workload: &'static str,
    package: PathBuf,
    /// Where the package looks for the module.
    pub wasm: PathBuf,
}

impl<'a> Client<'a> {
    pub fn install(corpus: &'a Corpus, module: &'a Module, scratch: &Path) -> Result<Self> {
        let package = shell::fresh_folder(scratch.join(module.name))?;
        for (_, name, version) in COMPANIONS.iter().filter(|each| each.0 == module.name) {
            let companion = corpus.npm_package(name, &format!("{name}@{version}"))?;
            copy_tree(&companion, &package.join("node_modules").join(name))?;
        }
        let (script, workload, file) = match module.source {
            Source::Npm { file, .. } | Source::Wheel { file, .. } => {
                copy_tree(&corpus.package(module)?, &package)?;
                (module.name, module.name, file.to_owned())
            }
            Source::Sqlite { .. } => ("command", "sqlite", "sqlite.wasm".to_owned()),
            Source::Program(program) => ("command", program.name(), format!("{}.wasm", program.name())),
        };
        let script = format!("clients/{script}.mjs");
        Ok(Self { corpus, module, script, workload, wasm: package.join(file), package })
    }

    /// The script asserts what it knows of the answer, and prints all of it.
    pub fn answer(&self) -> Result<String> {
        let node = if self.module.is_in(Set::Gc) { self.corpus.node()? } else { "node".into() };
        shell::output(&mut self.under(&node))
    }

    /// The seconds that `wasm` takes for the workload, which checks its own answer.
    pub fn time(&self, engine: Engine, wasm: &Path) -> Result<f64> {
        let output = match engine {
            Engine::Node => {
                fs::write(&self.wasm, shell::read(wasm)?)?;
                shell::output(self.under(&self.corpus.node()?).arg("--time"))?
            }
            Engine::Wasmtime => {
                let mut python = Command::new("python3");
                python.env("PYTHONPATH", self.corpus.wasmtime()?).arg("-B");
                python.arg(shell::root().join("xtask/workloads/in_wasmtime.py"));
                shell::output(python.arg(self.workload).arg(wasm).arg(&self.package))?
            }
        };
        output.lines().last().and_then(|line| line.parse().ok()).context("the workload printed no time")
    }

    fn under(&self, node: &Path) -> Command {
        let mut command = shell::this_node(node, &self.script);
        command.arg(&self.wasm).arg(&self.package);
        command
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
