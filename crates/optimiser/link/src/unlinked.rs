//! What the linker is given.

use cranelift_entity::PrimaryMap;
use lockstep_emit::Compiled;
use lockstep_wasm::{FuncIdx, Module, Signature};
use wasmparser::{Export, FuncType};

use crate::custom::Strip;

pub type Error = wasm_encoder::reencode::Error;

#[derive(Clone, Copy, Debug, Default)]
pub struct Settings {
    /// Remove the entities that nothing reachable uses.
    pub remove_unused: bool,
    /// Merge equal functions, and give the most used entities the shortest indices.
    pub compact: bool,
    pub keep_imports: bool,
    pub strip: Strip,
}

/// A module whose functions have been compiled.
pub struct Unlinked<'a> {
    pub module: &'a Module<'a>,
    pub signatures: &'a PrimaryMap<FuncIdx, Signature>,
    /// `None` for an import, and for a function that is known to be unreachable.
    pub compiled: PrimaryMap<FuncIdx, Option<Compiled>>,
    /// The exports that stay.
    pub exports: &'a [Export<'a>],
    pub settings: Settings,
}

impl Unlinked<'_> {
    /// The parameters and the results that a function has now.
    pub(crate) fn reduced_type(&self, function: FuncIdx) -> FuncType {
        self.module.reduced_type(function, &self.signatures[function])
    }
}
