//! Programs that behave like a compiler's output: they end, seldom trap, run for long, and are
//! full of what an optimiser looks for.
//!
//! Loops count down, a function calls only earlier ones, or itself or a twin at a smaller depth,
//! addresses are masked and most divisors are odd. Values show in calls of imports, results, memory and globals.

mod body;
mod calls;
mod control;
mod dice;
mod exceptions;
mod expressions;
mod fields;
mod plan;
mod statements;
mod twins;
mod types;

use dice::Dice;
use fastrand::Rng;

/// The proposals that a program draws on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    /// None.
    Mvp,
    /// Multi-value, bulk memory, SIMD, tail calls, `try_table`, GC and non-nullable locals.
    Modern,
    /// Multi-value, bulk memory, tail calls, and `try`, `catch`, `delegate` and `rethrow`.
    /// Wasmtime cannot run these; Node can.
    LegacyExceptions,
}

/// The program for `seed`, as text.
pub fn text(seed: u64, dialect: Dialect) -> String {
    fields::write(&mut Dice(Rng::with_seed(seed)), dialect)
}

/// The program for `seed`, as a binary with a `name` section.
pub fn from_seed(seed: u64, dialect: Dialect) -> Vec<u8> {
    wat::parse_str(text(seed, dialect)).expect("generated text is well formed")
}
