//! Uses a corpus module under Node, as the users of its package would.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::Result;

use crate::corpus::{Corpus, Module, Source};
use crate::shell;

/// Packages that a module's client needs beside its own: the module, their name and their version.
const COMPANIONS: [(&str, &str, &str); 2] =
    [("pyodide", "ws", "8.18.0"), ("treesitter", "tree-sitter-json", "0.24.8")];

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
