//! Modules from `wasm-smith`: every instruction and every kind of entity, in odd combinations.

use arbitrary::{Arbitrary, Unstructured};
use fastrand::Rng;
use wasm_smith::{Config, InstructionKinds, Module};

/// Loop rounds and calls after which a generated module traps.
const ROUNDS: u32 = 500;
const MEMORY_BYTES: u32 = 4 << 16;

/// The module for `seed`.
pub fn from_seed(seed: u64) -> Vec<u8> {
    let mut rng = Rng::with_seed(seed);
    loop {
        let mut entropy = vec![0; rng.usize(1_000..24_000)];
        rng.fill(&mut entropy);
        if let Some(wasm) = from_entropy(&entropy) {
            return wasm;
        }
    }
}

/// The module that a fuzzer's bytes describe, if they describe one.
pub fn from_entropy(entropy: &[u8]) -> Option<Vec<u8>> {
    let mut entropy = Unstructured::new(entropy);
    let config = config(&mut entropy).ok()?;
    let mut module = Module::new(config, &mut entropy).ok()?;
    module.ensure_termination(ROUNDS).ok()?;
    Some(module.to_bytes())
}

/// Each supported proposal is on or off at random, so that needing a new one shows.
fn config(entropy: &mut Unstructured<'_>) -> arbitrary::Result<Config> {
    let random = Config::arbitrary(entropy)?;
    let everything = entropy.ratio(1, 3)?;
    let base = if everything { Config::default() } else { random.clone() };
    Ok(Config {
        // Wasmtime cannot read them.
        compact_imports_enabled: false,
        allowed_instructions: if entropy.ratio(3, 4)? {
            InstructionKinds::all()
        } else {
            random.allowed_instructions
        },
        disallow_traps: random.disallow_traps,
        min_uleb_size: random.min_uleb_size,
        export_everything: entropy.ratio(1, 3)?,
        generate_custom_sections: entropy.ratio(1, 8)?,
        limit_arrays_in_const_exprs: true,
        min_types: 2,
        max_types: 12,
        max_imports: 6,
        min_funcs: 4,
        max_funcs: 12,
        min_exports: 3,
        max_exports: 10,
        max_globals: 8,
        max_tags: 4,
        max_instructions: 400,
        max_memories: entropy.int_in_range(1..=3)?,
        max_memory32_bytes: MEMORY_BYTES.into(),
        max_memory64_bytes: MEMORY_BYTES.into(),
        memory_max_size_required: true,
        max_data_segments: entropy.int_in_range(0..=4)?,
        max_tables: entropy.int_in_range(1..=3)?,
        max_table_elements: 40,
        table_max_size_required: true,
        max_element_segments: entropy.int_in_range(0..=4)?,
        max_elements: 8,
        ..base
    })
}
