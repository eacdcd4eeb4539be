//! Decides which entities stay and under what index, and writes the module.

mod custom;
mod merge;
mod names;
mod numbering;
mod reach;
mod sections;
mod types;

use lockstep_certificate::{Body, FunctionPair, ModuleCertificate, Signature, Space};
use lockstep_wasm::Module;
use wasmparser::Export;

pub use self::custom::{Strip, is_relocatable};
use self::numbering::Numbering;
pub use self::reach::functions_in_constants;
use crate::Compiled;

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
    /// By function.
    pub signatures: &'a [Signature],
    /// By function. `None` for an import, and for one that is known to be unreachable.
    pub compiled: Vec<Option<Compiled>>,
    /// The exports that stay.
    pub exports: &'a [Export<'a>],
    pub settings: Settings,
}

pub struct Linked {
    pub bytes: Vec<u8>,
    /// Lists no dropped exports.
    pub certificate: ModuleCertificate,
    /// The custom sections that would have been stale, and were not asked to go.
    pub dropped_sections: Vec<String>,
}

impl Unlinked<'_> {
    pub fn link(self) -> Result<Linked, Error> {
        let stand_ins = merge::stand_ins(&self);
        let usage = reach::usage(&self, &stand_ins)?;
        let numbering = Numbering::new(&self, &usage)?;
        let (bytes, dropped_sections) = sections::write(&self, &numbering, &usage)?;
        let partners = numbering.into_partners();
        let pair = |((compiled, signature), partner): ((Option<Compiled>, &Signature), &Option<u32>)| match (
            compiled, partner,
        ) {
            (Some(compiled), Some(_)) => FunctionPair { signature: signature.clone(), body: compiled.proof },
            _ => FunctionPair { signature: Signature::Shared, body: Body::default() },
        };
        let functions = self
            .compiled
            .into_iter()
            .zip(self.signatures)
            .zip(&partners[Space::Function])
            .map(pair)
            .collect();
        Ok(Linked {
            bytes,
            certificate: ModuleCertificate { partners, functions, dropped_exports: Vec::new() },
            dropped_sections,
        })
    }

    /// The parameters and the results that a function has now.
    fn reduced_type(&self, function: u32) -> wasmparser::FuncType {
        self.module.reduced_type(function, &self.signatures[function as usize])
    }
}
