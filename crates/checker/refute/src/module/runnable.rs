//! A module in the form that the engine is given.

use std::sync::Arc;

use lockstep_wasm::{FEATURES, Module, TypeSpace};
use wasm_encoder::reencode::{Error, Reencode, RoundtripReencoder};
use wasm_encoder::{ImportSection, RawSection, SectionId};
use wasmi::Engine;
use wasmparser::{Validator, WasmFeatures};

use super::lowering::lower;
use super::lowering::runtime::Service;
use super::nan::{self, Nan};
use super::problem::Unsupported;

#[derive(Clone)]
pub(super) struct Runnable {
    pub module: wasmi::Module,
    /// What it imports from the runtime, if it was lowered.
    pub services: Arc<[Service]>,
}

impl Runnable {
    pub fn new(engine: &Engine, module: &Module<'_>, nan: Option<Nan>) -> Result<Self, Unsupported> {
        let compile = |module: &Module<'_>| {
            let bytes = bytes(module, nan).map_err(|error| Unsupported(error.to_string()))?;
            wasmi::Module::new(engine, bytes).map_err(|error| Unsupported(error.to_string()))
        };
        if let Ok(module) = compile(module) {
            return Ok(Self { module, services: Arc::default() });
        }
        if let Some(name) = lacking_proposal(module) {
            return Err(Unsupported(format!("it lacks {name}")));
        }
        let (bytes, services) = lower(module).map_err(Unsupported)?;
        let lowered = TypeSpace::default().parse(&bytes).map_err(|error| Unsupported(error.to_string()))?;
        Ok(Self { module: compile(&lowered)?, services: services.into() })
    }
}

/// With no compact imports, which the engine cannot read. Its arithmetic gives `nan`, if that is given.
fn bytes(module: &Module<'_>, nan: Option<Nan>) -> Result<Vec<u8>, Error> {
    let mut output = wasm_encoder::Module::new();
    for section in module.sections.iter().filter(|section| section.custom.is_none()) {
        if section.id == SectionId::Import as u8 {
            let mut imports = ImportSection::new();
            module
                .imports
                .iter()
                .try_for_each(|&import| RoundtripReencoder.parse_import(&mut imports, import))?;
            output.section(&imports);
        } else if let Some(nan) = nan.filter(|_| section.id == SectionId::Code as u8) {
            output.section(&nan::code_with(module, nan)?);
        } else {
            output.section(&RawSection { id: section.id, data: &module.bytes[section.range.clone()] });
        }
    }
    Ok(output.finish())
}

/// A proposal that `module` needs, that the engine is without and that is not lowered. The engine's own
/// message would suggest that it can be enabled.
fn lacking_proposal(module: &Module<'_>) -> Option<&'static str> {
    let lacking = [(WasmFeatures::THREADS, "threads"), (WasmFeatures::RELAXED_SIMD, "relaxed SIMD")];
    let needs =
        |features| Validator::new_with_features(FEATURES - features).validate_all(module.bytes).is_err();
    lacking.into_iter().find_map(|(features, name)| needs(features).then_some(name))
}
