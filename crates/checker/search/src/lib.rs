//! The search for certificates. Untrusted. Internal to Lockstep: this API changes without notice.
//!
//! Whatever is found here goes to the kernel and the module rule, like a certificate from a file.
//! Budgets count steps and never time, so the result does not depend on the machine or its threads.

mod body;
mod module;

pub use body::prove_programs;
pub use module::{Aim, Found, LikelySignatures, search_modules};
