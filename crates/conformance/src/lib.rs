//! Evidence about Lockstep that does not rest on its kernel: modules run in Wasmtime before and
//! after optimisation, and must behave alike.
//!
//! - [`smith`] makes modules from a seed or from a fuzzer's bytes.
//! - [`run`] observes a module's behaviour and compares two modules.
//! - [`promises`] optimises a module and checks what can be checked without running it.
//! - [`differential`] puts the three together.

pub mod batch;
pub mod differential;
pub mod failures;
pub mod features;
mod pipeline;
pub mod promises;
pub mod run;
pub mod smith;

pub use pipeline::Pipeline;
