//! One function's IL back to WebAssembly. Untrusted. Internal to Lockstep: this API changes
//! without notice.
//!
//! Each function becomes [`Code`] that still names the input's entities. The linker then decides
//! which entities stay and under what index, and writes the module.

mod code;
pub mod function;

mod identity;
mod plain;
mod provenance;
mod transcribe;

pub use code::{Code, Compiled, FUNCTION_OVERHEAD, Hole, Reference, Splice, by_encoded_size, unsigned};
pub use identity::identity_proof;
pub use plain::push_constant;
pub use provenance::{Call, Holder, Provenance, Role, Site, Stay, Trace, Wanted};

/// Whether `module` is invalid without `features`, so that the output may use them too.
pub fn needs(module: &lockstep_wasm::Module<'_>, features: wasmparser::WasmFeatures) -> bool {
    let is_passive = |data: &wasmparser::Data<'_>| matches!(data.kind, wasmparser::DataKind::Passive);
    if features.bulk_memory() && module.data.values().any(is_passive) {
        return true;
    }
    let mut validator = wasmparser::Validator::new_with_features(lockstep_wasm::FEATURES - features);
    validator.validate_all(module.bytes).is_err()
}
