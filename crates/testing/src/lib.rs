//! Random IL programs for tests, their mutants, and an interpreter to judge both by; and random
//! modules, in [`module`] and [`accesses`].
//!
//! This crate shares no code with the rest of Lockstep, which it meets only as text. Its programs
//! are small, so unlike Lockstep it recurses on them.
//!
//! ```
//! use lockstep_testing::{Generator, Semantics, Trace};
//!
//! let mut generator = Generator::new(7);
//! let (program, world) = (generator.program(), generator.world());
//! let mutant = generator.mutate(&program);
//! assert_ne!(mutant.to_string(), program.to_string());
//! let trace = Trace::of(&program, Semantics::Functional, &world, 1000);
//! assert!(trace.steps <= 1000);
//! ```

pub mod accesses;
mod generate;
mod interpret;
pub mod lvc;
pub mod module;
mod mutate;
mod syntax;
mod tangle;

pub use generate::{FREE_FUNCTIONS, Generator, VARIABLES};
pub use interpret::{End, Event, Semantics, Trace, World};
pub use syntax::{BinaryOp, Definition, Expr, Term};

use std::env;
use std::ops::Range;

/// The seeds of a property test: `LOCKSTEP_SEEDS=FROM..TO` for a long run, or else the first few.
pub fn seeds(default_count: u64) -> Range<u64> {
    let Ok(range) = env::var("LOCKSTEP_SEEDS") else { return 0..default_count };
    let bounds = range.split_once("..").and_then(|(from, to)| Some(from.parse().ok()?..to.parse().ok()?));
    bounds.expect("LOCKSTEP_SEEDS has the form FROM..TO")
}
