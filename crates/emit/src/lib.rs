//! IL and module edits back to WebAssembly. Untrusted. Internal to Lockstep: this API changes
//! without notice.
//!
//! Each function becomes [`Code`] that still names the input's entities. [`link`] then decides
//! which entities stay and under what index, and writes the module.

mod code;
pub mod function;
pub mod link;
mod transcribe;

pub use code::{Code, Compiled, Reference};
