//! Takes a module through the passes, the emitter and the kernel. Untrusted. Internal to
//! Lockstep: this API changes without notice.
//!
//! `docs/architecture.md` lists the stages.
//! Each stage works on one function at a time in each thread, so no module is ever all in IL.

#[cfg(test)]
mod broken_passes;
mod clock;
mod compile;
mod driver;
mod exports;
mod plan;
mod setback;
mod summary;

use std::fmt;
use std::time::Duration;

use lockstep_certificate::{ModuleCertificate, Space};
pub use lockstep_emit::link::Strip;
use lockstep_kernel::Relation;
use lockstep_opt::Pass;
use lockstep_wasm::InvalidModule;
use lockstep_wasm::rule::ModulesProved;

pub use self::driver::optimize_module;
pub use self::plan::least_signatures;

#[derive(Clone, Debug)]
pub struct Options {
    pub passes: Vec<Pass>,
    pub relation: Relation,
    /// If there are any: the patterns of the function exports that stay.
    pub keep_exports: Vec<String>,
    pub keep_imports: bool,
    pub strip: Strip,
}

impl Default for Options {
    fn default() -> Self {
        let (passes, relation) = (Pass::ALL.to_vec(), Relation::Bisim);
        Self { passes, relation, keep_exports: Vec::new(), keep_imports: false, strip: Strip::default() }
    }
}

impl Options {
    fn runs(&self, pass: Pass) -> bool {
        self.passes.contains(&pass)
    }

    /// Whether the passes change nothing in a function that has no dead code.
    fn only_removes(&self) -> bool {
        self.passes.iter().all(|pass| matches!(pass, Pass::Uce | Pass::Dve | Pass::Link))
    }
}

/// Is told when a stage starts, and when it has finished a function.
pub trait Progress: Sync {
    /// `total` is the size in bytes of the code that the stage will go through, or 0.
    fn stage(&self, _name: &'static str, _total: u64) {}
    fn advance(&self, _bytes: u64) {}
}

impl Progress for () {}

#[derive(Debug)]
pub struct OptimizedModule {
    pub bytes: Vec<u8>,
    /// That the input and `bytes` are related.
    pub proved: ModulesProved,
    pub certificate: ModuleCertificate,
    /// The functions that the output defines.
    pub functions: usize,
    /// Those of them that were left as they were, because their optimised form was not proved.
    pub unproved: usize,
    pub warnings: Vec<String>,
    /// For each kind of entity, how many fewer the output has.
    pub removed: Vec<(Space, u32)>,
    /// The wall time of each stage.
    pub timings: Vec<(&'static str, Duration)>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Error {
    Invalid(InvalidModule),
    Relocatable,
    /// No function export matches this pattern.
    NoSuchExport(String),
    /// There is no proof, and so no output.
    Unproved(String),
}

impl From<InvalidModule> for Error {
    fn from(error: InvalidModule) -> Self {
        Self::Invalid(error)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Invalid(error) => error.fmt(f),
            Self::Relocatable => f.write_str(
                "this is a relocatable object file, and any change would break its relocations: link it first, \
                 without --emit-relocs",
            ),
            Self::NoSuchExport(pattern) => write!(f, "no exported function matches {pattern:?}"),
            Self::Unproved(reason) => f.write_str(reason),
        }
    }
}

impl std::error::Error for Error {}
