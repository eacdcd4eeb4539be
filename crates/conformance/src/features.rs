//! Which proposals a module needs, as the reference validator sees it.

use wasmparser::{BinaryReaderError, Validator, WasmFeatures};

/// What Lockstep promises to read. Stated here afresh, so that the tests do not take its word.
pub const SUPPORTED: WasmFeatures = WasmFeatures::WASM3
    .union(WasmFeatures::THREADS)
    .union(WasmFeatures::LEGACY_EXCEPTIONS)
    .union(WasmFeatures::WIDE_ARITHMETIC)
    .union(WasmFeatures::COMPACT_IMPORTS)
    .union(WasmFeatures::CUSTOM_PAGE_SIZES);

/// Validates `wasm` with only `features` switched on.
pub fn validate(wasm: &[u8], features: WasmFeatures) -> Result<(), BinaryReaderError> {
    Validator::new_with_features(features).validate_all(wasm).map(drop)
}

/// A set of features under which `wasm` is valid, and from which none can be taken away.
pub fn needed_by(wasm: &[u8]) -> WasmFeatures {
    if validate(wasm, WasmFeatures::MVP).is_ok() {
        return WasmFeatures::MVP;
    }
    // Later proposals have higher bits and build on earlier ones, so they are given up first.
    let optional = SUPPORTED.difference(WasmFeatures::MVP).bits();
    let bits = (0..u64::BITS).rev().map(|bit| 1 << bit).filter(|bit| optional & bit != 0);
    // What GC implies can go only once GC has, so there is a second round.
    bits.clone().chain(bits).map(WasmFeatures::from_bits_retain).fold(SUPPORTED, |needed, feature| {
        let without = needed.difference(feature);
        // The validator takes GC without the proposals that it builds on, but no engine does.
        let is_implied = without.gc()
            && WasmFeatures::REFERENCE_TYPES.union(WasmFeatures::FUNCTION_REFERENCES).contains(feature);
        if without != needed && !is_implied && validate(wasm, without).is_ok() { without } else { needed }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_module_needs_only_the_proposals_that_it_uses() {
        let needs = |text| needed_by(&wat::parse_str(text).unwrap()).difference(WasmFeatures::MVP);
        assert_eq!(needs("(module (func))"), WasmFeatures::empty());
        assert_eq!(needs("(module (func (result i32 i32) unreachable))"), WasmFeatures::MULTI_VALUE);
        assert_eq!(needs("(module (func return_call 0))"), WasmFeatures::TAIL_CALL);
    }
}
