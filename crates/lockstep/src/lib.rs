//! An optimiser for WebAssembly and IL that proves every run, and a checker for any two programs.
//!
//! ```
//! use lockstep::{CheckOptions, Options, Verdict};
//!
//! let input = b"let unused = x + 1 in x";
//! let optimized = lockstep::optimize(input, &Options::new())?;
//! assert_eq!(optimized.output(), b"x\n");
//!
//! let again = CheckOptions::new().certificate(optimized.certificate());
//! assert_eq!(lockstep::check(input, optimized.output(), &again)?.verdict(), Verdict::Proved);
//! # Ok::<(), lockstep::Error>(())
//! ```
//!
//! [`optimize`], [`convert`], [`compile`], [`check`] and [`why`] work on the bytes of files, and [`optimize_file`] on
//! paths. [`il`] builds, runs and annotates IL programs and proves your own passes; [`reduction`] decides
//! (bi)similarity exactly on finite systems.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod check;
mod comparison;
mod compile;
mod coq;
mod files;
pub mod il;
mod optimize;
mod options;
mod paths;
mod progress;
pub mod reduction;
mod replace;
mod report;
mod rewritten;
mod statistics;
mod threads;
mod why;

pub use check::{Chain, CheckOptions, Checked, Counterexample, ProvedChain, Verdict, check};
pub use compile::compile;
pub use lockstep_explain::failure::{Failure, Instruction, Site};
pub use lockstep_explain::why::Explanation;
pub use lockstep_il::Semantics;
pub use lockstep_kernel::Relation;
pub use lockstep_passes::Level;
use lockstep_programs::limits;
pub use lockstep_programs::{Error, ErrorKind, Location, Origin};
pub use lockstep_source::Kind;
pub use optimize::{FunctionCounts, Optimized, Target, convert, optimize};
pub use options::{Options, pass_names};
pub use paths::{optimize_file, optimize_file_with_source_map};
pub use progress::Progress;
pub use why::why;

/// Runs the code in the manual.
#[cfg(doctest)]
#[doc = include_str!("../../../docs/library.md")]
#[doc = include_str!("../../../docs/adding-a-pass.md")]
struct Manual;
