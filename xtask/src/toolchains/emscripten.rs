//! Debian's Emscripten, unpacked and not installed: installing it would put a wasm-opt on the `PATH`.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;

use crate::corpus::Corpus;

/// It also needs clang, lld, llvm, Node and Python, which must be installed.
const PACKAGES: [&str; 3] = ["emscripten", "binaryen", "node-acorn"];

pub struct Emscripten {
    usr: PathBuf,
}

impl Emscripten {
    pub fn fetch(corpus: &Corpus) -> Result<Self> {
        Ok(Self { usr: corpus.debian_packages("emscripten", &PACKAGES)? })
    }

    /// The root of the Binaryen that comes with it.
    pub fn binaryen(&self) -> PathBuf {
        self.usr.clone()
    }

    /// `tool` is `emcc` or `em++`, and calls the tools in the `bin` folder of `binaryen`.
    pub fn command(&self, tool: &str, binaryen: &Path) -> Result<Command> {
        let (home, path) = (self.usr.join("share/emscripten"), env::var_os("PATH").unwrap_or_default());
        let mut python = Command::new("python3");
        python
            .arg(home.join(format!("{tool}.py")))
            .env("EM_CONFIG", home.join(".emscripten"))
            .env("NODE_PATH", self.usr.join("share/nodejs"))
            .env("EM_NODE_JS", "node")
            .env("EM_BINARYEN_ROOT", binaryen)
            .env("PATH", env::join_paths([binaryen.join("bin")].into_iter().chain(env::split_paths(&path)))?);
        Ok(python)
    }
}
