//! A module in the form that the engine is given.

use lockstep_wasm::{FEATURES, Module};
use wasm_encoder::reencode::{Error, Reencode, RoundtripReencoder};
use wasm_encoder::{ImportSection, RawSection, SectionId};
use wasmparser::{Validator, WasmFeatures};

use super::nan::{self, Nan};

/// With no compact imports, which the engine cannot read. Its arithmetic gives `nan`, if that is given.
pub(super) fn bytes(module: &Module<'_>, nan: Option<Nan>) -> Result<Vec<u8>, Error> {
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

/// A proposal that `module` needs and that the engine is without. The engine's own message would
/// suggest that it can be enabled.
pub(super) fn lacking_proposal(module: &Module<'_>) -> Option<&'static str> {
    let lacking = [
        (WasmFeatures::EXCEPTIONS | WasmFeatures::LEGACY_EXCEPTIONS, "exceptions"),
        (WasmFeatures::GC, "garbage collection"),
        (WasmFeatures::GC | WasmFeatures::FUNCTION_REFERENCES, "typed function references"),
        (WasmFeatures::THREADS, "threads"),
        (WasmFeatures::RELAXED_SIMD, "relaxed SIMD"),
    ];
    let needs =
        |features| Validator::new_with_features(FEATURES - features).validate_all(module.bytes).is_err();
    lacking.into_iter().find_map(|(features, name)| needs(features).then_some(name))
}
