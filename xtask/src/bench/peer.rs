//! Binaryen's `wasm-opt`, and the command lines that Lockstep is compared with.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, ensure};

use crate::corpus::Corpus;
use crate::shell;

/// What the corpus uses. With `-all`, wasm-opt would be free to emit what the input's engines lack.
const FEATURES: &str = "sign-ext mutable-globals nontrapping-float-to-int simd bulk-memory \
    bulk-memory-opt call-indirect-overlong exception-handling reference-types multivalue tail-call \
    extended-const threads";

#[derive(Clone, Copy)]
pub enum Passes {
    DeadCode,
    /// The passes that do what Lockstep's default pipeline does.
    LikeForLike,
    O1,
    O2,
    Oz,
}

impl Passes {
    pub fn name(self) -> &'static str {
        match self {
            Self::DeadCode => "dead code",
            Self::LikeForLike => "like-for-like",
            Self::O1 => "-O1",
            Self::O2 => "-O2",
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
            Self::O2 => "-O2",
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

    pub fn command(&self, passes: Passes, input: &Path, output: &Path) -> Command {
        let mut command = Command::new(&self.path);
        command.arg(input).arg("-o").arg(output).arg("--strip-dwarf");
        command.args(FEATURES.split_whitespace().map(|feature| format!("--enable-{feature}")));
        command.args(passes.flags().split_whitespace());
        command
    }
}
