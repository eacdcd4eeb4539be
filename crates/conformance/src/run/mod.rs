//! The differential runner: what a host can see of a module in Wasmtime, and whether two modules
//! look the same to it.
//!
//! A run instantiates the module over stubbed imports, then calls every export several times, and
//! every function whose reference reaches the host. It records calls of imports, results, traps,
//! exceptions, and the visible memories, globals and tables after each call.

mod digest;
mod host;
mod observer;
mod trace;
mod values;

use std::sync::LazyLock;

use wasmparser::{MemArgTarget, Operator, Parser, Payload};
use wasmtime::{Config, Engine, Module, OptLevel};

pub use trace::{Comparison, Difference, Event, Resource, Trace, Value};

/// Fuel for each call of the original module.
const FUEL: u64 = 2_000_000;
/// The other module gets this many times as much, so that running out of it is a finding.
const FUEL_MARGIN: u64 = 10;

/// Settings for an engine that compiles quickly and gives NaNs and relaxed SIMD one meaning.
pub fn engine_config() -> Config {
    let mut config = Config::new();
    config
        .cranelift_opt_level(OptLevel::None)
        .cranelift_nan_canonicalization(true)
        .relaxed_simd_deterministic(true)
        .native_unwind_info(false)
        .generate_address_map(false)
        .memory_init_cow(false)
        .wasm_function_references(true)
        .wasm_gc(true)
        .wasm_exceptions(true)
        .wasm_threads(true)
        .wasm_wide_arithmetic(true)
        .wasm_custom_page_sizes(true)
        .shared_memory(true);
    config
}

static ENGINE: LazyLock<Engine> = LazyLock::new(|| {
    Engine::new(engine_config().consume_fuel(true)).expect("the engine's settings are consistent")
});

/// Why a module cannot serve as the original of a comparison.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Unrunnable {
    /// Wasmtime lacks a feature that it uses, or it is invalid.
    Compile(String),
    /// The host cannot make a value for one of its imports.
    Import(String),
    /// It waits on shared memory, which fuel does not interrupt.
    MayBlock,
}

/// A module that has been run, ready to be compared with others.
pub struct Original {
    module: Module,
    seed: u64,
    trace: Trace,
}

impl Original {
    /// Runs `wasm`. The seed chooses the arguments, and the replies of imports.
    pub fn run(wasm: &[u8], seed: u64) -> Result<Self, Unrunnable> {
        let module = compile(wasm)?;
        let trace = observer::observe(&module, &module, seed, FUEL)?;
        Ok(Self { module, seed, trace })
    }

    /// What the host saw.
    pub fn trace(&self) -> &Trace {
        &self.trace
    }

    /// Runs `wasm` as the original was run, over the same imports, of which it may use fewer.
    pub fn trace_of(&self, wasm: &[u8]) -> Result<Trace, Unrunnable> {
        observer::observe(&compile(wasm)?, &self.module, self.seed, FUEL * FUEL_MARGIN)
    }

    /// Whether `wasm` behaves like the original.
    pub fn compare(&self, wasm: &[u8]) -> Result<Comparison, Unrunnable> {
        Ok(self.trace.compare(&self.trace_of(wasm)?))
    }
}

fn compile(wasm: &[u8]) -> Result<Module, Unrunnable> {
    if may_block(wasm).unwrap_or(false) {
        return Err(Unrunnable::MayBlock);
    }
    Module::new(&ENGINE, wasm).map_err(|error| Unrunnable::Compile(format!("{error:#}")))
}

fn may_block(wasm: &[u8]) -> wasmparser::Result<bool> {
    let types = wasmparser::Validator::new_with_features(crate::features::SUPPORTED).validate_all(wasm)?;
    for payload in Parser::new(0).parse_all(wasm) {
        let Payload::CodeSectionEntry(body) = payload? else { continue };
        for operator in body.get_operators_reader()? {
            if let Operator::MemoryAtomicWait32 { memarg } | Operator::MemoryAtomicWait64 { memarg } =
                operator?
                && let MemArgTarget::Memory(memory) = memarg.target
                && types.as_ref().memory_at(memory).shared
            {
                return Ok(true);
            }
        }
    }
    Ok(false)
}
