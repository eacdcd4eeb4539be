//! Binaryen's `wasm-opt`, and the command lines that Lockstep is compared with.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, ensure};

use crate::corpus::{Corpus, Module, Set};
use crate::shell;

/// What the corpus uses. With `-all`, wasm-opt would be free to emit what the input's engines lack.
const FEATURES: &str = "sign-ext mutable-globals nontrapping-float-to-int simd bulk-memory \
    bulk-memory-opt call-indirect-overlong exception-handling reference-types multivalue tail-call \
    extended-const threads";

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Passes {
    DeadCode,
    /// The passes that do what Lockstep's `-O1` does.
    LikeForLike,
    O1,
    O3,
    Oz,
}

impl Passes {
    pub fn name(self) -> &'static str {
        match self {
            Self::DeadCode => "dead code",
            Self::LikeForLike => "like-for-like",
            Self::O1 => "-O1",
            Self::O3 => "-O3",
            Self::Oz => "-Oz",
        }
    }

    fn flags(self) -> &'static str {
        match self {
            Self::DeadCode => {
                "--dce --remove-unused-module-elements --dae --vacuum --remove-unused-module-elements"
            }
            Self::LikeForLike => {
                "--dce --remove-unused-module-elements --dae --precompute-propagate \
                 --simplify-locals --vacuum --coalesce-locals --remove-unused-brs \
                 --remove-unused-names --merge-blocks --vacuum --reorder-locals \
                 --remove-unused-module-elements"
            }
            Self::O1 => "-O1",
            Self::O3 => "-O3",
            Self::Oz => "-Oz",
        }
    }
}

pub struct Peer {
    path: PathBuf,
    pub version: String,
}

impl Peer {
    pub fn find(chosen: Option<&Path>, corpus: &Corpus) -> Result<Self> {
        match chosen {
            Some(path) => Self::at(path),
            None => Self::at(Path::new("wasm-opt")).or_else(|_| Self::at(&corpus.peer()?)),
        }
    }

    fn at(path: &Path) -> Result<Self> {
        let version = shell::output(Command::new(path).arg("--version"))?.trim().to_owned();
        let is_lockstep = version.to_lowercase().contains("lockstep");
        ensure!(!is_lockstep, "{} is a link to Lockstep, not the peer", path.display());
        Ok(Self { path: path.to_owned(), version })
    }

    /// `input` is the file of `module`.
    pub fn command(&self, passes: Passes, module: &Module, input: &Path, output: &Path) -> Command {
        let mut command = Command::new(&self.path);
        command.arg(input).arg("-o").arg(output).args(options(passes, module));
        command
    }

    /// The command line without its files.
    pub fn words(&self, passes: Passes, module: &Module) -> Vec<OsString> {
        [self.path.clone().into()]
            .into_iter()
            .chain(options(passes, module).into_iter().map(Into::into))
            .collect()
    }

    /// What the peer makes of `module`. It runs once for each version, input and command line.
    pub fn cached_output(&self, corpus: &Corpus, passes: Passes, module: &Module) -> Result<PathBuf> {
        let (input, options) = (corpus.wasm(module)?, options(passes, module).join(" "));
        let inputs = [self.version.as_bytes(), options.as_bytes(), &shell::read(&input)?];
        corpus.cached(&format!("{}{}.wasm", module.name, passes.name()), &inputs, |output| {
            shell::output(&mut self.command(passes, module, &input, output)).map(drop)
        })
    }
}

fn options(passes: Passes, module: &Module) -> Vec<String> {
    let features = FEATURES.split_whitespace().chain(module.is_in(Set::Gc).then_some("gc"));
    let mut options = vec!["--strip-dwarf".to_owned()];
    options.extend(features.map(|feature| format!("--enable-{feature}")));
    options.extend(passes.flags().split_whitespace().map(str::to_owned));
    options
}
